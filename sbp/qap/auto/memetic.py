"""Breeding in which each child is improved by a walk of tabu search."""

import numpy as np

from sbp.core.jit import copy, kernel, step
from sbp.core.rng import uniform
from sbp.qap.auto.population import Population, admit, conceive, new_population
from sbp.qap.auto.tabu import Walk, begin_walk, continue_walk, new_walk
from sbp.qap.model import Keeper
from sbp.qap.swaps import Terms

_MEMBERS = 12
_CLOSE = 0.25


@step
def _longest_tenure(n: int, draw: float) -> float:
    """The upper limit of one walk's tenures, for a uniform `draw`. Short ones are the likelier."""
    return 3.0 + n * (0.05 + 0.75 * draw * draw)


@kernel
def evolve(population: Population, walk: Walk, rng: np.ndarray, count: int) -> int:
    """Make up to `count` iterations of tabu search, on one child after another."""
    state = population.state
    n = len(population.child)
    done = 0
    while done < count and state.best > walk.state.enough:
        if state.moves_left == 0:
            conceive(population, rng)
            begin_walk(walk, population.child)
            walk.state.shortest = 1.0
            walk.state.longest = _longest_tenure(n, uniform(rng))
            state.moves_left = n * (1 + state.length)
        made = continue_walk(walk, rng, min(count - done, state.moves_left))
        done += made
        state.moves_left -= made
        if walk.state.best < state.best:
            state.best = walk.state.best
            copy(walk.best, population.best)
        if state.moves_left == 0:
            admit(population, walk.best, walk.state.best, _CLOSE)
    return done


class Breeder:
    """One thread's population."""

    def __init__(self, terms: Terms, keeper: Keeper, rng: np.ndarray) -> None:
        self._keeper = keeper
        self._walk = new_walk(keeper.task, terms)
        self._rng = rng
        self._population = new_population(keeper.best, keeper.cost, _MEMBERS)

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        done = evolve(self._population, self._walk, self._rng, count)
        self._keeper.offer(self._population.best, self._population.state.best)
        return done
