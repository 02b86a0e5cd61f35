"""The default solver: ruin and recreate under annealing, in turns with a complete search.

Each thread anneals by itself (`ruin_recreate.py`), and the first also seeks a proof (`prover.py`).
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sbp.core.cooling import Cooling
from sbp.core.resumable import Phase, Phases
from sbp.core.rng import stream
from sbp.core.run import Search
from sbp.yard.auto.prover import Prover
from sbp.yard.auto.ruin_recreate import RuinRecreate, new_ruin_recreate, ruin_and_recreate
from sbp.yard.exact.lagrangian import lagrangian_bound
from sbp.yard.model import YardTask, mean_length

_HOT = 2.0  # the first temperature of a cycle, in squares of the mean stair length
_COLD = 0.1  # its last
_FIRST_CYCLE = 40  # iterations for each request
_TURN = 200  # iterations at one temperature


def _turns(
    task: YardTask, search: RuinRecreate, rng: np.ndarray, prover: Prover | None
) -> Iterator[Phase]:
    """One thread's work, without end: a turn of annealing, and then one of the prover."""
    cooling = Cooling(task.run, first_cycle=_FIRST_CYCLE * len(task.shapes.start))
    unit = mean_length(task.shapes) ** 2
    while True:
        search.state.temperature = unit * cooling.next(_TURN, _HOT, _COLD)
        yield Phase(partial(ruin_and_recreate, search, rng), _TURN)
        if prover is not None and (turn := prover.next_turn()):
            yield turn


class _YardWorker:
    """One thread's search, as the run loop sees it."""

    def __init__(self, task: YardTask, thread: int) -> None:
        self._task = task
        self._search = new_ruin_recreate(task)  # holds the best plan, whoever found it
        self._prover = Prover(task, self._search) if thread == 0 else None
        rng = stream(task.run.seed, thread)
        self._phases = Phases(_turns(task, self._search, rng, self._prover))

    @property
    def cost(self) -> int:
        return int(self._search.state.best_cost)

    @property
    def lower_bound(self) -> int:
        return self._task.lower_bound if self._prover is None else self._prover.lower_bound

    @property
    def best_order(self) -> np.ndarray:
        """The requests that the best plan places."""
        order = self._search.best_order
        if self._task.yard_length is None:
            return order
        return order[: len(order) - self.cost]

    def advance(self, iterations: int) -> int:
        return self._phases.advance(iterations, self._finished)

    def _finished(self) -> bool:
        return self.cost <= self._task.run.enough(self.lower_bound)


class Auto(Search):
    """Annealing over ruin and recreate, on each thread apart."""

    first_round = 50

    def __init__(self, task: YardTask) -> None:
        if task.yard_length is None:
            bound = lagrangian_bound(task.shapes, task.run.impatient)
            task = task._replace(lower_bound=max(task.lower_bound, bound))
        workers = [_YardWorker(task, thread) for thread in range(task.run.threads)]
        super().__init__(workers, task.lower_bound)

    def exchange(self) -> None:
        self.lower_bound = max(worker.lower_bound for worker in self.workers)
