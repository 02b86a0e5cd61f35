"""What `solve` returns: a layout of the yard."""

import numpy as np

from sbp.tables.problem import TableResult
from sbp.yard.problem import Problem


class Result(TableResult):
    """Its `solution` holds a position for each row, which is NaN if its request is left out."""

    problem: Problem
    solution: np.ndarray | None
