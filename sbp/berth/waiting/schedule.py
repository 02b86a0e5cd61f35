"""A plan in which ships may wait, as the check takes it; and how it is read from a user's plan."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sbp.berth.io.plans import read_rows
from sbp.berth.problem import WaitingProblem
from sbp.berth.result import Berthing
from sbp.core.errors import InputError, listing, notice
from sbp.core.result import AnyPlan, unwrapped
from sbp.core.units import Exact, Scale, exact
from sbp.tables.headers import parse_heading
from sbp.tables.numbers import parse_column
from sbp.tables.table import Table
from sbp.tables.times import read_moments

_COLUMNS = ("berthing_time", "leaving_time", "waiting", "assigned_quay")
_NOISE_IN_TICKS = 1e-6  # a time that is so near to a whole tick is taken for it
_RELATIVE_NOISE = 1e-14  # of a float
_SAME_STAY = 1e-3  # ticks by which a stay may seem to differ from the call's
_SHOWN_WAIT = Fraction(1, 100)  # a spreadsheet may show a wait to two decimals


class Schedule(NamedTuple):
    """Where and when each ship berths. A user's plan may have fractions of steps and ticks."""

    quay: np.ndarray  # [ship]: its number
    position: np.ndarray  # [ship]: along that quay, in steps
    start: np.ndarray  # [ship]: in ticks


_UNREAD = Schedule(quay=np.arange(0), position=np.arange(0), start=np.arange(0))


def time_text(problem: WaitingProblem, tick: Exact) -> str:
    """A tick for a message."""
    return problem.waiting.moments([tick], problem.data.timeline).text(0)


def _ticks(values: Iterable[float | Exact], scale: Scale, origin: Exact = 0) -> np.ndarray:
    """Times in ticks. Written as a float, a third of an hour has lost its last digits."""
    counts = [(exact(value) - origin) / scale.step for value in values]
    noise = _NOISE_IN_TICKS + _RELATIVE_NOISE * abs(origin / scale.step)
    return Scale(Fraction(1)).measure(
        round(count) if abs(count - round(count)) < noise + _RELATIVE_NOISE * abs(count) else count
        for count in counts
    )


def schedule_of(problem: WaitingProblem, solution: Berthing) -> Schedule:
    """A solution in steps and ticks."""
    waiting = problem.waiting
    known = np.isin(solution.quay, range(len(waiting.quays))).all()
    if not known or any(
        np.shape(column) != (len(problem),) or not np.isfinite(column).all() for column in solution
    ):
        raise InputError(
            f"Expected a position, a wait and a quay for each of {len(problem)} ships."
        )
    return Schedule(
        quay=np.asarray(solution.quay),
        position=problem.data.scale.measure(map(exact, np.asarray(solution.position).tolist())),
        start=waiting.arrival + _ticks(np.asarray(solution.waiting).tolist(), waiting.wait_scale),
    )


def read_schedule(problem: WaitingProblem, plan: AnyPlan) -> tuple[Schedule, list[str]]:
    """A plan's schedule, or what keeps it from being one for these ships."""
    data = problem.data
    waiting = problem.waiting
    given = unwrapped(plan)
    if isinstance(given, tuple) and len(given) == len(Berthing._fields) and np.ndim(given[0]):
        return schedule_of(problem, Berthing(*given)), []
    table, position, faults = read_rows(data, given)
    if faults:
        return _UNREAD, faults
    _match_columns(table, several_quays=len(waiting.quays) > 1)
    names = [name for name in ("berthing_time", "leaving_time") if table.has(name)]
    moments = read_moments(table, names, data.timeline.dated, waiting.unit_seconds)
    starts = moments[0]
    ends = moments[1] if table.has("leaving_time") else [None] * len(problem)
    quays = _read_quays(problem, table)
    needed = {"berthing_time that can be read": starts, "known assigned_quay": quays}
    for what, values in needed.items():
        faults += [f"{data.label(i)} has no {what}." for i, v in enumerate(values) if v is None]
    if faults:
        return _UNREAD, faults
    start = _ticks(starts, waiting.tick, waiting.origin)
    schedule = Schedule(quay=np.array(quays), position=position, start=start)
    return schedule, _changed_stays(problem, table, start, ends)


def _match_columns(table: Table, several_quays: bool) -> None:
    keys = {parse_heading(heading).key: k for k, heading in enumerate(table.header)}
    table.fields = {
        name: (keys[key],) for name in _COLUMNS if (key := name.replace("_", "")) in keys
    }
    required = ["berthing_time", "assigned_quay"] if several_quays else ["berthing_time"]
    for name in required:
        if not table.has(name):
            raise InputError(
                f"{table.source}: no column {name!r}. It has: {listing(table.header)}."
            )


def _read_quays(problem: WaitingProblem, table: Table) -> list[int | None]:
    """The number of each row's quay, or None if there is no such quay."""
    quays = problem.waiting.quays
    if not table.has("assigned_quay") or not quays[0].name:
        return [0] * len(table)
    index = {quay.name.casefold(): k for k, quay in enumerate(quays)}
    return [index.get(text.casefold()) for text in table.texts("assigned_quay")]


def _changed_stays(
    problem: WaitingProblem, table: Table, start: np.ndarray, ends: Sequence[Exact | None]
) -> list[str]:
    """Whoever edits a `berthing_time` may leave `waiting` and `leaving_time` as they were.

    Each of those two implies a start. If they agree with each other, they are merely out of date.
    """
    waiting = problem.waiting
    rounding = _SHOWN_WAIT / waiting.wait_scale.step
    faults = []
    stale = []
    waits = parse_column(table, table.column("waiting"), "the waits")
    for i, (wait, end) in enumerate(zip(waits, ends, strict=True)):
        by_wait = None if wait is None else waiting.arrival[i] + wait / waiting.wait_scale.step
        by_end = start[i]
        if end is not None:
            by_end = (end - waiting.origin) / waiting.tick.step - waiting.stay[i]
        agree = by_wait is not None and abs(by_end - by_wait) < min(rounding, 0.5)
        if abs(by_end - start[i]) > _SAME_STAY and not agree:
            faults.append(f"{problem.data.label(i)} has a leaving_time that changes its stay.")
        elif by_wait is not None and abs(by_wait - start[i]) > rounding:
            stale.append(table.numbers[i])
    if stale:
        notice(
            f"{table.source}: in rows {listing(stale)} `waiting` is out of date; berthing_time counts."
        )
    return faults
