"""Branch and bound on the Gilmore-Lawler bound (Gilmore, 1962; Lawler, 1963).

Each depth places one facility, at each vacant location in turn. A node is dropped unless

    its cost among the placed facilities + the bound on completing it < the best cost known.

A child costs at least its parent's bound plus the reduced cost of its coupling, which orders the
children and drops many unseen. The stack is explicit, so the search can pause. An iteration is a node.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import copy, ints, kernel, step
from sbp.core.record import Record
from sbp.qap.exact.gilmore_lawler import (
    PLACE,
    REMOVE,
    PartialAssignment,
    completion_bound,
    couple,
    new_partial_assignment,
)
from sbp.qap.model import UNASSIGNED, Incumbent, Model, total_cost


class GilmoreLawlerState(Record):
    """The scalars of a `GilmoreLawlerTree`."""

    placed_cost: int | float  # z1 of the current node
    best_cost: int | float  # the cost to beat
    tolerance: int | float  # by more than this
    depth: int = 0  # facilities placed
    exhausted: bool = False  # the whole tree has been searched


class GilmoreLawlerTree(NamedTuple):
    """The path to the current node."""

    partial: PartialAssignment
    facilities: np.ndarray  # [depth]: the one that is placed there
    child_bound: np.ndarray  # [depth, location]: a bound on that child
    untried: np.ndarray  # [depth, location]: 1 while that child waits, else 0
    completion: np.ndarray  # [facility]: its location in the assignment that the bound suggests
    best: np.ndarray  # [facility]: its location in the last assignment that beat `best_cost`
    state: GilmoreLawlerState


def _branching_order(model: Model) -> np.ndarray:
    """The busiest facility first, then always the one most tied to those already placed."""
    flow = np.abs(model.matrices.flow, dtype=float)
    flow = flow + flow.T
    n = len(flow)
    ties = flow.sum(axis=1) / n
    order = np.zeros(n, dtype=np.int64)
    for depth in range(n):
        order[depth] = ties.argmax()
        ties += flow[order[depth]]
        ties[order[depth]] = -np.inf
    return order


def new_tree(model: Model) -> GilmoreLawlerTree:
    """The root. Set `state.best_cost` before the search."""
    n = len(model.locations)
    return GilmoreLawlerTree(
        partial=new_partial_assignment(model.matrices, jointly=True),
        facilities=_branching_order(model),
        child_bound=np.zeros_like(model.matrices.flow),
        untried=ints(n, n),
        completion=ints(n),
        best=ints(n),
        state=GilmoreLawlerState(
            placed_cost=model.zero, best_cost=model.zero, tolerance=model.tolerance
        ),
    )


@step
def _expand(tree: GilmoreLawlerTree) -> None:
    """Bound a node, try the assignment that the bound suggests, and bound its children."""
    state = tree.state
    partial = tree.partial
    lap = partial.lap
    bound = state.placed_cost + completion_bound(partial)
    size = len(tree.completion) - state.depth
    tree.untried[state.depth, :] = 0
    if bound >= state.best_cost - state.tolerance:
        return
    copy(partial.location_of, tree.completion)
    for i in range(size):
        tree.completion[partial.free[i]] = partial.vacant[lap.column_of[i]]
        if partial.free[i] == tree.facilities[state.depth] and size > 1:
            for k in range(size):
                reduced = lap.cost[i, k] - lap.row_dual[i] - lap.column_dual[k]
                tree.child_bound[state.depth, partial.vacant[k]] = bound + reduced
                tree.untried[state.depth, partial.vacant[k]] = 1
    cost = total_cost(partial.matrices, tree.completion)
    if cost < state.best_cost:
        state.best_cost = cost
        copy(tree.completion, tree.best)


@step
def _next_child(bounds: np.ndarray, untried: np.ndarray, cutoff: float) -> int:
    """The untried location with the least bound under the cutoff, or UNASSIGNED."""
    location = UNASSIGNED
    for k in range(len(bounds)):
        if untried[k] and bounds[k] < cutoff:
            location = k
            cutoff = bounds[k]
    return location


@kernel
def visit_nodes(tree: GilmoreLawlerTree, count: int) -> int:
    """Visit up to `count` nodes, and return how many."""
    state = tree.state
    partial = tree.partial
    for done in range(1, count + 1):
        _expand(tree)
        cutoff = state.best_cost - state.tolerance
        while True:  # back up to the nearest node that has a child left
            location = _next_child(tree.child_bound[state.depth], tree.untried[state.depth], cutoff)
            if location != UNASSIGNED:
                break
            if state.depth == 0:
                state.exhausted = True
                return done
            state.depth -= 1
            facility = tree.facilities[state.depth]
            state.placed_cost += couple(partial, facility, partial.location_of[facility], REMOVE)
        tree.untried[state.depth, location] = 0
        state.placed_cost += couple(partial, tree.facilities[state.depth], location, PLACE)
        state.depth += 1
    return count


class GilmoreLawlerProver:
    """Searches the tree for something better than the incumbent."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._tree = new_tree(incumbent.task.model)

    @property
    def proved(self) -> bool:
        """Whether nothing beats the incumbent."""
        return bool(self._tree.state.exhausted)

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        tree = self._tree
        tree.state.best_cost = self._incumbent.cost
        done = visit_nodes(tree, count)
        self._incumbent.offer(tree.best, tree.state.best_cost)
        return done
