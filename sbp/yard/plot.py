"""A yard layout as a picture."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sbp.core import style, timeplot
from sbp.yard.problem import Problem


def plot(problem: Problem, position: np.ndarray, ax: Axes | None, window: Any = None) -> Axes:
    """A stepped shape for each request, with the densest time shaded. The layout may be invalid."""
    ax = style.axes(ax)
    stairs = problem.data.stairs
    timeline = problem.data.timeline
    top = position + problem.data.scale.user(stairs.length)
    needed = float(np.nan_to_num(top).max())
    densest = int(problem.data.loads().argmax())
    left, right = timeplot.choose_window(timeline, stairs.start, stairs.end, densest, window)
    timeplot.frame_axes(ax, timeline, (left, right), max(needed, problem.yard_length or 0))

    axis = timeline.axis()
    sequence = stairs.in_sequence()
    boxes = np.column_stack([axis[stairs.start], axis[stairs.end], position, top])[sequence]
    shapes = np.split(boxes, np.flatnonzero(np.diff(stairs.request[sequence])) + 1)
    shown = [
        k for k, s in enumerate(shapes) if s[0, 0] <= right and s[-1, 1] >= left and s[0, 2] >= 0
    ]
    outlines = [
        np.vstack(
            [
                shapes[k][:, [0, 2, 1, 2]].reshape(-1, 2),
                shapes[k][::-1, [1, 3, 0, 3]].reshape(-1, 2),
            ]
        )
        for k in shown
    ]
    timeplot.draw_shapes(ax, outlines, [style.FILLS[k % len(style.FILLS)] for k in shown])
    roomiest = [
        max(([*box[:1], shapes[k][-1, 1], *box[2:]] for box in shapes[k]), key=_area) for k in shown
    ]
    timeplot.name_boxes(ax, np.reshape(roomiest, (-1, 4)), [problem.requests[k] for k in shown])

    unit = f" {problem.data.unit}" if problem.data.unit else ""
    band = axis[densest], axis[densest + 1]
    ax.axvspan(*band, color="black", alpha=0.25, lw=0, label=f"densest: {problem.density}{unit}")
    ax.axhline(needed, color=style.RED, ls="--", lw=1.2, label=f"needed: {needed:.12g}{unit}")
    ax.set_ylabel("position in the yard" + (f" ({problem.data.unit})" if unit else ""))
    placed = sum(bool(shape[0, 2] >= 0) for shape in shapes)
    timeplot.entitle(
        ax, len(shown), placed, "requests" + " placed" * (placed < len(problem)), window
    )
    return ax


def _area(box: list[float]) -> float:
    return (box[1] - box[0]) * (box[3] - box[2])
