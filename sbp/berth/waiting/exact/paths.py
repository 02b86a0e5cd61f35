"""A lower bound for berths that each hold one ship, by Lagrangian relaxation (Fisher, 1981).

The rule that each ship is served once is dropped, and ship i pays a reward λ(i) each time that it is.
Each berth then finds its own best day, as a shortest path in time with an arc for each stay:

    L(λ) = Σ_i λ(i) + Σ_berth min_path Σ_arcs [cost(i, start) - λ(i)]

No plan costs less than L(λ), whatever λ is. It understands every rule of `model`. Where the ticks are
too many, time is cut into periods, and an arc runs from the earliest start in one to the period in
which that stay ends, which is a relaxation.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.exact.lagrangian import ROUNDING
from sbp.berth.waiting.model import (
    Calls,
    Layout,
    cost_at,
    excess_at,
    free_time,
    leaving_time,
    next_start,
    zones_of,
)
from sbp.core.jit import ints, kernel

_MOST_ARCS = 2_000_000
_MOST_PERIODS_A_STAY = 100
_LEAST_PERIODS_A_STAY = 8  # with fewer, the bound is too weak to be worth its time
_ARCS_AN_ITERATION = 2000
_NEW_SHARE = 0.2  # of the latest subgradient, in the direction
_GROWTH = 1.1  # of the step factor, after a better bound
_PATIENCE = 10  # steps without one, after which the factor shrinks
_SHRINK = 0.6
_LEAST_FACTOR = 0.002  # below which the rewards have converged


class Network(NamedTuple):
    """The arcs of all berths. An *option* is one zone of one ship; they are sorted by berth."""

    ship: np.ndarray  # [option]
    zone: np.ndarray  # [option]
    first_option: np.ndarray  # [berth + 1]
    cost: np.ndarray  # [period, option]: of a start then, or infinity; in the last row, or later
    target: np.ndarray  # [period, option]: the period in which the berth is free again
    value: np.ndarray  # [period]: of one berth's shortest path from then on
    choice: np.ndarray  # [period]: the option that this path begins with, or -1 to stay empty


@kernel
def _write_arcs(layout: Layout, calls: Calls, network: Network, origin: int, width: int) -> None:
    last = len(network.value) - 1
    for k in range(last + 1):
        for option in range(len(network.ship)):
            ship = calls[network.ship[option]]
            zone = layout.zones[network.zone[option]]
            start = next_start(layout, ship, zone, origin + k * width)
            leaves = leaving_time(layout, ship, zone, start)
            in_period = k == last or start < origin + (k + 1) * width
            allowed = in_period and not excess_at(layout, ship, zone, start, leaves)
            network.cost[k, option] = cost_at(ship, zone, leaves) if allowed else np.inf
            network.target[k, option] = min(last, (free_time(ship, leaves) - origin) // width)


@kernel
def _shortest_paths(network: Network, reward: np.ndarray, unserved: np.ndarray) -> float:
    """The sum of all berths' paths. Take 1 from `unserved` for each time that they serve a ship."""
    value = network.value
    last = len(value) - 1
    total = 0.0
    for berth in range(len(network.first_option) - 1):
        for k in range(last - 1, -1, -1):
            least = value[k + 1]
            choice = -1
            for option in range(network.first_option[berth], network.first_option[berth + 1]):
                arc = network.cost[k, option] - reward[network.ship[option]]
                length = arc + value[network.target[k, option]]
                if length < least:
                    least = length
                    choice = option
            value[k] = least
            network.choice[k] = choice
        total += value[0]
        k = 0
        while k < last:
            option = network.choice[k]
            if option >= 0:
                unserved[network.ship[option]] -= 1
            k = network.target[k, option] if option >= 0 else k + 1
    return total


def _network(layout: Layout, calls: Calls, origin: int, width: int, periods: int) -> Network:
    ships, zones = zones_of(calls)
    berths = layout.zones.quay[zones]
    order = np.argsort(berths, kind="stable")
    network = Network(
        ship=ships[order],
        zone=zones[order],
        first_option=np.searchsorted(berths[order], np.arange(berths.max() + 2)),
        cost=np.zeros((periods + 1, len(ships))),
        target=np.zeros((periods + 1, len(ships)), dtype=np.int32),
        value=np.zeros(periods + 1),
        choice=ints(periods + 1),
    )
    _write_arcs(layout, calls, network, origin, width)
    return network


def path_bounds(
    layout: Layout, plan: Calls, target: Callable[[], int]
) -> Iterator[tuple[int, int]]:
    """Yield the best bound so far, and the iterations of each step, until it rises no more.

    The periods reach a little beyond `plan`. `target()` is the cost of the best known plan.
    """
    stay = int(np.median(plan.stay))
    origin = int(plan.arrival.min())
    span = int(plan.end.max()) + stay - origin
    options = int((plan.end_zone - plan.first_zone).sum())
    width = max(-(-span * options // _MOST_ARCS), stay // _MOST_PERIODS_A_STAY)
    if width > max(1, stay // _LEAST_PERIODS_A_STAY):
        return
    brief = plan.stay < width  # these would have arcs that lead nowhere, so they count as if alone
    constant = int(plan.least_cost[brief].sum())
    calls = plan[~brief]
    network = _network(layout, calls, origin, width, periods=-(-span // width))
    most_reward = np.full(len(calls), np.inf)  # a ship may also start after the last period
    np.minimum.at(most_reward, network.ship, network.cost[-1])

    best = -math.inf
    best_reward = reward = np.minimum(calls.cost.astype(float), most_reward)
    direction = np.zeros(len(calls))
    factor = 1.0
    stalled = 0
    while factor > _LEAST_FACTOR:
        unserved = np.ones(len(calls))
        paths = _shortest_paths(network, reward, unserved)
        bound = constant + math.fsum(reward) * (1 - ROUNDING) + paths * (1 + ROUNDING)
        if bound > best:
            best = bound
            best_reward = reward
            stalled = 0
            factor = min(1.0, _GROWTH * factor)
        else:
            stalled += 1
            if stalled % _PATIENCE == 0:
                factor *= _SHRINK
        yield math.ceil(best - 1e-9), 10 + network.cost.size // _ARCS_AN_ITERATION
        # Polyak's step along an average of recent subgradients, as in `lagrangian`.
        direction += _NEW_SHARE * (unserved - direction)
        length = factor * max(1.0, target() - best) / (1 + math.fsum(direction * direction))
        reward = (best_reward + length * direction).clip(0, most_reward)
