"""`replan`: keep what has started, and plan the rest of a day that has changed."""

import dataclasses
from datetime import date
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from sbp.core.errors import InputError
from sbp.core.result import AnyPlan, require_problem, unwrapped
from sbp.core.run import Run
from sbp.core.timeline import MICROSECOND
from sbp.core.units import exact, exact_option, simplest
from sbp.tables.dates import parse_moment
from sbp.tugs.check import read_jobs, violations
from sbp.tugs.problem import Job, Problem
from sbp.tugs.result import Result
from sbp.tugs.solve import plan_from, with_options


def replan(
    problem: Problem,
    plan: AnyPlan,
    now: float | str | date | np.datetime64,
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

    >>> from sbp import tugs
    >>> old = tugs.solve(tugs.generate(3), "fat")
    >>> tugs.replan(old.problem, old, now=120).cost <= old.cost
    True
    """
    with Run(method, time_limit, iterations, target, seed, threads, progress) as run:
        require_problem(problem, Problem)
        if run.own:
            raise InputError("replan takes the name of a method. Give your own to solve.")
        problem = with_options(problem, parameters)
        plan = unwrapped(plan)
        minute = _minute(problem, now)
        jobs, faults = read_jobs(problem, plan, ignore_from=minute)
        problem, jobs = _refined(problem, jobs, minute)
        step = minute / problem.data.scale.step
        begun = [job._replace(returns=None) for job in jobs if job.start < step]
        if faults := faults + violations(problem, begun, deadlines=False, complete=False):
            raise InputError(f"What has started does not fit this day. {faults[0]}")
        return plan_from(run, problem, jobs, step, parameters)


def _minute(problem: Problem, now: Any) -> Any:
    midnight = problem.data.midnight
    day_first = problem.data.table.day_first
    if midnight is None or not isinstance(now, str | date | np.datetime64):
        return simplest(exact_option("now", now))
    given = pd.Timestamp(now) if isinstance(now, np.datetime64) else now
    orders = (True, False) if day_first is None else (day_first,)
    readings = {moment for order in orders if (moment := parse_moment(given, order))}
    if len(readings) != 1 or bool(min(readings).tzinfo) != bool(midnight.tzinfo):
        example = midnight.replace(hour=14).isoformat(" ", "minutes")
        raise InputError(f"now must be a date-time such as {example!r}, not {now!r}.")
    return max(0, Fraction((readings.pop() - midnight) // MICROSECOND, 60_000_000))


def _refined(problem: Problem, jobs: list[Job], now: Any) -> tuple[Problem, list[Job]]:
    """The same in steps that are fine enough for the minute `now` and the starts of a plan."""
    step = problem.data.scale.step
    starts = {job.start * step for job in jobs}
    kept = {start for start in starts if start < now}
    idle = problem.data.scale.within(now) * len(problem.port.tugs)  # tugs may be out until then
    data = problem.data._replace(reach=problem.data.reach + idle)
    if not data.has_room():
        raise InputError(f"now is minute {float(now):g}, which is too far from the day's times.")
    data = data.refined(kept)
    if data.parts_for(kept) > 1:
        raise InputError("The plan's times are too fine. Round them to seconds.")
    data = data.refined([now]).refined(starts)
    parts = step / data.scale.step
    jobs = [
        job._replace(start=exact(job.start * parts), finish=exact(job.finish * parts))
        for job in jobs
    ]
    return dataclasses.replace(problem, data=data), jobs
