"""Robust tabu search (Taillard, 1991). One iteration is one exchange.

An exchange is tabu if it puts both facilities back where they have been within their tenure,
unless it beats the best cost of the walk. Filling the tables at the start of a walk counts as n
iterations.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.errors import require_number
from sbp.core.jit import Registers, copy, kernel, registers, step
from sbp.core.rng import below, stream, uniform
from sbp.core.run import Search
from sbp.qap.model import Keeper, Matrices, Task, total_cost
from sbp.qap.swaps import (
    FOREVER,
    Swaps,
    Terms,
    best_exchange,
    exchange,
    load_one,
    new_swaps,
    new_terms,
    sweep,
    write_pairs,
)

_LONGEST_WALK = 10**6  # then the tables are filled afresh: times stay in 32 bits, floats stay true


class Walk(NamedTuple):
    """A tabu search, and the best assignment that it has seen since `begin_walk`."""

    matrices: Matrices
    terms: Terms
    swaps: Swaps
    banned: np.ndarray  # [facility, location]: the time from which it may go back there
    row: np.ndarray
    best: np.ndarray
    state: Registers


def new_walk(task: Task, terms: Terms) -> Walk:
    """Allocate a search."""
    n = len(task.start)
    tolerance = task.model.tolerance
    state = registers(
        best=tolerance * 0, tolerance=tolerance, enough=type(tolerance)(task.enough),
        shortest=0.0, longest=0.0, neglect=5 * n * n,
    )  # fmt: skip
    banned = np.zeros((n, n), np.int32)
    row = np.zeros(terms.linear.shape[1], np.int32)
    return Walk(
        task.model.matrices,
        terms,
        new_swaps(terms, task.model),
        banned,
        row,
        task.start.copy(),
        state,
    )


@kernel
def begin_walk(walk: Walk, p: np.ndarray) -> None:
    """Start from an assignment, with nothing tabu."""
    copy(p, walk.swaps.p)
    copy(p, walk.best)
    walk.swaps.state.loaded = 0
    walk.swaps.state.cost = walk.state.best = total_cost(walk.matrices, p)
    for i in range(len(p)):
        walk.banned[i, :] = 0


@step
def _choose(walk: Walk, rng: np.ndarray) -> tuple[int, int]:
    swaps = walk.swaps
    n = len(swaps.p)
    time = swaps.state.time
    # Taillard's long-term rule forces a facility to a location that it has long neglected. To
    # keep that out of the sweep, one coupling is looked at in each move, in turn.
    if time > walk.state.neglect:
        r, s = time % n, time // n % n
        if r != s and walk.banned[r, swaps.p[s]] < time - walk.state.neglect:
            return r, s
    r, s, _ = best_exchange(walk.terms, swaps, below(rng, n))
    if r < 0:
        r = below(rng, n)
        s = (r + 1 + below(rng, n - 1)) % n
    return r, s


@step
def _update_tabu(walk: Walk, facility: int) -> None:
    p = walk.swaps.p
    r = np.uintp(facility)
    at = np.uintp(p[r])
    for i in range(np.uintp(len(p))):
        walk.row[i] = min(walk.banned[r, np.uintp(p[i])], walk.banned[i, at])
    walk.row[r] = FOREVER
    write_pairs(walk.swaps.until, facility, walk.row)


@kernel
def continue_walk(walk: Walk, rng: np.ndarray, count: int) -> int:
    """Make up to `count` iterations, and return how many."""
    state = walk.state
    swaps = walk.swaps
    banned = walk.banned
    p = swaps.p
    now = swaps.state
    for done in range(count):
        if state.best <= state.enough:
            return done
        if now.loaded < len(p):
            load_one(walk.terms, swaps)
            continue
        r, s = _choose(walk, rng)
        now.time += 1
        for moved in (r, s):
            tenure = state.shortest + (state.longest - state.shortest) * uniform(rng)
            banned[moved, p[moved]] = now.time + 1 + int(tenure)
        exchange(walk.terms, swaps, r, s)
        for moved in (r, s):
            _update_tabu(walk, moved)
        if now.cost < state.best - state.tolerance:
            state.best = now.cost
            copy(p, walk.best)
        now.aspiration = min(0, state.best - now.cost) - state.tolerance
        sweep(walk.terms, swaps)
    return count


class _Worker(Keeper):
    def __init__(self, task: Task, terms: Terms, thread: int, tenure: tuple[float, float]) -> None:
        super().__init__(task)
        self._walk = new_walk(task, terms)
        self._rng = stream(task.run.seed, thread)
        self._walk.state.shortest, self._walk.state.longest = (t * len(task.start) for t in tenure)
        self._from = task.start
        self._left = 0

    def advance(self, iterations: int) -> int:
        walk = self._walk
        if not self._left:
            begin_walk(walk, self._from)
            self._from = walk.swaps.p
            self._left = max(_LONGEST_WALK, 20 * walk.state.neglect)
        done = continue_walk(walk, self._rng, min(iterations, self._left))
        self._left -= done
        self.offer(walk.best, walk.state.best)
        return done


def tabu(task: Task, *, shortest_tenure: float = 0.9, longest_tenure: float = 1.1) -> Search:
    """Independent walks. Each tenure is drawn between the two limits, as multiples of n."""
    shortest = require_number("shortest_tenure", shortest_tenure, 0, 1000)
    tenure = shortest, require_number("longest_tenure", longest_tenure, shortest, 1000)
    terms = new_terms(task.model)
    return Search([_Worker(task, terms, k, tenure) for k in range(task.run.threads)], task.bound)
