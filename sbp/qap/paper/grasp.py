"""GRASP (Li, Pardalos and Resende, 1994). One iteration is a construction and its local search.

The steps and defaults are those of the authors' program, Algorithm 754 of ACM TOMS 22(1), 1996.
That is for symmetric matrices; here a coupling's cost counts both directions and the linear term.
"""

from typing import Any, NamedTuple

import numpy as np

from sbp.core.errors import require_choice, require_number
from sbp.core.jit import Registers, copy, ints, kernel, registers, step
from sbp.core.rng import below, stream
from sbp.core.run import Search
from sbp.core.simd import WIDTH, load, spread, store
from sbp.qap.model import Keeper, Matrices, Task, total_cost
from sbp.qap.paper.ant_system import require_small
from sbp.qap.swaps import Swaps, Terms, descend, new_swaps, new_terms


class _Builder(NamedTuple):
    matrices: Matrices
    openings: np.ndarray  # rows of (facility, facility, location, location)
    free: np.ndarray  # the free facilities, then the vacant locations
    costs: np.ndarray  # of their couplings with those made, as a square without gaps
    distances: np.ndarray  # to and from the location last filled
    at: np.ndarray  # each location's facility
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
    heavy = np.argsort(-flows, kind="stable")[:count]
    short = np.argsort(distances, kind="stable")[:count]
    kept = np.argsort(flows[heavy] * distances[short], kind="stable")[: max(1, int(alpha * count))]
    return np.hstack([pairs[heavy[kept]], pairs[short[kept]]])


@step
def draw_cheap(costs: np.ndarray, count: int, listed: int, rng: np.ndarray) -> int:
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
            cheaper = ties = 0
            for k in range(np.uintp(count)):
                cheaper += costs[k] < cost
                ties += costs[k] == cost
        rank = cheaper + below(rng, ties)
        if cost <= refused and rank < listed:
            return drawn
        refused = min(refused, cost)


@step
def _place(builder: _Builder, size: int, row: int, column: int, p: np.ndarray) -> None:
    """Make a coupling, strike out its row and column, and add its flows to the costs that remain."""
    (flow, distance, _), free, costs = builder.matrices, builder.free, builder.costs
    facility = free[0, row]
    location = free[1, column]
    left = size - 1
    p[facility] = location
    for k in range(left):
        free[0, k], free[1, k] = free[0, k + (k >= row)], free[1, k + (k >= column)]
        builder.distances[0, k] = distance[free[1, k], location]
        builder.distances[1, k] = distance[location, free[1, k]]
    old = costs[size % 2]
    new = costs[left % 2]
    for i in range(left):
        out = float(flow[free[0, i], facility])
        back = float(flow[facility, free[0, i]])
        source = np.uintp((i + (i >= row)) * size)
        target = np.uintp(i * left)
        for k in range(np.uintp(left)):
            here = old[source + k]
            next_one = old[source + k + np.uintp(1)]
            added = out * builder.distances[0, k] + back * builder.distances[1, k]
            new[target + k] = (here if k < np.uintp(column) else next_one) + added


@kernel
def _construct(builder: _Builder, p: np.ndarray, rng: np.ndarray) -> None:
    """Stage 1 places two facilities. Stage 2 draws from the share `alpha` of cheapest couplings."""
    n = len(p)
    for i in range(n):
        builder.free[0, i] = builder.free[1, i] = i
        for k in range(n):
            builder.costs[n % 2, i * n + k] = builder.matrices.linear[i, k]
    i, j, k, m = builder.openings[below(rng, len(builder.openings))]
    for size in range(n, 0, -1):
        row, column = (i, k) if size == n else (j - (j > i), m - (m > k))
        if size < n - 1:
            listed = max(1, int(builder.state.alpha * size * size))
            drawn = draw_cheap(builder.costs[size % 2], size * size, listed, rng)
            row = drawn // size
            column = drawn % size
        _place(builder, size, row, column, p)


