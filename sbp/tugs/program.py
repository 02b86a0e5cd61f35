"""Linear and integer programs, solved by SciPy's HiGHS."""

import math
from typing import Any

import numpy as np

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

    def minimum(self, seconds: float) -> float:
        """The least cost: infinity if nothing is feasible, and 0 if time runs out."""
        from scipy.optimize import linprog

        solved = linprog(
            np.concatenate(self.cost), *self._blocks(), options={"time_limit": seconds}
        )
        return solved.fun if solved.success else math.inf if solved.status == 2 else 0.0

    def whole_minimum(self, seconds: float) -> tuple[np.ndarray | None, float]:
        """The best whole values found, each up to its `most`; and a bound on their cost."""
        from scipy.optimize import Bounds, milp

        some, most, others, exactly = self._blocks()
        limit = {"time_limit": seconds} if seconds < math.inf else {"node_limit": _MOST_NODES}
        solved = milp(
            np.concatenate(self.cost),
            integrality=1,
            bounds=Bounds(0, np.concatenate(self.most)),
            constraints=[(some, -np.inf, most), (others, exactly, exactly)],
            options={"mip_rel_gap": 0, **limit},
        )
        if solved.x is None:
            return None, math.inf if solved.status == 2 else -math.inf
        return np.rint(solved.x).astype(int), solved.mip_dual_bound
