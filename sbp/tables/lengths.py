"""Ships' lengths from a second table or a default, for call lists that have none."""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import pandas as pd

from sbp.core.errors import InputError, listing, notice, option
from sbp.core.files import FilePath
from sbp.core.units import Exact, exact_option, plain
from sbp.tables.cells import Cell, cell_text, is_blank, narrow, parse_number
from sbp.tables.headers import Field
from sbp.tables.numbers import read_numbers
from sbp.tables.side import open_side
from sbp.tables.table import Table

Lengths: TypeAlias = FilePath | pd.DataFrame | pd.Series | Mapping[str, float]  # of ships, by name
_MOST_SUGGESTIONS = 20  # of near names, which are slow to find in a large register


def _key(name: str) -> str:
    """A name in any case, and without MV or MS in front."""
    return " ".join(re.sub(r"^m[/.]?[vst]\.? ", "", narrow(name).casefold()).split())


def _squeezed(name: str) -> str:
    """And without spaces or punctuation."""
    return re.sub(r"[\W_]", "", _key(name))


class _Register:
    """The lengths of those ships in a table of lengths that call."""

    def __init__(self, fleet: Table, fields: Sequence[Field], calls: Table) -> None:
        calling = set(map(_squeezed, calls.texts("ship"))) - {""}
        fleet.match(fields, hints=lambda: _column_of_names(fleet, calling))
        self.source = fleet.source
        self.unit = fleet.heading("length").unit
        if self.unit and calls.has("length") and self.unit != (calls.heading("length").unit or "m"):
            raise InputError(
                f"{fleet.source}: its lengths are in {self.unit}, unlike the calls'. Use one unit."
            )
        names = fleet.texts("ship")
        self._others = {_key(name): name for name in names if _squeezed(name) not in calling}
        # A register may have faults in the rows of other ships.
        rows = [row for row, name in enumerate(names) if _squeezed(name) in calling]
        fleet = fleet.take(rows, as_evidence=True)
        lengths = read_numbers(fleet, "length", None, positive=True)
        fleet.settle(can_skip=False)
        calls.sides += (fleet,)
        self._listed: dict[str, list[tuple[str, Exact]]] = {}
        for name, length in zip(fleet.texts("ship"), lengths, strict=True):
            if length:
                self._listed.setdefault(_squeezed(name), []).append((name, length))

    def entries_of(self, name: str) -> list[tuple[str, Exact]]:
        """Each name and length under this name; or else under one that differs in punctuation."""
        alike = self._listed.get(_squeezed(name), [])
        return [entry for entry in alike if _key(entry[0]) == _key(name)] or alike

    def nearest(self, name: str) -> str:
        """A remark on a name that could be this one misspelt; or nothing."""
        close = difflib.get_close_matches(_key(name), self._others, n=1, cutoff=0.8)
        return f" ({self.source} has {self._others[close[0]]!r})" if close else ""


def _column_of_names(fleet: Table, calling: set[str]) -> dict[str, str]:
    """As a hint, the column that holds most names of the ships that call."""
    found = [
        len(calling & {_squeezed(cell_text(c)) for c in cells[:5000]}) for cells in fleet.cells
    ]
    return {"ship": fleet.header[found.index(max(found))]} if any(found) else {}


def match_with_lengths(
    table: Table, fields: Sequence[Field], lengths: Lengths | None, default: float | None
) -> None:
    """Match the fields. An empty length comes from `lengths` by the ship's name, or is `default`."""
    if lengths is None and default is None:
        return table.match(fields)
    if isinstance(lengths, Mapping | pd.Series):
        lengths = pd.DataFrame(list(lengths.items()), columns=["ship", "length"])
    shared = ("ship", "length")
    wanted = [field._replace(required=True) for field in fields if field.name in shared]
    fleet = None if lengths is None else open_side("lengths", lengths, wanted, table, shared)
    needs = {"length": False, "ship": fleet is not None}
    table.match(
        [field._replace(required=needs.get(field.name, field.required)) for field in fields]
    )
    register = None if fleet is None else _Register(fleet, wanted, table)
    cells = _filled_in(table, register, default)
    unit = register and register.unit
    return table.put("length", f"length ({unit})" if unit else "length", cells)


def _filled_in(table: Table, register: _Register | None, default: float | None) -> list[Cell]:
    """The column of lengths, with notices of all that was assumed or passed over."""
    cells = list(table.column("length"))
    unknown: dict[str, str] = {}  # the ships with no length, each with a remark
    respelt: dict[str, str] = {}  # the ships whose length is listed under another spelling
    overridden = []
    for row, name in enumerate(table.texts("ship")):
        entries = register.entries_of(name) if register else []
        found = sorted({length for _, length in entries})
        if not is_blank(cells[row]):
            own = {parse_number(cells[row], mark) for mark in ".,"} - {None}
            if found and own and own.isdisjoint(found):
                overridden.append(name)
        elif len(found) == 1:
            cells[row] = plain(found[0])
            if _key(listed_as := entries[0][0]) != _key(name):
                respelt[name] = listed_as
        elif found:
            table.fault(
                row, None, f"{name} is listed as {listing(map(plain, found))} long; keep one"
            )
        else:
            label = name or f"row {table.numbers[row]}"
            if label not in unknown:
                few = len(unknown) < _MOST_SUGGESTIONS
                unknown[label] = register.nearest(name) if register and few else ""
            if default is None:
                cure = f"add it, or give {option('default_length')}"
                table.fault(row, None, f"{name!r} has no length{unknown[label]}; {cure}")
            else:
                cells[row] = plain(exact_option("default_length", default))
    if unknown and default is not None:
        ships = listing((name + remark for name, remark in unknown.items()), 10)
        notice(f"{table.source}: took the length {default:g} for {ships}.")
    if register and respelt:
        pairs = listing((f"{theirs!r} for {ours!r}" for ours, theirs in respelt.items()), 5)
        notice(f"{register.source}: took {pairs}.")
    if overridden:
        ships = listing(dict.fromkeys(overridden), 10)
        notice(f"{table.source}: its own length overrides {option('lengths')} for {ships}.")
    return cells
