"""Long annealings of a smoothed problem, whose matrices have their eigenvalues drawn together.

Where a few eigenvalues dwarf the rest, a search settles the overall shape of an assignment long
before it can feel the finer parts of the cost, and by then it may have the wrong shape. So each
eigenvalue e is replaced by

    -(the greatest eigenvalue - e) ** (1/4),

and all parts count nearly alike. Searching a smoothed problem first is the idea of Gu and Huang (1994);
smoothing the eigenvalues is ours.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sbp.core.resumable import Phase, Phases
from sbp.qap.auto.dense_annealing import (
    anneal,
    begin_annealing,
    calibrate,
    continue_annealing,
    new_annealing,
)
from sbp.qap.exchanges import PaddedMatrices, pad_matrices
from sbp.qap.model import Incumbent, Matrices, Model

_SPREAD = 30  # the standard deviation of a smoothed matrix's entries
_NEGLIGIBLE = 1e-9  # beside the matrix's own size

# Temperatures, as the exchanges that a row accepts.
_FIRST_RATE = 1.2
_LAST_RATE = 0.15
_SCRAMBLING = 100  # times the first temperature, to forget the last result
_FROZEN = 1e-300  # a temperature at which only gains are accepted

# An annealing makes 2**doublings sweeps.
_LONG_DOUBLINGS = 12
_SHORT_DOUBLINGS = 2


def centred(matrix: np.ndarray) -> np.ndarray:
    """The symmetric part, without its mean off the diagonal and the means of rows and columns."""
    n = len(matrix)
    scaled = matrix / max(np.abs(matrix).max(), 1e-300)
    both = scaled + scaled.T + np.eye(n) * (2 * scaled.sum() / (n * n - n))
    return both - both.mean(axis=0) - both.mean(axis=1)[:, None] + both.mean()


def _smoothed(matrix: np.ndarray) -> np.ndarray:
    """Rounding to small whole numbers hides the last bits, which differ between machines."""
    values, vectors = np.linalg.eigh(centred(matrix))
    depths = values[-1] - values
    depths[depths <= _NEGLIGIBLE * depths[0]] = 0
    smooth = (vectors * np.sqrt(np.sqrt(depths))) @ vectors.T
    return np.rint(smooth * (-_SPREAD / max(smooth.std(), _NEGLIGIBLE))).astype(np.int64)


def _smoothed_model(model: Model) -> Model:
    flow = _smoothed(model.matrices.flow)
    distance = _smoothed(model.matrices.distance)
    linear = np.outer(flow.diagonal(), distance.diagonal())
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    return model._replace(matrices=Matrices(flow, distance, linear), tolerance=0)


class SmoothedAnnealing:
    """Anneals the smoothed problem again and again, and lets each result settle in the real one."""

    def __init__(self, padded: PaddedMatrices, incumbent: Incumbent, rng: np.ndarray) -> None:
        self._incumbent = incumbent
        self._rng = rng
        model = _smoothed_model(incumbent.task.model)
        self._smoothed = new_annealing(model, pad_matrices(model), rng)
        self._real = new_annealing(incumbent.task.model, padded, rng)
        self._phases = Phases(self._annealings())

    def _annealings(self) -> Iterator[Phase]:
        smoothed = self._smoothed
        rng = self._rng
        cold, hot = calibrate(smoothed, self._incumbent.best, rng, (_LAST_RATE, _FIRST_RATE))
        while True:
            anneal(smoothed, smoothed.p, _SCRAMBLING * hot, hot, _SHORT_DOUBLINGS, rng)
            iterations = begin_annealing(smoothed, smoothed.p, hot, cold, _LONG_DOUBLINGS)
            yield Phase(partial(continue_annealing, smoothed, rng), iterations - 1)
            yield Phase(self._finish_annealing, 1)

    def _finish_annealing(self, count: int) -> int:
        """The annealing's last iteration, which brings its result to the real problem."""
        real = self._real
        continue_annealing(self._smoothed, self._rng, count)
        anneal(real, self._smoothed.best, _FROZEN, _FROZEN, _SHORT_DOUBLINGS, self._rng)
        self._incumbent.offer(real.best, self._incumbent.task.model.cost(real.best))
        return count

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        return self._phases.advance(count)
