"""Split a day at a moment: what has started is kept, and the rest is a smaller day."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sbp.core.errors import InputError
from sbp.core.jit import ints, registers_like
from sbp.tugs.model import Day, Plan, gap_cost, new_plan, round_trip
from sbp.tugs.problem import Job, Problem
from sbp.tugs.timing import find_room, new_links


class Remainder(NamedTuple):
    """The jobs that are kept, and the day that is left, whose operations are `free`."""

    kept: list[Job]
    free: np.ndarray
    day: Day

    def jobs(self, plan: Plan) -> list[Job]:
        """The jobs of the whole day."""
        day = self.day
        start = plan.start.tolist()
        return self.kept + [
            Job(o, tug, start[k], start[k] + int(day.duration[k]))
            for k, o in enumerate(self.free.tolist())
            for tug in plan.crew[k, : day.need[k]].tolist()
        ]

    def warm_start(self, jobs: list[Job]) -> tuple[Plan | None, int]:
        """As much of an old plan as still works, and how many operations that is."""
        day = self.day
        plan = new_plan(self.day)
        crews = dict[int, list[Job]]()
        for job in jobs:
            crews.setdefault(job.operation, []).append(job)
        known = []
        for k, o in enumerate(self.free.tolist()):
            tugs = sorted({job.tug for job in crews.get(o, [])})
            if len(tugs) == day.need[k] and day.eligible[k, tugs].all():
                plan.crew[k, : len(tugs)] = tugs
                plan.start[k] = math.floor(crews[o][0].start)
                known.append(k)
        in_time = sorted(known, key=lambda k: (plan.start[k], day.duration[k]))
        stages_in_order = sorted(in_time, key=lambda k: day.ship[k]) == known
        plan.order[:] = [*in_time, *np.setdiff1d(plan.order, known)]
        links = new_links(day)
        if not (known and stages_in_order and find_room(day, plan, links, len(known))):
            return None, 0
        # Starts that no longer fit move later, just as far as they must.
        kept_times = day._replace(release=np.maximum(day.release, plan.start[: len(self.free)]))
        if not find_room(kept_times, plan, links, len(known)):
            find_room(day, plan, links, len(known))
        plan.start[:] = links.earliest
        return plan, len(known)


def split(
    problem: Problem,
    day: Day,
    jobs: list[Job],
    now: Any,
    rounding: Callable[[Any], int] = math.ceil,
) -> Remainder:
    """Keep the jobs that start before `now`, in steps. No tug is moved before then either.

    A time between two steps is rounded up for plans, and must be rounded down for proofs.
    """
    ops = problem.data.operations
    n = len(day.ship)
    sailing = day.sailing
    clock = rounding(now)
    begun = {job.operation for job in jobs if job.start < now}
    kept = [job._replace(returns=None) for job in jobs if job.operation in begun]
    release = np.maximum(day.release, clock)
    target = day.target.copy()
    since = day.since.copy()
    for job in kept:
        o = job.operation
        if o and ops.ship[o - 1] == ops.ship[o] and o - 1 not in begun:
            raise InputError(
                f"In the plan {problem.data.label(o)} has started, but not the stage before."
            )
        later = (ops.ship == ops.ship[o]) & (np.arange(n) > o)
        release[later] = np.maximum(release[later], ops.pace[later] + job.start - ops.pace[o])
        if day.berth[o, 0] >= 0:
            next_in = day.berth[:, 1] == day.berth[o, 0]
            release[next_in] = np.maximum(release[next_in], job.finish)
    for o in np.flatnonzero(np.diff(ops.ship) == 0).tolist() if problem.data.additions() else ():
        if o not in begun:
            release[o + 1] = max(release[o + 1], release[o] + ops.pace[o + 1] - ops.pace[o])
    opening = day.opening.copy()
    unused = day.unused.copy()
    routes: list[list[Job]] = [[] for _ in day.base]
    for job in sorted(jobs, key=lambda job: (job.start, job.finish, job.operation)):
        routes[job.tug].append(job)
    tug_time = 0  # so far
    for tug, route in enumerate(routes):
        done = [job for job in route if job.operation in begun]
        place, time = _whereabouts(day, tug, done[-1] if done else None, route[len(done) :], now)
        opening[tug] = max(clock, rounding(time)) + sailing[place]
        if done:
            target[n + tug] = day.target[done[-1].operation]
            since[tug] = done[-1].finish
            unused[tug] = 0
            tug_time += _tug_time(day, tug, done)
        opening[tug] = np.maximum(opening[tug], since[tug] + sailing[target[n + tug]])
    free = np.setdiff1d(np.arange(n), list(begun)).astype(np.int64)
    constant = tug_time + day.need[free] @ day.duration[free]
    starts = {job.operation: job.start for job in kept}
    owed = sum(day.weight[o] * (start - day.due[o]) for o, start in starts.items())
    own = {
        name: getattr(day, name)[free]
        for name in "ship source ready deadline need eligible due weight worry berth".split()
    }
    renumbered = ints(n + 1, fill=-1)  # a ship whose move in has begun is there from the start
    renumbered[free] = np.arange(len(free))
    rules = registers_like(day.rules, constant=int(constant), owed=int(owed))
    with_tugs = np.concatenate([free, np.arange(n, len(target))])
    rest = day._replace(
        **own, release=release[free], target=target[with_tugs], duration=day.duration[with_tugs],
        since=since, unused=unused, opening=opening,
        partner=renumbered[day.partner[free]], rules=rules,
    )  # fmt: skip
    return Remainder(kept, free, rest)


def _tug_time(day: Day, tug: int, done: list[Job]) -> int:
    """What a tug is charged up to the end of these jobs."""
    start = np.concatenate([ints(len(day.ship)), day.since])
    before = len(day.ship) + tug
    total = 0
    for job in done:
        o = job.operation
        start[o] = job.start
        total += int(gap_cost(day, start, before, tug, o, job.start) + day.duration[o])
        before = o
    return total


def _goes_home(day: Day, job: Job, following: Job) -> bool:
    """Between two shifts, or where that is allowed and quicker than waiting."""
    ends = day.shifts[job.tug, :, 1].tolist()
    if any(job.finish <= end < following.start for end in ends):
        return True
    trip = round_trip(day, job.operation, job.tug, day.source[following.operation])
    return bool(day.rules.returns) and int(trip) < following.start - job.finish


def _whereabouts(
    day: Day, tug: int, last: Job | None, coming: list[Job], now: Any
) -> tuple[int, Any]:
    """Where and when a tug is next free, if it ends the job or the trip that it is on."""
    sailing = day.sailing
    base = day.base[tug]
    following = coming[0] if coming else None
    if last is not None and last.finish >= now:
        return day.target[last.operation], last.finish
    if following is not None:
        place = day.source[following.operation]
        if last is not None and not _goes_home(day, last, following):
            return place, last.finish + int(sailing[day.target[last.operation], place])
        if following.start - int(sailing[base, place]) < now:
            return place, following.start
    return base, 0 if last is None else last.finish + int(sailing[day.target[last.operation], base])
