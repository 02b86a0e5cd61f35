"""The berth plan as a picture."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from sbp.berth.problem import Problem
from sbp.core import style, timeplot


def plot(problem: Problem, position: np.ndarray, ax: Axes | None, window: Any = None) -> Axes:
    """A box for each ship. Fixed ships are hatched, and a line marks the wharf needed.

    An interval that is forbidden to a ship is a dotted frame over its stay, tied to it by a line.
    """
    ax = style.axes(ax)
    ships, timeline, user = problem.coded.ships, problem.coded.timeline, problem.coded.scale.user
    top = position + user(ships.length)
    needed = float((top + user(ships.end_clearance)).max())
    busiest = int(problem.coded.loads().argmax())
    left, right = timeplot.choose_window(timeline, ships.arrival, ships.departure, busiest, window)
    timeplot.frame_axes(ax, timeline, (left, right), max(needed, problem.wharf_length or 0))

    axis = timeline.axis()
    boxes = np.column_stack([axis[ships.arrival], axis[ships.departure], position, top])
    shown = np.flatnonzero((boxes[:, 0] <= right) & (boxes[:, 1] >= left))
    corners = boxes[shown][:, [0, 2, 1, 2, 1, 3, 0, 3]].reshape(-1, 4, 2)
    timeplot.draw_shapes(ax, corners, [style.FILLS[k % len(style.FILLS)] for k in shown])
    for k, ship in enumerate(shown[ships.fixed[shown] >= 0][:500]):
        x0, x1, y0, y1 = boxes[ship]
        hatch = Rectangle(
            (x0, y0), x1 - x0, y1 - y0, fill=False, hatch="///", color="#999999", lw=0
        )
        ax.add_patch(hatch).set_label("" if k else "fixed position")
    zones = [(ship, user(p), user(q)) for ship in shown for p, q in ships.forbidden[ship]]
    for k, (ship, low, high) in enumerate(zones[:500]):
        x0, x1, y0, y1 = boxes[ship]
        zone = Rectangle((x0, low), x1 - x0, high - low, fc=(style.RED, 0.15), ec=style.RED)
        ax.add_patch(zone).set(ls=":", lw=1.5, label="" if k else "forbidden to the linked ship")
        ax.plot([x0, x0], (high, y0) if high <= y0 else (y1, low), color=style.RED, ls=":", lw=1.2)
    timeplot.name_boxes(ax, boxes[shown], [ships.name[k] for k in shown])

    unit = f" {problem.coded.unit}" if problem.coded.unit else ""
    ax.axhline(needed, color=style.RED, ls="--", lw=1.2, label=f"needed: {needed:.12g}{unit}")
    if (wharf := problem.wharf_length) and wharf != needed:
        ax.axhline(wharf, color="black", ls="-", label=f"wharf: {wharf}{unit}")
    place = "offset" if problem.coded.minimalloc else "position along the wharf"
    ax.set_ylabel(place + (f" ({problem.coded.unit})" if unit else ""))
    timeplot.entitle(
        ax, len(shown), len(problem), "buffers" if problem.coded.minimalloc else "ships", window
    )
    return ax
