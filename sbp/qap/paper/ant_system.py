"""The Ant System of Maniezzo and Colorni (1999), Section 2.

One iteration is one ant: a construction and its local search.

Equations 9 to 11 are lost from the surviving text, and are reconstructed from the words around
them. An ant fills the locations in order, and takes a free facility with a probability in
proportion to

    alpha * trail + (1 - alpha) * desirability.                                         (9)

The desirability is 1 / z_LB, or one of the other `SCALES`. After each generation of ants,

    trail = rho * trail + the sum of Q / L over the ants that used the coupling,        (10, 11)

where L is an ant's cost, and Q the least L of the generation.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbp.core.errors import InputError, require_choice, require_flag, require_number, require_whole
from sbp.core.jit import copy, ints, kernel, step
from sbp.core.record import Record
from sbp.core.rng import roulette, stream, uniform
from sbp.core.run import Search
from sbp.qap.exact.gilmore_lawler import (
    PLACE,
    REMOVE,
    PartialAssignment,
    completion_bound,
    couple,
    new_partial_assignment,
)
from sbp.qap.exchanges import DeltaTable, PaddedMatrices, descend, new_delta_table, pad_matrices
from sbp.qap.model import UNASSIGNED, AssignmentTask, Incumbent, Matrices, total_cost
from sbp.qap.problem import Cost

_LARGEST_ORDER = 256
_FIRST_TRAIL = 1e-3  # times the desirability, so that the bound guides the first ants
_LEAST_WEIGHT = 1e-300  # of a free facility, so that one can always be drawn
# From the bounds z of one location's facilities to their desirabilities.
SCALES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "inverse": lambda z: 1 / z,  # the plainest reading; the other two rescale it
    "ratio": lambda z: z.min() / z,  # at most 1, like a deposit Q / L
    "stretched": lambda z: 1 - (z - z.min()) / (np.ptp(z) or 1),  # from 1 down to 0
}


class ColonyState(Record):
    """The parameters of a `Colony`, and its scalars."""

    alpha: float  # the trail's weight against the desirability
    rho: float  # the share of the trail that outlasts a generation
    ants: int  # in a generation
    local_search: bool  # whether each ant is carried to a local optimum
    origin: float  # L is a cost less this, so as to be positive
    best_cost: int | float  # of all the ants
    tolerance: int | float  # the local search ignores gains up to this
    enough: int | float  # the cost at which to stop
    finished: int = 0  # ants of this generation
    least_length: float = np.inf  # Q: the least L among them
    shared: int = 0  # couplings that they had in common with the ant before
    stagnation: float = 0.0  # that, as a share of all the couplings, for the last generation


class Colony(NamedTuple):
    """Tables have the location first, as in the paper."""

    trail: np.ndarray  # [location, facility]
    desirability: np.ndarray  # [location, facility]
    deposit: np.ndarray  # [location, facility]: the sum of 1 / L over this generation's ants
    weights: np.ndarray  # [facility]: equation 9, for the location that is being filled
    built: np.ndarray  # [facility]: its location in the ant's assignment so far, or UNASSIGNED
    previous: np.ndarray  # [facility]: its location as the last ant built it
    best: np.ndarray  # [facility]: its location in the best assignment
    state: ColonyState


def require_small(task: AssignmentTask) -> None:
    """One construction of a paper method cannot be interrupted, so it has to be short."""
    if len(task.start) > _LARGEST_ORDER:
        raise InputError(
            f"{task.run.method} takes up to {_LARGEST_ORDER} free locations. Use auto."
        )


@kernel
def choose(colony: Colony, location: int, rng: np.ndarray) -> int:
    """Equation 9: give a location to one of the free facilities."""
    alpha = colony.state.alpha
    for j in range(len(colony.built)):
        mixed = alpha * colony.trail[location, j] + (1 - alpha) * colony.desirability[location, j]
        colony.weights[j] = max(mixed, _LEAST_WEIGHT) if colony.built[j] == UNASSIGNED else 0.0
    facility = roulette(rng, colony.weights, len(colony.built))
    colony.built[facility] = location
    return facility


@step
def _end_generation(trail: np.ndarray, deposit: np.ndarray, state: ColonyState) -> None:
    """Equations 10 and 11."""
    n = len(trail)
    for i in range(n):
        for j in range(n):
            trail[i, j] = state.rho * trail[i, j] + state.least_length * deposit[i, j]
            deposit[i, j] = 0.0
    state.stagnation = state.shared / (n * state.ants)
    state.finished = 0
    state.shared = 0
    state.least_length = np.inf


@kernel
def finish_ant(
    colony: Colony, matrices: Matrices, padded: PaddedMatrices, table: DeltaTable
) -> None:
    """Carry the ant to a local optimum. After the last of a generation, update the trail."""
    state = colony.state
    p = table.p
    for j in range(len(p)):
        if colony.built[j] == colony.previous[j]:
            state.shared += 1
        p[j] = colony.previous[j] = colony.built[j]
        colony.built[j] = UNASSIGNED
    cost = total_cost(matrices, p)
    if state.local_search:
        cost = descend(padded, table, cost, state.tolerance)
    if cost < state.best_cost:
        state.best_cost = cost
        copy(p, colony.best)
    length = cost - state.origin
    state.least_length = min(state.least_length, length)
    for j in range(len(p)):
        colony.deposit[p[j], j] += 1.0 / length
    state.finished += 1
    if state.finished == state.ants:
        _end_generation(colony.trail, colony.deposit, state)


@kernel
def _run_ants(
    colony: Colony,
    matrices: Matrices,
    padded: PaddedMatrices,
    table: DeltaTable,
    rng: np.ndarray,
    count: int,
) -> int:
    """Run up to `count` ants on the desirabilities as they stand, and return how many."""
    for done in range(count):
        if colony.state.best_cost <= colony.state.enough:
            return done
        for location in range(len(colony.built)):
            choose(colony, location, rng)
        finish_ant(colony, matrices, padded, table)
    return count


@kernel
def _build_on_demand(
    colony: Colony, partial: PartialAssignment, least: float, root: float, rng: np.ndarray
) -> None:
    """One ant, with the chances that bounding every free facility at every step would give it.

    This is rejection sampling, and ours. Each desirability starts at its ceiling, 1 / `least`. The
    true one is needed only if a draw falls beyond the trail's part of a weight, which is rare.
    """
    alpha = colony.state.alpha
    built = colony.built
    n = len(built)
    for j in range(n):
        partial.location_of[j] = partial.facility_at[j] = UNASSIGNED
        for i in range(n):
            partial.added_cost[j, i] = partial.matrices.linear[j, i]
            colony.desirability[i, j] = 1 / least
    z1 = 0.0
    location = 0
    while location < n:
        facility = choose(colony, location, rng)
        trail = alpha * colony.trail[location, facility]
        ball = uniform(rng) * (trail + (1 - alpha) * colony.desirability[location, facility])
        if ball > trail:
            for j in range(n):  # catch up with the ant
                if built[j] != partial.location_of[j]:
                    z1 += couple(partial, j, built[j], PLACE)
            z = z1 + completion_bound(partial) - colony.state.origin
            colony.desirability[location, facility] = 1 / (z if z > 0 else root)
        if ball <= trail + (1 - alpha) * colony.desirability[location, facility]:
            location += 1
        else:
            z1 += couple(partial, facility, location, REMOVE)
            built[facility] = UNASSIGNED


@kernel
def _run_ants_on_demand(
    colony: Colony,
    partial: PartialAssignment,
    least: float,
    root: float,
    padded: PaddedMatrices,
    table: DeltaTable,
    rng: np.ndarray,
    count: int,
) -> int:
    """Run up to `count` such ants, and return how many."""
    for done in range(count):
        if colony.state.best_cost <= colony.state.enough:
            return done
        _build_on_demand(colony, partial, least, root, rng)
        finish_ant(colony, partial.matrices, padded, table)
    return count


def _least_bound(matrices: Matrices, origin: float) -> float:
    """A floor under every positive z_LB, since each pairs the flows with the distances somehow."""
    flow, distance, linear = matrices
    off_diagonal = ~np.eye(len(flow), dtype=bool)
    products = np.sort(flow[off_diagonal]) @ np.sort(distance[off_diagonal])[::-1]
    is_whole = flow.dtype != float and origin.is_integer()
    least = float(products + linear.min(axis=1, initial=linear.max(initial=0)).sum()) - origin
    return max(least, 1.0 if is_whole else 1e-100)


def _bounds(task: AssignmentTask, partial: PartialAssignment, location: int) -> np.ndarray | None:
    """Equation 8, less the z1 so far, for each free facility at a location. None if time is up."""
    bounds = []
    for facility in np.flatnonzero(partial.location_of == UNASSIGNED).tolist():
        if task.run.cut_short():
            return None
        bounds.append(couple(partial, facility, location, PLACE) + completion_bound(partial))
        couple(partial, facility, location, REMOVE)
    return np.array(bounds, dtype=float)


@functools.lru_cache(maxsize=1)
def _kept_bounds(*_matrices: bytes | str) -> dict[int, np.ndarray | None]:
    """The latest problem's opening bounds, by location. They cost as much as thousands of ants."""
    return {}


