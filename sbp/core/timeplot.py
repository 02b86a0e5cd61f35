"""The picture that berths and yards share: time across, position up, a shape for each item."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import matplotlib.dates as dates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from sbp.core import style
from sbp.core.errors import InputError, require_number
from sbp.core.timeline import Timeline

_READABLE = 60  # dated items that one picture can name
_EDGES = {500: 0.6, 5000: 0.15}  # the width of the edges, under so many shapes


def choose_window(
    timeline: Timeline, start: np.ndarray, end: np.ndarray, focus: int, window: Any
) -> tuple[float, float]:
    """The stretch of the axis to show. A long calendar is cut to the days around `focus`."""
    axis = timeline.axis()
    if isinstance(window, tuple | list) and len(window) == 2:
        return _on_axis(timeline, window[0]), _on_axis(timeline, window[1])
    if window not in (None, "all"):
        raise InputError(f"window must be 'all' or a pair (start, end), not {window!r}.")
    if window == "all" or not timeline.dated or len(start) <= 2 * _READABLE:
        return axis[0], max(axis[-1], axis[0] + 1e-3)
    distance = np.abs((axis[start] + axis[end]) / 2 - axis[focus])
    reach = max(np.sort(distance)[_READABLE * 2 // 3], 1 / 24)
    return max(axis[0], axis[focus] - reach), min(axis[-1], axis[focus] + reach)


def _on_axis(timeline: Timeline, moment: Any) -> float:
    if not timeline.dated:
        return require_number("window", moment, -np.inf)
    try:
        local: datetime = pd.Timestamp(moment).to_pydatetime()
    except (ValueError, TypeError):
        raise InputError(f"window: {moment!r} is not a date.") from None
    return float(dates.date2num(local.replace(tzinfo=None)))


def frame_axes(ax: Axes, timeline: Timeline, window: tuple[float, float], height: float) -> None:
    """Set the limits and the time axis."""
    ax.set_xlim(*window)
    ax.set_ylim(0, height * 1.04 or 1)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    ax.set_xlabel("time")
    if timeline.dated:
        locator = dates.AutoDateLocator()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        zone = timeline.value(0).tzname()
        ax.set_xlabel(f"date ({zone})" if zone else "date")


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
    columns = 5 if len(ax.get_legend_handles_labels()[1]) <= 4 else 3  # more take a second line
    ax.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, frameon=False, borderaxespad=0
    )
