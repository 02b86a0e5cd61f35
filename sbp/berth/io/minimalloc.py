"""The tables of Google's MiniMalloc. Placing buffers in memory is the same problem as berthing."""

from sbp.core.errors import notice
from sbp.tables.cells import cell_text, is_blank, is_number
from sbp.tables.headers import parse_heading
from sbp.tables.table import Table

_HEADERS = frozenset("id begin start upper end size alignment hint gaps offset position".split())
_SAMPLE = 200  # rows whose times are looked at


def is_minimalloc(table: Table) -> bool:
    """Its headers, over plain numbers. A port's `id,start,end,size` has more columns or other times."""
    ship, start, size = (table.heading(name) for name in ("ship", "arrival", "length"))
    names = [name for name in ("arrival", "departure") if table.has(name)]
    times = [cell for name in names for cell in table.column(name)[:_SAMPLE] if not is_blank(cell)]
    numeric = [cell for cell in times if is_number(cell)]
    if size.key != "size" or len(table.fields["arrival"]) > 1 or 2 * len(numeric) <= len(times):
        return False
    if start.key == "lower" or ship.key in ("buffer", "bufferid"):
        return True
    known = all(parse_heading(heading).key in _HEADERS for heading in table.header)
    whole = all(cell_text(cell).lstrip("-").isdigit() for cell in numeric)
    return ship.key == "id" and known and whole and not start.unit and size.unit in (None, "bytes")


def has_inclusive_end(table: Table) -> bool:
    """In this format `end`, unlike `upper`, is the last moment of a stay."""
    return table.heading("departure").key == "end"


def gapped_rows(table: Table) -> tuple[int, ...]:
    """The numbers of the rows with `gaps`: periods in which a buffer needs no memory."""
    gaps = [k for k, heading in enumerate(table.header) if parse_heading(heading).key == "gaps"]
    rows = tuple(
        number
        for k in gaps
        for number, cell in zip(table.numbers, table.cells[k], strict=True)
        if cell
    )
    if rows:
        notice(
            f"{table.source}: column 'gaps' is not used: a buffer keeps its place through "
            "its gaps. The plan is valid, but a shorter one may exist that uses them."
        )
    return rows
