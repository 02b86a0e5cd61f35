"""A lower bound for berths that each hold one ship, by Lagrangian relaxation (Fisher, 1981).

The rule that each ship is served once is dropped, and a berth earns a reward λ(i) each time that it
serves ship i.
Each berth then finds its own best plan, as a shortest path in time with an arc for each stay:

    L(λ) = Σ_i λ(i) + Σ_berth min_path Σ_arcs [cost(i, start) - λ(i)]

No plan costs less than L(λ), whatever λ is. It understands every rule of `model`. Where the ticks are
too many, time is cut into periods, and an arc runs from the earliest start in one to the period in
which that stay ends, which is a relaxation.
"""

import math
from collections.abc import Iterator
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
    typical_price,
    zones_of,
)
from sbp.core.cooling import geometric
from sbp.core.jit import ints, kernel
from sbp.core.steps import NEVER

_MOST_ARCS = 2_000_000
_MOST_PERIODS_A_STAY = 100
_LEAST_PERIODS_A_STAY = 8  # with fewer, the bound is too weak to be worth its time
_ARCS_AN_ITERATION = 1000
_ARC_VISITS = 10**8  # in the whole search for rewards, but within these numbers of steps:
_LEAST_STEPS = 700
_MOST_STEPS = 3000
_FIRST_STEP = 1.0  # of a reward, in mean stays at the mean price
_LAST_STEP = 0.001
_NEW_SHARE = 0.3  # of the latest subgradient, in the direction


class Network(NamedTuple):
    """The arcs of all berths. An *option* is one zone of one ship; they are sorted by berth."""

    ship: np.ndarray  # [option]
    zone: np.ndarray  # [option]
    first_option: np.ndarray  # [berth + 1]
    cost: np.ndarray  # [period, option]: of a start then, or infinity; in the last row, or later
    target: np.ndarray  # [period, option]: the period in which the berth is free again
    value: np.ndarray  # [berth, period]: of its shortest path from then on
    choice: np.ndarray  # [period]: the option that such a path begins with, or -1 to stay empty


class Guide(NamedTuple):
    """What some rewards say of any partial plan. The first three are as in Network."""

    ship: np.ndarray
    zone: np.ndarray
    first_option: np.ndarray
    reward: np.ndarray  # [ship]: λ
    value: np.ndarray  # [berth, period]: of its shortest path from then on
    regret: np.ndarray  # [period, ship]: by how much L(λ) rises if it starts no earlier
    origin: int  # when the first period begins
    width: int  # of a period


@kernel
def _write_arcs(layout: Layout, calls: Calls, network: Network, origin: int, width: int) -> None:
    last = len(network.cost) - 1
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
    last = len(network.cost) - 1
    total = 0.0
    for berth in range(len(network.first_option) - 1):
        value = network.value[berth]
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


@kernel
def _write_regrets(
    network: Network, reward: np.ndarray, regret: np.ndarray, to: np.ndarray
) -> None:
    """For each period and ship: how much longer than the shortest is a path that serves it then."""
    last = len(network.cost) - 1
    for berth in range(len(network.value)):
        value = network.value[berth]
        for k in range(last + 1):
            to[k] = 0.0  # the shortest path to period k
        for k in range(last + 1):
            to[k] = min(to[k], to[max(0, k - 1)])
            for option in range(network.first_option[berth], network.first_option[berth + 1]):
                i = network.ship[option]
                target = network.target[k, option]
                length = to[k] + network.cost[k, option] - reward[i]
                regret[k, i] = min(regret[k, i], length + value[target] - value[0])
                if target > k:
                    to[target] = min(to[target], length)


def _network(layout: Layout, calls: Calls, origin: int, width: int, periods: int) -> Network:
    ships, zones = zones_of(calls)
    berths = layout.zones.quay[zones]
    order = np.argsort(berths, kind="stable")
    network = Network(
        ship=ships[order],
        zone=zones[order],
        first_option=np.searchsorted(berths[order], np.arange(berths.max() + 2)),
        cost=np.zeros((periods + 1, len(ships))),
        target=np.zeros((periods + 1, len(ships)), dtype=np.uint32),
        value=np.zeros((berths.max() + 1, periods + 1)),
        choice=ints(periods + 1),
    )
    _write_arcs(layout, calls, network, origin, width)
    return network


