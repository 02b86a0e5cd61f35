"""Simple proofs that a day has no plan, each with its reason in words."""

import numpy as np

from sbp.core.jit import kernel
from sbp.core.steps import NEVER
from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import ENTERS, Day, next_on_duty, passed_on, shortest_trips
from sbp.tugs.model.rest_of_day import RestOfDay
from sbp.tugs.problem import Problem


def impossibility(problem: Problem, day: Day) -> str | None:
    """A reason why the whole day has no plan, if there is a simple one."""
    if reason := _no_crew(problem, day):
        return reason
    # [operation, k]: when the k-th tug can be there, which it may reach by way of other jobs.
    trips = shortest_trips(day)[day.base][:, day.source].T
    arrivals = np.sort(np.where(day.eligible, trips, NEVER))
    soonest = np.maximum(day.release, arrivals[np.arange(len(day.ship)), day.need - 1])
    if day.rules.berth_order:
        soonest = passed_on(day, soonest)
    return (
        _no_time(problem, day, soonest)
        or _no_shift(problem, day, soonest)
        or _no_berth(problem, day, soonest)
        or _too_much_towing(problem, day)
    )


def too_late(problem: Problem, rest: RestOfDay) -> str | None:
    """A reason why what is left of a day has no plan, if there is a simple one."""
    data = problem.data
    late = rest.original[rest.day.release > rest.day.deadline]
    if len(late):
        return f"It is too late for {data.label(late[0])} to keep {limits_text(problem)}."
    if not data.exclusive:
        return None
    for stay in data.stays:
        if stay.last == NONE and stay.first not in rest.original:
            blocked = rest.original[rest.day.berth[:, ENTERS] == stay.place]
            if len(blocked):
                return (
                    f"The berth for {data.label(blocked[0])} is held by "
                    f"{problem.ships[stay.ship]}, which never leaves."
                )
    return None


def limits_text(problem: Problem) -> str:
    """The limits on a plan, in words."""
    data = problem.data
    limits = {"the horizon": problem.horizon, "the max_wait": problem.max_wait}
    words = [f"{name} of {value} minutes" for name, value in limits.items() if value is not None]
    if any(tow.max_wait is not None for tow in data.tows):
        words.append("the max_wait column")
    if any(tow.latest is not None for tow in data.tows):
        words.append("the berth plan's limits")
    if data.has_shifts:
        words.append("the tugs' shifts")
    if data.exclusive:
        words.append("one ship to a berth")
    return " and ".join(words)


def _no_crew(problem: Problem, day: Day) -> str | None:
    """An operation for which too few tugs are eligible."""
    ops = problem.data.operations
    short = day.eligible.sum(axis=1) < day.need
    if not short.any():
        return None
    o = int(short.argmax())
    where = f"base {problem.port.places[ops.area[o]]}" if problem.mode == "rcom" else "the port"
    return (
        f"No tugs can serve {problem.data.label(o)}: it needs {ops.need[o]} of at least "
        f"{ops.horsepower[o]:g} horsepower, and {where} has {day.eligible[o].sum()}."
    )


def _no_time(problem: Problem, day: Day, soonest: np.ndarray) -> str | None:
    """An operation that is late even if it has the whole fleet to itself."""
    ops = problem.data.operations
    minutes = problem.data.scale.user
    late = soonest > day.deadline
    if not late.any():
        return None
    if problem.data.kind == "calls":
        return _late_call(problem, day, soonest)
    o = int(late.argmax())
    last = np.flatnonzero(ops.ship == ops.ship[o])[-1]
    leaves = soonest[o] + ops.offset[last] + ops.duration[last] - ops.offset[o]
    cause = "its tugs" if soonest[o] > day.release[o] or o == 0 else f"its {problem.data.stages[o]}"
    return (
        f"Ship {problem.ships[ops.ship[o]]} cannot keep {limits_text(problem)}: at best it waits "
        f"{minutes(soonest[o] - ops.ready[o])} minutes for {cause}, and is done at minute "
        f"{minutes(max(leaves, day.release[last] + ops.duration[last]))} or later."
    )


def _late_call(problem: Problem, day: Day, soonest: np.ndarray) -> str:
    """The same for a berth plan. The last move in the line is the one whose own limit is passed."""
    data = problem.data
    o = int(np.where(soonest > day.deadline, day.turn, NONE).argmax())
    cause = f"no tug leaves its base before {data.moment(0)}"
    if soonest[o] == day.release[o]:
        cause = "a move in lasts longer than its ship's stay"
    if soonest[o] == data.operations.ready[o]:
        cause = "the berth plan says"
    return (
        f"Even with the whole fleet, {data.label(o)} cannot start before {data.moment(soonest[o])}, "
        f"as {cause}. To keep the limits, it would have to start by {data.moment(day.deadline[o])}."
    )


@kernel
def _short_of_tugs(day: Day, soonest: np.ndarray) -> tuple[int, int]:
    """The first operation for which too few tugs have a shift, or NONE; and how many have."""
    for o in range(len(day.ship)):
        count = 0
        for tug in range(len(day.base)):
            wanted = count < day.need[o] and day.eligible[o, tug]
            if wanted and next_on_duty(day, o, tug, soonest[o]) <= day.deadline[o]:
                count += 1
        if count < day.need[o]:
            return o, count
    return NONE, 0


def _no_shift(problem: Problem, day: Day, soonest: np.ndarray) -> str | None:
    if not day.rules.has_shifts:
        return None
    o, count = _short_of_tugs(day, soonest)
    if o == NONE:
        return None
    return (
        f"Too few tugs are available for {problem.data.label(o)}: it needs {day.need[o]}, "
        f"and {count} can do it in time, from their base and back within a shift."
    )


def _no_berth(problem: Problem, day: Day, soonest: np.ndarray) -> str | None:
    """Two stays at one berth, neither of which can be over before the other must begin."""
    if not (problem.data.exclusive and problem.data.stays):
        return None
    place, ship, first, last = np.array(problem.data.stays).T
    begins = np.where(first == NONE, -np.inf, day.deadline[first])
    ends = np.where(last == NONE, np.inf, soonest[last] + day.duration[last])
    overlap = (begins[:, None] < ends) & (ends[:, None] > begins)
    clashes = np.argwhere((place[:, None] == place) & (ship[:, None] < ship) & overlap)
    if not len(clashes):
        return None
    a, b = clashes[0]
    if first[a] == first[b] == NONE:
        why = "neither has a move in, so both are there from the start"
    elif last[a] == last[b] == NONE:
        why = "neither has a move out, so both stay"
    else:
        why = f"neither can be gone before the other must come, to keep {limits_text(problem)}"
    return (
        f"Ships {problem.ships[ship[a]]} and {problem.ships[ship[b]]} cannot both have berth "
        f"{problem.port.places[place[a]]} to themselves: {why}."
    )


def _too_much_towing(problem: Problem, day: Day) -> str | None:
    """A set of tugs that has less time than the towing that no other tug can do."""
    duration = problem.data.operations.duration
    minutes = problem.data.scale.user
    end = int((day.deadline + duration).max())
    for able in np.unique(day.eligible, axis=0):
        theirs_alone = ~(day.eligible & ~able).any(axis=1)
        work = int(day.need[theirs_alone] @ duration[theirs_alone])
        count = int(able.sum())
        if work > count * end:
            names = ", ".join(problem.port.tugs[tug].name for tug in np.flatnonzero(able))
            return (
                f"The day cannot keep {limits_text(problem)}: {minutes(work)} minutes of towing "
                f"can only be done by {count} tugs ({names}), which have {minutes(count * end)}."
            )
    return None
