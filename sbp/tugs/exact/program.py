"""Linear and integer programs, solved by SciPy's HiGHS."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sbp.core.background import unless_stopped

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_NODES = 300  # of an integer program that has no time limit
_INFEASIBLE = 2  # SciPy's status
_RELATIVE_ERROR = 1e-7  # that HiGHS may make in a cost
_ABSOLUTE_ERROR = 1e-6

Term = tuple[float | np.ndarray, np.ndarray]  # coefficients, and the indices of their variables


class _Row(NamedTuple):
    coefficients: np.ndarray  # [entry]
    variables: np.ndarray  # [entry]
    limit: float


def round_up(least: float) -> int:
    """The least whole cost, given a bound that HiGHS found."""
    return math.ceil(least - _RELATIVE_ERROR * abs(least) - _ABSOLUTE_ERROR)


def _row(limit: float, terms: tuple[Term, ...]) -> _Row:
    variables = [np.ravel(indices) for _, indices in terms]
    factors = [np.full(np.size(indices), factor) for factor, indices in terms]
    return _Row(np.concatenate(factors), np.concatenate(variables), limit)


class Program:
    """A linear program, built from blocks of variables and from rows."""

    def __init__(self) -> None:
        self._cost: list[np.ndarray] = []  # of each block of variables
        self._most: list[np.ndarray] = []  # their upper bounds, which only `whole_minimum` keeps
        self._equations: list[_Row] = []
        self._inequalities: list[_Row] = []

    def __len__(self) -> int:
        return sum(map(len, self._cost))

    def variables(self, cost: np.ndarray, most: float | np.ndarray = np.inf) -> np.ndarray:
        """One variable, from zero up, for each cost. Returns their indices in the same shape."""
        self._cost.append(cost.ravel())
        self._most.append(np.broadcast_to(most, cost.shape).ravel())
        return np.arange(cost.size).reshape(cost.shape) + len(self) - cost.size

    def equal(self, limit: float, *terms: Term) -> None:
        """The terms add up to the limit."""
        self._equations.append(_row(limit, terms))

    def at_most(self, limit: float, *terms: Term) -> None:
        """The terms add up to no more than the limit."""
        self._inequalities.append(_row(limit, terms))

    def _matrix(self, rows: list[_Row]) -> tuple["csr_array", list[float]]:
        """Some rows as a matrix, and their limits."""
        from scipy.sparse import csr_array

        coefficients = np.concatenate([row.coefficients for row in rows]).astype(float)
        variables = np.concatenate([row.variables for row in rows])
        starts = np.cumsum([0, *(len(row.variables) for row in rows)])
        matrix = csr_array((coefficients, variables, starts), shape=(len(rows), len(self)))
        return matrix, [row.limit for row in rows]

    def minimum(self, seconds: float, stop: Callable[[], object]) -> float:
        """The least cost: infinity if nothing is feasible, and 0 if time runs out or `stop` says so."""
        from scipy.optimize import linprog

        cost = np.concatenate(self._cost)
        call = partial(
            linprog,
            cost,
            *self._matrix(self._inequalities),
            *self._matrix(self._equations),
            options={"time_limit": seconds},
        )
        if (solved := unless_stopped(call, stop)) is None:
            return 0.0
        if solved.status == _INFEASIBLE:
            return math.inf
        return solved.fun if solved.success else 0.0

    def whole_minimum(
        self, seconds: float, stop: Callable[[], object]
    ) -> tuple[np.ndarray | None, float]:
        """The best whole values found, each up to its `most`; and a whole bound on their whole cost."""
        from scipy.optimize import Bounds, milp

        inequalities, most = self._matrix(self._inequalities)
        equations, exactly = self._matrix(self._equations)
        cost = np.concatenate(self._cost).astype(np.int64)
        unit = int(np.gcd.reduce(cost)) or 1  # or fine steps would be lost in HiGHS's tolerances
        limit = {"time_limit": seconds} if seconds < math.inf else {"node_limit": _MOST_NODES}
        call = partial(
            milp,
            cost // unit,
            integrality=1,
            bounds=Bounds(0, np.concatenate(self._most)),
            constraints=[(inequalities, -np.inf, most), (equations, exactly, exactly)],
            options={"mip_rel_gap": 0, **limit},
        )
        if (solved := unless_stopped(call, stop)) is None:
            return None, -math.inf
        if solved.x is None:
            return None, math.inf if solved.status == _INFEASIBLE else -math.inf
        least = solved.mip_dual_bound
        if math.isfinite(least):
            least = unit * round_up(least)
        return np.rint(solved.x).astype(int), least
