"""One thread's search for one *group*: some quays, and the ships that can use no others.

It begins with the priority rules. Then it anneals, and in between works on bounds and `subproblems`,
which give plans too. Only the first thread makes proofs. How these share the work is ours.
"""

import itertools
import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.auto.dispatch import Rule, dispatch, priority_rules
from sbp.berth.waiting.auto.incumbent import Incumbent
from sbp.berth.waiting.auto.ranks import RankSearch, has_long_queue
from sbp.berth.waiting.auto.sequences import MOST_SEQUENCED, SequenceSearch
from sbp.berth.waiting.auto.subproblems import END_OF_ROUND, Subproblem, split
from sbp.berth.waiting.auto.windows import WindowSearch
from sbp.berth.waiting.exact.capacity import capacity_of, has_single_berths
from sbp.berth.waiting.exact.fluid import fluid_bound
from sbp.berth.waiting.exact.paths import PathBound, period_width
from sbp.berth.waiting.exact.tree import MOST_SHIPS
from sbp.berth.waiting.model import ANYWHERE, Calls, WaitingTask
from sbp.core.steps import NEVER

_HEAD_START = 20.0  # moves for each ship, before any subproblem
_FULL_SHARE = 8.0  # iterations on bounds and subproblems, for each of the annealing
_GUIDED_SHARE = 1.0  # the same, once the annealing has a guide
_FULL_PROOF_EFFORT = 3
_FIRST_CYCLE = 5000  # iterations on ranks, in a long queue
_POLISH = 0.5  # iterations on windows, for each of those
_DRAWS = 8  # further runs of the first priority rule, in which ships aim for random places
_MOST_DRAWN = 500  # ships, beyond which those take too long
_PATH_STEPS = 400  # in each round
_CONFLICT_SIZES = (2, 3, 4, 6, 9, 14, 20, 30, 45, MOST_SHIPS)  # ships


class Tools(NamedTuple):
    """What the groups of one thread share."""

    thread: int
    rng: np.ndarray  # for the kernels
    random: Random
    table: np.ndarray  # [slot]: a Known
    salts: Iterator[int]  # one for each subproblem that uses the table


def _subproblem_share(ships: int, thread: int, threads: int) -> float:
    """A thread's iterations on subproblems, for each move of annealing.

    Where all ships form one subproblem, that gets most. Otherwise the first thread alone works on
    them, with about a third of the work of one or two threads.
    """
    if ships <= MOST_SHIPS:
        return _FULL_SHARE
    if thread > 0:
        return 0.0
    return 0.5 if threads == 1 else 2.0


def _proof_effort(ships: int, thread: int, threads: int) -> int:
    """A thread's work on branch and bound, as a multiple of that on the beam."""
    if thread > 0:
        return 0
    return 1 if threads == 1 and ships <= MOST_SHIPS else _FULL_PROOF_EFFORT


