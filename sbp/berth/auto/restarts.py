"""Which dive to make next: the component, the wharf to try, the branching rules, the patience."""

from typing import NamedTuple

import numpy as np

from sbp.berth.auto.dive import EXHAUSTED, FRAME, SOLVED, Dive, Sections, begin, visit_node
from sbp.berth.auto.repair import carry_on, keep_below
from sbp.berth.bounds import least_by_section
from sbp.berth.model import Fleet, part_costs
from sbp.core.jit import Registers, ints, kernel, registers, step
from sbp.core.rng import below, next_stream, uniform
from sbp.core.steps import luby

_PATIENCE = 100  # failures in the shortest dive
_DECAY = 0.9
_WALL_BONUS = 4.0
_SAVED_POSITION_BONUS = 1000.0
_STRONG_NOISE = 1.0
_SHIPS_REPAIRED = 2000  # about the most that a repair takes off a plan
TIGHT = 0
LOOSE = 1
WINDOW = 2
REPAIR = 3
_PRICES = (2, 8, 16, 1)  # of a node of each kind, if ships are plain or pinned; otherwise all 1


class Incumbent(NamedTuple):
    """The best plan and bound that a worker knows, and how it has spent its effort."""

    position: np.ndarray
    costs: np.ndarray  # of each component
    dives: np.ndarray  # of each kind
    spent: np.ndarray  # nodes of each kind, at its price
    state: Registers


def new_incumbent(
    fleet: Fleet, position: np.ndarray, bound: int, wharf: int, goal: int
) -> Incumbent:
    """Start from a plan. Nothing above `wharf` is wanted, and nothing below `goal` is needed."""
    costs = part_costs(fleet, position)
    state = registers(
        bound=bound, wharf=wharf, goal=goal, cost=int(costs.max()), proof_low=0, proof_high=0,
        diving=0, part=0, kind=0, price=1, patience=0,
    )  # fmt: skip
    return Incumbent(position.copy(), costs, ints(4), ints(4), state)


def new_dive(fleet: Fleet) -> Dive:
    """Allocate the state of a search."""
    n = len(fleet.size)
    size = len(fleet.begins)
    ground, least_tail, less_extra = (
        np.append(least_by_section(fleet, values), 0)
        for values in (fleet.head, fleet.tail, -fleet.extra)
    )
    floor, top, load, crossing, cover, inside, solid = ints(7, size)
    constants = least_tail + less_extra, ground
    sections = Sections(floor, top, load, crossing, *constants, np.ones(size), cover, inside, solid)
    state = registers(
        low_ship=0, high_ship=0, low=0, high=0, wharf=0, depth=0, trail_size=0, unplaced=0,
        cursor=0, failures=0, proof_low=0, proof_high=0, first_wharf=0, record=0,
        loose=0, lowest_first=0, snug=1.0, habit=1.0,
    )  # fmt: skip
    first, last, position, refused, candidates, landing = ints(6, n)
    choices = np.zeros(n), ints(2, n, fill=-1), candidates, landing, ints(2 * size, fill=-1)
    stack = np.zeros(8 * n + 100_000, FRAME).view(np.recarray), ints(3 * n + 1, 2)
    return Dive(sections, first, last, position, refused, *choices, *stack, state)


@step
def _takes_lowest_valley(rng: np.ndarray) -> bool:
    return below(rng, 4) == 0


@step
def _base_priority(rule: int, stay: float, size: float) -> float:
    if rule < 2:
        return stay
    return stay * size if rule == 2 else size


@step
def _next_kind(spent: np.ndarray) -> int:
    kind = TIGHT
    for other in range(len(spent)):
        if spent[other] < spent[kind]:
            kind = other
    return kind


@step
def _share_rebuilt(rng: np.ndarray, most: float) -> float:
    return uniform(rng) * most if most < 1 or below(rng, 2) else 1.0


@step
def _draw_rules(fleet: Fleet, dive: Dive, rng: np.ndarray) -> None:
    """No one rule wins on every family of instances, so each dive draws its own."""
    state = dive.state
    state.lowest_first = _takes_lowest_valley(rng)
    state.snug = _WALL_BONUS if below(rng, 3) else 1.0
    state.habit = _SAVED_POSITION_BONUS if below(rng, 4) == 0 else 1.0
    rule = below(rng, 4)
    noise = 0.1 if below(rng, 2) else _STRONG_NOISE
    for ship in range(state.low_ship, state.high_ship):
        stay = float(dive.last[ship] - dive.first[ship])
        size = float(fleet.size[ship])
        base = _base_priority(rule, stay, size)
        dive.priority[ship] = base * (1.0 + noise * uniform(rng))


