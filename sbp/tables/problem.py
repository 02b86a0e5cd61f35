"""What the problems that are read from one table have in common."""

from typing import Any

import pandas as pd

from sbp.core.files import FilePath
from sbp.core.result import Summarised
from sbp.tables.table import Table, with_column
from sbp.tables.write import write_table


class TableProblem(Summarised):
    """Keeps its table. Unless it says otherwise, its plan is that table with a `position`."""

    _table: Table

    def to_frame(self) -> pd.DataFrame:
        """The input as a table."""
        return self._table.frame()

    @property
    def _inputs(self) -> tuple[str | None, ...]:
        return (self._table.path,)

    def _plan_frame(self, solution: Any) -> pd.DataFrame:
        return with_column(self.to_frame(), "position", solution)

    def _saved_frame(self, solution: Any) -> pd.DataFrame:
        return self._plan_frame(solution)

    def _save(self, solution: Any, path: FilePath) -> None:
        write_table(self._saved_frame(solution), path)
