"""The default solver: annealed ruin and recreate on each thread, with optimal retiming."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.cooling import Cooling
from sbp.core.jit import ints, registers
from sbp.core.rng import stream
from sbp.core.run import Search
from sbp.core.steps import NEVER
from sbp.tugs.auto.crews import best_crews
from sbp.tugs.auto.insertion import new_offers
from sbp.tugs.auto.repair import THOROUGH, Repair, anneal
from sbp.tugs.auto.retime import allowance, new_network, retime
from sbp.tugs.decoder import Dispatcher, begin, cost_of_plan, is_late, serve
from sbp.tugs.model import OFF_DUTY, Day, Plan, Task, copy_plan, new_plan
from sbp.tugs.paper.rules import apply_rule
from sbp.tugs.timing import find_room, new_links
from sbp.tugs.turns import Turns

_HOT, _COLD = 0.5, 0.12  # in mean trips, for a day of 60 operations; larger ones run cooler
_TURN = 500
_LONGEST_RETIMING = 0.25  # seconds within a search, which Ctrl-C has to wait for
_LARGE = 120  # operations, beyond which a run is too short for blind changes alone
_HASTES = (1, 4, 1000)  # what a minute of delay counts in a first plan, besides its price
_RECREWED = 250  # operations, up to which a day with slack gets the integer program
_LAST_CALL = 0.85  # the share of a run after which the best plan's crews are chosen exactly
_WEIGHTS = [(0.3, 0.02), (0.3, 0.05), (1, 0.05), (2, 0.05), (0.3, 0), (0.2, 1)]  # thrift, urgency


def _copy(plan: Plan) -> Plan:
    return Plan._make(array.copy() for array in plan)


def _keep_tugs_busy(
    day: Day, thrift: float, urgency: float, hurry: Callable[[], Any]
) -> Plan | None:
    """Always start whatever can start soonest. None if `hurry` says to give up.

    Empty sailing, and taking a tug that more ships could use, count as a later start by `thrift`.
    A distant deadline does so by `urgency`.
    """
    state = Dispatcher(day)
    rows = np.column_stack([day.source, day.need, day.eligible])
    _, sample, kind = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    source = day.source[sample]
    last = day.need[sample] - 1
    every = np.arange(len(sample))
    uses = np.where(day.eligible[sample], day.eligible.mean(axis=0), np.inf)
    surplus = 4 * day.sailing.mean() * (uses - uses.min(axis=1, keepdims=True))
    pressure = urgency * (day.deadline - day.deadline.min()).clip(
        max=int(day.ready.max()) + int(day.duration.sum())
    )
    for count in range(len(day.ship)):
        if count % 64 == 63 and hurry():
            return None
        arrival = state.arrival[:, source].T
        waste = thrift * (day.sailing[state.place][:, source].T + surplus)
        crews = np.argsort(arrival + waste, axis=1, kind="stable")
        slowest = crews[every, last]
        score = np.maximum(state.ready, arrival[every, slowest][kind]) + waste[every, slowest][kind]
        o = int((score + pressure).argmin())
        ranks = np.maximum(arrival[kind[o]], state.ready[o]) + waste[kind[o]]
        state.assign(o, np.argsort(ranks, kind="stable")[: day.need[o]])
    return state.plan


def _first_come(day: Day, haste: float) -> Plan:
    """Always serve the operation that is ready first, of those whose berth is free."""
    plan = new_plan(day)
    links = begin(day)
    turns = Turns(day)
    n = len(day.ship)
    uses = day.eligible.mean(axis=0)
    surplus = day.sailing.mean() * (uses - uses.min())
    ready = day.release.copy()
    plan.start[:n] = OFF_DUTY
    vacated = day.berth[:, 1] >= 0
    for position in range(n):
        key = np.maximum(ready, vacated * links.vacated[day.berth[:, 1]])
        if (o := turns.take(key)) is None:
            plan.order[position:] = np.setdiff1d(np.arange(n), plan.order[:position])
            break
        plan.order[position] = o
        serve(day, plan, links, position, position + 1, haste + day.worry[o] / day.need[o], surplus)
        if o + 1 < n and day.ship[o + 1] == day.ship[o]:
            ready[o + 1] = max(ready[o + 1], plan.start[o] + day.ready[o + 1] - day.ready[o])
    return plan


def _first_plan(task: Task) -> tuple[Plan, int]:
    """A plan to begin with, and how many of its operations, in order, are on time."""
    day = task.day
    n = len(task.day.ship)
    if task.start is not None:
        return task.start, task.known
    plans = [_first_come(day, _HASTES[-1]) if task.dispatcher else apply_rule(day, "fat")]
    for haste in _HASTES[:-1] * task.dispatcher:
        plans += [] if task.run.impatient() else [_first_come(day, haste)]
    for weights in _WEIGHTS * (not day.rules.berths and not day.rules.shifts):
        if task.dispatcher and not all(is_late(day, plan).any() for plan in plans):
            break
        # On a large day the first try may be the only plan, so it may take all the time.
        stop = task.run.impatient if len(plans) > 1 else task.run.cut_short
        if (plan := _keep_tugs_busy(day, *weights, stop)) is not None:
            plans.append(plan)
        if plan is None or not is_late(day, plan).any():
            break
    # Only late plans can have operations with no crew, or starts that are too large to be priced.
    priced = [not (task.dispatcher and is_late(day, plan).any()) for plan in plans]
    plan = min(
        zip(plans, priced, strict=True),
        key=lambda pair: (is_late(day, pair[0]).sum(), pair[1] and cost_of_plan(day, pair[0])),
    )[0]
    late = is_late(day, plan)[plan.order]
    plan.order[:] = plan.order[np.argsort(late, kind="stable")]
    return plan, n - int(late.sum())


def _settings(task: Task, first: Plan, count: int, unit: float) -> tuple[Any, ...]:
    """One in how many changes is a ruin, how many places it reaches, and the two temperatures.

    Moves that keep close to their times want small changes. Where ships queue, a change of turns
    is dear, and needs more heat.
    """
    if not task.dispatcher:
        return 12, 60, _HOT, _COLD
    day = task.day
    planned = first.order[:count]
    delay = (first.start[planned] - day.release[planned]).tolist()
    queue = sum(delay) / max(1, count) / unit  # the mean delay, in mean trips
    price = float(day.worry.max())
    return 4, 8 + min(12, int(4 * queue)), min(8, _HOT + queue * min(1, price) / 2), _COLD / 2


class _Worker:
    def __init__(self, task: Task, thread: int, first: Plan, count: int) -> None:
        day = task.day
        n = len(task.day.ship)
        self.day = day
        self._rng = stream(task.run.seed, thread)
        self._run = task.run
        self._tools = new_links(day), new_offers(day), new_network(day)
        unit = max(1.0, float(day.sailing.mean()))
        odds, nearby, *self._range = _settings(task, first, count, unit)
        state = registers(
            best=cost_of_plan(day, first) if count == n else NEVER, cost=np.inf,
            enough=task.run.enough(task.bound), temperature=0.0, unit=unit, credit=0,
            count=count, planned=0, wanted=n, fewest_missing=n,
            fine=10.0 * day.rules.rate + 1000.0 * day.weight.max(), local=int(task.dispatcher),
            odds=odds, nearby=nearby, choosy=int(n > _LARGE and not task.dispatcher),
        )  # fmt: skip
        self._tools[1].state.caution = 0.5
        self._tools[1].state.noise = 0.01
        self.repair = Repair(
            _copy(first), _copy(first), _copy(first), ints(n), ints(n), ints(n), ints(2, 2), state
        )
        self._cooling = Cooling(task.run, first_cycle=2000 * n)
        self._left = 0
        self.best = self.repair.best
        self._heat = unit * math.sqrt(60 / n) * day.rules.rate

    @property
    def cost(self) -> float:
        return np.inf if self.repair.state.best == NEVER else int(self.repair.state.best)

    def advance(self, iterations: int) -> int:
        state = self.repair.state
        if not self._left:
            self._left, state.temperature = (
                _TURN,
                self._heat * self._cooling.next(_TURN, *self._range),
            )
        if self._run.budget is None:  # or else the clock would decide the result
            seconds = min(_LONGEST_RETIMING, self._run.seconds_left())
            self._tools[2].state.allowed = allowance(seconds)
        done = anneal(self.day, *self._tools, self.repair, self._rng, min(iterations, self._left))
        self._left -= done
        return done


def polish(day: Day, plan: Plan, seconds: float = math.inf) -> int:
    """Retime a valid plan in place, as far as the time allows, and return its cost."""
    links = new_links(day)
    net = new_network(day)
    n = len(day.ship)
    net.state.allowed = allowance(seconds)
    find_room(day, plan, links, n)
    return retime(day, plan, links, net, n <= THOROUGH, 0)


def _keeps_starts(day: Day, plan: Plan) -> bool:
    """Whether a plan's own starts keep every rule."""
    start = plan.start[: len(day.ship)].copy()
    return find_room(day._replace(release=start, deadline=start), plan, new_links(day), len(start))


