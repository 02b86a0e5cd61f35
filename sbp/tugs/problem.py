"""A day of ships at a port, validated and immutable, and `read`, which makes one."""

import dataclasses
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbp.core.errors import require_choice
from sbp.core.files import FilePath
from sbp.core.units import Exact, plain
from sbp.tables.keywords import takes
from sbp.tables.problem import TableProblem
from sbp.tables.reading import mention_unused
from sbp.tables.saved import with_saved_options
from sbp.tables.table import Table
from sbp.tugs.io import calls, moves, visits
from sbp.tugs.io.columns import present
from sbp.tugs.io.data import STAGES, TugData
from sbp.tugs.io.options import RuleKeywords, TugKeywords, unusual_rules, with_horizon, with_rules
from sbp.tugs.io.port import Port, as_port
from sbp.tugs.io.port_text import port_text

RULES = tuple(field.name for field in dataclasses.fields(RuleKeywords))


class Schedule(NamedTuple):
    """A solution. For each operation, in the order of the ships and their stages:

    `start` is in minutes, and `tugs` holds the indices of its tugs in the port file's order.
    """

    start: np.ndarray
    tugs: tuple[tuple[int, ...], ...]


class Job(NamedTuple):
    """One tug on one operation. Times are in steps; `returns` is None where a plan does not say."""

    operation: int
    tug: int
    start: Exact
    finish: Exact
    returns: bool | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Problem(TableProblem):
    """Ships to be towed. Made by `read`, `from_frame` or `generate`."""

    data: TugData
    port: Port
    mode: str  # "ucom" or "rcom"
    no_return: bool = False

    @staticmethod
    @takes(TugKeywords)
    def from_frame(frame: pd.DataFrame, keywords: TugKeywords) -> "Problem":
        """Take the ships in a data frame.

        Parameters
        ----------
        frame
            With the columns that `read` describes.
        """
        return _parse(Table.of_frame(frame, keywords.table_options()), keywords)

    def __len__(self) -> int:
        return len(self.ships)

    @property
    def ships(self) -> tuple[str, ...]:
        """The names, made unique."""
        return self.data.ships

    @property
    def operations(self) -> pd.DataFrame:
        """The tows, ship by ship, in minutes. Changing this copy changes nothing.

        `ship` indexes `ships`, and `source` and `target` index `port.places`. `ready` is the start
        if the ship never waits. `eligible` indexes the `port.tugs` that may do the tow.
        Beyond the paper's model there are `wait_cost`, which a visit pays on its last tow's delay,
        and `max_wait`.
        """
        ops = self.data.operations
        minutes = self.data.scale.user
        eligible = eligible_tugs(self)
        limits = map(self.data.limit, range(len(ops.ship)))
        waiting = {
            "wait_cost": list(map(float, self.data.prices)),
            "max_wait": [np.nan if limit is None else plain(limit) for limit in limits],
        }
        return pd.DataFrame(
            {
                "ship": ops.ship,
                "stage": np.array(STAGES)[ops.stage],
                "source": ops.source,
                "target": ops.target,
                "ready": minutes(ops.ready),
                "duration": minutes(ops.duration),
                "tugs": ops.need,
                "horsepower": ops.horsepower,
                **(waiting if self.data.additions() else {}),
                "eligible": [tuple(np.flatnonzero(row).tolist()) for row in eligible],
            }
        )

    @property
    def horizon(self) -> float | None:
        """The minute by which every operation must have finished."""
        return None if self.data.horizon is None else plain(self.data.horizon)

    @property
    def max_wait(self) -> float | None:
        """The most minutes that a ship may wait for tugs, unless its row says otherwise."""
        return None if self.data.max_wait is None else plain(self.data.max_wait)

    @property
    def towing(self) -> float:
        """The tug minutes spent towing, which no plan can save."""
        return self.data.scale.user(int(self.data.operations.need @ self.data.operations.duration))

    def content(self) -> tuple[object, ...]:
        data = self.data
        rules = self.mode, self.no_return, data.exclusive, self.horizon, self.max_wait
        day = data.kind, data.midnight, data.berth_plan.successions, data.berth_plan.calls
        kept = ("keep_stays",) if data.keep_stays else ()  # stored runs know the rest by this text
        return self.ships, self.operations.to_csv(), port_text(self.port), rules, day, *kept

    def _options(self) -> dict[str, Any]:
        return unusual_rules(self.data) | {
            "mode": None if self.mode == "ucom" else self.mode,
            "no_return": self.no_return,
        }

    def _sides(self) -> dict[str, str]:
        return {} if self.port == Port.paper() else {"port": port_text(self.port)}

    def _summary(self) -> tuple[str, dict[str, object]]:
        mode = self.mode.upper()
        facts: dict[str, object] = {
            "operations": len(self.data.operations.ship),
            "tugs": len(self.port.tugs),
            "mode": f"{mode}, no returns to base" if self.no_return else mode,
            "horizon": self.horizon,
            "towing": self.towing,
        }
        title = f"Towing of {len(self):,} {'ships' if len(self) > 1 else 'ship'}"
        if self.max_wait is not None:
            facts["longest wait"] = self.max_wait
        if additions := self.data.additions():
            facts["with"] = ", ".join([*additions, *["stays kept"] * self.data.keep_stays])
        return title, facts


