"""Lower bounds on tug time, and proofs that a day cannot be planned."""

import dataclasses
import hashlib
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.jit import kernel
from sbp.core.run import Run
from sbp.tugs.model import Day, build_day, next_on_duty, shortest_trips
from sbp.tugs.problem import Problem
from sbp.tugs.program import Program
from sbp.tugs.rewards import timed_bound

_LARGEST_PROGRAM = 150_000  # variables
_REMEMBERED = 4096
_known: dict[bytes, float] = {}  # the bounds of the last so many days, by a hash of their arrays


def impossibility(problem: Problem, day: Day) -> str | None:
    """A simple reason why no plan exists, if there is one."""
    ops = problem.data.operations
    minutes = problem.data.scale.user
    limits = limits_text(problem)
    for o in np.flatnonzero(day.eligible.sum(axis=1) < day.need)[:1]:
        where = f"base {problem.port.places[ops.area[o]]}" if problem.mode == "rcom" else "the port"
        return (
            f"No tugs can serve {problem.data.label(o)}: it needs {ops.need[o]} of at least "
            f"{ops.horsepower[o]:g} horsepower, and {where} has {day.eligible[o].sum()}."
        )
    # A tug may also come by way of other jobs, which is quicker only if a detour is.
    shortest = day.sailing.copy()
    np.minimum.at(shortest, (ops.source, ops.target), ops.duration)
    shortest = shortest_trips(shortest)
    arrivals = np.sort(np.where(day.eligible, shortest[day.base][:, day.source].T, 2**60))
    soonest = np.maximum(day.release, arrivals[np.arange(len(day.ship)), day.need - 1])
    for o in np.flatnonzero(soonest > day.deadline)[:1]:
        last = np.flatnonzero(ops.ship == ops.ship[o])[-1]
        leaves = soonest[o] + ops.pace[last] + ops.duration[last] - ops.pace[o]
        cause = (
            "its tugs" if soonest[o] > day.release[o] or o == 0 else f"its {problem.data.stages[o]}"
        )
        return (
            f"Ship {problem.ships[ops.ship[o]]} cannot keep {limits}: at best it waits "
            f"{minutes(soonest[o] - ops.ready[o])} minutes for {cause}, and is done at minute "
            f"{minutes(max(leaves, day.release[last] + ops.duration[last]))} or later."
        )
    if reason := _no_shift(problem, day, soonest) or _no_berth(problem, day, soonest):
        return reason
    ends = int((day.deadline + ops.duration).max())
    for able in np.unique(day.eligible, axis=0):
        bound_to = ~(day.eligible & ~able).any(axis=1)
        work = int(day.need[bound_to] @ ops.duration[bound_to])
        count = int(able.sum())
        if work > count * ends:
            names = ", ".join(
                tug.name for tug, ok in zip(problem.port.tugs, able, strict=True) if ok
            )
            return (
                f"The day cannot keep {limits}: {minutes(work)} minutes of towing can only be done "
                f"by {count} tugs ({names}), which have {minutes(count * ends)}."
            )
    return None


@kernel
def _short_of_tugs(day: Day, soonest: np.ndarray) -> tuple[int, int]:
    """The first operation for which too few tugs have a shift, and how many have; or -1."""
    for o in range(len(day.ship)):
        count = 0
        for tug in range(len(day.base)):
            if count < day.need[o] and day.eligible[o, tug]:
                count += next_on_duty(day, o, tug, soonest[o]) <= day.deadline[o]
        if count < day.need[o]:
            return o, count
    return -1, 0


def _no_shift(problem: Problem, day: Day, soonest: np.ndarray) -> str | None:
    o, count = _short_of_tugs(day, soonest) if day.rules.shifts else (-1, 0)
    if o < 0:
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
    begins = np.where(first < 0, -np.inf, day.deadline[first])
    ends = np.where(last < 0, np.inf, soonest[last] + day.duration[last])
    meet = (place[:, None] == place) & (ship[:, None] < ship) & (begins[:, None] < ends)
    for a, b in np.argwhere(meet & (ends[:, None] > begins))[:1]:
        why = (
            "neither has a move in, so both are there from the start"
            if max(first[a], first[b]) < 0
            else "neither has a move out, so both stay"
            if max(last[a], last[b]) < 0
            else f"neither can be gone before the other must come, to keep {limits_text(problem)}"
        )
        return (
            f"Ships {problem.ships[ship[a]]} and {problem.ships[ship[b]]} cannot both have berth "
            f"{problem.port.places[place[a]]} to themselves: {why}."
        )
    return None


def limits_text(problem: Problem) -> str:
    """The limits on a plan, in words."""
    data = problem.data
    limits = {"the horizon": problem.horizon, "the max_wait": problem.max_wait}
    words = [f"{name} of {value} minutes" for name, value in limits.items() if value is not None]
    words += ["the max_wait column"] * any(tow.max_wait is not None for tow in data.tows)
    words += ["the tugs' shifts"] * any(shifts is not None for shifts in data.shifts)
    return " and ".join(words + ["one ship to a berth"] * data.exclusive)


