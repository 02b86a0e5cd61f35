"""FF-AS-SBP (Section 5): ants build packing orders from trails on "i is packed before j".

One iteration is one first-fit packing. Ships are numbered 0 to n - 1 within their component,
and `place[v]` is the paper's permutation: the place of ship v in the packing order.
"""

import math
from typing import NamedTuple

import numpy as np

from sbp.berth.decoder import Packing
from sbp.berth.model import Fleet, Task
from sbp.berth.paper.parts import Improver, by_parts, price
from sbp.core.errors import InputError, require_choice, require_number, require_whole
from sbp.core.jit import Registers, copy, ints, kernel, registers, step
from sbp.core.rng import below, roulette, shuffle, uniform
from sbp.core.run import Search
from sbp.core.steps import relocate
from sbp.core.timeline import loads

_FIXED_POINT = 2.0**36
_BIG = 2.0**200
_TIE = 1 - 1e-9  # desirabilities this close are equal, so that rounding chooses no place
_FAINTEST = 2.0**-150  # of the initial trail: keeps the ratio of two trails within _BIG


class Colony(NamedTuple):
    """The state of FF-AS-SBP on one component."""

    members: np.ndarray
    trail: np.ndarray
    deposit: np.ndarray  # what the elite set adds to the trails, in fixed point
    elite: np.ndarray  # one permutation in each row
    elite_cost: np.ndarray
    order: np.ndarray  # the ships in packing order
    place: np.ndarray
    ships: np.ndarray  # `order` in the fleet's numbering
    desirability: np.ndarray
    magnitude: np.ndarray  # the power of _BIG that goes with each desirability
    state: Registers


def new_colony(
    fleet: Fleet,
    members: np.ndarray,
    alpha: float = 0.1,
    ants: int | None = None,
    elite: int | None = None,
    gamma: float = 0.9,
    local_search: int = 0,
    local_alpha: float = 0.1,
    newer: bool = False,
) -> Colony:
    """Steps 1 and 2. By default N = n and K = ceil(0.1 |E|)."""
    n = len(members)
    first, last = fleet.first[members], fleet.last[members]
    density = int(loads(first, last, fleet.size[members], last.max()).max())
    edges = n * (n - 1) // 2 - int(np.searchsorted(np.sort(last), first, side="right").sum())
    elite = elite or max(1, math.ceil(edges / 10))
    if elite * n > 2e8:
        raise InputError(f"An elite set of {elite:,} orders is too large here. Set `elite` lower.")
    tau0 = 1 / (n * density)
    state = registers(
        alpha=float(alpha), gamma=float(gamma), tau0=tau0, density=float(density),
        ants=ants or n, moves=local_search, local_alpha=float(local_alpha), newer=int(newer),
        built=0, kept=0, moves_left=0, cost=0,
    )  # fmt: skip
    store = np.zeros((elite, n), dtype=np.int16), ints(elite)
    work = np.arange(n), ints(n), ints(n), np.zeros(n), ints(n)
    return Colony(members, np.full((n, n), tau0), ints(n, n), *store, *work, state)


@step
def _weigh_places(colony: Colony, ship: int) -> None:
    """All d_p for one ship in O(n), scaled so that none overflows.

    Moving the ship one place back, behind v, swaps one factor of the product, so
    d_(p+1) = d_p * trail[v, ship] / trail[ship, v].
    """
    value = 1.0
    power = 0
    highest = 0
    for p in range(ship + 1):
        colony.desirability[p] = value
        colony.magnitude[p] = power
        highest = max(highest, power)
        if p < ship:
            value *= colony.trail[colony.order[p], ship] / colony.trail[ship, colony.order[p]]
            if value >= _BIG:
                value = value / _BIG
                power = power + 1
            elif value < 1.0 / _BIG:
                value = value * _BIG
                power = power - 1
    for p in range(ship + 1):
        for _ in range(min(highest - colony.magnitude[p], 4)):
            colony.desirability[p] /= _BIG


@step
def _build_order(colony: Colony, rng: np.ndarray) -> None:
    """The ant solution algorithm, with its local update."""
    state = colony.state
    order = colony.order
    trail = colony.trail
    keep = 1.0 - state.local_alpha
    refill = state.local_alpha * state.tau0
    order[0] = 0
    for ship in range(1, len(order)):
        _weigh_places(colony, ship)
        chosen = 0
        if uniform(rng) < state.gamma:
            most = 0.0
            for p in range(ship + 1):
                most = max(most, colony.desirability[p])
            while colony.desirability[chosen] < _TIE * most:
                chosen += 1
        else:
            chosen = roulette(rng, colony.desirability, ship + 1)
        for before in order[:chosen]:
            trail[before, ship] = keep * trail[before, ship] + refill
        for after in order[chosen:ship]:
            trail[ship, after] = keep * trail[ship, after] + refill
        order[ship] = ship
        relocate(order, ship, chosen)


