"""Reading back a plan, which a person may have sorted, trimmed or edited."""

import contextlib
import dataclasses
import os
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbp.core.errors import InputError, listing
from sbp.core.result import unwrapped
from sbp.tables.cells import Cell, is_blank, parse_number
from sbp.tables.headers import Field, parse_heading
from sbp.tables.numbers import parse_column, read_numbers
from sbp.tables.options import Options
from sbp.tables.table import Table
from sbp.tables.times import Intervals

MOST_VIOLATIONS = 1000


def open_plan(plan: Any, fields: Sequence[Field], options: Options) -> Table:
    """A plan from a data frame or a file."""
    if isinstance(plan, Table):
        return plan
    options = dataclasses.replace(options, side="plan")
    if isinstance(plan, pd.DataFrame):
        return Table.of_frame(plan, options, "the plan")
    if not isinstance(plan, str | os.PathLike):
        raise InputError(f"This {type(plan).__name__} is no plan. See `check` for what is one.")
    return Table.read(plan, fields, options)


def cells_under(table: Table, heading: str) -> list[Cell]:
    """The last column with this header, in any case or spacing; empty cells if there is none."""
    key = parse_heading(heading).key
    found = [k for k, own in enumerate(table.header) if parse_heading(own).key == key]
    return table.cells[found[-1]] if found else [""] * len(table)


def read_plan(plan: Any, fields: Sequence[Field], like: Table, position: Sequence[str]) -> Table:
    """A plan that is the rows of the input `like`, plus the first `position` column it has."""
    columns = {
        field.name: [like.header[k] for k in like.fields[field.name]]
        for field in fields
        if like.has(field.name)
    }
    joined = {name: "+".join(parts) for name, parts in columns.items()}
    options = Options(
        joined, day_first=like.options.day_first, duration_unit=like.options.duration_unit
    )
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
    table.match([field for field in fields if field.name in columns], plan=True)
    found = [k for name in position for k in reversed(range(len(keys))) if keys[k] == name]
    if not found:
        raise InputError(f"{table.source}: no column 'position'. It has: {listing(table.header)}.")
    table.fields["position"] = (found[0],)
    return table


def read_boxes(
    plan: Any,
    data: Any,
    fields: Sequence[Field],
    boxes: tuple[np.ndarray, np.ndarray, np.ndarray],
    read_times: Callable[[Table], Intervals],
    may_be_blank: bool = False,
) -> tuple[list[Any], list[str]]:
    """Each row's position in a plan of boxes in time, or what keeps it from being one for them.

    `fields` are those of the name, start, end, duration and length, and `boxes` holds the
    problem's starts, ends and lengths.
    """
    plan = unwrapped(plan)
    if (positions := positions_given(plan, len(data.table), may_be_blank)) is not None:
        return positions, []
    _, positions, faults = pair_rows(plan, data, fields, boxes, read_times, may_be_blank)
    return positions, faults


def pair_rows(
    plan: Any,
    data: Any,
    fields: Sequence[Field],
    boxes: tuple[np.ndarray, np.ndarray, np.ndarray],
    read_times: Callable[[Table], Intervals],
    may_be_blank: bool = False,
) -> tuple[Table, list[Any], list[str]]:
    """As `read_boxes`, of a table. With no faults, it also gives that in the problem's order."""
    optional = [field._replace(required=False) for field in fields]
    table = read_plan(plan, optional, data.table, ("position", "offset"))
    name, start, end, duration, length = (field.name for field in fields)
    starts, ends, lengths = boxes
    ours: dict[str, list[Cell]] = {}
    theirs: dict[str, list[Cell]] = {}
    if table.has(name):
        ours["name"] = data.table.texts(name)
        theirs["name"] = table.texts(name)
    if len(table) and table.has(start) and (table.has(end) or table.has(duration)):
        times = read_times(table)
        moments = data.timeline.moments
        ours[start] = [moments[k] for k in starts]
        theirs[start] = times.start
        ours[end] = [moments[k] for k in ends]
        theirs[end] = times.end
    if table.has(length):
        ours[length] = [int(steps) * data.scale.step for steps in lengths]
        theirs[length] = read_numbers(table, length)
    return _Entries(table, len(data.table), data.label, may_be_blank).positions(ours, theirs)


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


class _Entries(NamedTuple):
    """A plan's rows, to be paired with the items of a problem."""

    table: Table
    items: int
    label: Callable[[int], str]
    may_be_blank: bool = False

    def positions(
        self, ours: Mapping[str, Sequence[Cell]], theirs: Mapping[str, Sequence[Cell]]
    ) -> tuple[Table, list[Any], list[str]]:
        """The table in the items' order, each item's position, and what is missing, changed or left over.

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
        ordered = self.table if faults else self.table.take(partner)
        return ordered, [given[row] if row >= 0 else None for row in partner], faults

    def partners(
        self, ours: Mapping[str, Sequence[Cell]], theirs: Mapping[str, Sequence[Cell]]
    ) -> list[int]:
        """The plan's row for each item, or -1: matched on all keys, then on fewer and fewer."""
        partner = [-1] * self.items
        free = list(range(len(self.table)))
        fewest = min(1, len(ours))  # with no keys at all, rows are paired in order
        for depth in range(len(ours), fewest - 1, -1):
            names = list(ours)[:depth]
            waiting: dict[tuple[Cell, ...], deque[int]] = defaultdict(deque)
            for row in free:
                waiting[tuple(theirs[name][row] for name in names)].append(row)
            for item in range(self.items):
                if partner[item] < 0 and (rows := waiting.get(tuple(ours[n][item] for n in names))):
                    partner[item] = rows.popleft()
            free = sorted(row for rows in waiting.values() for row in rows)
        return partner
