"""The relaxation that both bounds use: ships that are alongside together need only fit in sum.

It keeps the quays' total length and their `max_ships`, and forgets positions, zones and quays.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.model import Calls, Layout
from sbp.core.steps import NEVER


class Capacity(NamedTuple):
    """One cumulative resource."""

    demand: np.ndarray  # [ship]: how much of it the ship takes
    room: int  # the greatest sum of demands at one time
    most_ships: int  # at one time


def capacity_of(layout: Layout, calls: Calls) -> Capacity:
    """A ship's demand is its length and clearance; or 1, if the number of ships binds first."""
    low = layout.offset + layout.length  # of the stretch of each quay that these ships can use
    high = layout.offset.copy()
    for first, end, length in zip(calls.first_zone, calls.end_zone, calls.length, strict=True):
        zones = np.asarray(layout.zones[first:end])
        np.minimum.at(low, zones["quay"], zones["low"])
        np.maximum.at(high, zones["quay"], zones["high"] + length)
    demand = calls.length + calls.clearance
    rooms = np.where(low < high, high - low + calls.clearance.max(), 0)
    limits = np.where(layout.max_ships < NEVER, layout.max_ships, len(calls))
    most_ships = int(np.minimum(limits, rooms // demand.min()).sum())
    if most_ships * demand.mean() <= rooms.sum():
        return Capacity(demand=np.ones_like(demand), room=most_ships, most_ships=most_ships)
    return Capacity(demand=demand, room=int(rooms.sum()), most_ships=most_ships)
