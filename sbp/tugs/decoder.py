"""`dispatch`, the building block for a user's own method: from an order to a schedule."""

from collections.abc import Sequence, Sized

import numpy as np

from sbp.core import result
from sbp.core.errors import InputError, listing
from sbp.core.own import Indices, as_indices, as_order, per_problem
from sbp.core.result import require_problem
from sbp.core.units import frozen
from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import OFF_DUTY, Day, Plan, build_day
from sbp.tugs.model.deadlock import SafeSequence
from sbp.tugs.model.dispatcher import FIRST_THERE, GIVEN, CrewChoice, Dispatcher
from sbp.tugs.model.timing import cost_of_plan, link_berths, new_links
from sbp.tugs.problem import Problem, Schedule


@per_problem
def _day(problem: Problem) -> Day:
    require_problem(problem, Problem)
    day = build_day(problem)
    short = np.flatnonzero(day.eligible.sum(axis=1) < day.need)
    if len(short):
        raise InputError(f"The port has too few tugs for {problem.data.label(short[0])}.")
    return day


def _take_crews(problem: Problem, day: Day, crews: Sequence[Indices], plan: Plan) -> None:
    if not isinstance(crews, Sized) or len(crews) != len(day.ship):
        raise InputError(f"crews must list the tugs of each of the {len(day.ship)} operations.")
    for o, need in enumerate(day.need.tolist()):
        crew = as_indices("A crew", crews[o]).tolist()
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
    operation o; by default, they are the first that can be there. With exclusive berths or a berth
    plan, an operation whose berth is taken goes as soon after its place in the order as that is free.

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
    order = as_order(order, n, "operations")
    dispatcher = Dispatcher(day)
    plan = dispatcher.plan
    plan.order[np.argsort(day.ship[order], kind="stable")] = np.arange(n)
    if crews is not None:
        _take_crews(problem, day, crews, plan)
    if day.rules.exclusive_berths and not _wait_for_berths(day, plan):
        return result.Plan(problem, None, np.inf, "The ships block each other's berths.")
    if day.rules.berth_order:
        _keep_berth_order(day, plan)
    dispatcher.serve_all(CrewChoice(FIRST_THERE if crews is None else GIVEN))
    return _appraised(problem, day, plan)


def _wait_for_berths(day: Day, plan: Plan) -> bool:
    """Put off the moves whose berths are taken. False if the ships block each other."""
    return link_berths(day, plan, new_links(day), len(day.ship)) or _put_off(day, plan)


def _keep_berth_order(day: Day, plan: Plan) -> None:
    """Put off the moves in that stand before a move out from their stretch."""
    rank = np.argsort(plan.order)
    if ((day.leaders != NONE) & (rank[day.leaders] > rank[:, None])).any():
        _put_off(day, plan)


def _put_off(day: Day, plan: Plan) -> bool:
    """Reorder the operations as little as lets each go. False if at some point none can."""
    sequence = SafeSequence(day)
    rank = np.argsort(plan.order)
    for position in range(len(rank)):
        if (o := sequence.take(rank)) is None:
            return False
        plan.order[position] = o
    return True


def _appraised(problem: Problem, day: Day, plan: Plan) -> result.Plan:
    """A plan in the user's units, with its cost or the limit that it passes."""
    data = problem.data
    minutes = data.scale.user
    start = plan.start[: len(day.ship)]
    off_duty = plan.order[start[plan.order] >= OFF_DUTY]
    if len(off_duty):
        fault = f"The tugs have no shift left for {data.label(off_duty[0])}."
        return result.Plan(problem, None, np.inf, fault)
    tugs = tuple(tuple(sorted(c[:k])) for c, k in zip(plan.crew.tolist(), day.need, strict=True))
    schedule = Schedule(frozen(minutes(start), None), tugs)
    cost = data.cost_scale.user(cost_of_plan(day, plan) + data.lost_in_rounding(start))
    late = np.where(data.operations.counted, start - day.deadline, 0).clip(0)
    if not late.any():
        return result.Plan(problem, schedule, cost)
    details = {"overrunning_cost": cost, "overrun": minutes(late.sum())}
    ship = problem.ships[day.ship[late.argmax()]]
    fault = f"Ship {ship} ends {minutes(late.max())} minutes too late."
    return result.Plan(problem, schedule, np.inf, fault, details)
