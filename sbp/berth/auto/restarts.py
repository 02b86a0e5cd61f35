"""Randomised restarts: which dive to make next, on which wharf, and for how long.

The k-th dive of a kind gives up after (100 + ships / 4) × luby(k) dead ends (Luby, Sinclair and
Zuckerman, 1993), and each draws new preferences (Gomes, Selman and Kautz, 1998). The kinds are ours:

tight
    Tries the lower bound, where the pruning is strongest.
loose
    Tries a wharf a little shorter than the best plan's.
window
    Tries such a wharf on the few sections around the one with most dead ends. If they alone do not
    fit, nothing does, and the proof is short.
repair
    Keeps the bottom of the best plan, or half the time nothing, and rebuilds the rest.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.auto.incumbent import Incumbent, is_settled
from sbp.berth.auto.repair import Repair, carry_on, keep_below, new_repair
from sbp.berth.exact.branching import Candidates
from sbp.berth.exact.dive import EXHAUSTED, SOLVED, Dive, new_dive, visit_node
from sbp.berth.exact.skyline import DiveState, Skyline, clear
from sbp.berth.model import Fleet
from sbp.core.jit import ints, kernel, step
from sbp.core.record import Record
from sbp.core.rng import below, next_stream, uniform
from sbp.core.steps import luby

TIGHT = 0
LOOSE = 1
WINDOW = 2
REPAIR = 3
# What a node of each kind is charged, unless ships have constraints other than fixed positions.
# The kind that has been charged least goes next.
_CHARGES = (2, 8, 16, 1)
_PATIENCE = 100  # dead ends in the shortest dive
_DECAY = 0.9  # of the sections' weights, at each restart
_DEEPEST_CUT = 0.6  # of the gap between the best plan and the bound, in a loose or window dive
_WINDOW_SCALES = 6  # a window reaches up to 1, 2, 4, ... or 32 sections to either side
_SHIPS_REPAIRED = 2000  # about the most that a repair takes off a plan
_SHIPS_KEPT_A_NODE = 16  # starting a repair on so many ships takes as long as a node
_WALL_BONUS = 4.0
_SAVED_POSITION_BONUS = 1000.0
_WEAK_NOISE = 0.1  # priorities are multiplied by up to 1 + noise
_STRONG_NOISE = 1.0


class CurrentDive(Record):
    """The dive that is being made."""

    under_way: bool = False
    component: int = 0
    kind: int = TIGHT
    charge: int = 1  # for each of its nodes
    patience: int = 0  # dead ends, after which it is given up


class Restarts(NamedTuple):
    """A series of dives on one fleet."""

    dive: Dive
    repair: Repair
    begun: np.ndarray  # [kind]: how many dives
    charged: np.ndarray  # [kind]: for all their nodes
    current: CurrentDive


def new_restarts(fleet: Fleet) -> Restarts:
    """Allocate the state of a search."""
    return Restarts(
        dive=new_dive(fleet),
        repair=new_repair(fleet),
        begun=ints(len(_CHARGES)),
        charged=ints(len(_CHARGES)),
        current=CurrentDive(),
    )


@step
def _takes_lowest_valley(rng: np.ndarray) -> bool:
    return below(rng, 4) == 0


@step
def _base_priority(rule: int, stay: float, size: float) -> float:
    if rule < 2:
        return stay
    return stay * size if rule == 2 else size


@step
def _draw_preferences(size: np.ndarray, sky: Skyline, found: Candidates, rng: np.ndarray) -> None:
    """No one rule wins on every family of instances, so each dive draws its own."""
    preferences = found.preferences
    preferences.lowest_valley = _takes_lowest_valley(rng)
    preferences.wall_bonus = _WALL_BONUS if below(rng, 3) else 1.0
    preferences.saved_bonus = _SAVED_POSITION_BONUS if below(rng, 4) == 0 else 1.0
    rule = below(rng, 4)
    noise = _WEAK_NOISE if below(rng, 2) else _STRONG_NOISE
    for ship in range(sky.state.low_ship, sky.state.high_ship):
        base = _base_priority(rule, float(sky.end[ship] - sky.first[ship]), float(size[ship]))
        found.priority[ship] = base * (1.0 + noise * uniform(rng))


@step
def _next_kind(charged: np.ndarray) -> int:
    kind = TIGHT
    for other in range(len(charged)):
        if charged[other] < charged[kind]:
            kind = other
    return kind


@step
def _decay_weights(weight: np.ndarray, low: int, high: int) -> int:
    """Let old dead ends fade in these sections, and return the one with the most."""
    heaviest = low
    for s in range(low, high):
        weight[s] = 1.0 + (weight[s] - 1.0) * _DECAY
        if weight[s] > weight[heaviest]:
            heaviest = s
    return heaviest


@step
def _narrow_to_window(state: DiveState, section: int, rng: np.ndarray) -> None:
    reach = 1 << below(rng, _WINDOW_SCALES)
    state.low = max(state.low, section - below(rng, reach))
    state.high = min(state.high, section + 1 + below(rng, reach))


@step
def _share_rebuilt(rng: np.ndarray, most: float) -> float:
    """Of the plan's height, by a repair."""
    return uniform(rng) * most if most < 1 or below(rng, 2) else 1.0


