"""An assignment as a map: locations as points, and the heaviest flows as lines."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from sbp.core import style
from sbp.core.errors import InputError
from sbp.qap.problem import Problem

_MOST_NAMES = 150  # with more locations than this, none is named
_FLOWS_PER_FACILITY = 3  # lines that are drawn
_EASING_STEPS = 60


def _layout(distance: np.ndarray) -> np.ndarray:
    """Points whose distances resemble the given ones, by classical scaling."""
    n = len(distance)
    size = np.abs(distance, dtype=float)
    squares = ((size + size.T) / (size.max() or 1)) ** 2 * (1 - np.eye(n))
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points = (vectors * np.sqrt(values.clip(0)))[:, ::-1][:, :2]
    points = np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
    return _eased_apart(points)


def _eased_apart(points: np.ndarray) -> np.ndarray:
    """Push apart the locations that land on one spot, so that their names can be read."""
    n = len(points)
    room = 0.55 * (np.ptp(points) or 1) / np.sqrt(n)
    points = points + 0.01 * room * np.column_stack([np.cos(np.arange(n)), np.sin(np.arange(n))])
    if n > _MOST_NAMES:
        return points
    for _ in range(_EASING_STEPS):
        offsets = points[:, None] - points
        apart = np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-12
        points += 0.3 * (offsets / apart * (room - apart).clip(0)).sum(axis=1)
    return points


def _arcs(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Bowed lines, so that a long flow does not hide behind the short ones along its way."""
    t = np.linspace(0, 1, 17)[:, None]
    chords = (ends - starts)[:, None]
    return starts[:, None] + t * chords + 0.4 * t * (1 - t) * chords[..., ::-1] * (1, -1)


def _draw_flows(ax: Axes, problem: Problem, facility_points: np.ndarray) -> int:
    """Draw the heaviest flows, and return how many."""
    flow = np.abs(problem.flow, dtype=float)
    flow = np.triu(flow + flow.T, 1)
    count = min(_FLOWS_PER_FACILITY * len(problem), int(np.count_nonzero(flow)))
    heaviest = np.argsort(-flow, axis=None, kind="stable")[:count]
    i, j = np.unravel_index(heaviest, flow.shape)
    lines = list(_arcs(facility_points[i], facility_points[j]))
    widths = 0.3 + 3.5 * flow[i, j] / (flow.max() or 1)
    ax.add_collection(LineCollection(lines, linewidths=widths, colors=style.BLUE, alpha=0.45))
    return count


def _draw_names(ax: Axes, problem: Problem, p: np.ndarray, points: np.ndarray) -> None:
    """At each location, write its facility, and its own label if it has one."""
    labelled = problem.locations != tuple(range(len(points)))
    names = dict(zip(p.tolist(), map(style.literal, problem.facilities), strict=True))
    for k, location in enumerate(problem.locations):
        name = names.get(k, "(empty)")
        if labelled:
            name += f"\n{style.literal(location)}"
        fill = style.FILLS[1] if k in names else "white"
        box = {"boxstyle": "round", "facecolor": fill, "linewidth": 0.5}
        ax.text(points[k, 0], points[k, 1], name, size=8, ha="center", va="center", bbox=box)


def plot(
    problem: Problem, p: np.ndarray, ax: Axes | None, coordinates: ArrayLike | None = None
) -> Axes:
    """A good assignment has its thick lines short. `coordinates` has an (x, y) for each location."""
    points = _layout(problem.distance) if coordinates is None else np.asarray(coordinates, float)
    if points.shape != (len(problem.locations), 2):
        raise InputError("coordinates must hold an (x, y) for each location.")
    ax = style.axes(ax, (8, 6.5))
    count = _draw_flows(ax, problem, points[p])
    ax.scatter(points[:, 0], points[:, 1], s=12, color=style.GREY, zorder=2)
    if len(points) <= _MOST_NAMES:
        _draw_names(ax, problem, p, points)
    ax.margins(0.08)
    title = f"The {count} heaviest flows"
    if coordinates is None:
        title += ", locations laid out by their distances"
        ax.set_aspect("equal", adjustable="datalim")
    ax.set_title(title, loc="left")
    ax.set_axis_off()
    return ax
