"""The problem as the kernels see it: square, minimised, with nothing fixed and no diagonal."""

from typing import Any, NamedTuple

import numpy as np

from sbp.core.jit import step
from sbp.core.run import Run
from sbp.qap.problem import Problem, largest_number, reach_of

ROUNDING = 1e-13  # of a sum of floats, as a share of the largest that it could be


class Matrices(NamedTuple):
    """Square matrices of one type, 64-bit integers or floats."""

    flow: np.ndarray
    distance: np.ndarray
    linear: np.ndarray


class Model(NamedTuple):
    """The free part of a problem. The user's cost is sign * (the model's cost + constant)."""

    matrices: Matrices
    constant: Any
    sign: int
    tolerance: Any  # differences up to this are rounding; 0 for integers
    facilities: np.ndarray  # the free ones; idle facilities follow them, to fill the locations
    locations: np.ndarray
    pinned: np.ndarray  # an assignment that is right for the fixed facilities

    def expand(self, p: np.ndarray) -> np.ndarray:
        """The user's assignment for one of the model's."""
        full = self.pinned.copy()
        full[self.facilities] = self.locations[p[: len(self.facilities)]]
        return full

    def reduce(self, full: np.ndarray) -> np.ndarray:
        """The model's assignment for one of the user's."""
        taken = np.searchsorted(self.locations, full[self.facilities])
        return np.concatenate([taken, np.setdiff1d(np.arange(len(self.locations)), taken)])

    def cost(self, p: np.ndarray) -> Any:
        """The model's cost of an assignment."""
        flow, distance, linear = self.matrices
        return ((flow * distance[p][:, p]).sum() + linear[np.arange(len(p)), p].sum()).item()


class Task(NamedTuple):
    """What a method is given."""

    model: Model
    bound: Any
    start: np.ndarray
    run: Run
    goal: Any = -np.inf  # the run's target, as a cost of the model

    @property
    def enough(self) -> Any:
        """The cost at which a worker may stop."""
        return max(self.bound + self.model.tolerance, self.goal)


def build_model(problem: Problem, pins: Any = None) -> Model:
    """Fold the diagonals, and all flows to and from fixed facilities, into the linear term."""
    sign = -1 if problem.maximize else 1
    flow = sign * problem.flow
    distance = problem.distance.copy()
    linear = sign * problem.linear
    reach = reach_of(problem.flow, problem.distance, problem.linear)
    if (
        flow.dtype == float
        and largest_number(problem) < 2**50
        and not any((m % 1).any() for m in (flow, distance, linear))
    ):
        flow, distance, linear = (m.astype(np.int64) for m in (flow, distance, linear))
    linear += np.outer(flow.diagonal(), distance.diagonal())
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    held, at = np.array(problem.pins if pins is None else pins, dtype=np.int64).reshape(-1, 2).T
    free = np.setdiff1d(np.arange(len(flow)), held)
    vacant = np.setdiff1d(np.arange(len(distance)), at)
    constant = (flow[np.ix_(held, held)] * distance[np.ix_(at, at)]).sum() + linear[held, at].sum()
    linear = linear[np.ix_(free, vacant)]
    for out, back in ((flow, distance), (flow.T, distance.T)):
        linear += out[np.ix_(free, held)] @ back[np.ix_(vacant, at)].T
    idle = (0, len(vacant) - len(free))
    padded = (
        np.pad(flow[np.ix_(free, free)], idle),
        distance[np.ix_(vacant, vacant)],
        np.pad(linear, (idle, (0, 0))),
    )
    pinned = np.zeros(len(flow), dtype=np.int64)
    pinned[held] = at
    tolerance = ROUNDING * reach if flow.dtype == float else 0
    matrices = Matrices(*map(np.ascontiguousarray, padded))
    return Model(matrices, constant.item(), sign, tolerance, free, vacant, pinned)


@step
def total_cost(matrices: Matrices, p: np.ndarray) -> Any:
    """The cost of an assignment, in a kernel."""
    cost = matrices.linear[0, 0] * 0
    for i in range(len(p)):
        cost += matrices.linear[i, p[i]]
        for j in range(len(p)):
            cost += matrices.flow[i, j] * matrices.distance[p[i], p[j]]
    return cost


class Keeper:
    """The best assignment that a worker has found."""

    def __init__(self, task: Task) -> None:
        self.task, self.best, self.cost = task, task.start, task.model.cost(task.start)

    def offer(self, p: np.ndarray, cost: Any) -> None:
        """Keep a better assignment."""
        if cost < self.cost - self.task.model.tolerance:
            self.best = p.copy()
            self.cost = np.asarray(cost).item()
