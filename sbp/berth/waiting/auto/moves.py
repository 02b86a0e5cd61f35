"""The moves of the annealing, which are ours. Each changes the order of service and some aims.

A ship's *aim* is the position that it would like. A move only proposes: `anneal` finds the places.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.model import Calls, Layout
from sbp.core.jit import step
from sbp.core.rng import below, exponential, uniform
from sbp.core.steps import relocate

# Where a move sends a ship.
UNMOVED = 0  # it stays where it is, if it can
TO_AIM = 1  # to its aim, if that is free at its old start; otherwise as TO_GAP_END
TO_GAP_END = 2  # to the end of a gap that is nearest to its aim

# The moves' chances, added up. The rest goes to shuffling.
_REORDER = 0.15
_SEND_ANYWHERE = 0.35
_TAKE_PLACE = 0.5
_SWAP = 0.75
_TURN_BAND = 0.9

_NEAR = 2.0  # turns: the mean distance of a move's second ship from its first
_FAR = 10.0  # the same, one time in six
_SHORT_BAND = 4  # turns: the mean by which a band runs on after those two
_LONG_BAND = 30  # the same, one time in three
_MOST_SHUFFLED = 5  # ships


class Proposal(NamedTuple):
    """A changed order of service. A ship's place in it is its *turn*."""

    order: np.ndarray  # [turn]: a ship
    aim: np.ndarray  # [ship]: along the axis. It counts only for ships that are sent.
    sent: np.ndarray  # [ship]: UNMOVED, TO_AIM or TO_GAP_END


@step
def _send_anywhere(layout: Layout, calls: Calls, move: Proposal, rng: np.ndarray, i: int) -> None:
    ship = calls[i]
    zone = layout.zones[ship.first_zone + below(rng, ship.end_zone - ship.first_zone)]
    move.aim[i] = zone.low + below(rng, zone.high - zone.low + 1)
    move.sent[i] = TO_GAP_END


@step
def _flush_with(calls: Calls, rng: np.ndarray, i: int, j: int) -> int:
    """The position at which ship i shares one end, upper or lower, with ship j's place."""
    if below(rng, 2):
        return calls[j].position + calls[j].length - calls[i].length
    return calls[j].position


@step
def _turn_band(
    layout: Layout, calls: Calls, move: Proposal, rng: np.ndarray, a: int, b: int
) -> int:
    """Mirror a stretch of quay, or exchange its two parts, from turns a and b on for a while.

    Return the last turn that may have changed.
    """
    lower = calls[move.order[a]]
    upper = calls[move.order[b]]
    if lower.position > upper.position:
        lower, upper = upper, lower
    low = lower.position
    high = max(lower.position + lower.length, upper.position + upper.length)
    if below(rng, 2):
        low = layout.offset[lower.quay]
    if below(rng, 2):
        high = layout.offset[upper.quay] + layout.length[upper.quay]
    cut = upper.position
    mirror = below(rng, 2)
    more = int(exponential(rng) * (_SHORT_BAND if below(rng, 3) else _LONG_BAND))
    end = min(len(move.order), max(a, b) + 1 + more)
    for turn in range(min(a, b), end):
        i = move.order[turn]
        bottom = calls[i].position
        top = bottom + calls[i].length
        if low <= bottom and top <= high:
            move.sent[i] = TO_AIM
            if mirror:
                move.aim[i] = low + high - top
            elif bottom < cut:
                move.aim[i] = bottom + high - cut
            else:
                move.aim[i] = bottom + low - cut
    return end - 1


@step
def propose(
    layout: Layout, calls: Calls, move: Proposal, rng: np.ndarray, fixed: int
) -> tuple[int, int]:
    """Make a move after the first `fixed` turns. Return the first and last turns that it touches."""
    order = move.order
    a = fixed + below(rng, len(order) - fixed)
    reach = 1 + int(exponential(rng) * (_NEAR if below(rng, 6) else _FAR))
    b = min(len(order) - 1, max(fixed, a + reach if below(rng, 2) else a - reach))
    i = order[a]
    j = order[b]
    first = min(a, b)
    last = max(a, b)
    kind = uniform(rng)
    if kind < _REORDER:  # ship i takes j's turn
        move.aim[i] = calls[i].position
        move.sent[i] = TO_GAP_END
        relocate(order, a, b)
    elif kind < _SEND_ANYWHERE:  # it takes j's turn, and any place
        _send_anywhere(layout, calls, move, rng, i)
        relocate(order, a, b)
    elif kind < _SWAP:
        move.aim[i] = _flush_with(calls, rng, i, j)
        move.sent[i] = TO_AIM if below(rng, 2) else TO_GAP_END
        if kind < _TAKE_PLACE:  # it takes j's turn and place
            relocate(order, a, b)
        else:  # each takes the other's
            move.aim[j] = _flush_with(calls, rng, j, i)
            move.sent[j] = move.sent[i]
            order[a] = j
            order[b] = i
    elif kind < _TURN_BAND:
        last = _turn_band(layout, calls, move, rng, a, b)
    else:  # a few ships in a row take any turns and places
        last = min(len(order) - 1, first + 1 + below(rng, _MOST_SHUFFLED - 1))
        for turn in range(first, last + 1):
            _send_anywhere(layout, calls, move, rng, order[turn])
            relocate(order, turn, first + below(rng, turn - first + 1))
    return first, last
