"""The plan that a replan revises: which of its rows is which call of the week as it is now known."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sbp.berth.io.calls import CALL_FIELDS
from sbp.berth.io.data import NOT_FIXED, BerthData, Previous, WaitingData
from sbp.berth.io.plans import match_plan_columns, read_plan_quays, read_tug_delays
from sbp.berth.io.waiting import LARGEST_COST
from sbp.core.errors import InputError, notice
from sbp.core.steps import NEVER
from sbp.core.units import Exact, Scale, frozen
from sbp.tables.cells import Cell, cell_text, is_blank, parse_number
from sbp.tables.dates import parse_moment
from sbp.tables.numbers import read_numbers
from sbp.tables.plans import read_plan
from sbp.tables.table import Table
from sbp.tables.times import read_moments

UNMATCHED = -1
_LONGEST = 2**58  # steps or ticks


class OldPlan(NamedTuple):
    """A plan's rows, in the user's lengths and the timeline's moments."""

    table: Table
    name: list[str]  # [row]
    arrival: list[Exact]  # [row]
    start: list[Exact]  # [row]
    leaves: list[Exact] | None  # [row], if the plan says
    position: list[Exact]  # [row]
    quay: list[int | None]  # [row]: its number, or None if there is no such quay now


def read_old_plan(data: BerthData, waiting: WaitingData, plan: Any) -> OldPlan:
    """Read a frame or a file, whose calls may differ from the problem's."""
    fields = [field._replace(required=False) for field in CALL_FIELDS]
    table = read_plan(plan, fields, data.table, ("position",))
    match_plan_columns(table, several_quays=len(waiting.quays) > 1)
    names = [name for name in ("berthing_time", "leaving_time", "arrival") if table.has(name)]
    columns = read_moments(table, names, data.timeline.dated, waiting.unit_seconds)
    moments = dict(zip(names, columns, strict=True))
    old = OldPlan(
        table=table,
        name=[name or f"ship {k + 1}" for k, name in enumerate(table.texts("ship"))],
        arrival=moments.get("arrival", moments["berthing_time"]),
        start=moments["berthing_time"],
        leaves=moments.get("leaving_time"),
        position=read_numbers(table, "position"),
        quay=read_plan_quays(waiting.quays, table),
    )
    table.settle(can_skip=False)
    if table.has("tug_delay_out") and waiting.changeover.any():
        return _before_the_tugs(old, waiting)
    return old


def _before_the_tugs(old: OldPlan, waiting: WaitingData) -> OldPlan:
    """Late tugs may have used up changeovers, which a replan must keep in its past too."""
    table = old.table
    notice(f"{table.source}: it has been retimed for its tugs. The times before that are revised.")
    unit = waiting.tick.step / waiting.wait_scale.step  # of waiting, as the timeline counts

    def earlier(times: list[Exact], name: str) -> list[Exact]:
        delays = read_tug_delays(table, name)
        return [t - delay * unit for t, delay in zip(times, delays, strict=True)]

    leaves = old.leaves and earlier(old.leaves, "tug_delay_out")
    return old._replace(start=earlier(old.start, "tug_delay_in"), leaves=leaves)


def match_calls(data: BerthData, old: OldPlan) -> tuple[np.ndarray, np.ndarray]:
    """Each call's row in the old plan, or UNMATCHED: that of its ship with the nearest arrival.

    Where either has no names, a ship is known by its length. The second array is the same for the
    calls that were `left_out`.
    """
    ours: list[Any] = [name.casefold() for name in data.table.texts("ship")]
    theirs: list[Any] = [name.casefold() for name in old.table.texts("ship")]
    others: list[Any] = [call.ship.casefold() for call in data.left_out]
    if not (any(ours) and any(theirs)):
        others = [None] * len(others)
        if not old.table.has("length"):
            raise InputError(f"{old.table.source}: it needs the ships' names, or their lengths.")
        ours = [int(steps) * data.scale.step for steps in data.ships.length]
        theirs = read_numbers(old.table, "length")
    rows_of = defaultdict(list)
    for row, key in enumerate(theirs):
        rows_of[key].append(row)
    arrivals = [data.timeline.moments[rank] for rank in data.ships.arrival]
    arrivals += [call.arrival for call in data.left_out]
    pairs = [
        (abs(arrivals[call] - old.arrival[row]), call, row)
        for call, key in enumerate(ours + others)
        for row in rows_of[key]
    ]
    partner = np.full(len(arrivals), UNMATCHED)
    taken = set()
    for _, call, row in sorted(pairs):
        if partner[call] == UNMATCHED and row not in taken:
            partner[call] = row
            taken.add(row)
    return partner[: len(ours)], partner[len(ours) :]


def _meanings(cell: Cell) -> set[Any]:
    """All that a cell may stand for."""
    if cell is None or is_blank(cell):
        return {""}
    numbers = {parse_number(cell, mark) for mark in ".,"}
    return {cell_text(cell), *numbers, parse_moment(cell, True), parse_moment(cell, False)} - {None}


