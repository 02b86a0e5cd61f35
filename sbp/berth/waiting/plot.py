"""The picture when ships may wait: a panel for each quay, with the waits above it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from sbp.berth.drawing import Drawn, draw_ships, name_axis, name_ships
from sbp.berth.io.data import Quay
from sbp.berth.problem import WaitingProblem
from sbp.berth.result import Berthing
from sbp.berth.waiting import timing
from sbp.berth.waiting.result import changes
from sbp.berth.waiting.schedule import schedule_of
from sbp.core import style, timeplot
from sbp.core.errors import InputError, require_choice
from sbp.core.timeplot import TimeWindow
from sbp.core.units import Exact

_FOR_TIDE = {
    "label": "ready, waits for the tide",
    "fc": "white",
    "ec": "#AAAAAA",
    "lw": 0.4,
    "hatch": "....",
}
_CHANGEOVER = {"label": "changeover", "facecolor": "#555555", "linewidth": 0}
_CHANGED = {"label": "new or changed", "facecolor": "none", "edgecolor": "black", "linewidth": 1.8}
_TIDE = {"label": "window of tide", "facecolor": "#DCE6F2", "linewidth": 0, "zorder": 0.1}
_UNDER_THE_QUAY = 0.03  # of its length: room in which the tides always show
_LANE = 11  # points, for the waits
_MOST_FOR_WAITS = 0.3  # of the panel's height
_NAME_SIZE = 6  # points
_LONGEST_NAME = 22  # letters


class QuayChart:
    """A plan's times on the axis of its pictures. Each array has an entry for each ship."""

    def __init__(self, problem: WaitingProblem, solution: Berthing) -> None:
        waiting = problem.waiting
        schedule = schedule_of(problem, solution)
        leaves = timing.leaving_times(problem, schedule)
        ready = timing.ready_times(problem, schedule)
        times = [waiting.arrival, schedule.start, ready, leaves, leaves + waiting.changeover]
        ticks, ranks = np.unique(np.ravel(times), return_inverse=True)
        self._problem = problem
        self._solution = solution
        self._timeline = waiting.moments(ticks.tolist(), problem.data.timeline)
        ranks = ranks.reshape(len(times), len(problem))
        self._arrival, self._start, self._ready, self._end, self._free = self._timeline.axis()[
            ranks
        ]
        self._start_rank = ranks[1]
        self._end_rank = ranks[3]
        self._changed = np.zeros(len(problem), dtype=bool)
        if waiting.previous is not None:
            self._changed = changes(problem, schedule) != ""

    def span(self, window: TimeWindow) -> tuple[float, float]:
        """The stretch of the time axis to show: by default, around the longest wait."""
        longest = int(self._start_rank[self._solution.waiting.argmax()])
        ranks = self._start_rank, self._end_rank
        return timeplot.choose_window(self._timeline, *ranks, longest, window)

    def draw(self, ax: Axes, quay: int, span: tuple[float, float]) -> Drawn:
        """One quay, with all but the names in its boxes."""
        data = self._problem.data
        waiting = self._problem.waiting
        length = float(waiting.quays[quay].length)
        timeplot.frame_axes(ax, self._timeline, span, length)
        in_port = (self._arrival <= span[1]) & (self._end >= span[0])
        in_port &= self._solution.quay == quay
        shown = np.flatnonzero(in_port & (self._start <= span[1]))
        bottom = self._solution.position[shown]
        top = bottom + data.scale.user(data.ships.length[shown])

        def boxes(left: np.ndarray, right: np.ndarray) -> np.ndarray:
            return np.column_stack([left[shown], right[shown], bottom, top])

        stays = boxes(self._start, self._end)
        closed = waiting.is_closure(data.ships)
        draw_ships(data, ax, Drawn(shown, stays), closed[shown], by_length=True)
        _mark(ax, boxes(self._ready, self._end), _FOR_TIDE)
        _mark(ax, boxes(self._end, self._free), _CHANGEOVER)
        _mark(ax, stays[self._changed[shown]], _CHANGED)
        self._draw_tides(ax, length)
        self._draw_hours(ax, waiting.quays[quay])
        ax.axhline(length, color="black", ls="-", label=f"end of quay: {length:.12g}")
        self._draw_waits(ax, length, np.flatnonzero(in_port & (self._start > span[0])))
        if waiting.previous is not None:
            now = waiting.origin + waiting.previous.now * waiting.tick.step
            ax.axvline(*self._on_axis([now]), color="black", ls="--", zorder=0.9, label="now")
        name_axis(data, ax, "position")
        return Drawn(shown, stays)

    def _on_axis(self, moments: Sequence[Exact]) -> np.ndarray:
        return replace(self._timeline, moments=tuple(moments)).axis()

    def _draw_tides(self, ax: Axes, length: float) -> None:
        """A band behind the ships for each window, whichever ships it is for."""
        tides = self._problem.waiting.tides
        left, right = ax.get_xlim()
        opens = self._on_axis([tide.opens for tide in tides])
        closes = self._on_axis([tide.closes for tide in tides])
        windows = sorted(
            {(a, b) for a, b in zip(opens, closes, strict=True) if a < right and b > left}
        )
        if windows:
            under = -_UNDER_THE_QUAY * length
            ax.set_ylim(bottom=under)
            _mark(ax, np.array([(a, b, under, length) for a, b in windows]), _TIDE)

    def _draw_hours(self, ax: Axes, quay: Quay) -> None:
        """Grey out the time before the quay opens, and after it closes."""
        left, right = ax.get_xlim()
        opens, closes = self._on_axis([quay.opens or 0, quay.closes or 0])
        label = "quay closed"
        for given, first, last in ((quay.opens, left, opens), (quay.closes, closes, right)):
            if given is not None and first < last:
                ax.axvspan(first, last, color="#DDDDDD", lw=0, zorder=0.2, label=label)
                label = ""

    def _draw_waits(self, ax: Axes, length: float, ships: np.ndarray) -> None:
        """Above the quay, a line from each ship's arrival to its berthing. Too many get no names."""
        ships = ships[self._solution.waiting[ships] > 0]
        if not len(ships):
            return
        left, right = ax.get_xlim()
        _, height = style.size_in_points(ax)
        names = [style.shortened(self._problem.data.ships.name[i], _LONGEST_NAME) for i in ships]
        room = timeplot.room_for(ax, names, _NAME_SIZE)
        arrival = self._arrival[ships]
        start = self._start[ships]
        written = np.minimum(arrival.clip(left), right - room)  # where each name begins
        lanes = timeplot.lanes(np.minimum(arrival, written), np.maximum(start, written + room))
        is_named = (lanes.max() + 1) * _LANE <= _MOST_FOR_WAITS * height
        if not is_named:
            lanes = timeplot.lanes(arrival, start)
        count = lanes.max() + 1.5
        share = min(_MOST_FOR_WAITS, count * _LANE / height)
        bottom = ax.get_ylim()[0]
        lane_height = (length - bottom) * share / (1 - share) / count
        level = length + (lanes + 0.5) * lane_height
        ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= length])
        ax.set_ylim(bottom, length + count * lane_height)
        ax.hlines(level, arrival, start, color=style.BLUE, lw=1.4 if is_named else 0.7)
        label = "arrives, and waits"
        ax.plot(arrival, level, "o", color=style.BLUE, ms=2.5, ls="-", lw=0, label=label)
        for name, x, y in zip(names, written, level, strict=True) if is_named else ():
            text = ax.text(x, y + 0.24 * lane_height, style.literal(name), size=_NAME_SIZE)
            text.set(clip_on=True, in_layout=False)


