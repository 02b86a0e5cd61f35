"""What the problems that are read from tables, and their results, have in common."""

from typing import Any

import pandas as pd

from sbp.core.files import FilePath
from sbp.core.result import Result, Summarised
from sbp.tables.frames import with_column
from sbp.tables.reading import reading_of
from sbp.tables.write import write_table


class TableProblem(Summarised):
    """Keeps its table, so that a plan can be written in the user's own terms."""

    data: Any  # all that sbp's other modules may know of a problem

    def to_frame(self) -> pd.DataFrame:
        """The input as a table."""
        return self.data.table.frame()

    @property
    def inputs(self) -> tuple[str, ...]:
        """The files that it was read from."""
        return self.data.table.inputs

    @property
    def reading(self) -> tuple[str, ...]:
        """A line for each field, with its column, form and an example; and one for what is unused."""
        return tuple(reading_of(self.data.table))


class TableResult(Result):
    """A result that is saved as a table: by default, the input's rows plus `position`."""

    def _frame(self) -> pd.DataFrame:
        return with_column(self.problem.to_frame(), "position", self.solution)

    def saved_frame(self) -> pd.DataFrame:
        """The plan as it is written."""
        return self._frame()

    def _write(self, path: FilePath) -> None:
        write_table(self.saved_frame(), path)
