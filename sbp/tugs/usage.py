"""A schedule as tables: the plan, each tug's use, and each ship's waiting."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sbp.core.result import Result
from sbp.tugs.check import jobs_of, rounds, routes, starts_of
from sbp.tugs.data import STAGES
from sbp.tugs.problem import Job, Problem, Schedule

ACTIVITIES = ("towing", "sailing", "waiting", "resting")


def plan_frame(problem: Problem, schedule: Schedule) -> pd.DataFrame:
    """One row for each tug on each operation."""
    ops = problem.data.operations
    jobs = jobs_of(problem, schedule)
    homeward = {
        done[-1] for route in routes(problem, jobs) for _, done, _ in rounds(problem, route)
    }
    rows = [
        (
            problem.ships[ops.ship[job.operation]],
            problem.data.stages[job.operation],
            problem.port.tugs[job.tug].name,
            problem.data.moment(job.start),
            problem.data.moment(job.finish),
            job in homeward,
        )
        for job in jobs
    ]
    frame = pd.DataFrame(
        rows, columns=["ship", "stage", "tug", "start", "finish", "returns_to_base"]
    )
    if problem.data.kind != "visits":
        moves = [job.operation for job in jobs]
        places = np.array(problem.port.places)
        frame["from"] = places[ops.source[moves]]
        frame["to"] = places[ops.target[moves]]
        frame["time"] = [problem.data.moment(time) for time in ops.ready[moves]]
        frame["waiting"] = problem.data.scale.user(waits(problem, starts_of(problem, jobs))[moves])
    return frame


def activities(problem: Problem, route: list[Job]) -> Iterator[tuple[str, Any, Any]]:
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


def tug_use(result: Result) -> pd.DataFrame:
    """Each tug's jobs, rounds and minutes. `total` leaves out resting at base.

    >>> from sbp import tugs
    >>> result = tugs.solve(tugs.generate(3), "fat")
    >>> int(tugs.tug_use(result).total.sum()) == result.cost
    True
    """
    problem = result.problem
    rows = []
    for route in routes(problem, jobs_of(problem, result.require_solution())):
        steps = dict.fromkeys(ACTIVITIES, 0)
        for activity, begin, end in activities(problem, route):
            steps[activity] += end - begin
        steps["total"] = sum(steps.values()) - steps["resting"]
        counts = {"jobs": len(route), "rounds": len(list(rounds(problem, route)))}
        rows.append(
            counts | {name: problem.data.scale.user(value) for name, value in steps.items()}
        )
    return pd.DataFrame(rows, pd.Index([tug.name for tug in problem.port.tugs], name="tug"))


def waits(problem: Problem, start: np.ndarray) -> np.ndarray:
    """The steps for which each operation keeps its ship waiting."""
    ops = problem.data.operations
    delay = start - ops.ready
    return delay - np.where((ops.stage > 0) & (problem.data.kind == "visits"), np.roll(delay, 1), 0)


def waiting(result: Result) -> pd.DataFrame:
    """The minutes that each ship waits before each stage, and in all.

    >>> from sbp import tugs
    >>> list(tugs.waiting(tugs.solve(tugs.generate(3), "fat")))
    ['berthing', 'shifting', 'unberthing', 'total']
    """
    problem = result.problem
    ops = problem.data.operations
    start = starts_of(problem, jobs_of(problem, result.require_solution()))
    steps = np.zeros((len(problem), 4), dtype=start.dtype)
    np.add.at(steps, (ops.ship, ops.stage), waits(problem, start))
    steps[:, 3] = steps.sum(axis=1)
    return pd.DataFrame(
        problem.data.scale.user(steps), pd.Index(problem.ships, name="ship"), [*STAGES, "total"]
    )
