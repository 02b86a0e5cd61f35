"""The ship berthing problem, validated and immutable."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sbp.berth.columns import Ships, parse
from sbp.berth.model import build_model
from sbp.core.timeline import Timeline, loads
from sbp.core.units import Exact, Scale, plain
from sbp.tables.problem import TableProblem
from sbp.tables.table import Options, Table


@dataclass(frozen=True, repr=False, eq=False)
class Problem(TableProblem):
    """Ships with stays, lengths and constraints. Made by `read`, `from_frame` or `generate`."""

    _ships: Ships
    _timeline: Timeline
    _scale: Scale
    _wharf: Exact | None
    _table: Table
    _unit: str | None
    _minimalloc: bool

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        wharf_length: float | None = None,
        clearance: float = 0,
        end_clearance: float = 0,
        **options: Any,
    ) -> "Problem":
        """Take the calls in a data frame. The columns and keywords are those of `read`."""
        table = Table.of_frame(frame, Options.of(**options))
        return cls(*parse(table, wharf_length, clearance, end_clearance))

    def __len__(self) -> int:
        return len(self._ships.name)

    @property
    def wharf_length(self) -> float | None:
        """The wharf that the ships must fit, or None when the shortest is sought."""
        return None if self._wharf is None else plain(self._wharf)

    def _loads(self) -> np.ndarray:
        ships = self._ships
        return loads(ships.arrival, ships.departure, ships.length, len(self._timeline.moments))

    @property
    def density(self) -> float:
        """D: the greatest total length of the ships in port at one time."""
        return self._scale.user(int(self._loads().max()))

    @property
    def fragmentation(self) -> float:
        """F: the share of the rectangle of height D, over all the stays, that no ship covers."""
        load, moments = self._loads().tolist(), self._timeline.moments
        first, last = self._ships.arrival.min(), self._ships.departure.max()
        area = sum(load[k] * (moments[k + 1] - moments[k]) for k in range(first, last))
        return float(1 - area / (max(load) * (moments[last] - moments[first]))) if area else 0.0

    @property
    def conflicts(self) -> int:
        """|E|: how many pairs of ships are in port together."""
        stays = self._ships.arrival < self._ships.departure
        arrival, departure = self._ships.arrival[stays], self._ships.departure[stays]
        apart = np.searchsorted(np.sort(departure), arrival, side="right").sum()
        return int(len(arrival) * (len(arrival) - 1) // 2 - apart)

    def components(self) -> list["Problem"]:
        """The independent parts, in order of time: no ship of one meets a ship of another."""
        model = build_model(self._ships)
        parts = np.split(model.rows, model.fleet.parts[1:-1])
        return [self._take(np.sort(rows)) for rows in parts]

    def _take(self, rows: np.ndarray) -> "Problem":
        ships, table = self._ships.take(rows), self._table.take(rows.tolist())
        return Problem(**{**vars(self), "_ships": ships, "_table": table})

    def _length_text(self, steps: Any) -> str:
        return f"{self._scale.user(steps)} {self._unit or ''}".strip()

    def _label(self, ship: Any) -> str:
        return f"{self._ships.name[ship]} (row {self._table.numbers[ship]})"

    def _summary(self) -> tuple[str, dict[str, object]]:
        ships, timeline = self._ships, self._timeline
        first, last = ships.arrival.min(), ships.departure.max()
        facts: dict[str, object] = {
            "period": f"{timeline.text(first)} to {timeline.text(last)}",
            "conflicts |E|": self.conflicts,
            "density D": self.density,
            "fragmentation F": f"{self.fragmentation:.1%}",
        }
        counts = {
            "ships with clearances": np.count_nonzero(ships.clearance | ships.end_clearance),
            "ships fixed": np.count_nonzero(ships.fixed >= 0),
            "ships with forbidden places": sum(map(bool, ships.forbidden)),
            "wharf length": self.wharf_length,
        }
        facts.update({name: count for name, count in counts.items() if count})
        return f"Berthing of {len(self):,} ship{'s' * (len(self) > 1)}", facts
