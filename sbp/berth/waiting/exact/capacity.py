"""The relaxation that most bounds use: ships that are alongside together need only fit in sum.

It keeps the quays' total length and their `max_ships`, and forgets positions, zones and quays.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.model import Calls, Layout, zones_of
from sbp.core.steps import NEVER


class Capacity(NamedTuple):
    """One cumulative resource."""

    demand: np.ndarray  # [ship]: how much of it the ship takes
    room: int  # the greatest sum of demands at one time
    most_ships: int  # at one time


def _rooms(layout: Layout, calls: Calls) -> tuple[np.ndarray, np.ndarray]:
    """For each quay: its room for these ships and their clearances, and how many it can hold."""
    ships, own = zones_of(calls)
    zones = layout.zones[own]
    low = layout.offset + layout.length  # of the stretch that these ships can use
    high = layout.offset.copy()
    smallest = np.full(len(low), NEVER)
    np.minimum.at(low, zones.quay, zones.low)
    np.maximum.at(high, zones.quay, zones.high + calls.length[ships])
    np.minimum.at(smallest, zones.quay, (calls.length + calls.clearance)[ships])
    rooms = np.where(low < high, high - low + calls.clearance.max(), 0)
    return rooms, np.minimum(np.minimum(layout.max_ships, len(calls)), rooms // smallest)


def has_single_berths(layout: Layout, calls: Calls) -> bool:
    """Whether no quay can hold two of these ships at once."""
    return bool(_rooms(layout, calls)[1].max() <= 1)


def capacity_of(layout: Layout, calls: Calls) -> Capacity:
    """A ship's demand is its length and clearance; or 1, if the number of ships binds first."""
    rooms, ships = _rooms(layout, calls)
    demand = calls.length + calls.clearance
    most_ships = int(ships.sum())
    if most_ships * demand.mean() <= rooms.sum():
        return Capacity(demand=np.ones_like(demand), room=most_ships, most_ships=most_ships)
    return Capacity(demand=demand, room=int(rooms.sum()), most_ships=most_ships)
