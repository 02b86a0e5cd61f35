"""Whether a schedule is valid, from the definition. Shares nothing with the solvers.

Constraints 2.9 to 2.12 say that a tug's jobs form one sequence, which rows with times always do
unless two of them overlap. That is reported as 2.10.
"""

from collections.abc import Iterator
from itertools import islice, pairwise

from sbp.core.result import AnyPlan, Plan
from sbp.core.units import plain
from sbp.tables.plans import MOST_VIOLATIONS
from sbp.tugs.problem import Job, Problem
from sbp.tugs.schedule.berths import out_of_turn, shared_berths
from sbp.tugs.schedule.cost import plan_of
from sbp.tugs.schedule.jobs import read_jobs
from sbp.tugs.schedule.routes import goes_home, round_trip, routes


def check(problem: Problem, plan: AnyPlan) -> list[str]:
    """List what is wrong with a schedule, with the paper's number for each of its constraints.

    `plan` is a `Result`, or a data frame or a file with the columns of `Result.to_frame()`, of
    which `finish` and `returns_to_base` may be left out. The list is empty when it is valid.

    >>> from sbp import tugs
    >>> day = tugs.generate(3)
    >>> plan = tugs.solve(day, "fat").to_frame()
    >>> tugs.check(day, plan), len(tugs.check(day, plan[1:]))
    ([], 1)
    """
    jobs, faults = read_jobs(problem, plan)
    return (faults + violations(problem, jobs))[:MOST_VIOLATIONS]


def appraise(problem: Problem, plan: AnyPlan) -> Plan:
    """Any plan with its cost, or with its violations."""
    jobs, faults = read_jobs(problem, plan)
    if faults := faults + violations(problem, jobs):
        return Plan.invalid(problem, faults[:MOST_VIOLATIONS])
    return plan_of(problem, jobs)


def violations(
    problem: Problem, jobs: list[Job], deadlines: bool = True, complete: bool = True
) -> list[str]:
    """Check the constraints. The flags say whether overruns and missing operations count."""
    found = [
        _of_operations(problem, jobs, complete),
        _of_tugs(problem, jobs),
        _of_shifts(problem, jobs),
        out_of_turn(problem, jobs),
    ]
    if problem.data.exclusive:
        found.append(shared_berths(problem, jobs))
    if deadlines:
        found.append(overruns(problem, jobs))
    return [
        line[0].upper() + line[1:] for lines in found for line in islice(lines, MOST_VIOLATIONS)
    ]


def _of_operations(problem: Problem, jobs: list[Job], complete: bool) -> Iterator[str]:
    crews: list[list[Job]] = [[] for _ in problem.data.tows]
    for job in jobs:
        crews[job.operation].append(job)
    for o, crew in enumerate(crews):
        if crew or complete:
            yield from _of_crew(problem, o, crew)
        if crew:
            yield from _of_start(problem, o, crews)


def _of_crew(problem: Problem, o: int, crew: list[Job]) -> Iterator[str]:
    """An operation has enough tugs that may do it, together and for its whole duration."""
    ops = problem.data.operations
    minutes = problem.data.scale.user
    what = problem.data.label(o)
    need = int(ops.need[o])
    power = ops.horsepower[o]
    if len({job.tug for job in crew}) < len(crew):
        yield f"{what} needs different tugs, and has one of them twice (2.7)."
    elif len(crew) != need:
        tugs = "tugs" if need > 1 else "tug"
        yield f"{what} needs {need} different {tugs}, and has {len(crew)} (2.7)."
    for job in crew:
        tug = problem.port.tugs[job.tug]
        if tug.horsepower < power:
            yield f"{what} needs {power:g} horsepower, more than {tug.name} has (2.8)."
        if problem.mode == "rcom" and tug.base != ops.area[o]:
            yield f"{what} is outside the area of tug {tug.name} (RCOM)."
        if job.finish - job.start != ops.duration[o]:
            given = minutes(job.finish - job.start)
            yield f"{what} takes {minutes(ops.duration[o])} minutes, not {given} (2.14)."
    if len({job.start for job in crew}) > 1:
        yield f"the tugs on {what} do not start together (2.13)."


