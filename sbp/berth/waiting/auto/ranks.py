"""Simulated annealing on a priority rule itself, for a queue that never clears. It is ours.

There a better packing early on saves time for every later ship, which no window of the plan can see.
A move gives a few ships other ranks, or other ends of the quay, and the whole plan is dispatched anew.
This is a search in the problem's space (Storer, Wu and Vaccari, 1992).
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.auto.dispatch import (
    LOOKS_AN_ITERATION,
    Dispatcher,
    Rule,
    new_dispatcher,
    next_event,
    restart,
)
from sbp.berth.waiting.model import Calls, Layout, prices, typical_price
from sbp.core.cooling import geometric
from sbp.core.jit import kernel, step
from sbp.core.record import Record
from sbp.core.rng import below, exponential, uniform
from sbp.core.steps import NEVER

_LONGEST_MOVE = 60_000  # iterations, since a move cannot be cut short
_LONG_QUEUE = 1.5  # the mean wait, in mean stays, from which this search pays
_LOOKS_A_CALL = 300_000
_HOT = 0.002  # the first temperature, in the mean cost of 50 ships
_COLD = 0.0003
_PENALTY = 100.0  # for a tick of excess, in mean prices
_SPREAD = 1.0  # a new rank is the rule's, times or divided by up to (1 + this) squared
_SIDES = 0.4  # the chance that a ship gets another aim, and not another rank
_MOST_CHANGED = 3  # ships in a move


class RankState(Record):
    """How the annealing stands. Costs include the penalties."""

    penalty: float
    cost: float = np.inf
    best_cost: float = np.inf


class Ranks(NamedTuple):
    """The current rule. The dispatcher holds the one that is being tried."""

    usual: np.ndarray  # [ship]: its stay over its price, around which its rank is drawn
    rank: np.ndarray  # [ship]
    aim: np.ndarray  # [ship]
    best: Calls  # the best plan so far
    state: RankState


def has_long_queue(plan: Calls, move: int) -> bool:
    """Whether this search suits a plan, which takes `move` iterations to dispatch."""
    waits = (plan.start - plan.arrival).mean()
    return move <= _LONGEST_MOVE and waits > _LONG_QUEUE * (plan.end - plan.start).mean()


@step
def _propose(layout: Layout, ranks: Ranks, dispatcher: Dispatcher, rng: np.ndarray) -> None:
    for i in range(len(ranks.rank)):
        dispatcher.rank[i] = ranks.rank[i]
        dispatcher.aim[i] = ranks.aim[i]
    for _ in range(1 + below(rng, _MOST_CHANGED)):
        i = below(rng, len(ranks.rank))
        if uniform(rng) < _SIDES:
            dispatcher.aim[i] = below(rng, layout.offset[-1] + layout.length[-1])
        else:
            factor = (1 + _SPREAD * uniform(rng)) / (1 + _SPREAD * uniform(rng))
            dispatcher.rank[i] = ranks.usual[i] * factor * factor


@kernel
def _anneal(
    layout: Layout,
    plan: Calls,
    ranks: Ranks,
    dispatcher: Dispatcher,
    rng: np.ndarray,
    temperature: float,
) -> None:
    """Try moves for one call's work."""
    state = ranks.state
    dispatcher.state.looks = 0
    while dispatcher.state.looks < _LOOKS_A_CALL:
        _propose(layout, ranks, dispatcher, rng)
        restart(plan, dispatcher)
        while dispatcher.state.time < NEVER:
            next_event(layout, plan, dispatcher)
        cost = 0.0
        for i in range(len(plan)):
            cost += plan[i].cost + state.penalty * plan[i].excess
        if cost <= state.cost + temperature * exponential(rng):
            state.cost = cost
            for i in range(len(plan)):
                ranks.rank[i] = dispatcher.rank[i]
                ranks.aim[i] = dispatcher.aim[i]
        if cost < state.best_cost:
            state.best_cost = cost
            for i in range(len(plan)):
                ranks.best[i] = plan[i]


class RankSearch:
    """Begins with the rule that the shortest stay for its price goes first."""

    def __init__(self, layout: Layout, calls: Calls, rng: np.ndarray) -> None:
        usual = (calls.stay + calls.changeover) / np.maximum(prices(calls), 1e-9)
        self._layout = layout
        self._plan = calls.copy()
        self._rng = rng
        self._dispatcher = new_dispatcher(layout, calls, Rule(usual))
        self._ranks = Ranks(
            usual=usual,
            rank=usual.copy(),
            aim=self._dispatcher.aim.copy(),
            best=calls.copy(),
            state=RankState(penalty=_PENALTY * typical_price(calls)),
        )

    def cool(self, iterations: int) -> Generator[int, None, Calls]:
        """Anneal on, from hot to cold. Yield the iterations of each call, and return the best plan."""
        state = self._ranks.state
        spent = 0
        while spent < iterations:
            unit = 50 * state.best_cost / len(self._plan) if state.best_cost < math.inf else 0.0
            temperature = unit * geometric(_HOT, _COLD, spent / iterations)
            _anneal(self._layout, self._plan, self._ranks, self._dispatcher, self._rng, temperature)
            done = int(self._dispatcher.state.looks) // LOOKS_AN_ITERATION
            spent += done
            yield done
        return self._ranks.best.copy()
