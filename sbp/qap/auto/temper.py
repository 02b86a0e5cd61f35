"""Breeding in which each child is annealed, and then trades its best parts with the members."""

import numpy as np

from sbp.core.jit import kernel
from sbp.core.rng import uniform
from sbp.qap.auto.borrow import Rings, borrow, new_rings
from sbp.qap.auto.melt import Melt, begin_melt, continue_melt, new_melt, temperatures_at
from sbp.qap.auto.population import Population, admit, conceive, new_population
from sbp.qap.model import Keeper, total_cost
from sbp.qap.swaps import Terms

_MEMBERS = 16
_CLOSE = 0.5
_TAKEN, _GIVEN = 0.7, 0.2  # the largest part that a child takes or gives, as a share of n
_RATES = [0.2, 1.8, 2.5, 4.0]  # exchanges in a row: at the end, for a child's start, a founder's


@kernel
def _conceive(population: Population, rng: np.ndarray) -> float:
    conceive(population, rng)
    return uniform(rng)


@kernel
def _trade(population: Population, melt: Melt, rings: Rings) -> None:
    """The child takes from every member, and then each member a little from the child."""
    child = melt.best
    n = len(melt.best)
    alive = population.state.alive
    for turn in range(2 * alive):
        member = population.members[turn % alive]
        giving = turn >= alive
        p, q, share = (member, child, _GIVEN) if giving else (child, member, _TAKEN)
        if borrow(rings, melt.terms, p, q, int(share * n), melt.state.tolerance) and giving:
            population.costs[turn - alive] = total_cost(melt.matrices, member)
    admit(population, child, total_cost(melt.matrices, child), _CLOSE)


class Temperer:
    """One thread's population."""

    def __init__(self, terms: Terms, keeper: Keeper, rng: np.ndarray) -> None:
        self._keeper = keeper
        self._rng = rng
        self._left = 0
        self._melt = new_melt(keeper.task.model, terms, rng)
        self._rings = new_rings(len(keeper.best))
        self._population = new_population(keeper.best, keeper.cost, _MEMBERS)
        self._heats = temperatures_at(self._melt, keeper.best, rng, _RATES)

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        population = self._population
        melt = self._melt
        state = self._population.state
        if not self._left:
            cold, mild, warm, hot = self._heats
            share = _conceive(population, self._rng)
            heat = hot if state.alive < state.wanted else mild + share * (warm - mild)
            doublings = 4 + int(state.length).bit_length()
            self._left = begin_melt(melt, population.child, heat, cold, doublings)
        count = min(count, self._left)
        continue_melt(melt, self._rng, count)
        self._left -= count
        if not self._left:
            _trade(population, melt, self._rings)
            best = population.costs[: state.alive].argmin()
            self._keeper.offer(population.members[best], population.costs[best])
        return count
