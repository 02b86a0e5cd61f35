"""Long annealings of a stand-in problem, whose matrices have their eigenvalues drawn together.

Where a few eigenvalues dwarf the rest, a search settles the overall shape of an assignment long
before it can feel the finer parts of the cost, and by then it may have the wrong shape. In the
stand-in, all parts count nearly alike.
"""

import numpy as np

from sbp.qap.auto.melt import begin_melt, continue_melt, new_melt, temperatures_at
from sbp.qap.model import Keeper, Matrices, Model
from sbp.qap.swaps import Terms, new_terms

_RATES = [0.15, 1.2]  # exchanges in a row, at the end and at the start
_DOUBLINGS = 12


def centred(matrix: np.ndarray) -> np.ndarray:
    """The symmetric part, without its mean off the diagonal and the means of rows and columns."""
    n = len(matrix)
    scaled = matrix / max(np.abs(matrix).max(), 1e-300)
    both = scaled + scaled.T + np.eye(n) * (2 * scaled.sum() / (n * n - n))
    return both - both.mean(axis=0) - both.mean(axis=1)[:, None] + both.mean()


def _flat(matrix: np.ndarray) -> np.ndarray:
    """Take the fourth root of how far each eigenvalue lies below the greatest.

    Rounding to small whole numbers hides the last bits, which differ between machines.
    """
    values, vectors = np.linalg.eigh(centred(matrix))
    depth = values[-1] - values
    flat = (vectors * np.sqrt(np.sqrt(depth * (depth > 1e-9 * depth[0])))) @ vectors.T
    return np.rint(flat * (-30 / max(flat.std(), 1e-9))).astype(np.int64)


def _stand_in(model: Model) -> Model:
    flow, distance = map(_flat, model.matrices[:2])
    linear = np.outer(flow.diagonal(), distance.diagonal())
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    return model._replace(matrices=Matrices(flow, distance, linear), tolerance=0)


class Flattener:
    """Anneals the stand-in again and again, and lets each result settle in the real problem."""

    def __init__(self, terms: Terms, keeper: Keeper, rng: np.ndarray) -> None:
        self._keeper = keeper
        self._rng = rng
        self._left = 0
        model = _stand_in(keeper.task.model)
        self._flat = new_melt(model, new_terms(model), rng)
        self._real = new_melt(keeper.task.model, terms, rng)
        self._cold, self._hot = temperatures_at(self._flat, keeper.best, rng, _RATES)

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        flat = self._flat
        real = self._real
        rng = self._rng
        if not self._left:
            continue_melt(flat, rng, begin_melt(flat, flat.p, 100 * self._hot, self._hot, 2))
            self._left = begin_melt(flat, flat.p, self._hot, self._cold, _DOUBLINGS)
        count = min(count, self._left)
        continue_melt(flat, rng, count)
        self._left -= count
        if not self._left:
            continue_melt(real, rng, begin_melt(real, flat.best, 1e-300, 1e-300, 2))
            self._keeper.offer(real.best, self._keeper.task.model.cost(real.best))
        return count
