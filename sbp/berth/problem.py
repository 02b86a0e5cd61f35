"""The ship berthing problem, validated and immutable."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbp.berth.columns import BerthData, parse
from sbp.berth.terms import Terms
from sbp.core.errors import listing
from sbp.core.files import FilePath
from sbp.core.timeline import component_starts
from sbp.core.units import Scale, plain
from sbp.tables.lengths import Lengths
from sbp.tables.options import Options
from sbp.tables.problem import TableProblem
from sbp.tables.table import Table


class Berthing(NamedTuple):
    """A solution when ships may wait. `quay` counts the rows of the quays' table from 0."""

    position: np.ndarray
    waiting: np.ndarray
    quay: np.ndarray


@dataclass(frozen=True, repr=False, eq=False)
class Problem(TableProblem):
    """Ships with stays, lengths and constraints. Made by `read`, `from_frame` or `generate`."""

    data: BerthData

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        wharf_length: float | None = None,
        clearance: float | None = None,
        end_clearance: float | None = None,
        lengths: Lengths | None = None,
        default_length: float | None = None,
        wait: bool = False,
        quays: FilePath | pd.DataFrame | None = None,
        max_wait: float | None = None,
        **options: Any,
    ) -> "Problem":
        """Take the calls in a data frame. The columns and keywords are those of `read`."""
        table = Table.of_frame(frame, Options.of(**options))
        given = wharf_length, clearance, end_clearance, lengths, default_length
        return cls(parse(table, *given, wait, quays, max_wait))

    def __len__(self) -> int:
        return len(self.data.ships.name)

    @property
    def wharf_length(self) -> float | None:
        """The wharf that the ships must fit, or None when the shortest is sought."""
        return None if self.data.wharf is None else plain(self.data.wharf)

    @property
    def terms(self) -> Terms:
        """For sbp's own modules: the terms of a problem whose ships may wait."""
        assert self.data.waiting
        return self.data.waiting

    @property
    def calls(self) -> pd.DataFrame:
        """The ships as they were understood, in your units. Changing this copy changes nothing."""
        ships = self.data.ships
        timeline = self.data.timeline
        user = self.data.scale.user
        times = {n: list(map(timeline.value, getattr(ships, n))) for n in ("arrival", "departure")}
        sizes = {n: user(getattr(ships, n)) for n in ("length", "clearance", "end_clearance")}
        limits = {
            "fixed_position": np.where(ships.fixed < 0, np.nan, user(ships.fixed)),
            "forbidden": [tuple((user(p), user(q)) for p, q in own) for own in ships.forbidden],
            "alignment": user(ships.alignment),
        }
        if terms := self.data.waiting:
            limits["wait_cost"] = Scale(terms.money.step / terms.span.step).user(terms.price)
            limits["max_wait"] = np.where(
                terms.patience < 0, np.nan, terms.span.user(terms.patience)
            )
        return pd.DataFrame({"ship": ships.name} | times | sizes | limits)

    @property
    def density(self) -> float:
        """D: the greatest total length of the ships in port at one time."""
        return self.data.scale.user(int(self.data.loads().max()))

    @property
    def fragmentation(self) -> float:
        """F: the share of the rectangle of height D, over all the stays, that no ship covers."""
        load = self.data.loads().tolist()
        moments = self.data.timeline.moments
        first, last = self.data.ships.arrival.min(), self.data.ships.departure.max()
        area = sum(load[k] * (moments[k + 1] - moments[k]) for k in range(first, last))
        return float(1 - area / (max(load) * (moments[last] - moments[first]))) if area else 0.0

    @property
    def conflicts(self) -> int:
        """|E|: how many pairs of ships are in port together."""
        stays = self.data.ships.staying()
        arrival = self.data.ships.arrival[stays]
        departure = self.data.ships.departure[stays]
        apart = np.searchsorted(np.sort(departure), arrival, side="right").sum()
        return int(len(arrival) * (len(arrival) - 1) // 2 - apart)

    def components(self) -> list["Problem"]:
        """The independent parts, in order of time: no ship of one meets a ship of another."""
        if self.data.waiting:
            return [self]  # any two ships may come to meet
        arrival = self.data.ships.arrival
        departure = self.data.ships.departure
        rows = np.flatnonzero(stays := self.data.ships.staying())
        rows = rows[np.argsort(arrival[rows], kind="stable")]
        starts = component_starts(arrival[rows], departure[rows])
        parts = [*np.split(rows, starts[1:-1]), *np.argwhere(~stays)]
        return [Problem(self.data.take(np.sort(part))) for part in parts if len(part)]

    def _summary(self) -> tuple[str, dict[str, object]]:
        ships = self.data.ships
        timeline = self.data.timeline
        first, last = ships.arrival.min(), ships.departure.max()
        facts: dict[str, object] = {
            "period": f"{timeline.text(first)} to {timeline.text(last)}",
            "conflicts |E|": self.conflicts,
            "density D": self.density,
            "fragmentation F": f"{self.fragmentation:.1%}",
        }
        counts: dict[str, object] = {
            "ships with clearances": np.count_nonzero(ships.clearance | ships.end_clearance),
            "ships fixed": np.count_nonzero(ships.fixed >= 0),
            "ships with forbidden places": sum(map(bool, ships.forbidden)),
            "wharf length": self.wharf_length,
        }
        if terms := self.data.waiting:
            counts["quays"] = listing(quay.name for quay in terms.quays)
        facts.update({name: count for name, count in counts.items() if count})
        title = f"Berthing of {len(self):,} ship{'s' * (len(self) > 1)}"
        return title + (" that may wait" if terms else ""), facts
