"""The tree of all plans for up to 62 ships, which the beam and the proofs both walk. It is ours.

It goes forward in time. At each node a waiting ship berths, between two of those alongside, or the
clock moves on: to the next departure or opening of a quay, or until another ship may berth. Only the
ships' order along the axis is chosen, and never a position. What that order implies is kept as a
closed system of differences, as in a simple temporal network (Dechter, Meiri and Pearl, 1991):
position(b) - position(a) ≥ apart[a, b].

Below a *relaxed* node ships lie ANYWHERE, and need only fit the `capacity`. If even they have no plan
within a budget, the node has none. The other nodes understand every rule that `model` lists.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.exact.capacity import Capacity
from sbp.berth.waiting.model import (
    ANYWHERE,
    Call,
    Calls,
    Layout,
    cost_at,
    excess_at,
    free_time,
    gap_between,
    leaving_time,
    next_start,
    put,
    zones_of,
)
from sbp.core.jit import ints, step
from sbp.core.record import Record
from sbp.core.steps import NEVER

MOST_SHIPS = 62  # so that a set of them is the bits of one integer
NO_SHIP = -1
# A node's children come in this order.
RELAXED_CHILD = 0
BERTHING_CHILDREN = 1  # and last, the one that moves the clock
NO_MORE_CHILDREN = 2
_UNRELATED = -(1 << 60)  # a least difference that binds nothing


class Node(Record):
    """A partial plan. The ships alongside are in the tree's arrays, at the node's index."""

    time: int
    cost: int  # of the ships that have berthed
    count: int  # of the ships alongside
    waiting: int  # the set of ships that are yet to berth
    ready: int  # the set of ships that have arrived, and whose tide lets them in at this time
    barred: int  # those that need not berth until a ship leaves, since another branch covers that
    # The step that led here:
    berthed: int  # the ship, or NO_SHIP if the clock moved or the node was relaxed
    zone: int  # of that ship
    below: int  # its neighbour on the axis, or NO_SHIP
    above: int  # its other neighbour, or NO_SHIP
    # Which child is next:
    stage: int
    next_ship: int
    next_option: (
        int  # for that ship. Options count through its zones, and in each through the ranks.
    )
    # What a search has found:
    least: int  # no plan below the children so far costs less
    key: int  # a hash of the state, for its slot in a table
    check: int  # another, to tell it from other states in that slot
    relaxed: bool


class Alongside(Record):
    """A ship at a quay."""

    ship: int
    end: int  # when its stretch is free
    quay: int


class TreeState(Record):
    """What a tree knows beyond its nodes."""

    salt: int  # goes into each hash, so that several trees may share a table
    latest_time: int = 0  # to which the clock has ever moved


class BerthingTree(NamedTuple):
    """Room for some nodes. A node's children are written, one at a time, at the next index.

    A *point* is the origin of the axis, which is point 0, or a ship alongside, which is rank + 1.
    """

    calls: Calls  # by arrival
    capacity: Capacity
    openings: np.ndarray  # the times at which their quays open, in order
    nodes: np.ndarray  # [node]: a Node
    alongside: np.ndarray  # [node, rank]: an Alongside, by position; if relaxed, by number
    apart: np.ndarray  # [node, point a, point b]: the least that b lies above a
    state: TreeState


class Scratch(NamedTuple):
    """Work arrays for making a child."""

    kept: np.ndarray  # [the child's point]: the same point in its parent
    to_ship: np.ndarray  # [point]: the least that the new ship lies above it
    from_ship: np.ndarray  # [point]: the least that it lies above the new ship


def openings_of(layout: Layout, calls: Calls) -> np.ndarray:
    """The times after the first arrival at which these ships' quays open."""
    opens = np.unique(layout.zones.opens[zones_of(calls)[1]])
    return opens[opens > calls.arrival.min()]


def new_tree(
    layout: Layout, calls: Calls, capacity: Capacity, nodes: int, salt: int = 0
) -> BerthingTree:
    """Allocate so many nodes."""
    points = min(capacity.most_ships, len(calls)) + 2
    return BerthingTree(
        calls=calls,
        capacity=capacity,
        openings=openings_of(layout, calls),
        nodes=Node.zeros(nodes),
        alongside=Alongside.zeros(nodes * points).reshape(nodes, points),
        apart=ints(nodes, points, points),
        state=TreeState(salt=salt),
    )


def new_scratch(tree: BerthingTree) -> Scratch:
    """Allocate the work arrays."""
    points = tree.apart.shape[1]
    return Scratch(kept=ints(points), to_ship=ints(points), from_ship=ints(points))


