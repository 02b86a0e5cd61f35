"""The shortest wharf as the kernels see it: ships sorted by time, over sections instead of moments.

A *section* is a largest set of ships that are in port together. Whatever fits in every section fits
at all times. A *component* is a group of ships that are linked by overlapping stays.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.io.data import NOT_FIXED, Ships
from sbp.core.errors import InputError
from sbp.core.jit import step
from sbp.core.record import Record
from sbp.core.run import Run
from sbp.core.steps import NEVER
from sbp.core.timeline import component_starts, crowded_moments

_MAX_HOLES = 20_000_000


class Traits(Record):
    """Which shortcuts a search may take. Clearances that all ships share count as no constraint."""

    unconstrained: bool
    only_fixed: bool  # some ships are fixed, and there is no other constraint


class Fleet(NamedTuple):
    """Ships sorted by first section. Lengths are in steps.

    The clearance that all ships share is counted into `size`, so that two ships need only
    the larger of their `extra` clearances between them.
    """

    first: np.ndarray  # [ship]: its first section
    end: np.ndarray  # [ship]: one past its last section
    size: np.ndarray  # [ship]: its length and the shared clearance
    extra: np.ndarray  # [ship]: its clearance beyond the shared one
    lowest: np.ndarray  # [ship]: its lowest position, by its end clearance
    headroom: np.ndarray  # [ship]: it needs a wharf of position + size + headroom
    fixed: np.ndarray  # [ship]: where it must lie, or NOT_FIXED
    alignment: np.ndarray  # [ship]: its position is a multiple of this
    same_as_previous: np.ndarray  # [ship]: whether it equals the ship before it in all ways
    first_hole: np.ndarray  # [ship + 1]: ship i has holes[first_hole[i] : first_hole[i + 1]]
    holes: np.ndarray  # [hole, 2]: open ranges of positions that a ship cannot take, sorted
    first_ship: np.ndarray  # [section + 1]: the first ship that starts there or later
    components: np.ndarray  # [component + 1]: its first ship; and last, the number of ships
    traits: Traits


class Model(NamedTuple):
    """A fleet, and the way back to the input."""

    fleet: Fleet
    rows: np.ndarray  # [ship]: its row in the input
    moments: np.ndarray  # [section]: the rank of a moment within it

    def in_input_order(self, position: np.ndarray) -> np.ndarray:
        """Undo the sorting."""
        ordered = np.empty_like(position)
        ordered[self.rows] = position
        return ordered


class WharfTask(NamedTuple):
    """What a method for the shortest wharf is given. Lengths are in steps."""

    model: Model
    bound: int  # no shorter wharf will do
    wharf: int | None  # the length that the ships must fit, if the user gave one
    start: np.ndarray | None  # [ship]: its position in the user's `initial` plan
    run: Run


def _sections(ships: Ships) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each ship's first section and one past its last, and a moment within each section."""
    stays = ships.staying()
    moments = crowded_moments(ships.arrival[stays], ships.departure[stays])
    first = np.searchsorted(moments, ships.arrival)
    end = np.searchsorted(moments, ships.departure)
    # A stay of no duration meets nobody, so it gets a section of its own.
    first[~stays] = len(moments) + np.arange(np.count_nonzero(~stays))
    end[~stays] = first[~stays] + 1
    return first, end, np.concatenate([moments, ships.arrival[~stays]])


def _holes_of_fixed_ships(ships: Ships) -> list[np.ndarray]:
    """For each fixed ship, rows of a free ship that it meets and the range that it bars to that."""
    stays = ships.staying()
    free = np.flatnonzero(stays & ~ships.is_fixed())
    if not len(free):
        return []
    arrival = ships.arrival[free]
    departure = ships.departure[free]
    found = []
    count = 0
    for j in np.flatnonzero(stays & ships.is_fixed()):
        met = free[(arrival < ships.departure[j]) & (ships.arrival[j] < departure)]
        gap = np.maximum(ships.clearance[met], ships.clearance[j])
        low = ships.fixed[j] - gap - ships.length[met]
        high = ships.fixed[j] + ships.length[j] + gap
        found.append(np.column_stack([met, low, high]))
        count += len(met)
        if count > _MAX_HOLES:
            raise InputError(
                f"Over {_MAX_HOLES:,} pairs of a fixed and a free ship meet. Fix fewer."
            )
    return found


def _holes(ships: Ships, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A fleet's `first_hole` and `holes`: forbidden intervals, and the places of fixed ships."""
    listed = [
        (i, low - ships.length[i], high)
        for i, intervals in enumerate(ships.forbidden)
        for low, high in intervals
    ]
    forbidden = np.array(listed, dtype=np.int64).reshape(-1, 3)
    row, low, high = np.concatenate([forbidden, *_holes_of_fixed_ships(ships)]).T
    owner = np.argsort(rows)[row]
    order = np.lexsort((low, owner))
    first_hole = np.searchsorted(owner[order], np.arange(len(rows) + 1))
    return first_hole, np.column_stack([low[order], high[order]])


def _traits(ships: Ships) -> Traits:
    uniform = np.ptp(ships.clearance) == 0 and np.ptp(ships.end_clearance) == 0
    simple = uniform and not any(ships.forbidden) and ships.alignment.max() <= 1
    some_fixed = bool(ships.is_fixed().any())
    return Traits(unconstrained=simple and not some_fixed, only_fixed=simple and some_fixed)


def build_model(ships: Ships) -> Model:
    """Sort the ships and turn their constraints into arrays."""
    first, end, moments = _sections(ships)
    shared = ships.clearance.min()
    unsorted = {  # ships are sorted by these, in this order, so identical ships become neighbours
        "first": first,
        "end": end,
        "size": ships.length + shared,
        "extra": ships.clearance - shared,
        "lowest": ships.end_clearance,
        "headroom": ships.end_clearance - shared,
        "fixed": ships.fixed,
        "alignment": ships.alignment.clip(1),
    }
    rows = np.lexsort(list(reversed(unsorted.values())))
    columns = {name: column[rows] for name, column in unsorted.items()}
    first_hole, holes = _holes(ships, rows)
    no_holes = np.diff(first_hole) == 0
    same = np.all([column[1:] == column[:-1] for column in columns.values()], axis=0)
    fleet = Fleet(
        **columns,
        same_as_previous=np.concatenate([[False], same & no_holes[1:] & no_holes[:-1]]),
        first_hole=first_hole,
        holes=holes,
        first_ship=np.searchsorted(columns["first"], np.arange(len(moments) + 1)),
        components=component_starts(columns["first"], columns["end"]),
        traits=_traits(ships),
    )
    return Model(fleet=fleet, rows=rows, moments=moments)


@step
def lowest_allowed(fleet: Fleet, ship: int, position: int) -> int:
    """The lowest position, from this one up, that the ship's own constraints allow; or NEVER."""
    if fleet.fixed[ship] != NOT_FIXED:
        return fleet.fixed[ship] if position <= fleet.fixed[ship] else NEVER
    alignment = fleet.alignment[ship]
    position = max(position, fleet.lowest[ship])
    if alignment > 1:
        position += -position % alignment
    for hole in range(fleet.first_hole[ship], fleet.first_hole[ship + 1]):
        if fleet.holes[hole, 0] >= position:
            break
        high = fleet.holes[hole, 1]
        if position < high:
            position = high + -high % alignment
    return position


def component_costs(fleet: Fleet, position: np.ndarray) -> np.ndarray:
    """The wharf that each component needs."""
    return np.maximum.reduceat(position + fleet.size + fleet.headroom, fleet.components[:-1])
