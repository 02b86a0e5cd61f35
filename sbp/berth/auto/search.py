"""The default solver: a greedy plan, then a complete search for shorter wharves.

One iteration is one node of the search.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from sbp.berth.auto import restarts
from sbp.berth.auto.blocks import Blocks, join
from sbp.berth.auto.greedy import greedy_plan
from sbp.berth.model import Fleet, Task, part_costs
from sbp.core.rng import stream
from sbp.core.run import Search
from sbp.core.steps import NEVER

_LARGE = 3000  # ships in a component, beyond which greedy plans take turns with the search
_NODES_A_TURN = 1000
_NODES_AFTER_FITTING = 200_000
_HEAD_START = 8_000_000  # nodes times ships: enough to end most easy searches before any joining
_FIRST_NODES = 20_000  # of a search of blocks
_MOST_JOINED = 10_000  # ships
_WORTH_JOINING = 0.6  # blocks for each ship

_Turn = tuple[Callable[[int], int], int]  # a search, and its nodes


def _priority(fleet: Fleet, rule: int) -> np.ndarray:
    """Long stays first, with the size counting for nothing, a little, more, or as much."""
    stay = (fleet.last - fleet.first).astype(float)
    size = fleet.size.astype(float)
    return stay * (1.0, size, np.sqrt(np.sqrt(size)), np.sqrt(size))[rule % 4]


def _adopt(fleet: Fleet, best: restarts.Incumbent, position: np.ndarray, costs: np.ndarray) -> None:
    """Take over the components that another plan packs better."""
    better = costs < best.costs
    if better.any():
        np.copyto(best.position, position, where=np.repeat(better, np.diff(fleet.parts)))
        np.minimum(best.costs, costs, out=best.costs)
        best.state.cost = best.costs.max()


class _Worker:
    def __init__(self, task: Task, start: np.ndarray, thread: int) -> None:
        self._task = task
        self._fleet = (fleet := task.model.fleet)
        wharf = NEVER if task.wharf is None else task.wharf
        self.best = restarts.new_incumbent(
            fleet, start, task.bound, wharf, int(max(task.run.goal, 0))
        )
        self._dive = restarts.new_dive(fleet)
        self._rng = stream(task.run.seed, thread)
        self._noise = np.random.default_rng([task.run.seed, thread])
        self._turn = 8 * thread
        self._priority = _priority(fleet, 0)
        self._turns = self._take_turns()
        self._left = 0

    @property
    def cost(self) -> int:
        return int(self.best.state.cost)

    @property
    def position(self) -> np.ndarray:
        return self.best.position

    def advance(self, iterations: int) -> int:
        state = self.best.state
        while state.cost > max(state.bound, state.goal) and state.bound <= state.wharf:
            if not self._left:
                self._search, self._left = next(self._turns)
            done = self._search(min(iterations, self._left))
            self._left = self._left - done if done else 0
            if done:
                return done
        return 0

    def _take_turns(self) -> Iterator[_Turn]:
        """Searches of the ships alternate with searches of blocks, each joined anew.

        The less that joining shrinks the problem, the more nodes the ships get.
        """
        fleet = self._fleet
        nodes = _FIRST_NODES
        yield from self._search_ships(_HEAD_START // len(fleet.size))
        while fleet.traits.plain and len(fleet.size) <= _MOST_JOINED:
            blocks = join(fleet, self._noise, self._task.run.cut_short)
            share = len(blocks.fleet.size) / len(fleet.size)
            if share > _WORTH_JOINING:
                break
            yield self._search_blocks(blocks), nodes
            yield from self._search_ships(int(8 * share * share * nodes))
            nodes *= 2
        yield from self._search_ships(NEVER)

    def _search_blocks(self, blocks: Blocks) -> Callable[[int], int]:
        """Its plans are taken over. Its bounds hold for the blocks only."""
        fleet = blocks.fleet
        state = self.best.state
        ends = self._fleet.head + self._fleet.tail
        start = greedy_plan(fleet, _priority(fleet, 0))
        best = restarts.new_incumbent(fleet, start, 0, NEVER, 0)
        dive = restarts.new_dive(fleet)

        def search(count: int) -> int:
            best.state.bound = max(best.state.bound, max(state.bound, state.goal) - ends[0])
            done = restarts.search(fleet, dive, best, self._rng, count)
            position = best.position[blocks.member] + blocks.offset
            _adopt(self._fleet, self.best, position, part_costs(self._fleet, position))
            return done

        return search

    def _search_ships(self, nodes: int) -> Iterator[_Turn]:
        search = partial(restarts.search, self._fleet, self._dive, self.best, self._rng)
        if np.diff(self._fleet.parts).max() <= _LARGE:
            yield search, nodes + 1
            return
        for _ in range(0, nodes, _NODES_A_TURN):
            self._greedy_turn()
            yield search, _NODES_A_TURN

    def _greedy_turn(self) -> None:
        """Squeaky wheel: ships that stick out above the bound move up the order for a while."""
        fleet = self._fleet
        if self._turn % 8 == 0:
            self._priority = _priority(fleet, 1 + self._turn // 8)
        position = greedy_plan(fleet, self._priority)
        _adopt(fleet, self.best, position, part_costs(fleet, position))
        blamed = np.flatnonzero(position + fleet.size + fleet.tail > self.best.state.bound)
        self._priority[blamed] *= 1.5 + 6 * self._noise.random(len(blamed))
        self._turn += 1


class Auto(Search):
    """A complete search with restarts. Its threads share their plans and proofs."""

    first_round = 500

    def __init__(self, task: Task) -> None:
        fleet = task.model.fleet
        start = greedy_plan(fleet, _priority(fleet, 0))
        super().__init__([_Worker(task, start, k) for k in range(task.run.threads)], task.bound)
        self._task = task
        self._fits_since = -1
        self.proof = (0, 0)  # the sections that the last proof of a bound was about
        if task.start is not None:
            _adopt(fleet, self.workers[0].best, task.start, part_costs(fleet, task.start))
        self.exchange()

    def exchange(self) -> None:
        fleet = self._task.model.fleet
        wharf = self._task.wharf
        run = self._task.run
        incumbents = [worker.best for worker in self.workers]
        for best in incumbents:
            _adopt(fleet, incumbents[0], best.position, best.costs)
            if best.state.bound > self.lower_bound:
                self.lower_bound = int(best.state.bound)
                self.proof = int(best.state.proof_low), int(best.state.proof_high)
        for best in incumbents:
            _adopt(fleet, best, incumbents[0].position, incumbents[0].costs)
            best.state.bound = self.lower_bound
        if wharf is not None and self.lower_bound > wharf:
            self.stop_reason = "infeasible"
        elif wharf is not None and self.leader.cost <= wharf and run.target is None:
            # The question is answered. A little more work often proves the shortest wharf too.
            self._fits_since = run.iterations if self._fits_since < 0 else self._fits_since
            if run.iterations >= self._fits_since + _NODES_AFTER_FITTING:
                self.stop_reason = "completed"
