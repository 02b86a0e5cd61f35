"""Linear and integer programs, solved by SciPy's HiGHS."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sbp.core.background import unless_stopped

_MOST_NODES = 300  # of an integer program that has no time limit


class Program:
    """A linear program, built from blocks of variables and of rows."""

    def __init__(self) -> None:
        self.cost: list[np.ndarray] = []
        self.most: list[np.ndarray] = []
        self.rows: dict[bool, list[Any]] = {True: [], False: []}

    def __len__(self) -> int:
        return sum(map(len, self.cost))

    def variables(self, cost: np.ndarray, most: Any = np.inf) -> np.ndarray:
        """One variable, from zero up, for each cost. Returns their indices in the same shape."""
        self.cost.append(cost.ravel())
        self.most.append(np.broadcast_to(most, cost.shape).ravel())
        return np.arange(cost.size).reshape(cost.shape) + len(self) - cost.size

    def require(self, equal: bool, limit: float, *terms: tuple[Any, Any]) -> None:
        """The sum of (coefficients, variables) is equal to the limit, or at most that."""
        indices = [np.ravel(index) for _, index in terms]
        factors = [np.full(len(own), term[0]) for own, term in zip(indices, terms, strict=True)]
        self.rows[equal].append((np.concatenate(factors), np.concatenate(indices), limit))

    def _blocks(self) -> list[Any]:
        """The matrix and the limits of the inequalities, and then of the equations."""
        from scipy.sparse import csr_array

        blocks = []
        for equal in (False, True):
            factors, indices, limits = zip(*self.rows[equal], strict=True)
            starts = np.cumsum([0, *map(len, indices)])
            parts = np.concatenate(factors).astype(float), np.concatenate(indices), starts
            blocks += [csr_array(parts, shape=(len(limits), len(self))), limits]
        return blocks

    def minimum(self, seconds: float, stop: Callable[[], Any]) -> float:
        """The least cost: infinity if nothing is feasible, and 0 if time runs out or `stop` says so."""
        from scipy.optimize import linprog

        cost = np.concatenate(self.cost)
        call = partial(linprog, cost, *self._blocks(), options={"time_limit": seconds})
        if (solved := unless_stopped(call, stop)) is None:
            return 0.0
        return solved.fun if solved.success else math.inf if solved.status == 2 else 0.0

    def whole_minimum(
        self, seconds: float, stop: Callable[[], Any]
    ) -> tuple[np.ndarray | None, float]:
        """The best whole values found, each up to its `most`; and a whole bound on their whole cost."""
        from scipy.optimize import Bounds, milp

        some, most, others, exactly = self._blocks()
        cost = np.concatenate(self.cost).astype(np.int64)
        unit = int(np.gcd.reduce(cost)) or 1  # or fine steps would be lost in HiGHS's tolerances
        limit = {"time_limit": seconds} if seconds < math.inf else {"node_limit": _MOST_NODES}
        call = partial(
            milp,
            cost // unit,
            integrality=1,
            bounds=Bounds(0, np.concatenate(self.most)),
            constraints=[(some, -np.inf, most), (others, exactly, exactly)],
            options={"mip_rel_gap": 0, **limit},
        )
        if (solved := unless_stopped(call, stop)) is None:
            return None, -math.inf
        if solved.x is None:
            return None, math.inf if solved.status == 2 else -math.inf
        least = solved.mip_dual_bound
        if math.isfinite(least):
            least = unit * math.ceil(least - 1e-7 * abs(least) - 1e-6)
        return np.rint(solved.x).astype(int), least
