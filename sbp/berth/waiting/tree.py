"""A complete search for a plan within a given cost, for up to 62 ships.

It walks forward in time. At each moment a waiting ship berths, between two of those alongside, or
the clock moves on to the next arrival or departure. Positions are never fixed: `apart[a, b]` is the
least that ship b must lie above ship a, given all that went before. Row 0 is the axis's origin.

Each node first asks a looser question, in which ships need only have room in sum. That and the
rents prune the search, and a table remembers what each state is known to cost.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sbp.berth.waiting.model import HIGH, LOW, QUAY, Calls, Harbour
from sbp.berth.waiting.prices import Market, earned_after, least_bill, paid_until
from sbp.core.jit import Registers, ints, kernel, registers, step
from sbp.core.steps import NEVER

LARGEST = 62
OPEN, FOUND, EXHAUSTED = range(3)
_FAR = -(1 << 60)
_NODE = (
    "time spent count loose fresh"  # `fresh`: the clock has just moved, or the question has changed
    " waiting barred"  # sets of ships: those yet to berth; those that may not berth now
    " ship option"  # the next child: `ship` is -1 for the loose question, and n to move the clock
    " least key check"  # the least cost of any child's plans; two hashes of the state
    " berthed zone below above"  # the step that led here
)


class Tree(NamedTuple):
    """The path from the root, by depth."""

    nodes: np.ndarray
    alongside: np.ndarray  # by depth and rank along the axis: the ship, its end and its quay
    apart: np.ndarray
    known: np.ndarray  # a hash table: the check, and the least and greatest cost of the rest
    scratch: np.ndarray
    state: Registers


def new_tree(market: Market, known: np.ndarray, salt: int, depth: int = 0) -> Tree:
    """Trees with different `salt` may share one table."""
    depth = depth or 3 * len(market.calls) + 5
    most = min(market.state.most, len(market.calls)) + 2
    nodes = np.zeros(depth, [(name, "i8") for name in _NODE.split()]).view(np.recarray)
    state = registers(depth=0, budget=0, outcome=OPEN, bound=0, salt=salt, reached=0)
    return Tree(nodes, ints(depth, most, 3), ints(depth, most, most), known, ints(2, most), state)


def restart(tree: Tree, market: Market, budget: int) -> None:
    """Begin to look for a plan that costs at most `budget`."""
    tree.nodes[0] = 0
    root = tree.nodes[0]
    root.time = market.state.origin
    root.waiting = (1 << len(market.calls)) - 1
    root.ship = -1
    root.least = NEVER
    tree.state.depth = 0
    tree.state.budget = budget
    tree.state.outcome = OPEN


def plan_along(path: Any, harbour: Harbour, calls: Calls) -> Calls:
    """The plan of a path of nodes, with each ship as low as its neighbours allow."""
    plan = calls.copy()
    pairs = []
    for node in path:
        if (i := node.berthed) >= 0:
            plan.start[i], (plan.position[i], _, plan.quay[i]) = node.time, harbour.zones[node.zone]
            pairs += [pair for pair in ((node.below, i), (i, node.above)) if min(pair) >= 0]
    a, b = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    gap = calls.length[a] + np.maximum(calls.clearance[a], calls.clearance[b])
    for _ in calls:
        np.maximum.at(plan.position, b, plan.position[a] + gap)
    return plan


@step
def _mix(code: int, value: int, factor: int) -> int:
    code = (code ^ value) * factor
    return code ^ (code >> 29)


@step
def _note(node: Registers, value: int) -> None:
    node.key = _mix(node.key, value, 0x2545F4914F6CDD1D)
    node.check = _mix(node.check, value, 0x5851F42D4C957F2D)


@step
def identify(tree: Tree, depth: int) -> None:
    """Hash all that the rest of the plan depends on."""
    node = tree.nodes[depth]
    node.key = 1
    node.check = 2
    for value in (tree.state.salt, node.loose, node.time, node.waiting, node.barred):
        _note(node, value)
    for a in range(node.count):
        _note(node, tree.alongside[depth, a, 0])
        _note(node, tree.alongside[depth, a, 1])
    for a in range(0 if node.loose else node.count + 1):
        for b in range(node.count + 1):
            _note(node, tree.apart[depth, a, b])


@step
def estimate(tree: Tree, market: Market, depth: int) -> int:
    """What the ships yet to berth must cost, by the rents."""
    node = tree.nodes[depth]
    bills = 0.0
    waited = 0
    for i in range(len(market.calls)):
        ship = market.calls[i]
        if node.waiting >> i & 1:
            start = max(ship.arrival, node.time + (node.barred >> i & 1))
            if start > ship.latest:
                return NEVER
            waited += ship.price * (start - ship.arrival)
            if start == ship.arrival:
                bills += market.cheapest[
                    i,
                    min((start - market.state.origin) // market.state.width, market.state.periods),
                ]
            else:
                bills += least_bill(market, i, start)[0]
    for a in range(node.count):
        i = tree.alongside[depth, a, 0]
        end = tree.alongside[depth, a, 1]
        bills += paid_until(market, i, end) - paid_until(market, i, node.time)
    blur = 1e-11 * (bills + market.earned[0]) + 1e-9
    return max(waited, math.ceil(bills - earned_after(market, node.time) - blur))


@step
def _inherit(tree: Tree, depth: int) -> None:
    node = tree.nodes[depth]
    child = tree.nodes[depth + 1]
    child.time = node.time
    child.spent = node.spent
    child.count = node.count
    child.loose = node.loose
    child.waiting = node.waiting
    child.barred = node.barred
    child.fresh = 1
    child.berthed = -1
    child.ship = node.loose - 1
    child.option = 0
    child.least = NEVER


@step
def _carry(tree: Tree, depth: int, source: int, target: int) -> None:
    for column in range(3):
        tree.alongside[depth + 1, target, column] = tree.alongside[depth, source, column]


@step
def _loosen(tree: Tree, depth: int) -> None:
    """The same state, with the ships alongside by number and not by place.

    No ship is barred: the looser search bars those that could have come earlier, and so must be
    free to let them.
    """
    node = tree.nodes[depth]
    child = tree.nodes[depth + 1]
    child.loose = 1
    child.ship = 0
    child.barred = 0
    for a in range(node.count):
        rank = 0
        for b in range(node.count):
            rank += tree.alongside[depth, b, 0] < tree.alongside[depth, a, 0]
        _carry(tree, depth, a, rank)


@step
def _free_room(tree: Tree, market: Market, depth: int) -> int:
    room = market.state.room if tree.nodes[depth].count < market.state.most else 0
    for a in range(tree.nodes[depth].count):
        room -= market.size[tree.alongside[depth, a, 0]]
    return room


@step
def _move_clock(tree: Tree, market: Market, depth: int) -> bool:
    """Go to the next event, if there is one, and bar the ships that could as well have come earlier."""
    node = tree.nodes[depth]
    child = tree.nodes[depth + 1]
    time = NEVER
    kept = tree.scratch[0]
    for a in range(node.count):
        time = min(time, tree.alongside[depth, a, 1])
    for i in range(len(market.calls)):
        if market.calls[i].arrival > node.time:
            time = min(time, market.calls[i].arrival)
            break
    if time == NEVER:
        return False
    child.time = time
    child.count = 0
    child.barred = 0
    kept[0] = 0
    tree.state.reached = max(tree.state.reached, time)
    for a in range(node.count):
        if tree.alongside[depth, a, 1] > time:
            _carry(tree, depth, a, child.count)
            child.count += 1
            kept[child.count] = a + 1
    for a in range(0 if node.loose else child.count + 1):
        for b in range(child.count + 1):
            tree.apart[depth + 1, a, b] = tree.apart[depth, kept[a], kept[b]]
    room = _free_room(tree, market, depth) if node.loose else -1
    for i in range(len(market.calls)):
        if market.calls[i].arrival >= time:
            break
        if node.waiting >> i & 1 and (child.count == node.count or market.size[i] <= room):
            child.barred |= 1 << i
    return True


@step
def _fits(tree: Tree, harbour: Harbour, calls: Calls, depth: int, rank: int) -> bool:
    """Put the child's ship in its zone at this rank, and work out what that means for the others."""
    node = tree.nodes[depth]
    child = tree.nodes[depth + 1]
    old = tree.apart[depth]
    ship = calls[child.berthed]
    into = tree.scratch[0]
    out = tree.scratch[1]
    present = 0
    low = harbour.zones[child.zone, LOW]
    high = harbour.zones[child.zone, HIGH]
    quay = harbour.zones[child.zone, QUAY]
    child.below = tree.alongside[depth, rank - 1, 0] if rank else -1
    child.above = tree.alongside[depth, rank, 0] if rank < node.count else -1
    under = _FAR
    over = _FAR
    if rank:
        under = calls[child.below].length + max(ship.clearance, calls[child.below].clearance)
    if rank < node.count:
        over = ship.length + max(ship.clearance, calls[child.above].clearance)
    upper = rank + 1 if rank < node.count else 0
    for a in range(node.count + 1):
        into[a] = max(old[a, 0] + low, old[a, rank] + under)
        out[a] = max(old[0, a] - high, old[upper, a] + over)
        present += a < node.count and tree.alongside[depth, a, 2] == quay
    if into[0] > high or into[upper] + over > 0 or 0 < harbour.limit[quay] <= present:
        return False
    new = tree.apart[depth + 1]
    for a in range(node.count + 1):
        p = a + (a > rank)
        new[p, rank + 1] = into[a]
        new[rank + 1, p] = out[a]
        for b in range(node.count + 1):
            new[p, b + (b > rank)] = max(old[a, b], into[a] + out[b])
    new[rank + 1, rank + 1] = 0
    return True