def _marginal_costs(plan: Calls) -> np.ndarray:
    """Each ship's own cost, and that of its stay to the ships that are waiting when its berth is free."""
    costs = plan.cost.astype(float)
    for berth in np.unique(plan.quay):
        own = np.flatnonzero(plan.quay == berth)
        own = own[np.argsort(plan.start[own], kind="stable")]
        behind = 0  # the prices of the ships that would each berth earlier without it
        for i, following in zip(own[-2::-1], own[:0:-1], strict=True):
            queued = plan.start[following] > plan.arrival[following]
            behind = behind + int(plan.wait_cost[following]) if queued else 0
            costs[i] += behind * float(plan.end[i] - plan.start[i])
    return costs


def period_width(plan: Calls) -> int:
    """The ticks of a period; or 0, if periods would have to be too long for a useful bound."""
    stay = int(np.median(plan.stay))
    span = int(plan.end.max() - plan.arrival.min()) + stay
    arcs = span * int((plan.end_zone - plan.first_zone).sum())  # if a period were a tick
    shortest = int((plan.stay + plan.changeover).min())  # its arcs must lead to a later period
    width = max(-(-arcs // _MOST_ARCS), min(stay // _MOST_PERIODS_A_STAY, shortest))
    return width if width <= min(shortest, max(1, stay // _LEAST_PERIODS_A_STAY)) else 0


class PathBound:
    """The search for good rewards. The periods have this width, and reach a little beyond `plan`."""

    def __init__(self, layout: Layout, plan: Calls, width: int) -> None:
        self.bound = -math.inf  # the best L(λ) so far
        self._origin = int(plan.arrival.min())
        self._width = width
        self._unit = typical_price(plan) * float(plan.stay.mean())
        span = int(plan.end.max() + np.median(plan.stay)) - self._origin
        self._network = _network(layout, plan, self._origin, width, periods=-(-span // width))
        self._most_reward = np.full(len(plan), np.inf)  # a ship may start after the last period
        np.minimum.at(self._most_reward, self._network.ship, self._network.cost[-1])
        self._best = np.minimum(_marginal_costs(plan), self._most_reward)  # the rewards of `bound`

    def steps(self) -> Iterator[int]:
        """Raise the bound, and yield the iterations of each step.

        A ship's reward rises if no path serves it, and falls if several do. The steps follow an
        average of recent subgradients, and shrink geometrically (Goffin, 1977).
        """
        arcs = self._network.cost.size
        steps = max(_LEAST_STEPS, min(_MOST_STEPS, _ARC_VISITS // arcs))
        reward = self._best
        direction = np.zeros(len(reward))
        for k in range(steps):
            unserved = np.ones(len(reward))
            paths = _shortest_paths(self._network, reward, unserved)
            bound = math.fsum(reward) * (1 - ROUNDING) + paths * (1 + ROUNDING) - 1e-9
            if bound > self.bound:
                self.bound = bound
                self._best = reward
            yield 20 + arcs // _ARCS_AN_ITERATION
            if not unserved.any():  # the paths serve each ship once, so no rewards are better
                return
            direction += _NEW_SHARE * (unserved / math.sqrt((unserved**2).mean()) - direction)
            length = self._unit * geometric(_FIRST_STEP, _LAST_STEP, k / steps)
            reward = (reward + length * direction).clip(0, self._most_reward)

    def guide(self) -> Guide:
        """For the best rewards so far."""
        network = self._network
        periods = len(network.cost)
        _shortest_paths(network, self._best, np.zeros(len(self._best)))
        regret = np.full((periods, len(self._best)), float(NEVER))
        _write_regrets(network, self._best, regret, np.zeros(periods))
        regret = np.minimum.accumulate(regret[::-1])[::-1]
        return Guide(
            ship=network.ship,
            zone=network.zone,
            first_option=network.first_option,
            reward=self._best,
            value=network.value.copy(),
            regret=np.minimum(regret - regret[0], 1 + self._best.sum()),
            origin=self._origin,
            width=self._width,
        )
