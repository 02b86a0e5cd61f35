"""Tabu search on labels, with short-term memory (TSSTM) and with long-term memory (TSLTM).

The paper gives no sizes or weights, so all the defaults are a reconstruction. So is sampling the
neighbourhood: all of it would take n^2 / 2 drops for each move.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbp.core.errors import require_number, require_whole
from sbp.core.jit import Registers, ints, kernel, registers, step
from sbp.core.rng import below, uniform
from sbp.core.run import Search
from sbp.core.steps import NEVER, relocate
from sbp.yard.model import Task, drop_all
from sbp.yard.paper.graph import swap_changes_dag
from sbp.yard.paper.labelling import Labelling, Phase, begin_phase, in_phases, randomise, settle

NEIGHBOURS = 200
TENURE = 5
PATIENCE = 100


class Memory(NamedTuple):
    """The tabu list, and for TSLTM the frequencies; otherwise those are empty."""

    free_from: np.ndarray  # the move from which a request's label may change again
    residence: np.ndarray  # [i, j]: solutions visited in which i was dropped before j
    transition: np.ndarray  # [i, j]: the sum of the improvements from swapping i and j
    state: Registers


def new_memory(
    labels: Labelling, neighbours: int, tenure: int, patience: int, weight: float | None = None
) -> Memory:
    """A short-term memory; with a `weight` for the frequencies, a long-term one."""
    n = len(labels.order)
    size = 0 if weight is None else n
    state = registers(
        neighbours=require_whole("neighbours", neighbours, 1),
        tenure=require_whole("tenure", tenure, 0, 10**9),
        patience=require_whole("patience", patience, 1),
        weight=require_number("weight", weight or 0), unit=float(labels.shapes.length.mean()),
        moves=0, tried=0, a=-1, b=-1, score=np.inf,
    )  # fmt: skip
    return Memory(ints(n), np.zeros((size, size), dtype=np.int32), np.zeros((size, size)), state)


@step
def _attraction(labels: Labelling, memory: Memory, low: int, high: int) -> float:
    """The two frequency terms for swapping two places, each within -1 to 1 in mean stair lengths."""
    state = memory.state
    residence = memory.residence
    a = labels.order[low]
    b = labels.order[high]
    gained = residence[b, a] - residence[a, b]
    for between in labels.order[low + 1 : high]:
        gained += residence[between, a] - residence[a, between]
        gained += residence[b, between] - residence[between, b]
    habit = gained / ((2 * (high - low) - 1) * (state.moves + 1))
    past = memory.transition[a, b]
    return state.weight * state.unit * (habit + past / (abs(past) + state.unit))


@step
def _try_neighbour(labels: Labelling, memory: Memory, rng: np.ndarray) -> None:
    state = memory.state
    order = labels.order
    n = len(labels.order)
    a = b = 0
    for _ in range(1000):
        a = below(rng, n)
        b = (a + 1 + below(rng, n - 1)) % n
        if not labels.state.normalise or swap_changes_dag(labels.graph, labels.place, a, b):
            break
    i, j = labels.place[a], labels.place[b]
    order[i] = b
    order[j] = a
    cost = drop_all(labels.shapes, order, labels.skyline, labels.top)
    order[i] = a
    order[j] = b
    score = float(cost)
    if cost < labels.state.best:  # aspiration: a record is taken whatever the memories say
        score -= 2.0 * state.weight * state.unit
    elif max(memory.free_from[a], memory.free_from[b]) > state.moves:
        return
    elif len(memory.residence):
        score -= _attraction(labels, memory, min(i, j), max(i, j))
    if score < state.score:
        state.a = a
        state.b = b
        state.score = score


@kernel
def count_visit(labels: Labelling, memory: Memory) -> None:
    """Count the current solution as a move, and in the residence frequencies."""
    for i in range(len(memory.residence)):
        for j in range(len(labels.place)):
            memory.residence[i, j] += labels.place[i] < labels.place[j]
    memory.state.moves += 1


@step
def _move(labels: Labelling, memory: Memory) -> None:
    state = memory.state
    place = labels.place
    before = labels.state.cost
    a, b = state.a, state.b
    if a >= 0:
        labels.order[place[a]] = b
        labels.order[place[b]] = a
        memory.free_from[a] = memory.free_from[b] = state.moves + 1 + state.tenure
    settle(labels)
    if a >= 0 and len(memory.residence):
        memory.transition[a, b] = memory.transition[b, a] = (
            memory.transition[a, b] + before - labels.state.cost
        )
    count_visit(labels, memory)
    state.tried = 0
    state.a = -1
    state.score = np.inf


@kernel
def tabu_phase(labels: Labelling, memory: Memory, rng: np.ndarray, count: int) -> int:
    """Try neighbours, and move to the best of each sample, until `patience` moves bring nothing."""
    for done in range(count):
        if labels.state.best <= labels.state.enough or labels.state.stale >= memory.state.patience:
            return done
        _try_neighbour(labels, memory, rng)
        memory.state.tried += 1
        if memory.state.tried == memory.state.neighbours:
            _move(labels, memory)
    return count


@kernel
def diversify(labels: Labelling, rng: np.ndarray, restarts: float) -> None:
    """Restart at random; or else cut a run out of the order, and put it back elsewhere, perhaps reversed."""
    order = labels.order
    n = len(labels.order)
    if uniform(rng) < restarts:
        randomise(labels, rng)
        return
    size = 1 + below(rng, max(2, n // 10))
    source = below(rng, n - size + 1)
    target = below(rng, n - size + 1)
    for k in range(size):
        offset = k if target < source else size - 1 - k
        relocate(order, source + offset, target + offset)
    for k in range(size // 2 * below(rng, 2)):
        i, j = target + k, target + size - 1 - k
        order[i], order[j] = order[j], order[i]


def tabu_short(
    task: Task, *, neighbours: int = NEIGHBOURS, tenure: int = TENURE, normalise: bool = True
) -> Search:
    """TSSTM: move to the best of `neighbours` label swaps, whose requests then rest for `tenure` moves."""

    def phases(labels: Labelling, rng: np.ndarray) -> Iterator[Phase]:
        yield functools.partial(
            tabu_phase, labels, new_memory(labels, neighbours, tenure, NEVER), rng
        )

    return in_phases(task, normalise, phases)


def tabu_long(
    task: Task,
    *,
    neighbours: int = NEIGHBOURS,
    tenure: int = TENURE,
    patience: int = PATIENCE,
    weight: float = 0.02,
    restarts: float = 0.1,
    normalise: bool = True,
) -> Search:
    """TSLTM: the frequencies count with `weight`, and a stalled search is diversified.

    A share `restarts` of the diversifications start afresh; the others disturb the best labelling.
    """
    restarts = require_number("restarts", restarts, 0, 1)

    def phases(labels: Labelling, rng: np.ndarray) -> Iterator[Phase]:
        memory = new_memory(labels, neighbours, tenure, patience, weight)
        while True:
            yield functools.partial(tabu_phase, labels, memory, rng)
            labels.order[:] = labels.best
            diversify(labels, rng, restarts)
            begin_phase(labels, labels.order)
            count_visit(labels, memory)  # the frequencies are updated "during either phase"

    return in_phases(task, normalise, phases, largest=3000)
