"""An account of how a table was read: what each field is, and which columns nothing reads."""

import logging

from sbp.core.errors import listing
from sbp.tables.cells import cell_text
from sbp.tables.table import Table

UNUSED = logging.getLogger("sbp.unused")  # its own, since the command line prints `reading` anyway


def unused_columns(table: Table) -> list[int]:
    """The columns that nothing reads, but for those with neither a header nor a cell."""
    used = table.consulted.union(*table.fields.values())
    return [
        k
        for k, heading in enumerate(table.written)
        if k not in used and (heading != f"column {k + 1}" or any(map(cell_text, table.cells[k])))
    ]


def unused_names(table: Table) -> str:
    """The columns and JSON keys that nothing reads, in a table and its side tables."""
    names = [*(table.header[k] for k in unused_columns(table)), *table.unused_keys]
    parts = [listing(map(repr, names), 200)] if names else []
    for side in table.sides:
        if theirs := unused_names(side):
            parts.append(f"in {side.source}: {theirs}")
    return "; ".join(parts)


def mention_unused(table: Table) -> None:
    """Give a notice of all that is not read. Call this once every field has been."""
    if names := unused_names(table):
        UNUSED.warning(f"{table.source}: not used: {names}.")


def _field_lines(table: Table) -> list[str]:
    """A line for each field: its column, its form, and its first value as it was understood."""
    lines = []
    for name, found in sorted(table.fields.items(), key=lambda item: item[1][-1]):
        values = table.values.get(name) or table.parsed.get(found[0]) or table.column(name)
        first = next((cell_text(value) for value in values if value not in ("", None)), "")
        columns = " + ".join(repr(table.header[k]) for k in found)
        example = f"such as {' '.join(first.split())[:40]}" if first else "all empty"
        lines.append(f"{name}: column {columns}, {table.forms.get(name, 'text')}, {example}")
    return lines


def reading_of(table: Table) -> list[str]:
    """The lines of the fields, of a table and its side tables; then one for all that is unused."""
    lines = _field_lines(table)
    for side in table.sides:
        for line in _field_lines(side):
            lines.append(f"{side.options.side}.{line}")
    if names := unused_names(table):
        lines.append(f"not used: {names}")
    return lines
