"""The two berthing problems behind the one name `Problem`, and how they are made."""

from dataclasses import dataclass
from typing import Any, Self, overload

import numpy as np
import pandas as pd

from sbp.berth.io.calls import parse
from sbp.berth.io.data import BerthData, WaitingData
from sbp.berth.io.files import group_rows, open_calls
from sbp.berth.io.keywords import CallKeywords, FileKeywords
from sbp.berth.io.quays import frame_of_quays
from sbp.berth.io.stays import frame_of_stays
from sbp.berth.io.tides import frame_of_tides
from sbp.core.errors import InputError, listing, option
from sbp.core.files import FilePath
from sbp.core.steps import NEVER
from sbp.core.timeline import component_starts
from sbp.core.units import Scale, plain
from sbp.tables.keywords import takes
from sbp.tables.problem import TableProblem
from sbp.tables.saved import with_saved_options
from sbp.tables.table import Table
from sbp.tables.write import to_csv


@dataclass(frozen=True, repr=False, eq=False)
class Problem(TableProblem):
    """Ships with stays, lengths and constraints. Made by `read`, `from_frame` or `generate`.

    It is validated and immutable. With `wait` or `quays` it asks for the least waiting, and
    otherwise for the shortest wharf.
    """

    data: BerthData

    @staticmethod
    @takes(CallKeywords)
    def from_frame(frame: pd.DataFrame, keywords: CallKeywords) -> "Problem":
        """Take the calls in a data frame.

        Parameters
        ----------
        frame
            With the columns that `read` takes.
        """
        return _problem_of(*parse(Table.of_frame(frame, keywords.table_options()), keywords))

    def __len__(self) -> int:
        return len(self.data.ships.name)

    @property
    def wharf_length(self) -> float | None:
        """The wharf that the ships must fit, or None when the shortest is sought."""
        return None if self.data.wharf is None else plain(self.data.wharf)

    @property
    def calls(self) -> pd.DataFrame:
        """The ships as they were understood, in your units. Changing this copy changes nothing."""
        return pd.DataFrame(self._columns())

    @property
    def density(self) -> float:
        """D: the greatest total length of the ships in port at one time."""
        return self.data.scale.user(int(self.data.loads().max()))

    @property
    def fragmentation(self) -> float:
        """F: the share of the rectangle of height D, over all the stays, that no ship covers."""
        load = self.data.loads().tolist()
        moments = self.data.timeline.moments
        first = self.data.ships.arrival.min()
        last = self.data.ships.departure.max()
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
        raise NotImplementedError

    def take(self, rows: np.ndarray) -> Self:
        """For sbp's own modules: the same problem with these ships alone."""
        raise NotImplementedError

    def content(self) -> tuple[object, ...]:
        return self.calls.to_csv(), self.wharf_length, bool(self.data.gapped)

    def _options(self) -> dict[str, Any]:
        return {"wharf_length": self.wharf_length, **self.data.for_blanks}

    def _columns(self) -> dict[str, object]:
        ships = self.data.ships
        user = self.data.scale.user
        return {
            "ship": ships.name,
            "arrival": list(map(self.data.timeline.value, ships.arrival)),
            "departure": list(map(self.data.timeline.value, ships.departure)),
            "length": user(ships.length),
            "clearance": user(ships.clearance),
            "end_clearance": user(ships.end_clearance),
            "fixed_position": np.where(ships.is_fixed(), user(ships.fixed), np.nan),
            "forbidden": [tuple((user(p), user(q)) for p, q in own) for own in ships.forbidden],
            "alignment": user(ships.alignment),
        }

    def _summary(self) -> tuple[str, dict[str, object]]:
        ships = self.data.ships
        text = self.data.timeline.text
        facts: dict[str, object] = {
            "period": f"{text(ships.arrival.min())} to {text(ships.departure.max())}",
            "conflicts |E|": self.conflicts,
            "density D": self.density,
            "fragmentation F": f"{self.fragmentation:.1%}",
        }
        counts: dict[str, object] = {
            "ships with clearances": np.count_nonzero(ships.clearance | ships.end_clearance),
            "ships fixed": np.count_nonzero(ships.is_fixed()),
            "ships with forbidden places": sum(map(bool, ships.forbidden)),
            "wharf length": self.wharf_length,
        }
        facts.update({name: count for name, count in counts.items() if count})
        noun = "ships" if len(self) > 1 else "ship"
        return f"Berthing of {len(self):,} {noun}", facts


@dataclass(frozen=True, repr=False, eq=False)
class WharfProblem(Problem):
    """Each ship berths as it arrives. Find the shortest wharf, or a plan within `wharf_length`."""

    def components(self) -> list[Problem]:
        ships = self.data.ships
        staying = ships.staying()
        rows = np.flatnonzero(staying)
        rows = rows[np.argsort(ships.arrival[rows], kind="stable")]
        starts = component_starts(ships.arrival[rows], ships.departure[rows])
        parts = [*np.split(rows, starts[1:-1]), *np.argwhere(~staying)]
        return [self.take(np.sort(part)) for part in parts if len(part)]

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.data.take(rows))


