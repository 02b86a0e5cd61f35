"""The default solver for the shortest wharf: a greedy plan, then a complete search for better ones.

One iteration is one node of the search. *Dives* are depth-first searches (`exact/dive.py`). Those on
the ships take turns with those on *blocks*, which are ships joined together (`blocks.py`).
On a very large component they also take turns with squeaky wheel optimisation (Joslin and Clements,
1999): new greedy plans, in which the ships that stuck out go earlier.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from sbp.berth.auto import restarts
from sbp.berth.auto.blocks import Blocks, join
from sbp.berth.auto.greedy import greedy_plan
from sbp.berth.auto.incumbent import adopt, is_settled, new_incumbent
from sbp.berth.model import Fleet, WharfTask
from sbp.core.resumable import Phase, Phases
from sbp.core.rng import stream
from sbp.core.run import Search
from sbp.core.steps import NEVER

_NODES_AFTER_FITTING = 200_000  # once the ships fit the user's wharf

_HEAD_START = 8_000_000  # nodes times ships: enough to end most easy searches before any joining
_FIRST_NODES = 20_000  # of a search of blocks
_MOST_JOINED = 10_000  # ships
_WORTH_JOINING = 0.6  # blocks for each ship
_SHIP_NODES = 8  # for each node of blocks, times the square of the blocks for each ship

_LARGE = 3000  # ships in a component, beyond which greedy plans take turns with the search
_NODES_A_PLAN = 1000  # between two greedy plans
_PLANS_A_RULE = 8  # greedy plans, before the priorities start afresh by the next rule
_LEAST_BLAME = 1.5  # a factor on the priority of a ship that stuck out
_BLAME_SPREAD = 6  # and up to so much more


def _priority(fleet: Fleet, rule: int) -> np.ndarray:
    """Long stays first, with the size to the power of 0, 1, 1/4 or 1/2."""
    stay = (fleet.end - fleet.first).astype(float)
    size = fleet.size.astype(float)
    factors = [np.ones_like(size), size, np.sqrt(np.sqrt(size)), np.sqrt(size)]
    return stay * factors[rule % len(factors)]


class _WharfWorker:
    def __init__(self, task: WharfTask, start: np.ndarray, thread: int) -> None:
        fleet = task.model.fleet
        self._run = task.run
        self._fleet = fleet
        self.best = new_incumbent(
            fleet,
            start,
            bound=task.bound,
            limit=NEVER if task.wharf is None else task.wharf,
            goal=int(max(task.run.goal, 0)),
        )
        self._restarts = restarts.new_restarts(fleet)  # the dives on the ships
        self._rng = stream(task.run.seed, thread)  # for the kernels
        self._numpy_rng = np.random.default_rng([task.run.seed, thread])
        self._greedy_plans = _PLANS_A_RULE * thread  # counted so that threads start on other rules
        self._priority = _priority(fleet, 0)  # of each ship, in the next greedy plan
        self._phases = Phases(self._schedule())

    @property
    def cost(self) -> int:
        return int(self.best.standing.cost)

    @property
    def position(self) -> np.ndarray:
        return self.best.position

    def advance(self, iterations: int) -> int:
        return self._phases.advance(iterations, finished=lambda: is_settled(self.best.standing))

    def _schedule(self) -> Iterator[Phase]:
        """Searches of the ships alternate with searches of blocks, each joined anew.

        The less that joining shrinks the problem, the more nodes the ships get.
        """
        fleet = self._fleet
        nodes = _FIRST_NODES
        yield from self._search_ships(_HEAD_START // len(fleet.size))
        while fleet.traits.unconstrained and len(fleet.size) <= _MOST_JOINED:
            blocks = join(fleet, self._numpy_rng, self._run.cut_short)
            share = len(blocks.fleet.size) / len(fleet.size)
            if share > _WORTH_JOINING:
                break
            yield Phase(self._search_blocks(blocks), nodes)
            yield from self._search_ships(int(_SHIP_NODES * share * share * nodes))
            nodes *= 2
        yield from self._search_ships(NEVER)

    def _search_blocks(self, blocks: Blocks) -> Callable[[int], int]:
        """Its plans are taken over. Its bounds hold for the blocks only."""
        fleet = blocks.fleet
        known = self.best.standing  # the ships' bound and goal
        at_the_ends = self._fleet.lowest[0] + self._fleet.headroom[0]  # which blocks leave out
        best = new_incumbent(fleet, greedy_plan(fleet, _priority(fleet, 0)))
        dives = restarts.new_restarts(fleet)

        def search(count: int) -> int:
            enough = max(known.bound, known.goal) - at_the_ends
            best.standing.bound = max(best.standing.bound, enough)
            done = restarts.search(fleet, dives, best, self._rng, count)
            adopt(self._fleet, self.best, best.position[blocks.block] + blocks.offset)
            return done

        return search

    def _search_ships(self, nodes: int) -> Iterator[Phase]:
        search = partial(restarts.search, self._fleet, self._restarts, self.best, self._rng)
        if np.diff(self._fleet.components).max() <= _LARGE:
            yield Phase(search, nodes + 1)  # never none, or the blocks could take all turns
            return
        for _ in range(0, nodes, _NODES_A_PLAN):
            self._turn_squeaky_wheel()
            yield Phase(search, _NODES_A_PLAN)

    def _turn_squeaky_wheel(self) -> None:
        """Make a greedy plan, and raise the priority of the ships that stick out above the bound."""
        fleet = self._fleet
        if self._greedy_plans % _PLANS_A_RULE == 0:
            self._priority = _priority(fleet, 1 + self._greedy_plans // _PLANS_A_RULE)
        position = greedy_plan(fleet, self._priority)
        adopt(fleet, self.best, position)
        blamed = np.flatnonzero(position + fleet.size + fleet.headroom > self.best.standing.bound)
        self._priority[blamed] *= _LEAST_BLAME + _BLAME_SPREAD * self._numpy_rng.random(len(blamed))
        self._greedy_plans += 1


class Auto(Search):
    """A complete search with restarts. Its threads share their plans and proofs."""

    first_round = 500

    def __init__(self, task: WharfTask) -> None:
        fleet = task.model.fleet
        start = greedy_plan(fleet, _priority(fleet, 0))
        super().__init__(
            [_WharfWorker(task, start, k) for k in range(task.run.threads)], task.bound
        )
        self._task = task
        self._fits_since: int | None = None  # the iteration at which the ships first fitted
        self.proof = range(0)  # the sections that the last proof of a bound was about
        if task.start is not None:
            adopt(fleet, self.workers[0].best, task.start)
        self.exchange()

    def exchange(self) -> None:
        fleet = self._task.model.fleet
        wharf = self._task.wharf
        run = self._task.run
        incumbents = [worker.best for worker in self.workers]
        for best in incumbents:
            adopt(fleet, incumbents[0], best.position, best.costs)
            if best.standing.bound > self.lower_bound:
                self.lower_bound = int(best.standing.bound)
                self.proof = range(best.standing.proof_low, best.standing.proof_high)
        for best in incumbents:
            adopt(fleet, best, incumbents[0].position, incumbents[0].costs)
            best.standing.bound = self.lower_bound
        if wharf is not None and self.lower_bound > wharf:
            self.stop_reason = "infeasible"
        elif wharf is not None and self.leader.cost <= wharf and run.target is None:
            # The question is answered. A little more work often proves the shortest wharf too.
            if self._fits_since is None:
                self._fits_since = run.iterations
            if run.iterations >= self._fits_since + _NODES_AFTER_FITTING:
                self.stop_reason = "completed"
