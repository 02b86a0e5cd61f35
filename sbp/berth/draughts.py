"""Finding the ships' draughts and the quays' depths, which make a rule only together.

If one of them were missed, deep ships would go to shallow berths. So a column that looks like the
missing one is read if its name is a usual one, and is asked about if it is not.
"""

import re
import unicodedata
from typing import NamedTuple

from sbp.core.errors import InputError, notice
from sbp.tables.cells import cell_text, is_blank
from sbp.tables.headers import parse_heading
from sbp.tables.table import Table

_DRAUGHT = "draught|draft|tiefgang|calado|calat|tirantdeau|diepgang|pescaggio|djupgaende|dypgang"
_DEPTH = "depth|tiefe|profundidad|profundidade|profondeur|profondita|diepte|djup|dybde"
_OF_A_SHIP = "max|maximum|vessel|ship|ships|arrival|arr|actual|current|static"
_OF_A_QUAY = (
    "max|maximum|vessel|ship|allowed|allowable|permitted|permissible|limit"
    "|water|wasser|berth|quay|wharf|alongside|min|minimum|declared"
)
_SHORT_FORMS = r"dra?fts?(?![a-z])|(?<![a-z])(?:dft|drgt|drght|dpth|dpt|deep)|吃水|喫水|水深"


class _Kind(NamedTuple):
    """A field, and the headers that stand for it, in lower case and without spaces or accents."""

    field: str
    usual: re.Pattern[str]


def _usual(words: str, qualifiers: str) -> re.Pattern[str]:
    return re.compile(f"(?:{qualifiers})*(?:{words})(?:{qualifiers})*")


_DRAUGHTS = _Kind("draught", _usual(_DRAUGHT, _OF_A_SHIP))
_DEPTHS = _Kind("depth", _usual(f"{_DEPTH}|{_DRAUGHT}", _OF_A_QUAY))
_ALIKE = re.compile(f"{_DRAUGHT}|{_DEPTH}|{_SHORT_FORMS}")


def _unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _key(heading: str) -> str:
    return _unaccented(parse_heading(heading).key)


def _is_filled(table: Table, kind: _Kind) -> bool:
    return not all(map(is_blank, table.column(kind.field)))


def _lookalikes(table: Table, kind: _Kind) -> list[int]:
    """The unused columns of figures whose headers speak of draught or depth, but not of air draught."""
    if _is_filled(table, kind) or kind.field in table.options.own_columns():
        return []
    found = []
    for k in table.unused():
        words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", table.header[k][:200]).casefold()
        alike = _ALIKE.search(_key(table.header[k])) or _ALIKE.search(_unaccented(words))
        figures = any(re.search(r"\d", cell_text(cell)) for cell in table.cells[k])
        if alike and figures and not re.search(r"(?<![a-z])air", words):
            found.append(k)
    return found


def _settle(table: Table, kind: _Kind, alike: list[int], other: str) -> None:
    """Take the one column with a usual name, or else ask."""
    headings = [table.header[k] for k in alike]
    if len(alike) == 1 and kind.usual.fullmatch(_key(headings[0])):
        table.fields[kind.field] = (alike[0],)
        return
    names = " or ".join(map(repr, headings))
    usual = [heading for heading in headings if kind.usual.fullmatch(_key(heading))]
    cure = table.options.naming({kind.field: (usual or headings)[0]})
    raise InputError(
        f"{table.source}: {other}, and {names} may hold the {kind.field}. "
        f"Name its column, or leave the name empty to plan without it: {cure}"
    )


def match_draughts(calls: Table, quays: Table | None) -> None:
    """Give the two tables their `draught` and `depth`, or say why the rule does not hold."""
    draughts = _lookalikes(calls, _DRAUGHTS)
    depths = [] if quays is None else _lookalikes(quays, _DEPTHS)
    has_draughts = bool(draughts) or _is_filled(calls, _DRAUGHTS)
    has_depths = quays is not None and (bool(depths) or _is_filled(quays, _DEPTHS))
    if quays is not None and has_draughts and has_depths:
        if draughts:
            _settle(calls, _DRAUGHTS, draughts, "the quays have depths")
        if depths:
            _settle(quays, _DEPTHS, depths, "the calls have draughts")
    elif has_draughts:
        where = "one wharf has no depth" if quays is None else f"{quays.source} has no depths"
        notice(f"{calls.source}: it has draughts, but {where}, so any ship may lie anywhere.")
    elif quays is not None and has_depths:
        notice(
            f"{quays.source}: it has depths, but {calls.source} has no draughts, "
            "so any ship may lie anywhere."
        )


def count_gaps(table: Table, field: str) -> None:
    """Show in the table's `reading` how many rows the rule passes over."""
    gaps = sum(map(is_blank, table.column(field)))
    if table.has(field) and 0 < gaps < len(table):
        table.forms[field] += f", empty in {gaps} row{'s' * (gaps > 1)}"
