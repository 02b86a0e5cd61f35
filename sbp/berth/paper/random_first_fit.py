"""Randomised first fit (Chia, Lau and Lim, 1999, Section 4.1): the best of many random orders.

One iteration is one packing.
"""

import numpy as np

from sbp.berth.decoder import Packing
from sbp.berth.model import Fleet, WharfTask
from sbp.berth.paper.components import Improver, by_components, decode
from sbp.core.jit import kernel
from sbp.core.rng import shuffle
from sbp.core.run import Search

_MOST_SHIPS = 10_000  # in one component


@kernel
def _try_random_orders(
    fleet: Fleet,
    packing: Packing,
    order: np.ndarray,
    rng: np.ndarray,
    longest_path: bool,
    count: int,
    best: int,
) -> tuple[int, int]:
    """Make up to `count` packings, and return early with one that beats `best`."""
    for done in range(1, count + 1):
        shuffle(rng, order)
        cost = decode(fleet, packing, order, longest_path)
        if cost < best:
            return done, cost
    return count, best


def random_first_fit(task: WharfTask, *, decoder: str = "first_fit") -> Search:
    """First fit on one random permutation after another. `decoder` is as for the ants."""

    def new_improver(
        members: np.ndarray, packing: Packing, rng: np.ndarray, longest_path: bool
    ) -> Improver:
        order = members.copy()
        fleet = task.model.fleet
        return lambda count, best: _try_random_orders(
            fleet, packing, order, rng, longest_path, count, best
        )

    return by_components(task, _MOST_SHIPS, new_improver, decoder)
