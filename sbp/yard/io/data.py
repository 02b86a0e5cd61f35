"""A validated problem in whole numbers: all that the other modules may know of it."""

from typing import NamedTuple

import numpy as np

from sbp.core.timeline import Timeline, loads
from sbp.core.units import Exact, Scale
from sbp.tables.table import Table


class Stairs(NamedTuple):
    """The rows of the input. In each, a request needs one length for a time."""

    request: np.ndarray  # [row]: its request, numbered in order of first appearance
    start: np.ndarray  # [row]: when it starts, as a rank in the timeline
    end: np.ndarray  # [row]: when it is over, likewise
    length: np.ndarray  # [row]: in whole steps of the scale

    def in_sequence(self) -> np.ndarray:
        """The rows, by request and then by time."""
        return np.lexsort((self.start, self.request))


class YardData(NamedTuple):
    """A problem in ranks and whole steps, with the way back to the user's times and lengths."""

    requests: tuple[str, ...]  # the names
    stairs: Stairs
    timeline: Timeline  # the moment of each rank
    scale: Scale  # the length of a step
    yard_length: Exact | None  # in the user's unit; None when the shortest yard is sought
    table: Table  # the rows as they were read
    unit: str | None  # of length, if the table names one

    def loads(self) -> np.ndarray:
        """The total length asked for from each moment to the next."""
        stairs = self.stairs
        return loads(stairs.start, stairs.end, stairs.length, len(self.timeline.moments))

    def yard_steps(self) -> int | None:
        """How many whole steps the yard holds, if its length is given."""
        if self.yard_length is None:
            return None
        return self.scale.within(self.yard_length)

    def label(self, row: int | np.integer) -> str:
        """A stair for a message."""
        return f"{self.requests[self.stairs.request[row]]} (row {self.table.numbers[row]})"
