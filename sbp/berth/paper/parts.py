"""Both methods pack one component at a time: the one that sets the length of the wharf."""

from collections.abc import Callable

import numpy as np

from sbp.berth.decoder import Packing, new_packing, pack
from sbp.berth.model import Fleet, Task, lowest_allowed, part_costs
from sbp.core.errors import InputError, require_choice
from sbp.core.jit import kernel
from sbp.core.rng import stream
from sbp.core.run import Search

# Given a count and a cost to beat, an improver packs one component until it beats that cost, and
# returns the packings made and the cost reached.
Improver = Callable[[int, int], tuple[int, int]]
NewImprover = Callable[[np.ndarray, Packing, np.ndarray, int], Improver]


@kernel
def price(fleet: Fleet, packing: Packing, order: np.ndarray, dag: int) -> int:
    """Place the ships by first fit, or with `dag` by Section 3's longest path, and return the cost.

    In the DAG a ship lies above every earlier ship that it meets, even if a gap would hold it.
    """
    if not dag:
        return pack(fleet, packing, order)
    position = packing.position
    cost = 0
    for placed in range(len(order)):
        ship = order[placed]
        level = 0
        for other in order[:placed]:
            meets = (fleet.first[other] < fleet.last[ship]) & (
                fleet.first[ship] < fleet.last[other]
            )
            gap = max(fleet.extra[ship], fleet.extra[other])
            level = max(level, (position[other] + fleet.size[other] + gap) * meets)
        position[ship] = lowest_allowed(fleet, ship, level * (fleet.fixed[ship] < 0))
        cost = max(cost, position[ship] + fleet.size[ship] + fleet.tail[ship])
    return cost


class PartWorker:
    """Runs a paper method on whichever component sets the length of the wharf."""

    def __init__(self, task: Task, rng: np.ndarray, new_improver: NewImprover, dag: int) -> None:
        model = task.model
        fleet = task.model.fleet
        start = task.start
        self._rng = rng
        self._enough = task.run.enough(task.bound)
        self._dag = dag
        self._packing = new_packing(fleet)
        self._new_improver = new_improver
        self._improvers: dict[int, Improver] = {}
        # Ships are numbered as in the input, which decides the order of an ant's choices.
        part = np.searchsorted(fleet.parts, np.arange(len(model.rows)), side="right")
        self._members = np.split(np.lexsort((model.rows, part)), fleet.parts[1:-1])
        if start is None:
            for members in self._members:
                price(fleet, self._packing, members, dag)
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
            self._improvers[part] = self._new_improver(members, self._packing, self._rng, self._dag)
        done, cost = self._improvers[part](iterations, self.cost)
        if cost < self.cost:
            self.position[members] = self._packing.position[members]
            self._costs[part] = cost
            self.cost = int(self._costs.max())
        return done


def by_parts(task: Task, largest: int, new_improver: NewImprover, decoder: str) -> Search:
    """Independent runs of a paper method, one on each thread."""
    require_choice("decoder", decoder, ("first_fit", "longest_path"))
    size = int(np.diff(task.model.fleet.parts).max())
    if size > largest:
        raise InputError(
            f"{task.run.method} takes components of up to {largest:,} ships, and this one has "
            f"{size:,}. Use the method auto."
        )
    if task.wharf is not None and task.run.target is None:
        task.run.goal = task.wharf
    dag = int(decoder == "longest_path")
    streams = [stream(task.run.seed, thread) for thread in range(task.run.threads)]
    workers = [PartWorker(task, rng, new_improver, dag) for rng in streams]
    return Search(workers, task.bound)
