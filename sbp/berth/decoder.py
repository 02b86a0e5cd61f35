"""First fit: from an order of ships to a plan."""

from typing import NamedTuple

import numpy as np

from sbp.berth.model import Fleet, lowest_allowed
from sbp.core.jit import ints, kernel, step


class Packing(NamedTuple):
    """Work arrays for first fit, over the whole fleet."""

    position: np.ndarray
    stack: np.ndarray  # the ships placed so far, from the lowest up


def new_packing(fleet: Fleet) -> Packing:
    """Allocate the work arrays."""
    return Packing(ints(len(fleet.size)), ints(len(fleet.size)))


@step
def _lowest_gap(fleet: Fleet, packing: Packing, placed: int, ship: int) -> int:
    position, size = packing.position, fleet.size[ship]
    level = lowest_allowed(fleet, ship, 0)
    while True:
        before = level
        for other in packing.stack[:placed]:
            if fleet.traits.plain and position[other] >= level + size:
                return level  # the rest lie higher still
            meets = (fleet.first[other] < fleet.last[ship]) & (
                fleet.first[ship] < fleet.last[other]
            )
            gap = max(fleet.extra[ship], fleet.extra[other])
            blocks = meets & (position[other] < level + size + gap)
            level = max(level, (position[other] + fleet.size[other] + gap) * blocks)
        level = lowest_allowed(fleet, ship, level)
        if fleet.traits.plain or level == before:
            return level


@kernel
def pack(fleet: Fleet, packing: Packing, order: np.ndarray) -> int:
    """Put each ship in turn as low as it fits, and return the wharf needed.

    Free ships keep out of the places of fixed ones from the start, so every order is feasible.
    """
    position, stack = packing
    cost = 0
    for placed in range(len(order)):
        ship = order[placed]
        level = fleet.fixed[ship]
        if level < 0:
            level = _lowest_gap(fleet, packing, placed, ship)
        position[ship] = level
        cost = max(cost, level + fleet.size[ship] + fleet.tail[ship])
        slot = placed
        while slot > 0 and position[stack[slot - 1]] > level:
            stack[slot] = stack[slot - 1]
            slot -= 1
        stack[slot] = ship
    return cost
