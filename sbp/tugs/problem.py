"""A day of ships at a port, validated and immutable."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbp.core.files import FilePath
from sbp.core.units import plain
from sbp.tables.options import Options
from sbp.tables.problem import TableProblem
from sbp.tables.table import Table
from sbp.tugs.columns import STAGES, Coded, parse
from sbp.tugs.port import Port


class Schedule(NamedTuple):
    """A solution. For each operation, in the order of the ships and their stages:

    `start` is in minutes, and `tugs` holds the indices of its tugs in the port file's order.
    """

    start: np.ndarray
    tugs: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, repr=False, eq=False)
class Problem(TableProblem):
    """Ships to be towed. Made by `read`, `from_frame` or `generate`."""

    coded: Coded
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
        horizon: float | None = 1440,
        no_return: bool = False,
        max_wait: float | None = None,
        lengths: Any = None,
        default_length: float | None = None,
        **options: Any,
    ) -> "Problem":
        """Take the ships in a data frame. The columns and keywords are those of `read`."""
        table = Table.of_frame(frame, Options.of(**options))
        return cls(*parse(table, port, mode, horizon, no_return, max_wait, lengths, default_length))

    def __len__(self) -> int:
        return len(self.ships)

    @property
    def ships(self) -> tuple[str, ...]:
        """The names, made unique."""
        return self.coded.ships

    @property
    def operations(self) -> pd.DataFrame:
        """The tows, ship by ship, in minutes. Changing this copy changes nothing.

        `ship` indexes `ships`, and `source` and `target` index `port.places`. `ready` is the start
        if the ship never waits. `eligible` indexes the `port.tugs` that may do the tow.
        """
        ops, minutes = self.coded.operations, self.coded.scale.user
        eligible = eligible_tugs(self)
        return pd.DataFrame(
            {
                "ship": ops.ship,
                "stage": np.array(STAGES)[ops.stage],
                "source": ops.source,
                "target": ops.target,
                "ready": minutes(ops.ready),
                "duration": minutes(ops.duration),
                "tugs": self.coded.needs(),
                "horsepower": [self.coded.classes[ship].horsepower for ship in ops.ship],
                "eligible": [tuple(np.flatnonzero(row).tolist()) for row in eligible],
            }
        )

    @property
    def horizon(self) -> float | None:
        """The minute by which every operation must have finished."""
        return None if self.coded.horizon is None else plain(self.coded.horizon)

    @property
    def max_wait(self) -> float | None:
        """The most minutes that a ship may wait for tugs, over its whole visit."""
        return None if self.coded.max_wait is None else plain(self.coded.max_wait)

    @property
    def towing(self) -> float:
        """The tug minutes spent towing, which no plan can save."""
        return self.coded.scale.user(int(self.coded.needs() @ self.coded.operations.duration))

    def _summary(self) -> tuple[str, dict[str, object]]:
        facts: dict[str, object] = {
            "operations": len(self.coded.operations.ship),
            "tugs": len(self.port.tugs),
            "mode": self.mode.upper() + ", no returns to base" * self.no_return,
            "horizon": self.horizon,
            "towing": self.towing,
        }
        title = f"Towing of {len(self):,} ship{'s' * (len(self) > 1)}"
        return title, facts | ({} if self.max_wait is None else {"longest wait": self.max_wait})


def eligible_tugs(problem: Problem) -> np.ndarray:
    """[operation, tug]: whether the tug is strong enough and, under RCOM, from the right base."""
    ops, fleet = problem.coded.operations, problem.port.tugs
    needed = np.array([kind.horsepower for kind in problem.coded.classes])[ops.ship, None]
    local = (problem.mode == "ucom") | (ops.area[:, None] == [tug.base for tug in fleet])
    return local & (needed <= [tug.horsepower for tug in fleet])
