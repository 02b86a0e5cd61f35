"""Finding the ships' draughts and the quays' depths, which make a rule only together.

If one of them were missed, deep ships would go to shallow berths. So a column that looks like the
missing one is read if its name is a usual one, and is asked about if it is not.
"""

import re
import unicodedata
from typing import NamedTuple

from sbp.core.errors import InputError, notice
from sbp.tables.cells import cell_text, is_blank, narrow
from sbp.tables.headers import parse_heading
from sbp.tables.reading import unused_columns
from sbp.tables.table import Table

_DRAUGHT = "draught|draft|tiefgang|calado|calat|tirantdeau|diepgang|pescaggio|djupgaende|dypgang"
_DEPTH = "depth|tiefe|profundidad|profundidade|profondeur|profondita|diepte|djup|dybde"
_OF_A_SHIP = "max|maximum|vessel|ship|ships|arrival|arr|actual|current|static"
_OF_A_QUAY = (
    "max|maximum|vessel|ship|allowed|allowable|permitted|permissible|limit"
    "|water|wasser|berth|quay|wharf|alongside|min|minimum|declared"
)
_SHORT_FORMS = r"dra?fts?(?![a-z])|(?<![a-z])(?:dft|drgt|drght|dpth|deep)(?![a-z])|吃水|喫水|水深"
_LONGEST_HEADING = 200  # characters that are searched
_MEASURE = re.compile(r"-?\d[\d.,]* ?(?:[a-z.]{0,6}|['’].*)", re.IGNORECASE)  # 11.5, 11.5 m, 38'6"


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
    """With what stands in brackets, which may say `fwd` or `air`."""
    return _unaccented(parse_heading(re.sub(r"[()\[\]]", " ", heading)).key)


def _words(heading: str) -> str:
    return _unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:_LONGEST_HEADING]).casefold())


def _is_of_air(heading: str) -> bool:
    return bool(re.search(r"(?<![a-z])air", _words(heading)))


def _is_filled(table: Table, kind: _Kind) -> bool:
    return not all(map(is_blank, table.column(kind.field)))


def _unused_alike(table: Table) -> list[int]:
    """The unused columns of measures whose headers speak of draught or depth, but not of air draught."""
    found = []
    for k in unused_columns(table):
        heading = table.header[k]
        alike = _ALIKE.search(_key(heading)) or _ALIKE.search(_words(heading))
        measures = (_MEASURE.fullmatch(narrow(cell_text(cell))) for cell in table.cells[k])
        if alike and not _is_of_air(heading) and any(measures):
            found.append(k)
    return found


def _candidates(table: Table, kind: _Kind) -> list[int]:
    """The columns that may hold a field which is still missing.

    A column that was matched in spite of its brackets, such as `Draft (fwd)`, gives way to any other.
    """
    if kind.field in table.options.own_columns():
        return []
    others = _unused_alike(table)
    if not _is_filled(table, kind):
        return others
    heading = table.header[table.fields[kind.field][0]]
    if _is_of_air(heading) or (others and not kind.usual.fullmatch(_key(heading))):
        del table.fields[kind.field]
        return _unused_alike(table)
    if others:
        other = table.header[others[0]]
        notice(
            f"{table.source}: the {kind.field} is taken from {heading!r}. "
            f"For {other!r}, give {table.options.naming({kind.field: other})}"
        )
    return []


def _refuse_listed_draughts(calls: Table) -> None:
    """The table of ships' lengths may have their draughts too, but is not read for those."""
    if "draught" in calls.options.columns:
        return
    for side in calls.sides:
        if side.options.side == "lengths" and (alike := _unused_alike(side)):
            raise InputError(
                f"{side.source}: the quays have depths, and {side.header[alike[0]]!r} may hold the "
                f"draught. That is read only from {calls.source}, so copy it there. "
                f"Or plan without it, with {calls.options.naming({'draught': ''})}"
            )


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


def require_draughts(calls: Table, tides: Table) -> None:
    """Give the calls their `draught`, since some tides apply only to deep ships."""
    if draughts := _candidates(calls, _DRAUGHTS):
        _settle(calls, _DRAUGHTS, draughts, "the tides depend on draught")
    elif not _is_filled(calls, _DRAUGHTS):
        notice(
            f"{tides.source}: {calls.source} has no draughts, so the rows with a draught_over "
            "apply to no ship."
        )


def match_draughts(calls: Table, quays: Table | None, for_tides: bool) -> None:
    """Give the two tables their `draught` and `depth`, or say why the rule does not hold."""
    draughts = _candidates(calls, _DRAUGHTS)
    depths = [] if quays is None else _candidates(quays, _DEPTHS)
    has_draughts = bool(draughts) or _is_filled(calls, _DRAUGHTS)
    has_depths = quays is not None and (bool(depths) or _is_filled(quays, _DEPTHS))
    if quays is not None and has_draughts and has_depths:
        if draughts:
            _settle(calls, _DRAUGHTS, draughts, "the quays have depths")
        if depths:
            _settle(quays, _DEPTHS, depths, "the calls have draughts")
    elif has_draughts and not for_tides:
        where = "one wharf has no depth" if quays is None else f"{quays.source} has no depths"
        notice(f"{calls.source}: it has draughts, but {where}, so any ship may lie anywhere.")
    elif quays is not None and has_depths and not has_draughts:
        _refuse_listed_draughts(calls)
        notice(
            f"{quays.source}: it has depths, but {calls.source} has no draughts, "
            "so any ship may lie anywhere."
        )


def count_blanks(table: Table, field: str) -> None:
    """Show in the table's `reading` how many rows the rule passes over."""
    blanks = sum(map(is_blank, table.column(field)))
    if table.has(field) and 0 < blanks < len(table):
        table.forms[field] += ", empty in 1 row" if blanks == 1 else f", empty in {blanks} rows"
