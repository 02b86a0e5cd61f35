"""The order of a berth plan's calls, and what casts doubt on it."""

import numpy as np

from sbp.core.boxes import Boxes, clashes
from sbp.core.errors import notice
from sbp.core.succession import Stretches, successions
from sbp.tables.table import Table
from sbp.tugs.io.columns import Cells
from sbp.tugs.io.data import BerthPlan, Call, Tow

_TOUCHING = 1e-6  # the noise in a sum of lengths


def berth_plan_of(
    table: Table, calls: tuple[Call, ...], clearance: Cells, max_ships: Cells
) -> BerthPlan:
    """These calls with their order. The last two arguments have an entry for each."""
    stretches = Stretches(
        quay=np.array([call.place for call in calls]),
        position=np.array([call.position for call in calls], float),
        length=np.array([call.length for call in calls], float),
        clearance=np.array(clearance, float),
        begin=np.array([call.begin for call in calls], float),
        end=np.array([call.end for call in calls], float),
        max_ships=np.array(max_ships, float),
    )
    order = successions(stretches)
    if pair := _overlap(stretches):
        first, second = (calls[k].ship for k in pair)
        notice(
            f"{table.source}: {first} and {second} are in one place at once, so this is no valid berth "
            "plan, and such ships get no order. If they lie at different quays, say which column "
            f"has those with {table.options.naming({'quay': 'COLUMN'})}"
        )
    elif table.has("quay") and not table.has("assigned_quay"):
        _mention_one_wharf(table, stretches, order)
    return BerthPlan(calls, tuple(order), has_overlap=bool(pair))


def _overlap(calls: Stretches) -> tuple[int, int] | None:
    """Any two calls that hold the same part of a quay at once."""
    top = calls.position + calls.length - _TOUCHING
    for quay in np.unique(calls.quay):
        own = np.flatnonzero(calls.quay == quay)
        boxes = Boxes(calls.begin[own], calls.end[own], calls.position[own], top[own], 0 * own)
        for a, b, *_ in clashes(boxes):
            return int(own[a]), int(own[b])
    return None


def _mention_one_wharf(table: Table, calls: Stretches, order: list[tuple[int, int]]) -> None:
    """A plan for one wharf may still have the column `berth` of its calls, which it did not use."""
    as_one = calls._replace(quay=0 * calls.quay)
    if not _overlap(as_one) and successions(as_one) != order:
        notice(
            f"{table.source}: column {table.header[table.fields['quay'][0]]!r} puts the calls at several "
            "quays, and ships at different ones do not wait for each other. If this plan is for one "
            f"wharf, leave the column out with {table.options.naming({'quay': ''})}"
        )


def clear_of_the_untowed(tows: list[Tow], plan: BerthPlan) -> list[Tow]:
    """A call with no tugs, such as a closure, keeps its times. The ship before it must be gone."""
    tows = list(tows)
    for a, b in plan.successions:
        move_out = 2 * a + 1
        if move_out < len(tows) <= 2 * b:
            call = plan.calls[b]
            latest = tows[move_out].latest
            if latest is None or call.begin < latest:
                name = f"the start of {call.ship} in its place"
                tows[move_out] = tows[move_out]._replace(latest=call.begin, latest_name=name)
    return tows
