"""The Ant System of Section 2. One iteration is one ant: a construction and its local search.

Equations 9 to 11 are lost from the surviving text, and are reconstructed from the words around
them. An ant fills the locations in order, and takes a free facility with a probability in
proportion to alpha * trail + (1 - alpha) * desirability. The desirability is 1 / z_LB times the
location's least z_LB, so that like a deposit Q / L it is 1 at best.
"""

from typing import Any, NamedTuple

import numpy as np

from sbp.core.errors import InputError, require_choice, require_number, require_whole
from sbp.core.jit import Registers, copy, ints, kernel, registers
from sbp.core.rng import roulette, stream
from sbp.core.run import Search
from sbp.qap.bounds import Partial, completion_bound, couple, new_partial
from sbp.qap.model import Keeper, Matrices, Task, total_cost
from sbp.qap.swaps import Swaps, Terms, descend, new_swaps, new_terms

_LARGEST = 256
_FIRST_TRAIL = 1e-3


class Colony(NamedTuple):
    """Tables are indexed [location, facility], as in the paper."""

    trail: np.ndarray
    desirability: np.ndarray
    deposit: np.ndarray  # the sum of 1 / L over this generation's ants
    weights: np.ndarray
    built: np.ndarray  # the ant's assignment so far, -1 for a free facility
    previous: np.ndarray
    best: np.ndarray
    state: Registers


def require_small(task: Task) -> None:
    """One construction of a paper method cannot be interrupted, so it has to be short."""
    if len(task.start) > _LARGEST:
        raise InputError(f"{task.run.method} takes up to {_LARGEST} free locations. Use auto.")


@kernel
def choose(colony: Colony, location: int, rng: np.ndarray) -> int:
    """Equation 9: give a location to one of the free facilities."""
    alpha = colony.state.alpha
    for j in range(len(colony.built)):
        mixed = alpha * colony.trail[location, j] + (1 - alpha) * colony.desirability[location, j]
        colony.weights[j] = max(mixed, 1e-300) if colony.built[j] < 0 else 0.0
    facility = roulette(rng, colony.weights, len(colony.built))
    colony.built[facility] = location
    return facility


@kernel
def finish_ant(colony: Colony, matrices: Matrices, terms: Terms, swaps: Swaps) -> None:
    """Carry the ant to a local optimum. After the last of a generation, update the trail."""
    state, n = colony.state, len(colony.built)
    for j in range(n):
        state.shared += colony.built[j] == colony.previous[j]
        swaps.p[j] = colony.previous[j] = colony.built[j]
    colony.built[:] = -1
    cost = descend(terms, swaps, total_cost(matrices, swaps.p), state.tolerance)
    if cost < state.best:
        state.best = cost
        copy(swaps.p, colony.best)
    length = cost - state.origin
    state.shortest = min(state.shortest, length)
    for j in range(n):
        colony.deposit[swaps.p[j], j] += 1.0 / length
    state.finished += 1
    if state.finished == state.ants:
        for i in range(n):  # equations 10 and 11, with Q the generation's best cost
            for j in range(n):
                colony.trail[i, j] = (
                    state.rho * colony.trail[i, j] + state.shortest * colony.deposit[i, j]
                )
                colony.deposit[i, j] = 0.0
        state.stagnation = state.shared / (n * state.ants)
        state.finished, state.shared, state.shortest = 0, 0, np.inf


@kernel
def _run_ants(
    colony: Colony, matrices: Matrices, terms: Terms, swaps: Swaps, rng: np.ndarray, count: int
) -> int:
    for done in range(count):
        if colony.state.best <= colony.state.enough:
            return done
        for location in range(len(colony.built)):
            choose(colony, location, rng)
        finish_ant(colony, matrices, terms, swaps)
    return count


def _desirabilities(task: Task, partial: Partial, location: int, above: float) -> np.ndarray:
    """Equation 8 for each free facility at a location. `above` is z1 less the origin of costs."""
    bounds = np.full(len(task.start), np.inf)
    for facility in np.flatnonzero(partial.location_of < 0).tolist():
        if task.run.cut_short():
            return np.ones(len(bounds))
        placed = couple(partial, facility, location, 1)
        bounds[facility] = above + placed + completion_bound(partial, False)
        couple(partial, facility, location, -1)
    bounds = bounds.clip(1e-300)
    return bounds.min() / bounds


def _origin(task: Task) -> float:
    """Q / L and 1 / z need positive costs. Where they may not be, count from below the bound."""
    if task.bound + task.model.constant > 0 and all(m.min() >= 0 for m in task.model.matrices):
        return -float(task.model.constant)
    return float(
        task.bound - max(task.model.cost(task.start) - task.bound, abs(task.bound) * 1e-9, 1e-100)
    )


class _Worker(Keeper):
    def __init__(self, task: Task, terms: Terms, thread: int, once: Any, **settings: Any) -> None:
        super().__init__(task)
        n, tolerance = len(task.start), task.model.tolerance
        state = registers(
            **settings, origin=_origin(task), best=self.cost, tolerance=tolerance,
            enough=type(tolerance)(task.enough), finished=0, shared=0, shortest=np.inf, stagnation=0.0,
        )  # fmt: skip
        tables = (
            np.full((n, n), _FIRST_TRAIL),
            np.ones((n, n)) if once is None else once,
            np.zeros((n, n)),
        )
        self.colony = Colony(
            *tables, np.zeros(n), ints(n, fill=-1), ints(n, fill=-1), self.best.copy(), state
        )
        self._search = task.model.matrices, terms, new_swaps(terms, task.model)
        self._rng, self._recompute = stream(task.run.seed, thread), once is None

    @property
    def details(self) -> dict[str, Any]:
        """The share of its couplings that an ant had in common with the one before it, lately."""
        return {"stagnation": float(self.colony.state.stagnation)}

    def advance(self, iterations: int) -> int:
        colony = self.colony
        if self._recompute and self.cost > self.task.enough:
            partial, above = new_partial(self.task.model.matrices), -colony.state.origin
            for location in range(len(self.best)):
                colony.desirability[location] = _desirabilities(self.task, partial, location, above)
                above += couple(partial, choose(colony, location, self._rng), location, 1)
            finish_ant(colony, *self._search)
            done = 1
        else:
            done = _run_ants(colony, *self._search, self._rng, iterations)
        self.offer(colony.best, colony.state.best)
        return done


def ant_system(
    task: Task,
    *,
    alpha: float = 0.5,
    rho: float = 0.9,
    ants: int | None = None,
    desirability: str = "once",
) -> Search:
    """Independent colonies of `ants` ants, by default n.

    `desirability` is "once", as in the paper's listing, or "partial", recomputed for each partial
    assignment as in its worked example.
    """
    require_small(task)
    require_choice("desirability", desirability, ("once", "partial"))
    n = len(task.start)
    settings = {
        "alpha": require_number("alpha", alpha, 0, 1),
        "rho": require_number("rho", rho, 0, 1),
        "ants": n if ants is None else require_whole("ants", ants, 1),
    }
    once = None
    if desirability == "once":
        partial, above = new_partial(task.model.matrices), -_origin(task)
        once = np.array([_desirabilities(task, partial, k, above) for k in range(n)])
    terms = new_terms(task.model)
    return Search(
        [_Worker(task, terms, k, once, **settings) for k in range(task.run.threads)], task.bound
    )
