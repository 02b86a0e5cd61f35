"""The berth plan as a picture."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from sbp.berth.drawing import Drawn, draw_ships, name_axis, name_ships
from sbp.berth.problem import Problem, WaitingProblem
from sbp.berth.result import Berthing
from sbp.berth.waiting.plot import plot_quays
from sbp.core import style, timeplot
from sbp.core.errors import InputError
from sbp.core.timeplot import TimeWindow


def plot(
    problem: Problem,
    solution: np.ndarray | Berthing,
    ax: Axes | None,
    window: TimeWindow = None,
    quays: Sequence[str] | str | None = None,
) -> Axes:
    """A box for each ship. Fixed ships are hatched, and a line marks the wharf needed.

    An interval that is forbidden to a ship is tinted during its stay, and tied to it by a line.
    Where ships may wait, their waits stand above the quay, and each of the `quays` has a panel.
    """
    if isinstance(problem, WaitingProblem):
        return plot_quays(problem, Berthing(*solution), ax, window, quays)
    if quays is not None:
        raise InputError("This plan has one wharf. Leave out `quays`.")
    data = problem.data
    ships = data.ships
    busiest = int(data.loads().argmax())
    span = timeplot.choose_window(data.timeline, ships.arrival, ships.departure, busiest, window)
    ax = style.axes(ax)
    drawn = draw_wharf(problem, np.asarray(solution), ax, span)
    name_ships(data, ax, drawn)
    items = "buffers" if data.minimalloc else "ships"
    timeplot.entitle(ax, len(drawn.ships), len(problem), items, window)
    return ax


def draw_wharf(
    problem: Problem, position: np.ndarray, ax: Axes, span: tuple[float, float]
) -> Drawn:
    """The ships that are at the wharf within a span of the time axis, without their names."""
    data = problem.data
    ships = data.ships
    top = position + data.scale.user(ships.length)
    needed = float((top + data.scale.user(ships.end_clearance)).max())
    timeplot.frame_axes(ax, data.timeline, span, max(needed, problem.wharf_length or 0))
    axis = data.timeline.axis()
    start = axis[ships.arrival]
    end = axis[ships.departure]
    shown = np.flatnonzero((start <= span[1]) & (end >= span[0]))
    drawn = Drawn(shown, np.column_stack([start, end, position, top])[shown])
    closed = np.zeros(len(shown), dtype=bool)
    draw_ships(data, ax, drawn, closed, by_length=data.timeline.dated)
    unit = f" {data.unit}" if data.unit else ""
    ax.axhline(needed, color=style.RED, ls="--", lw=1.2, label=f"needed: {needed:.12g}{unit}")
    if (wharf := problem.wharf_length) and wharf != needed:
        ax.axhline(wharf, color="black", ls="-", label=f"wharf: {wharf}{unit}")
    name_axis(data, ax, "offset" if data.minimalloc else "position along the wharf")
    return drawn
