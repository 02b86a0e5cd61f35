"""Floats of very different sizes, such as a penalty of 1e13 that forbids a placement.

A search's rounding errors are a share of the largest numbers that it meets, so a penalty can drown
every ordinary cost. But once an assignment is known, a penalty only has to be large enough to rule
out what is dearer. So the matrices are shifted until no term of a cost is negative, and then capped:

    linear <= C,    flow <= C / least distance,    distance <= C / least flow,

where C is twice the known cost, and "least" passes over zeros. An assignment that meets a cap costs
at least C, and any other costs what it did. So the best assignments stay the best.
"""

import numpy as np

from sbp.qap.model import ROUNDING, Matrices, Model
from sbp.qap.problem import reach_of

_OF_THE_COST = 1e-9  # the largest tolerance that a proof may have, as a share of the cost
# and of what the cost would be if all its terms were as small as its lowest tenth
_OF_ORDINARY_TERMS = 1e-6
_VISIBLE = 1e-4  # the largest tolerance at which a search still sees a cap, as a share of that
_WORTHWHILE = 10  # the least factor by which capping must lower the tolerance


def _least_positive(values: np.ndarray) -> float:
    return float(values.min(where=values > 0, initial=np.inf))


def _largest_tolerance(matrices: Matrices, p: np.ndarray) -> float:
    """The rounding error that is negligible beside the terms of an assignment's cost."""
    flow, distance, linear = matrices
    products = flow * distance[p][:, p]
    terms = np.abs(np.concatenate([products.ravel(), linear[np.arange(len(p)), p]]))
    terms = terms[terms > 0]
    if not len(terms):  # then a better assignment would have a term, of at least this size
        least_product = _least_positive(np.abs(flow)) * _least_positive(np.abs(distance))
        return _OF_ORDINARY_TERMS * min(least_product, _least_positive(np.abs(linear)))
    small = np.quantile(terms, 0.1, method="lower")
    return float(min(_OF_THE_COST * terms.sum(), _OF_ORDINARY_TERMS * small * len(terms)))


def _from_zero(matrix: np.ndarray) -> np.ndarray:
    """Less its least entry off the diagonal, which changes all assignments' costs alike."""
    off_diagonal = ~np.eye(len(matrix), dtype=bool)
    return np.where(off_diagonal, matrix - matrix[off_diagonal].min(), 0.0)


def _shifted(model: Model, p: np.ndarray) -> Model:
    """Matrices with no negative entry that rank the assignments alike, and price `p` low."""
    flow, distance, linear = model.matrices
    if np.array_equal(distance, distance.T):
        flow = flow / 2 + flow.T / 2
    elif np.array_equal(flow, flow.T):
        distance = distance / 2 + distance.T / 2
    linear = linear - linear.min(axis=1, keepdims=True)
    linear -= linear.min(axis=0)
    # Negating both matrices changes no cost, and turns a huge reward into a penalty.
    both_signs = [
        model._replace(matrices=Matrices(_from_zero(s * flow), _from_zero(s * distance), linear))
        for s in (1, -1)
    ]
    shifted = min(both_signs, key=lambda shifted: shifted.cost(p))
    return shifted._replace(constant=model.constant + (model.cost(p) - shifted.cost(p)))


def _capped(shifted: Model, cap: float) -> Model:
    flow, distance, linear = shifted.matrices
    flow = np.minimum(flow, cap / _least_positive(distance))
    distance = np.minimum(distance, cap / _least_positive(flow))
    matrices = Matrices(flow, distance, np.minimum(linear, cap))
    return shifted._replace(matrices=matrices, tolerance=ROUNDING * reach_of(*matrices))


def is_sharp(whole: Model, current: Model, p: np.ndarray) -> bool:
    """Whether `current`, which is `whole` or a capped copy, tells `p` from better assignments."""
    return current.tolerance == 0 or current.tolerance <= _largest_tolerance(whole.matrices, p)


def sharpened(whole: Model, current: Model, p: np.ndarray) -> Model | None:
    """A capped copy of `whole` in which to go on from `p`, if that is much finer than `current`."""
    if len(p) < 2:
        return None
    shifted = _shifted(whole, p)
    finer = _capped(shifted, 2 * shifted.cost(p))
    return finer if finer.tolerance * _WORTHWHILE <= current.tolerance else None


def softened(whole: Model, p: np.ndarray) -> Model:
    """A copy whose caps are so low that rounding hides none. Its costs only guide a search.

    With penalties in both flows and distances, their products can hide a single one that `p` pays.
    """
    shifted = _shifted(whole, p)
    cap = shifted.cost(p)
    while (soft := _capped(shifted, cap)).tolerance > _VISIBLE * cap:
        cap /= 1000
    return soft
