"""A schedule as a Gantt chart, by tug or by ship."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from sbp.core import style
from sbp.core.errors import require_choice
from sbp.core.units import Exact
from sbp.tugs.problem import Problem, Schedule
from sbp.tugs.schedule.jobs import jobs_of, starts_of
from sbp.tugs.schedule.routes import activities, routes, waits


class _Look(NamedTuple):
    """Each activity differs in height or hatching as well as in colour."""

    label: str
    height: float  # in lines
    style: dict[str, Any]  # Matplotlib's keywords


class _Bar(NamedTuple):
    """An activity on one line of the chart, with its times in steps."""

    activity: str
    line: int
    begin: Exact
    end: Exact
    text: str = ""


_LOOKS = {
    "towing": _Look("towing", 0.8, {"facecolor": style.FILLS[0]}),
    "sailing": _Look("sailing empty", 0.4, {"facecolor": style.ORANGE}),
    "waiting": _Look(
        "tug waits", 0.4, {"facecolor": "white", "edgecolor": style.RED, "hatch": "//////"}
    ),
    "late": _Look("ship waits", 0.12, {"facecolor": style.RED, "linewidth": 0}),
    "off": _Look(
        "not available", 0.8, {"facecolor": "#EEEEEE", "edgecolor": "#BBBBBB", "hatch": "xx"}
    ),
    "resting": _Look("at base", 0.06, {"facecolor": style.GREY}),
    "handling": _Look("handling", 0.4, {"facecolor": style.FILLS[2]}),
}
_OUTLINE: dict[str, Any] = {"edgecolor": "#222222", "linewidth": 0.4}
_UNDER_THE_LINE = 0.46
_MOST_TEXTS = 400
_MOST_NAMED_LINES = 60
_MOST_DATES = 12
_DAY = 1440  # minutes


def plot(problem: Problem, schedule: Schedule, ax: Axes | None, by: str = "tug") -> Axes:
    """One line for each tug that works, with the ships that it tows; or for each ship, with its berths."""
    require_choice("view", by, ("tug", "ship"))
    lines, bars = _by_tug(problem, schedule) if by == "tug" else _by_ship(problem, schedule)
    ax = style.axes(ax, (12, min(12, 1.5 + 0.36 * len(lines))))
    step = float(problem.data.scale.step)
    _draw_bars(ax, bars, step, by)
    every = 1 + len(lines) // (_MOST_NAMED_LINES + 1)
    ax.set_yticks(
        range(0, len(lines), every),
        map(style.literal, lines[::every]),
        size=9 if len(lines) < 32 else 6,
    )
    ax.set_xlim(0, max(1, 1.02 * step * max(bar.end for bar in bars)))
    ax.set_ylim(len(lines) - 0.35, -0.6)
    _label_time(ax, problem.data.midnight)
    for bar in [bar for bar in bars if bar.text][:_MOST_TEXTS]:
        box = bar.begin * step, bar.end * step, bar.line - 0.4, bar.line + 0.4
        style.label_box(ax, box, bar.text)
    ax.set_title(f"{len(problem)} {'ships' if len(problem) > 1 else 'ship'}, by {by}", loc="left")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, borderaxespad=0)
    return ax


def _by_tug(problem: Problem, schedule: Schedule) -> tuple[list[str], list[_Bar]]:
    jobs = jobs_of(problem, schedule)
    wait = waits(problem, starts_of(problem, jobs))
    last_finish = max(job.finish for job in jobs)
    working = [route for route in routes(problem, jobs) if route]
    bars = []
    for line, route in enumerate(working):
        for activity, begin, end in activities(problem, route):
            if activity != "towing":  # which gets its ship's name below
                bars.append(_Bar(activity, line, begin, end))
        for job in route:
            ship = problem.ships[problem.data.operations.ship[job.operation]]
            bars.append(_Bar("late", line, job.start - wait[job.operation], job.start))
            bars.append(_Bar("towing", line, job.start, job.finish, text=ship))
        if shifts := problem.data.shifts[route[0].tug]:
            edges = [0, *(min(time, last_finish) for pair in shifts for time in pair), last_finish]
            bars += [_Bar("off", line, a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    return [problem.port.tugs[route[0].tug].name for route in working], bars


def _by_ship(problem: Problem, schedule: Schedule) -> tuple[list[str], list[_Bar]]:
    ops = problem.data.operations
    start = starts_of(problem, jobs_of(problem, schedule))
    ready = start - waits(problem, start)
    finish = start + ops.duration
    bars = []
    for o, ship in enumerate(ops.ship):
        bars.append(_Bar("late", ship, ready[o], start[o]))
        bars.append(_Bar("towing", ship, start[o], finish[o]))
        if o + 1 < len(ops.ship) and ops.ship[o + 1] == ship:
            berth = problem.port.places[ops.target[o]]
            bars.append(_Bar("handling", ship, finish[o], ready[o + 1], text=berth))
    return list(problem.ships), bars


def _draw_bars(ax: Axes, bars: list[_Bar], step: float, by: str) -> None:
    for activity, look in _LOOKS.items():
        chosen = [bar for bar in bars if bar.activity == activity and bar.end > bar.begin]
        if not chosen:
            continue
        line, begin, end = np.array([(bar.line, bar.begin, bar.end) for bar in chosen]).T
        height = look.height
        if activity == "late" and by == "tug":  # the tug may be at other work meanwhile
            line = line + _UNDER_THE_LINE
        elif activity == "late":
            height = _LOOKS["handling"].height
        keywords = _OUTLINE | look.style
        ax.barh(line, (end - begin) * step, height, begin * step, label=look.label, **keywords)


def _label_time(ax: Axes, midnight: datetime | None) -> None:
    days = int(ax.get_xlim()[1] / _DAY)
    if midnight is None:
        ax.set_xlabel("minutes")
    elif days <= 1:
        ax.set_xlabel(f"minutes from {midnight:%Y-%m-%d %H:%M}")
    else:
        marks = range(0, days + 1, 1 + days // _MOST_DATES)
        dates = [f"{midnight + timedelta(day):%a %d %b}" for day in marks]
        ax.set_xticks([_DAY * day for day in marks], dates)
        ax.set_xlabel("date")
