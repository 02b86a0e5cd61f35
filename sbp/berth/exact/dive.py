"""A *dive*: a complete depth-first search for a plan within a given wharf, from the bottom up.

It branches on a ship in a valley: either that ship comes next in all its sections, or it is
*refused* until a ship that it meets has been placed. When every ship inside a valley is refused, the
lowest ship there must be one that reaches over a wall, so the floor rises to the lower wall.

A dead end concerns a range of sections. Decisions that do not touch the range had no part in it,
and are undone without trying their other branch. This is conflict-directed backjumping (Prosser,
1993), with ranges for sets. The branching and its pruning rules are ours: docs/methods.md says why
each is safe. The search understands every constraint of a `Fleet`.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.exact.branching import (
    Candidates,
    list_candidates,
    new_candidates,
    pick_candidate,
    pick_section,
    pick_valley,
)
from sbp.berth.exact.skyline import (
    NO_SECTION,
    UNPLACED,
    Skyline,
    highest_top,
    new_skyline,
    place,
    unplace,
)
from sbp.berth.model import Fleet, lowest_allowed
from sbp.core.jit import ints, step
from sbp.core.record import Record
from sbp.core.steps import NEVER

# How a dive stands.
RUNNING = 0
SOLVED = 1
EXHAUSTED = 2
# The kinds of decision.
_PLACED = 0  # a ship, which is yet to be refused
_REFUSED = 1  # a ship
_RAISED = 2  # a valley's floor

_DECISIONS_A_SHIP = 8  # on the stack. A dive that fills it is given up, and proves nothing.
_SPARE_DECISIONS = 100_000


class Decision(Record):
    """An entry of the stack."""

    kind: int
    ship: int  # that was placed or refused
    low: int  # it changed the sections from this one
    high: int  # up to this one
    reason_low: int  # it rests on the sections from this one
    reason_high: int  # up to this one
    old_floor: int  # of the sections that it changed
    old_trail_size: int
    old_refused_on: int  # of a refused ship


class Rows(NamedTuple):
    """For the bound on a row of ships: the ship just placed, and the unplaced ships above it."""

    least_extra: np.ndarray  # [section]: the least extra clearance among them
    most_extra: np.ndarray  # [section]: the greatest
    least_ending: np.ndarray  # [section]: the least that the choice of the top ship adds


class Dive(NamedTuple):
    """All that one search needs."""

    skyline: Skyline
    candidates: Candidates
    rows: Rows
    stack: np.ndarray  # [depth]: a Decision


def new_dive(fleet: Fleet) -> Dive:
    """Allocate the state of a search."""
    size = len(fleet.first_ship)
    return Dive(
        skyline=new_skyline(fleet),
        candidates=new_candidates(fleet),
        rows=Rows(least_extra=ints(size), most_extra=ints(size), least_ending=ints(size)),
        stack=Decision.zeros(_DECISIONS_A_SHIP * len(fleet.size) + _SPARE_DECISIONS),
    )


@step
def _crowded_section(fleet: Fleet, sky: Skyline, rows: Rows, ship: int) -> int:
    """With constraints: a section where the ship just placed leaves the others no room, if any.

    This is the bound on a row of ships from `bounds`, with the placed ship at one end.
    """
    wharf = sky.state.wharf
    sections = sky.sections
    first = sky.first[ship]
    end = sky.end[ship]
    own = fleet.extra[ship]
    top = sky.position[ship] + fleet.size[ship]
    for s in range(first, end):
        rows.least_extra[s] = own
        rows.most_extra[s] = own
        rows.least_ending[s] = NEVER
    for other in range(sky.state.low_ship, fleet.first_ship[end]):
        if sky.position[other] != UNPLACED or sky.end[other] <= first:
            continue
        extra = fleet.extra[other]
        headroom = fleet.headroom[other]
        landing = lowest_allowed(fleet, other, top + max(own, extra))
        if landing + fleet.size[other] + headroom > wharf:
            return max(first, sky.first[other])
        for s in range(max(first, sky.first[other]), min(end, sky.end[other])):
            rows.least_extra[s] = min(rows.least_extra[s], extra)
            rows.most_extra[s] = max(rows.most_extra[s], extra)
            rows.least_ending[s] = min(rows.least_ending[s], headroom - max(own, extra))
    for s in range(first, end):
        gaps = rows.most_extra[s] - rows.least_extra[s] + rows.least_ending[s]
        if sections.load[s] and sections.floor[s] + sections.load[s] + gaps > wharf:
            return s
    return NO_SECTION


@step
def _backjump(fleet: Fleet, sky: Skyline, stack: np.ndarray, low: int, high: int) -> int:
    """Undo decisions back to the last placement that touches the failed sections, and refuse it."""
    state = sky.state
    while state.depth:
        decision = stack[state.depth - 1]
        ship = decision.ship
        involved = decision.low < high and low < decision.high
        if involved:
            low = min(low, decision.reason_low)
            high = max(high, decision.reason_high)
        if decision.kind == _RAISED:
            for s in range(decision.low, decision.high):
                sky.sections.floor[s] = decision.old_floor
        elif decision.kind == _REFUSED:
            sky.refused_on[ship] = decision.old_refused_on
        else:
            load = fleet.size[ship] + fleet.extra[ship]
            unplace(sky, ship, load, decision.old_floor, decision.old_trail_size)
            if involved:
                decision.kind = _REFUSED
                decision.old_refused_on = sky.refused_on[ship]
                decision.reason_low = low
                decision.reason_high = high
                if fleet.traits.unconstrained:
                    sky.refused_on[ship] = decision.old_floor
                else:
                    sky.refused_on[ship] = highest_top(
                        sky.sections.top, decision.low, decision.high
                    )
                return RUNNING
        state.depth -= 1
    state.proof_low = low
    state.proof_high = high
    return EXHAUSTED


@step
def visit_node(fleet: Fleet, dive: Dive) -> int:
    """Take one step: raise a valley, place a ship, or meet a dead end and jump back."""
    sky = dive.skyline
    found = dive.candidates
    state = sky.state
    sections = sky.sections
    valley = pick_valley(sections, state, found.preferences.lowest_valley)
    # The sections on which this step rests: the valley and its walls, unless a ship is placed.
    low = valley.low - 1 if sections.crossing[valley.low] else valley.low
    high = valley.high + 1 if sections.crossing[valley.high] else valley.high

    section = list_candidates(fleet, sky, found, valley)
    failed = section != NO_SECTION
    if not failed:
        section, failed = pick_section(sections, found, valley, state.wharf)

    if not failed:
        decision = dive.stack[state.depth]
        state.depth += 1
        decision.old_floor = valley.floor
        if not found.counts.ships:
            decision.kind = _RAISED
            decision.low = valley.low
            decision.high = valley.high
            decision.reason_low = low
            decision.reason_high = high
            for s in range(valley.low, valley.high):
                sections.floor[s] = valley.floor + valley.depth
            return RUNNING
        k = pick_candidate(fleet.size, sky, found, valley, section)
        ship = found.ship[k]
        decision.kind = _PLACED
        decision.ship = ship
        decision.low = decision.reason_low = low = sky.first[ship]
        decision.high = decision.reason_high = high = sky.end[ship]
        decision.old_trail_size = state.trail_size
        place(sky, ship, found.landing[k], fleet.size[ship], fleet.extra[ship])
        found.saved[found.preferences.saved_row, ship] = found.landing[k]
        section = NO_SECTION
        if not fleet.traits.unconstrained:
            section = _crowded_section(fleet, sky, dive.rows, ship)
        if section == NO_SECTION:
            return RUNNING if state.unplaced else SOLVED

    sections.weight[section] += 1.0
    state.dead_ends += 1
    return _backjump(fleet, sky, dive.stack, low, high)
