"""A tug schedule as a table, a file and a picture."""

from typing import Any

import pandas as pd

from sbp.core import result
from sbp.core.files import FilePath
from sbp.tables.write import write_table
from sbp.tugs.problem import Schedule
from sbp.tugs.usage import plan_frame


class Result(result.Result):
    """Its `solution` is a `Schedule`."""

    def _frame(self, solution: Schedule) -> pd.DataFrame:
        return plan_frame(self.problem, solution)

    def _write(self, solution: Schedule, path: FilePath) -> None:
        write_table(self._frame(solution), path)

    def _draw(self, solution: Schedule, ax: Any, by: str = "tug") -> Any:
        from sbp.tugs.plot import plot_schedule

        return plot_schedule(self.problem, solution, ax, by)
