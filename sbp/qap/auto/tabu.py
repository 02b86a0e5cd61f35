"""Robust tabu search (Taillard, 1991). One iteration is one exchange.

A *walk* makes the best admissible exchange again and again. An exchange is tabu if it puts both
facilities back where they have been within their *tenure*, which is drawn for each move:

    tabu_until(r, s) = min(banned_until[r, p_s], banned_until[s, p_r]).

It is admissible all the same if it beats the best cost of the walk. Filling the table at the start of
a walk counts as n iterations.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbp.core.errors import require_number
from sbp.core.jit import copy, kernel, step
from sbp.core.record import Record
from sbp.core.resumable import Phase, Phases
from sbp.core.rng import below, stream, uniform
from sbp.core.run import Search
from sbp.qap.exchanges import (
    FOREVER,
    DeltaTable,
    PaddedMatrices,
    best_exchange,
    exchange,
    load_facility,
    new_delta_table,
    pad_matrices,
    sweep,
    write_pairs,
)
from sbp.qap.model import AssignmentTask, Incumbent, Matrices, total_cost

_NEGLECT = 5  # times n² moves, after which the long-term rule acts
# The method `tabu` refills its table after so many moves, so that times stay in 32 bits and floats
# stay true; but not before so many spans of neglect.
_REFILL_MOVES = 10**6
_REFILL_NEGLECTS = 20
_MOST_TENURE = 1000  # times n


class TabuState(Record):
    """The scalars of a `TabuWalk`."""

    best_cost: int | float  # of the walk
    tolerance: int | float  # a new best must be better by more than this
    enough: int | float  # the cost at which to stop
    neglect: int  # moves for which a coupling must have been unused before it is forced
    shortest_tenure: float = 0.0  # in moves
    longest_tenure: float = 0.0


class TabuWalk(NamedTuple):
    """A tabu search, and the best assignment that it has seen since `begin_walk`."""

    matrices: Matrices
    padded: PaddedMatrices
    table: DeltaTable
    banned_until: np.ndarray  # [facility, location]: the time from which it may go back there
    fresh_times: np.ndarray  # [facility], padded: one facility's `tabu_until`, as it is worked out
    best: np.ndarray  # [facility]: its location
    state: TabuState


def new_walk(task: AssignmentTask, padded: PaddedMatrices) -> TabuWalk:
    """Allocate a search. Set its tenures before it moves."""
    model = task.model
    n, stride = padded.linear.shape
    return TabuWalk(
        matrices=model.matrices,
        padded=padded,
        table=new_delta_table(padded, model),
        banned_until=np.zeros((n, n), np.int32),
        fresh_times=np.zeros(stride, np.int32),
        best=task.start.copy(),
        state=TabuState(
            best_cost=model.zero,
            tolerance=model.tolerance,
            enough=task.enough,
            neglect=_NEGLECT * n * n,
        ),
    )


@kernel
def begin_walk(walk: TabuWalk, p: np.ndarray) -> None:
    """Start from an assignment, with nothing tabu."""
    copy(p, walk.table.p)
    copy(p, walk.best)
    walk.table.state.loaded = 0
    walk.table.state.cost = walk.state.best_cost = total_cost(walk.matrices, p)
    for i in range(len(p)):
        walk.banned_until[i, :] = 0


@step
def _choose_exchange(walk: TabuWalk, rng: np.ndarray) -> tuple[int, int]:
    """A neglected exchange; else the best admissible one; else any."""
    table = walk.table
    n = len(table.p)
    time = table.state.time
    # Taillard's long-term rule forces a facility to a location that it has long neglected. To
    # keep that out of the sweep, one coupling is looked at in each move, in turn.
    if time > walk.state.neglect:
        r = time % n
        s = time // n % n
        if r != s and walk.banned_until[r, table.p[s]] < time - walk.state.neglect:
            return r, s
    found, r, s, _ = best_exchange(walk.padded, table, below(rng, n))
    if not found:
        r = below(rng, n)
        s = (r + 1 + below(rng, n - 1)) % n
    return r, s


@step
def _update_tabu(walk: TabuWalk, facility: int) -> None:
    """Work out until when each exchange with a facility is tabu, now that it has moved."""
    p = walk.table.p
    banned_until = walk.banned_until
    r = np.uintp(facility)
    here = np.uintp(p[r])
    for i in range(np.uintp(len(p))):
        walk.fresh_times[i] = min(banned_until[r, np.uintp(p[i])], banned_until[i, here])
    walk.fresh_times[r] = FOREVER
    write_pairs(walk.table.tabu_until, facility, walk.fresh_times)


@kernel
def continue_walk(walk: TabuWalk, rng: np.ndarray, count: int) -> int:
    """Make up to `count` iterations, and return how many."""
    state = walk.state
    table = walk.table
    p = table.p
    current = table.state
    for done in range(count):
        if state.best_cost <= state.enough:
            return done
        if current.loaded < len(p):
            load_facility(walk.padded, table)
            continue
        r, s = _choose_exchange(walk, rng)
        current.time += 1
        for moved in (r, s):
            span = state.longest_tenure - state.shortest_tenure
            tenure = state.shortest_tenure + span * uniform(rng)
            walk.banned_until[moved, p[moved]] = current.time + 1 + int(tenure)
        exchange(walk.padded, table, r, s)
        for moved in (r, s):
            _update_tabu(walk, moved)
        if current.cost < state.best_cost - state.tolerance:
            state.best_cost = current.cost
            copy(p, walk.best)
        current.aspiration = min(0, state.best_cost - current.cost) - state.tolerance
        sweep(walk.padded, table)
    return count


class _TabuWorker(Incumbent):
    """One thread's walk."""

    def __init__(self, task: AssignmentTask, walk: TabuWalk, thread: int) -> None:
        super().__init__(task)
        self._walk = walk
        self._rng = stream(task.run.seed, thread)
        self._phases = Phases(self._between_refills())

    def _between_refills(self) -> Iterator[Phase]:
        state = self._walk.state
        p = self.task.start
        while True:
            begin_walk(self._walk, p)
            yield Phase(self._move, max(_REFILL_MOVES, _REFILL_NEGLECTS * state.neglect))
            if state.best_cost <= state.enough:
                return
            p = self._walk.table.p

    def _move(self, count: int) -> int:
        done = continue_walk(self._walk, self._rng, count)
        self.offer(self._walk.best, self._walk.state.best_cost)
        return done

    def advance(self, iterations: int) -> int:
        return self._phases.advance(iterations)


def tabu(
    task: AssignmentTask, *, shortest_tenure: float = 0.9, longest_tenure: float = 1.1
) -> Search:
    """Independent walks. Each tenure is drawn between the two limits, as multiples of n."""
    shortest = require_number("shortest_tenure", shortest_tenure, 0, _MOST_TENURE)
    longest = require_number("longest_tenure", longest_tenure, shortest, _MOST_TENURE)
    padded = pad_matrices(task.model)
    workers = []
    for thread in range(task.run.threads):
        walk = new_walk(task, padded)
        walk.state.shortest_tenure = shortest * len(task.start)
        walk.state.longest_tenure = longest * len(task.start)
        workers.append(_TabuWorker(task, walk, thread))
    return Search(workers, task.bound)
