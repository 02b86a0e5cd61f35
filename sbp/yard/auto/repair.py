"""Ruin and recreate on the order of dropping. One iteration puts one request back.

A few requests are taken out near a section that overflows, and each goes back at its best place.
Dropping the order from the bottom gives the skyline under each place, and dropping it in reverse
gives the depth that hangs above. Their sum with the request in between is exactly the longest
chain through it, so two passes price all places at once.

Annealing judges the result by its squared overflow summed over all sections, which unlike the
peak responds to most changes.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import Registers, copy, kernel, step
from sbp.core.rng import below, exponential, uniform
from sbp.core.simd import WIDTH, load, store
from sbp.core.steps import relocate
from sbp.yard.auto.profiles import Profiles, drop, longest_chain
from sbp.yard.model import Shapes, meet

_REACH = 1  # sections around the chosen one from which requests are taken
_AIM = 0.1  # of the way from the record down to the bound
_NOISE = 0.2  # on the price of a place, in mean stair lengths
_MOST_SHUFFLES = 1000  # tries at exchanging two neighbours in an accepted order
_TOURNAMENT = 2  # left-out requests that are drawn, of which the smallest comes in


class Repair(NamedTuple):
    """`order[:count]` is placed. Those up to `wanted` wait to go back, and the rest are left out."""

    shapes: Shapes
    profiles: Profiles
    order: np.ndarray
    accepted: np.ndarray
    accepted_skyline: np.ndarray
    best: np.ndarray
    skyline: np.ndarray
    depths: np.ndarray  # what hangs above each place, over the request's own sections
    near: np.ndarray
    state: Registers


@step
def _best_place(repair: Repair, request: int, rng: np.ndarray) -> tuple[int, int]:
    """Where in the order a request does least harm, and the longest chain through it there."""
    shapes = repair.shapes
    profiles = repair.profiles
    order = repair.order
    skyline = repair.skyline
    state = repair.state
    first, last = shapes.first[request], shapes.last[request]
    # Requests far off in time hardly matter to the choice, so a long calendar is not dropped whole.
    low = first - state.horizon
    high = last + state.horizon
    count = 0
    for k in range(state.count):
        repair.near[count] = k
        count += (shapes.first[order[k]] < high) & (low < shapes.last[order[k]])
    skyline[:] = 0
    repair.depths[0, :] = 0
    above = 0
    for k in range(count - 1, -1, -1):
        other = order[repair.near[k]]
        drop(profiles, other, skyline)
        if meet(shapes, other, request):
            above += 1
            for s in range(0, last - first, WIDTH):
                store(repair.depths[above], s, load(skyline, first + s))
    skyline[:] = 0
    best = 0
    lowest = np.inf
    chain = 0
    k = 0
    place = 0
    while True:
        longest = longest_chain(profiles, request, skyline, repair.depths[above])
        price = longest + _NOISE * state.unit * uniform(rng)
        if price < lowest:
            best = place
            lowest = price
            chain = longest
        if above == 0:
            return best, chain
        met = False
        while not met:
            other = order[repair.near[k]]
            place = repair.near[k] + 1
            drop(profiles, other, skyline)
            met = meet(shapes, other, request)
            k = k + 1
        above -= 1


@step
def _overflow(skyline: np.ndarray, level: int) -> float:
    total = 0.0
    for height in skyline:
        excess = float(max(0, height - level))
        total += excess * excess
    return total


@step
def _judge(repair: Repair, rng: np.ndarray) -> None:
    """Record, accept or reject a complete order."""
    state = repair.state
    order = repair.order
    n = len(repair.order)
    repair.skyline[:] = 0
    peak = 0
    for k in range(state.count):
        drop(repair.profiles, order[k], repair.skyline)
    for height in repair.skyline:
        peak = max(peak, height)
    cost = peak if state.yard < 0 else n - state.count if peak <= state.yard else n
    if cost < state.best:
        state.best = cost
        copy(order, repair.best)
    if state.yard < 0:  # in a fine unit, one less than the record would leave no overflow to judge
        state.level = state.best - 1 - int(_AIM * max(0, state.best - 1 - state.enough))
    rise = _overflow(repair.skyline, state.level) - _overflow(repair.accepted_skyline, state.level)
    if state.fresh or rise <= state.temperature * exponential(rng):
        for _ in range(min(state.count - 1, _MOST_SHUFFLES)):  # reorder requests that never meet
            k = below(rng, state.count - 1)
            if not meet(repair.shapes, order[k], order[k + 1]):
                order[k], order[k + 1] = order[k + 1], order[k]
        copy(order, repair.accepted)
        copy(repair.skyline, repair.accepted_skyline)
    else:
        copy(repair.accepted, order)
    state.fresh = peak <= state.yard and state.count < n
    if state.fresh:  # all fit, so try for one more
        _bring_in(repair, state.count, rng)
        state.wanted += 1


@step
def _bring_in(repair: Repair, slot: int, rng: np.ndarray) -> None:
    """Swap into a slot the smaller of two requests that are left out."""
    shapes = repair.shapes
    order = repair.order
    low = repair.state.wanted
    chosen = low
    smallest = np.inf
    for _ in range(_TOURNAMENT):
        k = low + below(rng, len(order) - low)
        r = order[k]
        size = float(shapes.length[shapes.stairs[r + 1] - 1]) * (shapes.last[r] - shapes.first[r])
        if size < smallest:
            chosen = k
            smallest = size
    order[slot], order[chosen] = order[chosen], order[slot]


@step
def _section_to_ruin(repair: Repair, rng: np.ndarray) -> int:
    state = repair.state
    section = 0
    total = 0.0
    for s in range(len(repair.skyline)):  # drawn in proportion to its overflow
        if repair.accepted_skyline[s] > state.level:
            total += repair.accepted_skyline[s] - state.level
            if uniform(rng) * total < repair.accepted_skyline[s] - state.level:
                section = s
    return section


@step
def _ruin(repair: Repair, rng: np.ndarray) -> None:
    shapes = repair.shapes
    order = repair.order
    state = repair.state
    section = _section_to_ruin(repair, rng)
    for _ in range(min(state.count, 2 + below(rng, 3))):
        count = 0
        for k in range(state.count):
            repair.near[count] = k
            count += (shapes.first[order[k]] <= section + _REACH) & (
                section - _REACH < shapes.last[order[k]]
            )
        state.count -= 1
        relocate(order, repair.near[below(rng, count)] if count else state.count, state.count)
    if state.wanted < len(order) and below(rng, 2):
        _bring_in(repair, state.count, rng)


@kernel
def ruin_and_recreate(repair: Repair, rng: np.ndarray, count: int) -> int:
    """Make up to `count` iterations, and return how many."""
    state = repair.state
    order = repair.order
    for done in range(count):
        if state.best <= state.enough:
            return done
        if state.count < state.wanted:
            place, chain = _best_place(repair, order[state.count], rng)
            if state.building and chain > state.yard >= 0:
                state.wanted -= 1
                relocate(order, state.count, state.wanted)
            else:
                relocate(order, state.count, place)
                state.count += 1
        if state.count == state.wanted:
            state.building = 0
            _judge(repair, rng)
            if state.count == state.wanted:
                _ruin(repair, rng)
    return count
