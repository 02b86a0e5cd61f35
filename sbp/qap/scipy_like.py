"""`scipy.optimize.quadratic_assignment`, with sbp's solvers behind it."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sbp.core.errors import InputError
from sbp.qap.problem import Problem
from sbp.qap.solve import solve

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_SCIPY_ONLY = {"P0", "shuffle_input", "maxiter", "tol"}
_LIMITS = {"time_limit", "iterations", "target", "threads", "progress"}


def quadratic_assignment(
    A: ArrayLike, B: ArrayLike, method: str = "auto", options: Mapping[str, Any] | None = None
) -> "OptimizeResult":
    """Minimise sum(A[i, j] * B[p[i], p[j]]), with SciPy's arguments and result.

    Parameters
    ----------
    method
        One of `solve`'s. SciPy's "faq" and "2opt" both mean "auto".
    options
        SciPy's `maximize`, `partial_match`, `partial_guess` and `rng`, and the limits of `solve`.
        The options that tune FAQ are accepted and have no effect. With no limit, a work budget of
        about a second applies, so that the same `rng` gives the same answer.

    Returns
    -------
    OptimizeResult
        With `col_ind`, `fun` and `nit`; also `lower_bound` and `optimal`.

    Examples
    --------
    >>> from sbp import qap
    >>> qap.quadratic_assignment([[0, 5], [1, 0]], [[0, 1], [3, 0]], options={"maximize": True}).fun
    16
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning

    given = dict(options or {})
    method = str(method).lower()
    method = "auto" if method in ("faq", "2opt") else method
    A, B = (np.atleast_2d(M.toarray() if hasattr(M, "toarray") else M) for M in (A, B))
    if A.shape != B.shape:
        raise InputError(f"A and B must have the same shape, not {A.shape} and {B.shape}.")
    if A.shape == (0, 0):
        return OptimizeResult(col_ind=np.arange(0), fun=0, nit=0, lower_bound=0, optimal=True)
    fixed, guess = (
        _pairs(name, given.pop(name, None), len(A)) for name in ("partial_match", "partial_guess")
    )
    problem = Problem(A, B, fixed=fixed, maximize=given.pop("maximize", False))
    rng = given.pop("rng", None)
    draw = (
        rng.randint
        if isinstance(rng, np.random.RandomState)
        else np.random.randint  # SciPy's too follows np.random.seed
        if rng is None
        else np.random.default_rng(rng).integers
    )
    limits = {name: given.pop(name) for name in _LIMITS & given.keys()}
    if unknown := sorted(given.keys() - _SCIPY_ONLY):
        warnings.warn(
            f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=2
        )
    if limits.get("time_limit") is None and limits.get("iterations") is None:
        moves = max(3 * len(A), min(500_000, 5 * 10**9 // A.size))
        limits["iterations"] = (
            moves if method in ("auto", "tabu") else max(1, moves // (4 * len(A)))
        )
    initial = None
    if guess:
        known = {i: k for i, k in guess.items() if k not in fixed.values()} | fixed
        rest = iter(sorted(set(range(len(A))) - set(known.values())))
        initial = [known[i] if i in known else next(rest) for i in range(len(A))]
    result = solve(problem, method, seed=int(draw(2**31 - 1)), initial=initial, **limits)
    return OptimizeResult(
        col_ind=result.solution.copy(),
        fun=result.cost,
        nit=result.iterations,
        lower_bound=result.lower_bound,
        optimal=result.status == "optimal",
    )


def _pairs(name: str, given: Any, order: int) -> dict[int, int]:
    if given is None or not np.size(given):
        return {}
    pairs = np.atleast_2d(given)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not np.isin(pairs, np.arange(order)).all():
        raise InputError(f"{name} must have two columns of indices from 0 to {order - 1}.")
    if any(len(set(column)) < len(pairs) for column in pairs.T.tolist()):
        raise InputError(f"{name} must not use an index twice in one column.")
    return dict(pairs.astype(int).tolist())
