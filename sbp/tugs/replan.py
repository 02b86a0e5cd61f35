"""`replan`: keep what has started, and plan the rest of a day that has changed."""

import dataclasses
from datetime import datetime
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from sbp.core.errors import InputError
from sbp.core.result import require_problem, unwrapped
from sbp.core.run import Run
from sbp.core.timeline import MICROSECOND
from sbp.core.units import exact_option
from sbp.tugs.check import Job, read_jobs, violations
from sbp.tugs.problem import Problem
from sbp.tugs.result import Result
from sbp.tugs.solve import plan_from, with_options


def replan(
    problem: Problem,
    plan: Any,
    now: Any,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
    **parameters: Any,
) -> Result:
    """Keep the operations of `plan` that start before `now`, and plan the rest again.

    `problem` is the day as it is now known: ships that have not started may have been added,
    removed or changed. A tug that is under way ends its trip before it turns. The result covers
    the whole day, and the other arguments are those of `solve`.
    """
    with Run(method, time_limit, iterations, target, seed, threads, progress) as run:
        require_problem(problem, Problem)
        if run.own:
            raise InputError("replan takes the name of a method. Give your own to solve.")
        problem = with_options(problem, parameters)
        plan = unwrapped(plan)
        minute = _minute(problem, now)
        jobs, faults = read_jobs(problem, plan, ignore_from=minute)
        if any(job.start.denominator > 1 for job in jobs):
            problem = _refined(problem, jobs)
            jobs, faults = read_jobs(problem, plan, ignore_from=minute)
        step = minute / problem.coded.scale.step
        begun = [job._replace(returns=None) for job in jobs if job.start < step]
        if faults := faults + violations(problem, begun, deadlines=False, complete=False):
            raise InputError(f"What has started does not fit this day. {faults[0]}")
        return plan_from(run, problem, jobs, step, parameters)


def _minute(problem: Problem, now: Any) -> Any:
    if problem.coded.midnight is None or not isinstance(now, str | datetime):
        return exact_option("now", now)
    try:
        return max(
            0, Fraction((pd.Timestamp(now) - problem.coded.midnight) // MICROSECOND, 60_000_000)
        )
    except (ValueError, TypeError):
        raise InputError(f"now must be a date-time like those of the table, not {now!r}.") from None


def _refined(problem: Problem, jobs: list[Job]) -> Problem:
    """The same problem in steps fine enough for the starts of a plan."""
    factor = int(np.lcm.reduce([job.start.denominator for job in jobs], dtype=object))
    if factor > 10_000:
        raise InputError("The plan's times are too fine. Round them to seconds.")
    return dataclasses.replace(problem, coded=problem.coded.refined(factor))
