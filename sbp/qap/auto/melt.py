"""Annealing on dense matrices.

With the table M of swaps.py a trial costs O(1), and only an accepted one costs O(n²).
A row tries one facility against half of the others, and a sweep of n rows tries every exchange.
An iteration is a few rows, which take about as long as a move of tabu search.
"""

from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import Registers, copy, ints, kernel, registers, step
from sbp.core.rng import below, exponential
from sbp.core.simd import WIDTH, load, spread, store
from sbp.qap.model import Matrices, Model, total_cost
from sbp.qap.swaps import Terms, aligned_zeros

_DRAWS = 4096
_ROWS = 8
_SETTLING = 3  # sweeps at temperature 0 that end an annealing


class Melt(NamedTuple):
    """An assignment `p` under annealing, and the best one since `begin_melt`."""

    matrices: Matrices
    terms: Terms
    draws: np.ndarray  # exponential numbers, to be read from a random place on
    products: np.ndarray
    p: np.ndarray
    best: np.ndarray
    rows: np.ndarray
    u: np.ndarray
    w: np.ndarray
    state: Registers


def new_melt(model: Model, terms: Terms, rng: np.ndarray) -> Melt:
    """Allocate an annealing."""
    (n, padded), dtype, zero = terms.linear.shape, terms.linear.dtype, model.tolerance * 0
    draws = np.zeros(_DRAWS + n)
    _fill(draws, rng)
    state = registers(
        cost=zero, best=zero, tolerance=model.tolerance, temperature=0.0, factor=1.0, sweeps=0,
        row=0, accepted=0,
    )  # fmt: skip
    p, best, rows = ints(3, n)
    products, (u, w) = aligned_zeros((n, padded), dtype), aligned_zeros((2, padded), dtype)
    return Melt(model.matrices, terms, draws, products, p, best, rows, u, w, state)


@kernel
def _fill(draws: np.ndarray, rng: np.ndarray) -> None:
    for k in range(len(draws)):
        draws[k] = exponential(rng)


@step
def _add_outer(melt: Melt, u: np.ndarray, w: np.ndarray) -> None:
    """Add u w' to M, in the rows where u is not 0."""
    products = melt.products
    rows = melt.rows
    count = 0
    n, padded = products.shape
    for i in range(np.uintp(n)):
        rows[np.uintp(count)] = i
        count += u[i] != 0
    for row in range(np.uintp(count)):
        value = spread(u[np.uintp(rows[row])], products)
        at = rows[row] * padded
        for k in range(0, padded, WIDTH):
            store(products, at + k, load(products, at + k) + value * load(w, k))


@kernel
def begin_melt(melt: Melt, p: np.ndarray, hot: float, cold: float, doublings: int) -> int:
    """Start to cool an assignment over 2**doublings sweeps. Returns the iterations that it takes."""
    terms = melt.terms
    state = melt.state
    for at in range(0, melt.products.size, WIDTH):
        store(melt.products, at, load(terms.linear, at))
    for i in range(len(p)):
        melt.p[i] = melt.best[i] = p[i]
        for t in range(len(terms.flow)):
            _add_outer(melt, terms.flow[t, i], terms.distance[t, p[i]])
    state.cost = state.best = total_cost(melt.matrices, p)
    state.temperature = hot
    state.factor = cold / hot
    state.sweeps = 1 << doublings
    state.row = 0
    for _ in range(doublings):  # square roots, unlike `pow`, are the same on every machine
        state.factor = np.sqrt(state.factor)
    return len(p) * (state.sweeps + _SETTLING) // _ROWS + 1


@step
def _exchange(melt: Melt, r: int, s: int) -> None:
    terms = melt.terms
    p = melt.p
    p[r], p[s] = p[s], p[r]
    for t in range(len(terms.flow)):
        flow = terms.flow[t]
        distance = terms.distance[t]
        for k in range(0, len(melt.u), WIDTH):
            store(melt.u, k, load(flow[r], k) - load(flow[s], k))
            store(melt.w, k, load(distance[p[r]], k) - load(distance[p[s]], k))
        _add_outer(melt, melt.u, melt.w)


@step
def _scan(melt: Melt, r: int, draws: np.ndarray, first: int) -> tuple[int, Any, Any]:
    """The next trial of a row that is accepted: its number, its other facility and its rise.

    M may have wrapped around, so the sum must wrap as well.
    """
    products = melt.products
    p = melt.p
    n = len(melt.p)
    heat = melt.state.temperature
    a = np.uintp(p[r])
    row = products[r]
    tolerance = melt.state.tolerance
    flows = melt.terms.flow_both[r]
    distances = melt.terms.distance_both[a]
    own = row[a]
    for k in range(first, n // 2):
        s = np.uintp(r + 1 + k - (n if r + 1 + k >= n else 0))
        b = np.uintp(p[s])
        rise = row.dtype.type(
            row[b] + products[s, a] - own - products[s, b] + flows[s] * distances[b]
        )
        if rise < heat * draws[np.uintp(k)] and abs(rise) > tolerance:
            return k, np.int64(s), rise
    return -1, -1, own


@kernel
def continue_melt(melt: Melt, rng: np.ndarray, count: int) -> None:
    """Make `count` iterations. Exchanges that change nothing would only cost time."""
    state = melt.state
    n = len(melt.p)
    for _ in range(count * _ROWS):
        r = state.row
        draws = melt.draws[below(rng, _DRAWS) :]
        k = -1
        while True:
            k, s, rise = _scan(melt, r, draws, k + 1)
            if k < 0:
                break
            _exchange(melt, r, s)
            state.cost = state.cost + rise
            state.accepted = state.accepted + 1
            if state.cost < state.best - state.tolerance:
                state.best = state.cost
                copy(melt.p, melt.best)
        state.row = (r + 1) % n
        if state.row == 0:
            state.sweeps -= 1
            state.temperature *= state.factor if state.sweeps > 0 else 0.0


def temperatures_at(melt: Melt, p: np.ndarray, rng: np.ndarray, rates: list[float]) -> np.ndarray:
    """Heat an assignment, to find the temperatures at which a row makes so many exchanges."""
    state = melt.state
    stage = len(p) // 4 + 1
    curve = [(0.0, 0.0)]
    heat = max(float(melt.matrices.flow.std() * melt.matrices.distance.std()), 1e-150) / 10_000
    continue_melt(melt, rng, begin_melt(melt, p, heat, heat, 3))
    while curve[-1][0] < max(rates) and len(curve) < 150:
        state.temperature = heat
        state.sweeps = 10
        state.accepted = 0
        continue_melt(melt, rng, stage)
        curve.append((max(curve[-1][0], state.accepted / (stage * _ROWS)), heat))
        heat *= 1.15
    return np.interp(rates, *np.transpose(curve))