def write_root(tree: BerthingTree, layout: Layout, index: int) -> None:
    """The node at the first arrival, with no ship berthed."""
    tree.nodes[index] = 0
    root = tree.nodes[index]
    root.time = tree.calls.arrival.min()
    for i in np.flatnonzero(tree.calls.arrival == root.time):
        if next_start(layout, tree.calls[i], layout.zones[ANYWHERE], root.time) == root.time:
            root.ready |= 1 << i
    root.waiting = (1 << len(tree.calls)) - 1
    root.berthed = NO_SHIP
    root.stage = RELAXED_CHILD
    root.least = NEVER


def plan_along(path: Iterable[Node], layout: Layout, calls: Calls) -> Calls:
    """The plan of a path of nodes, with each ship as low as its neighbours allow."""
    plan = calls.copy()
    pairs = []
    for node in path:
        if node.berthed == NO_SHIP:
            continue
        put(layout, plan[node.berthed], node.zone, layout.zones[node.zone].low, node.time)
        neighbours = ((node.below, node.berthed), (node.berthed, node.above))
        pairs += [pair for pair in neighbours if NO_SHIP not in pair]
    lower, upper = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    gaps = np.array([gap_between(calls[a], calls[b]) for a, b in pairs], dtype=np.int64)
    distance = calls.length[lower] + gaps
    position = plan.position
    for _ in range(len(calls)):  # longest paths, by Bellman and Ford
        np.maximum.at(position, upper, position[lower] + distance)
    return plan


@step
def _inherit(node: Node, child: Node) -> None:
    child.time = node.time
    child.cost = node.cost
    child.count = node.count
    child.relaxed = node.relaxed
    child.waiting = node.waiting
    child.ready = node.ready
    child.barred = node.barred
    child.berthed = NO_SHIP
    child.stage = BERTHING_CHILDREN if node.relaxed else RELAXED_CHILD
    child.next_ship = 0
    child.next_option = 0
    child.least = NEVER


@step
def _relax(alongside: np.ndarray, index: int, child: Node) -> None:
    """The same state, with the ships alongside by number and not by place.

    No ship is barred: the relaxed search bars those that could have come earlier, and so must be
    free to let them.
    """
    child.relaxed = True
    child.stage = BERTHING_CHILDREN
    child.barred = 0
    for a in range(child.count):
        rank = 0
        for b in range(child.count):
            if alongside[index, b].ship < alongside[index, a].ship:
                rank += 1
        alongside[index + 1, rank] = alongside[index, a]


@step
def _free_room(capacity: Capacity, alongside: np.ndarray, index: int, count: int) -> int:
    room = capacity.room if count < capacity.most_ships else 0
    for a in range(count):
        room -= capacity.demand[alongside[index, a].ship]
    return room


@step
def _next_event(tree: BerthingTree, layout: Layout, index: int) -> tuple[int, bool]:
    """The next time at which something changes, or NEVER; and whether the quays gain room then."""
    node = tree.nodes[index]
    more_room = NEVER
    for a in range(node.count):
        more_room = min(more_room, tree.alongside[index, a].end)
    for opens in tree.openings:
        if opens > node.time:
            more_room = min(more_room, opens)
    time = more_room
    yet_to_come = node.waiting & ~(node.ready | node.barred)
    for i in range(len(tree.calls)):
        ship = tree.calls[i]
        if ship.arrival >= time:
            break
        if yet_to_come >> i & 1:
            time = min(time, next_start(layout, ship, layout.zones[ANYWHERE], node.time + 1))
    return time, time == more_room


@step
def _move_clock(
    tree: BerthingTree, layout: Layout, kept: np.ndarray, index: int, room: int
) -> bool:
    """Go to the next event, if there is one, and bar the ships that could as well have come earlier.

    Those are all that had their chance, if the quays gain no room. If relaxed, they are also those
    of them that fit the `room`.
    """
    node = tree.nodes[index]
    child = tree.nodes[index + 1]
    calls = tree.calls
    time, more_room = _next_event(tree, layout, index)
    if time == NEVER:
        return False
    child.time = time
    child.count = 0
    child.ready = 0
    child.barred = 0
    kept[0] = 0
    tree.state.latest_time = max(tree.state.latest_time, time)
    for a in range(node.count):
        if tree.alongside[index, a].end > time:
            tree.alongside[index + 1, child.count] = tree.alongside[index, a]
            child.count += 1
            kept[child.count] = a + 1
    if not node.relaxed:
        for a in range(child.count + 1):
            for b in range(child.count + 1):
                tree.apart[index + 1, a, b] = tree.apart[index, kept[a], kept[b]]
    had_a_chance = node.ready | node.barred
    for i in range(len(calls)):
        if calls[i].arrival > time:
            break
        if node.waiting >> i & 1:
            if next_start(layout, calls[i], layout.zones[ANYWHERE], time) == time:
                child.ready |= 1 << i
            had_room = node.relaxed and tree.capacity.demand[i] <= room
            if had_a_chance >> i & 1 and (had_room or not more_room):
                child.barred |= 1 << i
    return True


