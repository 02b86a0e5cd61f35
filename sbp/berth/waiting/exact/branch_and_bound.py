"""A complete depth-first search of the tree for a plan within a budget.

A node is cut off when its cost and a lower bound on the rest are over the budget. A search that finds
no plan gives the least such sum as the next bound, as in iterative deepening A* (Korf, 1985). Three
things bound the rest: the Lagrangian dual, a search of the relaxed tree, and a transposition table of
what states are known to cost. The proofs understand every rule of `model`, as the tree does.
"""

import math
from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.exact.capacity import Capacity
from sbp.berth.waiting.exact.hashes import identify
from sbp.berth.waiting.exact.lagrangian import (
    ROUNDING,
    Dual,
    charged_until,
    knapsacks_after,
    least_penalised_cost,
    period_of,
)
from sbp.berth.waiting.exact.tree import (
    NO_MORE_CHILDREN,
    NO_SHIP,
    BerthingTree,
    Node,
    Scratch,
    new_scratch,
    new_tree,
    next_child,
    openings_of,
    write_root,
)
from sbp.berth.waiting.model import (
    ANYWHERE,
    Calls,
    Layout,
    cost_at,
    excess_at,
    leaving_time,
    next_start,
)
from sbp.core.jit import kernel, step
from sbp.core.record import Record
from sbp.core.steps import NEVER

# How a search stands.
OPEN = 0
FOUND = 1
EXHAUSTED = 2


class Known(Record):
    """An entry of the transposition table. It has the states in which no ship has just berthed."""

    check: int  # of the state that has this slot
    least: int  # the ships that are yet to berth cost no less
    most: int  # and, if the state is relaxed, need cost no more


class ProofState(Record):
    """How a search stands."""

    budget: int = 0
    depth: int = 0  # of the current node; once a plan is FOUND, of its last
    outcome: int = OPEN
    bound: int = 0  # once EXHAUSTED: no plan costs less. It is NEVER if there is none at all.


class Proof(NamedTuple):
    """A search. Its tree holds the path from the root, by depth."""

    tree: BerthingTree
    scratch: Scratch
    table: np.ndarray  # [slot]: a Known. Its length is a power of two.
    state: ProofState


def new_proof(
    layout: Layout, calls: Calls, capacity: Capacity, table: np.ndarray, salt: int
) -> Proof:
    """Searches with different `salt` may share one table."""
    # Each ship arrives, berths and leaves. Each time that room is gained, each may await its tide.
    gains = len(calls) + len(openings_of(layout, calls))
    tidal = int((calls.first_in < calls.end_in).sum())
    tides = min(len(layout.windows), (gains + 1) * tidal)
    depth = 2 * len(calls) + gains + tides + 6
    tree = new_tree(layout, calls, capacity, depth, salt)
    return Proof(tree=tree, scratch=new_scratch(tree), table=table, state=ProofState())


def restart(proof: Proof, layout: Layout, budget: int) -> None:
    """Begin to look for a plan that costs at most `budget`."""
    write_root(proof.tree, layout, 0)
    proof.state.depth = 0
    proof.state.budget = budget
    proof.state.outcome = OPEN


@step
def bound_on_rest(dual: Dual, node: Node, alongside: np.ndarray) -> int:
    """The least that the ships yet to berth can cost: L(λ) from this node on, or their delay so far."""
    layout = dual.layout
    zone = layout.zones[ANYWHERE]
    penalised = 0.0
    so_far = 0
    for i in range(len(dual.calls)):
        if node.waiting >> i & 1:
            ship = dual.calls[i]
            time = node.time + 1 if node.barred >> i & 1 else node.time
            if time <= ship.arrival:
                so_far += ship.least_cost
                penalised += dual.least_from[i, period_of(dual.periods, ship.arrival)]
                continue
            start = next_start(layout, ship, zone, time)
            leaves = leaving_time(layout, ship, zone, start)
            if excess_at(layout, ship, zone, start, leaves):
                return NEVER
            so_far += max(ship.least_cost, cost_at(ship, zone, leaves))
            penalised += least_penalised_cost(dual, i, start)[0]
    for a in range(node.count):
        i = alongside[a].ship
        penalised += charged_until(dual, i, alongside[a].end) - charged_until(dual, i, node.time)
    rounding = ROUNDING * (penalised + dual.knapsacks_from[0]) + 1e-9
    return max(so_far, math.ceil(penalised - knapsacks_after(dual, node.time) - rounding))


@step
def _entry_for(table: np.ndarray, node: Node) -> Known:
    """The node's entry, which takes the place of any other in its slot."""
    entry = table[node.key & (len(table) - 1)]
    if entry.check != node.check:
        entry.check = node.check
        entry.least = 0
        entry.most = NEVER
    return entry


@step
def _leave_relaxed(nodes: np.ndarray, table: np.ndarray, depth: int, cost: int) -> int:
    """A relaxed plan has this cost. Go back to the node that was relaxed, and return its depth."""
    while nodes[depth].relaxed:
        node = nodes[depth]
        if node.berthed == NO_SHIP:
            _entry_for(table, node).most = cost - node.cost
        depth -= 1
    return depth


@kernel
def explore(proof: Proof, layout: Layout, dual: Dual, steps: int) -> None:
    """Search on for so many steps, or until the outcome is no longer OPEN."""
    state = proof.state
    tree = proof.tree
    nodes = tree.nodes
    table = proof.table
    for _ in range(steps):
        depth = state.depth
        node = nodes[depth]
        if next_child(tree, layout, proof.scratch, depth):
            child = nodes[depth + 1]
            least = 0  # the rest costs at least this
            most = NEVER if child.waiting else 0  # and need cost no more than this
            if child.berthed == NO_SHIP:
                identify(tree, depth + 1)
                entry = table[child.key & (len(table) - 1)]
                if entry.check == child.check:
                    least = entry.least
                    most = min(most, entry.most)
            left = state.budget - child.cost
            if child.waiting and least <= left < most:
                least = max(least, bound_on_rest(dual, child, tree.alongside[depth + 1]))
            if least <= left:
                if most > left:
                    state.depth = depth + 1
                elif child.relaxed:
                    state.depth = _leave_relaxed(nodes, table, depth, child.cost + most)
                else:
                    state.depth = depth + 1
                    state.outcome = FOUND
                    return
                continue
            total = min(NEVER, child.cost + least)
        else:
            total = node.least
            if depth == 0:
                state.bound = total
                state.outcome = EXHAUSTED
                return
            if node.berthed == NO_SHIP:
                _entry_for(table, node).least = NEVER if total == NEVER else total - node.cost
            state.depth = depth - 1
            child = node
            node = nodes[depth - 1]
        # No plan below the child is within the budget, and none costs less than `total`.
        node.least = min(node.least, total)
        if child.relaxed and not node.relaxed:
            node.stage = NO_MORE_CHILDREN
