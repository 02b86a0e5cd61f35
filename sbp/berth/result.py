"""A berth plan as a table."""

import pandas as pd

from sbp.tables.problem import TableResult
from sbp.tables.table import with_column


class Result(TableResult):
    """Its `solution` holds each ship's position."""

    def saved_frame(self) -> pd.DataFrame:
        """The plan as it is written: MiniMalloc calls a position an offset."""
        name = "offset" if self.problem.coded.minimalloc else "position"
        return with_column(self.problem.to_frame(), name, self.solution)
