"""A population of assignments, bred by uniform crossover. The caller improves each child."""

from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import Registers, copy, ints, registers, step
from sbp.core.rng import below, next_stream, shuffle, uniform

_MOST_MEMBERS = 48
_LONGEST = 48
_ALIKE = 0.25  # a child that differs less than this from its first parent is mutated


class Population(NamedTuple):
    """`state.alive` members are alive, of `state.wanted`."""

    members: np.ndarray
    costs: np.ndarray
    child: np.ndarray
    taken: np.ndarray
    order: np.ndarray
    best: np.ndarray
    state: Registers


def new_population(start: np.ndarray, cost: float, size: int) -> Population:
    """An empty population, whose first member will grow from `start`."""
    n = len(start)
    state = registers(best=cost, alive=0, wanted=size, length=3, moves_left=0, births=0, stale=0)
    members = ints(_MOST_MEMBERS, n)
    costs = np.full(_MOST_MEMBERS, cost)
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
    child = population.child
    taken = population.taken
    order = population.order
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
            child[i] = vacant
            taken[vacant] = 1


@step
def _mutate(population: Population, count: int, rng: np.ndarray) -> None:
    """Pass the locations of some facilities round in a ring."""
    child = population.child
    order = population.order
    shuffle(rng, order)
    for k in range(1, min(count, len(child))):
        child[order[k - 1]], child[order[k]] = child[order[k]], child[order[k - 1]]


@step
def admit(population: Population, child: np.ndarray, cost: Any, close: float) -> None:
    """A child competes with its nearest relative, or with the worst member if it has none.

    Two assignments are relatives if at most the share `close` of facilities differ.
    """
    state = population.state
    costs = population.costs
    n = len(child)
    rival = 0
    nearest = n + 1
    for member in range(state.alive):
        if costs[member] > costs[rival]:
            rival = member
    for member in range(state.alive):
        distance = _distance(population.members[member], child)
        if distance < nearest and distance <= close * n:
            rival = member
            nearest = distance
    state.stale += 1
    if state.alive < state.wanted:
        rival = state.alive
        state.alive += 1
    elif cost >= costs[rival]:
        return
    copy(child, population.members[rival])
    costs[rival] = cost
    state.stale = 0


@step
def _next_size(size: int) -> int:
    return min(_MOST_MEMBERS, size + size // 4)


@step
def conceive(population: Population, rng: np.ndarray) -> None:
    """Make the next child.

    Short searches suit structured instances and long ones suit random instances. So a population
    that has converged is replaced by a larger one, whose children get a greater `state.length`.
    """
    state = population.state
    n = len(population.child)
    next_stream(rng)
    if state.stale > 5 * state.wanted:
        state.alive = 0
        state.stale = 0
        state.wanted = _next_size(state.wanted)
        state.length = min(_LONGEST, 2 * state.length)
    if state.alive == state.wanted:
        mother = below(rng, state.alive)
        father = (mother + 1 + below(rng, state.alive - 1)) % state.alive
        _cross(population, population.members[mother], population.members[father], rng)
        if _distance(population.child, population.members[mother]) < _ALIKE * n:
            _mutate(population, 2 + int(_ALIKE * n * (1 + uniform(rng))), rng)
    elif state.births:
        shuffle(rng, population.child)
    state.births += 1