@step
def _berth(tree: Tree, harbour: Harbour, market: Market, depth: int) -> bool:
    """Try the node's next option for its ship."""
    node = tree.nodes[depth]
    child = tree.nodes[depth + 1]
    i = tree.nodes[depth].ship
    ship = market.calls[i]
    rank = 0
    child.berthed = i
    child.zone = ship.first_zone + node.option // (node.count + 1)
    if node.loose:
        node.ship += 1
        for a in range(node.count):
            rank += tree.alongside[depth, a, 0] < i
    else:
        rank = node.option % (node.count + 1)
        node.option += 1
        if rank == node.count and child.zone + 1 == ship.last_zone:
            node.ship = i + 1
            node.option = 0
        if not _fits(tree, harbour, market.calls, depth, rank):
            return False
    for a in range(node.count):
        _carry(tree, depth, a, a + (a >= rank))
    own = tree.alongside[depth + 1, rank]
    own[0] = i
    own[1] = node.time + ship.stay
    own[2] = harbour.zones[child.zone, QUAY]
    child.count = node.count + 1
    child.fresh = 0
    child.waiting = node.waiting & ~(1 << i)
    child.barred = (
        node.barred | ((1 << i) - 1)
    ) & child.waiting  # ships that berth together go by number
    child.spent += ship.price * (node.time - ship.arrival)
    return True


