"""Searches that compete for one thread, since none of them wins on every problem with a pattern."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from sbp.qap.auto.flatten import Flattener, centred
from sbp.qap.auto.memetic import Breeder
from sbp.qap.auto.temper import Temperer
from sbp.qap.model import Keeper, Model
from sbp.qap.swaps import Terms

_KINDS = (Breeder, 10_000), (Temperer, 60_000), (Flattener, 52_000)  # with a turn's iterations


def is_patterned(model: Model) -> bool:
    """Whether several eigenvalues, but under a third, carry each matrix. A random one needs half."""
    squares = (m @ m for m in map(centred, model.matrices[:2]))
    return all(1.1 * (m * m).sum() < np.trace(m) ** 2 < len(m) / 3 * (m * m).sum() for m in squares)


class Rivals:
    """Each search gets a turn. Then the one with the best result gets more, and more each time."""

    def __init__(self, terms: Terms, keeper: Keeper, rng: np.ndarray) -> None:
        self._keeper = keeper
        self._own = [Keeper(keeper.task) for _ in _KINDS]
        self._turns = self._take_turns(terms, rng)
        self._left = 0

    def _take_turns(self, terms: Terms, rng: np.ndarray) -> Iterator[tuple[Any, int]]:
        """A search is only set up, and so compiled, if the run lasts until its first turn."""
        turns = []
        for (kind, length), own in zip(_KINDS, self._own, strict=True):
            turns.append((kind(terms, own, rng), length))
            yield turns[-1]
        for lap in itertools.count(1):
            for _ in range(3 * lap * lap):
                yield turns[np.argmin([own.cost for own in self._own])]
            yield from turns

    def advance(self, count: int) -> int:
        """Make up to `count` iterations, and return how many."""
        if not self._left:
            self._search, self._left = next(self._turns)
        done = self._search.advance(min(count, self._left))
        self._left -= done
        for own in self._own:
            self._keeper.offer(own.best, own.cost)
        return done
