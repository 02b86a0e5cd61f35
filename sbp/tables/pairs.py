"""A square matrix as a list of `from`, `to` and `value`."""

import dataclasses
import re

import numpy as np
import pandas as pd

from sbp.core.errors import InputError, listing, notice
from sbp.core.units import Exact, plain
from sbp.tables.cells import (
    MAX_COLUMNS,
    Cell,
    Grid,
    cell_text,
    is_number,
    parse_number,
    require_computed,
)
from sbp.tables.headers import Field, count_known, parse_heading
from sbp.tables.numbers import complaint, parse_column, without_money
from sbp.tables.options import Options
from sbp.tables.reading import mention_unused
from sbp.tables.table import Table
from sbp.tables.write import unescape

FIELDS = (
    Field("from", "source src origin orig von i row u facility1 location1 fromid", True),
    Field("to", "target dst dest destination nach j col v facility2 location2 toid", True),
)


def is_header(cells: list[Cell]) -> bool:
    """Whether this row heads a list of pairs. A matrix may have facilities called I and J."""
    ends = all(count_known([field], {}, cells) for field in FIELDS)
    short = sum(len(str(cell)) <= 1 for cell in cells)
    i_j_value = len(cells) == 3 and cells[:2] == ["i", "j"] and cells[2] != "k"
    return ends and len(cells) > 2 and (short <= 2 or i_j_value)


def _begins_from_and_to(top: list[Cell]) -> bool:
    """Whether the first two headers begin so, as `from_dept` and `To node` do."""
    words = [re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", str(cell))[0].lower() for cell in top[:2]]
    return words == ["from", "to"]


def could_be_listed(values: np.ndarray) -> bool:
    """Whether the rows of a square of numbers could as well be different pairs, with their values."""
    ends = [tuple(row[:2]) for row in values.tolist()]
    names = {end for pair in ends for end in pair}
    ids = all(isinstance(name, int) and name >= 0 for name in names) and len(names) <= len(ends) + 1
    distinct = len(set(ends)) == len(ends) > 2 and all(a != b for a, b in ends)
    return ids and distinct and any(values.diagonal())


def table_of(grid: Grid, options: Options) -> Table | None:
    """The rows as a table, if they are a list: by their header, or as two names and a number."""
    top = grid.rows[0][1]
    body = [cells for _, cells in grid.rows[1:]]
    labelled = top[1:] == [cells[0] for cells in body]  # alike on both sides, as a matrix is
    if not labelled and (is_header(top) or (len(top) > 3 and _begins_from_and_to(top))):
        header = list(map(cell_text, top))
        if not is_header(top):
            options = dataclasses.replace(options, columns={"from": header[0], "to": header[1]})
        return Table(grid._replace(rows=grid.rows[1:]), header, options)
    if len(top) != 3 or not body or any(len(cells) != 3 for cells in body):
        return None
    headed = not is_number(top[2]) or top[:2] == ["", ""]  # pandas' `stack` writes ,,0
    named = not any(is_number(cells[1]) or cells[1] in ("", "-") for cells in body)
    numbered = len(body) > 4 and all(cell_text(c).isdecimal() for cells in body for c in cells[:2])
    ends = re.match(r"from\W.*,to\W", f"{top[0]} ,{top[1]} ".lower().replace("_", " "))
    valued = parse_heading(top[2]).key in ("flow", "distance", "value", "weight")
    valued &= not labelled and any(map(parse_number, body[-1][2:]))
    if ends or valued or (is_number(body[-1][2]) and (named or (headed and numbered))):
        rows = grid.rows[1:] if headed else grid.rows
        return Table(grid._replace(rows=rows), ["from", "to", "value"], options)
    return None


def _value_column(table: Table, role: str) -> int:
    """The one that is called after the role, or `value`; or else the only one of numbers."""
    ends = {table.fields[name][0] for name in ("from", "to")}
    rest = [k for k in range(len(table.header)) if k not in ends]
    for name in (role, "value", "weight"):
        if found := [k for k in rest if parse_heading(table.header[k]).key in (name, name + "s")]:
            return found[0]
    if len(rest) > 1:
        rest = [k for k in rest if k > min(ends) and any(map(is_number, table.cells[k][:100]))]
    if len(rest) != 1:
        names = " or ".join(repr(table.header[k]) for k in rest)
        raise InputError(
            f"{table.source}: which column holds the {role}{': ' if names else ''}{names}? "
            f"Change its header to `{role}`."
        )
    return rest[0]


def matrix_of(table: Table, role: str) -> pd.DataFrame:
    """Flows that are not listed are zero, and repeats add up. A distance may hold both ways."""
    table.match(FIELDS)
    table.fields["value"] = (_value_column(table, role),)
    require_computed(table.source, table.column("value"))
    sources, targets = ([unescape(name) for name in table.texts(end)] for end in ("from", "to"))
    amounts = without_money(table.source, table.column("value"))
    values = parse_column(table, amounts, f"the {role}")
    listed: dict[tuple[str, str], Exact] = {}
    for row, (*pair, value) in enumerate(zip(sources, targets, values, strict=True)):
        key = pair[0], pair[1]
        if value is None or "" in key:
            cell = table.column("value")[row] if value is None else ""
            table.fault(row, None, complaint(cell, "two names and a number"))
        elif role == "flow":
            listed[key] = listed.get(key, 0) + value
        elif listed.setdefault(key, value) != value:
            table.fault(row, "value", f"{key[0]} to {key[1]} has another distance above; keep one")
    table.settle(can_skip=False)
    mention_unused(table)
    labels = list(dict.fromkeys(name for pair in listed for name in pair))
    if len(labels) > MAX_COLUMNS:
        raise InputError(f"{table.source}: it is over the limit of {MAX_COLUMNS:,} names.")
    if all(label.isdecimal() for label in labels):
        labels.sort(key=int)
        if role == "flow" and int(labels[-1]) - int(labels[0]) >= len(labels):
            notice(f"{table.source}: the numbers that no pair names are no facilities.")
    if role == "flow" and len(listed) < len(table):
        notice(f"{table.source}: added up the flows of pairs that are listed more than once.")
    if role == "distance":
        both = {(b, a): value for (a, b), value in listed.items()} | listed
        if len(both) > len(listed):
            notice(f"{table.source}: a distance that is listed one way holds both ways.")
        listed = both
        if missing := [
            f"{a} to {b}" for a in labels for b in labels if a != b and (a, b) not in both
        ]:
            raise InputError(f"{table.source}: add the distances from {listing(missing, 5)}.")
    index = {label: k for k, label in enumerate(labels)}
    cells = np.zeros((len(labels),) * 2, object)
    for (a, b), value in listed.items():
        cells[index[a], index[b]] = plain(value)
    return pd.DataFrame(cells, index=labels, columns=labels)
