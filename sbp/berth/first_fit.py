"""First fit, and the randomised first fit of Section 4.1. One iteration is one packing."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sbp.berth.model import Fleet, Model, lowest_allowed, part_costs
from sbp.core.errors import InputError
from sbp.core.jit import ints, kernel, step
from sbp.core.rng import shuffle, stream
from sbp.core.run import Run, Search


class Packing(NamedTuple):
    """Work arrays for first fit, over the whole fleet."""

    position: np.ndarray
    stack: np.ndarray  # the ships placed so far, from the lowest up


def new_packing(fleet: Fleet) -> Packing:
    """Allocate the work arrays."""
    return Packing(ints(len(fleet.size)), ints(len(fleet.size)))


@step
def _lowest_gap(fleet: Fleet, packing: Packing, placed: int, ship: int) -> int:
    position, size = packing.position, fleet.size[ship]
    level = lowest_allowed(fleet, ship, 0)
    while True:
        before = level
        for other in packing.stack[:placed]:
            if fleet.traits.plain and position[other] >= level + size:
                return level  # the rest lie higher still
            meets = (fleet.first[other] < fleet.last[ship]) & (
                fleet.first[ship] < fleet.last[other]
            )
            gap = max(fleet.extra[ship], fleet.extra[other])
            blocks = meets & (position[other] < level + size + gap)
            level = max(level, (position[other] + fleet.size[other] + gap) * blocks)
        level = lowest_allowed(fleet, ship, level)
        if fleet.traits.plain or level == before:
            return level


@kernel
def first_fit(fleet: Fleet, packing: Packing, order: np.ndarray) -> int:
    """Put each ship in turn as low as it fits, and return the wharf needed.

    Free ships keep out of the places of fixed ones from the start, so every order is feasible.
    """
    position, stack = packing
    cost = 0
    for placed in range(len(order)):
        ship = order[placed]
        level = fleet.fixed[ship]
        if level < 0:
            level = _lowest_gap(fleet, packing, placed, ship)
        position[ship] = level
        cost = max(cost, level + fleet.size[ship] + fleet.tail[ship])
        slot = placed
        while slot > 0 and position[stack[slot - 1]] > level:
            stack[slot] = stack[slot - 1]
            slot -= 1
        stack[slot] = ship
    return cost


@kernel
def _try_random_orders(
    fleet: Fleet, packing: Packing, order: np.ndarray, rng: np.ndarray, count: int, best: int
) -> tuple[int, int]:
    for done in range(1, count + 1):
        shuffle(rng, order)
        cost = first_fit(fleet, packing, order)
        if cost < best:
            return done, cost
    return count, best


# Given a count and a cost to beat, an improver packs one component until it beats that cost, and
# returns the packings made and the cost reached.
Improver = Callable[[int, int], tuple[int, int]]
NewImprover = Callable[[np.ndarray, Packing, np.ndarray], Improver]


class PartWorker:
    """Runs a paper method on whichever component sets the length of the wharf."""

    def __init__(
        self, model: Model, start: Any, rng: np.ndarray, enough: float, new_improver: NewImprover
    ) -> None:
        fleet = model.fleet
        self._rng, self._enough = rng, enough
        self._packing, self._new_improver = new_packing(fleet), new_improver
        self._improvers: dict[int, Improver] = {}
        # Ships are numbered as in the input, which decides the order of an ant's choices.
        part = np.searchsorted(fleet.parts, np.arange(len(model.rows)), side="right")
        self._members = np.split(np.lexsort((model.rows, part)), fleet.parts[1:-1])
        if start is None:
            for members in self._members:
                first_fit(fleet, self._packing, members)
        self.position = (self._packing.position if start is None else start).copy()
        self._costs = part_costs(fleet, self.position)
        self.cost = int(self._costs.max())

    def advance(self, iterations: int) -> int:
        """Pack the longest component, up to its next improvement."""
        if self.cost <= self._enough:
            return 0
        part = int(self._costs.argmax())
        members = self._members[part]
        if part not in self._improvers:
            self._improvers[part] = self._new_improver(members, self._packing, self._rng)
        done, cost = self._improvers[part](iterations, self.cost)
        if cost < self.cost:
            self.position[members], self._costs[part] = self._packing.position[members], cost
            self.cost = int(self._costs.max())
        return done


class Task(NamedTuple):
    """What a method is given."""

    model: Model
    bound: int
    wharf: int | None
    start: np.ndarray | None
    run: Run


def by_parts(task: Task, largest: int, new_improver: NewImprover) -> Search:
    """Independent runs of a paper method, one on each thread."""
    size = int(np.diff(task.model.fleet.parts).max())
    if size > largest:
        raise InputError(
            f"{task.run.method} takes components of up to {largest:,} ships, and this one has "
            f"{size:,}. Use the method auto."
        )
    if task.wharf is not None and task.run.target is None:
        task.run.goal = task.wharf
    enough = task.run.enough(task.bound)
    streams = [stream(task.run.seed, thread) for thread in range(task.run.threads)]
    workers = [PartWorker(task.model, task.start, rng, enough, new_improver) for rng in streams]
    return Search(workers, task.bound)


def random_first_fit(task: Task) -> Search:
    """First fit on one random permutation after another."""

    def new_improver(members: np.ndarray, packing: Packing, rng: np.ndarray) -> Improver:
        order, fleet = members.copy(), task.model.fleet
        return lambda count, best: _try_random_orders(fleet, packing, order, rng, count, best)

    return by_parts(task, 10_000, new_improver)
