"""What `solve` returns, and its plan as a table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sbp.berth.problem import Problem
from sbp.tables.frames import with_column
from sbp.tables.problem import ResultWithPage, answer_first


class Berthing(NamedTuple):
    """A solution when ships may wait, in the user's units."""

    position: np.ndarray  # [ship]: along its quay
    waiting: np.ndarray  # [ship]: from its arrival until it berths
    quay: np.ndarray  # [ship]: the row of the quays' table, from 0


class Result(ResultWithPage):
    """Its `solution` holds each ship's position; or, where ships may wait, a `Berthing`."""

    problem: Problem
    solution: np.ndarray | Berthing | None

    def answer_columns(self) -> list[str]:
        """The names, and then where and when each ship berths."""
        return answer_first(self.problem.data.table)

    def saved_frame(self) -> pd.DataFrame:
        """The plan as it is written: MiniMalloc calls a position an offset."""
        if self.problem.data.minimalloc:
            return with_column(self.problem.to_frame(), "offset", self.solution)
        return self._frame()