def plot_quays(
    problem: WaitingProblem,
    solution: Berthing,
    ax: Axes | None,
    window: TimeWindow,
    quays: Sequence[str] | str | None,
) -> Axes:
    """Draw the plan, and return the first quay's axes. With no axes given, many quays make pages."""
    chart = QuayChart(problem, solution)
    span = chart.span(window)
    chosen = _numbers(problem, quays)
    firsts = []
    for page in style.pages(chosen) if ax is None else [chosen]:
        panels = _panels(ax, [float(problem.waiting.quays[k].length) for k in page])
        firsts.append(panels[0])
        for panel, k in zip(panels, page, strict=False):
            drawn = chart.draw(panel, k, span)
            name_ships(problem.data, panel, drawn)
            name = problem.waiting.quays[k].name
            items = f"ships at {style.literal(name)}" if name else "ships"
            timeplot.entitle(
                panel, len(drawn.ships), int((solution.quay == k).sum()), items, window
            )
            if panel is not panels[-1]:
                panel.set_xlabel("")
                panel.tick_params(which="both", labelbottom=False)
    return firsts[0]


def _numbers(problem: WaitingProblem, quays: Sequence[str] | str | None) -> list[int]:
    names = [quay.name for quay in problem.waiting.quays]
    if quays is None:
        return list(range(len(names)))
    chosen = [quays] if isinstance(quays, str) else list(quays)
    if not chosen:
        raise InputError("`quays` must name at least one quay.")
    for name in chosen:
        require_choice("quay", name, names)
    return [names.index(name) for name in chosen]


def _panels(ax: Axes | None, lengths: list[float]) -> list[Axes]:
    """Divide the axes among quays of these lengths. Axes outside a grid show only the first."""
    first = style.axes(ax, (12, 2.5 + 3 * len(lengths)))
    place = first.get_subplotspec()
    if len(lengths) == 1 or place is None:
        return [first]
    grid = place.subgridspec(len(lengths), 1, height_ratios=np.add(lengths, max(lengths) / 5))
    first.set_subplotspec(grid[0])
    others = [first.figure.add_subplot(grid[k], sharex=first) for k in range(1, len(lengths))]
    return [first, *others]


def _mark(ax: Axes, boxes: np.ndarray, look: dict[str, Any]) -> None:
    """Those of the boxes that last for some time."""
    corners = timeplot.corners_of(boxes[boxes[:, 0] < boxes[:, 1]])
    if len(corners):
        ax.add_collection(PolyCollection(list(corners), **look), autolim=False)
