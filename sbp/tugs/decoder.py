"""Building a plan in order of time, one operation after another."""

from collections.abc import Sized
from typing import Any

import numpy as np

from sbp.core import result
from sbp.core.errors import InputError, listing
from sbp.core.jit import ints, kernel
from sbp.core.own import as_indices, as_order, per_problem
from sbp.core.result import require_problem
from sbp.core.units import frozen
from sbp.tugs.model import Day, Plan, build_day, new_plan, reachable
from sbp.tugs.problem import Problem, Schedule
from sbp.tugs.timing import find_room, new_links, price

_NOT_YET = 2**55


class Dispatcher:
    """Where each tug is, and when each ship's next operation could start."""

    def __init__(self, day: Day) -> None:
        n = len(day.ship)
        self.day, self.plan, self._count = day, new_plan(day), 0
        self.place, self.free, self.work = (
            day.target[n:].copy(),
            day.since.copy(),
            ints(len(day.base)),
        )
        self.arrival = day.opening.copy()  # [tug, place]
        self.ready = np.where(np.diff(day.ship, prepend=-1) > 0, day.release, _NOT_YET)

    def assign(self, o: int, crew: np.ndarray) -> None:
        """Start an operation as soon as its ship and these tugs are there."""
        day, plan = self.day, self.plan
        start = max(self.ready[o], self.arrival[crew, day.source[o]].max())
        plan.order[self._count], plan.crew[o, : len(crew)], plan.start[o] = o, crew, start
        self.place[crew], self.free[crew] = day.target[o], start + day.duration[o]
        self.arrival[crew] = start + day.duration[o] + day.sailing[day.target[o]]
        self.work[crew] += day.duration[o]
        self.ready[o], self._count = _NOT_YET, self._count + 1
        if o + 1 < len(day.ship) and day.ship[o + 1] == day.ship[o]:
            self.ready[o + 1] = max(day.release[o + 1], start + day.ready[o + 1] - day.ready[o])


def cost_of_plan(day: Day, plan: Plan) -> int:
    """The cost of a whole plan at its own starts."""
    links, n = new_links(day), len(day.ship)
    find_room(day, plan, links, n)
    return price(day, plan, links, n, plan.start)[0]


def is_late(day: Day, plan: Plan) -> np.ndarray:
    """Which operations break the horizon or the longest wait."""
    return plan.start[: len(day.ship)] > day.deadline


class Finished:
    """A worker that holds one plan and has nothing to do. One that overruns has no cost."""

    def __init__(self, day: Day, plan: Plan) -> None:
        self.best, self.cost = plan, np.inf if is_late(day, plan).any() else cost_of_plan(day, plan)

    def advance(self, iterations: int) -> int:
        """Do nothing."""
        return 0


@kernel
def _serve(day: Day, plan: Plan, last: np.ndarray, delay: np.ndarray, choose: bool) -> None:
    """Start each operation in turn as soon as it can; if `choose`, with the tugs first there."""
    for o in plan.order:
        start = max(day.release[o], day.ready[o] + delay[day.ship[o]])
        for k in range(day.need[o]):
            soonest = _NOT_YET
            for tug in range(len(last)):
                if (day.eligible[o, tug] and last[tug] != o) if choose else tug == plan.crew[o, k]:
                    there = reachable(day, plan.start, last[tug], tug, day.source[o])
                    if there < soonest:
                        soonest, plan.crew[o, k] = there, tug
            start, last[plan.crew[o, k]] = max(start, soonest), o
        plan.start[o], delay[day.ship[o]] = start, start - day.ready[o]


@per_problem
def _day(problem: Problem) -> Day:
    require_problem(problem, Problem)
    day = build_day(problem)
    for o in np.flatnonzero(day.eligible.sum(axis=1) < day.need)[:1]:
        raise InputError(f"The port has too few tugs for {problem.coded.label(o)}.")
    return day


def _take_crews(problem: Problem, day: Day, crews: Any, plan: Plan) -> None:
    if not isinstance(crews, Sized) or len(crews) != len(day.ship):
        raise InputError(f"crews must list the tugs of each of the {len(day.ship)} operations.")
    for o, need in enumerate(day.need.tolist()):
        crew = as_indices("A crew", crews[o]).tolist()  # type: ignore[index]
        able = day.eligible[o].nonzero()[0].tolist()
        if not len(crew) == len({*crew} & {*able}) == need:
            raise InputError(
                f"Operation {o}, {problem.coded.label(o)}, needs {need} of the tugs "
                f"{listing(able)}, not {crew}."
            )
        plan.crew[o, :need] = crew


def dispatch(problem: Problem, order: Any, crews: Any = None) -> result.Plan:
    """Serve the operations in this order, each as soon as its ship and its tugs are there.

    Operations are the rows of `problem.operations`. Those of one ship keep their own sequence:
    they fill, in turn, the places that `order` gives to any of them. `crews[o]` lists the tugs of
    operation o; by default, they are the first that can be there.

    A plan that passes the horizon or `max_wait` costs infinity. Its `details` then have its
    `overrunning_cost`, and the `overrun`: the minutes by which ships end late, summed.
    """
    day = _day(problem)
    n, plan, minutes = len(day.ship), new_plan(day), problem.coded.scale.user
    order = as_order(order, n, "operations")
    plan.order[np.argsort(day.ship[order], kind="stable")] = np.arange(n)
    if crews is not None:
        _take_crews(problem, day, crews, plan)
    _serve(day, plan, n + np.arange(len(day.base)), ints(len(problem)), crews is None)
    tugs = tuple(tuple(sorted(c[:k])) for c, k in zip(plan.crew.tolist(), day.need, strict=True))
    schedule = Schedule(frozen(minutes(plan.start[:n]), None), tugs)
    cost = minutes(cost_of_plan(day, plan))
    late = (plan.start[:n] - day.deadline)[problem.coded.operations.stage == 2].clip(0)
    if not late.any():
        return result.Plan(problem, schedule, cost)
    details = {"overrunning_cost": cost, "overrun": minutes(late.sum())}
    fault = f"Ship {problem.ships[late.argmax()]} ends {minutes(late.max())} minutes too late."
    return result.Plan(problem, schedule, np.inf, fault, details)