class Auto(Search):
    """Each thread anneals on its own. On a dispatcher's day, an integer program helps them."""

    first_round = 500

    def __init__(self, task: Task) -> None:
        day = task.day
        run = task.run
        first = _first_plan(task)
        super().__init__([_Worker(task, k, *first) for k in range(run.threads)], task.bound)
        self._task = task
        self._fixed = np.array_equal(day.release, day.deadline) and not task.rounded
        self._recrew = task.dispatcher and not self._fixed and len(day.ship) <= _RECREWED
        if (self._recrew or (task.dispatcher and self._fixed)) and self.leader.cost > run.enough(
            task.bound
        ):
            bound = self._try_starts(day.release, 0.7 if self._fixed else 0.15)
            if self._fixed and bound == np.inf:
                self.stop_reason = "infeasible"
            elif self._fixed:
                self.lower_bound = max(task.bound, int(bound))

    def _try_starts(self, start: np.ndarray, share: float) -> float:
        """Choose the best crews for these starts. Returns a bound on the plans that have them."""
        day = self._task.day
        run = self._task.run
        n = len(self._task.day.ship)
        seconds = min(run.seconds_for_scipy(share), 0.8 * (run.time_limit - run.clock()))
        plan, bound = best_crews(day, start, 0 if run.cut_short() else seconds, run.cut_short)
        if plan is not None and _keeps_starts(day, plan):
            cost = polish(day, plan, run.seconds_left())
            for worker in (worker for worker in self.workers if cost < worker.cost):
                repair = worker.repair
                state = worker.repair.state
                for own in (repair.plan, repair.accepted, repair.best):
                    copy_plan(plan, own)
                state.best = state.cost = cost
                state.count = state.planned = state.wanted = n
        return bound

    def exchange(self) -> None:
        """Towards the end, take turns at choosing the best crews and the best starts."""
        run = self._task.run
        cost = np.inf
        done = run.iterations / run.budget if run.budget else run.clock() / run.time_limit
        while self._recrew and done > _LAST_CALL and self.lower_bound < self.leader.cost < cost:
            cost = self.leader.cost
            self._try_starts(self.leader.best.start, 1 - _LAST_CALL)
        self._recrew &= done <= _LAST_CALL

    @property
    def fewest_missing(self) -> int:
        """How many operations found no room in the best attempt."""
        return min(int(worker.repair.state.fewest_missing) for worker in self.workers)
