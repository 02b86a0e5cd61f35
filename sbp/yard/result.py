"""A yard layout as a table, a file and a picture."""

from typing import Any

import numpy as np
import pandas as pd

from sbp.core import result
from sbp.core.files import FilePath
from sbp.tables.table import with_column
from sbp.tables.write import write_table


class Result(result.Result):
    """Its `solution` holds each stair's position."""

    def _frame(self, solution: np.ndarray) -> pd.DataFrame:
        return with_column(self.problem.to_frame(), "position", solution)

    def _write(self, solution: np.ndarray, path: FilePath) -> None:
        write_table(self._frame(solution), path)

    def _draw(self, solution: np.ndarray, ax: Any, window: Any = None) -> Any:
        from sbp.yard.plot import plot_layout

        return plot_layout(self.problem, solution, ax, window)
