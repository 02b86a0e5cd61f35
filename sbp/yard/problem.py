"""The yard allocation problem, validated and immutable."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sbp.core.units import plain
from sbp.tables.options import Options
from sbp.tables.problem import TableProblem
from sbp.tables.table import Table
from sbp.yard.columns import YardData, parse


@dataclass(frozen=True, repr=False, eq=False)
class Problem(TableProblem):
    """Requests, each a series of stairs that never shrink. See `read` and `generate`."""

    data: YardData

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, *, yard_length: float | None = None, **options: Any
    ) -> "Problem":
        """Take the stairs in a data frame. The columns and keywords are those of `read`."""
        return cls(parse(Table.of_frame(frame, Options.of(**options)), yard_length))

    def __len__(self) -> int:
        return len(self.requests)

    @property
    def requests(self) -> tuple[str, ...]:
        """The names, in order of first appearance."""
        return self.data.requests

    @property
    def stairs(self) -> pd.DataFrame:
        """The rows as they were understood, in your units; `request` is an index into `requests`.

        Changing this copy changes nothing.
        """
        stairs = self.data.stairs
        value = self.data.timeline.value
        times = {name: list(map(value, getattr(stairs, name))) for name in ("start", "end")}
        length = self.data.scale.user(stairs.length)
        return pd.DataFrame({"request": stairs.request, **times, "length": length})

    @property
    def yard_length(self) -> float | None:
        """The yard in which to place as many as possible; None when the shortest is sought."""
        return None if self.data.yard is None else plain(self.data.yard)

    @property
    def density(self) -> float:
        """The greatest total length asked for at one time: a lower bound on the yard."""
        return self.data.scale.user(int(self.data.loads().max()))

    def _summary(self) -> tuple[str, dict[str, object]]:
        facts: dict[str, object] = {
            "period": f"{self.data.timeline.text(0)} to {self.data.timeline.text(-1)}",
            "stairs": len(self.data.table),
            "density": self.density,
        }
        title = f"Yard allocation of {len(self):,} request{'s' * (len(self) > 1)}"
        return title + f" in a yard of {self.yard_length}" * (self.data.yard is not None), facts
