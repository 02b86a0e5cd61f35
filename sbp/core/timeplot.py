"""The picture that berths and yards share: time across, position up, a shape for each item."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, MultipleLocator

from sbp.core import style
from sbp.core.errors import InputError, require_number
from sbp.core.timeline import EPOCH, Timeline
from sbp.core.wording import day

# What a user may ask to see: "all", or a start and an end. By default, the busiest time.
TimeWindow = str | tuple[str | float | datetime, str | float | datetime] | None
_ROOM_FOR_AN_HOUR = 15  # points, that its label needs
_ROOM_FOR_A_DAY = 42  # as in "Mon 2"
_ROOM_FOR_A_DATE = 62  # as in "Mon 2 Mar"
_HOURS_APART = (1, 2, 3, 6, 12)
_CLASSES = (1, 2, 3)  # of length begin at these, times a power of ten
_READABLE = 60  # dated items that one picture can name
_EDGES = {500: 0.6, 5000: 0.15}  # the width of the edges, under so many shapes


def choose_window(
    timeline: Timeline, start: np.ndarray, end: np.ndarray, focus: int, window: Any
) -> tuple[float, float]:
    """The stretch of the axis to show. A long calendar is cut to the days around `focus`."""
    axis = timeline.axis()
    if span := given_window(window, lambda moment: _on_axis(timeline, moment)):
        return span
    if window == "all" or not timeline.dated or len(start) <= 2 * _READABLE:
        return axis[0], max(axis[-1], axis[0] + 1e-3)
    distance = np.abs((axis[start] + axis[end]) / 2 - axis[focus])
    reach = max(np.sort(distance)[_READABLE * 2 // 3], 1 / 24)
    return max(axis[0], axis[focus] - reach), min(axis[-1], axis[focus] + reach)


def given_window(window: Any, place: Callable[[Any], float]) -> tuple[float, float] | None:
    """A user's start and end, as `place` puts them on the axis. None for "all", or for no window."""
    if isinstance(window, tuple | list) and len(window) == 2:
        left, right = map(place, window)
        if left >= right:
            raise InputError("window must end after it starts.")
        return left, right
    if window not in (None, "all"):
        raise InputError(f"window must be 'all' or a pair (start, end), not {window!r}.")
    return None


def _on_axis(timeline: Timeline, moment: Any) -> float:
    if not timeline.dated:
        return require_number("window", moment, -np.inf)
    if moment is None or isinstance(moment, int | float):
        raise InputError(f"window: {moment!r} is not a date.")
    try:
        local: datetime = pd.Timestamp(moment).to_pydatetime()
    except (ValueError, TypeError):
        raise InputError(f"window: {moment!r} is not a date.") from None
    return on_axis(local)


def on_axis(moment: datetime | float) -> float:
    """Where a moment lies on the time axis. A date-time counts as its clock shows it."""
    if isinstance(moment, datetime):
        return (moment.replace(tzinfo=None) - EPOCH) / timedelta(days=1)
    return float(moment)


def frame_axes(ax: Axes, timeline: Timeline, window: tuple[float, float], height: float) -> None:
    """Set the limits and the time axis."""
    ax.set_xlim(*window)
    ax.set_ylim(0, height * 1.04 or 1)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    ax.set_xlabel("time")
    if timeline.dated:
        mark_dates(ax, EPOCH.replace(tzinfo=timeline.value(0).tzinfo), per_day=1)


def mark_dates(ax: Axes, zero: datetime, per_day: float) -> None:
    """Weekdays, hours and a grid, on an axis that counts from the midnight `zero`."""
    left, right = (edge / per_day for edge in ax.get_xlim())
    days = abs(right - left)
    room = style.size_in_points(ax)[0] / days  # for each day
    apart = 1 if room >= _ROOM_FOR_A_DAY else math.ceil(1.2 * _ROOM_FOR_A_DATE / room)  # in days
    if apart > 4:
        apart = 7 * math.ceil(apart / 7)

    def weekday(x: float, _: object) -> str:
        date = zero + timedelta(days=round(x / per_day))
        has_room = (ax.get_xlim()[1] - x) / per_day * room >= _ROOM_FOR_A_DAY
        month = f" {date:%b}" if apart * room >= _ROOM_FOR_A_DATE else ""
        return f"\N{NO-BREAK SPACE}{date:%a} {date.day}{month}" if has_room else ""

    def hour(x: float, _: object) -> str:
        return f"{round(24 * x / per_day) % 24:02}"

    ax.xaxis.set_major_locator(MultipleLocator(per_day * apart, -per_day * zero.weekday()))
    ax.xaxis.set_major_formatter(FuncFormatter(weekday))
    ax.grid(axis="x", color="#999999", lw=0.6, ls="-")
    if apart == 1:
        hours = next(h for h in _HOURS_APART if room * h / 24 >= _ROOM_FOR_AN_HOUR)
        ax.xaxis.set_minor_locator(MultipleLocator(per_day * hours / 24))
        ax.xaxis.set_minor_formatter(FuncFormatter(hour))
        ax.tick_params(axis="x", which="minor", labelsize=7, labelcolor="#444444")
        ax.tick_params(axis="x", which="major", length=22, pad=-7)
        ax.grid(axis="x", which="minor", color="#DDDDDD", lw=0.4, ls="-")
    for label in ax.get_xticklabels():
        label.set_horizontalalignment("left")
    ax.set_axisbelow(True)
    zone = f" ({zero.tzname()})" if zero.tzinfo else ""
    ax.set_xlabel(f"time{zone}, from {day(zero + timedelta(days=math.floor(left)))}")


