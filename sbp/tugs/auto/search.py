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
from sbp.tugs.auto.insertion import new_offers
from sbp.tugs.auto.repair import THOROUGH, Repair, anneal
from sbp.tugs.auto.retime import new_network, retime
from sbp.tugs.decoder import Dispatcher, cost_of_plan, is_late
from sbp.tugs.model import Day, Plan, Task
from sbp.tugs.paper.rules import apply_rule
from sbp.tugs.timing import find_room, new_links

_HOT, _COLD = 0.5, 0.12  # in mean trips, for a day of 60 operations; larger ones run cooler
_TURN = 500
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
    state, rows = Dispatcher(day), np.column_stack([day.source, day.need, day.eligible])
    _, sample, kind = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    source, last, every = day.source[sample], day.need[sample] - 1, np.arange(len(sample))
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


def _first_plan(task: Task) -> tuple[Plan, int]:
    """A plan to begin with, and how many of its operations, in order, are on time."""
    day, n = task.day, len(task.day.ship)
    if task.start is not None:
        return task.start, task.known
    plans = [apply_rule(day, "fat")]
    for weights in _WEIGHTS:
        # On a large day the first try may be the only plan, so it may take all the time.
        stop = task.run.impatient if len(plans) > 1 else task.run.cut_short
        if (plan := _keep_tugs_busy(day, *weights, stop)) is not None:
            plans.append(plan)
        if plan is None or not is_late(day, plan).any():
            break
    plan = min(plans, key=lambda plan: (is_late(day, plan).sum(), cost_of_plan(day, plan)))
    late = is_late(day, plan)[plan.order]
    plan.order[:] = plan.order[np.argsort(late, kind="stable")]
    return plan, n - int(late.sum())


class _Worker:
    def __init__(self, task: Task, thread: int, first: Plan, count: int) -> None:
        day, n = task.day, len(task.day.ship)
        self.day, self._rng = day, stream(task.run.seed, thread)
        self._tools = new_links(day), new_offers(day), new_network(day)
        unit = max(1.0, float(day.sailing.mean()))
        state = registers(
            best=cost_of_plan(day, first) if count == n else NEVER, cost=np.inf,
            enough=task.run.enough(task.bound), temperature=0.0, unit=unit, credit=0,
            count=count, planned=0, wanted=n, fewest_missing=n,
        )  # fmt: skip
        self._tools[1].state.caution, self._tools[1].state.noise = 0.5, 0.01
        self.repair = Repair(
            _copy(first), _copy(first), _copy(first), ints(n), ints(n), ints(n), ints(2, 2), state
        )
        self._cooling, self._left = Cooling(task.run, first_cycle=2000 * n), 0
        self.best, self._heat = self.repair.best, unit * math.sqrt(60 / n)

    @property
    def cost(self) -> float:
        return np.inf if self.repair.state.best == NEVER else int(self.repair.state.best)

    def advance(self, iterations: int) -> int:
        state = self.repair.state
        if not self._left:
            self._left, state.temperature = (
                _TURN,
                self._heat * self._cooling.next(_TURN, _HOT, _COLD),
            )
        done = anneal(self.day, *self._tools, self.repair, self._rng, min(iterations, self._left))
        self._left -= done
        return done


def polish(day: Day, plan: Plan) -> int:
    """Retime a valid plan in place, and return its cost."""
    links, n = new_links(day), len(day.ship)
    find_room(day, plan, links, n)
    return retime(day, plan, links, new_network(day), n <= THOROUGH, 0)


class Auto(Search):
    """Each thread anneals on its own."""

    first_round = 500

    def __init__(self, task: Task) -> None:
        first = _first_plan(task)
        super().__init__([_Worker(task, k, *first) for k in range(task.run.threads)], task.bound)

    @property
    def fewest_missing(self) -> int:
        """How many operations found no room in the best attempt."""
        return min(int(worker.repair.state.fewest_missing) for worker in self.workers)
