"""Simulated annealing for berths that each hold one ship, where a plan is a sequence for each berth.

Each ship starts as soon as the one before it has gone. A move exchanges two runs of ships, at about
the same time, between two berths: the cross-exchange of Taillard and others (1997). A run may be
empty, or reach to the end. Within one berth, a ship takes another turn or two change theirs.
"""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.auto.incumbent import Incumbent
from sbp.berth.waiting.auto.path_beam import path_beam
from sbp.berth.waiting.exact.paths import Guide
from sbp.berth.waiting.model import (
    ANYWHERE,
    Calls,
    Layout,
    WaitingTask,
    cost_at,
    excess_at,
    free_time,
    leaving_time,
    next_start,
    put,
    typical_price,
    zones_of,
)
from sbp.core.cooling import geometric
from sbp.core.jit import ZERO, ints, kernel, step
from sbp.core.rng import below, exponential, uniform
from sbp.core.steps import NEVER, relocate

MOST_SEQUENCED = 5000  # ships. A move shifts a berth's whole sequence.
_MOVES_AN_ITERATION = 10
_MOVES_A_STEP = 20_000
_LEAST_STAGES = 5  # temperatures
_FIRST_EFFORT = 100  # moves for each ship, in a cycle from hot to cold. It doubles with each.
_POLISH_EFFORT = 2000  # the same, after a beam
_HOT = 0.5  # the first temperature, in mean stays at the mean price
_WARM = 0.05  # the same, to polish a good plan
_COLD = 0.015
_FIRST_WIDTH = 200  # of the beam. It grows by a fifth with each.
_MOST_WIDTH = 20_000
_MOST_LINKS = 2_000_000  # that a beam keeps, of 40 bytes each
_NOISE = 0.0003  # in the rewards, so that no two beams are alike; in the unit of temperatures
_PENALTY = 20.0  # for a tick of excess, in mean prices
_TAILS = 0.1  # the chance that a move between berths exchanges all that follows
_LONG_RUNS = 0.3  # the chance that its runs may have more than one ship
_LONGEST_RUN = 3


class Sequences(NamedTuple):
    """The current plan. A ship's place in its berth's sequence is its *turn*."""

    ships: np.ndarray  # [berth, turn]
    turns: np.ndarray  # [berth]: how many ships it has
    free: np.ndarray  # [berth, turn]: when the ships before this turn have gone
    spent: np.ndarray  # [berth, turn]: what they cost, with the penalties for their excess
    zone: np.ndarray  # [ship, berth]: its best there, or ANYWHERE if it has none
    berth: np.ndarray  # [ship]
    turn: np.ndarray  # [ship]
    runs: np.ndarray  # [2, turn]: the ships that a move gives to each of its berths
    penalty: float  # for a tick of excess


class Splice(NamedTuple):
    """A change to one berth: some turns give way to a run of ships."""

    berth: int
    first: int  # the first turn that goes
    end: int  # one past the last
    run: int  # the row of `runs` with the ships that come
    size: int  # how many they are


@step
def _serve(
    layout: Layout, calls: Calls, plan: Sequences, i: int, berth: int, time: int
) -> tuple[int, float]:
    """When the berth is free again if it takes ship i from this time on, and what that costs."""
    ship = calls[i]
    zone = layout.zones[plan.zone[i, berth]]
    start = next_start(layout, ship, zone, time)
    leaves = leaving_time(layout, ship, zone, start)
    excess = excess_at(layout, ship, zone, start, leaves)
    return free_time(ship, leaves), cost_at(ship, zone, leaves) + plan.penalty * excess


@step
def _rise(layout: Layout, calls: Calls, plan: Sequences, splice: Splice) -> float:
    """By how much a splice would raise its berth's cost."""
    berth = splice.berth
    time = plan.free[berth, splice.first]
    spent = plan.spent[berth, splice.first]
    for k in range(splice.size):
        time, cost = _serve(layout, calls, plan, plan.runs[splice.run, k], berth, time)
        spent += cost
    turn = splice.end
    while turn < plan.turns[berth] and time != plan.free[berth, turn]:  # then the rest is as it was
        time, cost = _serve(layout, calls, plan, plan.ships[berth, turn], berth, time)
        spent += cost
        turn += 1
    return spent - plan.spent[berth, turn]


