"""Random problems, and a stand-in for the paper's offices."""

import numpy as np
import pandas as pd

from sbp.core.errors import require_number, require_whole
from sbp.qap.problem import MAX_ORDER, Problem


def generate(order: int, *, density: float = 0.5, symmetric: bool = True, seed: int = 0) -> Problem:
    """Locations on a grid, with flows from 1 to 9 between a share `density` of the facilities.

    If not `symmetric`, flows have a direction and each distance gets a detour of 0 to 2.
    """
    order = require_whole("order", order, 1, MAX_ORDER)
    rng = np.random.default_rng(require_whole("seed", seed))
    present = rng.random((order, order)) < require_number("density", density, 0, 1)
    flow = rng.integers(1, 10, (order, order)) * present
    cells = np.array(np.divmod(np.arange(order), int(np.ceil(np.sqrt(order))))).T
    distance = np.abs(cells[:, None] - cells).sum(axis=2)
    if symmetric:
        return Problem(np.triu(flow, 1) + np.triu(flow, 1).T, distance)
    others = 1 - np.eye(order, dtype=np.int64)
    return Problem(flow * others, (distance + rng.integers(3, size=flow.shape)) * others)


def office_units() -> pd.DataFrame:
    """The 33 units of Section 4, numbered as there: the building, floor and place on the floor."""
    buildings = (("Tower", 6, 3), ("A", 3, 3), ("B", 3, 2))
    units = [
        (b, f, k) for b, floors, width in buildings for f in range(floors) for k in range(width)
    ]
    return pd.DataFrame(units, pd.Index(range(1, 34), name="unit"), ["building", "floor", "place"])


def office_stand_in(seed: int = 0) -> Problem:
    """A synthetic office case. The buildings follow Section 4; every number is invented.

    Walking along a floor takes 15 s, a lift 30 s plus 10 s a floor, a link from the tower to A
    (on the first two floors) 40 s, and the footpath to B 150 s. The 33 services form six
    departments, with about 12 weekly contacts for a pair within one and few between them.
    """
    units = list(office_units().itertuples(index=False))

    def lift(a: int, b: int) -> int:
        return 0 if a == b else 30 + 10 * abs(a - b)

    def seconds(a: tuple, b: tuple) -> int:
        if a[0] == b[0]:
            return 0 if a == b else 15 + lift(a[1], b[1])
        if "B" in (a[0], b[0]):
            return 15 + lift(a[1], 0) + 150 + lift(0, b[1])
        return 15 + 40 + min(lift(a[1], link) + lift(link, b[1]) for link in (0, 1))

    rng = np.random.default_rng(seed)
    department = np.repeat(np.arange(6), [8, 7, 6, 5, 4, 3])
    together = np.equal.outer(department, department)
    contacts = np.triu(rng.poisson(np.where(together, 12, 4 * (rng.random((33, 33)) < 0.3))), 1)
    services = [
        f"{'PQRSTU'[d]}{k - np.searchsorted(department, d) + 1}" for k, d in enumerate(department)
    ]
    numbers = list(range(1, 34))
    distance = pd.DataFrame([[seconds(a, b) for b in units] for a in units], numbers, numbers)
    return Problem(pd.DataFrame(contacts + contacts.T, services, services), distance)
