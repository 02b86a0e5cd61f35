"""Beam search of the tree (as in Ow and Morton, 1988): after each ship, only the best states go on.

A state's score is its cost, the Lagrangian bound on the rest, and two terms of ours. Many states are
*kin*: they have the same times, and differ only in the order along the quay. To choose among those, a
state loses a little for its *island time*, in which a long stayer will lie between two free stretches
and split them. And so that one family cannot fill the beam, it loses for each of its kin that is there.
"""

import math
from collections.abc import Generator
from random import Random
from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.exact.branch_and_bound import bound_on_rest
from sbp.berth.waiting.exact.capacity import Capacity
from sbp.berth.waiting.exact.hashes import identify, scramble
from sbp.berth.waiting.exact.lagrangian import Dual
from sbp.berth.waiting.exact.tree import (
    BERTHING_CHILDREN,
    MOST_SHIPS,
    NO_SHIP,
    BerthingTree,
    Node,
    Scratch,
    new_scratch,
    new_tree,
    next_child,
    plan_along,
    skip_zone,
    write_root,
)
from sbp.berth.waiting.model import Calls, Layout, typical_price
from sbp.core.heap import keep_smallest
from sbp.core.jit import ZERO, ints, kernel, step
from sbp.core.record import Record

_STATES_A_CALL = 200  # of the kernel, at one iteration each
_CALL_ITERATIONS = 10  # that the call itself takes
# Each beam draws one weight of each kind, in mean prices; those of kin in mean stays at that price.
_ISLAND_WEIGHTS = (0.02, 0.05, 0.1, 0.2)
_KIN_WEIGHTS = (0.3, 1.0, 3.0, 10.0, 20.0)
_BYTES = 150 * 2**20  # for one search
_SEEN_A_STATE = 8  # slots for repeats, for each state of a layer
# The tree's nodes: two to work in, and then two layers, which take turns as parents and children.
_PARENT = 0
_CHILD = 1
_FIRST_LAYER = 2


class Seen(Record):
    """A state that has entered a layer."""

    check: int  # its hash
    cost: int  # the least at which it did


class Family(Record):
    """Some states that are kin."""

    check: int  # their hash
    members: int  # how many have entered the layer


class BeamState(Record):
    """The layer that is being filled."""

    budget: int  # no dearer plan is wanted
    island_weight: float  # of a tick of island time
    kin_weight: float  # of a beam full of kin
    parent_layer: int = 0  # the node of its parents' slot 0
    layer: int = 0  # the node of its own slot 0
    held: int = 0  # states
    cutoff: float = 0.0  # the score that a state must beat to enter


class Beam(NamedTuple):
    """The states of that layer, each in a *slot*."""

    scores: np.ndarray  # [entry]: a heap, with the worst on top
    slots: np.ndarray  # [entry]: the slot that has this score
    parent: np.ndarray  # [slot]: the slot of its parent, in the layer before
    seen: np.ndarray  # [hash]: a Seen. Its length is a power of two.
    families: np.ndarray  # [hash]: a Family. It is as long.
    scratch: Scratch
    state: BeamState


class _Layer(NamedTuple):
    """What is kept of a finished layer, to trace a plan back."""

    nodes: np.ndarray  # [slot]: a Node
    parent: np.ndarray  # [slot]: as in Beam


@step
def _clone(tree: BerthingTree, source: int, target: int) -> None:
    """Copy a node, ready for its first child that is not relaxed."""
    tree.nodes[target] = tree.nodes[source]
    node = tree.nodes[target]
    node.stage = BERTHING_CHILDREN
    count = node.count
    for a in range(count + 1):
        tree.alongside[target, a] = tree.alongside[source, a]
        for b in range(count + 1):
            tree.apart[target, a, b] = tree.apart[source, a, b]


@step
def _island_time(ships: np.ndarray, count: int) -> int:
    """For how long the ships alongside will stay after both their neighbours have left."""
    total = 0
    for a in range(1, count - 1):
        if ships[a - 1].quay == ships[a + 1].quay:
            total += max(0, ships[a].end - max(ships[a - 1].end, ships[a + 1].end))
    return total


@step
def _family_of(families: np.ndarray, node: Node, ships: np.ndarray) -> Family:
    """The entry of a state's kin, which takes the place of any other in its slot."""
    check = scramble(scramble(node.waiting) + node.time)
    for a in range(node.count):  # a sum, so that their order does not count
        check += scramble(ships[a].end * (MOST_SHIPS + 1) + ships[a].ship)
    family = families[check & (len(families) - 1)]
    if family.check != check:
        family.check = check
        family.members = 0
    return family


