"""The kernels' cache, in real processes."""

import os
import subprocess
import sys

import pytest

CALLEE = "from sbp.core.jit import step\n@step\ndef factor():\n    return {}\n"
CALLER = """
from sbp.core.jit import kernel
from callee import factor
@kernel
def times(x):
    return x * factor()
print(times(2), times(0.5), len(times.stats.cache_hits))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(3))

    def begin(cache=tmp_path / "cache"):
        folders = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(cache))
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        return subprocess.Popen(
            command, env=os.environ | folders, stdout=subprocess.PIPE, text=True
        )

    return begin


def printed(process):
    return process.communicate()[0].split()


def test_two_first_runs_then_a_changed_callee_then_a_damaged_cache(start, tmp_path):
    assert [printed(process)[:2] for process in [start(), start()]] == [["6", "1.5"]] * 2
    assert printed(start()) == ["6", "1.5", "2"]
    (tmp_path / "callee.py").write_text(CALLEE.format(5))
    assert printed(start()) == ["10", "2.5", "0"]
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"damaged")
    assert printed(start()) == ["10", "2.5", "0"]


def test_nowhere_to_write(start, tmp_path):
    assert printed(start(cache=tmp_path / "caller.py" / "not a folder")) == ["6", "1.5", "0"]
    assert not list(tmp_path.rglob("*.nbi"))


def test_importing_sbp_loads_no_numba():
    code = "import sys, sbp, sbp.cli; sys.exit('numba' in sys.modules or 'pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
