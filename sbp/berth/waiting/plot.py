"""The picture when ships may wait: a panel for each quay, and a line for each wait."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patheffects import withStroke

from sbp.berth.drawing import TimeWindow, draw_ships, name_axis
from sbp.berth.io.data import Quay
from sbp.berth.problem import WaitingProblem
from sbp.berth.result import Berthing
from sbp.berth.waiting import timing
from sbp.berth.waiting.schedule import schedule_of
from sbp.core import style, timeplot
from sbp.core.timeline import Timeline

_FILLS = style.FILLS[:-1]  # the last would be taken for a closure's grey
_TIDE = {"label": "waits for the tide", "facecolor": "#FFFFFF99", "edgecolor": "#222222"}
_CHANGEOVER = {"label": "changeover", "facecolor": "#555555"}


def plot_quays(
    problem: WaitingProblem, solution: Berthing, ax: Axes | None, window: TimeWindow
) -> Axes:
    """Draw the plan, by default around its longest wait. Return the first quay's axes."""
    data = problem.data
    waiting = problem.waiting
    lengths = [float(quay.length) for quay in waiting.quays]
    panels = _panels(ax, lengths)
    schedule = schedule_of(problem, solution)
    leaves = timing.leaving_times(problem, schedule)
    ready = timing.ready_times(problem, schedule)
    times = [waiting.arrival, schedule.start, ready, leaves, leaves + waiting.changeover]
    ticks, ranks = np.unique(np.ravel(times), return_inverse=True)
    timeline = waiting.moments(ticks.tolist(), data.timeline)
    arrival_rank, start_rank, ready_rank, end_rank, free_rank = ranks.reshape(
        len(times), len(problem)
    )
    longest = int(start_rank[solution.waiting.argmax()])
    left, right = timeplot.choose_window(timeline, start_rank, end_rank, longest, window)

    axis = timeline.axis()
    arrival = axis[arrival_rank]
    end = axis[end_rank]
    top = solution.position + data.scale.user(data.ships.length)
    boxes = np.column_stack([axis[start_rank], end, solution.position, top])
    closed = data.ships.is_fixed() & (waiting.max_wait == 0)
    for k, (panel, quay) in enumerate(zip(panels, waiting.quays, strict=False)):
        own = solution.quay == k
        shown = np.flatnonzero(own & (arrival <= right) & (end >= left))
        timeplot.frame_axes(panel, timeline, (left, right), lengths[k])
        draw_ships(data, panel, boxes, shown, _FILLS, closed)
        _mark(panel, boxes[shown], axis[ready_rank[shown]], end[shown], _TIDE)
        _mark(panel, boxes[shown], end[shown], axis[free_rank[shown]], _CHANGEOVER)
        _draw_hours(panel, quay, timeline)
        if len(delayed := shown[solution.waiting[shown] > 0]):
            _draw_waits(panel, boxes, arrival, delayed)
        panel.axhline(lengths[k], color="black", ls="-", label=f"end of quay: {lengths[k]:.12g}")
        name_axis(data, panel, "position")
        items = f"ships at {style.literal(quay.name)}" if quay.name else "ships"
        timeplot.entitle(panel, len(shown), int(own.sum()), items, window)
        if panel is not panels[-1]:
            panel.set_xlabel("")
            panel.tick_params(labelbottom=False)
    return panels[0]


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


def _mark(
    ax: Axes, boxes: np.ndarray, left: np.ndarray, right: np.ndarray, look: dict[str, Any]
) -> None:
    """A part of each ship's stay, where it has one."""
    bottom, top = boxes[:, 2:].T
    corners = np.column_stack([left, bottom, right, bottom, right, top, left, top])[left < right]
    if len(corners):
        shapes = PolyCollection(list(corners.reshape(-1, 4, 2)), linewidth=0.4, **look)
        ax.add_collection(shapes, autolim=False)


def _draw_hours(ax: Axes, quay: Quay, like: Timeline) -> None:
    """Grey out the time before the quay opens, and after it closes."""
    left, right = ax.get_xlim()
    opens, closes = replace(like, moments=(quay.opens or 0, quay.closes or 0)).axis()
    label = "quay closed"
    for given, first, last in ((quay.opens, left, opens), (quay.closes, closes, right)):
        if given is not None and first < last:
            ax.axvspan(first, last, color="#DDDDDD", lw=0, zorder=0, label=label)
            label = ""


def _draw_waits(ax: Axes, boxes: np.ndarray, arrival: np.ndarray, delayed: np.ndarray) -> None:
    """A line from each ship's arrival to its box, at one of four heights so that few coincide."""
    start, _, bottom, top = boxes[delayed].T
    level = top - (top - bottom) * (0.1 + delayed % 4 / 20)
    ax.hlines(level, arrival[delayed], start, color=style.BLUE, lw=1.8)
    label = "arrives, and waits"
    ax.plot(arrival[delayed], level, "o", color=style.BLUE, ms=5, ls="-", lw=0, label=label)
    for name in ax.texts:  # stays legible where a line crosses it
        name.set_path_effects([withStroke(linewidth=2.5, foreground="white")])
