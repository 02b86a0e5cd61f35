"""A yard layout as a picture."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from sbp.core import style, timeplot
from sbp.yard.problem import Problem


class _Staircase(NamedTuple):
    """One request in the picture's coordinates, with its stairs in order of time."""

    request: int
    left: np.ndarray  # [stair]: when it starts
    right: np.ndarray  # [stair]: when it ends
    bottom: np.ndarray  # [stair]: its position; NaN if the request is left out
    top: np.ndarray  # [stair]: its position plus its length

    def outline(self) -> np.ndarray:
        """The corners: forwards along the bottom, and back along the top."""
        times = np.column_stack([self.left, self.right]).ravel()
        lower = np.column_stack([times, self.bottom.repeat(2)])
        upper = np.column_stack([times, self.top.repeat(2)])
        return np.vstack([lower, upper[::-1]])

    def largest_box(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top of the largest rectangle inside, which gets the name."""
        end = self.right[-1]
        stair = np.argmax((end - self.left) * (self.top - self.bottom))
        return self.left[stair], end, self.bottom[stair], self.top[stair]


def plot(
    problem: Problem,
    position: np.ndarray,
    ax: Axes | None,
    window: str | Sequence[object] | None = None,
) -> Axes:
    """A stepped shape for each request, with the densest time shaded. The layout may be invalid."""
    ax = style.axes(ax)
    stairs = problem.data.stairs
    timeline = problem.data.timeline
    top = position + problem.data.scale.user(stairs.length)
    needed = float(np.nan_to_num(top).max())
    densest = int(problem.data.loads().argmax())
    left, right = timeplot.choose_window(timeline, stairs.start, stairs.end, densest, window)
    timeplot.frame_axes(ax, timeline, (left, right), max(needed, problem.yard_length or 0))

    placed = [shape for shape in _staircases(problem, position, top) if shape.bottom[0] >= 0]
    shown = [shape for shape in placed if shape.left[0] <= right and shape.right[-1] >= left]
    _draw_requests(ax, problem, shown)
    _mark_lengths(ax, problem, densest, needed)
    items = "requests" if len(placed) == len(problem) else "requests placed"
    timeplot.entitle(ax, len(shown), len(placed), items, window)
    return ax


def _staircases(problem: Problem, bottom: np.ndarray, top: np.ndarray) -> list[_Staircase]:
    stairs = problem.data.stairs
    axis = problem.data.timeline.axis()
    sequence = stairs.in_sequence()
    rows_of_each = np.split(sequence, np.flatnonzero(np.diff(stairs.request[sequence])) + 1)
    return [
        _Staircase(
            request=request,
            left=axis[stairs.start[rows]],
            right=axis[stairs.end[rows]],
            bottom=bottom[rows],
            top=top[rows],
        )
        for request, rows in enumerate(rows_of_each)
    ]


def _draw_requests(ax: Axes, problem: Problem, shapes: list[_Staircase]) -> None:
    fills = [style.FILLS[shape.request % len(style.FILLS)] for shape in shapes]
    timeplot.draw_shapes(ax, [shape.outline() for shape in shapes], fills)
    boxes = np.reshape([shape.largest_box() for shape in shapes], (-1, 4))
    timeplot.name_boxes(ax, boxes, [problem.requests[shape.request] for shape in shapes])


def _mark_lengths(ax: Axes, problem: Problem, densest: int, needed: float) -> None:
    """Shade the densest time, draw a line at the length needed, and name the axis."""
    unit = ""
    ylabel = "position in the yard"
    if problem.data.unit:
        unit = f" {problem.data.unit}"
        ylabel += f" ({problem.data.unit})"
    axis = problem.data.timeline.axis()
    label = f"densest: {problem.density}{unit}"
    ax.axvspan(axis[densest], axis[densest + 1], color="black", alpha=0.25, lw=0, label=label)
    ax.axhline(needed, color=style.RED, ls="--", lw=1.2, label=f"needed: {needed:.12g}{unit}")
    ax.set_ylabel(ylabel)
