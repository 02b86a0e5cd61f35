"""Ships as boxes in time and space, for the pictures of both problems."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from sbp.berth.io.data import BerthData
from sbp.core import style, timeplot

_MOST_PATCHES = 500  # of each kind, since they are slow to draw
_CLOSED_FILL = "#BBBBBB"
_FORBIDDEN_FILL = "#FCEBE0"
_BEHIND = 0.5  # ships are drawn at 1


class Drawn(NamedTuple):
    """The ships that a picture shows."""

    ships: np.ndarray  # [k]: its number
    boxes: np.ndarray  # [k, 4]: left, right, bottom and top


def name_axis(data: BerthData, ax: Axes, name: str) -> None:
    """Label the axis along the wharf."""
    ax.set_ylabel(f"{name} ({data.unit})" if data.unit else name)


def name_ships(data: BerthData, ax: Axes, drawn: Drawn) -> None:
    """Write each name in its box, where there is room."""
    timeplot.name_boxes(ax, drawn.boxes, [data.ships.name[ship] for ship in drawn.ships])


def draw_ships(
    data: BerthData, ax: Axes, drawn: Drawn, closed: np.ndarray, by_length: bool
) -> None:
    """Colour the boxes by the ships' lengths, or else in turn, as suits an abstract packing.

    Those that are `closed`, which is fixed in both time and place, are grey.
    """
    fills = np.array(style.FILLS)[drawn.ships % len(style.FILLS)]
    if by_length:
        lengths = data.scale.user(data.ships.length[drawn.ships[~closed]])
        fills[~closed] = timeplot.fills_by_length(ax, lengths, data.unit or "")
    fills[closed] = _CLOSED_FILL
    timeplot.draw_shapes(ax, timeplot.corners_of(drawn.boxes), fills.tolist())
    fixed = data.ships.is_fixed()[drawn.ships]
    _hatch_fixed(ax, drawn.boxes[fixed], closed[fixed])
    _frame_forbidden(data, ax, drawn)


def _hatch_fixed(ax: Axes, boxes: np.ndarray, closed: np.ndarray) -> None:
    for (left, right, bottom, top), is_closed in zip(boxes[:_MOST_PATCHES], closed, strict=False):
        hatch = "xx" if is_closed else "///"
        label = "closed, or alongside" if is_closed else "fixed position"
        in_legend = label in {patch.get_label() for patch in ax.patches}
        box = Rectangle((left, bottom), right - left, top - bottom, color="#999999")
        ax.add_patch(box).set(fill=False, hatch=hatch, lw=0, label="" if in_legend else label)


def _frame_forbidden(data: BerthData, ax: Axes, drawn: Drawn) -> None:
    """A tint during the ship's stay, tied to it by a line. Both lie behind the ships that may be there."""
    user = data.scale.user
    intervals = [
        (box, user(p), user(q))
        for ship, box in zip(drawn.ships, drawn.boxes, strict=True)
        for p, q in data.ships.forbidden[ship]
    ]
    for k, ((left, right, bottom, top), low, high) in enumerate(intervals[:_MOST_PATCHES]):
        label = "forbidden to the ships marked ▲" if k == 0 else ""
        box = Rectangle((left, low), right - left, high - low, fc=_FORBIDDEN_FILL, ec=style.RED)
        ax.add_patch(box).set(ls=":", lw=1, zorder=_BEHIND, label=label)
        edge, corner = (high, bottom) if high <= bottom else (low, top)
        ax.plot([left, left], [edge, corner], color=style.RED, ls=":", lw=1.2, zorder=_BEHIND)
        ax.plot(left, corner, "^", color=style.RED, ms=6)