def corners_of(boxes: np.ndarray) -> np.ndarray:
    """[box, corner, 2], from a row of left, right, bottom and top for each box."""
    left, right, bottom, top = boxes.T
    return np.column_stack([left, bottom, right, bottom, right, top, left, top]).reshape(-1, 4, 2)


def fills_by_length(ax: Axes, lengths: Sequence[float], unit: str) -> list[str]:
    """A colour for each ship that depends on its length alone. The legend gets the classes."""

    def edge(rank: int) -> float:
        return _CLASSES[rank % len(_CLASSES)] * 10.0 ** (rank // len(_CLASSES))

    def rank_of(length: float) -> int:
        lowest = len(_CLASSES) * math.floor(math.log10(length or 1))
        return lowest + sum(edge(lowest + k) <= length for k in range(1, len(_CLASSES)))

    fills = style.FILLS[:-1]  # the last would be taken for a closure's grey
    ranks = [rank_of(length) for length in lengths]
    for rank in sorted(set(ranks)):
        label = f"{edge(rank):g} to {edge(rank + 1):g} {unit or 'long'}"
        if rank == max(ranks) and rank % len(_CLASSES) == len(_CLASSES) - 1:
            label = f"{edge(rank):g} {unit or 'long'} or more"
        look: dict[str, Any] = {
            "facecolor": fills[(rank - 1) % len(fills)],
            "edgecolor": "#222222",
            "lw": 0.6,
        }
        ax.add_collection(PolyCollection([], label=label, **look), autolim=False)
    return [fills[(rank - 1) % len(fills)] for rank in ranks]


def room_for(ax: Axes, names: Sequence[str], size: float) -> np.ndarray:
    """How much of the time axis each name takes."""
    left, right = ax.get_xlim()
    width, _ = style.size_in_points(ax)
    return np.array([style.text_width(name, size) for name in names]) * (right - left) / width


def lanes(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """For each interval, the lowest lane in which it meets no other: first fit, from the left."""
    lane = np.zeros(len(left), dtype=int)
    taken: list[float] = []  # each lane, until when
    for k in np.argsort(left, kind="stable"):
        lane[k] = next((own for own, until in enumerate(taken) if until <= left[k]), len(taken))
        taken[lane[k] : lane[k] + 1] = [right[k]]
    return lane


def draw_shapes(ax: Axes, outlines: Any, fills: Sequence[str]) -> None:
    """Draw polygons, with edges that thin out as they get more numerous."""
    edge = next((width for most, width in _EDGES.items() if len(outlines) < most), 0.0)
    shapes = PolyCollection(outlines, facecolors=fills, edgecolors="#222222", linewidths=edge)
    shapes.set_rasterized(len(outlines) >= 5000)
    ax.add_collection(shapes, autolim=False)


def name_boxes(ax: Axes, boxes: np.ndarray, names: Sequence[str]) -> None:
    """Name the visible part of each box (left, right, bottom, top) where there is room."""
    boxes = boxes.astype(float)
    boxes[:, :2] = boxes[:, :2].clip(min(ax.get_xlim()), max(ax.get_xlim()))
    area = (boxes[:, 1] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 2])
    for k in np.argsort(-area, kind="stable")[:400]:
        style.label_box(ax, tuple(boxes[k]), names[k])


def entitle(ax: Axes, shown: int, count: int, items: str, window: Any) -> None:
    """Say how much is shown, with the legend on the same line above the picture."""
    title = f"{count:,} {items}"
    if shown < count:
        title = f"{shown:,} of {title}"
        if window is None:
            title += ", around the busiest time"
    ax.set_title(title, loc="left")
    entries = len(ax.get_legend_handles_labels()[1])
    legend(ax, size=None if entries <= 3 else 8, columns=4)


def legend(ax: Axes, size: float | None, columns: int) -> None:
    """Above the picture, on the right."""
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    ax.legend(**place, ncols=columns, fontsize=size, frameon=False, columnspacing=1.2)