def _of_start(problem: Problem, o: int, crews: list[list[Job]]) -> Iterator[str]:
    """An operation starts only when its ship is ready for it."""
    ops = problem.data.operations
    when = problem.data.moment
    what = problem.data.label(o)
    start = crews[o][0].start
    first = o == 0 or ops.ship[o - 1] != ops.ship[o]
    visit = problem.data.kind == "visits"
    if (first or not visit) and start < ops.ready[o]:
        what_for = "the ship is there" if visit else "its time"
        yield f"{what} starts before {what_for}, at {when(ops.ready[o])} (2.5)."
    if not first and crews[o - 1]:
        lag = ops.duration[o - 1]
        what_for = "the ship's move before it"
        stay = ops.ready[o] - ops.ready[o - 1]
        if visit or (problem.data.keep_stays and stay > lag):
            lag = stay
            what_for = "handling" if visit else "the ship's stay"
        if start < (ready := crews[o - 1][0].start + int(lag)):
            yield f"{what} starts before {what_for} ends, at {when(ready)} (2.6)."


def _of_shifts(problem: Problem, jobs: list[Job]) -> Iterator[str]:
    """Each job fits into one shift of its tug, with the trips from the base and back."""
    ops = problem.data.operations
    sailing = problem.data.sailing
    when = problem.data.moment
    for job in jobs:
        tug = problem.port.tugs[job.tug]
        shifts = problem.data.shifts[job.tug]
        if shifts is not None:
            leaves = job.start - int(sailing[tug.base, ops.source[job.operation]])
            back = job.finish + int(sailing[ops.target[job.operation], tug.base])
            if not any(begin <= leaves and back <= end for begin, end in shifts):
                yield (
                    f"tug {tug.name} is not available for {problem.data.label(job.operation)}, "
                    f"which takes it from {when(leaves)} to {when(back)}, from its base and back."
                )


def _of_tugs(problem: Problem, jobs: list[Job]) -> Iterator[str]:
    """Each tug can sail its route in time, and goes home where rule 2.16 says."""
    ops = problem.data.operations
    sailing = problem.data.sailing
    minutes = problem.data.scale.user
    for tug, route in zip(problem.port.tugs, routes(problem, jobs), strict=True):
        if route and route[0].start < sailing[tug.base, ops.source[route[0].operation]]:
            what = problem.data.label(route[0].operation)
            yield f"tug {tug.name} would have to leave its base before minute 0 for {what} (2.5, 2.15)."
        if route and route[-1].returns is False:
            yield f"tug {tug.name} must return to its base after its last job (2.16)."
        for job, following in pairwise(route):
            pair = (
                f"{problem.data.label(job.operation)} and {problem.data.label(following.operation)}"
            )
            gap = following.start - job.finish
            trip = sailing[ops.target[job.operation], ops.source[following.operation]]
            either = not problem.no_return and gap == round_trip(problem, job, following)
            if gap < 0:
                yield f"tug {tug.name} is on {pair} at once (2.10)."
            elif gap < trip:
                has = f"has {minutes(gap)} minutes between {pair}"
                yield f"tug {tug.name} {has}, but needs {minutes(trip)} (2.13, 2.15)."
            elif job.returns not in (None, goes_home(problem, job, following)) and not either:
                must = "must not" if job.returns else "must"
                yield f"tug {tug.name} {must} return to its base between {pair} (2.16)."


def overruns(problem: Problem, jobs: list[Job]) -> Iterator[str]:
    """The operations that end after the horizon, and those that start too late."""
    ops = problem.data.operations
    step = problem.data.scale.step
    minutes = problem.data.scale.user
    for o, job in sorted({job.operation: job for job in jobs}.items()):
        if problem.data.horizon is not None and job.finish * step > problem.data.horizon:
            ends = f"ends at minute {minutes(job.finish)}"
            yield f"{problem.data.label(o)} {ends}, after the horizon of {problem.horizon}."
        wait = job.start - int(ops.ready[o])
        limit = problem.data.longest_wait(o)
        if limit is not None and ops.counted[o] and wait * step > limit:
            move = "" if problem.data.kind == "visits" else f" for its {problem.data.stages[o]}"
            waits = f"ship {problem.ships[ops.ship[o]]} waits {minutes(wait)} minutes{move}"
            yield f"{waits}, over the max_wait of {plain(limit)}."
        tow = problem.data.tows[o]
        if tow.latest is not None and job.start * step > tow.latest:
            starts = f"{problem.data.label(o)} starts at {problem.data.moment(job.start)}"
            yield f"{starts}, after {tow.latest_name}, {problem.data.moment(tow.latest / step)}."
