"""Whether a schedule is valid, and its cost, from the definition. Shares nothing with the solvers.

Constraints 2.9 to 2.12 say that a tug's jobs form one sequence, which rows with times always do
unless two of them overlap. That is reported as 2.10.
"""

import bisect
import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice, pairwise
from typing import Any

import numpy as np

from sbp.core.result import AnyPlan, Plan, unwrapped
from sbp.core.units import Exact, exact, frozen, plain, simplest
from sbp.tables.cells import cell_text
from sbp.tables.headers import Field
from sbp.tables.options import Options
from sbp.tables.plans import MOST_VIOLATIONS, open_plan
from sbp.tables.times import read_minutes
from sbp.tugs.problem import Job, Problem, Schedule

_FIELDS = (
    *(Field(name, required=True) for name in ("ship", "stage", "tug", "start")),
    Field("finish"),
    Field("returns_to_base"),
)
_TRUTH = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)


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


def appraise(problem: Problem, plan: Any) -> Plan:
    """Any plan with its cost, or with its first violation."""
    jobs, faults = read_jobs(problem, plan)
    if faults := faults + violations(problem, jobs):
        return Plan(problem, None, None, faults[0])
    return plan_of(problem, jobs)


def plan_of(problem: Problem, jobs: list[Job]) -> Plan:
    """The jobs of a whole day as a solution, with its cost."""
    ops = problem.data.operations
    minutes = problem.data.scale.user
    start = starts_of(problem, jobs)
    crews: list[list[int]] = [[] for _ in start]
    for job in jobs:
        crews[job.operation].append(job.tug)
    schedule = Schedule(frozen(minutes(start), None), tuple(tuple(sorted(crew)) for crew in crews))
    wait = (start - ops.ready)[ops.counted]
    towing = int(ops.need @ ops.duration)
    sailing = out = 0
    for route in routes(problem, jobs):
        for leaves, done, back in rounds(problem, route):
            base = [problem.port.tugs[route[0].tug].base]
            tows = [job.operation for job in done]
            trips = base + ops.target[tows].tolist(), ops.source[tows].tolist() + base
            sailing = sailing + int(problem.data.sailing[trips].sum())
            out = out + back - leaves
    ships = waiting_cost(problem, jobs)
    money = problem.data.money.user
    details = {
        "finish": minutes(max(job.finish for job in jobs)),
        "mean_wait": float(minutes(wait).mean()),
        "longest_wait": minutes(wait.max()),
        "waiting": minutes(wait.sum()),
        "towing": minutes(towing),
        "empty_sailing": minutes(sailing),
        "tugs_standing_by": minutes(out - towing - sailing),
        "tug_minutes": minutes(out),
        "waiting_cost": money(ships),
    }
    if problem.data.kind != "visits":
        details["late_moves"] = int((wait > 0).sum())
    if problem.data.kind == "calls":
        details["breaks_berth_plan"] = bool(berth_plan_clashes(problem, start))
    return Plan(problem, schedule, money(problem.data.rate * out + ships), details=details)


def berth_plan_clashes(problem: Problem, start: np.ndarray) -> list[tuple[str, str]]:
    """The calls that these starts put on one stretch of quay at once.

    A call holds its stretch from the start of its move in to the start of its move out.
    """
    times = [time * problem.data.scale.step for time in start.tolist()]
    calls = [*zip(problem.ships, times[::2], times[1::2], strict=True), *problem.data.untowed]
    pairs = ((calls[a], calls[b]) for a, b in problem.data.neighbours)
    return [(a[0], b[0]) for a, b in pairs if b[1] < a[2] and a[1] < b[2]]


def jobs_of(problem: Problem, schedule: Schedule) -> list[Job]:
    """A solution's jobs."""
    start = list(map(_InSteps(problem), map(exact, schedule.start)))
    duration = problem.data.operations.duration.tolist()
    return [
        Job(o, tug, start[o], start[o] + duration[o])
        for o, crew in enumerate(schedule.tugs)
        for tug in crew
    ]


