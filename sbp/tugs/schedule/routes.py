"""What each tug does in a schedule, and how long each ship waits."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from sbp.core.units import Exact
from sbp.tugs.io.data import BERTHING
from sbp.tugs.problem import Job, Problem

ACTIVITIES = ("towing", "sailing", "waiting", "resting")


class Round(NamedTuple):
    """A scheduling round (2.3): a tug leaves its base, does some jobs and comes back."""

    leaves: Exact
    jobs: list[Job]
    back: Exact


def routes(problem: Problem, jobs: list[Job]) -> list[list[Job]]:
    """Each tug's jobs in order of time."""
    found: list[list[Job]] = [[] for _ in problem.port.tugs]
    for job in sorted(jobs, key=lambda job: (job.start, job.finish, job.operation)):
        found[job.tug].append(job)
    return found


def round_trip(problem: Problem, job: Job, following: Job) -> int:
    """The time to sail from one job to the next by way of the tug's base."""
    ops = problem.data.operations
    base = problem.port.tugs[job.tug].base
    return int(
        problem.data.sailing[ops.target[job.operation], base]
        + problem.data.sailing[base, ops.source[following.operation]]
    )


def goes_home(problem: Problem, job: Job, following: Job | None) -> bool:
    """Rule 2.16: after its last job, and whenever that is quicker than waiting. And off shift."""
    if following is None:
        return True
    if any(job.finish <= end < following.start for _, end in problem.data.shifts[job.tug] or ()):
        return True
    return (
        not problem.no_return and round_trip(problem, job, following) < following.start - job.finish
    )


def rounds(problem: Problem, route: list[Job]) -> Iterator[Round]:
    """A tug's route, cut wherever it goes home."""
    ops = problem.data.operations
    sailing = problem.data.sailing
    jobs = []
    for job, following in zip_longest(route, route[1:]):
        jobs.append(job)
        if goes_home(problem, job, following):
            base = problem.port.tugs[job.tug].base
            leaves = jobs[0].start - int(sailing[base, ops.source[jobs[0].operation]])
            back = job.finish + int(sailing[ops.target[job.operation], base])
            yield Round(leaves, jobs, back)
            jobs = []


def activities(problem: Problem, route: list[Job]) -> Iterator[tuple[str, Exact, Exact]]:
    """What a tug does from first leaving its base to last coming back: (activity, from, to)."""
    ops = problem.data.operations
    home_since = None
    for leaves, jobs, back in rounds(problem, route):
        if home_since is not None:
            yield "resting", home_since, leaves
        now = leaves
        place = problem.port.tugs[route[0].tug].base
        for job in jobs:
            there = now + int(problem.data.sailing[place, ops.source[job.operation]])
            yield from (
                ("sailing", now, there),
                ("waiting", there, job.start),
                ("towing", job.start, job.finish),
            )
            now = job.finish
            place = ops.target[job.operation]
        yield "sailing", now, back
        home_since = back


def waits(problem: Problem, start: np.ndarray) -> np.ndarray:
    """The steps for which each operation keeps its ship waiting."""
    ops = problem.data.operations
    delay = start - ops.ready
    if problem.data.kind != "visits":
        return delay
    inherited = np.where(ops.stage == BERTHING, 0, np.roll(delay, 1))
    return delay - inherited
