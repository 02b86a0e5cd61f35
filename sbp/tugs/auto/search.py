"""The default solver: each thread anneals from a greedy plan, and the best plan is retimed.

On a dispatcher's day an integer program chooses crews too: first for the starts at which no ship
waits, and near the end in turn with the retiming, as a block coordinate descent.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbp.core.cooling import Cooling
from sbp.core.resumable import Phase, Phases
from sbp.core.rng import stream
from sbp.core.run import Run, Search
from sbp.core.steps import NEVER
from sbp.tugs.auto.annealing import anneal
from sbp.tugs.auto.construction import first_plan
from sbp.tugs.auto.insertion import new_offers
from sbp.tugs.auto.retiming import AS_THEY_ARE, allowance, new_network, retime
from sbp.tugs.auto.state import Settings, new_annealer, restart
from sbp.tugs.exact.crews import best_crews
from sbp.tugs.model.day import Day, Plan
from sbp.tugs.model.task import PartialPlan, TugTask
from sbp.tugs.model.timing import link_plan, new_links

_PLATEAU = 500  # iterations at one temperature
_FIRST_CYCLE = 2000  # iterations for each operation, in a run whose length is not known
_SHORT_SEARCH = 5000  # iterations
_USUAL_SIZE = 60  # operations, for which the temperatures hold; larger days run cooler
_MISSING_TUG_TIME = 10.0  # the steps of it that a step of towing left undone counts as
_MISSING_DELAY = 1000.0  # and the steps of delay
_LARGE = 120  # operations, beyond which a run is too short for blind changes alone
_MOST_FOR_CREWS = 250  # operations, up to which a day with slack gets the integer program
_FIXED_SHARE = 0.7  # of the time limit, for that program when the starts are fixed
_FIRST_SHARE = 0.15  # with slack, before the annealing
_LAST_SHARE = 0.15  # and after it
_MOST_OF_THE_REST = 0.8  # of the time that is left, which it may ever take


class _Tuning(NamedTuple):
    """How to anneal one kind of day."""

    ruin_period: int  # as in `Settings`
    window: int  # likewise
    hot: float  # the first temperature, in mean trips
    cold: float  # and the last


_PAPERS_DAY = _Tuning(ruin_period=12, window=60, hot=0.5, cold=0.12)
_NO_QUEUE = _Tuning(ruin_period=4, window=8, hot=0.5, cold=0.06)  # a dispatcher's day
_WIDEST = 20  # that a queue makes the window
_HOTTEST = 8  # and the first temperature
_WIDENING = 4  # what each mean trip of delay adds to the window
_HEATING = 0.5  # and to the first temperature


def _tuning(task: TugTask, first: PartialPlan, mean_trip: float) -> _Tuning:
    """Moves that keep close to their times want small changes. Where ships queue, a change of
    their sequence is dear, and needs more heat."""
    if not task.beyond_paper:
        return _PAPERS_DAY
    day = task.day
    planned = first.plan.order[: first.planned]
    delays = (first.plan.start[planned] - day.release[planned]).tolist()
    queue = sum(delays) / max(1, first.planned) / mean_trip  # the mean delay, in mean trips
    price = min(1, float(day.delay_price.max()))
    return _NO_QUEUE._replace(
        window=min(_WIDEST, _NO_QUEUE.window + int(_WIDENING * queue)),
        hot=min(_HOTTEST, _NO_QUEUE.hot + _HEATING * queue * price),
    )


class _TugWorker:
    """One thread's annealing."""

    def __init__(self, task: TugTask, thread: int, first: PartialPlan) -> None:
        day = task.day
        n = len(day.ship)
        mean_trip = max(1.0, float(day.sailing.mean()))
        tuning = _tuning(task, first, mean_trip)
        settings = Settings(
            enough=task.run.enough(task.bound),
            mean_trip=mean_trip,
            missing_price=_MISSING_TUG_TIME * day.rules.rate + _MISSING_DELAY * day.weight.max(),
            ruin_period=tuning.ruin_period,
            window=tuning.window,
            local_ruins=task.beyond_paper,
            prefers_related=n > _LARGE and not task.beyond_paper,
        )
        self.annealer = new_annealer(day, first, settings)
        self.best = self.annealer.best  # which the kernel overwrites in place
        self._day = day
        self._rng = stream(task.run.seed, thread)
        self._links = new_links(day)  # work arrays of the timing,
        self._offers = new_offers(day)  # of the insertion,
        self._network = new_network(day)  # and of the retiming
        self._phases = Phases(self._plateaus(task.run, tuning, mean_trip))

    @property
    def cost(self) -> float:
        cost = self.annealer.progress.best_cost
        return np.inf if cost == NEVER else int(cost)

    def advance(self, iterations: int) -> int:
        return self._phases.advance(iterations, lambda: self.cost <= self.annealer.settings.enough)

    def _plateaus(self, run: Run, tuning: _Tuning, mean_trip: float) -> Iterator[Phase]:
        n = len(self._day.ship)
        scale = mean_trip * math.sqrt(_USUAL_SIZE / n) * self._day.rules.rate
        cooling = Cooling(run, _FIRST_CYCLE * n)
        while True:
            heat = cooling.next(_PLATEAU, tuning.hot, tuning.cold)
            self.annealer.progress.temperature = scale * heat
            yield Phase(self._iterate, _PLATEAU)

    def _iterate(self, count: int) -> int:
        return anneal(
            self._day, self._links, self._offers, self._network, self.annealer, self._rng, count
        )


