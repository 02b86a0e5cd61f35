import logging
import os
import signal
from pathlib import Path

import matplotlib
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from sbp.cli import main

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def public_data():
    if not os.environ.get("SBP_DATA"):
        pytest.skip("SBP_DATA does not name a folder of public data")
    return Path(os.environ["SBP_DATA"])


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture
def examples(root):
    return root / "data" / "examples"


@pytest.fixture
def sbp():
    """Run the command line in this process. A traceback fails the test."""
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def file(tmp_path):
    """Write a file and return its path."""

    def write(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(autouse=True)
def answer_ctrl_c():
    """A shell starts a background job with Ctrl-C ignored, and our subprocesses would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def hear_notices():
    """A notebook's cells and the ablation mute notices, which later tests in this process read."""
    for name in ("sbp", "sbp.tugs"):
        logging.getLogger(name).setLevel(logging.NOTSET)
