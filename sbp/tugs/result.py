"""A tug schedule as a table."""

import pandas as pd

from sbp.tables.problem import TableResult
from sbp.tugs.problem import Problem
from sbp.tugs.usage import plan_frame


class Result(TableResult):
    """Its `solution` is a `Schedule`."""

    problem: Problem

    def _frame(self) -> pd.DataFrame:
        return plan_frame(self.problem, self.solution)
