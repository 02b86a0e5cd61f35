"""An algorithm portfolio (Gomes and Selman, 2001): three searches that compete for one thread.

None of them wins on every problem whose matrices have a low *effective rank*,

    (the sum of the squared eigenvalues)² / (the sum of their fourth powers).

In lap k, the search with the best result gets 3k² turns, and then each gets one. That rule is ours.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from sbp.core.resumable import Phase, Phases
from sbp.qap.auto.memetic_annealing import MemeticAnnealing
from sbp.qap.auto.memetic_tabu import MemeticTabu
from sbp.qap.auto.smoothing import SmoothedAnnealing, centred
from sbp.qap.exchanges import PaddedMatrices
from sbp.qap.model import Incumbent, Model

# Each search, with the iterations of its turn.
_SEARCHES: dict[type[MemeticTabu | MemeticAnnealing | SmoothedAnnealing], int] = {
    MemeticTabu: 10_000,
    MemeticAnnealing: 60_000,
    SmoothedAnnealing: 52_000,
}
_LEADER_TURNS = 3  # times the square of the lap
_LEAST_RANK = 1.1
_ORDER_PER_RANK = 3  # a low rank is under n divided by this; a random matrix has n / 2


def _is_of_low_rank(matrix: np.ndarray) -> bool:
    symmetric = centred(matrix)
    square = symmetric @ symmetric
    fourth_powers = (square * square).sum()
    most_rank = len(matrix) / _ORDER_PER_RANK
    return _LEAST_RANK * fourth_powers < np.trace(square) ** 2 < most_rank * fourth_powers


def has_low_rank(model: Model) -> bool:
    """Whether a few eigenvalues, but more than one, carry both the flows and the distances."""
    return _is_of_low_rank(model.matrices.flow) and _is_of_low_rank(model.matrices.distance)


class Portfolio:
    """Each search gets a turn. Then the one with the best result gets more, and more each time."""

    def __init__(self, padded: PaddedMatrices, incumbent: Incumbent, rng: np.ndarray) -> None:
        self._incumbent = incumbent
        self._results = [Incumbent(incumbent.task) for _ in _SEARCHES]  # each search's own best
        self._phases = Phases(self._turns(padded, rng))

    def _turns(self, padded: PaddedMatrices, rng: np.ndarray) -> Iterator[Phase]:
        """A search is only set up, and so compiled, if the run lasts until its first turn."""
        turns = []
        for (kind, iterations), result in zip(_SEARCHES.items(), self._results, strict=True):
            turns.append(Phase(kind(padded, result, rng).advance, iterations))
            yield turns[-1]
        for lap in itertools.count(1):
            for _ in range(_LEADER_TURNS * lap * lap):
                yield turns[np.argmin([result.cost for result in self._results])]
            yield from turns

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        done = self._phases.advance(count)
        for result in self._results:
            self._incumbent.offer(result.best, result.cost)
        return done
