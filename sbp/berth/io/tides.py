"""The table of tides: the windows in which ships may move in and out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sbp.berth.io.data import ANY_TIME, BerthData, Tide
from sbp.berth.io.quays import require_same_unit
from sbp.core.errors import listing, notice
from sbp.core.units import Exact, Scale, frozen, plain
from sbp.tables import numbers
from sbp.tables.calls import SHIP
from sbp.tables.cells import is_blank
from sbp.tables.headers import Field
from sbp.tables.more_times import read_intervals_like
from sbp.tables.reading import unused_columns
from sbp.tables.table import Table
from sbp.tables.times import Intervals

FIELDS = (
    SHIP._replace(aliases="vessel vesselname shipname"),
    Field("from", "start begin opens", required=True, moment=True),
    Field("to", "end until closes", required=True, moment=True),
    Field("move", "movement direction"),
    Field("draught_over", "draftover"),
)
_MOVES = {"in": "in", "inbound": "in", "out": "out", "outbound": "out", "both": "", "": ""}


def read_tides(table: Table, calls: Table, times: Intervals) -> tuple[Tide, ...]:
    """The rows of that table. `times` are the calls' stays."""
    if not len(table):
        notice(f"{table.source}: it has no rows, so ships may move at any time.")
        return ()
    if table.has("draught_over") and calls.has("draught"):
        require_same_unit(table, table.heading("draught_over").unit, calls.heading("draught").unit)
    windows = read_intervals_like(table, "from", "to", times)
    draughts = numbers.read_numbers(table, "draught_over", None)
    ships = table.texts("ship")
    tides = []
    for row, text in enumerate(table.texts("move")):
        move = _MOVES.get("" if is_blank(text) else text.casefold())
        if move is None:
            table.fault(row, "move", numbers.complaint(text, "in, out, or nothing for both"))
        opens = windows.start[row]
        closes = windows.end[row]
        if None not in (opens, closes) and closes < opens:
            table.fault(row, "to", "the window ends before it begins")
        ship = "" if is_blank(ships[row]) else ships[row]
        tides.append(Tide(opens, closes, move or "", draughts[row], ship))
    table.settle(can_skip=False)
    if unused_columns(table) and not table.has("draught_over") and not table.has("ship"):
        notice(f"{table.source}: it has no column draught_over or ship, so it binds every ship.")
    return tuple(tides)


def _merged(tides: Sequence[Tide], origin: Exact, tick: Scale) -> np.ndarray:
    """These windows in ticks and in order, with those that meet made one."""
    windows: list[list[int]] = []
    for tide in sorted(tides, key=lambda tide: tide.opens):
        first = tick.within(tide.opens - origin)
        last = tick.within(tide.closes - origin)
        if windows and first <= windows[-1][1]:
            windows[-1][1] = max(windows[-1][1], last)
        else:
            windows.append([first, last])
    return frozen(windows).reshape(-1, 2)


def windows_of(
    tides: Sequence[Tide],
    names: Sequence[str],
    draughts: Sequence[Exact | None],
    origin: Exact,
    tick: Scale,
) -> tuple[tuple[np.ndarray, ...], np.ndarray, np.ndarray]:
    """The sets of windows; and the set of each ship's move in, and of its move out."""
    groups: dict[str, dict[tuple[str, Exact | None], list[Tide]]] = {}  # by ship, move and draught
    for tide in tides:
        own = groups.setdefault(tide.ship.casefold(), {})
        own.setdefault((tide.move, tide.draught_over), []).append(tide)
    numbered: dict[tuple[object, ...], int] = {(): ANY_TIME}  # the set of some groups together
    sets = [_merged([], origin, tick)]
    chosen = np.full((2, len(names)), ANY_TIME)
    mixed: dict[str, None] = {}  # the ships that have rows for several draughts
    for i, (name, draught) in enumerate(zip(names, draughts, strict=True) if tides else ()):
        for m, move in enumerate(("in", "out")):
            applying = {
                (ship, moves, over): rows
                for ship in ("", name.casefold())
                for (moves, over), rows in groups.get(ship, {}).items()
                if moves in ("", move) and (over is None or (draught or 0) > over)
            }
            chosen[m, i] = numbered.setdefault(tuple(applying), len(sets))
            if chosen[m, i] == len(sets):
                sets.append(_merged([t for rows in applying.values() for t in rows], origin, tick))
            if len({over for _, _, over in applying} - {None}) > 1:
                mixed[name] = None
    if mixed:
        notice(
            f"Tides for several draughts apply to {listing(mixed, 5)}. A ship may move in any of "
            "its windows, the shallower ships' too. To keep it to fewer, list the windows by ship."
        )
    return tuple(sets), frozen(chosen[0]), frozen(chosen[1])


def frame_of_tides(tides: Sequence[Tide], data: BerthData) -> pd.DataFrame:
    """The reverse of `read_tides`."""
    unit = data.table.heading("draught").unit
    draughts = [None if tide.draught_over is None else plain(tide.draught_over) for tide in tides]
    columns = {
        "from": data.timeline.values_of([tide.opens for tide in tides]),
        "to": data.timeline.values_of([tide.closes for tide in tides]),
        "move": [tide.move or None for tide in tides],
        f"draught_over ({unit})" if unit else "draught_over": draughts,
        "ship": [tide.ship or None for tide in tides],
    }
    return pd.DataFrame(columns).dropna(axis=1, how="all")