@with_saved_options
@takes(TugKeywords)
def read(path: FilePath, keywords: TugKeywords) -> Problem:
    """Read visits, moves or a berth plan from a CSV file or a workbook.

    Parameters
    ----------
    path
        Visits: `ship`, `length` (m), `berth`, and the minutes of `berthing`, `handling` and
        `unberthing`; optionally `second_berth`, `second_handling` and `arrival`.
        Or moves: `ship`, `from`, `to`, `time`, `duration` and `length`.
        Both may have their own `tugs`, `horsepower`, `wait_cost` and `max_wait`.
        Or a berth plan, which gives two moves for each call.

    Examples
    --------
    >>> from sbp import tugs
    >>> day = tugs.read("data/examples/tug_day.csv", port="data/examples/small_port.toml")
    >>> day.ships[:2]
    ('Alder', 'Birch')
    """
    fields = (*visits.FIELDS, *moves.FIELDS, *calls.FIELDS)  # any may show which row is the header
    return _parse(Table.read(path, fields, keywords.table_options()), keywords)


def _parse(table: Table, keywords: TugKeywords) -> Problem:
    port = as_port(keywords.port)
    if isinstance(keywords.port, str | os.PathLike):
        table.inputs += (os.path.abspath(keywords.port),)
    mode = keywords.mode.lower() if isinstance(keywords.mode, str) else keywords.mode
    require_choice("mode", mode, ("ucom", "rcom"))
    data = _reader(table)(table, port, keywords)
    mention_unused(data.table)
    problem = Problem(data=with_horizon(data, keywords.horizon), port=port, mode=mode)
    return under_rules(problem, {name: getattr(keywords, name) for name in RULES})


def _reader(table: Table) -> Callable[[Table, Port, TugKeywords], TugData]:
    """By the kind of table. One that is none of the three is held to that which it is most like."""
    of_visits = present(table, visits.TELLING)
    of_moves = present(table, moves.TELLING)
    if len(of_visits) == len(visits.TELLING):
        return visits.read
    if len(of_moves) < len(moves.TELLING) and present(table, calls.TELLING):
        return calls.read
    if of_moves - {"time"} and len(of_moves) >= len(of_visits):
        return moves.read
    return visits.read


def under_rules(problem: Problem, rules: dict[str, object]) -> Problem:
    """The same day with other values for some of the `RULES`."""
    if "no_return" in rules:
        problem = dataclasses.replace(problem, no_return=bool(rules["no_return"]))
    if rules.keys() - {"no_return"}:
        problem = dataclasses.replace(problem, data=with_rules(problem.data, rules))
    return problem


def eligible_tugs(problem: Problem) -> np.ndarray:
    """[operation, tug]: whether the tug is strong enough and, under RCOM, from the right base."""
    ops = problem.data.operations
    fleet = problem.port.tugs
    needed = ops.horsepower[:, None]
    local = (problem.mode == "ucom") | (ops.area[:, None] == [tug.base for tug in fleet])
    return local & (needed <= [tug.horsepower for tug in fleet])
