"""Split a day at a moment: what has started is kept, and the rest is a smaller day.

`solve` splits at minute 0, so that it and `replan` share all that follows.
"""

import math
from typing import NamedTuple

import numpy as np

from sbp.core.errors import InputError
from sbp.core.jit import ints
from sbp.core.units import Exact
from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import (
    ENTERS,
    LEAVES,
    Day,
    Plan,
    Rounding,
    Rules,
    gap_cost,
    new_plan,
    passed_on,
    round_trip,
)
from sbp.tugs.model.task import PartialPlan
from sbp.tugs.model.timing import link_plan, new_links
from sbp.tugs.problem import Job, Problem


class RestOfDay(NamedTuple):
    """A day that is split."""

    kept: list[Job]  # the jobs that have started
    day: Day  # what is left
    original: np.ndarray  # [operation of that day]: its number in the whole day

    def jobs(self, plan: Plan) -> list[Job]:
        """The jobs of the whole day, given a plan for what is left."""
        day = self.day
        start = plan.start.tolist()
        return self.kept + [
            Job(o, tug, start=start[k], finish=start[k] + int(day.duration[k]))
            for k, o in enumerate(self.original.tolist())
            for tug in plan.crew[k, : day.need[k]].tolist()
        ]

    def warm_start(self, jobs: list[Job]) -> PartialPlan | None:
        """As much of an old plan as still works, if any."""
        day = self.day
        plan = new_plan(day)
        crews = dict[int, list[Job]]()
        for job in jobs:
            crews.setdefault(job.operation, []).append(job)
        known = []
        for k, o in enumerate(self.original.tolist()):
            tugs = sorted({job.tug for job in crews.get(o, [])})
            if len(tugs) == day.need[k] and day.eligible[k, tugs].all():
                plan.crew[k, : len(tugs)] = tugs
                plan.start[k] = math.floor(crews[o][0].start)
                known.append(k)
        in_time = sorted(known, key=lambda k: (plan.start[k], day.turn[k], day.duration[k]))
        stages_in_order = sorted(in_time, key=lambda k: day.ship[k]) == known
        plan.order[:] = [*in_time, *np.setdiff1d(plan.order, known)]
        links = new_links(day)
        if not (known and stages_in_order and link_plan(day, plan, links, len(known))):
            return None
        # Starts that no longer fit move later, just as far as they must.
        kept_times = day._replace(release=np.maximum(day.release, plan.start[: len(day.ship)]))
        if not link_plan(kept_times, plan, links, len(known)):
            link_plan(day, plan, links, len(known))
        plan.start[:] = links.earliest
        return PartialPlan(plan, len(known))


def split(
    problem: Problem, day: Day, jobs: list[Job], now: Exact, rounding: Rounding = math.ceil
) -> RestOfDay:
    """Keep the jobs that start before `now`, in steps. No tug is moved before then either.

    A time between two steps is rounded up for plans, and must be rounded down for proofs.
    """
    begun = {job.operation for job in jobs if job.start < now}
    kept = [job._replace(returns=None) for job in jobs if job.operation in begun]
    day = day._replace(release=_releases(problem, day, kept, rounding(now)))
    day, tug_time = _move_tugs(day, jobs, begun, now, rounding)
    left = np.setdiff1d(np.arange(len(day.ship)), list(begun)).astype(np.int64)
    starts = {job.operation: job.start for job in kept}
    rules = Rules.like(
        day.rules,
        fixed_tug_time=int(tug_time + day.need[left] @ day.duration[left]),
        fixed_waiting_cost=int(sum(day.weight[o] * (t - day.due[o]) for o, t in starts.items())),
    )
    rest = only(day, left)._replace(rules=rules)
    if problem.data.additions():
        rest = rest._replace(release=passed_on(rest, rest.release))
    return RestOfDay(kept=kept, day=rest, original=left)


