"""The ant system FF-AS-SBP (Chia, Lau and Lim, 1999, Section 5).

Ants build packing orders from trails τ(u, v) on "u is packed before v". An ant inserts each ship v
at a place p whose desirability is d_p = Π τ(u, v) over the ships u before p × Π τ(v, u) over those
after it. After N ants, τ ← (1 - α) τ + Σ 1 / L over those of the K best orders that have u before v.

One iteration is one first-fit packing. Ships are numbered 0 to n - 1 within their component,
and `place[v]` is the paper's permutation: the place of ship v in the packing order.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from sbp.berth.decoder import Packing
from sbp.berth.model import Fleet, WharfTask
from sbp.berth.paper.components import Improver, by_components, decode
from sbp.core.errors import InputError, require_choice, require_number, require_whole
from sbp.core.jit import copy, ints, kernel, step
from sbp.core.record import Record
from sbp.core.rng import below, roulette, shuffle, uniform
from sbp.core.run import Search
from sbp.core.steps import relocate
from sbp.core.timeline import loads

_MOST_SHIPS = 3_000  # in one component
_MOST_ELITE_ENTRIES = 200_000_000  # orders times ships
_FIXED_POINT = 2.0**36  # the deposit of an order whose wharf is D
_BIG = 2.0**200  # desirabilities are rescaled by this, so that none overflows
_NEGLIGIBLE = 4  # powers of _BIG, below the highest, at which a desirability counts for nothing
_TIE = 1 - 1e-9  # desirabilities this close are equal, so that rounding chooses no place
_FAINTEST = 2.0**-150  # of the initial trail: keeps the ratio of two trails within _BIG


class ColonyState(Record):
    """The parameters of FF-AS-SBP, and how far it has come."""

    alpha: float  # the rate of evaporation in the global update
    local_alpha: float  # the same in the local update
    gamma: float  # the chance that an ant takes the most desirable place, and draws none
    gamma_spread: (
        float  # the ants' own chances run evenly from this far below gamma to as far above
    )
    tau0: float  # the initial trail, 1 / (n D)
    density: float  # D
    ants: int  # N, the orders built between two global updates
    newer_wins_ties: bool  # for a place in the elite set
    by_places: bool  # a trail is on "ship u has place v", not on a pair of ships
    moves: int  # of local search, on each ant's order
    moves_left: int = 0  # on the current order
    built: int = 0  # orders that are finished, the first random ones included
    kept: int = 0  # orders in the elite set
    cost: int = 0  # of the current order


class Colony(NamedTuple):
    """The state of FF-AS-SBP on one component."""

    members: np.ndarray  # [ship]: its number in the fleet
    trail: np.ndarray  # [u, v]: the pheromone on "u is packed before v"
    deposit: np.ndarray  # [u, v]: what the elite set adds to that trail, in fixed point
    elite: np.ndarray  # [member, ship]: the K best permutations
    elite_cost: np.ndarray  # [member]: the wharf L that it needs
    order: np.ndarray  # [place]: the ship that is packed there
    place: np.ndarray  # [ship]: the inverse of `order`
    ships: np.ndarray  # [place]: `order` in the fleet's numbering
    desirability: np.ndarray  # [place]: d_p for the ship that is being inserted
    magnitude: np.ndarray  # [place]: the power of _BIG that goes with its desirability
    state: ColonyState


def new_colony(
    fleet: Fleet,
    members: np.ndarray,
    *,
    alpha: float = 0.1,
    ants: int | None = None,
    elite: int | None = None,
    gamma: float = 0.9,
    gamma_spread: float = 0.0,
    local_search: int = 0,
    local_alpha: float = 0.1,
    newer_wins_ties: bool = False,
    by_places: bool = False,
) -> Colony:
    """Steps 1 and 2. By default N = n and K = ceil(0.1 |E|)."""
    n = len(members)
    first = fleet.first[members]
    end = fleet.end[members]
    density = int(loads(first, end, fleet.size[members], end.max()).max())
    edges = n * (n - 1) // 2 - int(np.searchsorted(np.sort(end), first, side="right").sum())
    elite = elite or max(1, math.ceil(edges / 10))
    if elite * n > _MOST_ELITE_ENTRIES:
        raise InputError(f"An elite set of {elite:,} orders is too large here. Set `elite` lower.")
    tau0 = 1 / (n * density)
    state = ColonyState(
        alpha=alpha,
        local_alpha=local_alpha,
        gamma=gamma,
        gamma_spread=gamma_spread,
        tau0=tau0,
        density=density,
        ants=ants or n,
        newer_wins_ties=newer_wins_ties,
        by_places=by_places,
        moves=local_search,
    )
    return Colony(
        members=members,
        trail=np.full((n, n), tau0),
        deposit=ints(n, n),
        elite=np.zeros((elite, n), dtype=np.int16),
        elite_cost=ints(elite),
        order=np.arange(n),
        place=ints(n),
        ships=ints(n),
        desirability=np.zeros(n),
        magnitude=ints(n),
        state=state,
    )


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
                value /= _BIG
                power += 1
            elif value < 1.0 / _BIG:
                value *= _BIG
                power -= 1
    for p in range(ship + 1):
        for _ in range(min(highest - colony.magnitude[p], _NEGLIGIBLE)):
            colony.desirability[p] /= _BIG


@step
def _choose(colony: Colony, rng: np.ndarray, count: int, gamma: float) -> int:
    """Exploit the first of the most desirable choices, or explore in proportion to desirability."""
    if uniform(rng) >= gamma:
        return roulette(rng, colony.desirability, count)
    most = 0.0
    for p in range(count):
        most = max(most, colony.desirability[p])
    chosen = 0
    while colony.desirability[chosen] < _TIE * most:
        chosen += 1
    return chosen


@step
def _build_order(colony: Colony, rng: np.ndarray, gamma: float) -> None:
    """The ant solution algorithm, with its local update."""
    state = colony.state
    order = colony.order
    trail = colony.trail
    keep = 1.0 - state.local_alpha
    refill = state.local_alpha * state.tau0
    order[0] = 0
    for ship in range(1, len(order)):
        _weigh_places(colony, ship)
        chosen = _choose(colony, rng, ship + 1, gamma)
        for before in order[:chosen]:
            trail[before, ship] = keep * trail[before, ship] + refill
        for after in order[chosen:ship]:
            trail[ship, after] = keep * trail[ship, after] + refill
        order[ship] = ship
        relocate(order, ship, chosen)


@step
def _fill_places(colony: Colony, rng: np.ndarray, gamma: float) -> None:
    """The design that Section 4.2 rejects: each place in turn takes one of the ships left."""
    state = colony.state
    order = colony.order
    trail = colony.trail
    keep = 1.0 - state.local_alpha
    refill = state.local_alpha * state.tau0
    for p in range(len(order)):
        order[p] = p
    for p in range(len(order)):
        left = len(order) - p
        for k in range(left):
            colony.desirability[k] = trail[order[p + k], p]
        relocate(order, p + _choose(colony, rng, left, gamma), p)
        trail[order[p], p] = keep * trail[order[p], p] + refill


@step
def _count_deposit(colony: Colony, member: int, sign: int) -> None:
    """Add or withdraw one elite permutation's 1/L.

    Keeping the sum makes the global update O(n^2) instead of O(K n^2). Integers let a
    permutation be withdrawn without leaving a rounding error behind.
    """
    place = colony.elite[member]
    amount = sign * int(_FIXED_POINT * colony.state.density / colony.elite_cost[member])
    if colony.state.by_places:
        for u in range(len(place)):
            colony.deposit[u, place[u]] += amount
        return
    for u in range(len(place)):
        for v in range(len(place)):
            colony.deposit[u, v] += amount * (place[u] < place[v])  # branch-free, to vectorise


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
    """Add the current order to the set of the K best."""
    state = colony.state
    place = colony.place
    for p in range(len(place)):
        place[colony.order[p]] = p
    worst = 0
    for member in range(state.kept):
        if colony.elite_cost[member] > colony.elite_cost[worst]:
            worst = member
    full = state.kept == len(colony.elite)
    if full and cost > colony.elite_cost[worst]:
        return
    if full and cost == colony.elite_cost[worst] and not state.newer_wins_ties:
        return
    for member in range(state.kept):
        same = 0
        if colony.elite_cost[member] == cost:
            while same < len(place) and colony.elite[member, same] == place[same]:
                same += 1
        if same == len(place):
            return
    if full:
        slot = worst
        _count_deposit(colony, slot, -1)
    else:
        slot = state.kept
        state.kept += 1
    copy(place, colony.elite[slot])
    colony.elite_cost[slot] = cost
    _count_deposit(colony, slot, 1)


@kernel
def run_colony(
    fleet: Fleet,
    packing: Packing,
    colony: Colony,
    rng: np.ndarray,
    longest_path: bool,
    count: int,
    best: int,
) -> tuple[int, int]:
    """Make up to `count` packings, and return early with one that beats `best`."""
    state = colony.state
    order = colony.order
    random_orders = 2 * len(colony.elite)
    for done in range(1, count + 1):
        source = target = 0
        moving = state.moves_left > 0
        if moving:  # local search, which the paper only suggests: move one ship in the order
            source = below(rng, len(order))
            target = below(rng, len(order))
            relocate(order, source, target)
            state.moves_left -= 1
        elif state.built < random_orders:  # steps 3 and 4
            shuffle(rng, order)
        else:
            ant = (state.built - random_orders) % state.ants
            if ant == 0:
                _global_update(colony)
            gamma = state.gamma + state.gamma_spread * ((2 * ant + 1) / state.ants - 1)
            if state.by_places:
                _fill_places(colony, rng, gamma)
            else:
                _build_order(colony, rng, gamma)
            state.moves_left = state.moves
        for p in range(len(order)):
            colony.ships[p] = colony.members[order[p]]
        cost = decode(fleet, packing, colony.ships, longest_path)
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
    task: WharfTask,
    *,
    alpha: float = 0.1,
    ants: int | None = None,
    elite: int | None = None,
    gamma: float = 0.9,
    ties: str = "older",
    local_alpha: float | None = None,
    local_search: int = 0,
    decoder: str = "first_fit",
    gamma_spread: float = 0,
    trails: str = "pairs",
) -> Search:
    """FF-AS-SBP. The paper leaves open which of two equally good orders the elite set keeps.

    Our additions: `local_alpha`, the local update's own rate; `local_search`, moves tried on each
    ant's order; `gamma_spread`, for unlike ants, whose own gammas run evenly from this far below
    `gamma` to as far above; and two designs that the paper rejects, the `decoder` "longest_path"
    (Section 3) and `trails` on "places" (Section 4.2).
    """
    fleet = task.model.fleet
    require_choice("choice for ties:", ties, ("older", "newer"))
    require_choice("choice of trails:", trails, ("pairs", "places"))
    gamma = require_number("gamma", gamma, 0, 1)
    widest = round(min(gamma, 1 - gamma), 12)
    colony_of = partial(
        new_colony,
        fleet,
        alpha=require_number("alpha", alpha, 0, 1),
        ants=None if ants is None else require_whole("ants", ants, 1),
        elite=None if elite is None else require_whole("elite", elite, 1),
        gamma=gamma,
        gamma_spread=require_number("gamma_spread", gamma_spread, 0, widest),
        local_search=require_whole("local_search", local_search),
        local_alpha=require_number(
            "local_alpha", alpha if local_alpha is None else local_alpha, 0, 1
        ),
        newer_wins_ties=ties == "newer",
        by_places=trails == "places",
    )

    def new_improver(
        members: np.ndarray, packing: Packing, rng: np.ndarray, longest_path: bool
    ) -> Improver:
        return partial(run_colony, fleet, packing, colony_of(members), rng, longest_path)

    return by_components(task, _MOST_SHIPS, new_improver, decoder)