@step
def next_child(tree: Tree, harbour: Harbour, market: Market, depth: int) -> bool:
    """Write the node's next child one level deeper, if there is one."""
    node = tree.nodes[depth]
    n = len(market.calls)
    _inherit(tree, depth)
    if node.ship < 0:
        node.ship = 0
        _loosen(tree, depth)
        return True
    room = _free_room(tree, market, depth)
    ready = node.waiting & ~node.barred
    while node.ship < n and market.calls[node.ship].arrival <= node.time:
        if not ready >> node.ship & 1 or market.size[node.ship] > room:
            node.ship += 1
        elif _berth(tree, harbour, market, depth):
            return True
    last = node.ship > n
    node.ship = n + 1
    tree.nodes[depth + 1].berthed = -1
    return not last and _move_clock(tree, market, depth)


@step
def _remember(tree: Tree, node: Registers, column: int, rest: int) -> None:
    entry = tree.known[node.key & (len(tree.known) - 1)]
    if entry[0] != node.check:
        entry[0] = node.check
        entry[1] = 0
        entry[2] = NEVER
    entry[column] = rest


@kernel
def explore(tree: Tree, harbour: Harbour, market: Market, steps: int) -> None:
    """Search on. If there is no plan within the budget, `state.bound` is the least there can be."""
    state = tree.state
    nodes = tree.nodes
    for _ in range(steps):
        depth = state.depth
        node = nodes[depth]
        child = nodes[depth + 1]
        if next_child(tree, harbour, market, depth):
            least = 0
            most = NEVER if child.waiting else 0
            if child.fresh:
                identify(tree, depth + 1)
                entry = tree.known[child.key & (len(tree.known) - 1)]
                if entry[0] == child.check:
                    least = entry[1]
                    most = min(most, entry[2])
            if child.waiting and child.spent + least <= state.budget < child.spent + most:
                least = max(least, estimate(tree, market, depth + 1))
            if child.spent + least > state.budget:
                total = min(NEVER, child.spent + least)
            elif child.spent + most > state.budget:
                state.depth += 1
                continue
            elif not child.loose:
                state.depth = depth + 1
                state.outcome = FOUND
                return
            else:  # the loose question has a yes, so go back to the node that asked it
                while nodes[state.depth].loose:
                    if nodes[state.depth].fresh:
                        _remember(
                            tree,
                            nodes[state.depth],
                            2,
                            child.spent + most - nodes[state.depth].spent,
                        )
                    state.depth -= 1
                continue
        else:
            total = node.least
            if not depth:
                state.bound = total
                state.outcome = EXHAUSTED
                return
            if node.fresh:
                _remember(tree, node, 1, total if total == NEVER else total - node.spent)
            state.depth, node, child = depth - 1, nodes[depth - 1], node
        node.least = min(node.least, total)
        if child.loose > node.loose:  # the loose question has a no, which settles this node
            node.ship = len(market.calls) + 1
