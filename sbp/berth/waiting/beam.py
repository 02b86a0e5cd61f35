"""A beam through the tree: after each ship that berths, only the most promising states go on.

Promise is the cost so far plus the rents' estimate of the rest. Many states differ only in the order
along the quay, so a state loses a little for each long stayer that will split the free quay in two.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from sbp.berth.waiting import tree as search
from sbp.berth.waiting.model import Calls, Harbour
from sbp.berth.waiting.prices import Market
from sbp.berth.waiting.tree import Tree, estimate, identify, next_child
from sbp.core.jit import Registers, ints, kernel, registers, step

_TURN = 200  # states
_BYTES = 150 * 2**20


class Beam(NamedTuple):
    """The next layer: the tree's nodes from `state.first` on, in a heap with the worst on top."""

    score: np.ndarray
    heap: np.ndarray
    seen: np.ndarray
    state: Registers


@step
def _clone(tree: Tree, source: int, target: int) -> None:
    tree.nodes[target] = tree.nodes[source]
    count = tree.nodes[source].count
    for a in range(count + 1):
        for column in range(3):
            tree.alongside[target, a, column] = tree.alongside[source, a, column]
        for b in range(count + 1):
            tree.apart[target, a, b] = tree.apart[source, a, b]


@step
def _islands(tree: Tree) -> int:
    """For how long the child's ships would stay with none left on either side."""
    ships = tree.alongside[1]
    count = tree.nodes[1].count
    total = 0
    for a in range(1, count - 1):
        if ships[a - 1, 2] == ships[a + 1, 2]:
            total += max(0, ships[a, 1] - max(ships[a - 1, 1], ships[a + 1, 1]))
    return total


@step
def _is_new(beam: Beam, node: Registers) -> bool:
    entry = beam.seen[node.key & (len(beam.seen) - 1)]
    new = entry[0] != node.check or node.spent < entry[1]
    if new:
        entry[0] = node.check
        entry[1] = node.spent
    return new


@step
def _admit(beam: Beam, tree: Tree, score: float) -> None:
    heap = beam.heap
    state = beam.state
    if state.held < len(heap):
        slot = at = state.held
        state.held += 1
        while at and beam.score[heap[(at - 1) // 2]] < score:
            heap[at] = heap[(at - 1) // 2]
            at = (at - 1) // 2
    else:
        slot = heap[0]
        at = 0
        while 2 * at + 1 < len(heap):
            down = 2 * at + 1
            down += down + 1 < len(heap) and beam.score[heap[down + 1]] > beam.score[heap[down]]
            if beam.score[heap[down]] <= score:
                break
            heap[at] = heap[down]
            at = down
    heap[at] = slot
    beam.score[slot] = score
    _clone(tree, 1, state.first + slot)
    if state.held == len(heap):
        state.cutoff = beam.score[heap[0]]


@kernel
def _branch(beam: Beam, tree: Tree, harbour: Harbour, market: Market, parents: np.ndarray) -> None:
    """Berth one more ship in each of these states, now or after any wait."""
    node = tree.nodes[0]
    child = tree.nodes[1]
    state = beam.state
    for parent in parents:
        _clone(tree, parent, 0)
        node.ship = 0
        node.option = 0
        ship = -2
        least = 0
        while next_child(tree, harbour, market, 0):
            if child.berthed != ship:
                ship = child.berthed
                least = child.spent + estimate(tree, market, 1)
            if least > tree.state.budget or least >= state.cutoff:
                if node.ship == ship:
                    node.ship = ship + 1
                    node.option = 0
            elif ship < 0:
                _clone(tree, 1, 0)
                node.ship = 0
                ship = -2
            else:
                score = least + state.island * _islands(tree)
                if score < state.cutoff:
                    identify(tree, 1)
                    if _is_new(beam, child):
                        child.least = parent  # a beam has no other use for this field
                        _admit(beam, tree, score)


def sweep(
    harbour: Harbour, market: Market, width: int, budget: int, island: float
) -> Generator[int, None, Calls | None]:
    """Yield the iterations of each turn, and return the best plan within the budget, if any.

    A tick for which a ship splits the quay counts as `island` ticks of waiting.
    """
    calls = market.calls
    alongside = min(int(market.state.most), len(calls))
    width = min(width, _BYTES // (16 * (alongside + 4) ** 2 + 128 * len(calls)))
    tree = search.new_tree(market, ints(1, 3), 0, 2 + 2 * width)
    state = registers(first=0, held=0, cutoff=0.0, island=island * float(calls.price.mean()))
    beam = Beam(np.zeros(width), ints(width), ints(1 << (8 * width).bit_length(), 2), state)
    search.restart(tree, market, budget)
    tree.nodes[2] = tree.nodes[0]
    parents = np.array([2])
    layers = []
    for k in range(1, len(calls) + 1):
        state.first = 2 + width * (k % 2)
        state.held = 0
        state.cutoff = np.inf
        for at in range(0, len(parents), _TURN):
            _branch(beam, tree, harbour, market, parents[at : at + _TURN])
            yield 10 + len(parents[at : at + _TURN])
        if not state.held:
            return None
        parents = state.first + np.argsort(beam.score[: state.held], kind="stable")
        layers.append(tree.nodes[state.first : state.first + state.held].copy())
    path = [layers[-1][layers[-1]["spent"].argmin()]]
    for layer in layers[-2::-1]:
        path.append(layer[(path[-1]["least"] - 2) % width])
    return search.plan_along(path, harbour, calls)
