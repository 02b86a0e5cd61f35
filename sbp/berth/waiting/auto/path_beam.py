"""Beam search for berths that each hold one ship, guided by the rewards of `exact.paths`. It is ours.

The berth that is free first takes one more ship, and only the best states go on. A state's score is
L(λ) from there, plus each waiting ship's *regret*: the least that L(λ) rises if it must still be served.
Annealing alone seldom finds which long ships should fill the first idle hours. The rewards show it.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.exact.paths import Guide
from sbp.berth.waiting.model import (
    Calls,
    Layout,
    cost_at,
    excess_at,
    free_time,
    leaving_time,
    next_start,
)
from sbp.core.heap import keep_smallest
from sbp.core.jit import ints, kernel, step
from sbp.core.record import Record
from sbp.core.steps import NEVER

_LOOKS_A_CALL = 200_000  # at one ship for one state
_LOOKS_AN_ITERATION = 250
_SEEN_A_STATE = 16  # slots for repeats


class Link(Record):
    """A state, as the step that led to it."""

    parent: int  # its slot in the layer before
    option: int  # the ship and zone that were served
    free: int  # when that berth is free again
    bound: float  # L(λ) from here, less that at the start
    key: int  # a hash of the served ships and the berths' times


class LayerState(Record):
    """The layer that is being filled."""

    held: int = 0  # states
    cutoff: float = np.inf  # the score that a state must beat to enter


class Layer(NamedTuple):
    """The parents in full, and the best of their children."""

    parents: np.ndarray  # [slot]: a Link
    free: np.ndarray  # [slot, berth]: in a parent
    served: np.ndarray  # [slot, ship]: in a parent
    children: np.ndarray  # [slot]: a Link
    scores: np.ndarray  # [entry]: a heap of the children, with the worst on top
    slots: np.ndarray  # [entry]: the child that has this score
    seen: np.ndarray  # [hash]: the last Link that had it. Its length is a power of two.
    salt: np.ndarray  # [ship, and then berth]: a random number, for the hashes
    state: LayerState


@step
def _period(guide: Guide, time: int) -> int:
    return min((time - guide.origin) // guide.width, len(guide.regret) - 1)


@step
def _first_free(guide: Guide, free: np.ndarray, served: np.ndarray) -> int:
    """The berth that is free first, of those that a waiting ship may use."""
    first = -1
    for berth in range(len(free)):
        if first < 0 or free[berth] < free[first]:
            for option in range(guide.first_option[berth], guide.first_option[berth + 1]):
                if not served[guide.ship[option]]:
                    first = berth
                    break
    return first


@kernel
def _branch(layout: Layout, calls: Calls, guide: Guide, layer: Layer, first: int, end: int) -> None:
    """Serve one more ship in each of these parents."""
    state = layer.state
    width = len(layer.slots)
    for slot in range(first, end):
        parent = layer.parents[slot]
        served = layer.served[slot]
        berth = _first_free(guide, layer.free[slot], served)
        time = layer.free[slot, berth]
        value = guide.value[berth]
        regret = guide.regret[_period(guide, time)]
        regrets = 0.0
        for i in range(len(served)):
            regrets += 0.0 if served[i] else regret[i]
        before = parent.bound - value[_period(guide, time)]
        for option in range(guide.first_option[berth], guide.first_option[berth + 1]):
            i = guide.ship[option]
            if served[i]:
                continue
            ship = calls[i]
            zone = layout.zones[guide.zone[option]]
            start = next_start(layout, ship, zone, time)
            leaves = leaving_time(layout, ship, zone, start)
            free = free_time(ship, leaves)
            bound = before + cost_at(ship, zone, leaves) - guide.reward[i]
            bound += value[_period(guide, free)]
            score = bound + regrets - regret[i]
            if score >= state.cutoff or excess_at(layout, ship, zone, start, leaves):
                continue
            key = parent.key + layer.salt[i] + layer.salt[len(served) + berth] * (free - time)
            seen = layer.seen[(key >> 20) & (len(layer.seen) - 1)]
            if seen.key == key and seen.bound <= bound + 1e-6:
                continue
            taken = state.held if state.held < width else layer.slots[0]
            state.held = keep_smallest(layer.scores, layer.slots, state.held, score, taken)
            if state.held == width:
                state.cutoff = layer.scores[0]
            child = layer.children[taken]
            child.parent = slot
            child.option = option
            child.free = free
            child.bound = seen.bound = bound
            child.key = seen.key = key


def path_beam(
    layout: Layout, calls: Calls, guide: Guide, width: int, salt: np.ndarray
) -> Generator[int, None, Calls]:
    """Yield the iterations of each call, and return `calls` with a quay and an `end` for each ship.

    Those give each berth's sequence. A ship that the beam could not serve in time goes last.
    """
    berth_of = layout.zones.quay[guide.zone]
    layer = Layer(
        parents=np.asarray(Link.zeros(1)),
        free=np.full((1, len(guide.value)), guide.origin),
        served=np.zeros((1, len(calls)), dtype=bool),
        children=np.asarray(Link.zeros(width)),
        scores=np.zeros(width),
        slots=ints(width),
        seen=Link.zeros(1 << (_SEEN_A_STATE * width).bit_length()),
        salt=salt,
        state=LayerState(),
    )
    at_once = 1 + _LOOKS_A_CALL // len(calls)
    steps = []  # for each layer, the parent, option and free time of its states, the best first
    for _ in range(len(calls)):
        for first in range(0, len(layer.parents), at_once):
            end = min(first + at_once, len(layer.parents))
            _branch(layout, calls, guide, layer, first, end)
            yield 20 + (end - first) * len(calls) // _LOOKS_AN_ITERATION
        if not (held := layer.state.held):
            break
        links = layer.children[layer.slots[:held][np.argsort(layer.scores[:held], kind="stable")]]
        free = layer.free[links["parent"]]
        served = layer.served[links["parent"]]
        free[np.arange(held), berth_of[links["option"]]] = links["free"]
        served[np.arange(held), guide.ship[links["option"]]] = True
        steps.append(links)
        layer = layer._replace(parents=links, free=free, served=served)
        layer.state.held = 0
        layer.state.cutoff = np.inf
    plan = calls.copy()
    plan.end = NEVER
    slot = 0
    for links in reversed(steps):
        link = links[slot]
        ship = plan[guide.ship[link.option]]
        ship.quay = berth_of[link.option]
        ship.end = link.free
        slot = link.parent
    return plan
