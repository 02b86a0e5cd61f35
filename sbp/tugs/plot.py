"""A schedule as a Gantt chart, by tug or by ship."""

from datetime import timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sbp.core import style
from sbp.core.errors import require_choice
from sbp.tugs.check import jobs_of, routes, starts_of
from sbp.tugs.problem import Problem, Schedule
from sbp.tugs.usage import activities, waits

# Each differs in height or hatching as well as in colour: (label, height, style).
_LOOKS: dict[str, tuple[str, float, dict[str, Any]]] = {
    "towing": ("towing", 0.8, {"facecolor": style.FILLS[0]}),
    "sailing": ("sailing empty", 0.4, {"facecolor": style.ORANGE}),
    "waiting": (
        "tug waits",
        0.4,
        {"facecolor": "white", "edgecolor": style.RED, "hatch": "//////"},
    ),
    "late": ("ship waits", 0.12, {"facecolor": style.RED, "linewidth": 0}),
    "off": ("not available", 0.8, {"facecolor": "#EEEEEE", "edgecolor": "#BBBBBB", "hatch": "xx"}),
    "resting": ("at base", 0.06, {"facecolor": style.GREY}),
    "handling": ("handling", 0.4, {"facecolor": style.FILLS[2]}),
}
Bar = tuple[str, int, Any, Any]  # the activity, the line, from and to


def _by_tug(
    problem: Problem, schedule: Schedule
) -> tuple[list[str], list[Bar], list[tuple[Bar, str]]]:
    jobs = jobs_of(problem, schedule)
    wait = waits(problem, starts_of(problem, jobs))
    end = max(job.finish for job in jobs)
    working = [route for route in routes(problem, jobs) if route]
    bars = list[Bar]()
    names = []
    for line, route in enumerate(working):
        bars += [(what, line, a, b) for what, a, b in activities(problem, route)]
        for job in route:
            bars.append(("late", line, job.start - wait[job.operation], job.start))
            ship = problem.ships[problem.data.operations.ship[job.operation]]
            names.append((("towing", line, job.start, job.finish), ship))
        if shifts := problem.data.shifts[route[0].tug]:
            edges = [0, *(min(time, end) for pair in shifts for time in pair), end]
            bars += [("off", line, a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    return [problem.port.tugs[route[0].tug].name for route in working], bars, names


def _by_ship(
    problem: Problem, schedule: Schedule
) -> tuple[list[str], list[Bar], list[tuple[Bar, str]]]:
    ops = problem.data.operations
    start = starts_of(problem, jobs_of(problem, schedule))
    ready = start - waits(problem, start)
    finish = start + ops.duration
    bars: list[Bar] = []
    names = []
    for o, ship in enumerate(ops.ship):
        bars += [("late", ship, ready[o], start[o]), ("towing", ship, start[o], finish[o])]
        if o + 1 < len(ops.ship) and ops.ship[o + 1] == ship:
            bars.append(("handling", ship, finish[o], ready[o + 1]))
            names.append((bars[-1], problem.port.places[ops.target[o]]))
    return list(problem.ships), bars, names


def plot(problem: Problem, schedule: Schedule, ax: Axes | None, by: str = "tug") -> Axes:
    """One line for each tug that works, with the ships that it tows; or for each ship, with its berths."""
    require_choice("view", by, ("tug", "ship"))
    lines, bars, names = (_by_tug if by == "tug" else _by_ship)(problem, schedule)
    ax = style.axes(ax, (12, min(12, 1.5 + 0.36 * len(lines))))
    step = float(problem.data.scale.step)
    for activity, (label, height, look) in _LOOKS.items():
        chosen = np.array([bar[1:] for bar in bars if bar[0] == activity and bar[3] > bar[2]])
        if len(chosen):
            line, begin, end = chosen.T
            look = {"edgecolor": "#222222", "linewidth": 0.4, **look}
            if activity == "late":  # under a tug's line, since the tug may be at other work
                line, height = (line + 0.46, height) if by == "tug" else (line, 0.4)
            ax.barh(line, (end - begin) * step, height, begin * step, label=label, **look)
    every = 1 + len(lines) // 61
    ax.set_yticks(
        range(0, len(lines), every),
        map(style.literal, lines[::every]),
        size=9 if len(lines) < 32 else 6,
    )
    ax.set(
        xlim=(0, max(1, 1.02 * step * max(bar[3] for bar in bars))), ylim=(len(lines) - 0.35, -0.6)
    )
    ax.set_xlabel(
        "minutes"
        + (f" from {problem.data.midnight:%Y-%m-%d %H:%M}" if problem.data.midnight else "")
    )
    if problem.data.midnight and (days := int(ax.get_xlim()[1] / 1440)) > 1:
        marks = range(0, days + 1, 1 + days // 12)
        dates = [f"{problem.data.midnight + timedelta(day):%a %d %b}" for day in marks]
        ax.set_xticks([1440 * day for day in marks], dates)
        ax.set_xlabel("date")
    for (_, line, begin, end), name in names[:400]:
        style.label_box(ax, (begin * step, end * step, line - 0.4, line + 0.4), name)
    ax.set_title(f"{len(problem)} ship{'s' * (len(problem) > 1)}, by {by}", loc="left")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, borderaxespad=0)
    return ax
