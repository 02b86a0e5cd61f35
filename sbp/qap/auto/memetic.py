"""A population of tabu-searched assignments, bred by uniform crossover."""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import Registers, copy, ints, kernel, registers, step
from sbp.core.rng import below, next_stream, shuffle, uniform
from sbp.qap.auto.tabu import Walk, begin_walk, continue_walk, new_walk
from sbp.qap.model import Keeper
from sbp.qap.swaps import Terms

_MOST_MEMBERS = 48
_LONGEST = 48  # a child's walk, in multiples of n exchanges
_CLOSE = 0.25  # two assignments are relatives if at most this share of facilities differ


class Population(NamedTuple):
    """`state.size` members are alive, of `state.wanted`."""

    members: np.ndarray
    costs: np.ndarray
    child: np.ndarray
    taken: np.ndarray
    order: np.ndarray
    best: np.ndarray
    state: Registers


def new_population(start: np.ndarray, cost: float) -> Population:
    """An empty population, whose first member will grow from `start`."""
    n = len(start)
    state = registers(best=cost, size=0, wanted=12, length=3, moves_left=0, births=0, stale=0)
    members, costs = ints(_MOST_MEMBERS, n), np.full(_MOST_MEMBERS, cost)
    return Population(members, costs, start.copy(), ints(n), np.arange(n), start.copy(), state)


@step
def _distance(a: np.ndarray, b: np.ndarray) -> int:
    count = 0
    for i in range(len(a)):
        count += a[i] != b[i]
    return count


@step
def _cross(population: Population, mother: np.ndarray, father: np.ndarray, rng: np.ndarray) -> None:
    """Each facility takes one parent's location, or the other's, or failing both any that is left."""
    child, taken, order = population.child, population.taken, population.order
    taken[:] = 0
    shuffle(rng, order)
    for i in order:
        one, other = (mother[i], father[i]) if below(rng, 2) else (father[i], mother[i])
        child[i] = one if not taken[one] else other if not taken[other] else -1
        if child[i] >= 0:
            taken[child[i]] = 1
    vacant = 0
    for i in order:
        if child[i] < 0:
            while taken[vacant]:
                vacant += 1
            child[i], taken[vacant] = vacant, 1


@step
def _mutate(population: Population, count: int, rng: np.ndarray) -> None:
    """Pass the locations of some facilities round in a ring."""
    child, order = population.child, population.order
    shuffle(rng, order)
    for k in range(1, min(count, len(child))):
        child[order[k - 1]], child[order[k]] = child[order[k]], child[order[k - 1]]


@step
def _admit(population: Population, walk: Walk) -> None:
    """A child competes with its nearest relative if it has a close one, else with the worst."""
    state, costs, n = population.state, population.costs, len(walk.best)
    rival, nearest = 0, n + 1
    for member in range(state.size):
        if costs[member] > costs[rival]:
            rival = member
    for member in range(state.size):
        distance = _distance(population.members[member], walk.best)
        if distance < nearest and distance <= _CLOSE * n:
            rival, nearest = member, distance
    state.stale += 1
    if state.size < state.wanted:
        rival = state.size
        state.size += 1
    elif walk.state.best >= costs[rival]:
        return
    copy(walk.best, population.members[rival])
    costs[rival], state.stale = walk.state.best, 0


@step
def _conceive(population: Population, walk: Walk, rng: np.ndarray) -> None:
    """Begin the next child's walk.

    Short walks suit structured instances and long ones suit random instances. So a population
    that has converged is replaced by a larger one with longer walks.
    """
    state, n = population.state, len(population.child)
    next_stream(rng)
    if state.stale > 5 * state.wanted:
        state.size, state.stale = 0, 0
        state.wanted = min(_MOST_MEMBERS, state.wanted + state.wanted // 4)
        state.length = min(_LONGEST, 2 * state.length)
    if state.size == state.wanted:
        mother = below(rng, state.size)
        father = (mother + 1 + below(rng, state.size - 1)) % state.size
        _cross(population, population.members[mother], population.members[father], rng)
        if _distance(population.child, population.members[mother]) < _CLOSE * n:
            _mutate(population, 2 + int(_CLOSE * n * (1 + uniform(rng))), rng)
    elif state.births:
        shuffle(rng, population.child)
    begin_walk(walk, population.child)
    share = uniform(rng)
    walk.state.shortest, walk.state.longest = 1.0, 3.0 + n * (0.05 + 0.75 * share * share)
    state.moves_left = n * (1 + state.length)
    state.births += 1


@kernel
def evolve(population: Population, walk: Walk, rng: np.ndarray, count: int) -> int:
    """Make up to `count` iterations of tabu search, on one child after another."""
    state = population.state
    done = 0
    while done < count and state.best > walk.state.enough:
        if state.moves_left == 0:
            _conceive(population, walk, rng)
        made = continue_walk(walk, rng, min(count - done, state.moves_left))
        done += made
        state.moves_left -= made
        if walk.state.best < state.best:
            state.best = walk.state.best
            copy(walk.best, population.best)
        if state.moves_left == 0:
            _admit(population, walk)
    return done


class Breeder:
    """One thread's population."""

    def __init__(self, terms: Terms, keeper: Keeper, rng: np.ndarray) -> None:
        self._keeper, self._walk, self._rng = keeper, new_walk(keeper.task, terms), rng
        self._population = new_population(keeper.best, keeper.cost)

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        done = evolve(self._population, self._walk, self._rng, count)
        self._keeper.offer(self._population.best, self._population.state.best)
        return done
