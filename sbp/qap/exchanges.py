"""The *delta*, or change in cost, of every exchange of two facilities, kept current between moves.

Let M[i, k] be what facility i would cost at location k with all others where they are. Then

    delta(i, j) = M[i, p_j] + M[j, p_i] - M[i, p_i] - M[j, p_j] + (f_ij + f_ji)(d_ij + d_ji).

An exchange of r and s adds the outer product u w' to M, where u = f[r] - f[s] and w = d[p_s] -
d[p_r]. So it lowers every other delta by (u_i - u_j)(v_i - v_j), with v = w[p]: the constant-time
update of Taillard (1991). If both matrices are asymmetric there are two such *terms*, the second
for their transposes. The deltas of r and s themselves are read off M in O(n).

Indices are unsigned in the hot loops, which spares each access a test for a negative one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sbp.core.jit import ints, kernel, step
from sbp.core.record import Record
from sbp.core.simd import WIDTH, if_less, load, spread, store
from sbp.qap.model import Model
from sbp.qap.problem import Cost

_LARGEST_INT32 = 2**31 - 1
FOREVER = _LARGEST_INT32  # a time that no search reaches
_MOST_TERMS = 2
_CACHE_LINE = 64  # bytes


class PaddedMatrices(NamedTuple):
    """The matrices for vector code, in the narrowest type that holds every delta.

    Here and in `DeltaTable`, the last axis is padded with zeros to a multiple of WIDTH: the *stride*.
    """

    flow: np.ndarray  # [term, facility, facility]
    distance: np.ndarray  # [term, location, location]
    linear: np.ndarray  # [facility, location]
    flow_both: np.ndarray  # [facility, facility]: f + f'
    distance_both: np.ndarray  # [location, location]: d + d'
    ceiling: np.ndarray  # [1]: a value of that type above every delta


class DeltaState(Record):
    """The scalars of a `DeltaTable`."""

    cost: int | float  # of `p`
    aspiration: int | float  # an exchange whose delta is below this is admissible even if tabu
    time: int = 0  # counted in tabu moves since the table was filled
    loaded: int = 0  # facilities whose flows are in M. The table is ready when all are.


class DeltaTable(NamedTuple):
    """An assignment and its deltas.

    The exchange of i and j <= i is stored at [j // WIDTH, i, j % WIDTH]: in *strips* of WIDTH
    columns, and only from the diagonal block down, so that a sweep reads half a matrix, in order.
    """

    p: np.ndarray  # [facility]: its location
    cost_at: np.ndarray  # [facility, location]: M
    cost_now: np.ndarray  # [facility]: M[i, p_i]
    delta: np.ndarray  # [strip, facility, lane]
    tabu_until: np.ndarray  # [strip, facility, lane]: the time from which the exchange is allowed
    u: np.ndarray  # [term, facility]: of the last exchange, as above
    v: np.ndarray  # [term, facility]: likewise
    w: np.ndarray  # [term, location]: likewise
    fresh: np.ndarray  # [facility]: one facility's deltas, while they are worked out
    least: np.ndarray  # [facility]: the least admissible delta in its column
    state: DeltaState


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 2 * _CACHE_LINE, dtype=np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def delta_type(model: Model) -> type[np.number]:
    """32 bits if they provably hold every delta. Values on the way may wrap around."""
    if model.matrices.flow.dtype == float:
        return np.float64
    flow, distance, linear = (np.abs(m, dtype=float) for m in model.matrices)
    # An exchange moves the flows of two facilities, each by at most the spread of the distances.
    moved = [
        2 * (a.sum(axis=0) + a.sum(axis=1)).max() * float(np.ptp(b))
        for a, b in ((flow, model.matrices.distance), (distance, model.matrices.flow))
    ]
    return np.int32 if min(moved) + 4 * linear.max() < _LARGEST_INT32 - 1 else np.int64


def pad_matrices(model: Model) -> PaddedMatrices:
    """Use one term where a symmetric matrix lets the other be added to its transpose."""
    flow, distance, linear = model.matrices
    dtype = delta_type(model)
    n = len(flow)
    stride = n + -n % WIDTH

    def pad(values: np.ndarray | list[np.ndarray]) -> np.ndarray:
        unpadded = np.asarray(values)
        array = aligned_zeros((*unpadded.shape[:-1], stride), dtype)
        array[..., :n] = unpadded
        return array

    flow_both = flow + flow.T
    distance_both = distance + distance.T
    if np.array_equal(distance, distance.T):
        flows = [flow_both]
        distances = [distance]
    elif np.array_equal(flow, flow.T):
        flows = [flow]
        distances = [distance_both]
    else:
        flows = [flow, flow.T]
        distances = [distance, distance.T]
    ceiling = np.inf if dtype is np.float64 else np.iinfo(np.dtype(dtype).name).max
    return PaddedMatrices(
        flow=pad(flows),
        distance=pad(distances),
        linear=pad(linear),
        flow_both=pad(flow_both),
        distance_both=pad(distance_both),
        ceiling=np.array([ceiling], dtype=dtype),
    )


def new_delta_table(padded: PaddedMatrices, model: Model) -> DeltaTable:
    """Allocate a table, for `load_facility` to fill."""
    n, stride = padded.linear.shape
    dtype = padded.linear.dtype
    strips = (stride // WIDTH, n, WIDTH)
    cost_now, fresh, least = aligned_zeros((3, stride), dtype)
    u, v, w = aligned_zeros((3, _MOST_TERMS, stride), dtype)
    return DeltaTable(
        p=ints(n),
        cost_at=aligned_zeros((n, stride), dtype),
        cost_now=cost_now,
        delta=aligned_zeros(strips, dtype),
        tabu_until=aligned_zeros(strips, np.int32),
        u=u,
        v=v,
        w=w,
        fresh=fresh,
        least=least,
        state=DeltaState(cost=model.zero, aspiration=model.zero),
    )


@step
def add_outer(matrix: np.ndarray, column: np.ndarray, row: np.ndarray) -> None:
    """Add the outer product of a column and a row to a padded matrix."""
    n, stride = matrix.shape
    for k in range(0, stride, WIDTH):
        factor = load(row, k)
        for i in range(n):
            at = i * stride + k
            value = spread(column[np.uintp(i)], matrix)
            store(matrix, at, load(matrix, at) + value * factor)


@step
def write_pairs(strips: np.ndarray, facility: int, values: np.ndarray) -> None:
    """Write the entries of all pairs with one facility: its row by vectors, its column singly."""
    n = strips.shape[1]
    at = np.uintp(facility)
    strip = at // np.uintp(WIDTH)
    lane = at % np.uintp(WIDTH)
    for k in range(0, facility + 1, WIDTH):
        store(strips, k * n + facility * WIDTH, load(values, k))
    for i in range(strip * np.uintp(WIDTH), np.uintp(n)):
        strips[strip, i, lane] = values[i]


@step
def _refresh(padded: PaddedMatrices, table: DeltaTable, facility: int) -> None:
    """Read a facility's deltas off M, plus the product that the next sweep will subtract."""
    p = table.p
    cost_at = table.cost_at
    fresh = table.fresh
    u = table.u
    v = table.v
    n, stride = cost_at.shape
    r = np.uintp(facility)
    here = np.uintp(p[facility])
    for i in range(np.uintp(n)):
        there = np.uintp(p[i])
        mutual = padded.flow_both[r, i] * padded.distance_both[here, there]
        fresh[i] = cost_at[r, there] + cost_at[i, here] + mutual
    for k in range(0, stride, WIDTH):
        d = load(fresh, k) - load(table.cost_now, k) - spread(table.cost_now[r], fresh)
        for term in range(len(padded.flow)):
            du = load(u[term], k) - spread(u[term, r], fresh)
            dv = load(v[term], k) - spread(v[term, r], fresh)
            d = d + du * dv
        store(fresh, k, d)
    write_pairs(table.delta, facility, fresh)


@step
def sweep(padded: PaddedMatrices, table: DeltaTable) -> None:
    """Apply u and v to the deltas, and find each column's least admissible one, in one pass.

    An exchange is admissible once it is no longer tabu, or when its delta is below the aspiration.
    """
    n, stride = table.cost_at.shape
    delta = table.delta
    u = table.u
    v = table.v
    ceiling = spread(padded.ceiling[0], delta)
    now = spread(table.state.time, table.tabu_until)
    aspiration = spread(max(table.state.aspiration, -padded.ceiling[0]), delta)
    for k in range(0, stride, WIDTH):
        u0 = load(u, k)
        v0 = load(v, k)
        u1 = load(u, stride + k)
        v1 = load(v, stride + k)
        least = ceiling
        for i in range(k, n):
            at = k * n + i * WIDTH
            row = np.uintp(i)
            d = load(delta, at) - (spread(u[0, row], u) - u0) * (spread(v[0, row], u) - v0)
            if len(padded.flow) == 2:
                d = d - (spread(u[1, row], u) - u1) * (spread(v[1, row], u) - v1)
            store(delta, at, d)
            if_tabu = if_less(d, aspiration, d, ceiling)
            admissible = if_less(now, load(table.tabu_until, at), if_tabu, d)
            least = if_less(admissible, least, admissible, least)
        store(table.least, k, least)


@kernel
def load_facility(padded: PaddedMatrices, table: DeltaTable) -> None:
    """Add one facility's part of M. After the last, fill the deltas, with nothing tabu.

    With `state.loaded` set to 0, n calls make the table match `p`. Each costs less than a move.
    """
    state = table.state
    p = table.p
    cost_at = table.cost_at
    n, stride = cost_at.shape
    if state.loaded == 0:
        for at in range(0, n * stride, WIDTH):
            store(cost_at, at, load(padded.linear, at))
    for term in range(len(padded.flow)):
        add_outer(cost_at, padded.flow[term, state.loaded], padded.distance[term, p[state.loaded]])
    state.loaded += 1
    if state.loaded < n:
        return

    for at in range(0, table.u.size, WIDTH):
        store(table.u, at, spread(0, table.u))  # so that the sweep changes no delta
    for i in range(n):
        table.cost_now[i] = cost_at[i, p[i]]
    allowed = spread(0, table.tabu_until)
    for at in range(0, n * stride, WIDTH):
        store(table.tabu_until, at, allowed)
    for i in range(n):
        _refresh(padded, table, i)
        table.tabu_until[i // WIDTH, i, i % WIDTH] = FOREVER  # its exchange with itself
    state.time = 0
    state.aspiration = 0
    sweep(padded, table)


@step
def exchange(padded: PaddedMatrices, table: DeltaTable, r: int, s: int) -> None:
    """Exchange two facilities. The deltas are right again after the next `sweep`."""
    p = table.p
    u = table.u
    v = table.v
    w = table.w
    n, stride = table.cost_at.shape
    column = min(r, s)
    table.state.cost += table.delta[column // WIDTH, max(r, s), column % WIDTH]
    p[r], p[s] = p[s], p[r]
    for term in range(len(padded.flow)):
        flow = padded.flow[term]
        distance = padded.distance[term]
        for k in range(0, stride, WIDTH):
            store(u[term], k, load(flow[r], k) - load(flow[s], k))
            store(w[term], k, load(distance[p[r]], k) - load(distance[p[s]], k))
        add_outer(table.cost_at, u[term], w[term])
        for i in range(np.uintp(n)):
            v[term, i] = w[term, np.uintp(p[i])]
    for i in range(np.uintp(n)):
        table.cost_now[i] = table.cost_at[i, np.uintp(p[i])]
    for moved in (r, s):
        _refresh(padded, table, moved)


@step
def best_exchange(
    padded: PaddedMatrices, table: DeltaTable, first: int
) -> tuple[bool, int, int, Cost]:
    """Whether any exchange is admissible; and the best one's two facilities and delta.

    Ties go to the columns from `first` on.
    """
    n = len(table.p)
    state = table.state
    least = padded.ceiling[0]
    for j in range(n):
        least = min(least, table.least[j])
    if least != padded.ceiling[0]:
        column = first
        while table.least[column] != least:
            column = column + 1 if column + 1 < n else 0
        strip = column // WIDTH
        lane = column % WIDTH
        for row in range(strip * WIDTH, n):
            if table.delta[strip, row, lane] == least and (
                table.tabu_until[strip, row, lane] <= state.time or least < state.aspiration
            ):
                return True, row, column, least
    return False, 0, 0, least


@kernel
def descend(padded: PaddedMatrices, table: DeltaTable, cost: Cost, tolerance: Cost) -> Cost:
    """The paper's local search: make the best exchange while one pays.

    It starts from `table.p`, which costs `cost`, and returns the cost at which it ends.
    """
    table.state.loaded = 0
    table.state.cost = cost
    for _ in range(len(table.p)):
        load_facility(padded, table)
    while True:
        found, r, s, delta = best_exchange(padded, table, 0)
        if not found or delta >= -tolerance:
            return table.state.cost
        exchange(padded, table, r, s)
        sweep(padded, table)
