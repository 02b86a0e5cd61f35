"""A complete search for a plan within a given wharf, from the bottom up.

Each section has a floor, below which none of its unplaced ships can lie. A valley is a run of
sections with one floor and higher floors on both sides. In a valley the search picks a section
and a ship that covers it, and branches: either that ship comes next in all its sections, or it
is refused until a neighbour has been placed. When every ship inside a valley is refused, the
lowest ship there must be one that reaches over a side, so the floor rises to the lower side.

A failure concerns a range of sections. Decisions that do not touch the range had no part in it
and are undone without trying their other branch, which also solves independent groups apart.
docs/methods.md gives the argument in full.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.model import Fleet, lowest_allowed
from sbp.core.jit import Registers, step
from sbp.core.steps import NEVER

RUNNING = 0
SOLVED = 1
EXHAUSTED = 2
BARE = -NEVER  # the top of a section with nothing in it
_PLACED = 0
_REFUSED = 1
_RAISED = 2
_FORCED = 3
_LOOK_AHEAD = 600  # sections scanned for a valley, so that long calendars stay linear

FRAME = np.dtype([(name, "i8") for name in "kind ship low high why_low why_high level old".split()])


class Sections(NamedTuple):
    """One entry for each section."""

    floor: np.ndarray
    top: np.ndarray  # of the highest placed ship
    load: np.ndarray  # the sizes and extra clearances of the unplaced ships
    crossing: np.ndarray  # unplaced ships that are in this section and the one before
    margin: np.ndarray  # a plan needs at least floor + load + margin
    ground: np.ndarray  # the floor at the start
    weight: np.ndarray  # grows with each failure here
    cover: np.ndarray  # work arrays from here on
    inside: np.ndarray
    solid: np.ndarray


class Dive(NamedTuple):
    """The state of one search, over the ships `state.low_ship` to `state.high_ship`."""

    sections: Sections
    first: np.ndarray  # the stays, clipped to the sections that are searched
    last: np.ndarray
    position: np.ndarray  # -1 while unplaced
    refused: np.ndarray  # the top on which a ship was refused
    priority: np.ndarray
    recalled: np.ndarray  # where each ship lay last, in tight dives and in the others
    candidates: np.ndarray
    landing: np.ndarray  # where each candidate would lie
    highest: np.ndarray  # a work tree over the sections, all -1 between uses
    frames: np.ndarray
    trail: np.ndarray  # runs of (end, top) that placements have overwritten
    state: Registers


@step
def begin(fleet: Fleet, dive: Dive, low_ship: int, high_ship: int, low: int, high: int) -> None:
    """Start on the ships of one component, as far as they are in sections `low` to `high`."""
    state = dive.state
    sec = dive.sections
    state.low_ship = low_ship
    state.high_ship = high_ship
    state.low = low
    state.high = high
    state.depth = state.trail_size = state.unplaced = state.failures = 0
    state.cursor = low
    for s in range(low, high + 1):
        sec.floor[s] = sec.ground[s]
        sec.top[s] = BARE
        sec.load[s] = 0
        sec.crossing[s] = 0
    for ship in range(low_ship, high_ship):
        first, last = max(fleet.first[ship], low), min(fleet.last[ship], high)
        dive.first[ship] = first
        dive.last[ship] = last
        dive.refused[ship] = NEVER
        dive.position[ship] = -1 if first < last else 0
        if first < last:
            state.unplaced += 1
            sec.load[first] += fleet.size[ship] + fleet.extra[ship]
            sec.load[last] -= fleet.size[ship] + fleet.extra[ship]
            sec.crossing[first + 1] += 1
            sec.crossing[last] -= 1
    for s in range(low, high):
        sec.load[s + 1] += sec.load[s]
        sec.crossing[s + 1] += sec.crossing[s]


@step
def _pick_valley(dive: Dive) -> tuple[int, int]:
    """The valley with the section that has failed most, or else the lowest."""
    state = dive.state
    sec = dive.sections
    floor = sec.floor
    crossing = sec.crossing
    while sec.load[state.cursor] == 0:
        state.cursor += 1
    s = state.cursor
    low = -1
    high = -1
    best = -np.inf
    while s < state.high and (low < 0 or s < state.cursor + _LOOK_AHEAD):
        end = s + 1
        weight = sec.weight[s]
        while crossing[end] and floor[end] == floor[s]:
            weight = max(weight, sec.weight[end])
            end += 1
        walled = (not crossing[s] or floor[s - 1] > floor[s]) and (
            not crossing[end] or floor[end] > floor[s]
        )
        merit = -float(floor[s]) if state.lowest_first else weight
        if walled and sec.load[s] and merit > best:
            low = s
            high = end
            best = merit
        s = end
    return low, high


@step
def _rests_on(dive: Dive, ship: int) -> int:
    top = BARE
    for s in range(dive.first[ship], dive.last[ship]):
        top = max(top, dive.sections.top[s])
    return top


@step
def _must_wait(fleet: Fleet, dive: Dive, ship: int, landing: int) -> bool:
    """Whether a ship that would leave a gap under it needs another one there first."""
    first = dive.first[ship]
    last = dive.last[ship]
    sec = dive.sections
    if fleet.fixed[ship] < 0 and last - first == fleet.last[ship] - fleet.first[ship]:
        return True  # it has passed a fixed ship, and none that it meets is outside the search
    needed = 0
    for s in range(first, last):
        needed = max(needed, sec.load[s] + sec.margin[s])
    return landing + needed > dive.state.wharf


@step
def _gather(fleet: Fleet, dive: Dive, low: int, high: int) -> tuple[int, int, int]:
    """List the ships that can come next in a valley, and mark the sections that they cover.

    Returns their number, the smallest size among them, and the smallest among the refused.
    """
    state = dive.state
    sec = dive.sections
    plain = fleet.traits.plain
    level = sec.floor[low]
    sec.solid[low] = 0
    for s in range(low, high):
        sec.solid[s + 1] = sec.solid[s] + (sec.top[s] == level or level == sec.ground[s])
        sec.cover[s] = sec.inside[s] = 0
    count = 0
    smallest = NEVER
    smallest_refused = NEVER
    for ship in range(
        state.low_ship if low == state.low else fleet.begins[low], fleet.begins[high]
    ):
        first = dive.first[ship]
        last = dive.last[ship]
        size = fleet.size[ship]
        if dive.position[ship] >= 0 or last > high:
            continue
        sec.inside[first] += size + fleet.extra[ship]
        sec.inside[last] -= size + fleet.extra[ship]
        landing = level
        if plain:  # a ship over nothing but raised floor was refused before the floor rose
            refused = dive.refused[ship] == level or sec.solid[last] == sec.solid[first]
        else:
            top = _rests_on(dive, ship)
            refused = dive.refused[ship] == top
            landing = lowest_allowed(fleet, ship, max(level, top + fleet.extra[ship]))
            if landing + size + fleet.tail[ship] > state.wharf:
                return -1, first, 0
            if fleet.traits.pinned and landing > level:
                refused = refused or _must_wait(fleet, dive, ship, landing)
        if refused:
            smallest_refused = min(smallest_refused, size)
        elif not (fleet.twin[ship] and dive.position[ship - 1] < 0):
            dive.candidates[count] = ship
            dive.landing[count] = landing
            count += 1
            sec.cover[first] += 1
            sec.cover[last] -= 1
            smallest = min(smallest, size)
    return count, smallest, smallest_refused


@step
def _overflows_wall(load: int, inside: int, depth: int, slack: int) -> bool:
    """The ships that reach out of a valley all lie above its lower wall."""
    return inside < load and depth - inside > slack


@step
def _spans_valley(dive: Dive, ship: int, low: int, high: int) -> bool:
    alone = not dive.sections.crossing[low] and not dive.sections.crossing[high]
    return alone and dive.first[ship] == low and dive.last[ship] == high


@step
def _refused_ship_fits(smallest_refused: int, depth: int) -> bool:
    return smallest_refused <= depth


@step
def _pick_section(dive: Dive, low: int, high: int, wall: int, smallest: int) -> tuple[int, bool]:
    """The section with the fewest ways on for its failures; or one with none, and True."""
    state = dive.state
    sec = dive.sections
    level = sec.floor[low]
    rise = min(wall - level, smallest)  # the least that a section loses if no candidate covers it
    cover = inside = 0
    chosen = low
    best = -1.0
    for s in range(low, high):
        cover += sec.cover[s]
        inside += sec.inside[s]
        slack = state.wharf - level - sec.load[s] - sec.margin[s]
        overflows = _overflows_wall(sec.load[s], inside, wall - level, slack)
        if overflows or slack < 0 or (cover == 0 and slack < rise):
            return s, True
        if cover:
            merit = sec.weight[s] / (cover + (slack >= rise))
            if merit > best:
                chosen = s
                best = merit
    return chosen, False


@step
def _pick_candidate(
    fleet: Fleet, dive: Dive, count: int, section: int, low: int, high: int
) -> tuple[int, bool]:
    """The best candidate over a section, and whether it may be placed without a second branch."""
    state = dive.state
    sec = dive.sections
    chosen = 0
    best = -1.0
    for k in range(count):
        ship = dive.candidates[k]
        landing = dive.landing[k]
        first = dive.first[ship]
        last = dive.last[ship]
        top = landing + fleet.size[ship]
        if first > section or last <= section:
            continue
        if fleet.traits.plain and _spans_valley(dive, ship, low, high):
            return k, True  # a ship that meets the whole group can be swapped to its bottom
        merit = dive.priority[ship]
        if first == low:
            merit *= state.snug * (
                state.snug if sec.crossing[low] and top == sec.floor[low - 1] else 1
            )
        if last == high:
            merit *= state.snug * (
                state.snug if sec.crossing[high] and top == sec.floor[high] else 1
            )
        if landing == dive.recalled[state.loose, ship]:
            merit *= state.habit
        if merit > best:
            chosen = k
            best = merit
    return chosen, False


@step
def _push(dive: Dive, kind: int, ship: int, low: int, high: int, level: int) -> None:
    frame = dive.frames[dive.state.depth]
    dive.state.depth += 1
    frame.kind = kind
    frame.ship = ship
    frame.level = level
    frame.old = dive.state.trail_size
    frame.low = frame.why_low = low
    frame.high = frame.why_high = high


@step
def _place(fleet: Fleet, dive: Dive, ship: int, position: int) -> None:
    state = dive.state
    sec = dive.sections
    first, last = dive.first[ship], dive.last[ship]
    top = position + fleet.size[ship]
    amount = fleet.size[ship] + fleet.extra[ship]
    dive.position[ship] = dive.recalled[state.loose, ship] = position
    state.unplaced -= 1
    # The old tops are saved as runs. A placement adds at most two runs to the skyline, so the
    # whole trail holds at most three for each ship, however long the stays.
    for s in range(first, last):
        if s + 1 == last or sec.top[s + 1] != sec.top[s]:
            dive.trail[state.trail_size, 0] = s + 1
            dive.trail[state.trail_size, 1] = sec.top[s]
            state.trail_size += 1
    for s in range(first, last):
        sec.top[s] = top
        sec.floor[s] = position + amount
        sec.load[s] -= amount
        sec.crossing[s] -= s > first


@step
def _unplace(fleet: Fleet, dive: Dive, ship: int, level: int, trail_size: int) -> None:
    state = dive.state
    sec = dive.sections
    first = dive.first[ship]
    amount = fleet.size[ship] + fleet.extra[ship]
    start = first
    for run in range(trail_size, state.trail_size):
        top = dive.trail[run, 1]
        for s in range(start, dive.trail[run, 0]):
            sec.top[s] = top
            sec.floor[s] = level
            sec.load[s] += amount
            sec.crossing[s] += s > first
        start = dive.trail[run, 0]
    state.trail_size, state.cursor = trail_size, min(state.cursor, first)
    dive.position[ship] = -1
    state.unplaced += 1


@step
def _crowded_section(fleet: Fleet, dive: Dive, ship: int) -> int:
    """With constraints: a section where the ship just placed leaves the others no room, or -1.

    This is the bound on a row of ships from bounds.py, with the placed ship at one end.
    """
    state = dive.state
    sec = dive.sections
    first = dive.first[ship]
    last = dive.last[ship]
    own = fleet.extra[ship]
    top = dive.position[ship] + fleet.size[ship]
    least = sec.cover
    most = sec.inside
    ending = sec.solid
    for s in range(first, last):
        least[s] = own
        most[s] = own
        ending[s] = NEVER
    for other in range(state.low_ship, fleet.begins[last]):
        if dive.position[other] >= 0 or dive.last[other] <= first:
            continue
        extra = fleet.extra[other]
        tail = fleet.tail[other]
        landing = lowest_allowed(fleet, other, top + max(own, extra))
        if landing + fleet.size[other] + tail > state.wharf:
            return max(first, dive.first[other])
        for s in range(max(first, dive.first[other]), min(last, dive.last[other])):
            least[s] = min(least[s], extra)
            most[s] = max(most[s], extra)
            ending[s] = min(ending[s], tail - max(own, extra))
    for s in range(first, last):
        need = sec.floor[s] + sec.load[s] - least[s] + most[s] + ending[s]
        if sec.load[s] and need > state.wharf:
            return s
    return -1


@step
def _back_up(fleet: Fleet, dive: Dive, low: int, high: int) -> int:
    """Undo decisions back to the last open one that touches the failed range of sections."""
    state = dive.state
    while state.depth:
        frame = dive.frames[state.depth - 1]
        involved = frame.low < high and low < frame.high
        if involved:
            low, high = min(low, frame.why_low), max(high, frame.why_high)
        if frame.kind == _RAISED:
            dive.sections.floor[frame.low : frame.high] = frame.level
        elif frame.kind == _REFUSED:
            dive.refused[frame.ship] = frame.old
        else:
            _unplace(fleet, dive, frame.ship, frame.level, frame.old)
            if involved and frame.kind == _PLACED:
                frame.kind = _REFUSED
                frame.old = dive.refused[frame.ship]
                frame.why_low = low
                frame.why_high = high
                plain = fleet.traits.plain
                dive.refused[frame.ship] = frame.level if plain else _rests_on(dive, frame.ship)
                return RUNNING
        state.depth -= 1
    state.proof_low = low
    state.proof_high = high
    return EXHAUSTED


@step
def visit_node(fleet: Fleet, dive: Dive) -> int:
    """Take one step: place a ship, raise a valley, or fail and back up."""
    state = dive.state
    sec = dive.sections
    low, high = _pick_valley(dive)
    level = sec.floor[low]
    left = sec.floor[low - 1] if sec.crossing[low] else NEVER
    right = sec.floor[high] if sec.crossing[high] else NEVER
    wall = min(left, right)
    why_low = low - (left < NEVER)
    why_high = high + (right < NEVER)
    count, smallest, smallest_refused = _gather(fleet, dive, low, high)
    section, failed = smallest, True  # where a ship no longer fits, if the count is negative
    if count >= 0:
        section, failed = _pick_section(dive, low, high, wall, smallest)
    if not failed and count == 0:
        # A refused ship that fits in the space given up could be moved down into it, and that
        # branch has been tried.
        failed = fleet.traits.plain != 0 and _refused_ship_fits(smallest_refused, wall - level)
        if not failed:
            _push(dive, _RAISED, -1, low, high, level)
            frame = dive.frames[state.depth - 1]
            frame.why_low = why_low
            frame.why_high = why_high
            sec.floor[low:high] = wall
            return RUNNING
    if not failed:
        k, forced = _pick_candidate(fleet, dive, count, section, low, high)
        ship = dive.candidates[k]
        why_low = dive.first[ship]
        why_high = dive.last[ship]
        _push(dive, _FORCED if forced else _PLACED, ship, why_low, why_high, level)
        _place(fleet, dive, ship, dive.landing[k])
        section = -1 if fleet.traits.plain else _crowded_section(fleet, dive, ship)
        if section < 0:
            return RUNNING if state.unplaced else SOLVED
    sec.weight[section] += 1.0
    state.failures += 1
    return _back_up(fleet, dive, why_low, why_high)