@step
def _count_deposit(colony: Colony, member: int, sign: int) -> None:
    """Add or withdraw one elite permutation's 1/L.

    Keeping the sum makes the global update O(n^2) instead of O(K n^2). Integers let a
    permutation be withdrawn without leaving a rounding error behind.
    """
    place = colony.elite[member]
    amount = sign * int(_FIXED_POINT * colony.state.density / colony.elite_cost[member])
    for u in range(len(place)):
        for v in range(len(place)):
            colony.deposit[u, v] += amount * (place[u] < place[v])


@step
def _global_update(colony: Colony) -> None:
    """Steps 5 and 6."""
    state = colony.state
    trail = colony.trail
    keep = 1.0 - state.alpha
    unit = 1.0 / (_FIXED_POINT * state.density)
    faintest = _FAINTEST * state.tau0
    for u in range(len(trail)):
        for v in range(len(trail)):
            trail[u, v] = max(keep * trail[u, v] + unit * colony.deposit[u, v], faintest)


@step
def _offer(colony: Colony, cost: int) -> None:
    """Add the current order to the set of the K best. `newer` lets it in on a tie."""
    state = colony.state
    place = colony.place
    for p in range(len(place)):
        place[colony.order[p]] = p
    worst = 0
    for member in range(state.kept):
        if colony.elite_cost[member] > colony.elite_cost[worst]:
            worst = member
    full = state.kept == len(colony.elite)
    if full and cost >= colony.elite_cost[worst] + state.newer:
        return
    for member in range(state.kept):
        same = 0
        if colony.elite_cost[member] == cost:
            while same < len(place) and colony.elite[member, same] == place[same]:
                same += 1
        if same == len(place):
            return
    if full:
        _count_deposit(colony, worst, -1)
    else:
        worst = state.kept
        state.kept += 1
    copy(place, colony.elite[worst])
    colony.elite_cost[worst] = cost
    _count_deposit(colony, worst, 1)


@kernel
def run_colony(
    fleet: Fleet, packing: Packing, colony: Colony, rng: np.ndarray, dag: int, count: int, best: int
) -> tuple[int, int]:
    """Make up to `count` packings, and return early with one that beats `best`."""
    state = colony.state
    order = colony.order
    seeds = 2 * len(colony.elite)
    for done in range(1, count + 1):
        source = target = 0
        moving = state.moves_left > 0
        if moving:  # local search, which the paper only suggests: move one ship in the order
            source = below(rng, len(order))
            target = below(rng, len(order))
            relocate(order, source, target)
            state.moves_left -= 1
        elif state.built < seeds:  # steps 3 and 4
            shuffle(rng, order)
        else:
            if (state.built - seeds) % state.ants == 0:
                _global_update(colony)
            _build_order(colony, rng)
            state.moves_left = state.moves
        for p in range(len(order)):
            colony.ships[p] = colony.members[order[p]]
        cost = price(fleet, packing, colony.ships, dag)
        if moving and cost > state.cost:
            relocate(order, target, source)
        else:
            state.cost = cost
        if state.moves_left == 0:
            _offer(colony, state.cost)
            state.built += 1
        if cost < best:
            return done, cost
    return count, best


def ant_system(
    task: Task,
    *,
    alpha: float = 0.1,
    ants: int | None = None,
    elite: int | None = None,
    gamma: float = 0.9,
    ties: str = "older",
    local_alpha: float | None = None,
    local_search: int = 0,
    decoder: str = "first_fit",
) -> Search:
    """FF-AS-SBP. The paper leaves open which of two equally good orders the elite set keeps.

    Our additions: `local_alpha`, the local update's own rate; `local_search`, moves tried on each
    ant's order; and the `decoder` "longest_path", which Section 3 rejects.
    """
    fleet = task.model.fleet
    require_choice("choice for ties:", ties, ("older", "newer"))
    settings = (
        require_number("alpha", alpha, 0, 1),
        None if ants is None else require_whole("ants", ants, 1),
        None if elite is None else require_whole("elite", elite, 1),
        require_number("gamma", gamma, 0, 1),
        require_whole("local_search", local_search),
        require_number("local_alpha", alpha if local_alpha is None else local_alpha, 0, 1),
        ties == "newer",
    )

    def new_improver(members: np.ndarray, packing: Packing, rng: np.ndarray, dag: int) -> Improver:
        colony = new_colony(fleet, members, *settings)
        return lambda count, best: run_colony(fleet, packing, colony, rng, dag, count, best)

    return by_parts(task, 3_000, new_improver, decoder)
