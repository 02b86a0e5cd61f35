"""The table of quays, and the column of the calls that says which quays a ship may use."""

import dataclasses
import re

import pandas as pd

from sbp.berth.io.data import BerthData, Quay
from sbp.berth.io.draughts import count_blanks
from sbp.core.errors import InputError, listing, notice, option
from sbp.core.files import FilePath
from sbp.core.units import plain
from sbp.tables import numbers
from sbp.tables.cells import is_blank, is_number
from sbp.tables.headers import Field, parse_heading
from sbp.tables.more_times import read_optional_moments
from sbp.tables.side import open_side
from sbp.tables.table import Table
from sbp.tables.times import Intervals

MAX_QUAYS = 100
_FIELDS = (
    Field("quay", "name berth wharf quayname", True),
    Field("length", "quaylength berthlength", True),
    Field("depth", "waterdepth maxdraught maxdraft"),
    Field("max_ships", "maximumships maxvessels"),
    Field("opens", "openingtime"),
    Field("closes", "closingtime"),
)


def _column_of_names(table: Table) -> dict[str, str]:
    """As a hint, the first column of words that all differ."""
    for heading, cells in zip(table.header, table.cells, strict=True):
        if len(set(map(str, cells))) == len(cells) and not any(map(is_number, cells)):
            return {"quay": heading}
    return {}


def open_quays(quays: FilePath | pd.DataFrame, calls: Table) -> Table:
    """The table of quays in a file or a data frame, with its columns found."""
    # No call has these, so `columns` needs no prefix for them.
    own = {"quay", "depth", "max_ships", "opens", "closes"}
    columns = {f"quays.{k}" if k in own else k: v for k, v in calls.options.columns.items()}
    calls.options = dataclasses.replace(calls.options, columns=columns)
    table = open_side("quays", quays, _FIELDS, calls)
    table.match(_FIELDS, hints=lambda: _column_of_names(table))
    calls.sides += (table,)
    return table


def require_same_unit(table: Table, ours: str | None, theirs: str | None) -> None:
    """Refuse a side table whose lengths are in another unit than the calls'."""
    if (ours or "m") != (theirs or "m"):
        raise InputError(
            f"{table.source}: it is in {ours or 'm'}, and the calls in {theirs or 'm'}. Use one unit."
        )


def read_quays(table: Table, calls: Table, unit: str | None, times: Intervals) -> tuple[Quay, ...]:
    """The quays of that table. `unit` is that of the calls' lengths, and `times` are their stays."""
    require_same_unit(table, table.heading("length").unit, unit)
    if table.has("depth") and calls.has("draught"):
        require_same_unit(table, table.heading("depth").unit, calls.heading("draught").unit)
    names = table.texts("quay")
    lengths = numbers.read_numbers(table, "length", positive=True)
    depths = numbers.read_numbers(table, "depth", None, positive=True)
    limits = numbers.read_numbers(table, "max_ships", None, positive=True)
    table.day_first = calls.day_first
    opens = read_optional_moments(table, "opens", times)
    closes = read_optional_moments(table, "closes", times)
    if len(table) > MAX_QUAYS:
        raise InputError(f"{table.source}: it is over the limit of {MAX_QUAYS} quays.")
    for row, name in enumerate(names):
        if not name or name.casefold() in map(str.casefold, names[:row]):
            table.fault(row, "quay", "give each quay a name of its own")
        if limits[row] is not None and limits[row] != int(limits[row]):
            table.fault(row, "max_ships", "give a whole number")
        if None not in (opens[row], closes[row]) and closes[row] < opens[row]:
            table.fault(row, "closes", "the quay closes before it opens")
    table.settle(can_skip=False)
    count_blanks(table, "depth")
    return tuple(
        Quay(
            name=name,
            length=lengths[row],
            depth=depths[row],
            max_ships=limits[row],
            opens=opens[row],
            closes=closes[row],
        )
        for row, name in enumerate(names)
    )


def frame_of_quays(quays: tuple[Quay, ...], data: BerthData) -> pd.DataFrame:
    """The reverse of `read_quays`, in the units of the calls."""

    def heading(name: str, like: str) -> str:
        unit = data.table.heading(like).unit
        return f"{name} ({unit})" if unit else name

    columns = {
        "quay": [quay.name for quay in quays],
        heading("length", "length"): [plain(quay.length) for quay in quays],
        heading("depth", "draught"): [quay.depth and plain(quay.depth) for quay in quays],
        "max_ships": [quay.max_ships for quay in quays],
        "opens": data.timeline.values_of([quay.opens for quay in quays]),
        "closes": data.timeline.values_of([quay.closes for quay in quays]),
    }
    return pd.DataFrame(columns).dropna(axis=1, how="all")


def _mention_unread_column(calls: Table, quays: tuple[Quay, ...]) -> None:
    """Say so if a column seems to tie ships to quays, and will not."""
    has_names = bool(quays[0].name)
    if calls.has("quays") and not has_names:
        notice(
            f"{calls.source}: there is one wharf, so the column of quays is not used. "
            f"See {option('quays')}."
        )
        del calls.fields["quays"]
    alike = [h for h in calls.header if parse_heading(h).key in ("quay", "berth", "wharf")]
    if alike and has_names and not calls.has("quays"):
        cure = calls.options.naming({"quays": alike[0]})
        notice(f"{calls.source}: any ship may use any quay. To keep to {alike[0]!r}, give {cure}")


def read_allowed(calls: Table, quays: tuple[Quay, ...]) -> list[tuple[int, ...]]:
    """The quays that each row names; all, if it names none."""
    _mention_unread_column(calls, quays)
    index = {quay.name.casefold(): k for k, quay in enumerate(quays)}
    every = tuple(range(len(quays)))
    allowed = []
    for row, text in enumerate(calls.texts("quays")):
        parts = [text] if text.casefold() in index or is_blank(text) else re.split(r"[;,|\n]", text)
        names = [part.strip() for part in parts if not is_blank(part.strip())]
        if unknown := [name for name in names if name.casefold() not in index]:
            known = listing(quay.name for quay in quays)
            calls.fault(row, "quays", f"unknown quay {unknown[0]!r}; the quays are {known}")
        allowed.append(tuple(sorted({index.get(name.casefold(), 0) for name in names})) or every)
    return allowed
