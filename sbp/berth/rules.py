"""The rules on where ships lie, which both problems have: a function for each, from its definition.

These serve the checks, and share no code with the kernels. Positions are in steps, and may be
fractions of one.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from sbp.berth.io.data import BerthData
from sbp.core.boxes import Boxes, clashes
from sbp.core.units import Exact
from sbp.tables.plans import MOST_VIOLATIONS


def _before_the_start(data: BerthData, position: np.ndarray) -> Iterator[str]:
    text = data.length_text
    for i in np.flatnonzero(position < data.ships.end_clearance):
        lowest = text(data.ships.end_clearance[i])
        yield f"{data.label(i)} lies at {text(position[i])}, but may lie no lower than {lowest}."


def _beyond_the_end(data: BerthData, position: np.ndarray) -> Iterator[str]:
    if data.wharf is None:
        return
    text = data.length_text
    wharf = data.scale.measure([data.wharf])
    need = position + data.ships.length + data.ships.end_clearance
    for i in np.flatnonzero(need > wharf):
        yield (
            f"{data.label(i)} needs a wharf of {text(need[i])}, "
            f"but the wharf is {text(wharf[0])} long."
        )


def _off_its_fixed_position(data: BerthData, position: np.ndarray) -> Iterator[str]:
    text = data.length_text
    fixed = data.ships.fixed
    for i in np.flatnonzero(data.ships.is_fixed() & (position != fixed)):
        yield f"{data.label(i)} lies at {text(position[i])}, but is fixed at {text(fixed[i])}."


def _unaligned(data: BerthData, position: np.ndarray) -> Iterator[str]:
    text = data.length_text
    alignment = data.ships.alignment
    for i in np.flatnonzero((alignment > 0) & (position % alignment.clip(1) != 0)):
        multiple = text(alignment[i])
        yield f"{data.label(i)} lies at {text(position[i])}, which is no multiple of {multiple}."


def _in_a_forbidden_interval(data: BerthData, position: np.ndarray) -> Iterator[str]:
    text = data.length_text
    for i, intervals in enumerate(data.ships.forbidden):
        for low, high in intervals:
            if position[i] < high and low < position[i] + data.ships.length[i]:
                yield (
                    f"{data.label(i)} lies in its forbidden interval "
                    f"from {text(low)} to {text(high)}."
                )


_RULES_OF_ONE_SHIP = (
    _before_the_start,
    _beyond_the_end,
    _off_its_fixed_position,
    _unaligned,
    _in_a_forbidden_interval,
)


def misplaced(data: BerthData, position: np.ndarray) -> Iterator[str]:
    """The violations of the rules that concern one ship alone."""
    for rule in _RULES_OF_ONE_SHIP:
        yield from rule(data, position)


def too_close(
    data: BerthData,
    rows: np.ndarray,
    position: np.ndarray,
    stays: tuple[np.ndarray, np.ndarray],
    when_text: Callable[[int, int], str],
) -> Iterator[str]:
    """Ships that lie at one quay together keep the larger of their clearances between them.

    `rows` are the ships of that quay. `stays` has the start and end of every ship's stay.
    `when_text` says when two ships meet, given the earlier and the later.
    """
    text = data.length_text
    start, end = stays
    boxes = Boxes(
        start=start[rows],
        end=end[rows],
        bottom=position[rows],
        top=position[rows] + data.ships.length[rows],
        clearance=data.ships.clearance[rows],
    )
    for first, second, distance, needed in clashes(boxes):
        pair = f"{data.label(rows[first])} and {data.label(rows[second])}"
        when = when_text(rows[first], rows[second])
        if distance < 0:
            yield f"{pair} overlap on the wharf from {when}."
        else:
            yield f"{pair} lie {text(distance)} apart at {when}, but need {text(needed)}."


def violations(data: BerthData, position: np.ndarray) -> list[str]:
    """All that is wrong with a plan in which each ship berths as it arrives."""
    stays = data.ships.arrival, data.ships.departure

    def when(_: int, second: int) -> str:
        return data.timeline.text(data.ships.arrival[second])

    close = too_close(data, np.arange(len(position)), position, stays, when)
    return [*islice(misplaced(data, position), MOST_VIOLATIONS), *islice(close, MOST_VIOLATIONS)]


def wharf_used(data: BerthData, position: np.ndarray) -> Exact:
    """The cost of such a plan: the wharf that it needs, in steps."""
    return (position + data.ships.length + data.ships.end_clearance).max()


def fixed_conflict(data: BerthData) -> str | None:
    """Why the fixed positions rule out every wharf, if they do. Nothing else can."""
    rows = np.flatnonzero(data.ships.is_fixed())
    if not len(rows):
        return None
    fixed = data.take(rows)._replace(wharf=None)
    found = violations(fixed, fixed.ships.fixed)
    return f"The fixed positions cannot be kept. {found[0]}" if found else None
