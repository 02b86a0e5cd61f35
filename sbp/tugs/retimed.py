"""`berth_plan`: the berth plan that a day was read from, at the times that its tugs can serve."""

from fractions import Fraction

import pandas as pd

from sbp.core.errors import InputError, listing, option
from sbp.core.units import Exact, plain
from sbp.tables.frames import with_column_in_place
from sbp.tables.numbers import parse_column
from sbp.tables.plans import cells_under
from sbp.tugs.io.data import TugData
from sbp.tugs.problem import Problem
from sbp.tugs.result import Result
from sbp.tugs.schedule.berths import delays_of_calls
from sbp.tugs.schedule.jobs import jobs_of


def require_berth_plan(problem: Problem) -> None:
    """Refuse a day of visits or moves."""
    if problem.data.kind != "calls":
        raise InputError(
            f"{problem.data.table.source}: this is a table of {problem.data.kind}, so there is no "
            "berth plan to retime. Give a plan from `sbp berth`."
        )


def berth_plan(result: Result) -> pd.DataFrame:
    """The berth plan with the times that the tugs can serve. It passes `berth.check`.

    `berthing_time`, `leaving_time`, `waiting` and `delay` are brought up to date. The new columns
    `tug_delay_in` and `tug_delay_out` say how much later each move is, in the unit of `waiting`.
    The day must be solved with `keep_stays=True`, unless no stay is cut short.

    >>> from sbp import berth, tugs
    >>> week = berth.read("data/examples/estuary_calls.csv", quays="data/examples/quays.csv")
    >>> plan = berth.solve(week, "fcfs").to_frame()
    >>> day = tugs.Problem.from_frame(plan, port="data/examples/estuary_port.toml", keep_stays=True)
    >>> berth.check(week, tugs.berth_plan(tugs.solve(day, iterations=1000)))
    []
    """
    if not isinstance(result, Result):
        raise InputError(f"Expected a result of tugs.solve, not a {type(result).__name__}.")
    problem = result.problem
    require_berth_plan(problem)
    data = problem.data
    delays = delays_of_calls(problem, jobs_of(problem, result.require_solution()))
    rows = sorted(zip(data.berth_plan.calls, delays, strict=True), key=lambda row: row[0].row)
    if cut := [call.ship for call, (late_in, late_out) in rows if late_out < late_in]:
        raise InputError(
            f"These tugs cut short the stays of {listing(cut)}, so no berth plan has their times. "
            f"Solve with {option('keep_stays', True)}."
        )
    late_in = [delay for _, (delay, _) in rows]
    late_out = [delay for _, (_, delay) in rows]
    changed: dict[str, object] = {
        "berthing_time": [_time(data, call.begin + delay) for call, (delay, _) in rows],
        "leaving_time": [_time(data, call.end + delay) for call, (_, delay) in rows],
    }
    if data.table.has("berthing_time"):
        for name, minutes in {"waiting": late_in, "delay": late_out}.items():
            if data.table.has_column(name):
                changed[name] = _longer(data, name, minutes)
    else:  # in that plan no ship waited
        changed["waiting"] = [plain(Fraction(delay, data.berth_plan.unit)) for delay in late_in]
    changed["tug_delay_in"] = _longer(data, "tug_delay_in", late_in)
    changed["tug_delay_out"] = _longer(data, "tug_delay_out", late_out)
    frame = problem.to_frame()
    for name, values in changed.items():
        frame = with_column_in_place(frame, name, values)
    return frame


def _time(data: TugData, minute: Exact) -> object:
    """A minute of the day, as the berth plan writes times."""
    if data.midnight is None:
        return plain(Fraction(minute, data.berth_plan.unit))
    return data.moment(minute / data.scale.step)


def _longer(data: TugData, heading: str, minutes: list[Exact]) -> list[float]:
    """A column of spans, each so many minutes longer. With no such column, they count from 0."""
    spans = parse_column(data.table, cells_under(data.table, heading), f"column {heading!r}")
    unit = data.berth_plan.unit
    return [
        plain((span or 0) + Fraction(more, unit)) for span, more in zip(spans, minutes, strict=True)
    ]
