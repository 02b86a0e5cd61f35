"""The default solver when ships may wait.

Quays that share no ship are separate problems. Each thread searches every such `group`, from first
come, first served on. One iteration is a move of the annealing, or about as much other work.
"""

import itertools
import math
from collections.abc import Iterator
from random import Random

import numpy as np

from sbp.berth.waiting.auto.group import GroupSearch, Tools
from sbp.berth.waiting.exact.branch_and_bound import Known
from sbp.berth.waiting.first_come import first_plan
from sbp.berth.waiting.model import Calls, Layout, Score, WaitingTask, zones_of
from sbp.core.resumable import Steps
from sbp.core.rng import stream
from sbp.core.run import Search
from sbp.core.steps import NEVER

_MOST_THREADS = 256
_TABLE_SLOTS = 2**21


def groups_of(layout: Layout, calls: Calls) -> list[np.ndarray]:
    """The ships of each group. Two that may use the same quay are in one."""
    quays = len(layout.length)
    first_quay = layout.zones.quay[calls.first_zone]
    _, examples = np.unique(calls.first_zone, return_index=True)  # the others share their zones
    ships, zones = zones_of(calls[examples])
    group = np.arange(quays)
    for link in np.unique(first_quay[examples[ships]] * quays + layout.zones.quay[zones]):
        group[group == group[link % quays]] = group[link // quays]
    of_ship = group[first_quay]
    return [np.flatnonzero(of_ship == number) for number in np.unique(of_ship)]


class _Whole:
    """A search for each group, taken together."""

    def __init__(
        self, task: WaitingTask, members: list[np.ndarray], groups: list[GroupSearch]
    ) -> None:
        self.groups = groups
        self._members = members  # the ships of each
        self._task = task

    @property
    def score(self) -> Score:
        return Score(
            excess=sum(group.score.excess for group in self.groups),
            cost=sum(group.score.cost for group in self.groups),
        )

    @property
    def cost(self) -> float:
        score = self.score
        return math.inf if score.excess else score.cost + self._task.other_cost

    @property
    def bound(self) -> int:
        return sum(group.bound for group in self.groups) + self._task.other_cost

    @property
    def plan(self) -> Calls:
        """The best plans of all groups together."""
        plan = self._task.calls.copy()
        for members, group in zip(self._members, self.groups, strict=True):
            plan[members] = group.plan
        return plan


class _WaitingWorker(_Whole):
    """One thread. It shares its work among the open groups, by their numbers of ships."""

    def __init__(
        self, task: WaitingTask, plan: Calls, members: list[np.ndarray], thread: int
    ) -> None:
        run = task.run
        tools = Tools(
            thread=thread,
            rng=stream(run.seed, thread),
            random=Random(run.seed * _MOST_THREADS + thread),
            table=Known.zeros(_TABLE_SLOTS),
            salts=itertools.count(),
        )
        groups = [GroupSearch(task.of(own), plan[own], tools) for own in members]
        super().__init__(task, members, groups)
        self._steps = Steps(self._schedule())

    @property
    def conflict(self) -> np.ndarray:
        """Some ships that cannot all keep their limits, once that is proved."""
        for members, group in zip(self._members, self.groups, strict=True):
            if len(group.conflict):
                return members[group.conflict]
        return np.arange(0)

    def advance(self, iterations: int) -> int:
        return self._steps.advance(iterations, self._finished)

    def _finished(self) -> bool:
        return self.cost <= self._task.run.enough(self.bound) or len(self.conflict) > 0

    def _schedule(self) -> Iterator[int]:
        steps = {group: group.steps() for group in self.groups}
        while True:
            still_open = (group for group in self.groups if group.cost > group.bound)
            group = min(still_open, key=lambda group: group.spent / len(group.plan))
            done = next(steps[group])
            group.spent += done
            # A slice that was sized for quick steps may meet slow ones. If time is up, use it all.
            yield NEVER if self._task.run.cut_short() else done


class Auto(Search):
    """Priority rules, annealing, beam search and branch and bound. Threads share their plans."""

    first_round = 1000

    def __init__(self, task: WaitingTask) -> None:
        plan = first_plan(task)
        self._task = task
        self._members = groups_of(task.layout, plan)
        workers = [_WaitingWorker(task, plan, self._members, k) for k in range(task.run.threads)]
        super().__init__(workers, lower_bound=workers[0].bound)

    @property
    def leader(self) -> _Whole:
        """Each group's best plan, or else that with the least excess."""
        best = [min(copies, key=lambda group: group.score) for copies in self._copies()]
        return _Whole(self._task, self._members, best)

    def _copies(self) -> Iterator[tuple[GroupSearch, ...]]:
        """For each group, the threads' searches."""
        return zip(*(worker.groups for worker in self.workers), strict=True)

    @property
    def conflict(self) -> np.ndarray:
        """Some ships that cannot all keep their limits, once that is proved."""
        return self.workers[0].conflict

    def exchange(self) -> None:
        for copies in self._copies():
            bound = max(group.bound for group in copies)
            best = min(copies, key=lambda group: group.score)
            for k, group in enumerate(copies):
                group.bound = bound
                if group.sequences and copies[0].sequences:
                    group.sequences.guide = copies[0].sequences.guide
                if best.cost <= bound < group.cost:
                    group.adopt(np.arange(len(best.plan)), best.plan)
                elif len(copies) > 1 and group.received is None:  # plans go round in a ring
                    group.received = copies[k - 1].plan.copy()
        self.lower_bound = self.workers[0].bound
        if len(self.conflict):
            self.stop_reason = "infeasible"
