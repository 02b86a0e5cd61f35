"""The state of a dive: which ships are placed, and the skyline that they make.

Picture time running across and the wharf upwards. Each section has a *floor*, below which none of
its unplaced ships can lie. Every range of ships or sections here is half-open.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.exact.bounds import least_by_section
from sbp.berth.model import Fleet
from sbp.core.jit import ints, step
from sbp.core.record import Record
from sbp.core.steps import NEVER

BARE = -NEVER  # the top of a section with nothing in it
UNPLACED = -1  # the position of a ship that has none yet
NOT_REFUSED = NEVER
NO_SECTION = -1


class Sections(NamedTuple):
    """The skyline. Each array has one more entry, which is never in use, after the last section."""

    floor: np.ndarray  # [section]
    top: np.ndarray  # [section]: of the highest placed ship, or BARE
    load: np.ndarray  # [section]: the sizes and extra clearances of the unplaced ships
    crossing: np.ndarray  # [section]: how many unplaced ships are in it and in the one before
    margin: np.ndarray  # [section]: a plan needs a wharf of at least floor + load + margin
    ground: np.ndarray  # [section]: the floor at the start
    weight: np.ndarray  # [section]: grows with each dead end here


class DiveState(Record):
    """What one dive is asked, and how far it has come."""

    low_ship: int = 0  # it places the ships from this one
    high_ship: int = 0  # up to this one
    low: int = 0  # as far as they are in the sections from this one
    high: int = 0  # up to this one
    wharf: int = 0  # the length that they must fit
    unplaced: int = 0  # ships
    first_open: int = 0  # no section before this one has an unplaced ship
    depth: int = 0  # decisions on the stack
    trail_size: int = 0  # rows of the trail that are in use
    dead_ends: int = 0  # since the dive began, or since a repair last counted anew
    proof_low: int = 0  # once it is exhausted: the sections from this one
    proof_high: int = 0  # up to this one do not fit


class Skyline(NamedTuple):
    """A partial plan that can be taken back, ship by ship."""

    sections: Sections
    first: np.ndarray  # [ship]: its first section among those that are searched
    end: np.ndarray  # [ship]: one past its last section among those
    position: np.ndarray  # [ship]: or UNPLACED
    refused_on: np.ndarray  # [ship]: the height on which it may not come next, or NOT_REFUSED
    trail: np.ndarray  # [run, 2]: a run of sections that a placement overwrote: its end, its top
    state: DiveState


def new_skyline(fleet: Fleet) -> Skyline:
    """Allocate the state."""
    n = len(fleet.size)
    size = len(fleet.first_ship)
    margin = least_by_section(fleet, fleet.headroom) + least_by_section(fleet, -fleet.extra)
    sections = Sections(
        floor=ints(size),
        top=ints(size),
        load=ints(size),
        crossing=ints(size),
        margin=np.append(margin, 0),
        ground=np.append(least_by_section(fleet, fleet.lowest), 0),
        weight=np.ones(size),
    )
    return Skyline(
        sections=sections,
        first=ints(n),
        end=ints(n),
        position=ints(n),
        refused_on=ints(n),
        # A placement adds at most two runs to the skyline, so the whole trail holds at most three
        # for each ship, however long the stays.
        trail=ints(3 * n + 1, 2),
        state=DiveState(),
    )


@step
def clear(fleet: Fleet, sky: Skyline) -> None:
    """Start with an empty wharf, on the ships and sections that the state names."""
    state = sky.state
    sections = sky.sections
    low = state.low
    high = state.high
    state.depth = state.trail_size = state.unplaced = state.dead_ends = 0
    state.first_open = low
    for s in range(low, high + 1):
        sections.floor[s] = sections.ground[s]
        sections.top[s] = BARE
        sections.load[s] = 0
        sections.crossing[s] = 0
    for ship in range(state.low_ship, state.high_ship):
        first = max(fleet.first[ship], low)
        end = min(fleet.end[ship], high)
        sky.first[ship] = first
        sky.end[ship] = end
        sky.refused_on[ship] = NOT_REFUSED
        if first < end:
            sky.position[ship] = UNPLACED
            state.unplaced += 1
            sections.load[first] += fleet.size[ship] + fleet.extra[ship]
            sections.load[end] -= fleet.size[ship] + fleet.extra[ship]
            sections.crossing[first + 1] += 1
            sections.crossing[end] -= 1
        else:  # it is in none of these sections, so it counts as placed
            sky.position[ship] = 0
    for s in range(low, high):  # from differences to sums
        sections.load[s + 1] += sections.load[s]
        sections.crossing[s + 1] += sections.crossing[s]


@step
def highest_top(top: np.ndarray, first: int, end: int) -> int:
    """The top of the highest placed ship in these sections, or BARE."""
    highest = BARE
    for s in range(first, end):
        highest = max(highest, top[s])
    return highest


@step
def place(sky: Skyline, ship: int, position: int, size: int, extra: int) -> None:
    """Put a ship on the skyline, and save the tops that it covers on the trail."""
    state = sky.state
    sections = sky.sections
    first = sky.first[ship]
    end = sky.end[ship]
    sky.position[ship] = position
    state.unplaced -= 1
    for s in range(first, end):
        if s + 1 == end or sections.top[s + 1] != sections.top[s]:
            sky.trail[state.trail_size, 0] = s + 1
            sky.trail[state.trail_size, 1] = sections.top[s]
            state.trail_size += 1
    for s in range(first, end):
        sections.top[s] = position + size
        sections.floor[s] = position + size + extra
        sections.load[s] -= size + extra
        sections.crossing[s] -= 1
    sections.crossing[first] += 1  # it never crossed into its first section


@step
def unplace(sky: Skyline, ship: int, load: int, floor: int, trail_size: int) -> None:
    """Take back the last placement. `floor` and `trail_size` are as they were before it."""
    state = sky.state
    sections = sky.sections
    first = sky.first[ship]
    start = first
    for run in range(trail_size, state.trail_size):
        end = sky.trail[run, 0]
        top = sky.trail[run, 1]
        for s in range(start, end):
            sections.top[s] = top
            sections.floor[s] = floor
            sections.load[s] += load
            sections.crossing[s] += 1
        start = end
    sections.crossing[first] -= 1  # it does not cross into its first section
    state.trail_size = trail_size
    state.first_open = min(state.first_open, first)
    sky.position[ship] = UNPLACED
    state.unplaced += 1
