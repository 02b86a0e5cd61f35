"""A berth plan as a table, a file and a picture."""

from typing import Any

import numpy as np
import pandas as pd

from sbp.core import result
from sbp.core.files import FilePath
from sbp.tables.table import with_column
from sbp.tables.write import write_table


class Result(result.Result):
    """Its `solution` holds each ship's position."""

    def _frame(self, solution: np.ndarray) -> pd.DataFrame:
        return with_column(self.problem.to_frame(), "position", solution)

    def saved_frame(self) -> pd.DataFrame:
        """The plan as it is written: MiniMalloc calls a position an offset."""
        name = "offset" if self.problem.coded.minimalloc else "position"
        return with_column(self.problem.to_frame(), name, self.solution)

    def _write(self, solution: np.ndarray, path: FilePath) -> None:
        write_table(self.saved_frame(), path)

    def _draw(self, solution: np.ndarray, ax: Any, window: Any = None) -> Any:
        from sbp.berth.plot import plot_plan

        return plot_plan(self.problem, solution, ax, window)
