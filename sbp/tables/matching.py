"""Which column holds which field; and if that is open, the option that would settle it."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from sbp.core.errors import InputError, listing, option, require_choice
from sbp.tables.headers import Field, find_column, parse_heading, spellings
from sbp.tables.moments import Calendar
from sbp.tables.options import Options

Columns = tuple[int, ...]  # a field's column; or two, for a date and its time of day
Hints = Callable[[], Mapping[str, str]]  # by field, the header to suggest if it is missing
_FAMILIES = {"estimated": "et[abd]", "actual": "at[abd]"}  # of times, by how their headers begin


def _named(
    source: str, header: Sequence[str], fields: Sequence[Field], columns: Mapping[str, str]
) -> dict[str, Columns]:
    """The columns that the user named. A field that is not to be read has none."""
    named = {}
    for ours, theirs in columns.items():
        require_choice(f"field in {option('columns')}:", ours, [field.name for field in fields])
        moment = any(field.name == ours and field.moment for field in fields)
        parts = [theirs] if theirs else []
        if moment and theirs not in header:  # a header may hold a plus sign too, as in UTC+1
            cuts = [(theirs[:k], theirs[k + 1 :]) for k, sign in enumerate(theirs) if sign == "+"]
            parts = list(max(cuts, key=lambda cut: cut[0] in header, default=parts))
        named[ours] = tuple(find_column(source, header, part) for part in parts)
    return named


def _candidates(
    header: Sequence[str], fields: Sequence[Field], named: Mapping[str, Columns], calendar: Calendar
) -> dict[str, list[Columns]]:
    """For each field, all the columns that could be it. Its own name beats its other names."""
    taken = {k for columns in named.values() for k in columns}
    keys = {k: parse_heading(text).key for k, text in enumerate(header) if k not in taken}
    spelt = {
        field.name: [[k for k in keys if keys[k] in names] for names in spellings(field)]
        for field in fields
    }
    candidates = {}
    for field in fields:
        own, others = spelt[field.name]
        found: list[Columns] = [(k,) for k in own or others]
        if field.name in named:
            found = [named[field.name]] if named[field.name] else []
        if field.moment:
            rivals = {
                k for name in spelt if name != field.name for k in itertools.chain(*spelt[name])
            }
            free = [k for k in keys if k not in rivals]
            whole = [
                one if len(one) > 1 else calendar.completed(one[0], free, own + others)
                for one in found
            ]
            found = [one for one in dict.fromkeys(whole) if len(one) == 1 or one[:1] not in whole]
        candidates[field.name] = found
    return candidates


class _Flaws(NamedTuple):
    """What speaks against taking some columns for a field, the gravest first."""

    foreign: bool  # of another family of times
    blanks: int
    rank: int  # of the header among the field's other names
    heading: str


def _best_set(
    header: Sequence[str], candidates: Mapping[Field, list[Columns]], calendar: Calendar
) -> dict[str, Columns]:
    """One candidate for each field. Times are of one family, as ETA goes with ETD; then the fullest."""

    def flaws(field: Field, columns: Columns, family: str) -> _Flaws:
        key = parse_heading(header[columns[-1]]).key
        foreign = any(re.match(begins, key) for name, begins in _FAMILIES.items() if name != family)
        rank = next((k for k, name in enumerate(field.aliases.split()) if key.startswith(name)), -1)
        return _Flaws(foreign, calendar.blanks(columns), rank, header[columns[-1]])

    sets = []
    for family in _FAMILIES:
        chosen = {
            field.name: min((flaws(field, columns, family), columns) for columns in found)
            for field, found in candidates.items()
        }
        theirs = [own for own, _ in chosen.values()]
        totals = sum(own.foreign for own in theirs), sum(own.blanks for own in theirs)
        sets.append((totals, {name: columns for name, (_, columns) in chosen.items()}))
    return min(sets, key=lambda pair: pair[0])[1]


def match_columns(
    source: str,
    header: Sequence[str],
    fields: Sequence[Field],
    options: Options,
    calendar: Calendar,
    hints: Hints,
) -> dict[str, Columns]:
    """The columns of each field that is present."""

    def title(columns: Columns) -> str:
        return "+".join(header[k] for k in columns)

    named = _named(source, header, fields, options.own_columns())
    found = _candidates(header, fields, named, calendar)
    present = {field: found[field.name] for field in fields if found[field.name]}
    unsure = [field.name for field in present if len(present[field]) > 1]
    missing = [field.name for field in fields if field.required and field not in present]
    if not unsure and not missing:
        return {field.name: columns for field, (columns,) in present.items()}

    best = _best_set(header, present, calendar)
    complaints = []
    cure = {}
    for name in found:
        if name in unsure:
            rivals = " and ".join(repr(title(columns)) for columns in found[name])
            complaints.append(f"{rivals} could each be the {name}")
            cure[name] = title(best[name])
        elif name in missing:
            complaints.append(f"no column for {name}")
            cure[name] = hints().get(name, "COLUMN")
    other_cure = ""
    if "length" in missing and "ship" in found and not options.side:
        other_cure = f" Or give {option('lengths')} or {option('default_length')}."
    if options.side == "plan":  # no option names the columns of a plan
        advice = f"Head the right columns {listing(map(repr, cure))}."
    else:
        advice = f"Say which with {options.naming(cure)}"
    raise InputError(
        f"{source}: {'; '.join(complaints)}. Its columns: {listing(header, 40)}.{other_cure} "
        + advice
    )
