"""The problem as the kernels see it: the operations that are still to be planned."""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import Registers, copy, ints, registers, step
from sbp.core.run import Run
from sbp.tugs.problem import Problem, eligible_tugs


class Day(NamedTuple):
    """Operation o starts from `release[o]` to `deadline[o]`, and no less delayed than the one
    before it of its ship, where the delay is the start minus `ready`.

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
    rules: Registers  # returns; and the cost that no choice changes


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


def build_day(problem: Problem) -> Day:
    """The whole day, with every tug at its base at minute 0."""
    ops, fleet, scale = problem.coded.operations, problem.port.tugs, problem.coded.scale
    base, eligible = np.array([tug.base for tug in fleet]), eligible_tugs(problem)
    leaves = (ops.ready + ops.duration)[ops.stage == 2][ops.ship]
    delay = np.full(len(leaves), 2**50)
    if problem.coded.horizon is not None:
        delay = np.minimum(delay, scale.within(problem.coded.horizon) - leaves)
    if problem.coded.max_wait is not None:
        delay = np.minimum(delay, scale.within(problem.coded.max_wait))
    need, idle = problem.coded.needs(), ints(len(fleet))
    rules = registers(returns=int(not problem.no_return), constant=int(need @ ops.duration))
    ends = np.concatenate([ops.target, base]), np.concatenate([ops.duration, idle])
    times = ops.ready.copy(), ops.ready.copy(), ops.ready + delay
    tugs = base, idle, idle + 1, problem.coded.sailing[base]
    return Day(
        ops.ship.copy(),
        ops.source.copy(),
        *ends,
        *times,
        need,
        eligible,
        problem.coded.sailing.copy(),
        *tugs,
        rules,
    )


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
    a, there = np.uintp(before), np.uintp(place)
    if before >= len(day.ship):
        return day.opening[np.uintp(tug), there]
    return start[a] + day.duration[a] + day.sailing[np.uintp(day.target[a]), there]


@step
def ceiling(day: Day, before: int, tug: int, place: int) -> int:
    """The most that the gap between a job and one at a place can cost: the trip through the base."""
    base = np.uintp(day.base[np.uintp(tug)])
    trip = (
        day.sailing[np.uintp(day.target[np.uintp(before)]), base]
        + day.sailing[base, np.uintp(place)]
    )
    if day.rules.returns or (before >= len(day.ship) and day.unused[np.uintp(tug)]):
        return trip
    return 1 << 55


@step
def gap_cost(day: Day, start: np.ndarray, before: int, tug: int, operation: int, time: int) -> int:
    """What a tug is charged between a job and an operation that starts at `time`."""
    gap = time - start[np.uintp(before)] - day.duration[np.uintp(before)]
    return min(gap, ceiling(day, before, tug, day.source[np.uintp(operation)]))


@step
def homeward(day: Day, before: int, tug: int) -> int:
    """The trip from a job to the tug's base."""
    return day.sailing[np.uintp(day.target[np.uintp(before)]), np.uintp(day.base[np.uintp(tug)])]