@step
def _start_dive(fleet: Fleet, dive: Dive, best: Incumbent, rng: np.ndarray) -> None:
    """Four kinds of dive share the nodes.

    A tight dive tries the lower bound, where the pruning is strongest. A loose one tries a
    wharf a little shorter than the best. A window dive tries that on the few sections around
    the most failed one: if they alone do not fit, nothing does, and the proof is short.
    A repair keeps the bottom of the best plan, or half the time nothing, and rebuilds the rest.
    """
    state = best.state
    weight = dive.sections.weight
    next_stream(rng)
    part = 0
    for other in range(len(best.costs)):
        if best.costs[other] > best.costs[part]:
            part = other
    low_ship = fleet.parts[part]
    high_ship = fleet.parts[part + 1]
    low = fleet.first[low_ship]
    high = fleet.first[high_ship] if high_ship < len(fleet.first) else len(fleet.begins) - 1
    hottest = low
    for s in range(low, high):
        weight[s] = 1.0 + (weight[s] - 1.0) * _DECAY
        if weight[s] > weight[hottest]:
            hottest = s
    kind = _next_kind(best.spent)
    longest = min(best.costs[part] - 1, state.wharf)
    shortest = min(max(state.bound, state.goal), longest)
    share = uniform(rng)
    wharf = longest - int((longest - shortest) * share * share * share * 0.6)
    if kind == WINDOW:
        reach = 1 << below(rng, 6)
        low, high = (
            max(low, hottest - below(rng, reach)),
            min(high, hottest + 1 + below(rng, reach)),
        )
    dive.state.wharf = shortest if kind in (TIGHT, REPAIR) else wharf
    dive.state.loose = kind in (LOOSE, REPAIR)
    best.dives[kind] += 1
    state.part = part
    state.kind = kind
    state.diving = 1
    state.price = _PRICES[kind] if fleet.traits.plain or fleet.traits.pinned else 1
    begin(fleet, dive, low_ship, high_ship, low, high)
    if kind == REPAIR:
        depth = min(1.0, _SHIPS_REPAIRED / (high_ship - low_ship))
        taken = _share_rebuilt(rng, depth)
        keep_below(fleet, dive, best.position, int(longest * (1 - taken)))
        best.spent[kind] += (high_ship - low_ship) // 16  # what that took, in nodes
    state.patience = (_PATIENCE + dive.state.unplaced // 4) * luby(best.dives[kind])
    _draw_rules(fleet, dive, rng)


@step
def _keep_plan(fleet: Fleet, dive: Dive, best: Incumbent) -> None:
    cost = 0
    for ship in range(dive.state.low_ship, dive.state.high_ship):
        best.position[ship] = dive.position[ship]
        cost = max(cost, dive.position[ship] + fleet.size[ship] + fleet.tail[ship])
    best.costs[best.state.part] = cost
    for other in best.costs:
        cost = max(cost, other)
    best.state.cost = cost


@kernel
def search(fleet: Fleet, dive: Dive, best: Incumbent, rng: np.ndarray, count: int) -> int:
    """Visit up to `count` nodes, and return how many. The next call carries on from there."""
    state = best.state
    for done in range(count):
        if state.cost <= max(state.bound, state.goal) or state.bound > state.wharf:
            return done
        if not state.diving or not state.bound <= dive.state.wharf < best.costs[state.part]:
            _start_dive(fleet, dive, best, rng)
        longest = min(best.costs[state.part] - 1, state.wharf)
        best.spent[state.kind] += state.price
        outcome = visit_node(fleet, dive) if dive.state.wharf <= longest else EXHAUSTED
        if outcome == SOLVED:
            state.diving = 0
            if state.kind != WINDOW:
                _keep_plan(fleet, dive, best)
        elif dive.state.depth == len(dive.frames):
            state.diving = 0
        elif state.kind == REPAIR:
            state.diving = carry_on(dive, outcome == EXHAUSTED, longest)
        elif outcome == EXHAUSTED:
            state.diving = 0
            state.bound = dive.state.wharf + 1
            state.proof_low = dive.state.proof_low
            state.proof_high = dive.state.proof_high
        else:
            state.diving = dive.state.failures <= state.patience
    return count
