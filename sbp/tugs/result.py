"""The result, and its schedule as tables: the plan, each tug's use, and each ship's waiting."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sbp.core.units import Exact
from sbp.tables.problem import ResultWithPage
from sbp.tugs.io.data import STAGES
from sbp.tugs.problem import Job, Problem, Schedule
from sbp.tugs.schedule.jobs import jobs_of, starts_of
from sbp.tugs.schedule.routes import ACTIVITIES, activities, rounds, routes, waits


class Revision(NamedTuple):
    """The plan that a replan revised. Times are in steps."""

    now: Exact
    jobs: list[Job]  # of the ships that the day still has
    cancelled: list[str]  # the other ships


@dataclass(frozen=True, repr=False, eq=False)
class Result(ResultWithPage):
    """A day's schedule, checked. `to_frame` has a row for each tug on each operation."""

    problem: Problem
    solution: Schedule | None
    revision: Revision | None = None  # for sbp's own modules: only after a replan

    def _frame(self) -> pd.DataFrame:
        return _plan_frame(self.problem, self.require_solution())


def _plan_frame(problem: Problem, schedule: Schedule) -> pd.DataFrame:
    """One row for each tug on each operation."""
    ops = problem.data.operations
    jobs = jobs_of(problem, schedule)
    homeward = {
        outing.jobs[-1] for route in routes(problem, jobs) for outing in rounds(problem, route)
    }
    frame = pd.DataFrame(
        {
            "ship": [problem.ships[ops.ship[job.operation]] for job in jobs],
            "stage": [problem.data.stages[job.operation] for job in jobs],
            "tug": [problem.port.tugs[job.tug].name for job in jobs],
            "start": [problem.data.moment(job.start) for job in jobs],
            "finish": [problem.data.moment(job.finish) for job in jobs],
            "returns_to_base": [job in homeward for job in jobs],
        }
    )
    if problem.data.kind != "visits":
        moves = [job.operation for job in jobs]
        places = np.array(problem.port.places)
        frame["from"] = places[ops.source[moves]]
        frame["to"] = places[ops.target[moves]]
        frame["time"] = [problem.data.moment(time) for time in ops.ready[moves]]
        frame["waiting"] = problem.data.scale.user(waits(problem, starts_of(problem, jobs))[moves])
    return frame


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
        steps: dict[str, Exact] = dict.fromkeys(ACTIVITIES, 0)
        for activity, begin, end in activities(problem, route):
            steps[activity] += end - begin
        steps["total"] = sum(steps.values()) - steps["resting"]
        counts = {"jobs": len(route), "rounds": len(list(rounds(problem, route)))}
        rows.append(
            counts | {name: problem.data.scale.user(value) for name, value in steps.items()}
        )
    return pd.DataFrame(rows, pd.Index([tug.name for tug in problem.port.tugs], name="tug"))


def waiting(result: Result) -> pd.DataFrame:
    """The minutes that each ship waits before each stage, and in all.

    >>> from sbp import tugs
    >>> list(tugs.waiting(tugs.solve(tugs.generate(3), "fat")))
    ['berthing', 'shifting', 'unberthing', 'total']
    """
    problem = result.problem
    ops = problem.data.operations
    start = starts_of(problem, jobs_of(problem, result.require_solution()))
    steps = np.zeros((len(problem), len(STAGES) + 1), dtype=start.dtype)
    np.add.at(steps, (ops.ship, ops.stage), waits(problem, start))
    steps[:, -1] = steps.sum(axis=1)
    return pd.DataFrame(
        problem.data.scale.user(steps), pd.Index(problem.ships, name="ship"), [*STAGES, "total"]
    )
