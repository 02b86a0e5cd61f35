"""The default solver when ships may wait. How its parts share the work is ours.

From first come, first served, each thread anneals `windows` of its plan, and in between works on
`subproblems`, which give plans and bounds. Only the first thread makes proofs. One iteration is a
move of the annealing, or about as much other work.
"""

import itertools
import math
from collections.abc import Iterator
from random import Random

import numpy as np

from sbp.berth.waiting.auto.incumbent import Incumbent
from sbp.berth.waiting.auto.subproblems import END_OF_ROUND, Subproblem, split
from sbp.berth.waiting.auto.windows import WindowSearch
from sbp.berth.waiting.exact.branch_and_bound import Known
from sbp.berth.waiting.exact.tree import MOST_SHIPS
from sbp.berth.waiting.first_come import first_plan
from sbp.berth.waiting.model import Calls, WaitingTask, excess_waits
from sbp.core.resumable import Steps
from sbp.core.rng import stream
from sbp.core.run import Search
from sbp.core.steps import NEVER

_MOST_THREADS = 256
_TABLE_SLOTS = 2**21
_HEAD_START = 20.0  # moves for each ship, before any subproblem
_FULL_PROOF_EFFORT = 3
_CONFLICT_SIZES = (2, 3, 4, 6, 9, 14, 20, 30, 45, MOST_SHIPS)  # ships


def _subproblem_share(ships: int, thread: int, threads: int) -> float:
    """A thread's iterations on subproblems, for each move of annealing.

    Where all ships form one subproblem, that gets most. Otherwise the first thread alone works on
    them, with about a third of the work of one or two threads.
    """
    if ships <= MOST_SHIPS:
        return 8.0
    if thread > 0:
        return 0.0
    return 0.5 if threads == 1 else 2.0


def _proof_effort(ships: int, thread: int, threads: int) -> int:
    """A thread's work on branch and bound, as a multiple of that on the beam."""
    if thread > 0:
        return 0
    return 1 if threads == 1 and ships <= MOST_SHIPS else _FULL_PROOF_EFFORT


class _WaitingWorker(Incumbent):
    def __init__(self, task: WaitingTask, plan: Calls, thread: int) -> None:
        super().__init__(plan)
        run = task.run
        self.bound = 0  # the sum of the subproblems' lower bounds
        self.conflict = np.arange(0)  # ships that are proved unable to all keep their limits
        self._task = task
        self._random = Random(run.seed * _MOST_THREADS + thread)
        self._windows = WindowSearch(task, self, stream(run.seed, thread), self._random)
        self._share = _subproblem_share(len(plan), thread, run.threads)
        self._proof_effort = _proof_effort(len(plan), thread, run.threads)
        self._table = Known.zeros(_TABLE_SLOTS)  # which all its subproblems share
        self._salts = itertools.count()  # one for each of those
        self._steps = Steps(self._schedule())

    def advance(self, iterations: int) -> int:
        return self._steps.advance(iterations, self._finished)

    def _finished(self) -> bool:
        return self.cost <= self._task.run.enough(self.bound) or len(self.conflict) > 0

    def _schedule(self) -> Iterator[int]:
        """Anneal, and give the subproblems their share for as long as any is open."""
        annealing = self._windows.sweeps()
        subproblems = self._solve_subproblems()
        owed = -_HEAD_START * self._share * len(self.plan)
        while True:
            done = next(subproblems, None) if owed > 0 else None
            if done is None:
                done = next(annealing)
                owed += self._share * done
            else:
                owed -= done
            yield done

    def _rounds_of(self, subproblem: Subproblem, proof_effort: int) -> Iterator[int]:
        return subproblem.rounds(self._table, next(self._salts), proof_effort, self._random)

    def _adopt_from(self, subproblem: Subproblem) -> None:
        if (found := subproblem.take_plan()) is not None:
            self.adopt(subproblem.members, found)

    def _solve_subproblems(self) -> Iterator[int]:
        """Give one round to each subproblem that is not settled, again and again."""
        if self._proof_effort:
            yield from self._seek_conflict()
        parts = [Subproblem(self._task.layout, self.plan, members) for members in split(self.plan)]
        unsettled = {part: self._rounds_of(part, self._proof_effort) for part in parts}
        while unsettled:
            for part, rounds in list(unsettled.items()):
                yield from self._one_round(part, rounds)
                if part.is_settled:
                    del unsettled[part]

    def _one_round(self, part: Subproblem, rounds: Iterator[int]) -> Iterator[int]:
        seen = None  # the score of the plan that the subproblem last saw
        while True:
            if self.score != seen:
                part.see(self.plan[part.members])
                seen = self.score
            before = part.lower_bound
            done = END_OF_ROUND if part.is_settled else next(rounds, END_OF_ROUND)
            if part.lower_bound < NEVER:
                self.bound += part.lower_bound - before
            self._adopt_from(part)
            yield max(1, done)
            if done == END_OF_ROUND:
                return

    def _near_an_overdue_ship(self) -> np.ndarray:
        """The ships with limits, from the nearest in time to one that waits beyond its own."""
        overdue = np.flatnonzero(excess_waits(self.plan))
        ship = self.plan[overdue[self._random.randrange(len(overdue))]]
        limited = np.flatnonzero(self.plan.latest_start < NEVER)
        calls = self.plan[limited]
        after = calls.arrival - ship.latest_start - ship.stay // 2
        before = ship.arrival - calls.arrival - calls.stay + 1
        return limited[np.argsort(np.maximum(after, before), kind="stable")]

    def _seek_conflict(self) -> Iterator[int]:
        """While some ship waits too long, seek a few ships near it that have no plan at all."""
        patience = 1  # steps for each set of ships, besides two for each ship
        while self.cost == math.inf:
            nearest = self._near_an_overdue_ship()
            for size in _CONFLICT_SIZES:
                everyone = size >= len(self.plan)
                members = np.arange(len(self.plan)) if everyone else np.sort(nearest[:size])
                part = Subproblem(self._task.layout, self.plan, members)
                rounds = self._rounds_of(part, _FULL_PROOF_EFFORT)
                for done in itertools.islice(rounds, patience + 2 * size):
                    yield max(1, done)
                    if part.upper_bound < NEVER or self.cost < math.inf:
                        break
                self._adopt_from(part)
                if part.lower_bound >= NEVER:
                    self.conflict = members[self.plan.arrival[members] <= part.latest_time]
                    yield 1  # the worker is finished, and asks for no more
                if everyone or part.upper_bound == NEVER:
                    break
            patience += 1 + patience // 4


class Auto(Search):
    """Each thread anneals on its own, and takes over what the others did better."""

    first_round = 1000

    def __init__(self, task: WaitingTask) -> None:
        plan = first_plan(task)
        super().__init__(
            [_WaitingWorker(task, plan, k) for k in range(task.run.threads)], lower_bound=0
        )

    @property
    def leader(self) -> Incumbent:
        """The worker with the best plan, or else with the least waiting beyond the limits."""
        return min(self.workers, key=lambda worker: worker.score)

    @property
    def conflict(self) -> np.ndarray:
        """Some ships that cannot all keep their limits, once that is proved."""
        return self.workers[0].conflict

    def exchange(self) -> None:
        self.lower_bound = self.workers[0].bound
        if len(self.conflict):
            self.stop_reason = "infeasible"
        if len(self.workers) > 1:  # plans go round in a ring
            for k, worker in enumerate(self.workers):
                if worker.received is None:
                    worker.received = self.workers[k - 1].plan.copy()
