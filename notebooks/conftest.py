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
        # nbval reads a cell's messages only once it has ended. A long cell's progress bar would
        # overflow their queue, and the message that the cell is done would be lost.
        patch.setitem(os.environ, "TQDM_MININTERVAL", "30")
        patch.delenv("MPLBACKEND", raising=False)
        return (yield)
