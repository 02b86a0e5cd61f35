"""The default solver: a memetic search on each thread, and branch and bound when it is small."""

from sbp.core.rng import stream
from sbp.core.run import Search
from sbp.qap.auto.exact import branch, new_tree
from sbp.qap.auto.memetic import evolve, new_population
from sbp.qap.auto.projection import projection_bound
from sbp.qap.auto.relax import relaxed_start
from sbp.qap.auto.tabu import new_walk
from sbp.qap.model import Keeper, Task
from sbp.qap.swaps import Terms, new_terms

_PROVABLE = 18  # the largest order at which branch and bound is tried
_RELAXED_FROM = 100
_CUBE_A_SECOND = 1e8  # eigenvalues cannot be cut short, so they get about a tenth of the limit
_MOVES_A_TURN, _NODES_A_TURN = 2000, 500


class _Worker(Keeper):
    def __init__(self, task: Task, terms: Terms, thread: int) -> None:
        super().__init__(task)
        self._walk, self._rng = new_walk(task, terms), stream(task.run.seed, thread)
        self._population = new_population(self.best, self.cost)
        small = thread == 0 and len(self.best) <= _PROVABLE
        self._tree, self._clock = new_tree(task.model) if small else None, 0
        self.proved = False

    def advance(self, iterations: int) -> int:
        if self.proved or self.cost <= self.task.enough:
            return 0
        tree, population = self._tree, self._population
        phase = self._clock % (_MOVES_A_TURN + _NODES_A_TURN)
        if tree is None or phase < _MOVES_A_TURN:
            count = iterations if tree is None else min(iterations, _MOVES_A_TURN - phase)
            done = evolve(population, self._walk, self._rng, count)
            self.offer(population.best, population.state.best)
        else:
            tree.state.cost = self.cost
            done = branch(tree, min(iterations, _MOVES_A_TURN + _NODES_A_TURN - phase))
            self.offer(tree.best, tree.state.cost)
            self.proved = tree.state.depth < 0
        self._clock += done
        return done


class Auto(Search):
    """The populations never mix, which keeps them diverse. Only the best cost is shared."""

    first_round = 200

    def __init__(self, task: Task) -> None:
        model, n = task.model, len(task.start)
        if n**3 <= _CUBE_A_SECOND * task.run.time_limit:
            task = task._replace(bound=max(task.bound, projection_bound(model, task.run.impatient)))
        self.bound = task.bound
        if n >= _RELAXED_FROM:
            relaxed = relaxed_start(model, task.run.impatient)
            if relaxed is not None and model.cost(relaxed) < model.cost(task.start):
                task = task._replace(start=relaxed)
        terms = new_terms(model)
        super().__init__([_Worker(task, terms, k) for k in range(task.run.threads)], task.bound)

    def exchange(self) -> None:
        prover, leader = self.workers[0], self.leader
        prover.offer(leader.best, leader.cost)
        if prover.proved:
            self.lower_bound = leader.cost
