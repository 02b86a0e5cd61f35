"""A berth plan as a table."""

import pandas as pd

from sbp.berth.problem import Problem
from sbp.berth.schedule import frame_of
from sbp.tables.problem import TableResult
from sbp.tables.table import with_column


class Result(TableResult):
    """Its `solution` holds each ship's position; or, where ships may wait, a `Berthing`."""

    problem: Problem

    def _frame(self) -> pd.DataFrame:
        return (
            frame_of(self.problem, self.solution) if self.problem.data.waiting else super()._frame()
        )

    def saved_frame(self) -> pd.DataFrame:
        """The plan as it is written: MiniMalloc calls a position an offset."""
        if self.problem.data.minimalloc and not self.problem.data.waiting:
            return with_column(self.problem.to_frame(), "offset", self.solution)
        return self._frame()
