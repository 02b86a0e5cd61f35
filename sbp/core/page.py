"""A page to hand out: one HTML file of charts and tables. Berths and tugs each say what is on it."""

import hashlib
import importlib
import itertools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sbp.core import style, timeplot
from sbp.core.files import FilePath, write_atomically
from sbp.core.result import package_of
from sbp.core.wording import period

WIDTH = 11.0  # inches, of a chart: what a sheet of A4 holds on its side
TALLEST = 5.15  # inches, of its axes, so that the page's title fits on that sheet too
_LOWEST = 1.6  # inches
_INCHES_OF_A_SHIP = 1.0  # of the median length, where several quays share the sheets
_LONGEST_WEEK = 10  # days on one chart
_SHIPS_OF_A_WEEK = 60  # on one chart, where times are bare numbers
_MARGINS = {"left": 0.7, "right": 0.1, "bottom": 0.6, "top": 0.42}  # inches
_WIDEST = 60  # letters, that a column asks room for
_POINTS = 72  # in an inch
_MOST_CHARTS = 150  # in one section
_IN_A_NOTEBOOK = {"charts": 8, "rows": 60}  # at most
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class Spot(NamedTuple):
    """A part of a chart, and the text that shows on pointing at it."""

    box: style.Box
    text: str
    name: str = ""  # to be written in the box


class Chart(NamedTuple):
    """A picture as SVG. Its lengths are in points."""

    caption: str
    height: float
    drawing: str  # in which all text is escaped
    spots: list[tuple[float, float, float, float, str]]  # x, y, width, height and text
    key: list[str]  # the names that did not fit their boxes, which have a number instead


class Table(NamedTuple):
    """Rows of text, each with a cell for each head."""

    caption: str
    heads: list[str]
    rows: list[list[str]]
    widths: list[int]  # of the columns, in percent


class Section(NamedTuple):
    """A part of the page. Each chart is a function, so that only those that are shown are drawn."""

    heading: str
    note: str = ""
    charts: Sequence[Callable[[], Chart]] = ()
    tables: Sequence[Table] = ()
    layout: str = "plain"  # or "columns" for short tables, or "sheets" for one on each sheet
    in_notebook: bool = False


class Page(NamedTuple):
    """All that a page says."""

    kind: str  # such as "Berth plan"
    times: tuple[Any, Any]  # the first and the last
    summary: str
    sections: list[Section]


class Stay(NamedTuple):
    """A ship at a quay. Its times are date-times or numbers."""

    quay: int
    begin: Any
    end: Any
    position: float
    length: float

    def box(self) -> style.Box:
        """On the axes of a chart."""
        left = timeplot.on_axis(self.begin)
        return left, timeplot.on_axis(self.end), self.position, self.position + self.length


def page_of(result: Any) -> Page:
    """The page of a berth plan or a tug plan, from that package."""
    return importlib.import_module(f"sbp.{package_of(type(result))}.page").page_of(result)


def joined(pages: dict[str, Page]) -> Page:
    """One page of several that are named, such as those of each quay."""
    first = next(iter(pages.values()))
    if list(pages) == [""]:
        return first
    sections = []
    for name, page in pages.items():
        for k, section in enumerate(page.sections):
            note = f"{page.summary} {section.note}" if k == 0 else section.note
            sections.append(section._replace(heading=f"{name}: {section.heading}", note=note))
    times = [time for page in pages.values() for time in page.times]
    return Page(first.kind, (min(times), max(times)), f"It has {len(pages)} parts.", sections)


