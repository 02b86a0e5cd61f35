"""A temperature schedule for a run whose length may not be known."""

import math

from sbp.core.run import Run


class Cooling:
    """Cycles from hot to cold, each four times as long as the last.

    So there is a well cooled answer whenever the run is stopped, and a cycle that would leave
    too little for another is stretched to end with the run.
    """

    def __init__(self, run: Run, first_cycle: int) -> None:
        self._run = run
        self._length = first_cycle / 4  # of the current cycle, in iterations
        self._progress = 1.0  # the share of it that is done

    def next(self, iterations: int, hot: float, cold: float) -> float:
        """The temperature for the next so many iterations."""
        if self._progress >= 1:
            self._progress = 0.0
            self._length = 4 * self._length
        remaining = self._length * (1 - self._progress)
        left = self._run.iterations_left()
        if left < remaining + 8 * self._length:
            remaining = max(left, iterations)
            share = min(1.0, iterations / remaining)
            self._progress = min(self._progress + (1 - self._progress) * share, 0.9999)
        else:
            self._progress += iterations / self._length
        return geometric(hot, cold, self._progress)


def geometric(hot: float, cold: float, progress: float) -> float:
    """The temperature after this share of the way. Square roots, unlike `pow`, are the same everywhere."""
    temperature = hot
    factor = cold / hot
    digits = min(progress, 0.9999)
    for _ in range(10):
        factor = math.sqrt(factor)
        digits = 2 * (digits % 1)
        if digits >= 1:  # the next binary digit of the progress
            temperature *= factor
    return temperature
