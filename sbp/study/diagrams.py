"""Small diagrams for the notebooks."""

import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes

from sbp.core import style


def flow_chart(
    ax: Axes, title: str, steps: Sequence[str], loop: tuple[int, int, str] | None = None
) -> None:
    """Boxes from the top down. `loop` is an arrow back: from a step, to a step, and its label."""
    box = {"boxstyle": "round,pad=0.45", "facecolor": style.FILLS[0], "linewidth": 0.7}
    boxes = [
        ax.text(0, -k, textwrap.fill(step, 38), ha="center", va="center", size=9, bbox=box)
        for k, step in enumerate(steps)
    ]
    for k in range(1, len(steps)):
        ends = {"patchA": boxes[k - 1].get_bbox_patch(), "patchB": boxes[k].get_bbox_patch()}
        ax.annotate(
            "", (0, -k), (0, 1 - k), arrowprops={"arrowstyle": "-|>", "color": "black", **ends}
        )
    if loop:
        source, target, label = loop
        ax.plot([0, 1.15, 1.15], [-source, -source, -target], color="black", ls="-", lw=1, zorder=1)
        arrow = {
            "arrowstyle": "-|>",
            "color": "black",
            "shrinkA": 0,
            "patchB": boxes[target].get_bbox_patch(),
        }
        ax.annotate("", (0, -target), (1.15, -target), arrowprops=arrow)
        ax.text(1.22, -(source + target) / 2, label, rotation=90, va="center", size=9)
    ax.set(xlim=(-1.2, 1.4), ylim=(0.4 - len(steps), 0.6), title=title)
    ax.set_axis_off()
