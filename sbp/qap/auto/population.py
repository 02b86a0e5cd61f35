"""The population of a memetic algorithm. The caller improves each child by a local search.

A child is a uniform crossover of two members (for the QAP: Tate and Smith, 1995). It replaces the
member nearest to it, which is *crowding* (De Jong, 1975), by the Hamming distance

    distance(p, q) = the number of facilities i with p[i] != q[i].

When children stop getting in, the population restarts.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import copy, ints, step
from sbp.core.record import Record
from sbp.core.rng import below, next_stream, shuffle, uniform
from sbp.qap.model import UNASSIGNED
from sbp.qap.problem import Cost

_MOST_MEMBERS = 48
_FIRST_EFFORT = 3
_MOST_EFFORT = 48
_PATIENCE = 5  # refused children in a row, for each member, before a restart
_MUTATED_WITHIN = 0.25  # of n: a child nearer than this to its first parent is mutated


class PopulationState(Record):
    """The scalars of a `Population`."""

    capacity: int  # members when it is full. Until then, children are random *founders*.
    count: int = 0  # members now
    effort: int = _FIRST_EFFORT  # the greater, the longer a child's local search should be
    refused: int = 0  # children in a row that did not get in
    started: bool = False  # whether the very first child, which is the start, has been given out


class Population(NamedTuple):
    """The members, and the child that is to be improved next."""

    members: np.ndarray  # [member, facility]: its location
    costs: np.ndarray  # [member]
    child: np.ndarray  # [facility]: its location
    taken: np.ndarray  # [location]: 1 once the crossover has used it, else 0
    shuffled: np.ndarray  # [place]: the facilities, in a random order
    state: PopulationState


def new_population(start: np.ndarray, cost: Cost, capacity: int) -> Population:
    """An empty population, whose first child will be `start`."""
    n = len(start)
    return Population(
        members=ints(_MOST_MEMBERS, n),
        costs=np.full(_MOST_MEMBERS, cost),
        child=start.copy(),
        taken=ints(n),
        shuffled=np.arange(n),
        state=PopulationState(capacity=capacity),
    )


@step
def _distance(p: np.ndarray, q: np.ndarray) -> int:
    count = 0
    for i in range(len(p)):
        if p[i] != q[i]:
            count += 1
    return count


@step
def _cross(population: Population, mother: np.ndarray, father: np.ndarray, rng: np.ndarray) -> None:
    """Each facility takes one parent's location, or the other's, or failing both any that is left."""
    child = population.child
    taken = population.taken
    taken[:] = 0
    shuffle(rng, population.shuffled)
    for i in population.shuffled:
        first, second = (mother[i], father[i]) if below(rng, 2) else (father[i], mother[i])
        location = second if taken[first] else first
        child[i] = UNASSIGNED if taken[location] else location
        taken[location] = 1
    vacant = 0
    for i in population.shuffled:
        if child[i] == UNASSIGNED:
            while taken[vacant]:
                vacant += 1
            child[i] = vacant
            taken[vacant] = 1


@step
def _mutate(population: Population, count: int, rng: np.ndarray) -> None:
    """Pass the locations of `count` random facilities round in a cycle."""
    child = population.child
    shuffled = population.shuffled
    shuffle(rng, shuffled)
    for k in range(1, min(count, len(child))):
        i = shuffled[k - 1]
        j = shuffled[k]
        child[i], child[j] = child[j], child[i]


@step
def admit(population: Population, child: np.ndarray, cost: Cost, radius: float) -> None:
    """Let an improved child compete with the nearest member within `radius`, or else the worst."""
    state = population.state
    costs = population.costs
    rival = 0
    for member in range(state.count):
        if costs[member] > costs[rival]:
            rival = member
    nearest = len(child) + 1
    for member in range(state.count):
        distance = _distance(population.members[member], child)
        if distance < nearest and distance <= radius:
            rival = member
            nearest = distance
    if state.count < state.capacity:
        rival = state.count
        state.count += 1
    elif cost >= costs[rival]:
        state.refused += 1
        return
    copy(child, population.members[rival])
    costs[rival] = cost
    state.refused = 0


@step
def _next_capacity(capacity: int) -> int:
    return min(_MOST_MEMBERS, capacity + capacity // 4)


@step
def next_child(population: Population, rng: np.ndarray) -> None:
    """Make `population.child`.

    Short searches suit structured problems and long ones suit random problems. So a population
    that has converged is replaced by a larger one, whose children get more effort.
    """
    state = population.state
    n = len(population.child)
    next_stream(rng)
    if state.refused > _PATIENCE * state.capacity:
        state.count = 0
        state.refused = 0
        state.capacity = _next_capacity(state.capacity)
        state.effort = min(_MOST_EFFORT, 2 * state.effort)
    if state.count == state.capacity:
        mother = below(rng, state.count)
        father = (mother + 1 + below(rng, state.count - 1)) % state.count
        _cross(population, population.members[mother], population.members[father], rng)
        if _distance(population.child, population.members[mother]) < _MUTATED_WITHIN * n:
            _mutate(population, 2 + int(_MUTATED_WITHIN * n * (1 + uniform(rng))), rng)
    elif state.started:
        shuffle(rng, population.child)
    state.started = True
