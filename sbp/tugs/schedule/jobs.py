"""The jobs of a plan, in steps, from a solution, a frame or a file."""

import bisect
import math
from fractions import Fraction

import numpy as np

from sbp.core.result import AnyPlan, unwrapped
from sbp.core.units import Exact, exact, simplest
from sbp.tables.cells import cell_text
from sbp.tables.headers import Field
from sbp.tables.options import Options
from sbp.tables.plans import open_plan
from sbp.tables.table import Table
from sbp.tables.times import read_minutes
from sbp.tugs.problem import Job, Problem, Schedule

_FIELDS = (
    *(Field(name, required=True) for name in ("ship", "stage", "tug", "start")),
    Field("finish"),
    Field("returns_to_base"),
)
_TRUTH = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)
_MICROSECONDS = 60_000_000  # in a minute
_LEAST_BLUR = 1e-6  # steps
_FLOAT_NOISE = 1e-14  # as a share of a time


def jobs_of(problem: Problem, schedule: Schedule) -> list[Job]:
    """A solution's jobs."""
    start = list(map(_InSteps(problem), map(exact, schedule.start)))
    duration = problem.data.operations.duration.tolist()
    return [
        Job(o, tug, start=start[o], finish=start[o] + duration[o])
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
        microsecond = 0 if problem.data.midnight is None else 1 / (_MICROSECONDS * self._step)
        self._blur = max(_LEAST_BLUR, microsecond)  # in steps
        self._remainders: list[Exact] = [0, 1]  # those met so far, in order

    def __call__(self, minutes: Exact) -> Exact:
        if (steps := minutes / self._step).denominator == 1:
            return steps.numerator
        minutes = simplest(minutes)
        in_microseconds = Fraction(round(minutes * _MICROSECONDS), _MICROSECONDS)
        if exact(float(in_microseconds)) == minutes:
            minutes = in_microseconds
        whole, remainder = divmod(minutes / self._step, 1)
        at = bisect.bisect(self._remainders, remainder)
        nearest = min(self._remainders[at - 1 : at + 1], key=lambda known: abs(known - remainder))
        if abs(nearest - remainder) < self._blur + _FLOAT_NOISE * abs(whole):
            return whole + nearest
        self._remainders.insert(at, remainder)
        return whole + remainder


def opened(problem: Problem, plan: AnyPlan | Table) -> Schedule | Table:
    """A plan as a solution, or as a table whose columns are found. Either is given back as it is."""
    given = unwrapped(plan)
    if isinstance(given, Schedule | Table):
        return given
    table = open_plan(given, _FIELDS, Options(day_first=problem.data.table.options.day_first))
    table.match(_FIELDS, plan=True)
    return table


def cancelled_ships(problem: Problem, plan: Schedule | Table) -> list[str]:
    """The ships that a plan names, and that the day does not have."""
    named = [] if isinstance(plan, Schedule) else plan.texts("ship")
    return [ship for ship in dict.fromkeys(named) if ship not in problem.ships]


def read_jobs(
    problem: Problem, plan: AnyPlan | Table, ignore_from: Exact | float = math.inf
) -> tuple[list[Job], list[str]]:
    """The jobs in a plan, and the rows that are none. From a minute on, unknown names are let pass."""
    table = opened(problem, plan)
    if isinstance(table, Schedule):
        return jobs_of(problem, table), []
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
            finish = start + int(ops.duration[operation])
            if table.has("finish"):
                finish = in_steps(finishes[row])
            returns = _TRUTH.get(flag.casefold())
            jobs.append(Job(operation, fleet[tug], start=start, finish=finish, returns=returns))
    return jobs, faults


def starts_of(problem: Problem, jobs: list[Job]) -> np.ndarray:
    """Each operation's start in steps, from a complete plan."""
    start = {job.operation: job.start for job in jobs}
    return np.array([start[o] for o in range(len(problem.data.operations.ship))])