def tables_by(key: str, rows: Iterable[dict[str, str]]) -> list[Table]:
    """A table for each run of rows with one value of `key`. Columns that are all empty are left out."""
    rows = list(rows)
    heads = [head for head in (rows[0] if rows else ()) if head != key]
    heads = [head for head in heads if any(row[head] for row in rows)]
    letters = [
        min(_WIDEST, max(len(head), *(len(row[head]) for row in rows))) + 2 for head in heads
    ]
    widths = [100 * own // sum(letters) for own in letters]  # the same in every table
    return [
        Table(caption, heads, [[row[head] for head in heads] for row in group], widths)
        for caption, group in itertools.groupby(rows, lambda row: row.get(key, ""))
    ]


def quay_charts(stays: Sequence[Stay]) -> list[tuple[int, tuple[float, float], float]]:
    """The quay, the span of the time axis and the height of each chart that has a ship to show."""
    quay = np.array([stay.quay for stay in stays])
    begin, end, bottom, top = np.array([stay.box() for stay in stays]).T
    length = top - bottom
    quays = np.unique(quay).tolist()
    if isinstance(stays[0].begin, datetime):
        spans = _weeks(begin, end)
    else:
        spans = _parts(begin, end, math.ceil(np.bincount(quay).max() / _SHIPS_OF_A_WEEK))
    charts = []
    for k in quays:
        own = quay == k
        inches = _INCHES_OF_A_SHIP * top[own].max() / (np.median(length[own]) or 1)
        inches = TALLEST if len(quays) == 1 else min(TALLEST, max(_LOWEST, inches))
        for left, right in spans:
            if (own & (begin < right) & (end >= left)).any():
                charts.append((k, (left, right), inches))
    return charts


def _weeks(begin: np.ndarray, end: np.ndarray) -> list[tuple[float, float]]:
    """Whole days in which every stay shows. A very long first or last stay is cut off."""
    first, last = sorted([end.min(), begin.max()])
    first = math.floor(max(begin.min(), first - 1))
    last = math.floor(min(end.max(), last + 1)) + 1
    days = math.ceil((last - first) / math.ceil((last - first) / _LONGEST_WEEK))
    return [(day, day + days) for day in range(first, last, days)]


def _parts(begin: np.ndarray, end: np.ndarray, count: int) -> list[tuple[float, float]]:
    """Where times are bare numbers, so many spans with about as many ships in each."""
    edges = np.unique(np.sort(begin)[:: math.ceil(len(begin) / count)]).tolist()
    last = end.max() + 0.01 * (end.max() - edges[0] or 1)
    return list(itertools.pairwise([*edges, last]))


def new_axes(inches: float, left: float = _MARGINS["left"]) -> Axes:
    """Axes of this height. They are not laid out again, so it is known at once which names fit."""
    height = inches + _MARGINS["bottom"] + _MARGINS["top"]
    width = WIDTH - left - _MARGINS["right"]
    with mpl.rc_context(style.STYLE | {"font.size": 8, "figure.constrained_layout.use": False}):
        figure = Figure(figsize=(WIDTH, height), dpi=_POINTS)
        place = left / WIDTH, _MARGINS["bottom"] / height, width / WIDTH, inches / height
        return figure.add_axes(place)


def chart_of(ax: Axes, caption: str, spots: list[Spot]) -> Chart:
    """Add the legend and the spots' names, and turn the figure into SVG."""
    figure: Any = ax.figure
    height = float(figure.get_figheight()) * _POINTS
    timeplot.legend(ax, size=7, columns=7)
    key: list[str] = []
    areas = []
    for spot in spots:
        left, right = sorted([*spot.box[:2], *ax.get_xlim()])[1:3]  # the part that is shown
        box = left, right, *spot.box[2:]
        if spot.name and not style.label_box(ax, box, spot.name):
            key.append(spot.name)
            style.tag_box(ax, box, str(len(key)))
        corners = ax.transData.transform([(left, box[2]), (right, box[3])])
        x, y = corners.min(axis=0)
        across, up = (corners.max(axis=0) - corners.min(axis=0)).clip(2)
        areas.append((x, height - y - up, across, up, spot.text))
    return Chart(caption, height, _drawing(figure, salt=repr(areas)), areas, key)


def _drawing(figure: Figure, salt: str) -> str:
    """The inside of a figure's SVG. Matplotlib has escaped its text, which the browser then sets."""
    digest = hashlib.sha256(salt.encode(errors="replace")).hexdigest()
    svg = style.render(figure, ".svg", {"svg.fonttype": "none", "svg.hashsalt": digest}).decode()
    inside = svg[svg.index('<g id="figure_1">') : svg.rindex("</svg>")]
    return re.sub(r'<g id="[^"]*">', "<g>", inside)  # every chart has the same ids


def _drawn(section: Section, most_charts: int, most_rows: int | None = None) -> dict[str, Any]:
    """A section for the template, with a count of what it leaves out."""
    tables = [table._replace(rows=table.rows[:most_rows]) for table in section.tables]
    rows_shown = sum(len(table.rows) for table in tables)
    return section._asdict() | {
        "charts": [draw() for draw in section.charts[:most_charts]],
        "tables": tables,
        "more_charts": max(0, len(section.charts) - most_charts),
        "more_rows": sum(len(table.rows) for table in section.tables) - rows_shown,
    }


def write_page(page: Page, path: FilePath) -> None:
    """Write the whole page, with today's date of issue."""
    html = _TEMPLATES.get_template("handout.html").render(
        title=f"{page.kind}, {period(*page.times)}",
        summary=page.summary,
        sections=[_drawn(section, _MOST_CHARTS) for section in page.sections],
        issued=datetime.now().astimezone(),
        width=WIDTH * _POINTS,
        heading="h2",
    )
    write_atomically(path, html)


def excerpt(page: Page) -> str:
    """The charts and the reasons, for a notebook."""
    chosen = [section for section in page.sections if section.in_notebook]
    sections = [_drawn(s, _IN_A_NOTEBOOK["charts"], _IN_A_NOTEBOOK["rows"]) for s in chosen]
    return _TEMPLATES.get_template("sections.html").render(
        sections=sections, width=WIDTH * _POINTS, heading="h4"
    )
