"""Reading a plan that a user gives: which of its rows is which ship, and where that lies."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sbp.berth.io.calls import CALL_FIELDS, read_stays
from sbp.berth.io.data import BerthData, Quay
from sbp.core.errors import InputError, listing, notice, option
from sbp.core.result import AnyPlan, unwrapped
from sbp.core.units import Exact, simplest
from sbp.tables.headers import parse_heading
from sbp.tables.numbers import parse_column
from sbp.tables.plans import pair_rows, positions_given
from sbp.tables.table import Table

_COLUMNS = (
    "berthing_time",
    "leaving_time",
    "waiting",
    "assigned_quay",
    "tug_delay_in",
    "tug_delay_out",
)


def _boxes(data: BerthData) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return data.ships.arrival, data.ships.departure, data.ships.length


def read_positions(data: BerthData, plan: AnyPlan) -> tuple[np.ndarray, list[str]]:
    """Each ship's position in steps, or what keeps the plan from being one for these ships."""
    plan = unwrapped(plan)
    if (positions := positions_given(plan, len(data.table))) is not None:
        return data.scale.measure(positions), []
    table, position, faults = read_rows(data, plan)
    if table.has_column("tug_delay_out"):
        notice(
            f"{table.source}: its places are checked at the calls' own times. For the times that its "
            f"tugs serve, add {option('wait', True)} and {option('wharf_length')}."
        )
    return position, faults


def read_rows(data: BerthData, plan: AnyPlan) -> tuple[Table, np.ndarray, list[str]]:
    """As `read_positions`, of a table. With no faults, it also gives that in the ships' order."""
    stays = partial(read_stays, minimalloc=data.minimalloc)
    table, positions, faults = pair_rows(plan, data, CALL_FIELDS, _boxes(data), stays)
    return table, data.scale.measure([] if faults else positions), faults


def match_plan_columns(table: Table, several_quays: bool) -> None:
    """Find the columns that a plan has when ships may wait."""
    keys = {parse_heading(heading).key: k for k, heading in enumerate(table.header)}
    table.fields = table.fields | {
        name: (keys[key],) for name in _COLUMNS if (key := name.replace("_", "")) in keys
    }
    required = ["berthing_time", "assigned_quay"] if several_quays else ["berthing_time"]
    for name in required:
        if not table.has(name):
            raise InputError(
                f"{table.source}: no column {name!r}. It has: {listing(table.header)}."
            )


def read_plan_quays(quays: Sequence[Quay], table: Table) -> list[int | None]:
    """The number of each row's quay, or None if there is no such quay."""
    if not table.has("assigned_quay") or not quays[0].name:
        return [0] * len(table)
    index = {quay.name.casefold(): k for k, quay in enumerate(quays)}
    return [index.get(text.casefold()) for text in table.texts("assigned_quay")]


def read_tug_delays(table: Table, name: str) -> list[Exact]:
    """A retimed plan's `tug_delay_in` or `tug_delay_out`, in the unit of waiting; 0 if empty."""
    spans = parse_column(table, table.column(name), "the tugs' delays")
    return [max(0, simplest(span or 0)) for span in spans]
