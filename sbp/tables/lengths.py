"""Ships' lengths from a second table or a default, for call lists that have none."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sbp.core.errors import InputError, listing, notice
from sbp.core.units import exact_option, plain
from sbp.tables.cells import is_blank
from sbp.tables.headers import Field
from sbp.tables.numbers import read_numbers
from sbp.tables.options import Options
from sbp.tables.table import Table


def _key(name: str) -> str:
    return " ".join(re.sub(r"^m[/.]?[vst]\.? ", "", name.casefold()).split())


def _read_fleet(lengths: Any, fields: Sequence[Field], calls: Table) -> Table:
    wanted = [field._replace(required=True) for field in fields if field.name in ("ship", "length")]
    columns = {k: v for k, v in calls.options.columns.items() if k in ("ship", "length")}
    options = Options(columns, decimal=calls.options.decimal)
    if isinstance(lengths, Mapping | pd.Series):
        lengths = pd.DataFrame(list(lengths.items()), columns=["ship", "length"])
    if isinstance(lengths, pd.DataFrame):
        fleet = Table.of_frame(lengths, options, "the lengths")
    else:
        fleet = Table.read(lengths, wanted, options)
    fleet.options = Options(
        {k: v for k, v in columns.items() if v in fleet.header}, decimal=options.decimal
    )
    fleet.match(wanted)
    return fleet


def match_with_lengths(table: Table, fields: Sequence[Field], lengths: Any, default: Any) -> None:
    """Match the fields. An empty length comes from `lengths` by the ship's name, or is `default`."""
    if lengths is None and default is None:
        return table.match(fields)
    fleet = None if lengths is None else _read_fleet(lengths, fields, table)
    if fleet and (named := table.options.columns.get("length")) and named not in table.header:
        columns = {k: v for k, v in table.options.columns.items() if k != "length"}
        table.options = dataclasses.replace(table.options, columns=columns)
    needs = {"length": False, "ship": fleet is not None}
    table.match(
        [field._replace(required=needs.get(field.name, field.required)) for field in fields]
    )
    known: dict[str, set[Any]] = {}
    unit = fleet and fleet.heading("length").unit
    if fleet is not None:
        if unit and table.has("length") and unit != (table.heading("length").unit or "m"):
            raise InputError(
                f"{fleet.source}: its lengths are in {unit}, unlike the calls'. Use one unit."
            )
        calling = set(map(_key, table.texts("ship")))  # a register may have faults elsewhere
        rows = [row for row, name in enumerate(fleet.texts("ship")) if _key(name) in calling]
        fleet = fleet.take(rows, as_evidence=True)
        values = read_numbers(fleet, "length", None, positive=True)
        fleet.settle(can_skip=False)
        for name, value in zip(fleet.texts("ship"), values, strict=True):
            known.setdefault(_key(name), set()).update([value] if name and value else [])
        table.inputs += fleet.inputs
    cells, names, assumed = list(table.column("length")), table.texts("ship"), []
    for row in (row for row, cell in enumerate(cells) if is_blank(cell)):
        found = sorted(map(plain, known.get(_key(names[row]), ())))
        if len(found) == 1:
            cells[row] = found[0]
        elif found:
            table.fault(row, None, f"{names[row]} is listed as {listing(found)} long; keep one")
        elif default is None:
            table.fault(
                row, None, f"{names[row]!r} has no length; add it, or give --default-length"
            )
        else:
            cells[row] = plain(exact_option("default_length", default))
            assumed.append(names[row] or f"row {table.numbers[row]}")
    if assumed:
        notice(
            f"{table.source}: took the length {default:g} for {listing(dict.fromkeys(assumed), 10)}."
        )
    return table.put("length", f"length ({unit})" if unit else "length", cells)
