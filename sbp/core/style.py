"""One plot style: the colour-blind-safe palette of Okabe and Ito, backed by line patterns."""

import contextlib
import io
import itertools
import math
import textwrap
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Box = tuple[float, ...]  # left, right, bottom and top
_Item = TypeVar("_Item")

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
GREY = "#666666"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)
FILLS = ("#ABD9F4", "#F5D999", "#99D8C7", "#EBC9DC", "#F9F4B3", "#D9D9D9")  # under black text
MARKERS = "os^Dvp*"
# For the eighth line to the tenth: black, and two of Paul Tol's colours.
_SERIES_COLOURS = (*COLOURS, "#000000", "#882255", "#999933")
_SERIES_MARKERS = MARKERS + "XP<"
_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3)))
_UNSTAMPED = {".png": {"Software": None}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_PANELS_ON_A_PAGE = 5
_ABOVE_ALL = 5  # the order in which names are drawn

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS) + cycler(linestyle=_LINES),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "figure.figsize": (9, 4.5),
    "font.size": 10,
    "image.cmap": "cividis",
    "legend.frameon": False,
    "savefig.dpi": 130,
    "svg.hashsalt": "sbp",
}


def axes(ax: Axes | None, size: tuple[float, float] = (11, 5.5)) -> Axes:
    """The caller's axes, or new ones in the project's style."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    # A first figure sets up the notebook's display, which leaving an rc_context would undo.
    figure = plt.figure(figsize=size, layout="constrained")
    with mpl.rc_context(STYLE):
        return figure.add_subplot()


def series(k: int) -> dict[str, Any]:
    """The colour, pattern and marker of the k-th line. The first 100 all differ."""
    turn, colour = divmod(k, len(_SERIES_COLOURS))
    return {
        "color": _SERIES_COLOURS[colour],
        "ls": _LINES[k % len(_LINES)],
        "marker": _SERIES_MARKERS[(turn + colour) % len(_SERIES_MARKERS)],
        "ms": 4,
    }


def literal(text: object) -> str:
    """A user's text, with the dollar signs that would start a formula escaped."""
    return "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")


def shortened(text: str, most: int) -> str:
    """With an ellipsis, if it has more letters than that."""
    return text if len(text) <= most else f"{text[: most - 1].rstrip()}…"


def text_width(text: str, size: float) -> float:
    """About how many points a line takes. A few letters, and those of East Asia, are square."""
    wide = sum(c in "MWmw@%…" or unicodedata.east_asian_width(c) in "WF" for c in text)
    return size * (wide + 0.66 * (len(text) - wide)) + 2


def size_in_points(ax: Axes, box: Box | None = None) -> tuple[float, float]:
    """The width and height of a box, or of the whole axes."""
    left, right, bottom, top = box or (*ax.get_xlim(), *ax.get_ylim())
    corners = ax.transData.transform([(left, bottom), (right, top)])
    width, height = abs(corners[1] - corners[0]) * 72 / ax.figure.dpi
    return width, height


def label_box(ax: Axes, box: Box, text: str) -> bool:
    """Write a name in the box, level or upright. False if it does not fit."""
    width, height = size_in_points(ax, box)
    widths = len(text) + 1, max(8, 2 * len(text) // 3), max(8, len(text) // 3), 1
    wraps = [textwrap.wrap(text, most, break_long_words=False) or [text] for most in widths]
    for size, upright, lines in itertools.product((8, 6.5, 5), (False, True), wraps):
        along, across = (height, width) if upright else (width, height)
        longest = max(text_width(line, size) for line in lines)
        if longest <= along and 1.2 * size * len(lines) <= across:
            _write_in(ax, box, "\n".join(map(literal, lines)), size=size, rotation=90 * upright)
            return True
    return False


def tag_box(ax: Axes, box: Box, number: str) -> None:
    """Put a number on a box, even if that is smaller."""
    ring = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0.4}
    _write_in(ax, box, number, size=5.5, weight="bold", bbox=ring)


def _write_in(ax: Axes, box: Box, words: str, **look: Any) -> None:
    middle = (box[0] + box[1]) / 2, (box[2] + box[3]) / 2
    label = ax.text(*middle, words, ha="center", va="center", zorder=_ABOVE_ALL, **look)
    label.set(clip_on=True, in_layout=False)


def pages(panels: Sequence[_Item]) -> list[Sequence[_Item]]:
    """Divide the panels of a picture evenly among as few pages as will hold them."""
    each = math.ceil(len(panels) / math.ceil(len(panels) / _PANELS_ON_A_PAGE))
    return [panels[first : first + each] for first in range(0, len(panels), each)]


@contextlib.contextmanager
def _rendering(settings: dict[Any, Any]) -> Iterator[None]:
    with mpl.rc_context(STYLE | settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        yield


def render(figure: Figure, suffix: str, settings: dict[str, Any] | None = None) -> bytes:
    """A figure as the bytes of a .png, .svg or .pdf file, with no date or version in them."""
    data = io.BytesIO()
    with _rendering(settings or {}):
        figure.savefig(data, format=suffix[1:], metadata=_UNSTAMPED[suffix])
    return data.getvalue()


def render_pages(figures: Iterable[Figure]) -> bytes:
    """The same of a PDF file, with a page for each figure."""
    from matplotlib.backends.backend_pdf import PdfPages

    data = io.BytesIO()
    with _rendering({}), PdfPages(data, metadata=_UNSTAMPED[".pdf"]) as document:
        for figure in figures:
            document.savefig(figure)
    return data.getvalue()