@step
def _move(terms: Terms, swaps: Swaps, facility: int, other: int, source: int, target: int) -> None:
    """Update M of swaps.py as `facility` goes from `source` to `target`, and `other` comes back."""
    products, (n, padded) = swaps.products, swaps.products.shape
    for t in range(len(terms.flow)):
        flow = terms.flow[t]
        distance = terms.distance[t]
        u = swaps.u[t]
        for k in range(0, padded, WIDTH):
            store(u, k, load(flow[facility], k) - load(flow[other], k))
        for k in range(0, padded, WIDTH):
            w = load(distance[target], k) - load(distance[source], k)
            for i in range(n):
                at = i * padded + k
                store(products, at, load(products, at) + spread(u[np.uintp(i)], u) * w)


@kernel
def _descend_first(builder: _Builder, terms: Terms, swaps: Swaps) -> None:
    """Go round the pairs of locations, making each exchange that pays as soon as it is met."""
    p = swaps.p
    at = builder.at
    products = swaps.products
    delta = swaps.row
    n, padded = products.shape
    for i in range(n):
        at[p[i]] = i
        for k in range(0, padded, WIDTH):
            total = load(terms.linear[i], k)
            for t in range(len(terms.flow)):
                for j in range(np.uintp(n)):
                    there = terms.distance[t, np.uintp(p[j])]
                    total = total + spread(terms.flow[t, j, i], products) * load(there, k)
            store(products[i], k, total)
    improved = True
    while improved:
        improved = False
        for k in range(np.uintp(n)):
            for m in range(k + np.uintp(1), np.uintp(n)):
                r, s = np.uintp(at[k]), np.uintp(at[m])
                moved = products[r, m] + products[s, k] - products[r, k] - products[s, m]
                # Storing the sum undoes any wrapping around in narrow integers.
                delta[0] = moved + terms.flow_both[r, s] * terms.distance_both[k, m]
                if delta[0] < -builder.state.tolerance:
                    _move(terms, swaps, at[k], at[m], p[r], p[s])
                    at[k], at[m], p[r], p[s], improved = at[m], at[k], p[s], p[r], True


@kernel
def _run_grasp(builder: _Builder, terms: Terms, swaps: Swaps, rng: np.ndarray, count: int) -> int:
    state = builder.state
    for done in range(count):
        if state.best <= state.enough:
            return done
        _construct(builder, swaps.p, rng)
        if state.first:
            _descend_first(builder, terms, swaps)
        else:
            descend(terms, swaps, state.best * 0, state.tolerance)
        cost = total_cost(builder.matrices, swaps.p)
        if cost < state.best:
            state.best = cost
            copy(swaps.p, builder.best)
    return count


class _Worker(Keeper):
    def __init__(
        self, task: Task, terms: Terms, thread: int, pairs: np.ndarray, **settings: Any
    ) -> None:
        super().__init__(task)
        n = len(task.start)
        tolerance = task.model.tolerance
        state = registers(
            **settings, best=self.cost, tolerance=tolerance, enough=type(tolerance)(task.enough)
        )
        work = ints(2, n), np.zeros((2, n * n)), np.zeros((2, n)), ints(n)
        self._builder = _Builder(task.model.matrices, pairs, *work, self.best.copy(), state)
        self._search = terms, new_swaps(terms, task.model), stream(task.run.seed, thread)

    def advance(self, iterations: int) -> int:
        done = _run_grasp(self._builder, *self._search, iterations)
        self.offer(self._builder.best, self._builder.state.best)
        return done


def grasp(task: Task, *, alpha: float = 0.5, beta: float = 0.1, descent: str = "first") -> Search:
    """Independent constructions. `alpha` and `beta` size the candidate lists.

    The `descent` makes the "first" exchange that pays, as GRASP's authors do, or the "best" one, as
    the Ant System does.
    """
    require_small(task)
    require_choice("descent", descent, ("first", "best"))
    alpha = require_number("alpha", alpha, 0, 1)
    beta = require_number("beta", beta, 0, 1)
    terms = new_terms(task.model)
    pairs = openings(task.model.matrices, alpha, beta)
    settings = {"alpha": alpha, "first": descent == "first"}
    workers = [_Worker(task, terms, k, pairs, **settings) for k in range(task.run.threads)]
    return Search(workers, task.bound)
