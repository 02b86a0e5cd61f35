"""The default solver. On each thread, the searches that suit the problem take turns.

One is the *main search*: sparse annealing, the portfolio, or else memetic tabu search. Beside it run
a beam search if the flows are sparse, and the provers of exact/ if the problem is small.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from sbp.core.resumable import Phase, Phases
from sbp.core.rng import stream
from sbp.core.run import Search
from sbp.qap.auto.beam import BeamSearch
from sbp.qap.auto.frank_wolfe import frank_wolfe_start
from sbp.qap.auto.memetic_tabu import MemeticTabu
from sbp.qap.auto.portfolio import Portfolio, has_low_rank
from sbp.qap.auto.sparse_annealing import SparseAnnealing, temperature_range
from sbp.qap.auto.sparse_graph import SparseGraph, graph_if_sparse
from sbp.qap.exact.dual_tree import DualProver
from sbp.qap.exact.gilmore_lawler_tree import GilmoreLawlerProver
from sbp.qap.exact.projection import projection_bound
from sbp.qap.exchanges import pad_matrices
from sbp.qap.model import AssignmentTask, Incumbent, Model

# The orders for which each part is used.
_GILMORE_LAWLER_TREE_TO = 18
_DUAL_TREE_TO = 32
_DUAL_ASCENT_TO = 40  # at the root alone
_PORTFOLIO_FROM = 41
_PORTFOLIO_TO = 300
_FRANK_WOLFE_FROM = 100
_SPARSE_FRANK_WOLFE_TO = 500
_SPARSE_ANNEALING_FROM = 150

_CUBE_A_SECOND = 1e8  # eigenvalues cannot be cut short, so they get about a tenth of the limit

# The iterations of a turn. A prover's grow with each lap, since the longer the search has run, the
# likelier its best is optimal.
_MAIN_TURN = 2000
_BEAM_TURN = 250
_FIRST_PROVER_TURN = 500
_GILMORE_LAWLER_GROWTH = 40
_LONGEST_GILMORE_LAWLER_TURN = 4000
_DUAL_GROWTH = 100
_LONGEST_DUAL_TURN = 24_000

# Makes a thread's main search, of its incumbent and its random stream.
_NewSearch = Callable[[Incumbent, np.ndarray], MemeticTabu | Portfolio | SparseAnnealing]


class _AutoWorker(Incumbent):
    """One thread's searches. The first thread has one prover, and the last the other."""

    def __init__(
        self, task: AssignmentTask, new_main: _NewSearch, graph: SparseGraph | None, thread: int
    ) -> None:
        super().__init__(task)
        n = len(task.start)
        self._main = new_main(self, stream(task.run.seed, thread))
        self._main_ended = False  # it has reached a cost that is enough
        self._beam: BeamSearch | None = None
        self._gilmore_lawler: GilmoreLawlerProver | None = None
        self.dual: DualProver | None = None
        if graph:
            self._beam = BeamSearch(graph, self, stream(task.run.seed, thread, 1))
        if thread == task.run.threads - 1 and n <= _GILMORE_LAWLER_TREE_TO:
            self._gilmore_lawler = GilmoreLawlerProver(self)
        if thread == 0 and n <= _DUAL_ASCENT_TO:
            self.dual = DualProver(self, may_branch=n <= _DUAL_TREE_TO)
        self._phases = Phases(self._turns())

    @property
    def proved(self) -> bool:
        """Whether nothing beats this thread's best."""
        return any(prover and prover.proved for prover in (self.dual, self._gilmore_lawler))

    def _advance_main(self, count: int) -> int:
        done = self._main.advance(count)
        self._main_ended = done == 0
        return done

    def _turns(self) -> Iterator[Phase]:
        if not (self._beam or self._gilmore_lawler or self.dual):
            yield Phase(self._advance_main)
        for lap in itertools.count():
            yield Phase(self._advance_main, _MAIN_TURN)
            if self._beam:
                yield Phase(self._beam.advance, _BEAM_TURN)
            if self._gilmore_lawler:
                turn = _FIRST_PROVER_TURN + lap * _GILMORE_LAWLER_GROWTH
                yield Phase(self._gilmore_lawler.advance, min(turn, _LONGEST_GILMORE_LAWLER_TURN))
            if self.dual and not self.dual.stalled:
                turn = _FIRST_PROVER_TURN + lap * _DUAL_GROWTH
                yield Phase(self.dual.advance, min(turn, _LONGEST_DUAL_TURN))

    def _finished(self) -> bool:
        return self._main_ended or self.cost <= self.task.enough or self.proved

    def advance(self, iterations: int) -> int:
        return self._phases.advance(iterations, self._finished)


def _with_better_bound(task: AssignmentTask) -> AssignmentTask:
    if len(task.start) ** 3 > _CUBE_A_SECOND * task.run.time_limit:
        return task
    return task._replace(bound=max(task.bound, projection_bound(task.model, task.run.impatient)))


def _with_better_start(task: AssignmentTask, sparse: bool) -> AssignmentTask:
    n = len(task.start)
    if n < _FRANK_WOLFE_FROM or (sparse and n > _SPARSE_FRANK_WOLFE_TO):
        return task
    start = frank_wolfe_start(task.model, task.run.impatient)
    if start is not None and task.model.cost(start) < task.model.cost(task.start):
        return task._replace(start=start)
    return task


def _choose_main_search(model: Model, graph: SparseGraph | None) -> _NewSearch:
    n = len(model.locations)
    if graph and n >= _SPARSE_ANNEALING_FROM:
        return partial(SparseAnnealing, graph, temperature_range(graph))
    if not graph and _PORTFOLIO_FROM <= n <= _PORTFOLIO_TO and has_low_rank(model):
        return partial(Portfolio, pad_matrices(model))
    return partial(MemeticTabu, pad_matrices(model))


class Auto(Search):
    """Memetic tabu search or annealing, with branch and bound on small problems.

    The threads' searches never mix, which keeps them diverse. Only the best cost is shared.
    """

    first_round = 200

    def __init__(self, task: AssignmentTask) -> None:
        task = _with_better_bound(task)
        graph = None if task.run.cut_short() else graph_if_sparse(task.model.matrices)
        task = _with_better_start(task, sparse=graph is not None)
        new_main = _choose_main_search(task.model, graph)
        workers = [_AutoWorker(task, new_main, graph, k) for k in range(task.run.threads)]
        super().__init__(workers, task.bound)
        self.bound = task.bound  # the best so far; unlike `lower_bound`, with no tolerance added

    def exchange(self) -> None:
        dual = self.workers[0].dual
        if not dual:
            return
        leader = self.leader
        for worker in self.workers:
            worker.offer(leader.best, leader.cost)
        self.bound = max(self.bound, dual.bound)
        proved = any(worker.proved for worker in self.workers)
        self.lower_bound = max(self.lower_bound, leader.cost if proved else self.bound)
