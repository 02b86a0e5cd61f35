"""The kernels' random numbers in plain Python, to check a readable method against its kernel."""

from typing import Any

import numpy as np

from sbp.core import rng


class KernelRandom:
    """The part of `numpy.random.Generator` that a kernel has, with the draws of its first thread."""

    def __init__(self, seed: int = 0) -> None:
        self._stream = rng.stream(seed, 0)

    def _draw(self, step: Any, *arguments: Any) -> Any:
        with np.errstate(over="ignore"):  # the generator's integers are meant to wrap around
            return step(self._stream, *arguments)

    def random(self) -> float:
        """A float in [0, 1)."""
        return self._draw(rng.uniform)

    def integers(self, count: int) -> int:
        """An integer in [0, count)."""
        return self._draw(rng.below, count)

    def exponential(self) -> float:
        """Minus the logarithm of a uniform number."""
        return self._draw(rng.exponential)

    def shuffle(self, items: Any) -> None:
        """Put the items in a random order, in place."""
        self._draw(rng.shuffle, items)

    def permutation(self, count: int) -> np.ndarray:
        """The integers below `count`, shuffled."""
        self.shuffle(order := np.arange(count))
        return order

    def choice(self, count: int, p: Any) -> int:
        """An integer below `count`, drawn in proportion to `p`."""
        return self._draw(rng.roulette, p, count)
