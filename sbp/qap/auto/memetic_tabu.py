"""Memetic tabu search (Fleurent and Ferland, 1994): a walk of tabu search improves each child.

A walk takes n iterations to fill its table, and then makes n * effort moves.
"""

import numpy as np

from sbp.core.jit import copy, kernel
from sbp.core.record import Record
from sbp.qap.auto.population import Population, admit, new_population, next_child
from sbp.qap.auto.tabu import TabuWalk, begin_walk, continue_walk, new_walk
from sbp.qap.exchanges import PaddedMatrices
from sbp.qap.model import Incumbent

_FIRST_MEMBERS = 12
_CROWDING_RADIUS = 0.25  # of n
# Tenures are drawn from the shortest up to the longest, which is a base plus a share of n.
_SHORTEST_TENURE = 1.0
_LONGEST_TENURE_BASE = 3.0
_LONGEST_TENURE_SHARE = 0.3


class MemeticState(Record):
    """What lasts from one call of `_evolve` to the next."""

    best_cost: int | float  # of all the walks
    iterations_left: int = 0  # of the current walk


@kernel
def _evolve(
    population: Population,
    walk: TabuWalk,
    state: MemeticState,
    best: np.ndarray,
    rng: np.ndarray,
    count: int,
) -> int:
    """Make up to `count` iterations, on one child after another, and return how many."""
    n = len(best)
    done = 0
    while done < count and state.best_cost > walk.state.enough:
        if state.iterations_left == 0:
            next_child(population, rng)
            begin_walk(walk, population.child)
            state.iterations_left = n * (1 + population.state.effort)
        made = continue_walk(walk, rng, min(count - done, state.iterations_left))
        done += made
        state.iterations_left -= made
        if walk.state.best_cost < state.best_cost:
            state.best_cost = walk.state.best_cost
            copy(walk.best, best)
        if state.iterations_left == 0:
            admit(population, walk.best, walk.state.best_cost, _CROWDING_RADIUS * n)
    return done


class MemeticTabu:
    """One thread's population."""

    def __init__(self, padded: PaddedMatrices, incumbent: Incumbent, rng: np.ndarray) -> None:
        self._incumbent = incumbent
        self._rng = rng
        self._walk = new_walk(incumbent.task, padded)
        self._walk.state.shortest_tenure = _SHORTEST_TENURE
        n = len(incumbent.best)
        self._walk.state.longest_tenure = _LONGEST_TENURE_BASE + _LONGEST_TENURE_SHARE * n
        self._population = new_population(incumbent.best, incumbent.cost, _FIRST_MEMBERS)
        self._state = MemeticState(best_cost=incumbent.cost)
        self._best = incumbent.best.copy()  # [facility]: its location, at that cost

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        done = _evolve(self._population, self._walk, self._state, self._best, self._rng, count)
        self._incumbent.offer(self._best, self._state.best_cost)
        return done
