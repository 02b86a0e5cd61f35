"""The yard allocation problem, validated and immutable, and the two ways to read one."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sbp.core.files import FilePath
from sbp.core.units import plain
from sbp.tables.keywords import takes
from sbp.tables.problem import TableProblem
from sbp.tables.saved import with_saved_options
from sbp.tables.table import Table
from sbp.yard.io.data import YardData
from sbp.yard.io.parse import FIELDS, YardKeywords, parse


@dataclass(frozen=True, repr=False, eq=False)
class Problem(TableProblem):
    """Requests, each a series of stairs that never shrink. See `read` and `generate`."""

    data: YardData

    @staticmethod
    @takes(YardKeywords)
    def from_frame(frame: pd.DataFrame, keywords: YardKeywords) -> "Problem":
        """Take the stairs in a data frame.

        Parameters
        ----------
        frame
            With the columns that `read` describes.
        """
        return Problem(parse(Table.of_frame(frame, keywords.table_options()), keywords))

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
        timeline = self.data.timeline
        return pd.DataFrame(
            {
                "request": stairs.request,
                "start": [timeline.value(rank) for rank in stairs.start],
                "end": [timeline.value(rank) for rank in stairs.end],
                "length": self.data.scale.user(stairs.length),
            }
        )

    @property
    def yard_length(self) -> float | None:
        """The yard in which to place as many as possible; None when the shortest is sought."""
        return None if self.data.yard_length is None else plain(self.data.yard_length)

    @property
    def density(self) -> float:
        """The greatest total length asked for at one time: a lower bound on the yard."""
        return self.data.scale.user(int(self.data.loads().max()))

    def content(self) -> tuple[object, ...]:
        return self.requests, self.stairs.to_csv(), self.yard_length

    def _options(self) -> dict[str, Any]:
        return {"yard_length": self.yard_length}

    def _summary(self) -> tuple[str, dict[str, object]]:
        noun = "request" if len(self) == 1 else "requests"
        title = f"Yard allocation of {len(self):,} {noun}"
        if self.yard_length is not None:
            title += f" in a yard of {self.yard_length}"
        facts: dict[str, object] = {
            "period": f"{self.data.timeline.text(0)} to {self.data.timeline.text(-1)}",
            "stairs": len(self.data.table),
            "density": self.density,
        }
        return title, facts


@with_saved_options
@takes(YardKeywords)
def read(path: FilePath, keywords: YardKeywords) -> Problem:
    """Read requests from a CSV file or a workbook.

    Parameters
    ----------
    path
        A table with a row for each stair, in any order: `request`, `start`, `end` or `duration`,
        and `length`. A request's stairs follow one another without a gap, and never shrink.

    Examples
    --------
    >>> from sbp import yard
    >>> yard.read("data/examples/yard_requests.csv", yard_length=600).requests[0]
    'Block 1'
    """
    return Problem(parse(Table.read(path, FIELDS, keywords.table_options()), keywords))
