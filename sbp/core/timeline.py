"""Time as ranks. Only the order of moments matters to a packing, never their unit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from sbp.core.units import Exact, frozen, plain

EPOCH = datetime(1970, 1, 1)
MICROSECOND = timedelta(microseconds=1)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The distinct moments of a problem, in order. Dates count microseconds from 1970."""

    moments: tuple[Exact, ...]
    dated: bool = False
    offset: timedelta | None = None  # from UTC, for showing dates that came with one

    def ranks(self, moments: Sequence[Exact]) -> np.ndarray:
        """Each moment's place in the timeline."""
        rank = {moment: k for k, moment in enumerate(self.moments)}
        return frozen([rank[moment] for moment in moments])

    def value(self, rank: int) -> Any:
        """A moment as the user would write it: a number or a date-time."""
        if not self.dated:
            return plain(self.moments[rank])
        local = EPOCH + int(self.moments[rank]) * MICROSECOND + (self.offset or timedelta())
        return local if self.offset is None else local.replace(tzinfo=timezone(self.offset))

    def values_of(self, moments: Sequence[Exact | None]) -> list[Any]:
        """Other moments than its own, as `value` writes them. None stays None."""
        known = replace(self, moments=tuple(moment or 0 for moment in moments))
        return [None if moment is None else known.value(k) for k, moment in enumerate(moments)]

    def text(self, rank: int) -> str:
        """A moment for a message."""
        value = self.value(rank)
        if not self.dated:
            return f"time {value}"
        return value.isoformat(" ", "seconds" if value.second else "minutes")

    def axis(self) -> np.ndarray:
        """Every moment as a float: days from 1970, as Matplotlib counts them, for dates."""
        values = np.array(self.moments, dtype=float)
        return (
            (values + (self.offset or timedelta()) / MICROSECOND) / 864e8 if self.dated else values
        )


def loads(first: np.ndarray, last: np.ndarray, amount: Any, size: int) -> np.ndarray:
    """The sum, at each of `size` places, of the amounts whose range [first, last) covers it."""
    change = np.zeros(size + 1, dtype=np.int64)
    np.add.at(change, first, amount)
    np.subtract.at(change, last, amount)
    return np.cumsum(change[:size])


def crowded_moments(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The last start before each end. Whatever fits at these moments fits at all others."""
    starts = np.unique(starts)
    return np.unique(starts[np.searchsorted(starts, ends) - 1])


def component_starts(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Where ranges sorted by `first` fall into groups that never meet; 0 and the count included."""
    breaks = np.flatnonzero(first[1:] >= np.maximum.accumulate(last)[:-1]) + 1
    return np.concatenate([[0], breaks, [len(first)]])
