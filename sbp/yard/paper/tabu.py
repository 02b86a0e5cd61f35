"""Tabu search on labels, with short-term memory (TSSTM) and with long-term memory (TSLTM).

A move swaps the labels of two requests, which are then tabu for some moves. Of a sample of swaps,
it makes the one with the least

    score = the length needed - weight * (residence term + transition term),

where the two terms, of TSLTM alone, favour what was frequent and what has paid before. The methods
are those of Chen, Fu and Lim (2002), after Glover (1989). The paper gives no sizes or weights, so
all the defaults are a reconstruction. So is sampling the neighbourhood: all of it, which is
`neighbours="all"`, takes n^2 / 2 drops for each move.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sbp.core.errors import require_choice, require_number, require_whole
from sbp.core.jit import ints, kernel, step
from sbp.core.record import Record
from sbp.core.resumable import Phase
from sbp.core.rng import below, shuffle, uniform
from sbp.core.run import Search
from sbp.core.steps import NEVER, relocate
from sbp.yard.dropping import drop_all
from sbp.yard.model import YardTask, mean_length
from sbp.yard.paper.graph import Graph, swap_changes_dag
from sbp.yard.paper.labelling import (
    Labelling,
    begin_phase,
    phase_is_over,
    randomise,
    search_in_phases,
    visit,
)

NEIGHBOURS = 200
TENURE = 5
PATIENCE = 100
_ALL = 0  # in place of the size of a sample
_LONGEST_TENURE = 10**9
_MOST_DRAWS = 1000  # in search of a swap that changes the DAG
_SEGMENT_DIVISOR = 10  # a diversification moves at most this fraction of the order
_MOST_LONG_TERM_REQUESTS = 3000  # since each frequency takes a square matrix


class TabuSettings(Record):
    """The parameters, checked."""

    neighbours: int  # swaps in the sample of one move, or `_ALL`
    tenure: int  # moves for which a swapped request is tabu
    patience: int  # moves without a gain that end a phase
    long_term: bool  # whether the frequencies are kept
    weight: float  # of the frequency terms, in mean stair lengths
    mean_length: float  # of a stair


class TabuState(Record):
    """The count of moves, and the best swap of the sample so far."""

    moves: int = 0  # made in all phases
    tried: int = 0  # swaps of this sample
    has_swap: bool = False  # whether one of those is allowed
    swap_a: int = 0  # the two requests of the best such swap
    swap_b: int = 0
    swap_score: float = np.inf
    first: int = 0  # if all swaps are tried: the next one, as two places in the roster
    second: int = 0


class TabuMemory(NamedTuple):
    """The tabu list and the frequencies. Without long-term memory, those have no entries."""

    free_from: np.ndarray  # [request]: the move from which its label may change again
    residence: np.ndarray  # [a, b]: solutions visited in which request a was dropped before b
    transition: np.ndarray  # [a, b]: the sum of the improvements from swapping a and b
    roster: np.ndarray  # the requests, in the order in which all their swaps are tried
    settings: TabuSettings
    state: TabuState


def tabu_settings(
    task: YardTask, neighbours: int | str, tenure: int, patience: int, weight: float | None = None
) -> TabuSettings:
    """For a short-term memory; with a `weight` for the frequencies, for a long-term one."""
    if isinstance(neighbours, str):
        require_choice("word in place of a number of neighbours:", neighbours, ["all"])
    return TabuSettings(
        neighbours=_ALL if neighbours == "all" else require_whole("neighbours", neighbours, 1),
        tenure=require_whole("tenure", tenure, 0, _LONGEST_TENURE),
        patience=require_whole("patience", patience, 1),
        long_term=weight is not None,
        weight=require_number("weight", weight or 0),
        mean_length=mean_length(task.shapes),
    )


def new_memory(labels: Labelling, settings: TabuSettings) -> TabuMemory:
    """One thread's memory, with nothing in it."""
    requests = len(labels.order)
    shape = (requests, requests) if settings.long_term else (0, 0)
    return TabuMemory(
        free_from=ints(requests),
        residence=np.zeros(shape, dtype=np.int32),
        transition=np.zeros(shape),
        roster=np.arange(requests),
        settings=settings,
        state=TabuState(),
    )


@step
def _frequency_terms(order: np.ndarray, memory: TabuMemory, low: int, high: int) -> float:
    """The residence term plus the transition term of swapping two places. Each is from -1 to 1."""
    residence = memory.residence
    a = order[low]
    b = order[high]
    gained = residence[b, a] - residence[a, b]
    for between in order[low + 1 : high]:
        gained += residence[between, a] - residence[a, between]
        gained += residence[b, between] - residence[between, b]
    reversed_pairs = 2 * (high - low) - 1
    residence_term = gained / (reversed_pairs * (memory.state.moves + 1))
    improvement = memory.transition[a, b]
    transition_term = improvement / (abs(improvement) + memory.settings.mean_length)
    return residence_term + transition_term


@step
def _draw_swap(
    graph: Graph, place: np.ndarray, normalise: bool, rng: np.ndarray
) -> tuple[int, int]:
    """Two different requests. With normalisation, they are two whose swap changes the DAG."""
    requests = len(place)
    a = 0
    b = 0
    for _ in range(_MOST_DRAWS):
        a = below(rng, requests)
        b = (a + 1 + below(rng, requests - 1)) % requests
        if not normalise or swap_changes_dag(graph, place, a, b):
            break
    return a, b


