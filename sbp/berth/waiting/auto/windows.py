"""Large neighbourhood search (Shaw, 1998): anneal a window of ships around each one that waits.

Each sweep over the plan has windows of the next size, and half as many moves again as the last.
"""

import itertools
import math
from collections.abc import Iterator
from random import Random

import numpy as np

from sbp.berth.waiting.auto.anneal import MARGIN, Window, anneal, new_window
from sbp.berth.waiting.auto.incumbent import Incumbent
from sbp.berth.waiting.model import WaitingTask, pinned, typical_price
from sbp.core.steps import NEVER

_SIZES = (12, 24, 48)  # of windows, in ships
_FIRST_EFFORT = 20.0  # moves for each ship of a window
_GROWTH = 1.5  # of the effort, with each sweep
_MOST_EFFORT = 2000
_HOT = 1.0  # the first temperature, or a 4th or 16th of it: in mean stays at the mean wait cost
_COOLING = 0.05  # the last temperature, as a share of the first
_LEAST_STAGES = 4  # temperatures
_MOVES_A_STAGE = 400  # at most
_MOST_AROUND = 2000  # ships around a window. A move takes up to the square of their number.
_LOOKS = 20_000_000  # at those ships, between two looks at the clock


def _stages(moves: float) -> tuple[int, float]:
    """How many temperatures about so many moves get, and the factor from each to the next."""
    stages = 1
    factor = _COOLING
    while stages < _LEAST_STAGES or 1.5 * stages * _MOVES_A_STAGE < moves:
        stages *= 2
        factor = math.sqrt(factor)  # unlike `pow`, the same on every machine
    return stages, factor


class WindowSearch:
    """Improves one incumbent."""

    def __init__(self, task: WaitingTask, best: Incumbent, rng: np.ndarray, random: Random) -> None:
        self._task = task
        self._best = best
        self._rng = rng  # for the kernel
        self._random = random
        self._free = np.flatnonzero(~pinned(task.layout, best.plan))  # the ships that can move

    def sweeps(self) -> Iterator[int]:
        """Search for ever, and yield the iterations of each step."""
        plan = self._best.plan
        effort = _FIRST_EFFORT
        for size in itertools.cycle(_SIZES):
            free = plan[self._free]
            delayed = self._free[(free.cost > free.least_cost) | (free.excess > 0)]
            covered = np.zeros(len(plan), dtype=bool)
            for ship in self._random.sample(delayed.tolist(), len(delayed)):
                self._best.merge_received()
                call = plan[ship]
                if not covered[ship] and (call.cost > call.least_cost or call.excess):
                    members = self._members(ship, size)
                    covered[members] = True
                    yield from self._anneal(members, effort)
            effort = min(_GROWTH * effort, _MOST_EFFORT)
            yield 1

    def _members(self, ship: int, size: int) -> np.ndarray:
        """The ships that berth nearest to some moment of this one's wait, and itself."""
        plan = self._best.plan
        call = plan[ship]
        reach = int(min(call.start - call.arrival, 2 * call.stay) + call.stay // 2) or 1
        moment = call.start - self._random.randrange(reach)
        distance = np.abs(plan.start[self._free] - moment)
        rank = min(size, len(distance)) - 1
        near = np.flatnonzero(distance <= np.partition(distance, rank)[rank])
        return np.union1d(self._free[near[: 2 * size]], ship)  # ties may add as many again

    def _window(self, members: np.ndarray) -> Window | None:
        """These ships and those around them, at the first temperature; None if those are too many."""
        plan = self._best.plan
        own = plan[members]
        stay = float((own.end - own.start).mean())
        end = plan.end
        horizon = int(end[members].max() + MARGIN * stay)
        if plan.start.max() < horizon:
            horizon = NEVER
        since = own.start.min() - MARGIN * stay - (MARGIN + 1)  # the window rounds its stay up
        is_around = (end > since) & (plan.start < horizon)
        is_around[members] = False
        around = np.flatnonzero(is_around)
        if len(around) > _MOST_AROUND:
            return None
        around = around[np.argsort(plan.position[around], kind="stable")]  # quicker to list so
        rate = typical_price(own)
        window = new_window(
            plan[np.concatenate([around, members])],
            fixed=len(around),
            horizon=horizon,
            penalty=rate * 10 ** self._random.randrange(3),
            slack=rate * stay,
        )
        window.state.temperature = rate * stay * _HOT / 4 ** self._random.randrange(3)
        return window

    def _anneal(self, members: np.ndarray, effort: float) -> Iterator[int]:
        window = self._window(members)
        if window is None:
            yield _MOVES_A_STAGE
            return
        fixed = window.state.fixed
        adoptions = self._best.adoptions
        stages, factor = _stages(effort * len(members))
        moves = min(_MOVES_A_STAGE, int(effort * len(members)) // stages + 1)
        zones = int((window.calls.end_zone - window.calls.first_zone)[fixed:].max())
        at_once = max(1, _LOOKS // (len(window.calls) ** 2 * zones))
        for _ in range(stages):
            window.state.temperature *= factor
            self._make_moves(window, moves, at_once)
            yield moves
            if self._best.adoptions != adoptions:  # the ships around the window may have moved
                return
        for found in (window.calls, window.best):
            self._best.offer(members, found[fixed:])

    def _make_moves(self, window: Window, moves: int, at_once: int) -> None:
        """In a crowded window, a few at a time, so that the run can end between them."""
        for done in range(0, moves, at_once):
            if done and self._task.run.cut_short():
                return
            anneal(self._task.layout, window, self._rng, min(at_once, moves - done))
