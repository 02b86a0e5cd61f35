"""An assignment as a table and as a file."""

from pathlib import Path

import numpy as np
import pandas as pd

from sbp.core.files import FilePath, write_atomically
from sbp.qap.problem import Cost, Problem
from sbp.tables.problem import TableResult


class Result(TableResult):
    """Its `solution` holds each facility's location, from 0."""

    problem: Problem
    solution: np.ndarray  # [facility]: its location
    cost: Cost
    lower_bound: Cost

    def _frame(self) -> pd.DataFrame:
        locations = [self.problem.locations[k] for k in self.solution]
        return pd.DataFrame({"facility": self.problem.facilities, "location": locations})

    def _write(self, path: FilePath) -> None:
        if Path(path).suffix.lower() == ".sln":
            listed = " ".join(map(str, self.solution + 1))
            write_atomically(path, f"{len(self.solution)} {self.cost}\n{listed}\n")
        else:
            super()._write(path)
