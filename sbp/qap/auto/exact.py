"""Branch and bound on the Gilmore-Lawler bound, with an explicit stack. An iteration is a node."""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import Registers, copy, ints, kernel, registers, step
from sbp.qap.bounds import Partial, completion_bound, couple, new_partial
from sbp.qap.model import Keeper, Model, total_cost


class Tree(NamedTuple):
    """Facilities are placed in the order `facilities`: one at each depth."""

    partial: Partial
    facilities: np.ndarray
    promise: np.ndarray  # [depth, location]: a bound on that child
    untried: np.ndarray
    trial: np.ndarray
    best: np.ndarray
    state: Registers


def new_tree(model: Model) -> Tree:
    """Take the busiest facility first, then always the one most tied to those already placed."""
    flow = np.abs(model.matrices.flow, dtype=float)
    flow, n = flow + flow.T, len(flow)
    pull = flow.sum(axis=1) / n
    order = []
    for _ in range(n):
        order.append(int(pull.argmax()))
        pull += flow[order[-1]]
        pull[order[-1]] = -np.inf
    zero = model.tolerance * 0
    state = registers(depth=0, placed=zero, cost=zero, tolerance=model.tolerance)
    promise = np.zeros_like(model.matrices.flow)
    return Tree(
        new_partial(model.matrices), np.array(order), promise, ints(n, n), ints(n), ints(n), state
    )


@step
def _expand(tree: Tree) -> None:
    """Bound a node, try the assignment that the bound suggests, and bound its children."""
    state = tree.state
    partial = tree.partial
    matching = tree.partial.matching
    bound = state.placed + completion_bound(partial, state.depth >= 0)
    size = len(tree.trial) - state.depth
    tree.untried[state.depth, :] = 0
    if bound >= state.cost - state.tolerance:
        return
    copy(partial.location_of, tree.trial)
    for i in range(size):
        tree.trial[partial.free[0, i]] = partial.free[1, matching.column_of[i]]
        if partial.free[0, i] == tree.facilities[state.depth] and size > 1:
            for k in range(size):  # forcing a coupling costs at least its reduced cost
                reduced = matching.cost[i, k] - matching.row_dual[i] - matching.column_dual[k]
                tree.promise[state.depth, partial.free[1, k]] = bound + reduced
                tree.untried[state.depth, partial.free[1, k]] = 1
    cost = total_cost(partial.matrices, tree.trial)
    if cost < state.cost:
        state.cost = cost
        copy(tree.trial, tree.best)


@kernel
def branch(tree: Tree, count: int) -> int:
    """Visit up to `count` nodes. `state.depth` is -1 once nothing can beat `state.cost`."""
    state = tree.state
    for done in range(1, count + 1):
        _expand(tree)
        while True:
            promise = tree.promise[state.depth]
            untried = tree.untried[state.depth]
            child = -1
            for k in range(len(promise)):
                if untried[k] and (child < 0 or promise[k] < promise[child]):
                    child = k
            deeper = child >= 0 and promise[child] < state.cost - state.tolerance
            if deeper:
                untried[child] = 0
            else:
                state.depth -= 1
                if state.depth < 0:
                    return done
            facility = tree.facilities[state.depth]
            location = child if deeper else tree.partial.location_of[facility]
            state.placed += couple(tree.partial, facility, location, 1 if deeper else -1)
            if deeper:
                state.depth += 1
                break
    return count


class Prover:
    """The search of the tree, for something better than the keeper's best."""

    def __init__(self, keeper: Keeper) -> None:
        self._keeper = keeper
        self._tree = new_tree(keeper.task.model)
        self.proved = False

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        self._tree.state.cost = self._keeper.cost
        done = branch(self._tree, count)
        self._keeper.offer(self._tree.best, self._tree.state.cost)
        self.proved = self._tree.state.depth < 0
        return done
