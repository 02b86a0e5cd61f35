"""Dives that keep the bottom of the best plan and rebuild its top. They prove nothing.

This is a large neighbourhood search (Shaw, 1998). Ours is the way it sets the wharf: a dive that is
given room spends it at once, and has none left at the top. So a repair starts on the shortest wharf
that could work, and gets a twentieth of the remaining room whenever it is stuck.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.exact.skyline import DiveState, Skyline
from sbp.berth.model import Fleet
from sbp.core.jit import ints, step
from sbp.core.record import Record

_PATIENCE = 100  # dead ends without a new record of ships placed, before the wharf is lengthened
_LAST_PATIENCE = 400  # the same on the longest wharf, before the repair is given up
_STAGES = 20  # from the first wharf to the longest that is wanted
_NO_SHIP = -1


class RepairState(Record):
    """How far a repair has come."""

    first_wharf: int = 0  # on which it started
    fewest_unplaced: int = 0  # ships, since the wharf was last lengthened


class Repair(NamedTuple):
    """Work arrays that find the skyline of the kept ships in O(n log n), however long they stay."""

    highest: (
        np.ndarray
    )  # [node]: of a segment tree over the sections, the highest ship on all of it
    load_change: np.ndarray  # [section]: the kept ships' load, less that in the section before
    crossing_change: np.ndarray  # [section]: the same for the kept ships that cross into it
    state: RepairState


def new_repair(fleet: Fleet) -> Repair:
    """Allocate the work arrays."""
    size = len(fleet.first_ship)
    return Repair(
        highest=ints(2 * size),
        load_change=ints(size),
        crossing_change=ints(size),
        state=RepairState(),
    )


@step
def _mark_highest(tree: np.ndarray, plan: np.ndarray, ship: int, first: int, end: int) -> None:
    """Note a ship in the few nodes of the segment tree that make up its stay."""
    low = first + len(tree) // 2
    high = end + len(tree) // 2
    while low < high:
        if low % 2 == 1 and (tree[low] == _NO_SHIP or plan[tree[low]] < plan[ship]):
            tree[low] = ship
        if high % 2 == 1 and (tree[high - 1] == _NO_SHIP or plan[tree[high - 1]] < plan[ship]):
            tree[high - 1] = ship
        low = (low + 1) // 2
        high = high // 2


@step
def keep_below(fleet: Fleet, sky: Skyline, repair: Repair, plan: np.ndarray, height: int) -> None:
    """On a cleared skyline, leave the ships below a height where the plan has them."""
    state = sky.state
    sections = sky.sections
    tree = repair.highest
    for node in range(len(tree)):
        tree[node] = _NO_SHIP
    for s in range(state.low, state.high + 1):
        repair.load_change[s] = repair.crossing_change[s] = 0
    for ship in range(state.low_ship, state.high_ship):
        if plan[ship] < height:
            first = sky.first[ship]
            end = sky.end[ship]
            size = fleet.size[ship]
            sky.position[ship] = plan[ship]
            state.unplaced -= 1
            state.wharf = max(state.wharf, plan[ship] + size + fleet.headroom[ship])
            repair.load_change[first] += size + fleet.extra[ship]
            repair.load_change[end] -= size + fleet.extra[ship]
            repair.crossing_change[first + 1] += 1
            repair.crossing_change[end] -= 1
            _mark_highest(tree, plan, ship, first, end)
    load = crossing = 0
    for s in range(state.low, state.high):
        load += repair.load_change[s]
        crossing += repair.crossing_change[s]
        sections.load[s] -= load
        sections.crossing[s] -= crossing
        node = len(tree) // 2 + s
        while node:
            ship = tree[node]
            node //= 2
            if ship != _NO_SHIP and plan[ship] + fleet.size[ship] > sections.top[s]:
                sections.top[s] = plan[ship] + fleet.size[ship]
                sections.floor[s] = sections.top[s] + fleet.extra[ship]
        if sections.load[s]:
            state.wharf = max(
                state.wharf, sections.floor[s] + sections.load[s] + sections.margin[s]
            )
    repair.state.first_wharf = state.wharf
    repair.state.fewest_unplaced = state.unplaced


@step
def carry_on(dive: DiveState, repair: RepairState, exhausted: bool, longest: int) -> bool:
    """After a node: lengthen the wharf if the dive is stuck. False when that is no use either."""
    if dive.unplaced < repair.fewest_unplaced:
        repair.fewest_unplaced = dive.unplaced
        dive.dead_ends = 0
    if dive.wharf >= longest:
        return not exhausted and dive.dead_ends <= _LAST_PATIENCE
    if exhausted or dive.dead_ends > _PATIENCE:
        dive.wharf = min(longest, dive.wharf + (longest - repair.first_wharf) // _STAGES + 1)
        repair.fewest_unplaced = dive.unplaced
        dive.dead_ends = 0
    return True
