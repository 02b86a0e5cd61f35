"""GRASP (Li, Pardalos and Resende, 1994). One iteration is a construction and its local search.

Stage 1 puts the two ends of a heavy flow at the ends of a short distance. Stage 2 then makes one coupling
after another, each drawn from the *candidate list*: the share `alpha` of those with the least

    cost of (i, k) = linear[i, k] + the flows of i with the placed facilities, times their distances.

The steps and defaults are those of the authors' program, Algorithm 754 of ACM TOMS 22(1), 1996.
That is for symmetric matrices; here a coupling's cost counts both directions and the linear term.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.errors import require_choice, require_number
from sbp.core.jit import copy, ints, kernel, step
from sbp.core.record import Record
from sbp.core.rng import below, stream
from sbp.core.run import Search
from sbp.core.simd import WIDTH, load, spread, store
from sbp.qap.exchanges import (
    DeltaTable,
    PaddedMatrices,
    add_outer,
    descend,
    new_delta_table,
    pad_matrices,
)
from sbp.qap.model import AssignmentTask, Incumbent, Matrices, total_cost
from sbp.qap.paper.ant_system import require_small


class GraspState(Record):
    """The parameters of a `Grasp`, and its scalars."""

    alpha: float  # the share of the couplings that is on the candidate list
    first_improvement: bool  # the local search makes the first exchange that pays, not the best
    best_cost: int | float  # of all the iterations
    tolerance: int | float  # the local search ignores gains up to this
    enough: int | float  # the cost at which to stop


class Grasp(NamedTuple):
    """A *row* counts the free facilities and a *column* the vacant locations: `size` of each."""

    matrices: Matrices
    openings: np.ndarray  # [candidate of stage 1, 4]: two facilities, and their two locations
    free: np.ndarray  # [row]: the facility
    vacant: np.ndarray  # [column]: the location
    costs: np.ndarray  # [size % 2, row * size + column]: of each coupling, with those made
    distance_to: np.ndarray  # [column]: from there to the location last filled
    distance_from: np.ndarray  # [column]: and back
    facility_at: np.ndarray  # [location]: its facility, during the local search
    best: np.ndarray  # [facility]: its location in the best assignment
    state: GraspState


def openings(matrices: Matrices, alpha: float, beta: float) -> np.ndarray:
    """Stage 1's candidates.

    The share `beta` of largest flows is paired, in order, with that of smallest distances. The
    share `alpha` of those pairs with the smallest products is kept.
    """
    off_diagonal = ~np.eye(len(matrices.flow), dtype=bool)
    pairs = np.argwhere(off_diagonal)
    flows = matrices.flow[off_diagonal]
    distances = matrices.distance[off_diagonal]
    count = max(1, int(beta * len(pairs)))
    heavy = np.argsort(-flows, kind="stable")[:count]
    short = np.argsort(distances, kind="stable")[:count]
    kept = np.argsort(flows[heavy] * distances[short], kind="stable")[: max(1, int(alpha * count))]
    return np.hstack([pairs[heavy[kept]], pairs[short[kept]]])


@step
def draw_candidate(costs: np.ndarray, count: int, listed: int, rng: np.ndarray) -> int:
    """One of the `listed` cheapest of the first `count` costs, with ties in a random order.

    Drawing until one is on the list spares us sorting. What costs more than a refused one is off it.
    """
    refused = np.inf
    cheaper = 0
    ties = 0
    while True:
        drawn = below(rng, count)
        cost = costs[drawn]
        if cost < refused:
            cheaper = 0
            ties = 0
            for k in range(np.uintp(count)):  # branch-free on purpose
                cheaper += costs[k] < cost
                ties += costs[k] == cost
        rank = cheaper + below(rng, ties)
        if cost <= refused and rank < listed:
            return drawn
        refused = min(refused, cost)


@step
def _place(grasp: Grasp, size: int, row: int, column: int, p: np.ndarray) -> None:
    """Make a coupling, strike out its row and column, and add its flows to the costs that remain.

    Indices such as `k + (k >= row)` step over the row or column, branch-free on purpose.
    """
    flow, distance, _ = grasp.matrices
    free = grasp.free
    vacant = grasp.vacant
    facility = free[row]
    location = vacant[column]
    p[facility] = location
    left = size - 1
    for k in range(left):
        free[k] = free[k + (k >= row)]
        vacant[k] = vacant[k + (k >= column)]
        grasp.distance_to[k] = distance[vacant[k], location]
        grasp.distance_from[k] = distance[location, vacant[k]]
    old = grasp.costs[size % 2]
    new = grasp.costs[left % 2]
    for i in range(left):
        out = float(flow[free[i], facility])
        back = float(flow[facility, free[i]])
        source = np.uintp((i + (i >= row)) * size)
        target = np.uintp(i * left)
        for k in range(np.uintp(left)):
            same_column = old[source + k]
            next_column = old[source + k + np.uintp(1)]
            added = out * grasp.distance_to[k] + back * grasp.distance_from[k]
            new[target + k] = (same_column if k < np.uintp(column) else next_column) + added


@kernel
def _construct(grasp: Grasp, p: np.ndarray, rng: np.ndarray) -> None:
    """Stage 1 places two facilities, and stage 2 the others."""
    n = len(p)
    for i in range(n):
        grasp.free[i] = i
        grasp.vacant[i] = i
        for k in range(n):
            grasp.costs[n % 2, i * n + k] = grasp.matrices.linear[i, k]
    i, j, k, m = grasp.openings[below(rng, len(grasp.openings))]
    for size in range(n, 0, -1):
        if size == n:
            row = i
            column = k
        elif size == n - 1:  # row i and column k are gone
            row = j - 1 if j > i else j
            column = m - 1 if m > k else m
        else:
            listed = max(1, int(grasp.state.alpha * size * size))
            drawn = draw_candidate(grasp.costs[size % 2], size * size, listed, rng)
            row = drawn // size
            column = drawn % size
        _place(grasp, size, row, column, p)


@step
def _exchange(padded: PaddedMatrices, table: DeltaTable, r: int, s: int) -> None:
    """Exchange two facilities, and update M of exchanges.py but not the deltas."""
    p = table.p
    p[r], p[s] = p[s], p[r]
    for term in range(len(padded.flow)):
        flow = padded.flow[term]
        distance = padded.distance[term]
        u = table.u[term]
        w = table.w[term]
        for k in range(0, len(u), WIDTH):
            store(u, k, load(flow[r], k) - load(flow[s], k))
            store(w, k, load(distance[p[r]], k) - load(distance[p[s]], k))
        add_outer(table.cost_at, u, w)


@kernel
def _descend_by_first_improvement(grasp: Grasp, padded: PaddedMatrices, table: DeltaTable) -> None:
    """Go round the pairs of locations, making each exchange that pays as soon as it is met."""
    p = table.p
    facility_at = grasp.facility_at
    cost_at = table.cost_at
    n, stride = cost_at.shape
    for i in range(n):  # fill M
        facility_at[p[i]] = i
        for k in range(0, stride, WIDTH):
            total = load(padded.linear[i], k)
            for term in range(len(padded.flow)):
                for j in range(np.uintp(n)):
                    there = padded.distance[term, np.uintp(p[j])]
                    total = total + spread(padded.flow[term, j, i], cost_at) * load(there, k)
            store(cost_at[i], k, total)

    improved = True
    while improved:
        improved = False
        for k in range(np.uintp(n)):
            for m in range(k + np.uintp(1), np.uintp(n)):
                r = np.uintp(facility_at[k])
                s = np.uintp(facility_at[m])
                moved = cost_at[r, m] + cost_at[s, k] - cost_at[r, k] - cost_at[s, m]
                mutual = padded.flow_both[r, s] * padded.distance_both[k, m]
                # M may have wrapped around, so the sum must wrap as well.
                if cost_at.dtype.type(moved + mutual) < -grasp.state.tolerance:
                    _exchange(padded, table, facility_at[k], facility_at[m])
                    facility_at[k], facility_at[m] = facility_at[m], facility_at[k]
                    improved = True


@kernel
def _run_grasp(
    grasp: Grasp, padded: PaddedMatrices, table: DeltaTable, rng: np.ndarray, count: int
) -> int:
    """Make up to `count` iterations, and return how many."""
    state = grasp.state
    for done in range(count):
        if state.best_cost <= state.enough:
            return done
        _construct(grasp, table.p, rng)
        if state.first_improvement:
            _descend_by_first_improvement(grasp, padded, table)
        else:  # from a cost of zero, since the true one is added up afterwards
            descend(padded, table, state.best_cost * 0, state.tolerance)
        cost = total_cost(grasp.matrices, table.p)
        if cost < state.best_cost:
            state.best_cost = cost
            copy(table.p, grasp.best)
    return count


class _GraspWorker(Incumbent):
    """One thread's constructions."""

    def __init__(
        self,
        task: AssignmentTask,
        padded: PaddedMatrices,
        state: GraspState,
        candidates: np.ndarray,
        thread: int,
    ) -> None:
        super().__init__(task)
        n = len(task.start)
        self._grasp = Grasp(
            matrices=task.model.matrices,
            openings=candidates,
            free=ints(n),
            vacant=ints(n),
            costs=np.zeros((2, n * n)),
            distance_to=np.zeros(n),
            distance_from=np.zeros(n),
            facility_at=ints(n),
            best=self.best.copy(),
            state=GraspState.like(state),
        )
        self._padded = padded
        self._table = new_delta_table(padded, task.model)
        self._rng = stream(task.run.seed, thread)

    def advance(self, iterations: int) -> int:
        done = _run_grasp(self._grasp, self._padded, self._table, self._rng, iterations)
        self.offer(self._grasp.best, self._grasp.state.best_cost)
        return done


def grasp(
    task: AssignmentTask, *, alpha: float = 0.5, beta: float = 0.1, descent: str = "first"
) -> Search:
    """Independent constructions. `alpha` and `beta` size the candidate lists.

    The `descent` makes the "first" exchange that pays, as GRASP's authors do, or the "best" one, as
    the Ant System does.
    """
    require_small(task)
    require_choice("descent", descent, ("first", "best"))
    alpha = require_number("alpha", alpha, 0, 1)
    beta = require_number("beta", beta, 0, 1)
    state = GraspState(
        alpha=alpha,
        first_improvement=descent == "first",
        best_cost=task.model.cost(task.start),
        tolerance=task.model.tolerance,
        enough=task.enough,
    )
    padded = pad_matrices(task.model)
    candidates = openings(task.model.matrices, alpha, beta)
    workers = [_GraspWorker(task, padded, state, candidates, k) for k in range(task.run.threads)]
    return Search(workers, task.bound)
