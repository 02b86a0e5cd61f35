"""Simulated annealing on dense matrices (for the QAP: Burkard and Rendl, 1984; Connolly, 1990).

At temperature T, an exchange is accepted if

    delta < T * (a random number from the exponential distribution).

With the table M of exchanges.py a trial costs O(1), and only an accepted one costs O(n²).
A *row* tries one facility against half of the others, and a *sweep* of n rows tries every exchange.
An iteration is a few rows, which take about as long as a move of tabu search.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sbp.core.jit import copy, ints, kernel, step
from sbp.core.record import Record
from sbp.core.rng import below, exponential
from sbp.core.simd import WIDTH, load, spread, store
from sbp.qap.exchanges import PaddedMatrices, aligned_zeros
from sbp.qap.model import Matrices, Model, total_cost
from sbp.qap.problem import Cost

_DRAWS = 4096  # places from which a row may read its random numbers
_ROWS_PER_ITERATION = 8
_FROZEN_SWEEPS = 3  # at temperature 0, which end an annealing

# `calibrate` first settles the assignment, far below a typical term of the cost, and then heats it.
_BELOW_A_TERM = 10_000
_SETTLING_DOUBLINGS = 3
_HEATING_FACTOR = 1.15
_MOST_HEATINGS = 149
_MORE_THAN_A_HEATING = 10  # sweeps, so that the temperature does not drop to 0 within one


class AnnealingState(Record):
    """The scalars of a `DenseAnnealing`."""

    cost: int | float  # of `p`
    best_cost: int | float  # of `best`
    tolerance: int | float  # changes up to this count as none
    temperature: float = 0.0
    cooling: float = 1.0  # the temperature's factor after each sweep
    sweeps_left: int = 0  # until the temperature drops to 0
    row: int = 0  # the facility to try next
    accepted: int = 0  # exchanges, counted for `calibrate`


class DenseAnnealing(NamedTuple):
    """An assignment under annealing, and the best one since `begin_annealing`."""

    matrices: Matrices
    padded: PaddedMatrices
    draws: np.ndarray  # [_DRAWS + n]: exponential numbers, to be read from a random place on
    cost_at: np.ndarray  # [facility, location], padded: M
    p: np.ndarray  # [facility]: its location
    best: np.ndarray  # [facility]: its location
    changed_rows: np.ndarray  # [place]: the facilities whose row of M an update changes
    u: np.ndarray  # [facility], padded: one factor of an exchange's update of M
    w: np.ndarray  # [location], padded: the other
    state: AnnealingState


def new_annealing(model: Model, padded: PaddedMatrices, rng: np.ndarray) -> DenseAnnealing:
    """Allocate an annealing."""
    n, stride = padded.linear.shape
    dtype = padded.linear.dtype
    draws = np.zeros(_DRAWS + n)
    _fill_draws(draws, rng)
    p, best, changed_rows = ints(3, n)
    u, w = aligned_zeros((2, stride), dtype)
    return DenseAnnealing(
        matrices=model.matrices,
        padded=padded,
        draws=draws,
        cost_at=aligned_zeros((n, stride), dtype),
        p=p,
        best=best,
        changed_rows=changed_rows,
        u=u,
        w=w,
        state=AnnealingState(cost=model.zero, best_cost=model.zero, tolerance=model.tolerance),
    )


@kernel
def _fill_draws(draws: np.ndarray, rng: np.ndarray) -> None:
    for k in range(len(draws)):
        draws[k] = exponential(rng)


@step
def _add_outer(annealing: DenseAnnealing, u: np.ndarray, w: np.ndarray) -> None:
    """Add u w' to M, in the rows where u is not 0."""
    cost_at = annealing.cost_at
    rows = annealing.changed_rows
    count = 0
    n, stride = cost_at.shape
    for i in range(np.uintp(n)):  # branch-free on purpose: an unwanted row is overwritten
        rows[np.uintp(count)] = i
        count += u[i] != 0
    for place in range(np.uintp(count)):
        value = spread(u[np.uintp(rows[place])], cost_at)
        at = rows[place] * stride
        for k in range(0, stride, WIDTH):
            store(cost_at, at + k, load(cost_at, at + k) + value * load(w, k))


@kernel
def begin_annealing(
    annealing: DenseAnnealing, p: np.ndarray, hot: float, cold: float, doublings: int
) -> int:
    """Start to cool an assignment over 2**doublings sweeps. Returns the iterations that it takes."""
    padded = annealing.padded
    state = annealing.state
    for at in range(0, annealing.cost_at.size, WIDTH):
        store(annealing.cost_at, at, load(padded.linear, at))
    for i in range(len(p)):
        annealing.p[i] = annealing.best[i] = p[i]
        for term in range(len(padded.flow)):
            _add_outer(annealing, padded.flow[term, i], padded.distance[term, p[i]])
    state.cost = state.best_cost = total_cost(annealing.matrices, p)
    state.temperature = hot
    state.sweeps_left = 1 << doublings
    state.row = 0
    state.cooling = cold / hot
    for _ in range(doublings):  # square roots, unlike `pow`, are the same on every machine
        state.cooling = np.sqrt(state.cooling)
    return len(p) * (state.sweeps_left + _FROZEN_SWEEPS) // _ROWS_PER_ITERATION + 1