@step
def _is_new(seen: np.ndarray, node: Node) -> bool:
    """Note a state, unless it was seen before at no more cost."""
    entry = seen[node.key & (len(seen) - 1)]
    if entry.check == node.check and entry.cost <= node.cost:
        return False
    entry.check = node.check
    entry.cost = node.cost
    return True


@step
def _take_slot(beam: Beam, score: float, parent: int) -> int:
    """A free slot for a state with this score, or else that of the worst."""
    state = beam.state
    width = len(beam.slots)
    slot = state.held if state.held < width else beam.slots[0]
    state.held = keep_smallest(beam.scores, beam.slots, state.held, score, slot)
    beam.parent[slot] = parent
    if state.held == width:
        state.cutoff = beam.scores[0]
    return slot


@kernel
def _branch(
    beam: Beam, tree: BerthingTree, layout: Layout, dual: Dual, parents: np.ndarray
) -> None:
    """Berth one more ship in each of these slots' states, now or after any wait."""
    state = beam.state
    here = ZERO + _PARENT  # a literal would compile another copy of each step
    below = ZERO + _CHILD
    node = tree.nodes[here]
    child = tree.nodes[below]
    for parent in parents:
        _clone(tree, state.parent_layer + parent, here)
        bounded = (NO_SHIP, 0)  # the ship and zone for whose ranks `least` holds
        least = 0
        while next_child(tree, layout, beam.scratch, here):
            ship = child.berthed
            if ship == NO_SHIP or (ship, child.zone) != bounded:
                bounded = (ship, child.zone)
                least = child.cost + bound_on_rest(dual, child, tree.alongside[below])
            if least > state.budget or least >= state.cutoff:
                if node.next_ship == ship:
                    skip_zone(node, child.zone, tree.calls[ship])
            elif ship == NO_SHIP:  # the clock has moved: go on from there
                _clone(tree, below, here)
            else:
                islands = _island_time(tree.alongside[below], child.count)
                family = _family_of(beam.families, child, tree.alongside[below])
                score = least + state.island_weight * islands
                score += state.kin_weight * math.sqrt(family.members / len(beam.slots))
                if score < state.cutoff:
                    identify(tree, below)
                    if _is_new(beam.seen, child):
                        family.members += 1
                        _clone(tree, below, state.layer + _take_slot(beam, score, parent))


def _widest(calls: Calls, capacity: Capacity) -> int:
    """About the most states that fit in memory: two layers in full, and a node from every layer."""
    alongside = min(capacity.most_ships, len(calls))
    return _BYTES // (16 * (alongside + 4) ** 2 + 128 * len(calls) + 64 * _SEEN_A_STATE)


def beam_search(
    layout: Layout, dual: Dual, capacity: Capacity, width: int, budget: int, random: Random
) -> Generator[int, None, Calls | None]:
    """Yield the iterations of each call, and return the best plan within the budget, if any."""
    calls = dual.calls
    width = min(width, _widest(calls, capacity))
    tree = new_tree(layout, calls, capacity, nodes=_FIRST_LAYER + 2 * width)
    state = BeamState(
        budget=budget,
        island_weight=random.choice(_ISLAND_WEIGHTS) * typical_price(calls),
        kin_weight=random.choice(_KIN_WEIGHTS) * typical_price(calls) * float(calls.stay.mean()),
        parent_layer=_FIRST_LAYER,
        layer=_FIRST_LAYER + width,
    )
    hashes = 1 << (_SEEN_A_STATE * width).bit_length()
    beam = Beam(
        scores=np.zeros(width),
        slots=ints(width),
        parent=ints(width),
        seen=Seen.zeros(hashes),
        families=Family.zeros(hashes),
        scratch=new_scratch(tree),
        state=state,
    )
    write_root(tree, layout, state.parent_layer)
    parents = np.array([0])
    layers = []
    for _ in range(len(calls)):
        state.held = 0
        state.cutoff = np.inf
        for first in range(0, len(parents), _STATES_A_CALL):
            some = parents[first : first + _STATES_A_CALL]
            _branch(beam, tree, layout, dual, some)
            yield _CALL_ITERATIONS + len(some)
        held = state.held
        if not held:
            return None
        slots = beam.slots[:held]
        parents = slots[np.lexsort((slots, beam.scores[:held]))]  # the best first
        nodes = tree.nodes[state.layer : state.layer + held]
        layers.append(_Layer(nodes=nodes.copy(), parent=beam.parent[:held].copy()))
        state.parent_layer, state.layer = state.layer, state.parent_layer
    return plan_along(_cheapest_path(layers), layout, calls)


def _cheapest_path(layers: list[_Layer]) -> list[Node]:
    slot = layers[-1].nodes["cost"].argmin()
    path = []
    for layer in reversed(layers):
        path.append(layer.nodes[slot])
        slot = layer.parent[slot]
    return path
