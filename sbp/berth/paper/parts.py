"""Both methods pack one component at a time: the one that sets the length of the wharf."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.berth.decoder import Packing, new_packing, pack
from sbp.berth.model import Model, Task, part_costs
from sbp.core.errors import InputError
from sbp.core.rng import stream
from sbp.core.run import Search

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
                pack(fleet, self._packing, members)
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
