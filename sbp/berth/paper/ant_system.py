"""FF-AS-SBP (Section 5): ants build packing orders from trails on "i is packed before j".

One iteration is one first-fit packing. Ships are numbered 0 to n - 1 within their component,
and `place[v]` is the paper's permutation: the place of ship v in the packing order.
"""

import math
from typing import NamedTuple

import numpy as np

from sbp.berth.decoder import Packing, new_packing, pack
from sbp.berth.model import Fleet, Task, build_model
from sbp.berth.paper.parts import Improver, by_parts
from sbp.berth.problem import Problem
from sbp.core.errors import InputError, require_number, require_whole
from sbp.core.jit import Registers, copy, ints, kernel, registers, step
from sbp.core.rng import below, roulette, shuffle, stream, uniform
from sbp.core.run import Search
from sbp.core.steps import relocate
from sbp.core.timeline import loads

_FIXED_POINT = 2.0**36
_BIG = 2.0**200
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
        ants=ants or n, moves=local_search,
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
    value, power, highest = 1.0, 0, 0
    for p in range(ship + 1):
        colony.desirability[p], colony.magnitude[p] = value, power
        highest = max(highest, power)
        if p < ship:
            value *= colony.trail[colony.order[p], ship] / colony.trail[ship, colony.order[p]]
            if value >= _BIG:
                value, power = value / _BIG, power + 1
            elif value < 1.0 / _BIG:
                value, power = value * _BIG, power - 1
    for p in range(ship + 1):
        for _ in range(min(highest - colony.magnitude[p], 4)):
            colony.desirability[p] /= _BIG


@step
def _build_order(colony: Colony, rng: np.ndarray) -> None:
    """The ant solution algorithm, with its local update."""
    state, order, trail = colony.state, colony.order, colony.trail
    keep, refill = 1.0 - state.alpha, state.alpha * state.tau0
    order[0] = 0
    for ship in range(1, len(order)):
        _weigh_places(colony, ship)
        chosen = 0
        if uniform(rng) < state.gamma:
            for p in range(1, ship + 1):
                if colony.desirability[p] > colony.desirability[chosen]:
                    chosen = p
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
    state, trail = colony.state, colony.trail
    keep, unit = 1.0 - state.alpha, 1.0 / (_FIXED_POINT * state.density)
    faintest = _FAINTEST * state.tau0
    for u in range(len(trail)):
        for v in range(len(trail)):
            trail[u, v] = max(keep * trail[u, v] + unit * colony.deposit[u, v], faintest)


@step
def _offer(colony: Colony, cost: int) -> None:
    """Add the current order to the set of the K best. In a tie the older order stays."""
    state, place = colony.state, colony.place
    for p in range(len(place)):
        place[colony.order[p]] = p
    worst = 0
    for member in range(state.kept):
        if colony.elite_cost[member] > colony.elite_cost[worst]:
            worst = member
    full = state.kept == len(colony.elite)
    if full and cost >= colony.elite_cost[worst]:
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
    fleet: Fleet, packing: Packing, colony: Colony, rng: np.ndarray, count: int, best: int
) -> tuple[int, int]:
    """Make up to `count` packings, and return early with one that beats `best`."""
    state, order = colony.state, colony.order
    seeds = 2 * len(colony.elite)
    for done in range(1, count + 1):
        source = target = 0
        moving = state.moves_left > 0
        if moving:  # local search, which the paper only suggests: move one ship in the order
            source, target = below(rng, len(order)), below(rng, len(order))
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
        cost = pack(fleet, packing, colony.ships)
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
    local_search: int = 0,
) -> Search:
    """FF-AS-SBP. `local_search` is our addition: moves tried on each ant's order."""
    fleet = task.model.fleet
    settings = (
        require_number("alpha", alpha, 0, 1),
        None if ants is None else require_whole("ants", ants, 1),
        None if elite is None else require_whole("elite", elite, 1),
        require_number("gamma", gamma, 0, 1),
        require_whole("local_search", local_search),
    )

    def new_improver(members: np.ndarray, packing: Packing, rng: np.ndarray) -> Improver:
        colony = new_colony(fleet, members, *settings)
        return lambda count, best: run_colony(fleet, packing, colony, rng, count, best)

    return by_parts(task, 3_000, new_improver)


def trails_after(problem: Problem, packings: int, seed: int = 0) -> np.ndarray:
    """The trails of a colony with the paper's defaults, in the input's order, to look at."""
    model = build_model(problem.coded.ships)
    colony = new_colony(model.fleet, np.argsort(model.rows))
    run_colony(model.fleet, new_packing(model.fleet), colony, stream(seed, 0), packings, 0)
    return colony.trail
