"""What the problems that are read from one table have in common."""

from typing import Any

import pandas as pd

from sbp.core.result import Summarised


class TableProblem(Summarised):
    """Keeps its table, so that a plan can be written in the user's own terms."""

    coded: Any  # all that sbp's other modules may know of a problem; see each `columns.Coded`

    def to_frame(self) -> pd.DataFrame:
        """The input as a table."""
        return self.coded.table.frame()

    @property
    def inputs(self) -> tuple[str | None, ...]:
        """The file that it was read from."""
        return (self.coded.table.path,)
