"""The change in cost of every exchange of two facilities, kept current from move to move.

Let M[i, k] be what facility i would cost at location k with all others where they are. Then

    delta(i, j) = M[i, p_j] + M[j, p_i] - M[i, p_i] - M[j, p_j] + (f_ij + f_ji)(d_ij + d_ji).

An exchange of r and s adds the outer product u w' to M, where u = f[r] - f[s] and w = d[p_s] -
d[p_r]. So it lowers every other delta by (u_i - u_j)(v_i - v_j), with v = w[p]: Taillard's
constant-time update. If both matrices are asymmetric there are two such terms, the second for
their transposes. The deltas of r and s themselves are read off M in O(n).
"""

from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import Registers, ints, kernel, registers, step
from sbp.core.simd import WIDTH, if_less, load, spread, store
from sbp.qap.model import Model

FOREVER = 2**31 - 1


class Terms(NamedTuple):
    """The matrices in padded rows, in the narrowest type that holds every delta."""

    flow: np.ndarray  # (terms, n, padded)
    distance: np.ndarray
    linear: np.ndarray
    flow_both: np.ndarray  # f + f'
    distance_both: np.ndarray
    highest: np.ndarray  # one value, above every delta


class Swaps(NamedTuple):
    """An assignment and its deltas.

    `delta` and `until` are stored in strips of WIDTH columns, [strip, row, column], and only from
    the diagonal block down, so that a sweep reads half of each, in order.
    """

    p: np.ndarray
    products: np.ndarray  # M
    own: np.ndarray  # M[i, p_i]
    delta: np.ndarray
    until: np.ndarray  # the time from which an exchange is allowed
    u: np.ndarray
    v: np.ndarray
    w: np.ndarray
    row: np.ndarray
    least: np.ndarray  # the least admissible delta in each column
    state: Registers


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 128, dtype=np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)


def lane_type(model: Model) -> Any:
    """32 bits if they provably hold every delta. Values on the way may wrap around."""
    flow, distance, linear = (np.abs(m, dtype=float) for m in model.matrices)
    if model.matrices.flow.dtype == float:
        return np.float64
    # An exchange moves the flows of two facilities, each by at most the spread of the distances.
    moved = [
        2 * (a.sum(axis=0) + a.sum(axis=1)).max() * float(np.ptp(b))
        for a, b in ((flow, model.matrices.distance), (distance, model.matrices.flow))
    ]
    return np.int32 if min(moved) + 4 * linear.max() < FOREVER - 1 else np.int64


def new_terms(model: Model) -> Terms:
    """Use one term where a symmetric matrix lets the other be added to its transpose."""
    flow, distance, linear = model.matrices
    dtype = lane_type(model)
    n = len(flow)

    def padded(*matrices: np.ndarray) -> np.ndarray:
        array = aligned_zeros((len(matrices), n, n + -n % WIDTH), dtype)
        array[:, :, :n] = np.array(matrices)
        return array

    if np.array_equal(distance, distance.T):
        terms = padded(flow + flow.T), padded(distance)
    elif np.array_equal(flow, flow.T):
        terms = padded(flow), padded(distance + distance.T)
    else:
        terms = padded(flow, flow.T), padded(distance, distance.T)
    highest = np.array([np.inf if dtype is np.float64 else np.iinfo(dtype).max], dtype=dtype)
    linear, flow_both, distance_both = padded(linear, flow + flow.T, distance + distance.T)
    return Terms(*terms, linear, flow_both, distance_both, highest)


