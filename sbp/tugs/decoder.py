"""Building a plan in order of time, one operation after another."""

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np

from sbp.core import result
from sbp.core.errors import InputError, listing
from sbp.core.jit import ints, kernel, step
from sbp.core.own import Indices, as_indices, as_order, per_problem
from sbp.core.result import require_problem
from sbp.core.units import frozen
from sbp.tugs.model import (
    OFF_DUTY,
    Day,
    Plan,
    build_day,
    gap_cost,
    new_plan,
    next_on_duty,
    reachable,
)
from sbp.tugs.problem import Problem, Schedule
from sbp.tugs.timing import Links, crew_on_duty, find_room, link_berths, new_links, price
from sbp.tugs.turns import Turns

_NOT_YET = 2**55
_GIVEN, _FIRST_THERE = -1.0, 0.0  # ways to choose a crew; above them, the haste of a thrifty choice
_NO_SURPLUS = np.zeros(0)


class Dispatcher:
    """Where each tug is, and when each ship's next operation could start."""

    def __init__(self, day: Day) -> None:
        n = len(day.ship)
        self.day, self.plan, self._count = day, new_plan(day), 0
        self.place = day.target[n:].copy()
        self.free = day.since.copy()
        self.work = ints(len(day.base))
        self.arrival = day.opening.copy()  # [tug, place]
        self.ready = np.where(np.diff(day.ship, prepend=-1) > 0, day.release, _NOT_YET)

    def assign(self, o: int, crew: np.ndarray) -> None:
        """Start an operation as soon as its ship and these tugs are there."""
        day = self.day
        plan = self.plan
        start = max(self.ready[o], self.arrival[crew, day.source[o]].max())
        plan.order[self._count] = o
        plan.crew[o, : len(crew)] = crew
        plan.start[o] = start
        self.place[crew] = day.target[o]
        self.free[crew] = start + day.duration[o]
        self.arrival[crew] = start + day.duration[o] + day.sailing[day.target[o]]
        self.work[crew] += day.duration[o]
        self.ready[o] = _NOT_YET
        self._count = self._count + 1
        if o + 1 < len(day.ship) and day.ship[o + 1] == day.ship[o]:
            self.ready[o + 1] = max(day.release[o + 1], start + day.ready[o + 1] - day.ready[o])


def cost_of_plan(day: Day, plan: Plan) -> int:
    """The cost of a whole plan at its own starts."""
    links = new_links(day)
    n = len(day.ship)
    find_room(day, plan, links, n)
    return price(day, plan, links, n, plan.start)[0]


def is_late(day: Day, plan: Plan) -> np.ndarray:
    """Which operations break the horizon or the longest wait."""
    return plan.start[: len(day.ship)] > day.deadline


class Finished:
    """A worker that holds one plan and has nothing to do. One that overruns has no cost."""

    def __init__(self, day: Day, plan: Plan) -> None:
        self.best = plan
        self.cost = np.inf if is_late(day, plan).any() else cost_of_plan(day, plan)

    def advance(self, iterations: int) -> int:
        """Do nothing."""
        return 0


def begin(day: Day) -> Links:
    """Work arrays for `serve`, before the first operation."""
    links = new_links(day)
    links.last[:] = len(day.ship) + np.arange(len(day.base))
    return links


@step
def _choose(
    day: Day, plan: Plan, links: Links, o: int, start: int, haste: float, surplus: np.ndarray
) -> None:
    """The tugs that are first there; or with a `haste`, those that cost least, delay included."""
    for k in range(day.need[o]):
        lowest = np.inf
        for tug in range(len(day.base)):
            usable = day.eligible[o, tug]
            for other in plan.crew[o, :k]:
                usable &= other != tug
            if usable:
                there = reachable(day, plan.start, links.last[tug], tug, day.source[o])
                time = max(there, start)
                if day.rules.shifts and next_on_duty(day, o, tug, time) > time:
                    there = time = next_on_duty(day, o, tug, time)
                key = float(there)
                if haste:
                    key = haste * (time - start) + surplus[tug] + 1e12 * (time > day.deadline[o])
                    key += gap_cost(day, plan.start, links.last[tug], tug, o, time)
                if key < lowest:
                    lowest = key
                    plan.crew[o, k] = tug


