"""The yard allocation problem, validated and immutable."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sbp.core.timeline import Timeline, loads
from sbp.core.units import Exact, Scale, plain
from sbp.tables.problem import TableProblem
from sbp.tables.table import Options, Table
from sbp.yard.columns import Stairs, parse


@dataclass(frozen=True, repr=False, eq=False)
class Problem(TableProblem):
    """Requests, each a series of stairs that never shrink. See `read` and `generate`."""

    requests: tuple[str, ...]
    _stairs: Stairs
    _timeline: Timeline
    _scale: Scale
    _yard: Exact | None
    _table: Table
    _unit: str | None

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, *, yard_length: float | None = None, **options: Any
    ) -> "Problem":
        """Take the stairs in a data frame. The columns and keywords are those of `read`."""
        return cls(*parse(Table.of_frame(frame, Options.of(**options)), yard_length))

    def __len__(self) -> int:
        return len(self.requests)

    @property
    def yard_length(self) -> float | None:
        """The yard in which to place as many as possible; None when the shortest is sought."""
        return None if self._yard is None else plain(self._yard)

    def _loads(self) -> np.ndarray:
        stairs = self._stairs
        return loads(stairs.start, stairs.end, stairs.length, len(self._timeline.moments))

    @property
    def density(self) -> float:
        """The greatest total length asked for at one time: a lower bound on the yard."""
        return self._scale.user(int(self._loads().max()))

    def _label(self, row: Any) -> str:
        return f"{self.requests[self._stairs.request[row]]} (row {self._table.numbers[row]})"

    def _summary(self) -> tuple[str, dict[str, object]]:
        facts: dict[str, object] = {
            "period": f"{self._timeline.text(0)} to {self._timeline.text(-1)}",
            "stairs": len(self._table),
            "density": self.density,
        }
        title = f"Yard allocation of {len(self):,} request{'s' * (len(self) > 1)}"
        return title + f" in a yard of {self.yard_length}" * (self._yard is not None), facts
