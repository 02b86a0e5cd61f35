"""The default solver when ships may wait: annealing in windows of time, and proofs beside it."""

import itertools
import math
import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from sbp.berth.waiting import proof
from sbp.berth.waiting.anneal import Window, anneal, new_window
from sbp.berth.waiting.first_come import first_come
from sbp.berth.waiting.model import Calls, Task, costs, lateness, merit, pinned
from sbp.berth.waiting.tree import LARGEST
from sbp.core.errors import notice
from sbp.core.rng import stream
from sbp.core.run import Search
from sbp.core.steps import NEVER
from sbp.core.timeline import component_starts

_HOT, _COLD = 1.0, 0.05  # in mean stays at the mean price
_SIZES = (12, 24, 48)  # of windows, in ships
_TURN, _LONGEST = 400, 2000  # moves: in one call of the kernel, and for each ship of a window
_MOST_BESIDE = 2000  # ships around a window. A move takes up to the square of their number.
_LOOKS = 20_000_000  # at those ships, between two looks at the clock


def _combined(one: Calls, other: Calls) -> Calls:
    """The better of two plans in each period that their differences span. It is always valid."""
    differ = np.flatnonzero((one.start != other.start) | (one.position != other.position))
    if not len(differ):
        return one
    begin = np.minimum(one.start, other.start)
    differ = differ[np.argsort(begin[differ], kind="stable")]
    starts = component_starts(
        begin[differ], (np.maximum(one.start, other.start) + one.stay)[differ]
    )
    a, b = one[differ], other[differ]
    late, cost = (np.add.reduceat(f(b) - f(a), starts[:-1]) for f in (lateness, costs))
    better = differ[np.repeat((late < 0) | ((late == 0) & (cost < 0)), np.diff(starts))]
    plan = one.copy()
    plan[better] = other[better]
    return plan


class Holder:
    """A plan, as a worker that has nothing to do."""

    def __init__(self, plan: Calls) -> None:
        self.plan, self.merit = plan.copy(), merit(plan)

    @property
    def cost(self) -> float:
        """Infinite while some ship waits beyond its limit."""
        return math.inf if self.merit[0] else self.merit[1]

    def advance(self, iterations: int) -> int:
        return 0


def fcfs(task: Task) -> Search:
    """First come, first served: one plan."""
    run = task.run  # a first plan is worth most of the reserve, which is a generous one
    plan, hurried = first_come(
        task.harbour, task.calls, lambda: run.seconds_left() <= run.reserve / 3
    )
    if hurried:
        notice(
            f"The run ended before every ship had its first place, so the last {hurried:,} were "
            "placed by a cruder rule. Allow more time."
        )
    better = task.start is not None and merit(task.start) < merit(plan)
    return Search([Holder(task.start if better else plan)], 0)


