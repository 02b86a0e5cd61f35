"""What the paper's four methods share: a current labelling, the best one, and their worker.

A method is a series of phases. Each is one run of squeaky wheel optimisation or of tabu search.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sbp.core.errors import InputError, require_flag
from sbp.core.jit import copy, ints, kernel, step
from sbp.core.record import Record
from sbp.core.resumable import Phase, Phases
from sbp.core.rng import shuffle, stream
from sbp.core.run import Search
from sbp.core.steps import NEVER
from sbp.yard.dropping import drop_all
from sbp.yard.model import Shapes, YardTask
from sbp.yard.paper.graph import Graph, build_graph, find_places, normalise_order

_MOST_REQUESTS = 10_000


class LabellingState(Record):
    """The scalars of one thread's search. A cost is a length of yard."""

    normalise: bool  # whether each new solution's labels are normalised
    enough: int  # the cost at which to stop
    cost: int = 0  # of `order`
    phase_best_cost: int = NEVER  # of `phase_best_order`
    best_cost: int = NEVER  # of `best_order`
    stalled_for: int = 0  # solutions visited since the best of this phase


class Labelling(NamedTuple):
    """One thread's solutions, each as an order of dropping."""

    shapes: Shapes
    graph: Graph
    order: np.ndarray  # [place]: the current solution
    place: np.ndarray  # [request]: where it stands in `order`
    phase_best_order: np.ndarray  # [place]: the best of this phase
    best_order: np.ndarray  # [place]: the best of all phases
    skyline: np.ndarray  # [section]: of the order that was dropped last
    top: np.ndarray  # [stair]: where it ends in that drop
    above: np.ndarray  # [request]: the work array of `normalise_order`
    state: LabellingState


PhasesOf = Callable[[Labelling, np.ndarray], Iterator[Phase]]  # a method, given a random stream


def new_labelling(task: YardTask, graph: Graph, normalise: bool, rng: np.ndarray) -> Labelling:
    """Start from the user's plan, or else from random labels."""
    requests = len(task.shapes.start)
    labels = Labelling(
        shapes=task.shapes,
        graph=graph,
        order=np.arange(requests),
        place=ints(requests),
        phase_best_order=ints(requests),
        best_order=ints(requests),
        skyline=ints(task.shapes.end.max()),
        top=ints(len(task.shapes.length)),
        above=ints(requests),
        state=LabellingState(normalise=normalise, enough=task.run.enough(task.lower_bound)),
    )
    randomise(labels.order, rng)
    begin_phase(labels, labels.order if task.initial_order is None else task.initial_order)
    return labels


@kernel
def randomise(order: np.ndarray, rng: np.ndarray) -> None:
    """Draw random labels."""
    shuffle(rng, order)


@kernel
def visit(labels: Labelling) -> None:
    """Make `order` the current solution: normalise it, drop it, and keep it if it is the best."""
    state = labels.state
    if state.normalise:
        normalise_order(labels.graph, labels.order, labels.place, labels.above)
    else:
        find_places(labels.order, labels.place)
    state.cost = drop_all(labels.shapes, labels.order, labels.skyline, labels.top)
    state.stalled_for += 1
    if state.cost < state.phase_best_cost:
        state.phase_best_cost = state.cost
        state.stalled_for = 0
        copy(labels.order, labels.phase_best_order)
    if state.cost < state.best_cost:
        state.best_cost = state.cost
        copy(labels.order, labels.best_order)


def begin_phase(labels: Labelling, order: np.ndarray) -> None:
    """Start a phase from an order."""
    labels.order[:] = order
    labels.state.phase_best_cost = NEVER
    visit(labels)


@step
def phase_is_over(state: LabellingState, patience: int) -> bool:
    """Whether the cost is low enough, or `patience` solutions in a row have brought no gain."""
    return state.best_cost <= state.enough or state.stalled_for >= patience


class _LabellingWorker:
    """One thread's run of a method, as the run loop sees it."""

    def __init__(self, labels: Labelling, phases: Iterator[Phase]) -> None:
        self.best_order = labels.best_order  # which the kernels update in place
        self._state = labels.state
        self._phases = Phases(phases)

    @property
    def cost(self) -> int:
        return int(self._state.best_cost)

    def advance(self, iterations: int) -> int:
        return self._phases.advance(iterations, lambda: self.cost <= self._state.enough)


def search_in_phases(
    task: YardTask, phases: PhasesOf, normalise: bool, most_requests: int = _MOST_REQUESTS
) -> Search:
    """Independent runs of a paper method, one on each thread. An iteration drops one labelling."""
    method = task.run.method
    if task.yard_length is not None:
        raise InputError(f"{method} seeks the shortest yard. With a yard length, use auto.")
    if len(task.shapes.start) > most_requests:
        raise InputError(f"{method} takes up to {most_requests:,} requests. Use the method auto.")
    normalise = require_flag("normalise", normalise)
    graph = build_graph(task.shapes)
    workers = []
    for thread in range(task.run.threads):
        rng = stream(task.run.seed, thread)
        labels = new_labelling(task, graph, normalise, rng)
        workers.append(_LabellingWorker(labels, phases(labels, rng)))
    return Search(workers, task.lower_bound)
