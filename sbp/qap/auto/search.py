"""The default solver. On each thread, the searches that suit the problem take turns."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from sbp.core.rng import stream
from sbp.core.run import Search
from sbp.qap.auto.anneal import Annealer, temperatures
from sbp.qap.auto.beam import Grower
from sbp.qap.auto.exact import Prover
from sbp.qap.auto.graph import Graph, sparse_graph
from sbp.qap.auto.memetic import Breeder
from sbp.qap.auto.projection import projection_bound
from sbp.qap.auto.relax import relaxed_start
from sbp.qap.model import Keeper, Task
from sbp.qap.swaps import new_terms

_PROVABLE = 18  # the largest order at which branch and bound is tried
_RELAXED_FROM, _SPARSE_RELAXED_TO = 100, 500
_ANNEALED_FROM = 150  # from this order, annealing takes the place of breeding on sparse flows
_CUBE_A_SECOND = 1e8  # eigenvalues cannot be cut short, so they get about a tenth of the limit
_TURN = 2000  # iterations of the main search


class _Worker(Keeper):
    def __init__(
        self, task: Task, main: Callable[..., Any], graph: Graph | None, thread: int
    ) -> None:
        super().__init__(task)
        self._main = main(self, stream(task.run.seed, thread))
        self._grower = graph and Grower(graph, self, stream(task.run.seed, thread, 1))
        self.prover = Prover(self) if thread == 0 and len(self.best) <= _PROVABLE else None
        self._turns, self._left = self._take_turns(), 0

    def _take_turns(self) -> Iterator[tuple[Any, int]]:
        while True:
            yield self._main, _TURN if self._grower or self.prover else 2**62
            if self._grower:
                yield self._grower, _TURN // 8
            if self.prover:
                yield self.prover, _TURN // 4

    def advance(self, iterations: int) -> int:
        if self.cost <= self.task.enough or (self.prover and self.prover.proved):
            return 0
        if not self._left:
            self._part, self._left = next(self._turns)
        done = self._part.advance(min(iterations, self._left))
        self._left -= done
        return done


class Auto(Search):
    """The threads' searches never mix, which keeps them diverse. Only the best cost is shared."""

    first_round = 200

    def __init__(self, task: Task) -> None:
        model, n = task.model, len(task.start)
        if n**3 <= _CUBE_A_SECOND * task.run.time_limit:
            task = task._replace(bound=max(task.bound, projection_bound(model, task.run.impatient)))
        self.bound = task.bound
        graph = None if task.run.cut_short() else sparse_graph(model.matrices)
        if n >= _RELAXED_FROM and (graph is None or n <= _SPARSE_RELAXED_TO):
            relaxed = relaxed_start(model, task.run.impatient)
            if relaxed is not None and model.cost(relaxed) < model.cost(task.start):
                task = task._replace(start=relaxed)
        main: Any
        if graph and n >= _ANNEALED_FROM:
            main = partial(Annealer, graph, temperatures(graph))
        else:
            main = partial(Breeder, new_terms(model))
        workers = [_Worker(task, main, graph, k) for k in range(task.run.threads)]
        super().__init__(workers, task.bound)

    def exchange(self) -> None:
        first, leader = self.workers[0], self.leader
        first.offer(leader.best, leader.cost)
        if first.prover and first.prover.proved:
            self.lower_bound = leader.cost
