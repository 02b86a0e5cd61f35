"""The berth plan as a picture."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from sbp.berth.problem import Berthing, Problem
from sbp.core import style, timeplot


def plot(problem: Problem, solution: Any, ax: Axes | None, window: Any = None) -> Axes:
    """A box for each ship. Fixed ships are hatched, and a line marks the wharf needed.

    An interval that is forbidden to a ship is a dotted frame over its stay, tied to it by a line.
    Where ships may wait, a line leads to the box from the ship's arrival, and each quay has a panel.
    """
    if problem.data.waiting:
        return _plot_quays(problem, solution, ax, window)
    ax = style.axes(ax)
    ships = problem.data.ships
    timeline = problem.data.timeline
    user = problem.data.scale.user
    top = solution + user(ships.length)
    needed = float((top + user(ships.end_clearance)).max())
    busiest = int(problem.data.loads().argmax())
    left, right = timeplot.choose_window(timeline, ships.arrival, ships.departure, busiest, window)
    timeplot.frame_axes(ax, timeline, (left, right), max(needed, problem.wharf_length or 0))

    axis = timeline.axis()
    boxes = np.column_stack([axis[ships.arrival], axis[ships.departure], solution, top])
    shown = np.flatnonzero((boxes[:, 0] <= right) & (boxes[:, 1] >= left))
    _draw_ships(problem, ax, boxes, shown)
    unit = f" {problem.data.unit}" if problem.data.unit else ""
    ax.axhline(needed, color=style.RED, ls="--", lw=1.2, label=f"needed: {needed:.12g}{unit}")
    if (wharf := problem.wharf_length) and wharf != needed:
        ax.axhline(wharf, color="black", ls="-", label=f"wharf: {wharf}{unit}")
    _name_axis(problem, ax, "offset" if problem.data.minimalloc else "position along the wharf")
    timeplot.entitle(
        ax, len(shown), len(problem), "buffers" if problem.data.minimalloc else "ships", window
    )
    return ax


def _name_axis(problem: Problem, ax: Axes, name: str) -> None:
    ax.set_ylabel(name + (f" ({problem.data.unit})" if problem.data.unit else ""))


def _draw_ships(problem: Problem, ax: Axes, boxes: np.ndarray, shown: np.ndarray) -> None:
    ships = problem.data.ships
    user = problem.data.scale.user
    terms = problem.data.waiting
    closed = (ships.fixed >= 0) & (terms.patience == 0 if terms else False)
    corners = boxes[shown][:, [0, 2, 1, 2, 1, 3, 0, 3]].reshape(-1, 4, 2)
    fills = [
        "#BBBBBB" if closed[k] else style.FILLS[k % (len(style.FILLS) - bool(terms))] for k in shown
    ]
    timeplot.draw_shapes(ax, corners, fills)
    for ship in shown[ships.fixed[shown] >= 0][:500]:
        x0, x1, y0, y1 = boxes[ship]
        hatch, label = ("xx", "closed, or alongside") if closed[ship] else ("///", "fixed position")
        patch = Rectangle(
            (x0, y0), x1 - x0, y1 - y0, fill=False, hatch=hatch, color="#999999", lw=0
        )
        ax.add_patch(patch).set_label("" if label in {p.get_label() for p in ax.patches} else label)
    zones = [(ship, user(p), user(q)) for ship in shown for p, q in ships.forbidden[ship]]
    for k, (ship, low, high) in enumerate(zones[:500]):
        x0, x1, y0, y1 = boxes[ship]
        zone = Rectangle((x0, low), x1 - x0, high - low, fill=False, hatch=".", color=style.RED)
        ax.add_patch(zone).set(ls=":", lw=1.5, label="" if k else "forbidden to the linked ship")
        ax.plot([x0, x0], (high, y0) if high <= y0 else (y1, low), color=style.RED, ls=":", lw=1.2)
    timeplot.name_boxes(ax, boxes[shown], [ships.name[k] for k in shown])


def _plot_quays(problem: Problem, solution: Berthing, ax: Axes | None, window: Any) -> Axes:
    terms = problem.terms
    n = len(problem)
    first = style.axes(ax, (12, 2.5 + 3 * len(terms.quays)))
    panels = [first]
    lengths = [float(quay.length) for quay in terms.quays]
    if len(lengths) > 1 and (place := first.get_subplotspec()):
        grid = place.subgridspec(len(lengths), 1, height_ratios=np.add(lengths, max(lengths) / 5))
        first.set_subplotspec(grid[0])
        panels += [first.figure.add_subplot(grid[k], sharex=first) for k in range(1, len(lengths))]
    start = terms.arrival + solution.waiting / float(terms.span.step)
    ticks, ranks = np.unique([terms.arrival, start, start + terms.stay], return_inverse=True)
    timeline = terms.moments(ticks.tolist(), problem.data.timeline)
    ranks = ranks.reshape(3, n)
    longest = int(ranks[1, solution.waiting.argmax()])
    left, right = timeplot.choose_window(timeline, ranks[1], ranks[2], longest, window)
    arrival, begin, end = timeline.axis()[ranks]
    top = solution.position + problem.data.scale.user(problem.data.ships.length)
    boxes = np.column_stack([begin, end, solution.position, top])
    for k, (panel, quay) in enumerate(zip(panels, terms.quays, strict=False)):
        own = solution.quay == k
        shown = np.flatnonzero(own & (arrival <= right) & (end >= left))
        timeplot.frame_axes(panel, timeline, (left, right), lengths[k])
        _draw_ships(problem, panel, boxes, shown)
        if len(late := shown[solution.waiting[shown] > 0]):
            level = top[late] - (top[late] - solution.position[late]) * (0.1 + late % 4 / 20)
            panel.hlines(level, arrival[late], begin[late], color=style.BLUE, lw=1.8)
            panel.plot(
                arrival[late],
                level,
                "o",
                color=style.BLUE,
                ms=5,
                ls="-",
                lw=0,
                label="arrives, and waits",
            )
        panel.axhline(lengths[k], color="black", ls="-", label=f"end of quay: {lengths[k]:.12g}")
        _name_axis(problem, panel, "position")
        where = f" at {style.literal(quay.name)}" * bool(quay.name)
        timeplot.entitle(panel, len(shown), int(own.sum()), f"ships{where}", window)
        if panel is not panels[-1]:
            panel.set_xlabel("")
            panel.tick_params(labelbottom=False)
    return first
