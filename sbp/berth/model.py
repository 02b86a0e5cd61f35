"""The problem as the kernels see it: ships sorted by time, over sections instead of moments."""

from typing import NamedTuple

import numpy as np

from sbp.berth.columns import Ships
from sbp.core.errors import InputError
from sbp.core.jit import Registers, registers, step
from sbp.core.run import Run
from sbp.core.steps import NEVER
from sbp.core.timeline import component_starts, crowded_moments

_MAX_HOLES = 20_000_000


class Fleet(NamedTuple):
    """Ships sorted by first section. A section is a largest set of ships in port together.

    The clearance that all ships share is counted into `size`, so that two ships need only
    the larger of their `extra` clearances between them.
    """

    first: np.ndarray
    last: np.ndarray  # one past the ship's last section
    size: np.ndarray
    extra: np.ndarray
    head: np.ndarray  # the lowest position
    tail: np.ndarray  # the wharf needed is position + size + tail
    fixed: np.ndarray
    alignment: np.ndarray
    twin: np.ndarray  # 1 where a ship is the same in all ways as the one before it
    hole_index: np.ndarray  # ship i has the holes from hole_index[i] to hole_index[i + 1]
    holes: np.ndarray  # open ranges of positions that a ship cannot take, sorted
    begins: np.ndarray  # for each section, the first ship that starts there or later
    parts: np.ndarray  # the first ship of each component, and the number of ships
    traits: Registers  # plain: nothing but lengths and uniform clearances; pinned: and fixed ships


class Model(NamedTuple):
    """A fleet, and the way back to the input."""

    fleet: Fleet
    rows: np.ndarray  # each ship's row in the input
    moments: np.ndarray  # a moment within each section

    def in_input_order(self, position: np.ndarray) -> np.ndarray:
        """Undo the sorting."""
        ordered = np.empty_like(position)
        ordered[self.rows] = position
        return ordered


class Task(NamedTuple):
    """What a method is given."""

    model: Model
    bound: int
    wharf: int | None
    start: np.ndarray | None
    run: Run


def _sections(ships: Ships) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    stays = ships.staying()
    moments = crowded_moments(ships.arrival[stays], ships.departure[stays])
    first, last = np.searchsorted(moments, ships.arrival), np.searchsorted(moments, ships.departure)
    # A stay of no duration meets nobody, so it gets a section of its own.
    first[~stays] = len(moments) + np.arange(np.count_nonzero(~stays))
    last[~stays] = first[~stays] + 1
    return first, last, np.concatenate([moments, ships.arrival[~stays]])


def _holes(ships: Ships, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each free ship's forbidden intervals, and the places of the fixed ships that it meets."""
    length = ships.length
    clearance = ships.clearance
    listed = [
        (i, low - length[i], high) for i, own in enumerate(ships.forbidden) for low, high in own
    ]
    found = [np.array(listed, dtype=np.int64).reshape(-1, 3)]
    stays = ships.staying()
    free = np.flatnonzero(stays & (ships.fixed < 0))
    arrival = ships.arrival[free]
    departure = ships.departure[free]
    count = 0
    for j in np.flatnonzero(stays & (ships.fixed >= 0)) if len(free) else ():
        met = free[(arrival < ships.departure[j]) & (ships.arrival[j] < departure)]
        gap = np.maximum(clearance[met], clearance[j])
        low, high = ships.fixed[j] - gap - length[met], ships.fixed[j] + length[j] + gap
        found.append(np.column_stack([met, low, high]))
        if (count := count + len(met)) > _MAX_HOLES:
            raise InputError(
                f"Over {_MAX_HOLES:,} pairs of a fixed and a free ship meet. Fix fewer."
            )
    holes = np.concatenate(found)
    owner = np.argsort(rows)[holes[:, 0]]
    order = np.lexsort((holes[:, 1], owner))
    return np.searchsorted(owner[order], np.arange(len(rows) + 1)), holes[order, 1:].copy()


def build_model(ships: Ships) -> Model:
    """Sort the ships and turn their constraints into arrays."""
    first, last, moments = _sections(ships)
    shared = ships.clearance.min()
    columns = np.array(
        [
            first,
            last,
            ships.length + shared,
            ships.clearance - shared,
            ships.end_clearance,
            ships.end_clearance - shared,
            ships.fixed,
            ships.alignment.clip(1),
        ]
    )
    rows = np.lexsort(columns[::-1])
    columns = np.ascontiguousarray(columns[:, rows])
    first, last, size, extra, head, tail, fixed, alignment = columns
    hole_index, holes = _holes(ships, rows)
    unhindered = np.diff(hole_index) == 0
    same = (columns[:, 1:] == columns[:, :-1]).all(axis=0) & unhindered[1:] & unhindered[:-1]
    twin = np.concatenate([[0], same]).astype(np.int64)
    begins = np.searchsorted(first, np.arange(len(moments) + 1))
    parts = component_starts(first, last)
    free = not any(ships.forbidden) and alignment.max() == 1 and np.ptp(head) + extra.max() == 0
    traits = registers(plain=int(free and fixed.max() < 0), pinned=int(free and fixed.max() >= 0))
    own = (first, last, size, extra, head, tail, fixed, alignment, twin)
    return Model(Fleet(*own, hole_index, holes, begins, parts, traits), rows, moments)


@step
def lowest_allowed(fleet: Fleet, ship: int, position: int) -> int:
    """The lowest position, from this one up, that the ship's own constraints allow."""
    if fleet.fixed[ship] >= 0:
        return fleet.fixed[ship] if position <= fleet.fixed[ship] else NEVER
    alignment = fleet.alignment[ship]
    position = max(position, fleet.head[ship])
    if alignment > 1:
        position += -position % alignment
    for k in range(fleet.hole_index[ship], fleet.hole_index[ship + 1]):
        if fleet.holes[k, 0] >= position:
            break
        if position < fleet.holes[k, 1]:
            position = fleet.holes[k, 1] + -fleet.holes[k, 1] % alignment
    return position


def part_costs(fleet: Fleet, position: np.ndarray) -> np.ndarray:
    """The wharf that each component needs."""
    return np.maximum.reduceat(position + fleet.size + fleet.tail, fleet.parts[:-1])