@step
def _retime(layout: Layout, calls: Calls, plan: Sequences, berth: int, first: int) -> None:
    for turn in range(first, plan.turns[berth]):
        i = plan.ships[berth, turn]
        time, cost = _serve(layout, calls, plan, i, berth, plan.free[berth, turn])
        plan.free[berth, turn + 1] = time
        plan.spent[berth, turn + 1] = plan.spent[berth, turn] + cost
        plan.berth[i] = berth
        plan.turn[i] = turn


@step
def _apply(layout: Layout, calls: Calls, plan: Sequences, splice: Splice) -> None:
    ships = plan.ships[splice.berth]
    run = plan.runs[splice.run]
    size = splice.size
    for turn in range(splice.end, plan.turns[splice.berth]):
        run[size] = ships[turn]
        size += 1
    for k in range(size):
        ships[splice.first + k] = run[k]
    plan.turns[splice.berth] = splice.first + size
    _retime(layout, calls, plan, splice.berth, splice.first)


@step
def _take_run(plan: Sequences, source: Splice, target: Splice) -> bool:
    """Give one berth the ships that the other loses, if it may take them all."""
    for k in range(target.size):
        i = plan.ships[source.berth, source.first + k]
        if plan.zone[i, target.berth] == ANYWHERE:
            return False
        plan.runs[target.run, k] = i
    return True


@step
def _turn_near(plan: Sequences, rng: np.ndarray, berth: int, time: int) -> int:
    """A turn of this berth that begins at about that time; or the end of its sequence."""
    low = 0
    high = plan.turns[berth]
    while low < high:
        middle = (low + high) >> 1
        if plan.free[berth, middle] < time:
            low = middle + 1
        else:
            high = middle
    offset = below(rng, 2) - 1 if below(rng, 4) else below(rng, 8) - 4
    return max(0, min(plan.turns[berth], low + offset))


@step
def _between_berths(plan: Sequences, rng: np.ndarray, i: int, other: int) -> tuple[Splice, Splice]:
    berth = plan.berth[i]
    a = plan.turn[i]
    b = _turn_near(plan, rng, other, plan.free[berth, a])
    ours = plan.turns[berth] - a  # the ships that ship i's berth loses
    theirs = plan.turns[other] - b
    kind = uniform(rng)
    if kind >= _TAILS:
        longest = _LONGEST_RUN if kind < _TAILS + _LONG_RUNS else 1
        ours = min(ours, 1 + below(rng, longest))
        theirs = min(theirs, below(rng, longest + 1) if below(rng, 2) else 1)
    return Splice(berth, a, a + ours, ZERO, theirs), Splice(other, b, b + theirs, ZERO + 1, ours)


@step
def _within_berth(plan: Sequences, rng: np.ndarray, i: int) -> Splice:
    berth = plan.berth[i]
    a = plan.turn[i]
    reach = 1 + int(2 * exponential(rng))
    b = max(0, min(plan.turns[berth] - 1, a + reach if below(rng, 2) else a - reach))
    first = min(a, b)
    size = abs(a - b) + 1
    run = plan.runs[0]
    for k in range(size):
        run[k] = plan.ships[berth, first + k]
    if below(rng, 2):
        relocate(run, a - first, b - first)
    else:
        run[0], run[size - 1] = run[size - 1], run[0]
    return Splice(berth, first, first + size, ZERO, size)


