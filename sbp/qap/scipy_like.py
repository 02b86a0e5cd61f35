"""`scipy.optimize.quadratic_assignment`, with sbp's solvers behind it."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sbp.core.errors import InputError
from sbp.qap.io.matrices import MatrixLike, dense
from sbp.qap.problem import Problem
from sbp.qap.solve import solve

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_SCIPY_ONLY = {"P0", "shuffle_input", "maxiter", "tol"}
_LIMITS = {"time_limit", "iterations", "target", "threads", "progress"}
_SEEDS = 2**31 - 1
# About a second's work: so many tabu moves, or fewer where they would update more entries than this.
_MOST_MOVES = 500_000
_MOST_UPDATES = 5 * 10**9


def quadratic_assignment(
    A: MatrixLike, B: MatrixLike, method: str = "auto", options: Mapping[str, Any] | None = None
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
    flow = np.atleast_2d(dense(A))
    distance = np.atleast_2d(dense(B))
    if flow.shape != distance.shape:
        raise InputError(
            f"A and B must have the same shape, not {flow.shape} and {distance.shape}."
        )
    if flow.shape == (0, 0):
        return OptimizeResult(col_ind=np.arange(0), fun=0, nit=0, lower_bound=0, optimal=True)
    order = len(flow)
    fixed = _pairs("partial_match", given.pop("partial_match", None), order)
    guess = _pairs("partial_guess", given.pop("partial_guess", None), order)
    problem = Problem(flow, distance, fixed=fixed, maximize=given.pop("maximize", False))
    seed = _draw_seed(given.pop("rng", None))
    limits = {name: given.pop(name) for name in _LIMITS & given.keys()}
    if unknown := sorted(given.keys() - _SCIPY_ONLY):
        warnings.warn(
            f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=2
        )
    if limits.get("time_limit") is None and limits.get("iterations") is None:
        limits["iterations"] = _default_iterations(method, order)
    initial = _completed(guess, fixed, order) if guess else None
    result = solve(problem, method, seed=seed, initial=initial, **limits)
    return OptimizeResult(
        col_ind=result.solution.copy(),
        fun=result.cost,
        nit=result.iterations,
        lower_bound=result.lower_bound,
        optimal=result.status == "optimal",
    )


def _draw_seed(rng: int | np.random.Generator | np.random.RandomState | None) -> int:
    if rng is None:
        return int(np.random.randint(_SEEDS))  # noqa: NPY002  SciPy's too follows np.random.seed
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(_SEEDS))
    return int(np.random.default_rng(rng).integers(_SEEDS))


def _default_iterations(method: str, order: int) -> int:
    moves = max(3 * order, min(_MOST_MOVES, _MOST_UPDATES // order**2))
    if method in ("auto", "tabu"):
        return moves
    return max(1, moves // (4 * order))  # an ant or a construction takes as long as so many moves


def _completed(guess: dict[int, int], fixed: dict[int, int], order: int) -> list[int]:
    """An assignment that keeps what is fixed, and as much of the guess as agrees with that."""
    known = {i: k for i, k in guess.items() if k not in fixed.values()} | fixed
    vacant = iter(sorted(set(range(order)) - set(known.values())))
    return [known[i] if i in known else next(vacant) for i in range(order)]


def _pairs(name: str, given: ArrayLike | None, order: int) -> dict[int, int]:
    """One of SciPy's lists of (facility, location), as a mapping."""
    if given is None or not np.size(given):
        return {}
    pairs = np.atleast_2d(given)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not np.isin(pairs, np.arange(order)).all():
        raise InputError(f"{name} must have two columns of indices from 0 to {order - 1}.")
    if any(len(set(column)) < len(pairs) for column in pairs.T.tolist()):
        raise InputError(f"{name} must not use an index twice in one column.")
    return dict(pairs.astype(int).tolist())