@step
def _try_swap(labels: Labelling, memory: TabuMemory, a: int, b: int) -> None:
    """Score a swap, and note it if it is allowed and the best of the sample."""
    state = memory.state
    order = labels.order
    i = labels.place[a]
    j = labels.place[b]
    order[i], order[j] = b, a
    cost = drop_all(labels.shapes, order, labels.skyline, labels.top)
    order[i], order[j] = a, b

    score = float(cost)
    weight = memory.settings.weight * memory.settings.mean_length
    if cost < labels.state.best_cost:
        score -= 2.0 * weight  # aspiration: a new best is never tabu, and gets both terms in full
    elif max(memory.free_from[a], memory.free_from[b]) > state.moves:
        return
    elif memory.settings.long_term:
        score -= weight * _frequency_terms(order, memory, min(i, j), max(i, j))
    if score < state.swap_score:
        state.has_swap = True
        state.swap_a = a
        state.swap_b = b
        state.swap_score = score


@step
def _find_next_swap(labels: Labelling, memory: TabuMemory) -> bool:
    """Step to the roster's next pair, if one is left. With normalisation, it changes the DAG."""
    state = memory.state
    requests = len(memory.roster)
    while state.first < requests - 2 or state.second < requests - 1:
        if state.second == requests - 1:
            state.first += 1
            state.second = state.first
        state.second += 1
        a = memory.roster[state.first]
        b = memory.roster[state.second]
        if not labels.state.normalise or swap_changes_dag(labels.graph, labels.place, a, b):
            return True
    return False


@step
def _try_next_of_all(labels: Labelling, memory: TabuMemory, rng: np.ndarray) -> bool:
    """Try one more swap of the whole neighbourhood. Returns whether it was the last."""
    state = memory.state
    if state.tried == 0:
        shuffle(rng, memory.roster)  # a tie goes to the first swap, so no request is always first
        state.first = 0
        state.second = 0
        _find_next_swap(labels, memory)
    _try_swap(labels, memory, memory.roster[state.first], memory.roster[state.second])
    return not _find_next_swap(labels, memory)


@kernel
def count_move(place: np.ndarray, memory: TabuMemory) -> None:
    """Count the current solution as a move, and in the residence frequencies."""
    memory.state.moves += 1
    if memory.settings.long_term:
        for a in range(len(place)):
            for b in range(len(place)):
                memory.residence[a, b] += place[a] < place[b]  # branch-free on purpose


@step
def _move(labels: Labelling, memory: TabuMemory) -> None:
    """Make the sample's best swap, or stay put if all were tabu. Then begin a new sample."""
    state = memory.state
    a = state.swap_a
    b = state.swap_b
    cost_before = labels.state.cost
    if state.has_swap:
        labels.order[labels.place[a]] = b
        labels.order[labels.place[b]] = a
        memory.free_from[a] = state.moves + 1 + memory.settings.tenure
        memory.free_from[b] = memory.free_from[a]
    visit(labels)
    if state.has_swap and memory.settings.long_term:
        memory.transition[a, b] = memory.transition[a, b] + cost_before - labels.state.cost
        memory.transition[b, a] = memory.transition[a, b]
    count_move(labels.place, memory)
    state.tried = 0
    state.has_swap = False
    state.swap_score = np.inf


@kernel
def tabu_phase(labels: Labelling, memory: TabuMemory, rng: np.ndarray, iterations: int) -> int:
    """Try swaps, and make the best of each sample, until `patience` moves bring nothing."""
    for done in range(iterations):
        if phase_is_over(labels.state, memory.settings.patience):
            return done
        if memory.settings.neighbours == _ALL:
            was_last = _try_next_of_all(labels, memory, rng)
        else:
            a, b = _draw_swap(labels.graph, labels.place, labels.state.normalise, rng)
            _try_swap(labels, memory, a, b)
            was_last = memory.state.tried + 1 == memory.settings.neighbours
        memory.state.tried += 1
        if was_last:
            _move(labels, memory)
    return iterations


@kernel
def diversify(order: np.ndarray, rng: np.ndarray, restarts: float) -> None:
    """Restart at random; or else move a segment of the order elsewhere, and perhaps reverse it."""
    if uniform(rng) < restarts:
        randomise(order, rng)
        return
    size = 1 + below(rng, max(2, len(order) // _SEGMENT_DIVISOR))
    source = below(rng, len(order) - size + 1)
    target = below(rng, len(order) - size + 1)
    for k in range(size):
        offset = k if target < source else size - 1 - k  # the leading end moves first
        relocate(order, source + offset, target + offset)
    if below(rng, 2) == 1:
        for k in range(size // 2):
            i = target + k
            j = target + size - 1 - k
            order[i], order[j] = order[j], order[i]


def tabu_short(
    task: YardTask,
    *,
    neighbours: int | str = NEIGHBOURS,
    tenure: int = TENURE,
    normalise: bool = True,
) -> Search:
    """TSSTM: move to the best of `neighbours` label swaps, whose requests then rest for `tenure` moves."""
    settings = tabu_settings(task, neighbours, tenure, patience=NEVER)

    def phases(labels: Labelling, rng: np.ndarray) -> Iterator[Phase]:
        yield Phase(partial(tabu_phase, labels, new_memory(labels, settings), rng))

    return search_in_phases(task, phases, normalise)


def tabu_long(
    task: YardTask,
    *,
    neighbours: int | str = NEIGHBOURS,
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
    settings = tabu_settings(task, neighbours, tenure, patience, weight)

    def phases(labels: Labelling, rng: np.ndarray) -> Iterator[Phase]:
        memory = new_memory(labels, settings)
        while True:
            yield Phase(partial(tabu_phase, labels, memory, rng))
            labels.order[:] = labels.best_order
            diversify(labels.order, rng, restarts)
            begin_phase(labels, labels.order)
            count_move(labels.place, memory)  # the frequencies are updated "during either phase"

    return search_in_phases(task, phases, normalise, most_requests=_MOST_LONG_TERM_REQUESTS)
