"""How fragile a plan is: the same places and order, replayed with ships that arrive late."""

from collections import defaultdict

import numpy as np
import pandas as pd

from sbp.berth.curve import on_quay_of
from sbp.berth.io.waiting import read_afterwards
from sbp.berth.problem import WaitingProblem
from sbp.berth.result import Berthing, Result
from sbp.berth.waiting import timing
from sbp.berth.waiting.order import successions_of
from sbp.berth.waiting.schedule import schedule_of
from sbp.core.errors import InputError, require_number, require_whole
from sbp.core.units import exact

_BATCH = 2_000_000  # ships times runs that are held at once


def fragility(result: Result, lateness: float, *, runs: int = 1000, seed: int = 0) -> pd.DataFrame:
    """The delay to expect beyond a plan, if ships arrive late. It has a row for each ship.

    In each run every ship is late by its own random time, exponential with the mean `lateness`.
    It keeps its place, and berths when it is there, its planned time has come, those before it in
    its stretch have left, and the tide serves. So the changeover is slack. Closures, and in a
    replan the ships that have berthed, are never late. Limits such as `max_wait` stop nothing.

    The columns are means over the runs, in the unit of waiting. `further_delay` is how much later
    than planned the ship leaves, and `from_others` the part of that which other ships cause.
    `passed_on` is what it causes to others, down the whole line; the rows are sorted by that.

    >>> from sbp import berth
    >>> week = berth.read("data/examples/port_week.csv", wharf_length=1100, wait=True)
    >>> ships = berth.fragility(berth.solve(week, "fcfs"), lateness=2)
    >>> list(ships), bool(abs(ships.passed_on.sum() - ships.from_others.sum()) < 1e-6)
    (['further_delay', 'from_others', 'passed_on'], True)
    """
    if not isinstance(result, Result):
        raise InputError(f"Expected a result of berth.solve, not a {type(result).__name__}.")
    lateness = require_number("lateness", lateness)
    runs = require_whole("runs", runs, low=1)
    rng = np.random.default_rng(require_whole("seed", seed, high=2**128))
    problem, solution = _with_waiting(result)
    replay = _Replay(problem, schedule_of(problem, solution))
    tick = float(problem.waiting.wait_scale.step)
    batch = max(1, _BATCH // len(problem))
    totals = np.zeros((len(problem), 3))
    for done in range(0, runs, batch):
        totals += replay.delays(
            rng.exponential(lateness / tick, (len(problem), min(batch, runs - done)))
        )
    ships = pd.Index(problem.data.ships.name, name="ship")
    frame = pd.DataFrame(totals * tick / runs, ships, ["further_delay", "from_others", "passed_on"])
    return frame.sort_values("passed_on", ascending=False, kind="stable")


def _with_waiting(result: Result) -> tuple[WaitingProblem, Berthing]:
    """A plan for the shortest wharf becomes one in which no ship waits."""
    solution = result.require_solution()
    if isinstance(result.problem, WaitingProblem):
        return result.problem, solution
    data = result.problem.data
    zeros = np.zeros(len(solution), dtype=np.int64)
    problem = on_quay_of(data, read_afterwards(data), 0, exact(result.cost))
    return problem, Berthing(solution, waiting=zeros, quay=zeros)


class _Replay:
    """A plan that is run many times at once. Times are in ticks."""

    def __init__(self, problem: WaitingProblem, schedule: timing.Schedule) -> None:
        waiting = problem.waiting
        self._problem = problem
        self._start = schedule.start.astype(float)
        self._stay = (timing.ready_times(problem, schedule) - schedule.start).astype(float)
        self._leaves = timing.leaving_times(problem, schedule).astype(float)
        self._is_certain = waiting.is_closure(problem.data.ships)
        if waiting.previous is not None:
            self._is_certain |= waiting.previous.is_past
        self._ahead = defaultdict(list)  # of each ship, those that must have left
        for a, b in successions_of(problem, schedule):
            self._ahead[b].append(a)

    def delays(self, late: np.ndarray) -> np.ndarray:
        """[ship, column of `fragility`], summed over the runs. `late` is by ship and run."""
        count, runs = late.shape
        leaves = np.repeat(self._leaves[:, None], runs, axis=1)
        culprit = np.repeat(np.arange(count)[:, None], runs, axis=1)  # whose lateness sets that
        totals = np.zeros((count, 3))
        for ship in np.argsort(self._start, kind="stable").tolist():
            if self._is_certain[ship]:
                continue
            start = np.maximum(self._start[ship], self._problem.waiting.arrival[ship] + late[ship])
            alone = self._leaving(ship, start)
            for other in self._ahead[ship]:
                culprit[ship] = np.where(leaves[other] > start, culprit[other], culprit[ship])
                start = np.maximum(start, leaves[other])
            leaves[ship] = self._leaving(ship, start)
            held_up = leaves[ship] - alone
            culprit[ship, held_up == 0] = ship
            totals[ship, 0] = (leaves[ship] - self._leaves[ship]).sum()
            totals[ship, 1] = held_up.sum()
            np.add.at(totals[:, 2], culprit[ship], held_up)
        return totals

    def _leaving(self, ship: int, can_berth: np.ndarray) -> np.ndarray:
        waiting = self._problem.waiting
        start = self._on_the_tide(waiting.tide_in[ship], can_berth)
        return self._on_the_tide(waiting.tide_out[ship], start + self._stay[ship])

    def _on_the_tide(self, windows: int, times: np.ndarray) -> np.ndarray:
        """After the last window that is listed, a ship moves at once."""
        opens, _ = timing.next_windows(self._problem, np.full(len(times), windows), times)
        return np.maximum(times, opens)