@kernel
def serve(
    day: Day, plan: Plan, links: Links, low: int, high: int, haste: float, surplus: np.ndarray
) -> None:
    """Start each operation of a stretch of the order as soon as it can.

    With a `haste`, a late operation holds up no tug.
    """
    for o in plan.order[low:high]:
        start = max(day.release[o], day.ready[o] + links.delay[day.ship[o]])
        for place in day.berth[o]:
            start = start if place < 0 else max(start, links.vacated[place])
        while True:
            if haste != _GIVEN:
                _choose(day, plan, links, o, start, haste, surplus)
            crew = plan.crew[o, : day.need[o]]
            agreed = start
            for tug in crew:
                there = max(agreed, reachable(day, plan.start, links.last[tug], tug, day.source[o]))
                start = max(start, next_on_duty(day, o, tug, there) if day.rules.shifts else there)
            if not day.rules.shifts or crew_on_duty(day, plan, o, start, True) == start:
                break  # otherwise one's shift is over before another has come: choose again
        plan.start[o] = start
        if haste <= 0 or start <= day.deadline[o]:
            links.delay[day.ship[o]] = start - day.ready[o]
            for tug in crew:
                links.last[tug] = o
            for place in day.berth[o]:
                if place >= 0:
                    links.vacated[place] = start + day.duration[o]


@per_problem
def _day(problem: Problem) -> Day:
    require_problem(problem, Problem)
    day = build_day(problem)
    for o in np.flatnonzero(day.eligible.sum(axis=1) < day.need)[:1]:
        raise InputError(f"The port has too few tugs for {problem.data.label(o)}.")
    return day


def _take_crews(problem: Problem, day: Day, crews: Any, plan: Plan) -> None:
    if not isinstance(crews, Sized) or len(crews) != len(day.ship):
        raise InputError(f"crews must list the tugs of each of the {len(day.ship)} operations.")
    for o, need in enumerate(day.need.tolist()):
        crew = as_indices("A crew", crews[o]).tolist()  # type: ignore[index]
        able = day.eligible[o].nonzero()[0].tolist()
        if not len(crew) == len({*crew} & {*able}) == need:
            raise InputError(
                f"Operation {o}, {problem.data.label(o)}, needs {need} of the tugs "
                f"{listing(able)}, not {crew}."
            )
        plan.crew[o, :need] = crew


def dispatch(
    problem: Problem, order: Indices, crews: Sequence[Indices] | None = None
) -> result.Plan:
    """Serve the operations in this order, each as soon as its ship and its tugs are there.

    Operations are the rows of `problem.operations`. Those of one ship keep their own sequence:
    they fill, in turn, the places that `order` gives to any of them. `crews[o]` lists the tugs of
    operation o; by default, they are the first that can be there. With exclusive berths, an
    operation whose berth is taken goes as soon after its place in the order as that is free.

    A plan that passes the horizon or `max_wait` costs infinity. Its `details` then have its
    `overrunning_cost`, and the `overrun`: the minutes by which ships end late, summed. So does
    one that outlasts its tugs' shifts, which has no solution.

    >>> from sbp import tugs
    >>> day = tugs.generate(2)
    >>> tugs.check(day, tugs.dispatch(day, [0, 2, 1, 3]))
    []
    """
    day = _day(problem)
    n = len(day.ship)
    plan = new_plan(day)
    minutes = problem.data.scale.user
    order = as_order(order, n, "operations")
    plan.order[np.argsort(day.ship[order], kind="stable")] = np.arange(n)
    if crews is not None:
        _take_crews(problem, day, crews, plan)
    links = begin(day)
    if day.rules.berths and not link_berths(day, plan, links, n):
        turns = Turns(day)
        rank = np.argsort(plan.order)
        for position in range(n):
            if (o := turns.take(rank)) is None:
                return result.Plan(problem, None, np.inf, "The ships block each other's berths.")
            plan.order[position] = o
    serve(day, plan, links, 0, n, _FIRST_THERE if crews is None else _GIVEN, _NO_SURPLUS)
    for o in plan.order[plan.start[plan.order] >= OFF_DUTY][:1]:
        fault = f"The tugs have no shift left for {problem.data.label(o)}."
        return result.Plan(problem, None, np.inf, fault)
    tugs = tuple(tuple(sorted(c[:k])) for c, k in zip(plan.crew.tolist(), day.need, strict=True))
    schedule = Schedule(frozen(minutes(plan.start[:n]), None), tugs)
    cost = problem.data.money.user(
        cost_of_plan(day, plan) + problem.data.lost_in_rounding(plan.start[:n])
    )
    late = (plan.start[:n] - day.deadline).clip(0) * problem.data.operations.counted
    if not late.any():
        return result.Plan(problem, schedule, cost)
    details = {"overrunning_cost": cost, "overrun": minutes(late.sum())}
    fault = f"Ship {problem.ships[day.ship[late.argmax()]]} ends {minutes(late.max())} minutes too late."
    return result.Plan(problem, schedule, np.inf, fault, details)
