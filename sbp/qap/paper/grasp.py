"""GRASP (Li, Pardalos and Resende, 1994), with the Ant System's local search.

One iteration is one construction and its local search.
"""

from typing import Any, NamedTuple

import numpy as np

from sbp.core.errors import require_number
from sbp.core.jit import ZERO, Registers, copy, kernel, registers, step
from sbp.core.rng import below, stream
from sbp.core.run import Search
from sbp.qap.bounds import Partial, couple, new_partial
from sbp.qap.model import Keeper, Matrices, Task
from sbp.qap.paper.ant_system import require_small
from sbp.qap.swaps import Swaps, Terms, descend, new_swaps, new_terms


class _Builder(NamedTuple):
    partial: Partial
    openings: np.ndarray  # rows of (facility, facility, location, location)
    values: np.ndarray
    best: np.ndarray
    state: Registers


def openings(matrices: Matrices, alpha: float, beta: float) -> np.ndarray:
    """Stage 1's candidates.

    The share `beta` of largest flows is paired, in order, with that of smallest distances. The
    share `alpha` of those pairs with the smallest products is kept.
    """
    pairs = np.argwhere(~np.eye(len(matrices.flow), dtype=bool))
    flows, distances = (m[pairs[:, 0], pairs[:, 1]] for m in matrices[:2])
    count = max(1, int(beta * len(pairs)))
    heavy, short = (
        np.argsort(-flows, kind="stable")[:count],
        np.argsort(distances, kind="stable")[:count],
    )
    kept = np.argsort(flows[heavy] * distances[short], kind="stable")[: max(1, int(alpha * count))]
    return np.hstack([pairs[heavy[kept]], pairs[short[kept]]])


@step
def select(values: np.ndarray, count: int, rank: int) -> Any:
    """The value of this rank among the first `count`, by Hoare's quickselect."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if j < rank else low, j if rank < i else high
    return values[rank]


@step
def _pick_coupling(builder: _Builder, rng: np.ndarray) -> tuple[int, int]:
    """Stage 2: one of the share `alpha` of couplings that cost least with those already made."""
    partial, free = builder.partial, builder.partial.free
    size = vacant = 0
    for i in range(len(builder.best)):
        free[0, size], free[1, vacant] = i, i
        size, vacant = size + (partial.location_of[i] < 0), vacant + (partial.facility_at[i] < 0)
    for i in range(size):
        for k in range(size):
            builder.values[i * size + k] = partial.cross[free[0, i], free[1, k]]
    count = size * size
    value = select(builder.values, count, below(rng, max(1, int(builder.state.alpha * count))))
    facility = location = ties = 0
    for i in free[0, :size]:
        for k in free[1, :size]:
            if partial.cross[i, k] == value:
                ties += 1
                if below(rng, ties) == 0:
                    facility, location = i, k
    return facility, location


@kernel
def _run_grasp(builder: _Builder, terms: Terms, swaps: Swaps, rng: np.ndarray, count: int) -> int:
    state, partial, n = builder.state, builder.partial, len(builder.best)
    for done in range(count):
        if state.best <= state.enough:
            return done
        partial.location_of[:] = -1
        partial.facility_at[:] = -1
        for i in range(n):
            copy(partial.matrices.linear[i], partial.cross[i])
        opening, cost = builder.openings[below(rng, len(builder.openings))], state.best * 0
        for k in range(n):
            facility, location = (
                (opening[k], opening[k + 2]) if k < 2 else _pick_coupling(builder, rng)
            )
            cost += couple(partial, facility, location, ZERO + 1)
        copy(partial.location_of, swaps.p)
        cost = descend(terms, swaps, cost, state.tolerance)
        if cost < state.best:
            state.best = cost
            copy(swaps.p, builder.best)
    return count


class _Worker(Keeper):
    def __init__(
        self, task: Task, terms: Terms, thread: int, first: np.ndarray, alpha: float
    ) -> None:
        super().__init__(task)
        matrices, tolerance = task.model.matrices, task.model.tolerance
        state = registers(
            alpha=alpha, best=self.cost, tolerance=tolerance, enough=type(tolerance)(task.enough)
        )
        self._builder = _Builder(
            new_partial(matrices), first, matrices.flow.flatten(), self.best.copy(), state
        )
        self._search = terms, new_swaps(terms, task.model), stream(task.run.seed, thread)

    def advance(self, iterations: int) -> int:
        done = _run_grasp(self._builder, *self._search, iterations)
        self.offer(self._builder.best, self._builder.state.best)
        return done


def grasp(task: Task, *, alpha: float = 0.5, beta: float = 0.1) -> Search:
    """Independent constructions. `alpha` and `beta` size the candidate lists."""
    require_small(task)
    alpha, beta = require_number("alpha", alpha, 0, 1), require_number("beta", beta, 0, 1)
    terms, first = new_terms(task.model), openings(task.model.matrices, alpha, beta)
    return Search(
        [_Worker(task, terms, k, first, alpha) for k in range(task.run.threads)], task.bound
    )
