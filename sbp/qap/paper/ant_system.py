"""The Ant System of Section 2. One iteration is one ant: a construction and its local search.

Equations 9 to 11 are lost from the surviving text, and are reconstructed from the words around
them. An ant fills the locations in order, and takes a free facility with a probability in
proportion to alpha * trail + (1 - alpha) * desirability. The desirability is 1 / z_LB, or one of
the other `SCALES`.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from sbp.core.errors import InputError, require_choice, require_flag, require_number, require_whole
from sbp.core.jit import Registers, copy, ints, kernel, registers
from sbp.core.rng import roulette, stream
from sbp.core.run import Search
from sbp.qap.bounds import Partial, completion_bound, couple, new_partial
from sbp.qap.model import Keeper, Matrices, Task, total_cost
from sbp.qap.swaps import Swaps, Terms, descend, new_swaps, new_terms

_LARGEST = 256
_FIRST_TRAIL = 1e-3  # times the desirability, so that the bound guides the first ants
SCALES = {  # from the bounds z of one location's facilities to their desirabilities
    "inverse": lambda z: 1 / z,  # the literal reading; the other two are ours
    "ratio": lambda z: z.min() / z,  # at most 1, like a deposit Q / L
    "stretched": lambda z: 1 - (z - z.min()) / (np.ptp(z) or 1),  # from 1 down to 0
}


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
    state = colony.state
    n = len(colony.built)
    for j in range(n):
        state.shared += colony.built[j] == colony.previous[j]
        swaps.p[j] = colony.previous[j] = colony.built[j]
    colony.built[:] = -1
    cost = total_cost(matrices, swaps.p)
    if state.descends:
        cost = descend(terms, swaps, cost, state.tolerance)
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
        state.finished = 0
        state.shared = 0
        state.shortest = np.inf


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


def _bounds(task: Task, partial: Partial, location: int) -> np.ndarray | None:
    """Equation 8, less the z1 so far, for each free facility at a location. None if time is up."""
    bounds = []
    for facility in np.flatnonzero(partial.location_of < 0).tolist():
        if task.run.cut_short():
            return None
        bounds.append(couple(partial, facility, location, 1) + completion_bound(partial, False))
        couple(partial, facility, location, -1)
    return np.array(bounds, dtype=float)


@functools.lru_cache(maxsize=1)
def _kept_bounds(*_matrices: bytes | str) -> dict[int, Any]:
    """The latest problem's opening bounds, by location. They cost as much as thousands of ants."""
    return {}


def _origin(task: Task) -> float:
    """Q / L and 1 / z need positive costs. Where they may not be, count from below the bound."""
    if task.bound + task.model.constant > 0 and all(m.min() >= 0 for m in task.model.matrices):
        return -float(task.model.constant)
    return float(
        task.bound - max(task.model.cost(task.start) - task.bound, abs(task.bound) * 1e-9, 1e-100)
    )


class _Guide:
    """Turns bounds into desirabilities. Where there is no bound, all facilities get `level`."""

    def __init__(self, task: Task, scale: str, bound: bool) -> None:
        self.task, self.origin, self._scale = task, _origin(task), SCALES[scale]
        self._root = task.bound - self.origin
        n = len(task.start)
        self.level = self._scale(np.array([self._root]))[0]
        self.opening = np.full((n, n), self.level)
        if bound:
            matrices = task.model.matrices
            kept = _kept_bounds(matrices.flow.dtype.str, *(m.tobytes() for m in matrices))
            partial = new_partial(matrices)
            for location in range(n):
                if kept.get(location) is None:
                    kept[location] = _bounds(task, partial, location)
                self.opening[location] = self.desirability(kept[location], 0)

    def desirability(self, bounds: np.ndarray | None, z1: Any) -> Any:
        if bounds is None:
            return self.level
        z = bounds + z1 - self.origin
        return self._scale(np.where(z > 0, z, self._root))


class _Worker(Keeper):
    def __init__(
        self, guide: _Guide, terms: Terms, thread: int, recompute: bool, **settings: Any
    ) -> None:
        super().__init__(task := guide.task)
        n = len(task.start)
        tolerance = task.model.tolerance
        state = registers(
            **settings, origin=guide.origin, best=self.cost, tolerance=tolerance,
            enough=type(tolerance)(task.enough), finished=0, shared=0, shortest=np.inf, stagnation=0.0,
        )  # fmt: skip
        tables = np.full((n, n), _FIRST_TRAIL * guide.level), guide.opening.copy(), np.zeros((n, n))
        self.colony = Colony(
            *tables, np.zeros(n), ints(n, fill=-1), ints(n, fill=-1), self.best.copy(), state
        )
        self._search = task.model.matrices, terms, new_swaps(terms, task.model)
        self._rng = stream(task.run.seed, thread)
        self._guide = guide
        self._recompute = recompute

    @property
    def details(self) -> dict[str, Any]:
        """The share of its couplings that an ant had in common with the one before it, lately."""
        return {"stagnation": float(self.colony.state.stagnation)}

    def advance(self, iterations: int) -> int:
        colony = self.colony
        if self._recompute and self.cost > self.task.enough:
            partial = new_partial(self.task.model.matrices)
            z1 = 0
            for location in range(len(self.best)):
                row = self._guide.desirability(_bounds(self.task, partial, location), z1)
                colony.desirability[location, colony.built < 0] = row
                z1 += couple(partial, choose(colony, location, self._rng), location, 1)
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
    scale: str = "inverse",
    bound: bool = True,
    local_search: bool = True,
) -> Search:
    """Independent colonies of `ants` ants, by default n.

    `desirability` is "once", as in the paper's listing, or "partial", recomputed for each partial
    assignment as in its worked example. `scale` is a key of `SCALES`. `bound` and `local_search`
    switch off those ideas, as `alpha=0` does the trail.
    """
    require_small(task)
    require_choice("desirability", desirability, ("once", "partial"))
    require_choice("scale", scale, SCALES)
    settings = {
        "alpha": require_number("alpha", alpha, 0, 1),
        "rho": require_number("rho", rho, 0, 1),
        "ants": len(task.start) if ants is None else require_whole("ants", ants, 1),
        "descends": require_flag("local_search", local_search),
    }
    recompute = require_flag("bound", bound) and desirability == "partial"
    guide = _Guide(task, scale, bound and not recompute)
    terms = new_terms(task.model)
    workers = [_Worker(guide, terms, k, recompute, **settings) for k in range(task.run.threads)]
    return Search(workers, task.bound)
