"""Reading back a plan, which a person may have sorted, trimmed or edited."""

import contextlib
import dataclasses
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbp.core.errors import InputError, listing
from sbp.tables.headers import Field, parse_heading
from sbp.tables.numbers import is_blank, parse_column, parse_number
from sbp.tables.table import Options, Table

MOST_VIOLATIONS = 1000


def open_plan(plan: Any, fields: Sequence[Field], options: Options) -> Table:
    """A plan from a data frame or a file."""
    if isinstance(plan, Table):
        return plan
    if isinstance(plan, pd.DataFrame):
        return Table.of_frame(plan, options, "the plan")
    return Table.read(plan, fields, options)


def read_plan(plan: Any, fields: Sequence[Field], like: Table, position: Sequence[str]) -> Table:
    """A plan that is the rows of the input `like`, plus the first `position` column it has."""
    columns = {
        field.name: [like.header[k] for k in like.fields[field.name]]
        for field in fields
        if like.has(field.name)
    }
    joined = {name: "+".join(parts) for name, parts in columns.items()}
    options = Options(columns=joined, day_first=like.options.day_first)
    table = open_plan(plan, [*fields, *map(Field, position)], options)
    # A plan may leave out any of the input's columns, or give them their standard names.
    keys = [parse_heading(heading).key for heading in table.header]
    for name, wanted in like.options.where.items():  # a plan of the whole file serves for a part
        if parse_heading(name).key in keys:
            with contextlib.suppress(InputError):
                table = table.select(name, wanted)
    present = {
        name: joined[name]
        for name, parts in columns.items()
        if all(parse_heading(part).key in keys for part in parts)
    }
    table.options = dataclasses.replace(options, columns=present)
    table.match([field for field in fields if field.name in columns], allow_empty=True)
    found = [k for name in position for k in reversed(range(len(keys))) if keys[k] == name]
    if not found:
        raise InputError(f"{table.source}: no column 'position'. It has: {listing(table.header)}.")
    table.fields["position"] = (found[0],)
    return table


def positions_given(plan: Any, count: int, may_be_blank: bool = False) -> list[Any] | None:
    """The numbers of a plan that is a bare list of positions; None for any other plan."""
    if not isinstance(plan, list | tuple | np.ndarray | pd.Series):
        return None
    positions: list[Any] = [parse_number(value) for value in plan]
    unread = (
        p is None and not (may_be_blank and pd.isna(v))
        for p, v in zip(positions, plan, strict=True)
    )
    if len(positions) != count or any(unread):
        raise InputError(f"Expected {count} positions, all of them numbers.")
    return positions


class Entries(NamedTuple):
    """A plan's rows, to be paired with the items of a problem."""

    table: Table
    items: int
    label: Callable[[int], str]
    may_be_blank: bool = False

    def positions(
        self, ours: Mapping[str, Sequence[Any]], theirs: Mapping[str, Sequence[Any]]
    ) -> tuple[list[Any], list[str]]:
        """Each item's position, and what is missing, changed or left over.

        `ours` and `theirs` hold what identifies a row in the problem and in the plan, the most
        telling first.
        """
        cells = self.table.column("position")
        given = parse_column(self.table, cells, "the positions")
        partner = self.partners(ours, theirs)
        faults = []
        for item, row in enumerate(partner):
            if row < 0:
                faults.append(f"{self.label(item)} is missing from the plan.")
            elif changed := [name for name in ours if ours[name][item] != theirs[name][row]]:
                faults.append(f"{self.label(item)} has another {listing(changed)} in the plan.")
            elif given[row] is None and not (self.may_be_blank and is_blank(cells[row])):
                faults.append(f"{self.label(item)} has no position in the plan.")
        for row in sorted(set(range(len(self.table))) - set(partner)):
            name = f" ({theirs['name'][row]})" if "name" in theirs else ""
            faults.append(f"Row {self.table.numbers[row]}{name} of the plan is one too many.")
        return [given[row] if row >= 0 else None for row in partner], faults

    def partners(
        self, ours: Mapping[str, Sequence[Any]], theirs: Mapping[str, Sequence[Any]]
    ) -> list[int]:
        """The plan's row for each item, or -1: matched on all keys, then on fewer and fewer."""
        partner = [-1] * self.items
        free = list(range(len(self.table)))
        for depth in range(len(ours), 0, -1) if ours else [0]:
            names = list(ours)[:depth]
            waiting: dict[tuple[Any, ...], deque[int]] = defaultdict(deque)
            for row in free:
                waiting[tuple(theirs[name][row] for name in names)].append(row)
            for item in range(self.items):
                if partner[item] < 0 and (rows := waiting.get(tuple(ours[n][item] for n in names))):
                    partner[item] = rows.popleft()
            free = sorted(row for rows in waiting.values() for row in rows)
        return partner
