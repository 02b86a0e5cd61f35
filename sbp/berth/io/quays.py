"""The table of quays, and the column of the calls that says which quays a ship may use."""

import dataclasses
import re

import pandas as pd

from sbp.berth.io.data import Quay
from sbp.berth.io.draughts import count_blanks
from sbp.core.errors import InputError, listing, notice, option
from sbp.core.files import FilePath
from sbp.core.units import plain
from sbp.tables import numbers
from sbp.tables.cells import is_blank, is_number
from sbp.tables.headers import Field, parse_heading
from sbp.tables.side import open_side
from sbp.tables.table import Table

MAX_QUAYS = 100
_FIELDS = (
    Field("quay", "name berth wharf quayname", True),
    Field("length", "quaylength berthlength", True),
    Field("depth", "waterdepth maxdraught maxdraft"),
    Field("max_ships", "maximumships maxvessels"),
)


def _column_of_names(table: Table) -> dict[str, str]:
    """As a hint, the first column of words that all differ."""
    for heading, cells in zip(table.header, table.cells, strict=True):
        if len(set(map(str, cells))) == len(cells) and not any(map(is_number, cells)):
            return {"quay": heading}
    return {}


def open_quays(quays: FilePath | pd.DataFrame, calls: Table) -> Table:
    """The table of quays in a file or a data frame, with its columns found."""
    own = {"quay", "depth", "max_ships"}  # no call has these, so `columns` needs no prefix for them
    columns = {f"quays.{k}" if k in own else k: v for k, v in calls.options.columns.items()}
    calls.options = dataclasses.replace(calls.options, columns=columns)
    table = open_side("quays", quays, _FIELDS, calls)
    table.match(_FIELDS, hints=lambda: _column_of_names(table))
    calls.sides += (table,)
    return table


def _require_same_unit(table: Table, ours: str | None, theirs: str | None) -> None:
    if (ours or "m") != (theirs or "m"):
        raise InputError(
            f"{table.source}: it is in {ours or 'm'}, and the calls in {theirs or 'm'}. Use one unit."
        )


def read_quays(table: Table, calls: Table, unit: str | None) -> tuple[Quay, ...]:
    """The quays of that table. `unit` is that of the calls' lengths."""
    _require_same_unit(table, table.heading("length").unit, unit)
    if table.has("depth") and calls.has("draught"):
        _require_same_unit(table, table.heading("depth").unit, calls.heading("draught").unit)
    names = table.texts("quay")
    lengths = numbers.read_numbers(table, "length", positive=True)
    depths = numbers.read_numbers(table, "depth", None, positive=True)
    limits = numbers.read_numbers(table, "max_ships", None, positive=True)
    if len(table) > MAX_QUAYS:
        raise InputError(f"{table.source}: it is over the limit of {MAX_QUAYS} quays.")
    for row, name in enumerate(names):
        if not name or name.casefold() in map(str.casefold, names[:row]):
            table.fault(row, "quay", "give each quay a name of its own")
        if limits[row] is not None and limits[row] != int(limits[row]):
            table.fault(row, "max_ships", "give a whole number")
    table.settle(can_skip=False)
    count_blanks(table, "depth")
    return tuple(
        Quay(name=name, length=lengths[row], depth=depths[row], max_ships=limits[row])
        for row, name in enumerate(names)
    )


def frame_of_quays(quays: tuple[Quay, ...], calls: Table) -> pd.DataFrame:
    """The reverse of `read_quays`, in the units of the calls."""

    def heading(name: str, like: str) -> str:
        unit = calls.heading(like).unit
        return f"{name} ({unit})" if unit else name

    columns = {
        "quay": [quay.name for quay in quays],
        heading("length", "length"): [plain(quay.length) for quay in quays],
        heading("depth", "draught"): [quay.depth and plain(quay.depth) for quay in quays],
        "max_ships": [quay.max_ships for quay in quays],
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