def _releases(problem: Problem, day: Day, kept: list[Job], now: int) -> np.ndarray:
    """The earliest starts that are left by the clock, and by the jobs that have begun."""
    begun = {job.operation for job in kept}
    release = np.maximum(day.release, now)
    for job in kept:
        o = job.operation
        if o and day.ship[o - 1] == day.ship[o] and o - 1 not in begun:
            raise InputError(
                f"In the plan {problem.data.label(o)} has started, but not the stage before."
            )
        later = (day.ship == day.ship[o]) & (np.arange(len(day.ship)) > o)
        release[later] = np.maximum(release[later], day.offset[later] + job.start - day.offset[o])
        if day.berth[o, LEAVES] != NONE:
            next_in = day.berth[:, ENTERS] == day.berth[o, LEAVES]
            release[next_in] = np.maximum(release[next_in], np.asarray(job.finish))
    return release


def _move_tugs(
    day: Day, jobs: list[Job], begun: set[int], now: Exact, rounding: Rounding
) -> tuple[Day, int]:
    """The day with each tug where the old plan has it now; and the tugs' time so far."""
    n = len(day.ship)
    target = day.target.copy()
    free_since = day.free_since.copy()
    first_arrival = day.first_arrival.copy()
    unused = day.unused.copy()
    routes: list[list[Job]] = [[] for _ in day.base]
    for job in sorted(jobs, key=lambda job: (job.start, job.finish, job.operation)):
        routes[job.tug].append(job)
    tug_time = 0
    for tug, route in enumerate(routes):
        done = [job for job in route if job.operation in begun]
        if done:
            target[n + tug] = day.target[done[-1].operation]
            free_since[tug] = done[-1].finish
            unused[tug] = False
            tug_time += _tug_time(day, tug, done)
        place, time = _whereabouts(day, tug, done[-1] if done else None, route[len(done) :], now)
        first_arrival[tug] = np.maximum(
            rounding(max(now, time)) + day.sailing[place],
            free_since[tug] + day.sailing[target[n + tug]],
        )
    moved = day._replace(
        target=target, free_since=free_since, first_arrival=first_arrival, unused=unused
    )
    return moved, tug_time


def only(day: Day, left: np.ndarray) -> Day:
    """The day of these operations alone. A ship whose move in is gone is there from the start."""
    n = len(day.ship)
    jobs = np.concatenate([left, np.arange(n, len(day.target))])
    renumbered = ints(n, fill=NONE)
    renumbered[left] = np.arange(len(left))

    def links(operations: np.ndarray) -> np.ndarray:
        return np.where(operations[left] == NONE, NONE, renumbered[operations[left]])

    return day._replace(
        ship=day.ship[left],
        source=day.source[left],
        target=day.target[jobs],
        duration=day.duration[jobs],
        offset=day.offset[left],
        release=day.release[left],
        deadline=day.deadline[left],
        need=day.need[left],
        eligible=day.eligible[left],
        due=day.due[left],
        weight=day.weight[left],
        delay_price=day.delay_price[left],
        berth=day.berth[left],
        other_end=links(day.other_end),
        leaders=links(day.leaders),
        followers=links(day.followers),
        turn=day.turn[left],
    )


def _tug_time(day: Day, tug: int, done: list[Job]) -> int:
    """What a tug is charged up to the end of these jobs."""
    start = np.concatenate([ints(len(day.ship)), day.free_since])
    before = len(day.ship) + tug
    total = 0
    for job in done:
        o = job.operation
        start[o] = job.start
        total += int(gap_cost(day, start, before, tug, o, start[o]) + day.duration[o])
        before = o
    return total


def _goes_home(day: Day, job: Job, following: Job) -> bool:
    """Between two shifts, or where that is allowed and quicker than waiting."""
    ends = day.shifts[job.tug, :, 1].tolist()
    if any(job.finish <= end < following.start for end in ends):
        return True
    trip = round_trip(day, job.operation, job.tug, day.source[following.operation])
    return bool(day.rules.may_return) and int(trip) < following.start - job.finish


def _whereabouts(
    day: Day, tug: int, last: Job | None, coming: list[Job], now: Exact
) -> tuple[int, Exact]:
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
    if last is None:
        return base, 0
    return base, last.finish + int(sailing[day.target[last.operation], base])