class _InSteps:
    """Turns a plan's minutes into steps, and gives back the last digits that writing them lost.

    A time between two steps, such as the `now` of a replan, passes its remainder on to later times.
    So remainders that differ by no more than that loss are taken to be the same.
    """

    def __init__(self, problem: Problem) -> None:
        self._step = problem.data.scale.step
        microsecond = 0 if problem.data.midnight is None else 1 / (60e6 * self._step)
        self._blur = max(1e-6, microsecond)  # in steps
        self._remainders: list[Exact] = [0, 1]  # those met so far, in order

    def __call__(self, minutes: Exact) -> Exact:
        if (steps := minutes / self._step).denominator == 1:
            return steps.numerator
        minutes = simplest(minutes)
        in_microseconds = Fraction(round(minutes * 60_000_000), 60_000_000)
        if exact(float(in_microseconds)) == minutes:
            minutes = in_microseconds
        whole, remainder = divmod(minutes / self._step, 1)
        at = bisect.bisect(self._remainders, remainder)
        nearest = min(self._remainders[at - 1 : at + 1], key=lambda known: abs(known - remainder))
        if abs(nearest - remainder) < self._blur + 1e-14 * abs(whole):
            return whole + nearest
        self._remainders.insert(at, remainder)
        return whole + remainder


def read_jobs(
    problem: Problem, plan: Any, ignore_from: Any = np.inf
) -> tuple[list[Job], list[str]]:
    """The jobs in a plan, and the rows that are none. From a minute on, unknown names are let pass."""
    if isinstance(plan := unwrapped(plan), Schedule):
        return jobs_of(problem, plan), []
    options = Options(day_first=problem.data.table.options.day_first)
    table = open_plan(plan, _FIELDS, options)
    table.match(_FIELDS, plan=True)
    ops = problem.data.operations
    in_steps = _InSteps(problem)
    known = {
        (problem.ships[ship], stage): o
        for o, (ship, stage) in enumerate(zip(ops.ship, problem.data.stages, strict=True))
    }
    fleet = {cell_text(tug.name): m for m, tug in enumerate(problem.port.tugs)}
    (starts, finishes), _ = read_minutes(table, ["start", "finish"], None, problem.data.midnight)
    jobs = []
    faults = []
    texts = (table.texts(name) for name in ("ship", "stage", "tug", "returns_to_base"))
    for row, (ship, stage, tug, flag) in enumerate(zip(*texts, strict=True)):
        where = f"Row {table.numbers[row]}"
        operation = known.get((ship, stage.casefold()))
        if (operation is None or tug not in fleet) and (starts[row] or 0) >= ignore_from:
            continue
        if operation is None:
            faults.append(f"{where}: the day has no {stage} of {ship} (2.7).")
        elif tug not in fleet:
            faults.append(f"{where}: the port has no tug {tug} (2.8).")
        elif starts[row] is None or (finishes[row] is None and table.has("finish")):
            faults.append(f"{where}: its start or finish is not a time (2.5).")
        elif table.has("returns_to_base") and flag.casefold() not in _TRUTH:
            faults.append(f"{where}: returns_to_base must be true or false, not {flag!r} (2.17).")
        else:
            start = in_steps(starts[row])
            finish = (
                in_steps(finishes[row])
                if table.has("finish")
                else start + int(ops.duration[operation])
            )
            jobs.append(Job(operation, fleet[tug], start, finish, _TRUTH.get(flag.casefold())))
    return jobs, faults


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


def rounds(problem: Problem, route: list[Job]) -> Iterator[tuple[Any, list[Job], Any]]:
    """A tug's scheduling rounds (2.3): when it leaves its base, its jobs, and when it is back."""
    ops = problem.data.operations
    begin = 0
    for k, job in enumerate(route):
        if goes_home(problem, job, route[k + 1] if k + 1 < len(route) else None):
            base = problem.port.tugs[job.tug].base
            first = route[begin]
            leaves = first.start - int(problem.data.sailing[base, ops.source[first.operation]])
            yield (
                leaves,
                route[begin : k + 1],
                job.finish + int(problem.data.sailing[ops.target[job.operation], base]),
            )
            begin = k + 1


def waiting_cost(problem: Problem, jobs: list[Job]) -> Any:
    """What the ships' waiting is worth, in the steps of `data.money`."""
    data = problem.data
    ready = data.operations.ready.tolist()
    start = {job.operation: job.start for job in jobs}
    return data.rate * sum(data.prices[o] * (time - ready[o]) for o, time in start.items())


