"""The default solver. On each thread, the searches that suit the problem take turns."""

import itertools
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
from sbp.qap.auto.proof import DualProver
from sbp.qap.auto.relax import relaxed_start
from sbp.qap.auto.rivals import Rivals, is_patterned
from sbp.qap.model import Keeper, Task
from sbp.qap.swaps import new_terms

_PROVABLE = 18  # the largest order for branch and bound on the Gilmore-Lawler bound
_BRANCHED_TO, _ASCENDED_TO = 32, 40  # and on the dual ascent, and for that at the root alone
_RELAXED_FROM = 100
_SPARSE_RELAXED_TO = 500
_ANNEALED_FROM = 150  # from this order, annealing takes the place of breeding on sparse flows
_MELTED_TO = 300  # the largest order for annealing on dense flows
_CUBE_A_SECOND = 1e8  # eigenvalues cannot be cut short, so they get about a tenth of the limit
_TURN = 2000  # iterations of the main search


class _Worker(Keeper):
    def __init__(
        self, task: Task, main: Callable[..., Any], graph: Graph | None, thread: int
    ) -> None:
        super().__init__(task)
        self._main = main(self, stream(task.run.seed, thread))
        self._grower = graph and Grower(graph, self, stream(task.run.seed, thread, 1))
        n = len(self.best)
        first = thread == 0
        last = thread == task.run.threads - 1
        self.dual = DualProver(self, n <= _BRANCHED_TO) if first and n <= _ASCENDED_TO else None
        self._prover = Prover(self) if last and n <= _PROVABLE else None
        self._turns = self._take_turns()
        self._left = 0

    @property
    def proved(self) -> bool:
        return any(prover and prover.proved for prover in (self.dual, self._prover))

    def _take_turns(self) -> Iterator[tuple[Any, int]]:
        """The longer the search has run, the likelier its best is optimal: so proofs get more."""
        for turn in itertools.count():
            yield self._main, _TURN if self._grower or self.dual or self._prover else 2**62
            if self._grower:
                yield self._grower, _TURN // 8
            if self._prover:
                yield self._prover, min(_TURN // 4 + turn * _TURN // 50, 2 * _TURN)
            if self.dual and not self.dual.stalled:
                yield self.dual, min(_TURN // 4 + turn * _TURN // 20, 12 * _TURN)

    def advance(self, iterations: int) -> int:
        if self.cost <= self.task.enough or self.proved:
            return 0
        if not self._left:
            self._part, self._left = next(self._turns)
        done = self._part.advance(min(iterations, self._left))
        self._left -= done
        return done


class Auto(Search):
    """Memetic tabu search or annealing, with branch and bound on small problems.

    The threads' searches never mix, which keeps them diverse. Only the best cost is shared.
    """

    first_round = 200

    def __init__(self, task: Task) -> None:
        model = task.model
        n = len(task.start)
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
        elif not graph and _ASCENDED_TO < n <= _MELTED_TO and is_patterned(model):
            main = partial(Rivals, new_terms(model))
        else:
            main = partial(Breeder, new_terms(model))
        workers = [_Worker(task, main, graph, k) for k in range(task.run.threads)]
        super().__init__(workers, task.bound)

    def exchange(self) -> None:
        leader = self.leader
        dual = self.workers[0].dual
        if dual:
            for worker in self.workers:
                worker.offer(leader.best, leader.cost)
            self.bound = max(self.bound, dual.bound)
            proved = any(worker.proved for worker in self.workers)
            self.lower_bound = max(self.lower_bound, leader.cost if proved else self.bound)
