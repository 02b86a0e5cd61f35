"""The randomised first fit of Section 4.1. One iteration is one packing."""

import numpy as np

from sbp.berth.decoder import Packing
from sbp.berth.model import Fleet, Task
from sbp.berth.paper.parts import Improver, by_parts, price
from sbp.core.jit import kernel
from sbp.core.rng import shuffle
from sbp.core.run import Search


@kernel
def _try_random_orders(
    fleet: Fleet,
    packing: Packing,
    order: np.ndarray,
    rng: np.ndarray,
    dag: int,
    count: int,
    best: int,
) -> tuple[int, int]:
    for done in range(1, count + 1):
        shuffle(rng, order)
        cost = price(fleet, packing, order, dag)
        if cost < best:
            return done, cost
    return count, best


def random_first_fit(task: Task, *, decoder: str = "first_fit") -> Search:
    """First fit on one random permutation after another. `decoder` is as for the ants."""

    def new_improver(members: np.ndarray, packing: Packing, rng: np.ndarray, dag: int) -> Improver:
        order = members.copy()
        fleet = task.model.fleet
        return lambda count, best: _try_random_orders(fleet, packing, order, rng, dag, count, best)

    return by_parts(task, 10_000, new_improver, decoder)