def polish(day: Day, plan: Plan, seconds: float = math.inf) -> int:
    """Retime a valid plan in place, as far as the time allows, and return its cost."""
    n = len(day.ship)
    links = new_links(day)
    network = new_network(day)
    network.counts.allowed = allowance(seconds)
    link_plan(day, plan, links, n)
    return retime(day, plan, links, network, AS_THEY_ARE)


def finds_a_plan(day: Day) -> bool:
    """Whether a short search finds any plan for a dispatcher's day."""
    if (day.eligible.sum(axis=1) < day.need).any():
        return False
    with Run("auto", None, _SHORT_SEARCH, None, seed=0, threads=1, progress=False) as run:
        run.goal = NEVER - 1
        task = TugTask(day, run, warm_start=None, beyond_paper=True, rounded=False)
        worker = _TugWorker(task, 0, first_plan(task))
        worker.advance(_SHORT_SEARCH)
    return worker.cost < np.inf


def _keeps_starts(day: Day, plan: Plan) -> bool:
    """Whether a plan's own starts keep every rule."""
    start = plan.start[: len(day.ship)].copy()
    return link_plan(day._replace(release=start, deadline=start), plan, new_links(day), len(start))


class Auto(Search):
    """Each thread anneals on its own. On a dispatcher's day, an integer program helps them."""

    first_round = _PLATEAU

    def __init__(self, task: TugTask) -> None:
        day = task.day
        first = first_plan(task)
        super().__init__([_TugWorker(task, k, first) for k in range(task.run.threads)], task.bound)
        fixed_starts = np.array_equal(day.release, day.deadline) and not task.rounded
        self._task = task
        # Whether the best crews for the best plan's starts are still to be chosen, near the end.
        self._descent_due = (
            task.beyond_paper and not fixed_starts and len(day.ship) <= _MOST_FOR_CREWS
        )
        if self.leader.cost <= task.run.enough(task.bound):
            return
        if self._descent_due or (day.rules.berth_order and not fixed_starts):
            self._try_starts(day.release, _FIRST_SHARE)
        elif task.beyond_paper and fixed_starts:  # then a bound for these starts is one for the day
            bound = self._try_starts(day.release, _FIXED_SHARE)
            if bound == np.inf:
                self.stop_reason = "infeasible"
            else:
                self.lower_bound = max(task.bound, int(bound))

    @property
    def fewest_missing(self) -> int:
        """How many operations found no room in the best attempt."""
        return min(int(worker.annealer.progress.fewest_missing) for worker in self.workers)

    @property
    def missing(self) -> np.ndarray:
        """The operations that have no room in the best attempt that a thread still holds."""
        annealers = [worker.annealer for worker in self.workers]
        return min((a.accepted.order[a.progress.accepted_planned :] for a in annealers), key=len)

    def exchange(self) -> None:
        """Towards the end, choose the best crews and the best starts in turn, while that gains."""
        run = self._task.run
        done = run.iterations / run.budget if run.budget else run.clock() / run.time_limit
        if not self._descent_due or done <= 1 - _LAST_SHARE:
            return
        self._descent_due = False
        cost = np.inf
        while self.lower_bound < self.leader.cost < cost:
            cost = self.leader.cost
            self._try_starts(self.leader.best.start, _LAST_SHARE)

    def _try_starts(self, start: np.ndarray, share: float) -> float:
        """Choose the best crews for these starts. Returns a bound on the plans that have them."""
        day = self._task.day
        run = self._task.run
        left = run.time_limit - run.clock()
        seconds = min(run.seconds_for_scipy(share), _MOST_OF_THE_REST * left)
        plan, bound = best_crews(day, start, 0 if run.cut_short() else seconds, run.cut_short)
        if plan is not None and _keeps_starts(day, plan):
            cost = polish(day, plan, run.seconds_left())
            for worker in self.workers:
                if cost < worker.cost:
                    restart(worker.annealer, plan, cost)
        return bound
