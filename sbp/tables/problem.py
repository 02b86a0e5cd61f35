"""What the problems that are read from one table have in common."""

import pandas as pd

from sbp.core.result import Summarised
from sbp.tables.table import Table


class TableProblem(Summarised):
    """Keeps its table, so that a plan can be written in the user's own terms."""

    _table: Table

    def to_frame(self) -> pd.DataFrame:
        """The input as a table."""
        return self._table.frame()

    @property
    def _inputs(self) -> tuple[str | None, ...]:
        return (self._table.path,)
