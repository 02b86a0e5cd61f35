"""Two ways to write a search as a plain generator, and still let the run loop slice its work.

The run loop asks a worker for any number of iterations at a time, and the search must take the
same path however they are sliced. These classes keep the count, so that no search has to.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from sbp.core.steps import NEVER


class Phase(NamedTuple):
    """A stretch of one search. It lasts for its `iterations`, or until `advance` makes none."""

    advance: Callable[[int], int]  # makes at most so many iterations, and returns how many
    iterations: int = NEVER


class Phases:
    """Runs phases one after another. Each is drawn only when its first iteration is due.

    >>> phases = Phases(iter([Phase(lambda count: count, 3), Phase(lambda count: count, 9)]))
    >>> [phases.advance(2) for _ in range(3)]
    [2, 1, 2]
    """

    def __init__(self, phases: Iterator[Phase]) -> None:
        self._phases = phases
        self._phase: Phase | None = None
        self._left = 0  # iterations of the current phase

    def advance(self, iterations: int, finished: Callable[[], bool] = lambda: False) -> int:
        """Make up to so many iterations of one phase. 0 once `finished()`, or after the last."""
        while not finished():
            if not self._left:
                self._phase = next(self._phases, None)
                self._left = self._phase.iterations if self._phase else 0
            if self._phase is None:
                break
            done = self._phase.advance(min(iterations, self._left)) if self._left else 0
            if done:
                self._left -= done
                return done
            self._left = 0
        return 0


class Steps:
    """Runs an endless generator whose steps cannot be sliced. Each yields its cost in iterations.

    A step that costs more than was asked for is paid off by the next calls.
    """

    def __init__(self, steps: Iterator[int]) -> None:
        self._steps = steps
        self._credit = 0  # the iterations asked for, less those made

    def advance(self, iterations: int, finished: Callable[[], bool]) -> int:
        """Take the steps that so many iterations pay for, and none once `finished()`.

        Of a step that finishes the search, only the first iteration counts, wherever the slice ends.
        """
        if finished():
            return 0
        self._credit += iterations
        while self._credit > 0:
            first = iterations - self._credit + 1  # of this step, within the slice
            self._credit -= next(self._steps)
            if finished():
                return first
        return iterations