@step
def _exchange(annealing: DenseAnnealing, r: int, s: int) -> None:
    padded = annealing.padded
    p = annealing.p
    p[r], p[s] = p[s], p[r]
    for term in range(len(padded.flow)):
        flow = padded.flow[term]
        distance = padded.distance[term]
        for k in range(0, len(annealing.u), WIDTH):
            store(annealing.u, k, load(flow[r], k) - load(flow[s], k))
            store(annealing.w, k, load(distance[p[r]], k) - load(distance[p[s]], k))
        _add_outer(annealing, annealing.u, annealing.w)


@step
def _next_accepted(
    annealing: DenseAnnealing, r: int, draws: np.ndarray, first: int
) -> tuple[bool, int, int, Cost]:
    """Whether a row accepts a trial from `first` on; and its number, other facility and delta.

    An exchange that changes no cost would only take time, so it is not accepted.
    """
    cost_at = annealing.cost_at
    p = annealing.p
    n = len(p)
    temperature = annealing.state.temperature
    tolerance = annealing.state.tolerance
    here = np.uintp(p[r])
    row = cost_at[r]
    flows = annealing.padded.flow_both[r]
    distances = annealing.padded.distance_both[here]
    cost_now = row[here]
    for trial in range(first, n // 2):
        other = r + 1 + trial - (n if r + 1 + trial >= n else 0)
        s = np.uintp(other)
        there = np.uintp(p[s])
        moved = row[there] + cost_at[s, here] - cost_now - cost_at[s, there]
        # M may have wrapped around, so the sum must wrap as well.
        delta = row.dtype.type(moved + flows[s] * distances[there])
        if delta < temperature * draws[np.uintp(trial)] and abs(delta) > tolerance:
            return True, trial, other, delta
    return False, 0, 0, cost_now


@kernel
def continue_annealing(annealing: DenseAnnealing, rng: np.ndarray, count: int) -> int:
    """Make `count` iterations, and return that."""
    state = annealing.state
    n = len(annealing.p)
    for _ in range(count * _ROWS_PER_ITERATION):
        r = state.row
        draws = annealing.draws[below(rng, _DRAWS) :]
        last = -1  # the trial before the first
        while True:
            found, last, s, delta = _next_accepted(annealing, r, draws, last + 1)
            if not found:
                break
            _exchange(annealing, r, s)
            state.cost += delta
            state.accepted += 1
            if state.cost < state.best_cost - state.tolerance:
                state.best_cost = state.cost
                copy(annealing.p, annealing.best)
        state.row = (r + 1) % n
        if state.row == 0:
            state.sweeps_left -= 1
            state.temperature = state.temperature * state.cooling if state.sweeps_left > 0 else 0.0
    return count


def anneal(
    annealing: DenseAnnealing,
    p: np.ndarray,
    hot: float,
    cold: float,
    doublings: int,
    rng: np.ndarray,
) -> None:
    """Cool an assignment over 2**doublings sweeps, without a pause."""
    continue_annealing(annealing, rng, begin_annealing(annealing, p, hot, cold, doublings))


def calibrate(
    annealing: DenseAnnealing, p: np.ndarray, rng: np.ndarray, rates: Sequence[float]
) -> np.ndarray:
    """Heat an assignment, to find the temperatures at which a row accepts so many exchanges."""
    state = annealing.state
    iterations = len(p) // 4 + 1  # of each heating: about two sweeps
    typical_term = float(annealing.matrices.flow.std() * annealing.matrices.distance.std())
    temperature = max(typical_term, 1e-150) / _BELOW_A_TERM
    anneal(annealing, p, temperature, temperature, _SETTLING_DOUBLINGS, rng)
    temperatures = [0.0]
    rates_seen = [0.0]
    for _ in range(_MOST_HEATINGS):
        state.temperature = temperature
        state.sweeps_left = _MORE_THAN_A_HEATING
        state.accepted = 0
        continue_annealing(annealing, rng, iterations)
        temperatures.append(temperature)
        rates_seen.append(max(rates_seen[-1], state.accepted / (iterations * _ROWS_PER_ITERATION)))
        if rates_seen[-1] >= max(rates):
            break
        temperature *= _HEATING_FACTOR
    return np.interp(rates, rates_seen, temperatures)
