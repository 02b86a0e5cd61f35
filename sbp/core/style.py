"""One plot style: the colour-blind-safe palette of Okabe and Ito, backed by line patterns."""

import io
import itertools
import textwrap
import warnings
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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


def label_box(ax: Axes, box: tuple[float, float, float, float], text: str) -> None:
    """Write a name in the box (left, right, bottom, top), level or upright, if it fits."""
    corners = ax.transData.transform([(box[0], box[2]), (box[1], box[3])])
    width, height = abs(corners[1] - corners[0]) * 72 / ax.figure.dpi
    wrapped = textwrap.wrap(text, max(8, 2 * len(text) // 3), break_long_words=False) or [text]
    for size, lines, upright in itertools.product((8, 6.5, 5), ([text], wrapped), (False, True)):
        along, across = (height, width) if upright else (width, height)
        if 0.66 * size * max(map(len, lines)) + 2 <= along and 1.2 * size * len(lines) <= across:
            x = (box[0] + box[1]) / 2
            y = (box[2] + box[3]) / 2
            words = "\n".join(map(literal, lines))
            rotation = 90 if upright else 0
            label = ax.text(x, y, words, size=size, rotation=rotation, ha="center", va="center")
            label.set(clip_on=True, in_layout=False)
            return


def render(figure: Figure, suffix: str) -> bytes:
    """A figure as the bytes of a .png, .svg or .pdf file, with no date or version in them."""
    unstamped = {".png": {"Software": None}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
    data = io.BytesIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        figure.savefig(data, format=suffix[1:], metadata=unstamped[suffix])
    return data.getvalue()
