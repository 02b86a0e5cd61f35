"""Undo the changes to a user's plan that gain nothing. It is ours.

A search may move any ship for free. Afterwards each ship tries to go back, together with all ships
that must then make way by going back too. They stay if the plan is valid and costs no more.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.auto.incumbent import partition_crossover
from sbp.berth.waiting.decoder import Aim, Obstacle, add_obstacle, find_gap
from sbp.berth.waiting.model import ANYWHERE, Call, Calls, Layout, gap_between, next_start, put
from sbp.core.jit import ints, kernel, step
from sbp.core.record import Record

_MOST_LOOKS = 30_000_000  # at one ship for the sake of another, in one pass


class RestoreState(Record):
    """How one pass stands."""

    reach: int  # no ship ends longer than this after its arrival
    links: int = 0  # ships in the chain
    looks: int = 0


class Chain(NamedTuple):
    """The ships that go back together."""

    ships: np.ndarray  # [link]
    before: Calls  # [link]: where that ship lay
    arrivals: np.ndarray  # [ship]: in order
    obstacles: np.ndarray  # [rank]: an Obstacle to the ship that is being checked
    state: RestoreState


@step
def _is_back(plan: Calls, target: Calls, i: int) -> bool:
    return plan[i].position == target[i].position and plan[i].start == target[i].start


@step
def _may_go_back(plan: Calls, target: Calls, i: int) -> bool:
    return target[i].zone != ANYWHERE and not target[i].excess and not _is_back(plan, target, i)


@step
def _send_back(plan: Calls, target: Calls, chain: Chain, i: int) -> int:
    """Return by how much that raises the cost."""
    link = chain.state.links
    chain.state.links += 1
    chain.ships[link] = i
    chain.before[link] = plan[i]
    plan[i] = target[i]
    return plan[i].cost - chain.before[link].cost


@step
def _near(chain: Chain, ship: Call) -> range:
    """The ships that may be alongside with this one."""
    first = int(np.searchsorted(chain.arrivals, ship.start - chain.state.reach))
    end = int(np.searchsorted(chain.arrivals, ship.end))
    chain.state.looks += end - first
    return range(first, end)


@step
def _meet(one: Call, other: Call) -> bool:
    return one.quay == other.quay and one.start < other.end and other.start < one.end


@step
def _make_way(layout: Layout, plan: Calls, target: Calls, chain: Chain, i: int) -> int:
    """Send back the ships that are in ship i's way, and return by how much that raises the cost."""
    ship = plan[i]
    present = 0
    for j in _near(chain, ship):
        present += _meet(ship, plan[j])
    rise = 0
    for j in _near(chain, ship):
        other = plan[j]
        if _meet(ship, other) and _may_go_back(plan, target, j):
            apart = max(
                other.position - ship.position - ship.length,
                ship.position - other.position - other.length,
            )
            if apart < gap_between(ship, other) or present > layout.max_ships[ship.quay]:
                rise += _send_back(plan, target, chain, j)
    return rise


@step
def _has_room(layout: Layout, plan: Calls, chain: Chain, i: int) -> bool:
    ship = plan[i]
    count = 0
    for j in _near(chain, ship):
        if j != i and _meet(ship, plan[j]):
            count = add_obstacle(chain.obstacles, count, ship, plan[j])
    aim = Aim(position=ship.position, exact_at=ship.start)
    found, _ = find_gap(layout, chain.obstacles, count, ship.zone, (ship.start, ship.end), aim)
    return found == ship.position


@kernel
def _restore(layout: Layout, plan: Calls, target: Calls, chain: Chain) -> None:
    """One pass: give each ship its place and time in `target`, if that costs nothing."""
    state = chain.state
    for i in range(len(plan)):
        if state.looks > _MOST_LOOKS or not _may_go_back(plan, target, i):
            continue
        state.links = 0
        rise = _send_back(plan, target, chain, i)
        link = 0
        while link < state.links:
            rise += _make_way(layout, plan, target, chain, chain.ships[link])
            link += 1
        stays = rise <= 0
        for link in range(state.links):
            stays = stays and _has_room(layout, plan, chain, chain.ships[link])
        for link in range(0 if stays else state.links):
            plan[chain.ships[link]] = chain.before[link]


@kernel
def _take_starts(layout: Layout, target: Calls, plan: Calls) -> None:
    for i in range(len(plan)):
        ship = target[i]
        start = next_start(layout, ship, layout.zones[ship.zone], plan[i].start)
        put(layout, ship, ship.zone, ship.position, start)


def restored(layout: Layout, plan: Calls, former: Calls, is_valid: bool) -> Calls:
    """`plan`, with as much of the `former` one as costs nothing. That need not be valid as a whole."""
    plan = (partition_crossover(former, plan) if is_valid else plan).copy()
    old_places = former.copy()  # at the new times
    _take_starts(layout, old_places, plan)
    reach = max(int((own.end - own.arrival).max()) for own in (plan, former, old_places))
    for target in (former, old_places, former):
        chain = Chain(
            ships=ints(len(plan)),
            before=plan.copy(),
            arrivals=plan.arrival.copy(),
            obstacles=Obstacle.zeros(len(plan)),
            state=RestoreState(reach=reach),
        )
        _restore(layout, plan, target, chain)
    return plan
