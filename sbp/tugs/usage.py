"""A schedule as tables: the plan, each tug's use, and each ship's waiting."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sbp.core.result import Result
from sbp.tugs.check import jobs_of, rounds, routes, starts_of
from sbp.tugs.coded import STAGES
from sbp.tugs.problem import Job, Problem, Schedule

ACTIVITIES = ("towing", "sailing", "waiting", "resting")


def plan_frame(problem: Problem, schedule: Schedule) -> pd.DataFrame:
    """One row for each tug on each operation."""
    ops, jobs = problem.coded.operations, jobs_of(problem, schedule)
    homeward = {
        done[-1] for route in routes(problem, jobs) for _, done, _ in rounds(problem, route)
    }
    rows = [
        (
            problem.ships[ops.ship[job.operation]],
            problem.coded.stages[job.operation],
            problem.port.tugs[job.tug].name,
            problem.coded.moment(job.start),
            problem.coded.moment(job.finish),
            job in homeward,
        )
        for job in jobs
    ]
    frame = pd.DataFrame(
        rows, columns=["ship", "stage", "tug", "start", "finish", "returns_to_base"]
    )
    if problem.coded.kind != "visits":
        moves, places = [job.operation for job in jobs], np.array(problem.port.places)
        frame["from"], frame["to"] = places[ops.source[moves]], places[ops.target[moves]]
        frame["time"] = [problem.coded.moment(time) for time in ops.ready[moves]]
        frame["waiting"] = problem.coded.scale.user(waits(problem, starts_of(problem, jobs))[moves])
    return frame


def activities(problem: Problem, route: list[Job]) -> Iterator[tuple[str, Any, Any]]:
    """What a tug does from first leaving its base to last coming back: (activity, from, to)."""
    ops, home_since = problem.coded.operations, None
    for leaves, jobs, back in rounds(problem, route):
        if home_since is not None:
            yield "resting", home_since, leaves
        now, place = leaves, problem.port.tugs[route[0].tug].base
        for job in jobs:
            there = now + int(problem.coded.sailing[place, ops.source[job.operation]])
            yield from (
                ("sailing", now, there),
                ("waiting", there, job.start),
                ("towing", job.start, job.finish),
            )
            now, place = job.finish, ops.target[job.operation]
        yield "sailing", now, back
        home_since = back


def tug_use(result: Result) -> pd.DataFrame:
    """Each tug's jobs, rounds and minutes. `total` leaves out resting at base.

    >>> from sbp import tugs
    >>> result = tugs.solve(tugs.generate(3), "fat")
    >>> int(tugs.tug_use(result).total.sum()) == result.cost
    True
    """
    problem, rows = result.problem, []
    for route in routes(problem, jobs_of(problem, result.require_solution())):
        steps = dict.fromkeys(ACTIVITIES, 0)
        for activity, begin, end in activities(problem, route):
            steps[activity] += end - begin
        steps["total"] = sum(steps.values()) - steps["resting"]
        counts = {"jobs": len(route), "rounds": len(list(rounds(problem, route)))}
        rows.append(
            counts | {name: problem.coded.scale.user(value) for name, value in steps.items()}
        )
    return pd.DataFrame(rows, pd.Index([tug.name for tug in problem.port.tugs], name="tug"))


def waits(problem: Problem, start: np.ndarray) -> np.ndarray:
    """The steps for which each operation keeps its ship waiting."""
    ops = problem.coded.operations
    delay = start - ops.ready
    return delay - np.where(
        (ops.stage > 0) & (problem.coded.kind == "visits"), np.roll(delay, 1), 0
    )


def waiting(result: Result) -> pd.DataFrame:
    """The minutes that each ship waits before each stage, and in all.

    >>> from sbp import tugs
    >>> list(tugs.waiting(tugs.solve(tugs.generate(3), "fat")))
    ['berthing', 'shifting', 'unberthing', 'total']
    """
    problem = result.problem
    ops, start = (
        problem.coded.operations,
        starts_of(problem, jobs_of(problem, result.require_solution())),
    )
    steps = np.zeros((len(problem), 4), dtype=start.dtype)
    np.add.at(steps, (ops.ship, ops.stage), waits(problem, start))
    steps[:, 3] = steps.sum(axis=1)
    return pd.DataFrame(
        problem.coded.scale.user(steps), pd.Index(problem.ships, name="ship"), [*STAGES, "total"]
    )