@step
def _restart(fleet: Fleet, restarts: Restarts, best: Incumbent, rng: np.ndarray) -> None:
    """Begin a dive on the component that needs the longest wharf."""
    standing = best.standing
    current = restarts.current
    sky = restarts.dive.skyline
    state = sky.state
    next_stream(rng)
    component = 0
    for other in range(len(best.costs)):
        if best.costs[other] > best.costs[component]:
            component = other
    state.low_ship = fleet.components[component]
    state.high_ship = fleet.components[component + 1]
    state.low = fleet.first[state.low_ship]
    state.high = len(fleet.first_ship) - 1
    if state.high_ship < len(fleet.first):
        state.high = fleet.first[state.high_ship]
    heaviest = _decay_weights(sky.sections.weight, state.low, state.high)

    kind = _next_kind(restarts.charged)
    longest = min(best.costs[component] - 1, standing.limit)
    shortest = min(max(standing.bound, standing.goal), longest)
    share = uniform(rng)
    if kind in (TIGHT, REPAIR):
        state.wharf = shortest
    else:
        state.wharf = longest - int((longest - shortest) * share * share * share * _DEEPEST_CUT)
    if kind == WINDOW:
        _narrow_to_window(state, heaviest, rng)
    restarts.dive.candidates.preferences.saved_row = 1 if kind in (LOOSE, REPAIR) else 0
    clear(fleet, sky)
    if kind == REPAIR:
        ships = state.high_ship - state.low_ship
        rebuilt = _share_rebuilt(rng, min(1.0, _SHIPS_REPAIRED / ships))
        keep_below(fleet, sky, restarts.repair, best.position, int(longest * (1 - rebuilt)))
        restarts.charged[kind] += ships // _SHIPS_KEPT_A_NODE
    _draw_preferences(fleet.size, sky, restarts.dive.candidates, rng)

    restarts.begun[kind] += 1
    current.under_way = True
    current.component = component
    current.kind = kind
    current.charge = _CHARGES[kind] if fleet.traits.unconstrained or fleet.traits.only_fixed else 1
    current.patience = (_PATIENCE + state.unplaced // 4) * luby(restarts.begun[kind])


@step
def _keep_plan(fleet: Fleet, sky: Skyline, best: Incumbent, component: int) -> None:
    cost = 0
    for ship in range(sky.state.low_ship, sky.state.high_ship):
        best.position[ship] = sky.position[ship]
        cost = max(cost, sky.position[ship] + fleet.size[ship] + fleet.headroom[ship])
    best.costs[component] = cost
    for other in range(len(best.costs)):
        cost = max(cost, best.costs[other])
    best.standing.cost = cost


@kernel
def search(fleet: Fleet, restarts: Restarts, best: Incumbent, rng: np.ndarray, count: int) -> int:
    """Visit up to `count` nodes, and return how many. The next call carries on from there."""
    standing = best.standing
    current = restarts.current
    dive = restarts.dive
    state = dive.skyline.state
    for done in range(count):
        if is_settled(standing):
            return done
        # Another thread's plan or bound may have answered what this dive asks.
        still_open = standing.bound <= state.wharf < best.costs[current.component]
        if not current.under_way or not still_open:
            _restart(fleet, restarts, best, rng)
        longest = min(best.costs[current.component] - 1, standing.limit)
        restarts.charged[current.kind] += current.charge
        outcome = visit_node(fleet, dive) if state.wharf <= longest else EXHAUSTED
        if outcome == SOLVED:
            current.under_way = False
            if current.kind != WINDOW:
                _keep_plan(fleet, dive.skyline, best, current.component)
        elif state.depth == len(dive.stack):
            current.under_way = False
        elif current.kind == REPAIR:
            current.under_way = carry_on(
                state, restarts.repair.state, outcome == EXHAUSTED, longest
            )
        elif outcome == EXHAUSTED:
            current.under_way = False
            standing.bound = state.wharf + 1
            standing.proof_low = state.proof_low
            standing.proof_high = state.proof_high
        else:
            current.under_way = state.dead_ends <= current.patience
    return count
