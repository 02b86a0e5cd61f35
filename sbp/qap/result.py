"""An assignment as a table, a file and a picture."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sbp.core import result
from sbp.core.files import FilePath, write_atomically
from sbp.tables.write import write_table


class Result(result.Result):
    """Its `solution` holds each facility's location, from 0."""

    def _frame(self, solution: np.ndarray) -> pd.DataFrame:
        locations = [self.problem.locations[k] for k in solution]
        return pd.DataFrame({"facility": self.problem.facilities, "location": locations})

    def _write(self, solution: np.ndarray, path: FilePath) -> None:
        if Path(path).suffix.lower() == ".sln":
            listed = " ".join(map(str, solution + 1))
            write_atomically(path, f"{len(solution)} {self.cost}\n{listed}\n")
        else:
            write_table(self._frame(solution), path)

    def _draw(self, solution: np.ndarray, ax: Any, coordinates: Any = None) -> Any:
        from sbp.qap.plot import plot_assignment

        return plot_assignment(self.problem, solution, ax, coordinates)