def _origin(task: AssignmentTask) -> float:
    """Q / L and 1 / z need positive costs. Where they may not be, count from below the bound."""
    if task.bound + task.model.constant > 0 and all(m.min() >= 0 for m in task.model.matrices):
        return -float(task.model.constant)
    gap = task.model.cost(task.start) - task.bound
    return float(task.bound - max(gap, abs(task.bound) * 1e-9, 1e-100))


class _Desirabilities:
    """Turns bounds into desirabilities."""

    def __init__(self, task: AssignmentTask, scale: str, origin: float, from_bounds: bool) -> None:
        n = len(task.start)
        self._scale = SCALES[scale]
        self._origin = origin  # from which costs and bounds are counted
        self.root = task.bound - self._origin  # z for the empty assignment
        self.neutral = self._scale(np.array([self.root]))[0]  # of all, where there is no bound
        self.opening = np.full((n, n), self.neutral)  # [location, facility]: with nothing placed
        if from_bounds:
            self._bound_openings(task)

    def _bound_openings(self, task: AssignmentTask) -> None:
        matrices = task.model.matrices
        kept = _kept_bounds(matrices.flow.dtype.str, *(m.tobytes() for m in matrices))
        partial = new_partial_assignment(matrices, jointly=False)
        for location in range(len(task.start)):
            if kept.get(location) is None:
                kept[location] = _bounds(task, partial, location)
            self.opening[location] = self.of(kept[location], 0)

    def of(self, bounds: np.ndarray | None, z1: Cost) -> np.ndarray | float:
        """The desirabilities for what `_bounds` returned."""
        if bounds is None:
            return self.neutral
        z = bounds + z1 - self._origin
        return self._scale(np.where(z > 0, z, self.root))


