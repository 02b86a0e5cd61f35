"""Dives that repair the top of the best plan. They find good plans, and prove nothing.

A dive that is given room spends it at once, and has none left at the top. So a repair starts on
the shortest wharf that could work, and gets a little more only when it is stuck.
"""

import numpy as np

from sbp.berth.auto.dive import Dive
from sbp.berth.model import Fleet
from sbp.core.jit import step

_PATIENCE = 100  # failures without a new record of ships placed
_STAGES = 20  # from the first wharf to the longest that is wanted


@step
def _mark_highest(dive: Dive, ship: int) -> None:
    """Note a ship in the few nodes of a tree over the sections that make up its stay."""
    tree = dive.highest
    position = dive.position
    low, high = dive.first[ship] + len(tree) // 2, dive.last[ship] + len(tree) // 2
    while low < high:
        for node, whole in ((low, low & 1), (high - 1, high & 1)):
            if whole and (tree[node] < 0 or position[tree[node]] < position[ship]):
                tree[node] = ship
        low, high = (low + 1) // 2, high // 2


@step
def keep_below(fleet: Fleet, dive: Dive, plan: np.ndarray, height: int) -> None:
    """After `begin`, leave the ships below a height where the plan has them."""
    state = dive.state
    sec = dive.sections
    tree = dive.highest
    leaves = len(tree) // 2
    gone = sec.cover
    crossed = sec.inside
    for s in range(state.low, state.high + 1):
        gone[s] = crossed[s] = 0
    for ship in range(state.low_ship, state.high_ship):
        if plan[ship] < height:
            first = dive.first[ship]
            last = dive.last[ship]
            amount = fleet.size[ship]
            dive.position[ship] = plan[ship]
            state.unplaced -= 1
            state.wharf = max(state.wharf, plan[ship] + amount + fleet.tail[ship])
            gone[first] += amount + fleet.extra[ship]
            gone[last] -= amount + fleet.extra[ship]
            crossed[first + 1] += 1
            crossed[last] -= 1
            _mark_highest(dive, ship)
    for s in range(state.low, state.high):
        gone[s + 1] += gone[s]
        crossed[s + 1] += crossed[s]
        sec.load[s] -= gone[s]
        sec.crossing[s] -= crossed[s]
        node = leaves + s
        while node:
            ship = tree[node]
            node = node // 2
            if ship >= 0 and plan[ship] + fleet.size[ship] > sec.top[s]:
                sec.top[s] = plan[ship] + fleet.size[ship]
                sec.floor[s] = sec.top[s] + fleet.extra[ship]
        if sec.load[s]:
            state.wharf = max(state.wharf, sec.floor[s] + sec.load[s] + sec.margin[s])
    tree[:] = -1
    state.first_wharf = state.wharf
    state.record = state.unplaced


@step
def carry_on(dive: Dive, exhausted: bool, longest: int) -> bool:
    """After a node: lengthen the wharf if the dive is stuck. False when that is no use either."""
    state = dive.state
    if state.unplaced < state.record:
        state.record = state.unplaced
        state.failures = 0
    if state.wharf >= longest:
        return not exhausted and state.failures <= 4 * _PATIENCE
    if exhausted or state.failures > _PATIENCE:
        state.wharf = min(longest, state.wharf + (longest - state.first_wharf) // _STAGES + 1)
        state.record = state.unplaced
        state.failures = 0
    return True
