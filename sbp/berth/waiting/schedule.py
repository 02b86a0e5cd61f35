"""How a schedule is read from a solution, or from a user's plan."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from sbp.berth.io.plans import match_plan_columns, read_plan_quays, read_rows, read_tug_delays
from sbp.berth.problem import WaitingProblem
from sbp.berth.result import Berthing
from sbp.berth.waiting.timing import Schedule, leaving_times
from sbp.core.errors import InputError, listing, notice
from sbp.core.result import AnyPlan, unwrapped
from sbp.core.units import Exact, Scale, exact
from sbp.tables.numbers import parse_column
from sbp.tables.table import Table
from sbp.tables.times import read_moments

_NOISE_IN_TICKS = 1e-6  # a time that is so near to a whole tick is taken for it
_RELATIVE_NOISE = 1e-14  # of a float
_SAME_STAY = 1e-3  # ticks by which a stay may seem to differ from the call's
_SHOWN_WAIT = Fraction(1, 100)  # a spreadsheet may show a wait to two decimals


_UNREAD = Schedule(quay=np.arange(0), position=np.arange(0), start=np.arange(0))


def time_text(problem: WaitingProblem, tick: Exact) -> str:
    """A tick for a message."""
    return problem.waiting.moments([tick], problem.data.timeline).text(0)


def in_ticks(values: Iterable[float | Exact], scale: Scale, origin: Exact = 0) -> np.ndarray:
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
        start=waiting.arrival + in_ticks(np.asarray(solution.waiting).tolist(), waiting.wait_scale),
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
    match_plan_columns(table, several_quays=len(waiting.quays) > 1)
    names = [name for name in ("berthing_time", "leaving_time") if table.has(name)]
    moments = read_moments(table, names, data.timeline.dated, waiting.unit_seconds)
    starts = moments[0]
    ends = moments[1] if table.has("leaving_time") else [None] * len(problem)
    quays = read_plan_quays(waiting.quays, table)
    needed = {"berthing_time that can be read": starts, "known assigned_quay": quays}
    for what, values in needed.items():
        faults += [f"{data.label(i)} has no {what}." for i, v in enumerate(values) if v is None]
    if faults:
        return _UNREAD, faults
    start = in_ticks(starts, waiting.tick, waiting.origin)
    schedule = Schedule(quay=np.array(quays), position=position, start=start)
    if table.has("tug_delay_out"):
        schedule = _with_late_tugs(problem, table, schedule, ends)
    return schedule, _changed_stays(problem, table, schedule, ends)


def _with_late_tugs(
    problem: WaitingProblem, table: Table, schedule: Schedule, ends: Sequence[Exact | None]
) -> Schedule:
    """A ship may leave later than it could, by no more than its `tug_delay_out`.

    Of that delay, only so much counts as the ship's times show.
    """
    waiting = problem.waiting
    late_in = in_ticks(read_tug_delays(table, "tug_delay_in"), waiting.wait_scale)
    stated = in_ticks(read_tug_delays(table, "tug_delay_out"), waiting.wait_scale)
    could_leave = leaving_times(problem, schedule)
    held = np.zeros(len(problem), dtype=object)
    for i, end in enumerate(ends):
        if end is not None:
            later = in_ticks([end], waiting.tick, waiting.origin).tolist()[0] - could_leave[i]
            held[i] = later if -_SAME_STAY <= later <= stated[i] + _SAME_STAY else 0
    planned = np.maximum(schedule.start - late_in, waiting.arrival)
    shown = could_leave + held - leaving_times(problem, schedule._replace(start=planned))
    tug_delay = np.where(stated <= shown + _SAME_STAY, stated, np.maximum(shown, 0))
    used = np.count_nonzero((tug_delay > 0) & (waiting.changeover > 0))
    if used:
        notice(
            f"{table.source}: late tugs use up some changeover after {used} of the ships (tug_delay_out)."
        )
    return schedule._replace(held=held, tug_delay=tug_delay)


def _changed_stays(
    problem: WaitingProblem, table: Table, schedule: Schedule, ends: Sequence[Exact | None]
) -> list[str]:
    """Whoever edits a `berthing_time` may leave `waiting` and `leaving_time` as they were.

    If those two agree with each other, they are merely out of date.
    """
    waiting = problem.waiting
    rounding = _SHOWN_WAIT / waiting.wait_scale.step
    waits = parse_column(table, table.column("waiting"), "the waits")
    by_wait = schedule.start.astype(object)  # the start that the column `waiting` implies
    for i, wait in enumerate(waits):
        if wait is not None:
            by_wait[i] = int(waiting.arrival[i]) + wait / waiting.wait_scale.step
    leaves = leaving_times(problem, schedule)
    left_before = leaving_times(problem, schedule._replace(start=by_wait))
    faults = []
    stale = []
    for i, end in enumerate(ends):
        given = leaves[i] if end is None else (end - waiting.origin) / waiting.tick.step
        agree = waits[i] is not None and abs(given - left_before[i]) < min(rounding, 0.5)
        if abs(given - leaves[i]) > _SAME_STAY and not agree:
            faults.append(
                f"{problem.data.label(i)} has a leaving_time that changes its stay: "
                f"it leaves at {time_text(problem, leaves[i])}."
            )
        elif abs(by_wait[i] - schedule.start[i]) > rounding:
            stale.append(table.numbers[i])
    if stale:
        notice(
            f"{table.source}: in rows {listing(stale)} `waiting` is out of date; berthing_time counts."
        )
    return faults