def has_same_calls(data: BerthData, old: OldPlan, partner: np.ndarray) -> bool:
    """Whether the plan has every call, with the same cells in the columns that are read."""
    calls = data.table
    if UNMATCHED in partner:
        return False
    for k in {k for columns in calls.fields.values() for k in columns}:
        theirs: list[Cell] = [""] * len(old.table)
        if calls.header[k] in old.table.header:
            theirs = old.table.cells[old.table.header.index(calls.header[k])]
        ours = zip(calls.cells[k], calls.parsed.get(k, calls.cells[k]), partner, strict=True)
        for written, read, row in ours:
            if not (_meanings(written) | _meanings(read)) & _meanings(theirs[row]):
                return False
    return True


def _times(values: np.ndarray, factor: int) -> np.ndarray:
    """NEVER stays as it is."""
    if int(np.abs(values[values < NEVER]).max(initial=1)) * factor >= _LONGEST:
        raise InputError("The old plan, or now, has too many decimals. Round them.")
    return frozen(np.where(values < NEVER, values * factor, NEVER))


def _in_finer_steps(
    data: BerthData, waiting: WaitingData, scale: Scale
) -> tuple[BerthData, WaitingData]:
    factor = int(data.scale.step / scale.step)
    ships = data.ships
    ships = ships._replace(
        length=_times(ships.length, factor),
        clearance=_times(ships.clearance, factor),
        end_clearance=_times(ships.end_clearance, factor),
        fixed=frozen(np.where(ships.is_fixed(), _times(ships.fixed, factor), NOT_FIXED)),
        forbidden=tuple(tuple((p * factor, q * factor) for p, q in own) for own in ships.forbidden),
    )
    stays = tuple(
        tuple(s._replace(low=s.low * factor, high=min(NEVER, s.high * factor)) for s in own)
        for own in waiting.stays
    )
    return data._replace(ships=ships, scale=scale), waiting._replace(stays=stays)


def _in_finer_ticks(waiting: WaitingData, tick: Scale, move_cost: Exact) -> WaitingData:
    """And with a step of cost that divides `move_cost`."""
    factor = int(waiting.tick.step / tick.step)
    cost_scale = Scale.dividing([waiting.cost_scale.step / factor, move_cost])
    dearer = int(waiting.cost_scale.step / factor / cost_scale.step)
    spans = ("arrival", "stay", "changeover", "max_wait", "leave_by")
    finer: dict[str, Any] = {name: _times(getattr(waiting, name), factor) for name in spans}
    return waiting._replace(
        **finer,
        stays=tuple(
            tuple(s._replace(ticks=s.ticks * factor) for s in own) for own in waiting.stays
        ),
        windows=tuple(_times(own, factor) for own in waiting.windows),
        wait_cost=_times(waiting.wait_cost, dearer),
        late_cost=_times(waiting.late_cost, dearer),
        tick=tick,
        wait_scale=Scale(Fraction(waiting.wait_scale.step, factor)),
        cost_scale=cost_scale,
    )


def _require_exact_sums(waiting: WaitingData, previous: Previous) -> None:
    times = [*previous.not_before.tolist(), *previous.start.tolist(), *waiting.arrival.tolist()]
    times += [int(own[-1, 1]) for own in waiting.windows if len(own)]
    horizon = max(map(abs, times)) + math.fsum(waiting.stay + waiting.changeover)
    prices = math.fsum(waiting.wait_cost + waiting.late_cost)
    if horizon * max(1, prices) + previous.move_cost * len(waiting.stay) >= LARGEST_COST:
        raise InputError(
            "The times and prices are too large or too fine to be added up exactly. "
            "Round now to a minute, and the cost of a move to two decimals."
        )


def with_previous(
    data: BerthData,
    waiting: WaitingData,
    old: OldPlan,
    partner: np.ndarray,
    now: Exact,
    move_cost: Exact,
) -> tuple[BerthData, WaitingData]:
    """The data of the replan. Its steps and ticks divide the old plan and `now`, so nothing rounds."""
    known = partner != UNMATCHED
    position = [0 if row == UNMATCHED else old.position[row] for row in partner]
    start = [0 if row == UNMATCHED else old.start[row] - waiting.origin for row in partner]
    quay = [None if row == UNMATCHED else old.quay[row] for row in partner]
    data, waiting = _in_finer_steps(data, waiting, Scale.dividing([data.scale.step, *position]))
    tick = Scale.dividing([waiting.tick.step, now - waiting.origin, *start])
    waiting = _in_finer_ticks(waiting, tick, move_cost)
    starts = frozen([tick.within(own) for own in start])
    is_a_fact = waiting.is_closure(data.ships)  # which may have begun
    previous = Previous(
        is_known=known,
        quay=frozen([-1 if number is None else number for number in quay]),
        position=frozen([data.scale.within(own) for own in position]),
        start=starts,
        is_past=known & (waiting.arrival <= starts) & (starts < waiting.tick_at(now)),
        not_before=np.where(is_a_fact, waiting.arrival, waiting.tick_at(now)),
        now=waiting.tick_at(now),
        move_cost=waiting.cost_scale.within(move_cost),
    )
    _require_exact_sums(waiting, previous)
    if len(lost := np.flatnonzero(previous.is_past & (previous.quay < 0))):
        raise InputError(
            f"{old.table.source}: {data.label(lost[0])} has berthed at a quay that is not listed. "
            "Keep that in the table of quays, with the time at which it `closes`."
        )
    return data, waiting._replace(previous=previous)
