"""A day of ships at a port, validated and immutable."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbp.core.files import FilePath
from sbp.core.units import plain
from sbp.tables.lengths import Lengths
from sbp.tables.options import Options
from sbp.tables.problem import TableProblem
from sbp.tables.table import Table
from sbp.tugs.columns import parse
from sbp.tugs.data import STAGES, TugData
from sbp.tugs.port import Port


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
    start: Any
    finish: Any
    returns: bool | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Problem(TableProblem):
    """Ships to be towed. Made by `read`, `from_frame` or `generate`."""

    data: TugData
    port: Port
    mode: str
    no_return: bool

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        port: Port | FilePath | None = None,
        mode: str = "ucom",
        horizon: float | str | None = "auto",
        no_return: bool = False,
        max_wait: float | None = None,
        wait_cost: float | None = None,
        exclusive_berths: bool = False,
        lengths: Lengths | None = None,
        default_length: float | None = None,
        **options: Any,
    ) -> "Problem":
        """Take the ships in a data frame. The columns and keywords are those of `read`."""
        rules = {"horizon": horizon, "max_wait": max_wait, "wait_cost": wait_cost}
        rules["exclusive_berths"] = exclusive_berths
        table = Table.of_frame(frame, Options.of(**options))
        return cls(*parse(table, port, mode, no_return, (lengths, default_length), **rules))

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
        terms = {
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
                **(terms if self.data.additions() else {}),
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

    def _summary(self) -> tuple[str, dict[str, object]]:
        facts: dict[str, object] = {
            "operations": len(self.data.operations.ship),
            "tugs": len(self.port.tugs),
            "mode": self.mode.upper() + ", no returns to base" * self.no_return,
            "horizon": self.horizon,
            "towing": self.towing,
        }
        title = f"Towing of {len(self):,} ship{'s' * (len(self) > 1)}"
        if self.max_wait is not None:
            facts["longest wait"] = self.max_wait
        if additions := self.data.additions():
            facts["with"] = ", ".join(additions)
        return title, facts


def eligible_tugs(problem: Problem) -> np.ndarray:
    """[operation, tug]: whether the tug is strong enough and, under RCOM, from the right base."""
    ops = problem.data.operations
    fleet = problem.port.tugs
    needed = ops.horsepower[:, None]
    local = (problem.mode == "ucom") | (ops.area[:, None] == [tug.base for tug in fleet])
    return local & (needed <= [tug.horsepower for tug in fleet])