class GroupSearch(Incumbent):
    """The group's best plan and bound. `task` has its ships alone."""

    def __init__(self, task: WaitingTask, plan: Calls, tools: Tools) -> None:
        super().__init__(plan)
        self.bound = int(plan.least_cost.sum())
        self.conflict = np.arange(0)  # ships that are proved unable to all keep their limits
        self.spent = 0  # iterations, as its thread counts them
        self.sequences: SequenceSearch | None = None  # the annealing, if each quay holds one ship
        if len(plan) <= MOST_SEQUENCED and has_single_berths(task.layout, plan):
            self.sequences = SequenceSearch(task, self, tools.rng, tools.random)
        self._task = task
        self._tools = tools
        self._share = _subproblem_share(len(plan), tools.thread, task.run.threads)
        self._proof_effort = _proof_effort(len(plan), tools.thread, task.run.threads)

    def steps(self) -> Iterator[int]:
        """Search for ever, and yield the iterations of each step."""
        task = self._task
        rules = self._rules()
        for rule in rules:
            plan = yield from dispatch(task.layout, task.calls, rule)
            self.offer(np.arange(len(plan)), plan)
        for_a_rule = self.spent // len(rules)
        if self._proof_effort:
            fluid = yield from fluid_bound(task.calls, capacity_of(task.layout, task.calls))
            self.bound = max(self.bound, fluid)
        if self.sequences is not None:
            annealing = self.sequences.cycles()
        elif len(self.plan) > MOST_SHIPS and has_long_queue(self.plan, for_a_rule):
            annealing = self._ranks_and_windows()
            self._share /= 4  # a long queue falls apart into subproblems badly
        else:
            annealing = WindowSearch(task, self, self._tools.rng, self._tools.random).sweeps()
        proofs = self._bound_and_prove()
        owed = -_HEAD_START * self._share * len(self.plan)
        while True:
            done = next(proofs, None) if owed > 0 else None
            if done is None:
                done = next(annealing)
                owed += self._share * done
            else:
                owed -= done
            yield done

    def _ranks_and_windows(self) -> Iterator[int]:
        """In ever longer cycles, anneal the priority rule, and then the windows of its plan."""
        task = self._task
        tools = self._tools
        everyone = np.arange(len(self.plan))
        ranks = RankSearch(task.layout, task.calls, tools.rng)
        effort = _FIRST_CYCLE
        while True:
            trial = Incumbent((yield from ranks.cool(effort)))
            left = _POLISH * effort
            for done in WindowSearch(task, trial, tools.rng, tools.random).sweeps():
                if trial.score < self.score:
                    self.offer(everyone, trial.plan)
                yield done
                left -= done
                if left <= 0:
                    break
            effort *= 2

    def _rules(self) -> list[Rule]:
        """Those of priority; and first, if there was a plan before, that ships keep their order."""
        rules = priority_rules(self._task.layout, self._task.calls)
        # The ties between places matter by a few percent.
        if MOST_SHIPS < len(self.plan) <= _MOST_DRAWN:
            layout = self._task.layout
            axis = range(layout.offset[-1] + layout.length[-1])
            for _ in range(_DRAWS):
                aim = np.array(self._tools.random.choices(axis, k=len(self.plan)))
                rules.append(rules[0]._replace(aim=aim))
        if (old := self._task.former) is not None:
            start = np.where(old.zone == ANYWHERE, old.arrival, old.start)
            rules = [Rule(start, not_before=start), Rule(start), *rules]
        return rules

    def _rounds_of(self, subproblem: Subproblem, proof_effort: int) -> Iterator[int]:
        tools = self._tools
        return subproblem.rounds(tools.table, next(tools.salts), proof_effort, tools.random)

    def _adopt_from(self, subproblem: Subproblem) -> None:
        if (found := subproblem.take_plan()) is not None:
            self.adopt(subproblem.members, found)

    def _bound_and_prove(self) -> Iterator[int]:
        """Raise the bound by paths, and give a round to each subproblem that is open, again and again.

        Subproblems are given up once they cannot add up to the bound on the whole.
        """
        layout = self._task.layout
        paths: Iterator[int] = iter(())
        if self._proof_effort:
            yield from self._seek_conflict()
            paths = self._bound_by_paths()
        parts = [Subproblem(layout, self.plan, members) for members in split(self.plan)]
        unsettled = {part: self._rounds_of(part, self._proof_effort) for part in parts}
        while unsettled and sum(part.upper_bound for part in parts) > self.bound:
            for part, rounds in list(unsettled.items()):
                others = sum(other.lower_bound for other in parts if other is not part)
                yield from self._one_round(part, rounds, others)
                if part.is_settled:
                    del unsettled[part]
            yield from itertools.islice(paths, _PATH_STEPS)
        yield from paths

    def _bound_by_paths(self) -> Iterator[int]:
        """If each quay holds one ship. In the end, the annealing gets the rewards as its guide."""
        if self.sequences is None or not (width := period_width(self.plan)):
            return
        paths = PathBound(self._task.layout, self.plan, width)
        self._share = _FULL_SHARE
        for done in paths.steps():
            self.bound = max(self.bound, math.ceil(paths.bound))
            yield done
        self.sequences.guide = paths.guide()
        self._share = _GUIDED_SHARE

    def _one_round(self, part: Subproblem, rounds: Iterator[int], others: int) -> Iterator[int]:
        """`others` is the sum of the other subproblems' bounds."""
        seen = None  # the score of the plan that the subproblem last saw
        while True:
            if self.score != seen:
                part.see(self.plan[part.members])
                seen = self.score
            done = END_OF_ROUND if part.is_settled else next(rounds, END_OF_ROUND)
            if others + part.lower_bound < NEVER:
                self.bound = max(self.bound, others + part.lower_bound)
            self._adopt_from(part)
            yield max(1, done)
            if done == END_OF_ROUND:
                return

    def _near_an_overdue_ship(self) -> np.ndarray:
        """The ships with limits, from the nearest in time to one that is beyond its own."""
        plan = self.plan
        overdue = np.flatnonzero(plan.excess)
        ship = plan[overdue[self._tools.random.randrange(len(overdue))]]
        closes = self._task.layout.zones.closes[plan.zone]
        has_limit = (np.minimum(plan.latest_start, closes) < NEVER) | (
            plan.first_out < plan.end_out
        )
        limited = np.flatnonzero(has_limit)
        calls = plan[limited]
        after = calls.arrival - (ship.start - ship.excess) - ship.stay // 2
        before = ship.arrival - calls.arrival - calls.stay + 1
        return limited[np.argsort(np.maximum(after, before), kind="stable")]

    def _seek_conflict(self) -> Iterator[int]:
        """While some ship is beyond its limits, seek a few ships near it that have no plan at all."""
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