@dataclass(frozen=True, repr=False, eq=False)
class WaitingProblem(Problem):
    """The quays are given, and ships may wait for room. Find the least cost of waiting."""

    waiting: WaitingData

    def components(self) -> list[Problem]:
        """The problem itself, since any two ships may come to meet."""
        return [self]

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.data.take(rows), self.waiting.take(rows))

    def save(self, path: FilePath) -> None:
        if self.waiting.previous is not None:
            raise InputError(
                "A replan's problem holds the old plan too. Save the one that you gave it."
            )
        super().save(path)

    def times(self, ticks: np.ndarray) -> list[Any]:
        """For sbp's own modules: ticks as the user writes times, with None for NEVER."""
        origin = self.waiting.origin
        step = self.waiting.tick.step
        moments = [origin + tick * step if tick < NEVER else None for tick in ticks.tolist()]
        return self.data.timeline.values_of(moments)

    def content(self) -> tuple[object, ...]:
        waiting = self.waiting
        rules = waiting.quays, waiting.draught, waiting.allowed
        more: list[object] = [text for name, text in self._sides().items() if name != "quays"]
        if waiting.previous is not None:
            more += [np.asarray(field).tolist() for field in waiting.previous]
        return *super().content(), *rules, *more

    def _options(self) -> dict[str, Any]:
        return super()._options() | {"wait": True}

    def _sides(self) -> dict[str, str]:
        frames = {}
        if self.wharf_length is None:
            frames["quays"] = frame_of_quays(self.waiting.quays, self.data)
        if self.waiting.tides:
            frames["tides"] = frame_of_tides(self.waiting.tides, self.data)
        if any(self.waiting.stays):
            frames["stays"] = frame_of_stays(self.waiting, self.data)
        return {name: to_csv(frame) for name, frame in frames.items()}

    def _columns(self) -> dict[str, object]:
        waiting = self.waiting
        rate = Scale(waiting.cost_scale.step / waiting.wait_scale.step)
        limited = waiting.has_max_wait()
        max_wait = np.full(len(self), np.nan)
        max_wait[limited] = waiting.wait_scale.user(waiting.max_wait[limited])
        columns = super()._columns()
        columns["wait_cost"] = rate.user(waiting.wait_cost)
        columns["max_wait"] = max_wait
        if waiting.changeover.any():
            columns["changeover"] = waiting.wait_scale.user(waiting.changeover)
        if (waiting.leave_by < NEVER).any():
            columns["leave_by"] = self.times(waiting.leave_by)
            columns["late_cost"] = rate.user(waiting.late_cost)
        return columns

    def _summary(self) -> tuple[str, dict[str, object]]:
        title, facts = super()._summary()
        if names := listing(quay.name for quay in self.waiting.quays):
            facts["quays"] = names
        waiting = self.waiting
        counts = {
            "ships with a changeover": np.count_nonzero(waiting.changeover),
            "ships bound to tides": np.count_nonzero(waiting.tide_in | waiting.tide_out),
            "ships with stays by place": sum(map(bool, waiting.stays)),
            "ships with a time to leave by": np.count_nonzero(waiting.leave_by < NEVER),
        }
        facts.update({name: count for name, count in counts.items() if count})
        return f"{title} that may wait", facts


def _problem_of(data: BerthData, waiting: WaitingData | None) -> Problem:
    return WharfProblem(data) if waiting is None else WaitingProblem(data, waiting)


@overload
def read(path: FilePath, *, by: None = None, **keywords: Any) -> Problem: ...
@overload
def read(path: FilePath, *, by: str, **keywords: Any) -> dict[str, Problem]: ...
@with_saved_options  # type: ignore[misc]  # it takes only the keywords that it declares
@takes(FileKeywords)
def read(path: FilePath, keywords: FileKeywords) -> Problem | dict[str, Problem]:
    """Read calls from a CSV file, a workbook or a JSON list of records.

    Parameters
    ----------
    path
        A table of `arrival`, `departure` or `duration`, and `length`; optionally `ship`,
        `clearance`, `end_clearance`, `fixed_position` and `forbidden`. MiniMalloc's
        `id,lower,upper,size` is read too, and so are two formats of benchmarks with waiting:
        Santini's JSON files, and the text files of Kramer and others.

    Examples
    --------
    >>> from sbp import berth
    >>> week = berth.read("data/examples/port_week.csv", wharf_length=1100, wait=True)
    >>> len(week), week.wharf_length
    (30, 1100)
    """
    table, keywords = open_calls(path, keywords)
    if keywords.by is None and keywords.by_pattern is not None:
        raise InputError(f"{option('by_pattern')} needs {option('by')}, which names the column.")
    problem = _problem_of(*parse(table, keywords, keywords.by, keywords.by_pattern))
    if keywords.by is None:
        return problem
    groups = group_rows(problem.data.table, keywords.by, keywords.by_pattern)
    return {value: problem.take(rows) for value, rows in groups.items()}