def _remembered(
    arrays: list[Any], find: Callable[[], float], in_full: Callable[[float], bool]
) -> float:
    """A bound that rests on these arrays alone. One that was cut short is not kept."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(f"{array.shape}".encode() + array.tobytes())
    if (known := _known.get(key := digest.digest())) is not None:
        return known
    if in_full(bound := find()):
        if len(_known) >= _REMEMBERED:
            _known.clear()
        _known[key] = bound
    return bound


def lower_bound(problem: Problem, run: Run) -> float:
    """The least that a plan can cost, as far as is known. Infinite if there is no plan."""
    coarse = dataclasses.replace(problem, data=problem.data.coarsened())
    bound = _bound_in_steps(coarse, build_day(coarse, math.ceil), run)
    parts = coarse.data.scale.step / problem.data.scale.step
    return bound if math.isinf(bound) else math.floor(int(bound) * parts)


def _bound_in_steps(problem: Problem, day: Day, run: Run) -> float:
    def hurry() -> bool:
        return bool(run.cut_short()) or (run.budget is None and run.clock() > 0.3 * run.time_limit)

    timed = 0.0
    empty = 0.0
    kind = problem.data.kind
    if problem.data.additions():
        timed = _remembered(list(day), lambda: timed_bound(day, hurry), lambda _: not hurry())
    # On a list of moves the flow adds nothing to a bound that knows the time, unless that failed.
    weak = kind == "visits" or timed < 1.1 * day.rules.rate * day.rules.constant
    if weak and (seconds := run.seconds_for_scipy(1 / 4)) > 0:
        arrays = [*day, *problem.data.operations, np.array([kind])]
        empty = _remembered(
            arrays, lambda: _empty_sailing(problem, day, seconds, run.cut_short), bool
        )
    if math.isinf(empty):
        return empty
    tug_time = int(day.rules.constant) + math.ceil(empty * (1 - 1e-7) - 1e-6)
    return max(timed, int(day.rules.rate * tug_time + day.weight @ (day.release - day.due)))


def _empty_sailing(problem: Problem, day: Day, seconds: float, stop: Callable[[], Any]) -> float:
    """The least empty sailing, from a flow of each type of tug. Infinite if none exists.

    Time is all but ignored: tugs only have to come to each place as often as they leave it. One
    fact of time does much of the work, though. The first ship to reach a berth finds no other ready
    to leave, so its tugs must wait or sail on; and likewise at a meeting point, whose first ship
    comes before any has left. That holds for visits, and not for a list of moves.
    """
    ops = problem.data.operations
    sailing = day.sailing
    n = len(day.ship)
    types = Counter(
        (int(base), able.tobytes()) for base, able in zip(day.base, day.eligible.T, strict=True)
    )
    places = np.union1d(ops.source, ops.target)
    if len(types) * (n + len(places) ** 2) > _LARGEST_PROGRAM:
        return 0.0
    visits = problem.data.kind == "visits"
    returns = day.rules.returns or day.rules.shifts
    # Operations that differ only in duration share their variables, at the shortest duration.
    traits = np.column_stack([ops.source, ops.target, day.need, ops.area, day.eligible])
    _, sample, group, size = np.unique(
        traits, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    shortest = np.full(len(size), ops.duration.max())
    np.minimum.at(shortest, group, ops.duration)
    stay = np.append(np.diff(ops.ready) - ops.duration[:-1], 0) * (ops.stage < 2) * visits
    shortest_stay = [
        stay[(ops.target == k) & (ops.stage < 2)].min(
            initial=stay.max(initial=0) + 2 * sailing.max()
        )
        for k in places
    ]
    lp = Program()
    jobs = []
    turns = []
    for (base, able), count in types.items():
        through = sailing[places, base][:, None] + sailing[base, places] if returns else np.inf
        trip = np.minimum(sailing[np.ix_(places, places)], through).astype(float)
        np.fill_diagonal(trip, np.minimum(shortest_stay, np.diag(trip * 0 + through)))
        serve = lp.variables(np.zeros(len(size)))
        move = lp.variables(trip)
        turn = lp.variables(np.zeros(len(places)))
        out = lp.variables(sailing[base, places])
        back = lp.variables(sailing[places, base])
        for k, place in enumerate(places):
            lp.require(
                True,
                0,
                (-1, serve[ops.target[sample] == place]),
                (1, move[k]),
                (1, turn[k]),
                (1, back[k]),
            )
            lp.require(
                True,
                0,
                (-1, serve[ops.source[sample] == place]),
                (1, move[:, k]),
                (1, turn[k]),
                (1, out[k]),
            )
        lp.require(False, count, (1, out))
        lp.require(
            False,
            0,
            (shortest, serve),
            (-min(float((day.deadline + ops.duration).max()), float(ops.duration.sum())), out),
        )
        for g, allowed in enumerate(np.frombuffer(able, dtype=bool)[sample]):
            lp.require(False, 0, (1, serve[g]), (-size[g] * allowed, out))
        jobs.append(serve)
        turns.append(turn)
    for g in range(len(size)):
        lp.require(True, size[g] * day.need[sample[g]], (1, np.array(jobs)[:, g]))
    for k, place in enumerate(places if visits else ()):
        arriving = ops.target == place
        leaving = ops.source == place
        a_berth = (ops.stage[arriving] < 2).all() and (ops.stage[leaving] > 0).all()
        a_gate = (ops.stage[arriving] == 2).all() and (ops.stage[leaving] == 0).all()
        if a_berth or (a_gate and np.array_equal(ops.ship[arriving], ops.ship[leaving])):
            lp.require(
                False,
                day.need[arriving].sum() - day.need[arriving].min(),
                (1, np.array(turns)[:, k]),
            )
    return lp.minimum(seconds, stop)
