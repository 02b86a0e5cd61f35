"""What the paper's four methods share: a current labelling, the best one, and their worker."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sbp.core.errors import InputError, require_flag
from sbp.core.jit import Registers, copy, ints, kernel, registers
from sbp.core.rng import shuffle, stream
from sbp.core.run import Search
from sbp.core.steps import NEVER
from sbp.yard.model import Shapes, Task, drop_all, new_canvas
from sbp.yard.paper.graph import Graph, build_graph, find_places, normalise_order

_LARGEST = 10_000


class Labelling(NamedTuple):
    """Orders of dropping. A phase is one run of SWO or of tabu search within a method."""

    shapes: Shapes
    graph: Graph
    order: np.ndarray
    place: np.ndarray
    phase_best: np.ndarray
    best: np.ndarray
    skyline: np.ndarray
    top: np.ndarray
    spare: np.ndarray
    state: Registers


@kernel
def settle(labels: Labelling) -> None:
    """Make `order` the current solution: normalise it, drop it, and keep it if it is a record."""
    state = labels.state
    if state.normalise:
        normalise_order(labels.graph, labels.order, labels.place, labels.spare)
    else:
        find_places(labels.order, labels.place)
    state.cost = drop_all(labels.shapes, labels.order, labels.skyline, labels.top)
    state.stale += 1
    if state.cost < state.phase_best:
        state.phase_best = state.cost
        state.stale = 0
        copy(labels.order, labels.phase_best)
    if state.cost < state.best:
        state.best = state.cost
        copy(labels.order, labels.best)


@kernel
def randomise(labels: Labelling, rng: np.ndarray) -> None:
    """Draw random labels."""
    shuffle(rng, labels.order)


def begin_phase(labels: Labelling, order: np.ndarray) -> None:
    """Start a phase from an order."""
    labels.order[:] = order
    labels.state.phase_best = NEVER
    settle(labels)


Phase = Callable[[int], int]  # makes up to so many drops and returns how many: 0 when it is over
Phases = Callable[[Labelling, np.ndarray], Iterator[Phase]]


class _Worker:
    def __init__(
        self, task: Task, graph: Graph, normalise: bool, thread: int, phases: Phases
    ) -> None:
        n = len(task.shapes.first)
        rng = stream(task.run.seed, thread)
        state = registers(
            normalise=int(require_flag("normalise", normalise)),
            enough=task.run.enough(task.bound),
            cost=0,
            phase_best=NEVER,
            best=NEVER,
            stale=0,
        )
        orders = np.arange(n), ints(n), ints(n), ints(n)
        self._labels = Labelling(
            task.shapes, graph, *orders, *new_canvas(task.shapes), ints(n), state
        )
        randomise(self._labels, rng)
        begin_phase(self._labels, self._labels.order if task.start is None else task.start)
        self._phases = phases(self._labels, rng)
        self._phase = next(self._phases)
        self.best = self._labels.best

    @property
    def cost(self) -> int:
        return int(self._labels.state.best)

    def advance(self, iterations: int) -> int:
        while self.cost > self._labels.state.enough:
            if done := self._phase(iterations):
                return done
            self._phase = next(self._phases)
        return 0


def in_phases(task: Task, normalise: bool, phases: Phases, largest: int = _LARGEST) -> Search:
    """Independent runs of a paper method, one on each thread. An iteration drops one labelling."""
    if task.yard is not None:
        raise InputError(
            f"{task.run.method} seeks the shortest yard. With a yard length, use auto."
        )
    if len(task.shapes.first) > largest:
        raise InputError(
            f"{task.run.method} takes up to {largest:,} requests. Use the method auto."
        )
    graph = build_graph(task.shapes)
    return Search(
        [_Worker(task, graph, normalise, k, phases) for k in range(task.run.threads)], task.bound
    )
