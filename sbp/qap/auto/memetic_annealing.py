"""Memetic annealing: each child is annealed, and then trades its best parts with the members.

The trade is a partition crossover, which can move a whole cluster of facilities where no single
exchange would pay. The combination is ours.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sbp.core.jit import kernel
from sbp.core.resumable import Phase, Phases
from sbp.core.rng import uniform
from sbp.qap.auto.dense_annealing import (
    DenseAnnealing,
    begin_annealing,
    calibrate,
    continue_annealing,
    new_annealing,
)
from sbp.qap.auto.partition_crossover import Cycles, new_cycles, partition_crossover
from sbp.qap.auto.population import Population, admit, new_population, next_child
from sbp.qap.exchanges import PaddedMatrices
from sbp.qap.model import Incumbent, total_cost

_FIRST_MEMBERS = 16
_CROWDING_RADIUS = 0.5  # of n
_MOST_TAKEN = 0.7  # of n: the largest group that a child takes from a member
_MOST_GIVEN = 0.2  # and that a member takes from a child
_LEAST_DOUBLINGS = 4  # of an annealing's sweeps; the population's effort adds to them

# Temperatures, as the exchanges that a row accepts.
_LAST_RATE = 0.2
_LEAST_CHILD_RATE = 1.8  # a child starts between these two
_MOST_CHILD_RATE = 2.5
_FOUNDER_RATE = 4.0


@kernel
def _next_child(population: Population, rng: np.ndarray) -> float:
    """Make the child, and draw a uniform number for its first temperature."""
    next_child(population, rng)
    return uniform(rng)


@kernel
def _trade(population: Population, annealing: DenseAnnealing, cycles: Cycles) -> None:
    """The child takes from every member, then each member a little from the child, which competes."""
    child = annealing.best
    n = len(child)
    tolerance = annealing.state.tolerance
    for giving in (False, True):  # one loop, so that the crossover is compiled once
        most = int((_MOST_GIVEN if giving else _MOST_TAKEN) * n)
        for k in range(population.state.count):
            member = population.members[k]
            taker, donor = (member, child) if giving else (child, member)
            changed = partition_crossover(cycles, annealing.padded, taker, donor, most, tolerance)
            if changed and giving:
                population.costs[k] = total_cost(annealing.matrices, member)
    admit(population, child, total_cost(annealing.matrices, child), _CROWDING_RADIUS * n)


class MemeticAnnealing:
    """One thread's population."""

    def __init__(self, padded: PaddedMatrices, incumbent: Incumbent, rng: np.ndarray) -> None:
        self._incumbent = incumbent
        self._rng = rng
        self._annealing = new_annealing(incumbent.task.model, padded, rng)
        self._cycles = new_cycles(len(incumbent.best))
        self._population = new_population(incumbent.best, incumbent.cost, _FIRST_MEMBERS)
        self._phases = Phases(self._children())

    def _children(self) -> Iterator[Phase]:
        annealing = self._annealing
        population = self._population
        state = population.state
        rates = _LAST_RATE, _LEAST_CHILD_RATE, _MOST_CHILD_RATE, _FOUNDER_RATE
        cold, mild, warm, hot = calibrate(annealing, self._incumbent.best, self._rng, rates)
        while True:
            draw = _next_child(population, self._rng)
            first = hot if state.count < state.capacity else mild + draw * (warm - mild)
            doublings = _LEAST_DOUBLINGS + int(state.effort).bit_length()
            iterations = begin_annealing(annealing, population.child, first, cold, doublings)
            yield Phase(partial(continue_annealing, annealing, self._rng), iterations - 1)
            yield Phase(self._finish_child, 1)

    def _finish_child(self, count: int) -> int:
        """The annealing's last iteration, which brings its result to the population."""
        population = self._population
        continue_annealing(self._annealing, self._rng, count)
        _trade(population, self._annealing, self._cycles)
        best = population.costs[: population.state.count].argmin()
        self._incumbent.offer(population.members[best], population.costs[best])
        return count

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        return self._phases.advance(count)