@kernel
def _anneal(
    layout: Layout, calls: Calls, plan: Sequences, rng: np.ndarray, temperature: float, moves: int
) -> None:
    """Try so many moves, and then put each ship of `calls` in its place."""
    for berth in range(len(plan.turns)):
        _retime(layout, calls, plan, berth, ZERO)
    for _ in range(moves):
        i = below(rng, len(calls))
        ship = calls[i]
        other = layout.zones[ship.first_zone + below(rng, ship.end_zone - ship.first_zone)].quay
        if other == plan.berth[i]:
            one = _within_berth(plan, rng, i)
            if _rise(layout, calls, plan, one) <= temperature * exponential(rng):
                _apply(layout, calls, plan, one)
            continue
        one, two = _between_berths(plan, rng, i, other)
        if _take_run(plan, one, two) and _take_run(plan, two, one):
            rise = _rise(layout, calls, plan, one) + _rise(layout, calls, plan, two)
            if rise <= 0 or (rise < 12 * temperature and rise <= temperature * exponential(rng)):
                _apply(layout, calls, plan, one)
                _apply(layout, calls, plan, two)
    for i in range(len(calls)):
        z = plan.zone[i, plan.berth[i]]
        zone = layout.zones[z]
        start = next_start(layout, calls[i], zone, plan.free[plan.berth[i], plan.turn[i]])
        put(layout, calls[i], z, zone.low, start)


def _sequences_of(layout: Layout, calls: Calls, penalty: float) -> Sequences:
    """From each ship's `quay` and `end`."""
    n = len(calls)
    berths = len(layout.length)
    plan = Sequences(
        ships=ints(berths, n),
        turns=np.bincount(calls.quay, minlength=berths),
        free=ints(berths, n + 1, fill=-NEVER),
        spent=np.zeros((berths, n + 1)),
        zone=ints(n, berths),
        berth=ints(n),
        turn=ints(n),
        runs=ints(2, n),
        penalty=penalty,
    )
    in_turn = np.argsort(calls.end, kind="stable")
    for berth in np.unique(calls.quay):
        plan.ships[berth, : plan.turns[berth]] = in_turn[calls.quay[in_turn] == berth]
    ships, own = zones_of(calls)
    zones = layout.zones[own]
    dearness = zones.fee + zones.extra_stay * calls.wait_cost[ships]
    best_first = np.lexsort((zones.extra_stay, dearness))
    cells, first = np.unique((ships * berths + zones.quay)[best_first], return_index=True)
    plan.zone.flat[cells] = own[best_first[first]]
    return plan


class SequenceSearch:
    """Improves one incumbent. Once it has a `guide`, each cycle polishes the plan of a beam."""

    def __init__(self, task: WaitingTask, best: Incumbent, rng: np.ndarray, random: Random) -> None:
        self.guide: Guide | None = None
        self._layout = task.layout
        self._best = best
        self._rng = rng  # for the kernel
        self._random = random
        self._price = typical_price(best.plan)
        self._unit = self._price * float(best.plan.stay.mean())  # of temperatures

    def cycles(self) -> Iterator[int]:
        """Search for ever, and yield the iterations of each step."""
        best = self._best
        effort = _FIRST_EFFORT
        while self.guide is None:
            for hot in (_WARM, _HOT):
                for done in self._cool(best.plan.copy(), hot, effort):
                    yield done
                    if self.guide is not None:
                        break
            effort *= 2
        ships = len(best.plan)
        width = _FIRST_WIDTH
        while True:
            noise = [self._random.uniform(-_NOISE, _NOISE) * self._unit for _ in range(ships)]
            guide = self.guide._replace(reward=self.guide.reward + noise)
            salt = np.array([self._random.getrandbits(62) for _ in range(ships + len(guide.value))])
            plan = yield from path_beam(self._layout, best.plan, guide, width, salt)
            yield from self._cool(plan, _WARM, _POLISH_EFFORT)
            width = min(width + width // 5, _MOST_WIDTH, _MOST_LINKS // ships)

    def _cool(self, calls: Calls, hot: float, effort: int) -> Iterator[int]:
        """Anneal the sequences in `calls`, with so many moves for each ship."""
        plan = _sequences_of(self._layout, calls, _PENALTY * self._price)
        stages = max(_LEAST_STAGES, effort * len(calls) // _MOVES_A_STEP)
        moves = effort * len(calls) // stages
        for stage in range(stages):
            temperature = self._unit * geometric(hot, _COLD, (stage + 1) / stages)
            _anneal(self._layout, calls, plan, self._rng, temperature, moves)
            self._best.merge_received()
            self._best.offer(np.arange(len(calls)), calls)
            yield 20 + moves // _MOVES_AN_ITERATION
