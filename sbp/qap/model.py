"""The problem as the kernels see it: square, minimised, with nothing fixed and no diagonal.

Throughout the package, n is the model's order, and an assignment p puts facility i at location p[i].
A *coupling* is one facility at one location.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import step
from sbp.core.run import Run
from sbp.qap.io.labels import Pins
from sbp.qap.problem import Cost, Problem, cost_ceiling, largest_entry

ROUNDING = 1e-13  # of a sum of floats, as a share of the largest that it could be
EXACT_IN_FLOATS = 2**50  # whole numbers under this, and sums of a few, are never rounded
UNASSIGNED = -1  # in a partial assignment: a free facility's location, a vacant location's facility


class Matrices(NamedTuple):
    """Square matrices of one type, 64-bit integers or floats."""

    flow: np.ndarray  # [facility, facility]: from the first to the second
    distance: np.ndarray  # [location, location]: likewise
    linear: np.ndarray  # [facility, location]: what the coupling costs by itself


class Model(NamedTuple):
    """The free part of a problem. The user's cost is sign * (the model's cost + constant).

    Its facilities are the user's free ones, and then idle ones to fill the locations.
    """

    matrices: Matrices
    constant: Cost  # of the fixed facilities among themselves
    sign: int  # -1 when maximising, else 1
    tolerance: Cost  # differences up to this are rounding; 0 for integers
    facilities: np.ndarray  # [facility that is not idle]: the user's index for it
    locations: np.ndarray  # [location]: the user's index for it
    pinned: np.ndarray  # [user's facility]: its location, if it is fixed

    @property
    def zero(self) -> Cost:
        """0 or 0.0, as the model's costs are."""
        return self.tolerance * 0

    def expand(self, p: np.ndarray) -> np.ndarray:
        """The user's assignment for one of the model's."""
        full = self.pinned.copy()
        full[self.facilities] = self.locations[p[: len(self.facilities)]]
        return full

    def reduce(self, full: np.ndarray) -> np.ndarray:
        """The model's assignment for one of the user's."""
        taken = np.searchsorted(self.locations, full[self.facilities])
        return np.concatenate([taken, np.setdiff1d(np.arange(len(self.locations)), taken)])

    def cost(self, p: np.ndarray) -> Cost:
        """The model's cost of an assignment."""
        flow, distance, linear = self.matrices
        return ((flow * distance[p][:, p]).sum() + linear[np.arange(len(p)), p].sum()).item()


class AssignmentTask(NamedTuple):
    """What a method is given. Costs are the model's."""

    model: Model
    bound: Cost  # no assignment costs less
    start: np.ndarray  # [facility]: its location in the first assignment
    run: Run
    goal: Cost = -np.inf  # the run's target

    @property
    def enough(self) -> Cost:
        """The cost at which a worker may stop, in the type of the model's costs."""
        enough = max(self.bound + self.model.tolerance, self.goal)
        return type(self.model.tolerance)(enough)


def _minimised(problem: Problem) -> tuple[Matrices, Cost]:
    """Copies of the matrices, and their tolerance. Floats that are all whole become integers."""
    sign = -1 if problem.maximize else 1
    matrices = Matrices(sign * problem.flow, problem.distance.copy(), sign * problem.linear)
    if problem.flow.dtype != float:
        return matrices, 0
    ceiling = cost_ceiling(problem.flow, problem.distance, problem.linear)
    fits = max(ceiling, largest_entry(problem)) < EXACT_IN_FLOATS
    if fits and not any((m % 1).any() for m in matrices):
        return Matrices(*(m.astype(np.int64) for m in matrices)), 0
    return matrices, ROUNDING * ceiling


def build_model(problem: Problem, pins: Pins | None = None) -> Model:
    """Fold the diagonals, and all flows to and from fixed facilities, into the linear term."""
    (flow, distance, linear), tolerance = _minimised(problem)
    linear += np.outer(flow.diagonal(), distance.diagonal())
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)

    fixed, at = np.array(problem.pins if pins is None else pins, dtype=np.int64).reshape(-1, 2).T
    free = np.setdiff1d(np.arange(len(flow)), fixed)
    vacant = np.setdiff1d(np.arange(len(distance)), at)
    among_fixed = (flow[np.ix_(fixed, fixed)] * distance[np.ix_(at, at)]).sum()
    constant = among_fixed + linear[fixed, at].sum()
    linear = linear[np.ix_(free, vacant)]
    for flows, distances in ((flow, distance), (flow.T, distance.T)):
        linear += flows[np.ix_(free, fixed)] @ distances[np.ix_(vacant, at)].T
    pinned = np.zeros(len(flow), dtype=np.int64)
    pinned[fixed] = at

    idle = len(vacant) - len(free)
    matrices = Matrices(
        flow=np.ascontiguousarray(np.pad(flow[np.ix_(free, free)], (0, idle))),
        distance=np.ascontiguousarray(distance[np.ix_(vacant, vacant)]),
        linear=np.ascontiguousarray(np.pad(linear, ((0, idle), (0, 0)))),
    )
    return Model(
        matrices=matrices,
        constant=constant.item(),
        sign=-1 if problem.maximize else 1,
        tolerance=tolerance,
        facilities=free,
        locations=vacant,
        pinned=pinned,
    )


@step
def total_cost(matrices: Matrices, p: np.ndarray) -> Cost:
    """The cost of an assignment, in a kernel."""
    cost = matrices.linear[0, 0] * 0  # zero, in the matrices' type
    for i in range(len(p)):
        cost += matrices.linear[i, p[i]]
        for j in range(len(p)):
            cost += matrices.flow[i, j] * matrices.distance[p[i], p[j]]
    return cost


class Incumbent:
    """The best assignment that a search has found. Each method's workers extend it."""

    def __init__(self, task: AssignmentTask) -> None:
        self.task = task
        self.best = task.start  # [facility]: its location
        self.cost = task.model.cost(task.start)  # of `best`

    @property
    def details(self) -> dict[str, float]:
        """Further figures for the result."""
        return {}

    def offer(self, p: np.ndarray, cost: Cost) -> None:
        """Keep a copy of an assignment, if it is better."""
        if cost < self.cost - self.task.model.tolerance:
            self.best = p.copy()
            self.cost = np.asarray(cost).item()
