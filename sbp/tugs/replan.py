"""`replan`: keep what has started, and plan the rest of a day that has changed."""

import dataclasses
from typing import Any

from sbp.core.errors import InputError
from sbp.core.result import AnyPlan
from sbp.core.run import Run
from sbp.core.solver import solver, with_keywords_of
from sbp.core.units import Exact, exact
from sbp.tables.more_times import Moment
from sbp.tugs.check import violations
from sbp.tugs.io.encode import minute_of
from sbp.tugs.problem import Job, Problem
from sbp.tugs.result import Result, Revision
from sbp.tugs.schedule.jobs import cancelled_ships, opened, read_jobs
from sbp.tugs.solve import METHODS, plan_from, solve, take_rules


@with_keywords_of(solve)
def replan(
    problem: Problem, plan: AnyPlan, now: Moment, method: str = "auto", **keywords: Any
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
    if "initial" in keywords:
        raise InputError("replan starts from its `plan`. Leave out `initial`.")
    return _replan(problem, method, initial=plan, now=now, **keywords)


@solver(Problem, METHODS)
def _replan(run: Run, problem: Problem, plan: AnyPlan, parameters: dict[str, Any]) -> Result:
    if run.own:
        raise InputError("replan takes the name of a method. Give your own to solve.")
    problem = take_rules(problem, parameters)
    minute = minute_of(problem.data, "now", parameters.pop("now"))
    old = opened(problem, plan)
    jobs, faults = read_jobs(problem, old, ignore_from=minute)
    problem, jobs = _refined(problem, jobs, minute)
    now = minute / problem.data.scale.step
    begun = [job._replace(returns=None) for job in jobs if job.start < now]
    if faults := faults + violations(problem, begun, deadlines=False, complete=False):
        raise InputError(f"What has started does not fit this day. {faults[0]}")
    cancelled = cancelled_ships(problem, old)
    result = plan_from(run, problem, jobs, now, parameters)
    return dataclasses.replace(result, revision=Revision(now, jobs, cancelled))


def _refined(problem: Problem, jobs: list[Job], now: Exact) -> tuple[Problem, list[Job]]:
    """The same in steps that are fine enough for the minute `now` and the starts of a plan."""
    step = problem.data.scale.step
    starts = {job.start * step for job in jobs}
    kept = {start for start in starts if start < now}
    idle = problem.data.scale.within(now) * len(problem.port.tugs)  # tugs may be out until then
    data = problem.data._replace(most_tug_time=problem.data.most_tug_time + idle)
    if not data.fits_integers():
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
