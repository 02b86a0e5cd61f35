"""The problem as the kernels see it: the operations that are still to be planned."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import Registers, copy, ints, registers, step
from sbp.core.run import Run
from sbp.tugs.data import UNLIMITED
from sbp.tugs.problem import Problem, eligible_tugs

OFF_DUTY = 2 * UNLIMITED  # the start of an operation for which a tug has no shift left


class Day(NamedTuple):
    """Operation o starts from `release[o]` to `deadline[o]`, and no less delayed than the one
    before it of its ship, where the delay is the start minus `ready`. Each step by which it
    starts after `due` costs `weight`, and each step of a tug's time costs `rules.rate`.

    `target` and `duration` go on with one entry for each tug: what it did last. So the job before
    a tug's first is operation n + tug, which ended at `since[tug]`.
    """

    ship: np.ndarray
    source: np.ndarray
    target: np.ndarray
    duration: np.ndarray
    ready: np.ndarray
    release: np.ndarray
    deadline: np.ndarray
    need: np.ndarray
    eligible: np.ndarray  # [operation, tug]
    sailing: np.ndarray
    base: np.ndarray
    since: np.ndarray
    unused: np.ndarray  # 1 for a tug that has not left its base yet
    opening: np.ndarray  # [tug, place]: when it can be there for its first job
    due: np.ndarray
    weight: np.ndarray
    worry: np.ndarray  # what a step of its delay is likely to cost, in steps of a tug's time
    shifts: np.ndarray  # [tug, k]: from and to, in order; the last ones may be empty
    berth: np.ndarray  # [operation, side]: the exclusive berth that it leaves and enters, or -1
    partner: np.ndarray  # the operation at the other end of that stay, or -1
    rules: Registers  # the features in use; the tug time and the waiting that no choice changes


class Plan(NamedTuple):
    """Operations in an order that agrees with each ship's and each tug's, with tugs and starts."""

    order: np.ndarray
    crew: np.ndarray
    start: np.ndarray


class Task(NamedTuple):
    """What a method is given. `start` may cover only its first `known` operations in order."""

    day: Day
    bound: int
    start: Plan | None
    known: int
    run: Run
    dispatcher: bool = False  # whether the day has anything that the paper's model lacks
    rounded: bool = False  # whether a limit or a replan's `now` fell between two steps


def build_day(problem: Problem, rounding: Callable[[Any], int] = math.floor) -> Day:
    """The whole day, with every tug at its base at minute 0.

    A limit between two steps is rounded down for plans, and must be rounded up for bounds.
    """
    data = problem.data
    fleet = problem.port.tugs
    ops = data.operations
    n = len(data.tows)
    base = np.array([tug.base for tug in fleet])
    idle = ints(len(fleet))
    last = np.searchsorted(ops.ship, ops.ship, "right") - 1
    in_steps: dict[Any, int] = {None: UNLIMITED}
    for limit in data.limits():
        in_steps[limit] = min(UNLIMITED, rounding(limit / data.scale.step))
    release = ops.ready.copy()
    deadline = ops.ready + [in_steps[data.limit(o)] for o in range(n)]
    if data.horizon is not None:
        to_go = (ops.pace + ops.duration)[last] - ops.pace
        deadline = np.minimum(deadline, in_steps[data.horizon] - to_go)
    for o in np.flatnonzero(np.diff(ops.ship) == 0).tolist():
        release[o + 1] = max(release[o + 1], release[o] + ops.pace[o + 1] - ops.pace[o])
    pairs = [((-UNLIMITED, UNLIMITED),) if own is None else own for own in data.shifts]
    shifts = ints(len(fleet), max(1, *map(len, pairs)), 2, fill=-1)
    for tug, own in enumerate(pairs):
        shifts[tug, : len(own)] = np.reshape(own, (-1, 2))
    berth, partner = ints(2, n, 2, fill=-1)
    for stay in data.stays if data.exclusive else ():
        for side, (o, other) in enumerate([(stay.last, stay.first), (stay.first, stay.last)]):
            if o >= 0:
                berth[o, side] = stay.place
                partner[o, side] = other
    rules = registers(
        returns=int(not problem.no_return), shifts=int(any(s is not None for s in data.shifts)),
        berths=int(data.exclusive), priced=int(data.weight.any()), rate=data.rate,
        constant=int(ops.need @ ops.duration), owed=0,
    )  # fmt: skip
    return Day(
        ops.ship.copy(), ops.source.copy(), np.concatenate([ops.target, base]),
        np.concatenate([ops.duration, idle]), ops.pace.copy(), release, deadline, ops.need.copy(),
        eligible_tugs(problem), data.sailing.copy(), base, idle, idle + 1, data.sailing[base],
        ops.ready.copy(), data.weight.copy(),
        np.where(ops.counted, data.weight, data.weight[last]) / data.rate,
        shifts, berth, partner, rules,
    )  # fmt: skip


def kinds_of_tug(day: Day) -> list[list[int]]:
    """The tugs in groups, within which any one can stand in for another."""
    kinds: dict[bytes, list[int]] = {}
    own = day.base, day.since, day.unused, day.target[len(day.ship) :], day.opening, day.eligible.T
    for tug, traits in enumerate(np.column_stack([*own, day.shifts.reshape(len(day.base), -1)])):
        kinds.setdefault(traits.tobytes(), []).append(tug)
    return list(kinds.values())


def shortest_trips(sailing: np.ndarray) -> np.ndarray:
    """The time from each place to each other, if detours may be made."""
    for k in range(len(sailing)):
        sailing = np.minimum(sailing, sailing[:, k, None] + sailing[k])
    return sailing


def new_plan(day: Day) -> Plan:
    """Room for a plan. The starts go on with the tugs' `since`."""
    n = len(day.ship)
    return Plan(
        np.arange(n), ints(n, day.need.max(initial=1)), np.concatenate([ints(n), day.since])
    )