class _AntWorker(Incumbent):
    """One thread's colony."""

    def __init__(
        self,
        task: AssignmentTask,
        padded: PaddedMatrices,
        state: ColonyState,
        desirabilities: _Desirabilities,
        when: str,
        thread: int,
    ) -> None:
        super().__init__(task)
        n = len(task.start)
        self.colony = Colony(
            trail=np.full((n, n), _FIRST_TRAIL * desirabilities.neutral),
            desirability=desirabilities.opening.copy(),
            deposit=np.zeros((n, n)),
            weights=np.zeros(n),
            built=ints(n, fill=UNASSIGNED),
            previous=ints(n, fill=UNASSIGNED),
            best=self.best.copy(),
            state=ColonyState.like(state),
        )
        self._padded = padded
        self._table = new_delta_table(padded, task.model)
        self._rng = stream(task.run.seed, thread)
        self._desirabilities = desirabilities
        self._when = when  # they are computed
        if when == "on_demand":
            self._partial = new_partial_assignment(task.model.matrices, jointly=False)
            self._least = _least_bound(task.model.matrices, state.origin)

    @property
    def details(self) -> dict[str, float]:
        """The share of its couplings that an ant had in common with the one before it, lately."""
        return {"stagnation": float(self.colony.state.stagnation)}

    def _build_recomputing(self) -> None:
        """One ant's construction, as in the paper's worked example."""
        colony = self.colony
        partial = new_partial_assignment(self.task.model.matrices, jointly=False)
        z1: Cost = 0
        for location in range(len(self.best)):
            row = self._desirabilities.of(_bounds(self.task, partial, location), z1)
            colony.desirability[location, colony.built == UNASSIGNED] = row
            z1 += couple(partial, choose(colony, location, self._rng), location, PLACE)

    def advance(self, iterations: int) -> int:
        colony = self.colony
        matrices = self.task.model.matrices
        if self._when == "on_demand":
            bounds = self._partial, self._least, self._desirabilities.root
            done = _run_ants_on_demand(
                colony, *bounds, self._padded, self._table, self._rng, iterations
            )
        elif self._when == "partial" and self.cost > self.task.enough:
            self._build_recomputing()
            finish_ant(colony, matrices, self._padded, self._table)
            done = 1
        else:
            done = _run_ants(colony, matrices, self._padded, self._table, self._rng, iterations)
        self.offer(colony.best, colony.state.best_cost)
        return done


def ant_system(
    task: AssignmentTask,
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
    assignment as in its worked example. "on_demand" gives the ants the chances of "partial" from
    far fewer bounds. `scale` is a key of `SCALES`. `bound` and `local_search` switch off those
    ideas, as `alpha=0` does the trail.
    """
    require_small(task)
    require_choice("desirability", desirability, ("once", "partial", "on_demand"))
    require_choice("scale", scale, SCALES)
    if desirability == "on_demand" and scale != "inverse":
        raise InputError(f'The scale {scale!r} needs every bound. Use desirability="partial".')
    state = ColonyState(
        alpha=require_number("alpha", alpha, 0, 1),
        rho=require_number("rho", rho, 0, 1),
        ants=len(task.start) if ants is None else require_whole("ants", ants, 1),
        local_search=require_flag("local_search", local_search),
        origin=_origin(task),
        best_cost=task.model.cost(task.start),
        tolerance=task.model.tolerance,
        enough=task.enough,
    )
    when = desirability if require_flag("bound", bound) else "once"
    desirabilities = _Desirabilities(
        task, scale, state.origin, from_bounds=bound and when == "once"
    )
    padded = pad_matrices(task.model)
    workers = [
        _AntWorker(task, padded, state, desirabilities, when, thread)
        for thread in range(task.run.threads)
    ]
    return Search(workers, task.bound)