def violations(
    problem: Problem, jobs: list[Job], deadlines: bool = True, complete: bool = True
) -> list[str]:
    """Check the constraints. The flags say whether overruns and missing operations count."""
    found = [
        _of_operations(problem, jobs, complete),
        _of_tugs(problem, jobs),
        _of_shifts(problem, jobs),
    ]
    found += [shared_berths(problem, jobs)] * problem.data.exclusive
    found += [overruns(problem, jobs)] * deadlines
    return [
        line[0].upper() + line[1:] for lines in found for line in islice(lines, MOST_VIOLATIONS)
    ]


def _of_operations(problem: Problem, jobs: list[Job], complete: bool) -> Iterator[str]:
    ops = problem.data.operations
    when = problem.data.moment
    minutes = problem.data.scale.user
    crews: list[list[Job]] = [[] for _ in ops.ship]
    for job in jobs:
        crews[job.operation].append(job)
    for o, crew in enumerate(crews):
        what = problem.data.label(o)
        need = int(ops.need[o])
        power = ops.horsepower[o]
        if (crew or complete) and not len({job.tug for job in crew}) == len(crew) == need:
            yield f"{what} needs {need} different tug{'s' * (need > 1)}, and has {len(crew)} (2.7)."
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
        first = o == 0 or ops.ship[o - 1] != ops.ship[o]
        visit = problem.data.kind == "visits"
        if crew and (first or not visit) and crew[0].start < ops.ready[o]:
            what_for = "the ship is there" if visit else "its time"
            yield f"{what} starts before {what_for}, at {when(ops.ready[o])} (2.5)."
        if crew and not first and crews[o - 1]:
            lag = ops.ready[o] - ops.ready[o - 1] if visit else ops.duration[o - 1]
            if crew[0].start < (ready := crews[o - 1][0].start + int(lag)):
                what_for = "handling" if visit else "the ship's move before it"
                yield f"{what} starts before {what_for} ends, at {when(ready)} (2.6)."


def _of_shifts(problem: Problem, jobs: list[Job]) -> Iterator[str]:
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


def shared_berths(problem: Problem, jobs: list[Job]) -> Iterator[str]:
    """The ships that come to a berth while another holds it. A stay with no move out has no end."""
    start = {j.operation: j.start for j in jobs}
    finish = {j.operation: j.finish for j in jobs}
    held = [
        (stay.place, start.get(stay.first, -math.inf), finish.get(stay.last, math.inf), stay.ship)
        for stay in problem.data.stays
        if stay.first < 0 or stay.first in start
    ]
    holders: dict[int, tuple[Any, int]] = {}
    for place, begin, end, ship in sorted(held):
        until, holder = holders.get(place, (-math.inf, ship))
        if begin < until and holder != ship:
            since = "the start" if begin == -math.inf else problem.data.moment(begin)
            ships = f"{problem.ships[holder]} and {problem.ships[ship]}"
            yield f"berth {problem.port.places[place]} holds both {ships} from {since}."
        holders[place] = max((until, holder), (end, ship))


def _of_tugs(problem: Problem, jobs: list[Job]) -> Iterator[str]:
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
    """The operations that end after the horizon, and the ships that wait too long."""
    ops = problem.data.operations
    step = problem.data.scale.step
    minutes = problem.data.scale.user
    for o, job in sorted({job.operation: job for job in jobs}.items()):
        if problem.data.horizon is not None and job.finish * step > problem.data.horizon:
            ends = f"ends at minute {minutes(job.finish)}"
            yield f"{problem.data.label(o)} {ends}, after the horizon of {problem.horizon}."
        wait = job.start - int(ops.ready[o])
        if (limit := problem.data.limit(o)) is not None and ops.counted[o] and wait * step > limit:
            move = f" for its {problem.data.stages[o]}" * (problem.data.kind != "visits")
            waits = f"ship {problem.ships[ops.ship[o]]} waits {minutes(wait)} minutes{move}"
            yield f"{waits}, over the max_wait of {plain(limit)}."


def starts_of(problem: Problem, jobs: list[Job]) -> np.ndarray:
    """Each operation's start in steps, from a complete plan."""
    start = {job.operation: job.start for job in jobs}
    return np.array([start[o] for o in range(len(problem.data.operations.ship))])
