"""Lower bounds on the wharf that need no search, each with its reason in words.

The first is the paper's density D, the greatest total length in port, to which we add the gaps that
clearances force. It leaves out fixed, forbidden and aligned positions. The second knows all of those,
but only of one ship at a time.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.io.data import NOT_FIXED, BerthData
from sbp.berth.model import Fleet, Model, lowest_allowed
from sbp.core.errors import listing
from sbp.core.timeline import loads


class Bound(NamedTuple):
    """No wharf shorter than `value` steps will do."""

    value: int
    reason: str


def least_by_section(fleet: Fleet, values: np.ndarray) -> np.ndarray:
    """The smallest value among the ships of each section."""
    least = np.full(len(fleet.first_ship) - 1, values.max())
    smaller = np.flatnonzero(values < values.max())
    for ship in smaller[np.argsort(-values[smaller])]:
        least[fleet.first[ship] : fleet.end[ship]] = values[ship]
    return least


def lower_bound(data: BerthData, model: Model) -> Bound:
    """The larger of two bounds: the fullest section, and the ship that needs most on its own."""
    crowd = _fullest_section(data, model)
    alone = _highest_ship(data, model)
    return crowd if alone.value <= crowd.value else alone


def _fullest_section(data: BerthData, model: Model) -> Bound:
    """The ships of one section lie in a row.

    Ships in a row, with a and b at the ends, need gaps of at least sum(c) - min(c) + max(c) -
    max(c_a, c_b). To see it, count for each level the gaps beside the ships whose clearance
    reaches that level: one for each such ship, and one more unless one of them is at an end.
    """
    fleet = model.fleet
    text = data.length_text
    need = loads(fleet.first, fleet.end, fleet.size + fleet.extra, len(model.moments))
    need += least_by_section(fleet, fleet.lowest) + least_by_section(
        fleet, fleet.headroom - fleet.extra
    )
    need -= least_by_section(fleet, fleet.extra) + least_by_section(fleet, -fleet.extra)
    section = int(need.argmax())
    present = np.sort(model.rows[(fleet.first <= section) & (section < fleet.end)])
    names = listing((data.ships.name[ship] for ship in present), 12)
    when = data.timeline.text(model.moments[section])
    return Bound(
        int(need[section]), f"At {when} the ships in port need {text(need[section])}: {names}."
    )


def _highest_ship(data: BerthData, model: Model) -> Bound:
    """Even on an empty wharf, a ship lies no lower than its constraints allow."""
    fleet = model.fleet
    text = data.length_text
    lowest = np.maximum(fleet.lowest, fleet.fixed)
    for ship in np.flatnonzero((np.diff(fleet.first_hole) > 0) | (fleet.alignment > 1)).tolist():
        lowest[ship] = lowest_allowed(fleet, ship, 0)
    alone = lowest + fleet.size + fleet.headroom
    ship = int(alone.argmax())
    place = "has no free place below" if fleet.fixed[ship] == NOT_FIXED else "is fixed at"
    label = data.label(model.rows[ship])
    return Bound(
        int(alone[ship]), f"{label} {place} {text(lowest[ship])}, so it needs {text(alone[ship])}."
    )


def bound_despite_gaps(data: BerthData) -> float:
    """A bound, in the user's unit, as if the buffers with MiniMalloc's `gaps` met no others."""
    ships = data.ships
    moments = len(data.timeline.moments)
    solid = ~np.isin(data.table.numbers, data.gapped)
    load = loads(ships.arrival, ships.departure, np.where(solid, ships.length, 0), moments)
    top = np.where(ships.is_fixed(), ships.fixed, 0) + ships.length
    return data.scale.user(int(max(load.max(), top.max())))
