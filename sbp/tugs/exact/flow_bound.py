"""The least empty sailing, by a linear program: a multi-commodity flow. The model is ours.

Each type of tug is a flow between places. At each place, for each type,

    jobs that end there   = trips from it + turnarounds + trips home,
    jobs that start there = trips to it + turnarounds + trips from the base.

Time is all but ignored. One fact of time does much of the work, though. The first ship to reach a
berth finds no other ready to leave, so its tugs must wait or sail on; and likewise at a meeting
point, whose first ship comes before any has left. That holds for visits, and not for moves.
"""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbp.tugs.exact.program import Program
from sbp.tugs.io.data import BERTHING, UNBERTHING
from sbp.tugs.model.day import Day
from sbp.tugs.problem import Problem

_LARGEST_PROGRAM = 150_000  # variables


class _Groups(NamedTuple):
    """Operations that differ only in duration. They share their variables."""

    sample: np.ndarray  # [group]: one of its operations
    size: np.ndarray  # [group]: how many it has
    duration: np.ndarray  # [group]: the shortest of theirs


class _Flow(NamedTuple):
    """Those variables of one type of tug that rows of all the types need."""

    jobs: np.ndarray  # [group]: the jobs that it does
    turnarounds: np.ndarray  # [place]: how often a job follows another there at no cost


def least_empty_sailing(
    problem: Problem, day: Day, seconds: float, stop: Callable[[], object]
) -> float:
    """In steps. Infinite if there is no flow, and 0 if the program is too large or too slow."""
    ops = problem.data.operations
    types = Counter(
        (int(base), able.tobytes()) for base, able in zip(day.base, day.eligible.T, strict=True)
    )
    places = np.union1d(ops.source, ops.target)
    if len(types) * (len(day.ship) + len(places) ** 2) > _LARGEST_PROGRAM:
        return 0.0
    groups = _group(problem, day)
    stays = _shortest_stays(problem, day, places)
    lp = Program()
    flows = []
    for (base, able), count in types.items():
        allowed = np.frombuffer(able, dtype=bool)[groups.sample]
        flows.append(_add_flow(lp, day, groups, places, stays, base, count, allowed))
    jobs = np.array([flow.jobs for flow in flows])
    for group, o in enumerate(groups.sample):
        lp.equal(groups.size[group] * day.need[o], (1, jobs[:, group]))
    if problem.data.kind == "visits":
        turnarounds = np.array([flow.turnarounds for flow in flows])
        for k, place in enumerate(places):
            if _first_crew_must_wait(problem, place):
                arriving = day.need[ops.target == place]
                lp.at_most(arriving.sum() - arriving.min(), (1, turnarounds[:, k]))
    return lp.minimum(seconds, stop)


def _group(problem: Problem, day: Day) -> _Groups:
    ops = problem.data.operations
    traits = np.column_stack([ops.source, ops.target, day.need, ops.area, day.eligible])
    _, sample, group, size = np.unique(
        traits, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    shortest = np.full(len(size), ops.duration.max())
    np.minimum.at(shortest, group, ops.duration)
    return _Groups(sample=sample, size=size, duration=shortest)


def _shortest_stays(problem: Problem, day: Day, places: np.ndarray) -> np.ndarray:
    """[place]: the least that a tug must wait there, to take away the ship that it has brought."""
    ops = problem.data.operations
    comes_in = ops.stage != UNBERTHING
    stay = np.zeros_like(ops.ready)
    if problem.data.kind == "visits":
        stay = np.where(comes_in, np.append(np.diff(ops.ready) - ops.duration[:-1], 0), 0)
    longest = stay.max(initial=0) + 2 * day.sailing.max()
    return np.array([stay[(ops.target == k) & comes_in].min(initial=longest) for k in places])


def _add_flow(
    lp: Program,
    day: Day,
    groups: _Groups,
    places: np.ndarray,
    stays: np.ndarray,
    base: int,
    count: int,
    allowed: np.ndarray,
) -> _Flow:
    """Add `count` tugs of one base, which may do the `allowed` groups."""
    sailing = day.sailing
    duration = day.duration[: len(day.ship)]
    trip = sailing[np.ix_(places, places)].astype(float)
    np.fill_diagonal(trip, stays)
    if day.rules.may_return or day.rules.has_shifts:
        trip = np.minimum(trip, sailing[places, base][:, None] + sailing[base, places])
    jobs = lp.variables(np.zeros(len(groups.size)))
    trips = lp.variables(trip)
    turnarounds = lp.variables(np.zeros(len(places)))
    out = lp.variables(sailing[base, places])
    back = lp.variables(sailing[places, base])
    for k, place in enumerate(places):
        ending = jobs[day.target[groups.sample] == place]
        starting = jobs[day.source[groups.sample] == place]
        lp.equal(0, (-1, ending), (1, trips[k]), (1, turnarounds[k]), (1, back[k]))
        lp.equal(0, (-1, starting), (1, trips[:, k]), (1, turnarounds[k]), (1, out[k]))
    lp.at_most(count, (1, out))
    # A tug that goes out tows no longer than the day lasts, and does each job at most once.
    longest_day = min(float((day.deadline + duration).max()), float(duration.sum()))
    lp.at_most(0, (groups.duration, jobs), (-longest_day, out))
    for group, most in enumerate(np.where(allowed, groups.size, 0)):
        lp.at_most(0, (1, jobs[group]), (-most, out))
    return _Flow(jobs, turnarounds)


def _first_crew_must_wait(problem: Problem, place: int) -> bool:
    """Whether a place is a berth alone, or a meeting point alone whose ships also leave by it."""
    ops = problem.data.operations
    arriving = ops.target == place
    leaving = ops.source == place
    if (ops.stage[arriving] != UNBERTHING).all() and (ops.stage[leaving] != BERTHING).all():
        return True
    return bool(
        (ops.stage[arriving] == UNBERTHING).all()
        and (ops.stage[leaving] == BERTHING).all()
        and np.array_equal(ops.ship[arriving], ops.ship[leaving])
    )
