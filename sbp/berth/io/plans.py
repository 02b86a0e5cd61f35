"""Reading a plan that a user gives: which of its rows is which ship, and where that lies."""

from functools import partial

import numpy as np

from sbp.berth.io.calls import CALL_FIELDS, read_stays
from sbp.berth.io.data import BerthData
from sbp.core.result import AnyPlan
from sbp.tables.plans import pair_rows, read_boxes
from sbp.tables.table import Table


def _boxes(data: BerthData) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return data.ships.arrival, data.ships.departure, data.ships.length


def read_positions(data: BerthData, plan: AnyPlan) -> tuple[np.ndarray, list[str]]:
    """Each ship's position in steps, or what keeps the plan from being one for these ships."""
    stays = partial(read_stays, minimalloc=data.minimalloc)
    positions, faults = read_boxes(plan, data, CALL_FIELDS, _boxes(data), stays)
    return data.scale.measure([] if faults else positions), faults


def read_rows(data: BerthData, plan: AnyPlan) -> tuple[Table, np.ndarray, list[str]]:
    """As `read_positions`, of a table. With no faults, it also gives that in the ships' order."""
    stays = partial(read_stays, minimalloc=data.minimalloc)
    table, positions, faults = pair_rows(plan, data, CALL_FIELDS, _boxes(data), stays)
    return table, data.scale.measure([] if faults else positions), faults
