"""Where a dive branches next, and on which ship; or why it cannot go on.

A *valley* is a run of sections with one floor and higher floors, its *walls*, on both sides. The
dive picks a valley, in it the section with the greatest weight / choices, and over that a ship.
A section's weight counts its dead ends, as in dom/wdeg (Boussemart, Hemery, Lecoutre and Sais, 2004).
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.exact.skyline import NO_SECTION, UNPLACED, DiveState, Sections, Skyline, highest_top
from sbp.berth.io.data import NOT_FIXED
from sbp.berth.model import Fleet, lowest_allowed
from sbp.core.jit import ints, step
from sbp.core.record import Record
from sbp.core.steps import NEVER

_LOOK_AHEAD = 600  # sections scanned for a valley, so that long calendars stay linear


class Valley(NamedTuple):
    """The sections from `low` up to `high`."""

    low: int
    high: int
    floor: int
    depth: int  # from the floor to the lower wall; about NEVER if no unplaced ship reaches out


class Preferences(Record):
    """How one dive orders its choices. They change its speed, and never what it can prove."""

    lowest_valley: bool = False  # take that one, and not the one with most dead ends
    wall_bonus: float = 1.0  # a factor for touching a wall, and again for ending level with it
    saved_bonus: float = 1.0  # a factor for landing where the ship lay before
    saved_row: int = 0  # the row of `saved` that this dive reads and writes


class CandidateCounts(Record):
    """What `list_candidates` found."""

    ships: int = 0  # how many can come next
    smallest: int = 0  # the least size among them


class Candidates(NamedTuple):
    """The ships that can come next in a valley, and how to choose among them."""

    ship: np.ndarray  # [candidate]
    landing: np.ndarray  # [candidate]: where it would lie
    cover_change: np.ndarray  # [section]: the candidates over it, less those over the one before
    inside_change: np.ndarray  # [section]: the same for the load of all ships inside the valley
    solid_before: np.ndarray  # [section]: those before it in the valley whose floor was not raised
    priority: np.ndarray  # [ship]: the higher, the sooner it is tried
    saved: np.ndarray  # [2, ship]: where it lay last, in each of two groups of dives
    counts: CandidateCounts
    preferences: Preferences


def new_candidates(fleet: Fleet) -> Candidates:
    """Allocate the work arrays."""
    n = len(fleet.size)
    size = len(fleet.first_ship)
    return Candidates(
        ship=ints(n),
        landing=ints(n),
        cover_change=ints(size),
        inside_change=ints(size),
        solid_before=ints(size),
        priority=np.zeros(n),
        saved=ints(2, n, fill=UNPLACED),
        counts=CandidateCounts(),
        preferences=Preferences(),
    )


@step
def pick_valley(sections: Sections, state: DiveState, lowest: bool) -> Valley:
    """The valley with the section that has most dead ends, or else the `lowest`."""
    floor = sections.floor
    crossing = sections.crossing
    while sections.load[state.first_open] == 0:
        state.first_open += 1
    s = state.first_open
    low = high = NO_SECTION
    best = -np.inf
    while s < state.high and (low == NO_SECTION or s < state.first_open + _LOOK_AHEAD):
        end = s + 1
        weight = sections.weight[s]
        while crossing[end] and floor[end] == floor[s]:
            weight = max(weight, sections.weight[end])
            end += 1
        walled = (not crossing[s] or floor[s - 1] > floor[s]) and (
            not crossing[end] or floor[end] > floor[s]
        )
        merit = -float(floor[s]) if lowest else weight
        if walled and sections.load[s] and merit > best:
            low = s
            high = end
            best = merit
        s = end
    left = floor[low - 1] if crossing[low] else NEVER
    right = floor[high] if crossing[high] else NEVER
    return Valley(low=low, high=high, floor=floor[low], depth=min(left, right) - floor[low])


@step
def _needed_above(sections: Sections, first: int, end: int) -> int:
    """The wharf that the unplaced ships of the fullest of these sections need above its floor."""
    needed = 0
    for s in range(first, end):
        needed = max(needed, sections.load[s] + sections.margin[s])
    return needed


@step
def list_candidates(fleet: Fleet, sky: Skyline, found: Candidates, valley: Valley) -> int:
    """List the ships that can come next. Return a section whose ship no longer fits, if any."""
    state = sky.state
    sections = sky.sections
    floor = valley.floor
    solid_before = found.solid_before
    solid_before[valley.low] = 0
    for s in range(valley.low, valley.high):
        solid = sections.top[s] == floor or sections.ground[s] == floor
        solid_before[s + 1] = solid_before[s] + 1 if solid else solid_before[s]
        found.cover_change[s] = found.inside_change[s] = 0
    count = 0
    smallest = NEVER
    low_ship = state.low_ship if valley.low == state.low else fleet.first_ship[valley.low]
    for ship in range(low_ship, fleet.first_ship[valley.high]):
        first = sky.first[ship]
        end = sky.end[ship]
        size = fleet.size[ship]
        if sky.position[ship] != UNPLACED or end > valley.high:
            continue
        found.inside_change[first] += size + fleet.extra[ship]
        found.inside_change[end] -= size + fleet.extra[ship]
        landing = floor
        if fleet.traits.unconstrained:
            # A ship over nothing but raised floor was refused before the floor rose.
            refused = sky.refused_on[ship] == floor or solid_before[end] == solid_before[first]
        else:
            top = highest_top(sections.top, first, end)
            refused = sky.refused_on[ship] == top
            landing = lowest_allowed(fleet, ship, max(floor, top + fleet.extra[ship]))
            if landing + size + fleet.headroom[ship] > state.wharf:
                return first
            if fleet.traits.only_fixed and landing > floor and not refused:
                # It would leave a gap. A free ship, all of whose stay is searched, lands as high
                # later on. Any other may go now, unless the rest would not fit above it.
                whole_stay = end - first == fleet.end[ship] - fleet.first[ship]
                refused = (
                    fleet.fixed[ship] == NOT_FIXED and whole_stay
                ) or landing + _needed_above(sections, first, end) > state.wharf
        # Identical ships are placed in their order.
        out_of_turn = fleet.same_as_previous[ship] and sky.position[ship - 1] == UNPLACED
        if not refused and not out_of_turn:
            found.ship[count] = ship
            found.landing[count] = landing
            count += 1
            found.cover_change[first] += 1
            found.cover_change[end] -= 1
            smallest = min(smallest, size)
    found.counts.ships = count
    found.counts.smallest = smallest
    return NO_SECTION


@step
def _overflows_wall(load: int, inside: int, depth: int, slack: int) -> bool:
    """The ships that reach out of a valley all lie above its lower wall, and may not fit there."""
    return inside < load and depth - inside > slack


@step
def pick_section(
    sections: Sections, found: Candidates, valley: Valley, wharf: int
) -> tuple[int, bool]:
    """The section to branch on, and False; or one that is a dead end, and True."""
    rise = min(valley.depth, found.counts.smallest)  # the least lost where no candidate is placed
    cover = inside = 0
    chosen = valley.low
    best = -1.0
    for s in range(valley.low, valley.high):
        cover += found.cover_change[s]
        inside += found.inside_change[s]
        slack = wharf - valley.floor - sections.load[s] - sections.margin[s]
        overflows = _overflows_wall(sections.load[s], inside, valley.depth, slack)
        if overflows or slack < 0 or (cover == 0 and slack < rise):
            return s, True
        if cover:
            choices = cover + 1 if slack >= rise else cover  # one more is to leave it empty
            merit = sections.weight[s] / choices
            if merit > best:
                chosen = s
                best = merit
    return chosen, False


@step
def pick_candidate(
    size: np.ndarray, sky: Skyline, found: Candidates, valley: Valley, section: int
) -> int:
    """The best candidate over a section."""
    floor = sky.sections.floor
    crossing = sky.sections.crossing
    preferences = found.preferences
    bonus = preferences.wall_bonus
    chosen = 0
    best = -1.0
    for k in range(found.counts.ships):
        ship = found.ship[k]
        first = sky.first[ship]
        end = sky.end[ship]
        if first > section or end <= section:
            continue
        top = found.landing[k] + size[ship]
        merit = found.priority[ship]
        if first == valley.low:
            merit *= bonus * bonus if crossing[first] and top == floor[first - 1] else bonus
        if end == valley.high:
            merit *= bonus * bonus if crossing[end] and top == floor[end] else bonus
        if found.landing[k] == found.saved[preferences.saved_row, ship]:
            merit *= preferences.saved_bonus
        if merit > best:
            chosen = k
            best = merit
    return chosen