@step
def _fits(tree: BerthingTree, layout: Layout, scratch: Scratch, index: int, rank: int) -> bool:
    """Put the child's ship in its zone at this rank, and work out what that means for the others."""
    count = tree.nodes[index].count
    child = tree.nodes[index + 1]
    ship = tree.calls[child.berthed]
    zone = layout.zones[child.zone]
    old = tree.apart[index]
    to_ship = scratch.to_ship
    from_ship = scratch.from_ship
    child.below = child.above = NO_SHIP
    under = over = _UNRELATED  # the least distances from the ship below, and to the ship above
    upper = 0  # the point of the ship above. That of the ship below is `rank`.
    if rank > 0:
        child.below = tree.alongside[index, rank - 1].ship
        under = tree.calls[child.below].length + gap_between(ship, tree.calls[child.below])
    if rank < count:
        child.above = tree.alongside[index, rank].ship
        over = ship.length + gap_between(ship, tree.calls[child.above])
        upper = rank + 1
    for a in range(count + 1):
        to_ship[a] = max(old[a, 0] + zone.low, old[a, rank] + under)
        from_ship[a] = max(old[0, a] - zone.high, old[upper, a] + over)
    if to_ship[0] > zone.high or to_ship[upper] + over > 0:
        return False
    at_quay = 0
    for a in range(count):
        if tree.alongside[index, a].quay == zone.quay:
            at_quay += 1
    if at_quay >= layout.max_ships[zone.quay]:
        return False
    new = tree.apart[index + 1]
    own = rank + 1  # the new ship's point. Those from here on move up by one.
    for a in range(count + 1):
        row = a + 1 if a >= own else a
        new[row, own] = to_ship[a]
        new[own, row] = from_ship[a]
        for b in range(count + 1):
            new[row, b + 1 if b >= own else b] = max(old[a, b], to_ship[a] + from_ship[b])
    new[own, own] = 0
    return True


@step
def skip_zone(node: Node, z: int, ship: Call) -> None:
    """Pass over what is left of the options in zone z, for the node's next ship."""
    node.next_option = (z + 1 - ship.first_zone) * (node.count + 1)
    if z + 1 == ship.end_zone:
        node.next_ship += 1
        node.next_option = 0


@step
def _berth(tree: BerthingTree, layout: Layout, scratch: Scratch, index: int) -> bool:
    """Try the node's next option for its next ship."""
    node = tree.nodes[index]
    child = tree.nodes[index + 1]
    i = node.next_ship
    ship = tree.calls[i]
    child.berthed = i
    if node.relaxed:
        child.zone = ANYWHERE
        node.next_ship += 1
        rank = 0
        for a in range(node.count):
            if tree.alongside[index, a].ship < i:
                rank += 1
    else:
        child.zone = ship.first_zone + node.next_option // (node.count + 1)
        rank = node.next_option % (node.count + 1)
        node.next_option += 1
        if rank == node.count:
            skip_zone(node, child.zone, ship)
        if not _fits(tree, layout, scratch, index, rank):
            return False
    zone = layout.zones[child.zone]
    leaves = leaving_time(layout, ship, zone, node.time)
    if node.time < zone.opens or excess_at(layout, ship, zone, node.time, leaves):
        return False
    for a in range(node.count):
        tree.alongside[index + 1, a + 1 if a >= rank else a] = tree.alongside[index, a]
    own = tree.alongside[index + 1, rank]
    own.ship = i
    own.end = free_time(ship, leaves)
    own.quay = zone.quay
    child.count = node.count + 1
    child.waiting = node.waiting & ~(1 << i)
    earlier = node.ready & ((1 << i) - 1)  # ships that berth at one time go by number
    child.barred = (node.barred | earlier) & child.waiting
    child.cost += cost_at(ship, zone, leaves)
    return True


@step
def next_child(tree: BerthingTree, layout: Layout, scratch: Scratch, index: int) -> bool:
    """Write the node's next child at the next index, if there is one."""
    node = tree.nodes[index]
    child = tree.nodes[index + 1]
    if node.stage == NO_MORE_CHILDREN:
        return False
    _inherit(node, child)
    if node.stage == RELAXED_CHILD:
        node.stage = BERTHING_CHILDREN
        _relax(tree.alongside, index, child)
        return True
    room = _free_room(tree.capacity, tree.alongside, index, node.count)
    ready = node.waiting & node.ready & ~node.barred
    while node.next_ship < len(tree.calls) and tree.calls[node.next_ship].arrival <= node.time:
        if not ready >> node.next_ship & 1 or tree.capacity.demand[node.next_ship] > room:
            node.next_ship += 1
        elif _berth(tree, layout, scratch, index):
            return True
    node.stage = NO_MORE_CHILDREN
    child.berthed = NO_SHIP
    return _move_clock(tree, layout, scratch.kept, index, room)
