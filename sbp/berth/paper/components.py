"""Both methods pack one component at a time: the one that sets the length of the wharf."""

from collections.abc import Callable

import numpy as np

from sbp.berth.decoder import Packing, new_packing, pack
from sbp.berth.io.data import NOT_FIXED
from sbp.berth.model import Fleet, WharfTask, component_costs, lowest_allowed
from sbp.core.errors import InputError, require_choice
from sbp.core.jit import kernel
from sbp.core.rng import stream
from sbp.core.run import Search

# Given a count and a cost to beat, an improver packs one component until it beats that cost, and
# returns the packings made and the cost reached.
Improver = Callable[[int, int], tuple[int, int]]
# It is made from the component's ships, work arrays, a random stream and `longest_path`.
NewImprover = Callable[[np.ndarray, Packing, np.ndarray, bool], Improver]


@kernel
def decode(fleet: Fleet, packing: Packing, order: np.ndarray, longest_path: bool) -> int:
    """Place the ships by first fit, or by Section 3's longest path, and return the cost.

    By the longest path a ship lies above every earlier ship that it meets, even if a gap would do.
    """
    if not longest_path:
        return pack(fleet, packing, order)
    position = packing.position
    cost = 0
    for placed in range(len(order)):
        ship = order[placed]
        level = 0
        if fleet.fixed[ship] == NOT_FIXED:
            for other in order[:placed]:
                # Branch-free on purpose: whether two ships meet cannot be predicted.
                meets = (fleet.first[other] < fleet.end[ship]) & (
                    fleet.first[ship] < fleet.end[other]
                )
                gap = max(fleet.extra[ship], fleet.extra[other])
                level = max(level, (position[other] + fleet.size[other] + gap) * meets)
        position[ship] = lowest_allowed(fleet, ship, level)
        cost = max(cost, position[ship] + fleet.size[ship] + fleet.headroom[ship])
    return cost


class ComponentWorker:
    """Runs a paper method on whichever component sets the length of the wharf."""

    def __init__(
        self, task: WharfTask, rng: np.ndarray, new_improver: NewImprover, longest_path: bool
    ) -> None:
        rows = task.model.rows
        fleet = task.model.fleet
        self._rng = rng
        self._enough = task.run.enough(task.bound)  # the cost at which it stops
        self._longest_path = longest_path
        self._packing = new_packing(fleet)
        self._new_improver = new_improver
        self._improvers: dict[int, Improver] = {}  # by component, made when first needed
        # Each component's ships, in the input's order, which decides that of an ant's choices.
        component = np.searchsorted(fleet.components, np.arange(len(rows)), side="right")
        self._members = np.split(np.lexsort((rows, component)), fleet.components[1:-1])
        start = task.start
        if start is None:
            for members in self._members:
                decode(fleet, self._packing, members, longest_path)
            start = self._packing.position
        self.position = start.copy()  # of each ship in the best plan
        self._costs = component_costs(fleet, self.position)  # of each component in that plan
        self.cost = int(self._costs.max())

    def advance(self, iterations: int) -> int:
        """Pack the longest component, up to its next improvement."""
        if self.cost <= self._enough:
            return 0
        component = int(self._costs.argmax())
        members = self._members[component]
        if component not in self._improvers:
            self._improvers[component] = self._new_improver(
                members, self._packing, self._rng, self._longest_path
            )
        done, cost = self._improvers[component](iterations, self.cost)
        if cost < self.cost:
            self.position[members] = self._packing.position[members]
            self._costs[component] = cost
            self.cost = int(self._costs.max())
        return done


def by_components(
    task: WharfTask, most_ships: int, new_improver: NewImprover, decoder: str
) -> Search:
    """Independent runs of a paper method, one on each thread."""
    require_choice("decoder", decoder, ("first_fit", "longest_path"))
    size = int(np.diff(task.model.fleet.components).max())
    if size > most_ships:
        raise InputError(
            f"{task.run.method} takes components of up to {most_ships:,} ships, and this one has "
            f"{size:,}. Use the method auto."
        )
    if task.wharf is not None and task.run.target is None:
        task.run.goal = task.wharf
    longest_path = decoder == "longest_path"
    streams = [stream(task.run.seed, thread) for thread in range(task.run.threads)]
    workers = [ComponentWorker(task, rng, new_improver, longest_path) for rng in streams]
    return Search(workers, task.bound)