class _Worker(Holder):
    def __init__(self, task: Task, plan: Calls, thread: int) -> None:
        super().__init__(plan)
        self._task = task
        self._rng = stream(task.run.seed, thread)
        self._random = random.Random(task.run.seed * 256 + thread)
        self._free = np.flatnonzero(~pinned(task.harbour, plan))
        self.news: Calls | None = None  # the plan of another thread
        self.bound, self.clash = 0, np.arange(0)  # ships that cannot all keep their limits
        self._adopted = 0
        self._known = np.zeros((2**21, 3), dtype=np.int64)
        self._salts = itertools.count()
        self._credit, self._turns = 0, self._schedule(thread)

    def advance(self, iterations: int) -> int:
        if self.cost <= self._task.run.enough(self.bound) or len(self.clash):
            return 0
        self._credit += iterations
        while self._credit > 0:
            self._credit -= next(self._turns)
        return iterations

    def _schedule(self, thread: int) -> Iterator[int]:
        """Where all ships form one block, that gets most turns, and the first thread proves it.

        Otherwise the first thread gives the blocks about a third of all threads' turns.
        """
        alone = self._task.run.threads == 1
        small = len(self.plan) <= LARGEST
        share = 8.0 if small else 0.0 if thread else 0.5 if alone else 2.0
        moves = self._sweeps()
        blocks = self._blocks(0 if thread else 1 if alone and small else 3)
        owed = -20.0 * share * len(self.plan)
        while True:
            spent = next(blocks, 0) if owed > 0 else 0
            done = spent or next(moves)
            owed += -spent or share * done
            yield done

    def _sweeps(self) -> Iterator[int]:
        """Anneal around each ship that waits. Each sweep takes longer than the last."""
        effort = 20.0  # moves for each ship
        for size in itertools.cycle(_SIZES):
            plan = self.plan[self._free]
            due = self._free[(costs(plan) > 0) | (lateness(plan) > 0)]
            covered = np.zeros(len(self.plan), dtype=bool)
            for ship in self._random.sample(due.tolist(), len(due)):
                if self.news is not None:
                    self._offer(np.arange(len(self.plan)), self.news)
                    self.news = None
                if not covered[ship] and self.plan.start[ship] > self.plan.arrival[ship]:
                    members = self._around(ship, size)
                    covered[members] = True
                    yield from self._anneal(members, effort)
            effort = min(1.5 * effort, _LONGEST)
            yield 1

    def _around(self, ship: int, size: int) -> np.ndarray:
        """The ships that berth nearest to some moment of this one's wait, and itself."""
        call = self.plan[ship]
        moment = call.start - self._random.randrange(
            int(min(call.start - call.arrival, 2 * call.stay) + call.stay // 2)
        )
        distance = np.abs(self.plan.start[self._free] - moment)
        rank = min(size, len(distance)) - 1
        near = np.flatnonzero(distance <= np.partition(distance, rank)[rank])
        return np.union1d(self._free[near[: 2 * size]], ship)

    def _anneal(self, members: np.ndarray, effort: float) -> Iterator[int]:
        plan = self.plan
        own = self.plan[members]
        adopted = self._adopted
        stay = float(own.stay.mean())
        end = plan.start + plan.stay
        horizon = int(end[members].max() + 2 * stay)
        horizon = horizon if plan.start.max() >= horizon else NEVER
        beside = (end > own.start.min() - 2 * stay - 3) & (plan.start < horizon)
        beside[members] = False
        fixed = int(beside.sum())
        price = max(1.0, float(own.price.mean()))
        if fixed > _MOST_BESIDE:
            yield _TURN
            return
        others = np.flatnonzero(beside)  # by position, as obstacles are quicker to list so
        rows = np.concatenate([others[np.argsort(plan.position[others], kind="stable")], members])
        window = new_window(plan[rows], fixed, horizon, price * 10 ** self._random.randrange(3))
        window.state.slack = price * stay
        cooling = _COLD / _HOT
        turns = 1
        while turns < 4 or 1.5 * turns * _TURN < effort * len(members):
            turns, cooling = 2 * turns, math.sqrt(cooling)  # unlike `pow`, the same everywhere
        moves = min(_TURN, int(effort * len(members)) // turns + 1)
        window.state.temperature = price * stay * _HOT / 4 ** self._random.randrange(3)
        zones = int((own.last_zone - own.first_zone).max())
        at_once = max(1, _LOOKS // (len(rows) ** 2 * zones))
        for _ in range(turns):
            window.state.temperature *= cooling
            self._make_moves(window, moves, at_once)
            yield moves
            if self._adopted != adopted:  # the ships around the window may have moved
                return
        for found in (window.calls, window.best):
            self._offer(members, found[fixed:])

    def _make_moves(self, window: Window, moves: int, at_once: int) -> None:
        """In a crowded window, a few at a time, so that the run can end between them."""
        for done in range(0, moves, at_once):
            if done and self._task.run.cut_short():
                return
            anneal(self._task.harbour, window, self._rng, min(at_once, moves - done))

    def _offer(self, members: np.ndarray, found: Calls) -> None:
        """Take what is no worse of another plan for these ships, which is valid beside the rest."""
        own = self.plan[members]
        self.plan[members] = both = _combined(found, own)
        (late, cost), was, now = self.merit, merit(own), merit(both)
        self.merit = late + now[0] - was[0], cost + now[1] - was[1]

    def _adopt(self, block: proof.Block) -> None:
        """A block's own plan serves if it meets no other ship."""
        if (found := block.plan) is not None:
            block.plan, plan = None, self.plan
            meets = (plan.start < (found.start + found.stay).max()) & (
                plan.start + plan.stay > found.start.min()
            )
            meets[block.members] = False
            if not meets.any():
                self._offer(block.members, found)
                self._adopted += 1

    def _blocks(self, zeal: int) -> Iterator[int]:
        """Give one round to each block that is not settled, again and again."""
        yield from self._clashes() if zeal else ()
        blocks = [proof.Block(self._task.harbour, self.plan, own) for own in proof.split(self.plan)]
        works = {block: self._work(block, zeal) for block in blocks}
        while works:
            for block in list(works):
                seen = None
                done = 1
                while done:
                    if self.merit != seen:
                        block.see(self.plan[block.members])
                    seen = self.merit
                    before = block.bound
                    done = next(works[block], 0) if before < block.ceiling else 0
                    self.bound += block.bound - before if block.bound < NEVER else 0
                    self._adopt(block)
                    yield max(1, done)
                if block.bound >= block.ceiling:
                    del works[block]

    def _work(self, block: proof.Block, zeal: int) -> Iterator[int]:
        return block.work(self._known, next(self._salts), zeal, self._random)

    def _clashes(self) -> Iterator[int]:
        """While some ship waits too long, seek a few ships near it that have no plan at all."""
        limited = np.flatnonzero(self.plan.latest < NEVER)
        turns = 1
        while self.cost == math.inf:
            late = np.flatnonzero(lateness(self.plan))
            ship = self.plan[late[self._random.randrange(len(late))]]
            calls = self.plan[limited]
            away = np.maximum(
                calls.arrival - ship.latest - ship.stay // 2,
                ship.arrival - calls.arrival - calls.stay + 1,
            )
            ranked = limited[np.argsort(away, kind="stable")]
            for size in (2, 3, 4, 6, 9, 14, 20, 30, 45, LARGEST):
                everyone = size >= len(self.plan)
                members = np.arange(len(self.plan)) if everyone else np.sort(ranked[:size])
                block = proof.Block(self._task.harbour, self.plan, members)
                for done in itertools.islice(self._work(block, 3), turns + 2 * size):
                    yield max(1, done)
                    if block.ceiling < NEVER or self.cost < math.inf:
                        break
                self._adopt(block)
                if block.bound >= NEVER:
                    self.clash = block.members[self.plan.arrival[block.members] <= block.reached]
                    yield from itertools.repeat(_TURN)
                if everyone or block.ceiling == NEVER:
                    break
            turns += 1 + turns // 4


class Auto(Search):
    """Each thread anneals on its own, and takes over what the others did better."""

    first_round = 1000

    def __init__(self, task: Task) -> None:
        plan = fcfs(task).leader.plan
        super().__init__([_Worker(task, plan, k) for k in range(task.run.threads)], 0)

    @property
    def leader(self) -> Any:
        """The worker with the best plan, or else with the least lateness."""
        return min(self.workers, key=lambda worker: worker.merit)

    def exchange(self) -> None:
        self.lower_bound = self.workers[0].bound
        if len(self.workers[0].clash):
            self.stop_reason = "infeasible"
        for k, worker in enumerate(self.workers if len(self.workers) > 1 else ()):
            if worker.news is None:
                worker.news = self.workers[k - 1].plan.copy()