@step
def copy_plan(source: Plan, target: Plan) -> None:
    """Overwrite one plan with another."""
    copy(source.order, target.order)
    copy(source.start, target.start)
    for k in range(source.crew.size):
        target.crew.flat[k] = source.crew.flat[k]


@step
def reachable(day: Day, start: np.ndarray, before: int, tug: int, place: int) -> int:
    """When a tug can be at a place after a job."""
    a = np.uintp(before)
    there = np.uintp(place)
    if before >= len(day.ship):
        return day.opening[np.uintp(tug), there]
    return start[a] + day.duration[a] + day.sailing[np.uintp(day.target[a]), there]


@step
def round_trip(day: Day, before: int, tug: int, place: int) -> int:
    """The trip from a job to a place by way of the tug's base."""
    base = np.uintp(day.base[np.uintp(tug)])
    home = day.sailing[np.uintp(day.target[np.uintp(before)]), base]
    return home + day.sailing[base, np.uintp(place)]


@step
def ceiling(day: Day, before: int, tug: int, place: int) -> int:
    """The most that the gap between a job and one at a place can cost."""
    if day.rules.returns or (before >= len(day.ship) and day.unused[np.uintp(tug)]):
        return round_trip(day, before, tug, place)
    return 1 << 55


@step
def gap_cost(day: Day, start: np.ndarray, before: int, tug: int, operation: int, time: int) -> int:
    """What a tug is charged between a job and an operation that starts at `time`."""
    free = start[np.uintp(before)] + day.duration[np.uintp(before)]
    place = day.source[np.uintp(operation)]
    if day.rules.shifts and not day.rules.returns:  # even then it is at home between two shifts
        for k in range(day.shifts.shape[1]):
            if free <= day.shifts[tug, k, 1] < time:
                return round_trip(day, before, tug, place)
    return min(time - free, ceiling(day, before, tug, place))


@step
def homeward(day: Day, before: int, tug: int) -> int:
    """The trip from a job to the tug's base."""
    return day.sailing[np.uintp(day.target[np.uintp(before)]), np.uintp(day.base[np.uintp(tug)])]


@step
def shift_room(day: Day, o: int, tug: int, k: int) -> tuple[int, int]:
    """The starts at which a tug can come from its base, do a job and be back within its k-th shift."""
    out = day.sailing[day.base[tug], day.source[o]]
    rest = day.duration[o] + homeward(day, o, tug)
    return day.shifts[tug, k, 0] + out, day.shifts[tug, k, 1] - rest


@step
def next_on_duty(day: Day, o: int, tug: int, time: int) -> int:
    """The first start from `time` on that a tug's shifts allow."""
    for k in range(day.shifts.shape[1]):
        low, high = shift_room(day, o, tug, k)
        if max(low, time) <= high:
            return max(low, time)
    return max(time, OFF_DUTY)


@step
def last_on_duty(day: Day, o: int, tug: int, time: int) -> int:
    """The last start up to `time` that a tug's shifts allow."""
    for k in range(day.shifts.shape[1] - 1, -1, -1):
        low, high = shift_room(day, o, tug, k)
        if low <= min(high, time):
            return min(high, time)
    return min(time, -OFF_DUTY)