def new_swaps(terms: Terms, model: Model) -> Swaps:
    """Allocate the tables. `start` and `load_one` fill them."""
    (n, padded), dtype = terms.linear.shape, terms.linear.dtype
    strips = (padded // WIDTH, n, WIDTH)
    zero = model.tolerance * 0
    state = registers(cost=zero, aspiration=zero, time=0, loaded=0)
    products = aligned_zeros((n, padded), dtype)
    delta = aligned_zeros(strips, dtype)
    until = aligned_zeros(strips, np.int32)
    own, row, least = aligned_zeros((3, padded), dtype)
    u, v, w = aligned_zeros((3, 2, padded), dtype)
    return Swaps(ints(n), products, own, delta, until, u, v, w, row, least, state)


@step
def _add_outer(products: np.ndarray, column: np.ndarray, row: np.ndarray) -> None:
    n, padded = products.shape
    for k in range(0, padded, WIDTH):
        factor = load(row, k)
        for i in range(n):
            at = i * padded + k
            value = spread(column[np.uintp(i)], products)
            store(products, at, load(products, at) + value * factor)


@step
def write_pairs(table: np.ndarray, facility: int, values: np.ndarray) -> None:
    """Write the entries of all pairs with one facility: its row by vectors, its column singly."""
    n = table.shape[1]
    at = np.uintp(facility)
    strip = at // np.uintp(WIDTH)
    lane = at % np.uintp(WIDTH)
    for k in range(0, facility + 1, WIDTH):
        store(table, k * n + facility * WIDTH, load(values, k))
    for i in range(strip * np.uintp(WIDTH), np.uintp(n)):
        table[strip, i, lane] = values[i]


@step
def _refresh(terms: Terms, swaps: Swaps, facility: int) -> None:
    """Read a facility's deltas off M, plus the product that the next sweep will subtract."""
    p = swaps.p
    products = swaps.products
    row = swaps.row
    u = swaps.u
    v = swaps.v
    n, padded = products.shape
    # Unsigned indices spare each access a test for a negative one.
    r = np.uintp(facility)
    at = np.uintp(p[facility])
    for i in range(np.uintp(n)):
        there = np.uintp(p[i])
        mutual = terms.flow_both[r, i] * terms.distance_both[at, there]
        row[i] = products[r, there] + products[i, at] + mutual
    for k in range(0, padded, WIDTH):
        d = load(row, k) - load(swaps.own, k) - spread(swaps.own[r], row)
        for t in range(len(terms.flow)):
            du = load(u[t], k) - spread(u[t, r], row)
            dv = load(v[t], k) - spread(v[t, r], row)
            d = d + du * dv
        store(row, k, d)
    write_pairs(swaps.delta, facility, row)


@step
def sweep(terms: Terms, swaps: Swaps) -> None:
    """Apply u and v to the deltas, and find each column's least admissible one, in one pass.

    An exchange is admissible from its time `until`, or when its delta is below the aspiration.
    """
    n, padded = swaps.products.shape
    delta = swaps.delta
    u = swaps.u
    v = swaps.v
    highest = spread(terms.highest[0], delta)
    now = spread(swaps.state.time, swaps.until)
    aspiration = spread(max(swaps.state.aspiration, -terms.highest[0]), delta)
    for k in range(0, padded, WIDTH):
        u0 = load(u, k)
        v0 = load(v, k)
        u1 = load(u, padded + k)
        v1 = load(v, padded + k)
        least = highest
        for i in range(k, n):
            at = k * n + i * WIDTH
            row = np.uintp(i)
            d = load(delta, at) - (spread(u[0, row], u) - u0) * (spread(v[0, row], u) - v0)
            if len(terms.flow) == 2:
                d = d - (spread(u[1, row], u) - u1) * (spread(v[1, row], u) - v1)
            store(delta, at, d)
            d = if_less(now, load(swaps.until, at), if_less(d, aspiration, d, highest), d)
            least = if_less(d, least, d, least)
        store(swaps.least, k, least)


@kernel
def load_one(terms: Terms, swaps: Swaps) -> None:
    """Add one facility's part of M. After the last, fill the deltas and find the cost.

    With `state.loaded` set to 0, n calls make the tables match `p`. Each costs less than a move.
    """
    state = swaps.state
    p = swaps.p
    products = swaps.products
    n, padded = products.shape
    if state.loaded == 0:
        for at in range(0, n * padded, WIDTH):
            store(products, at, load(terms.linear, at))
    for t in range(len(terms.flow)):
        _add_outer(products, terms.flow[t, state.loaded], terms.distance[t, p[state.loaded]])
    state.loaded += 1
    if state.loaded < n:
        return
    for t in range(2):
        swaps.u[t, :] = 0
    for i in range(n):
        swaps.own[i] = products[i, p[i]]
    allowed = spread(0, swaps.until)
    for at in range(0, n * padded, WIDTH):
        store(swaps.until, at, allowed)
    for i in range(n):
        _refresh(terms, swaps, i)
        swaps.until[i // WIDTH, i, i % WIDTH] = FOREVER
    state.time = state.aspiration = 0
    sweep(terms, swaps)


@step
def exchange(terms: Terms, swaps: Swaps, r: int, s: int) -> None:
    """Exchange two facilities. The deltas are right again after the next `sweep`."""
    p = swaps.p
    u = swaps.u
    v = swaps.v
    w = swaps.w
    n, padded = swaps.products.shape
    swaps.state.cost += swaps.delta[min(r, s) // WIDTH, max(r, s), min(r, s) % WIDTH]
    p[r], p[s] = p[s], p[r]
    for t in range(len(terms.flow)):
        flow = terms.flow[t]
        distance = terms.distance[t]
        for k in range(0, padded, WIDTH):
            store(u[t], k, load(flow[r], k) - load(flow[s], k))
            store(w[t], k, load(distance[p[r]], k) - load(distance[p[s]], k))
        _add_outer(swaps.products, u[t], w[t])
        for i in range(np.uintp(n)):
            v[t, i] = w[t, np.uintp(p[i])]
    for i in range(np.uintp(n)):
        swaps.own[i] = swaps.products[i, np.uintp(p[i])]
    for moved in (r, s):
        _refresh(terms, swaps, moved)


@step
def best_exchange(terms: Terms, swaps: Swaps, first: int) -> tuple[int, int, Any]:
    """The admissible exchange of least delta, or (-1, -1). Ties go to columns from `first` on."""
    n = len(swaps.p)
    state = swaps.state
    least = terms.highest[0]
    for j in range(n):
        least = min(least, swaps.least[j])
    if least == terms.highest[0]:
        return -1, -1, least
    column = first
    while swaps.least[column] != least:
        column = column + 1 if column + 1 < n else 0
    strip = column // WIDTH
    lane = column % WIDTH
    for row in range(strip * WIDTH, n):
        if swaps.delta[strip, row, lane] == least and (
            swaps.until[strip, row, lane] <= state.time or least < state.aspiration
        ):
            return row, column, least
    return -1, -1, least


@kernel
def descend(terms: Terms, swaps: Swaps, cost: Any, tolerance: Any) -> Any:
    """The paper's local search from `p`, which costs `cost`: make the best exchange while one pays."""
    swaps.state.loaded = 0
    swaps.state.cost = cost
    for _ in range(len(swaps.p)):
        load_one(terms, swaps)
    while True:
        r, s, delta = best_exchange(terms, swaps, 0)
        if r < 0 or delta >= -tolerance:
            return swaps.state.cost
        exchange(terms, swaps, r, s)
        sweep(terms, swaps)
