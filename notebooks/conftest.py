"""Under nbval a notebook also compares its tables with data/results, and writes nothing."""

import os

import pytest

from sbp.study.notebook import VERIFY


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr",)  # notices, such as that of a first compilation


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """The kernel starts in the set-up of a notebook's first cell, and inherits this."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, VERIFY, "1")
        patch.setitem(os.environ, "TQDM_DISABLE", "1")  # the stored outputs have no progress bars
        patch.delenv("MPLBACKEND", raising=False)
        return (yield)
