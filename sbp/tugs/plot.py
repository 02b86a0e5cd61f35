"""A schedule as a Gantt chart, by tug or by ship."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from sbp.core import style, timeplot
from sbp.core.errors import require_choice
from sbp.core.timeplot import TimeWindow
from sbp.tugs.io.data import NONE
from sbp.tugs.io.encode import minute_of
from sbp.tugs.problem import Problem, Schedule
from sbp.tugs.schedule.jobs import jobs_of, starts_of
from sbp.tugs.schedule.routes import activities, routes, waits


class _Look(NamedTuple):
    """Each activity differs in height or hatching as well as in colour."""

    label: str
    height: float  # in lines
    style: dict[str, Any]  # Matplotlib's keywords


class _Bar(NamedTuple):
    """An activity on one line of the chart, with its times in steps and later in minutes."""

    activity: str
    line: int
    begin: Any
    end: Any
    text: str = ""
    operation: int = NONE  # of a tow


class Tow(NamedTuple):
    """A tow on a chart."""

    operation: int
    box: style.Box
    is_named: bool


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
_BLANK = {"facecolor": "white", "linewidth": 0, "pad": 0}  # behind a name
_UNDER_THE_LINE = 0.46
_MOST_TEXTS = 400
_MOST_NAMED_LINES = 60
_DAY = 1440  # minutes
_SHORT_NAME = 4  # letters, which fit in a tow's own bar
_LONGEST_NAME = 24
_NAME_SIZE = 6.5  # points
_NAMES_SHARE = 0.66  # of the distance between two lines
_BAR_SHARE = 0.36  # of its height, that a bar keeps under such names


def plot(
    problem: Problem,
    schedule: Schedule,
    ax: Axes | None,
    by: str = "tug",
    window: TimeWindow = None,
) -> Axes:
    """One line for each tug that works, with the ships that it tows; or for each ship, with its berths.

    `window` is "all", or a start and an end: minutes, or date-times if the day has them.
    """
    require_choice("view", by, ("tug", "ship"))
    chart = Gantt(problem, schedule, by)
    given = timeplot.given_window(window, lambda t: float(minute_of(problem.data, "window", t)))
    span = given or (0, max(1, 1.02 * chart.end))
    ax = style.axes(ax, (12, min(12, 1.5 + chart.inches(span))))
    chart.draw(ax, span)
    ax.set_title(f"{len(problem)} {'ships' if len(problem) > 1 else 'ship'}, by {by}", loc="left")
    timeplot.legend(ax, size=None, columns=6)
    return ax


class Gantt:
    """A schedule as lines of bars, of which any span of minutes can be drawn."""

    def __init__(self, problem: Problem, schedule: Schedule, by: str) -> None:
        self._lines, bars = (_by_tug if by == "tug" else _by_ship)(problem, schedule)
        step = float(problem.data.scale.step)
        self._bars = [bar._replace(begin=bar.begin * step, end=bar.end * step) for bar in bars]
        self._by = by
        self._midnight = problem.data.midnight
        self._names_above = by == "tug" and max(map(len, problem.ships)) > _SHORT_NAME
        self.end = max(bar.end for bar in self._bars)  # in minutes

    def inches(self, span: tuple[float, float]) -> float:
        """The height that its lines need."""
        return len(self._shown_lines(span)) * (0.6 if self._names_above else 0.36)

    def _shown_lines(self, span: tuple[float, float]) -> list[int]:
        """Those on which something happens."""
        idle = ("resting", "off")
        return sorted({bar.line for bar in self._within(span) if bar.activity not in idle})

    def _within(self, span: tuple[float, float]) -> list[_Bar]:
        return [bar for bar in self._bars if bar.begin < span[1] and bar.end >= span[0]]

    def draw(self, ax: Axes, span: tuple[float, float]) -> list[Tow]:
        """Returns the tows that are shown."""
        row = {line: k for k, line in enumerate(self._shown_lines(span))}
        bars = [bar._replace(line=row[bar.line]) for bar in self._within(span) if bar.line in row]
        names = [style.literal(style.shortened(self._lines[line], _LONGEST_NAME)) for line in row]
        share = _BAR_SHARE if self._names_above else 1
        _draw_bars(ax, bars, share, self._by)
        every = 1 + len(row) // (_MOST_NAMED_LINES + 1)
        ax.set_yticks(range(0, len(row), every), names[::every], size=9 if len(row) < 32 else 6)
        ax.set_xlim(span)
        ax.set_ylim(max(1, len(row)) - 1 + 0.65 * share, -0.8 if self._names_above else -0.6)
        ax.set_xlabel("minutes")
        if self._midnight is not None:
            timeplot.mark_dates(ax, self._midnight, _DAY)
        boxes = {
            bar: (
                max(span[0], bar.begin),
                min(span[1], bar.end),
                bar.line - 0.4 * share,
                bar.line + 0.4 * share,
            )
            for bar in bars
            if bar.text
        }
        to_name = list(boxes)[:_MOST_TEXTS]
        if self._names_above:
            named = _name_above(ax, to_name)
        else:
            named = {bar for bar in to_name if style.label_box(ax, boxes[bar], bar.text)}
        return [
            Tow(bar.operation, box, bar in named)
            for bar, box in boxes.items()
            if bar.operation != NONE
        ]


def _name_above(ax: Axes, bars: list[_Bar]) -> set[_Bar]:
    """Each name on the lowest level that has room, with a stroke to its bar. Returns those bars."""
    left, right = ax.get_xlim()
    _, height = style.size_in_points(ax, (left, right, 0, 1))
    level = 1.25 * _NAME_SIZE / height  # in lines
    named = set()
    for line in sorted({bar.line for bar in bars}):
        own = [bar for bar in bars if bar.line == line]
        names = [style.shortened(bar.text, _LONGEST_NAME) for bar in own]
        room = timeplot.room_for(ax, names, _NAME_SIZE)
        begin = np.array([bar.begin for bar in own]).clip(left)
        written = np.minimum(begin, right - room)
        lanes = timeplot.lanes(written, written + room)
        fitting = np.flatnonzero((lanes + 1) * level <= _NAMES_SHARE)
        y = line - 0.2 - lanes * level
        ax.vlines(begin[fitting], y[fitting], line, color=style.GREY, lw=0.4, zorder=0.9)
        for k in fitting:
            text = ax.text(written[k], y[k], style.literal(names[k]), size=_NAME_SIZE, bbox=_BLANK)
            text.set(clip_on=True, in_layout=False)
            named.add(own[k])
    return named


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
            bars.append(_Bar("towing", line, job.start, job.finish, ship, job.operation))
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


def _draw_bars(ax: Axes, bars: list[_Bar], share: float, by: str) -> None:
    """With this share of their usual heights."""
    for activity, look in _LOOKS.items():
        chosen = [bar for bar in bars if bar.activity == activity and bar.end > bar.begin]
        if not chosen:
            continue
        line, begin, end = np.array([(bar.line, bar.begin, bar.end) for bar in chosen]).T
        height = look.height
        if activity == "late" and by == "tug":  # the tug may be at other work meanwhile
            line = line + _UNDER_THE_LINE * share
        elif activity == "late":
            height = _LOOKS["handling"].height
        keywords = _OUTLINE | look.style
        ax.barh(line, end - begin, height * share, begin, label=look.label, **keywords)
