"""Which column holds which field, whatever its spelling and unit."""

import re
import shlex
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from sbp.core.errors import InputError, listing, require_choice

_UNITS = {
    spelling: unit
    for unit, spellings in {
        "m": "m metre metres meter meters",
        "cm": "cm",
        "km": "km",
        "ft": "ft feet",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d day days",
        "bytes": "bytes",
    }.items()
    for spelling in spellings.split()
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class Field(NamedTuple):
    """A column that a problem reads: its own name, and the other names that the trade uses."""

    name: str
    aliases: str = ""  # separated by spaces, in lower case, without punctuation
    required: bool = False
    moment: bool = False  # may come as a date column and a time column


class Heading(NamedTuple):
    """A header cell, reduced to what it means."""

    key: str
    unit: str | None


def parse_heading(text: Any) -> Heading:
    """`Length (m)`, `length_m` and `LENGTH in metres` all give ("length", "m")."""
    text = unicodedata.normalize("NFKC", str(text)[:200])
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    notes = [note.strip(" .") for note in _BRACKETS.findall(text)]
    unit = next((_UNITS[word] for note in notes for word in note.split() if word in _UNITS), None)
    words = re.findall(r"[^\W_]+", _BRACKETS.sub(" ", text))
    words += [note for note in notes if note in ("date", "time")]
    if len(words) > 1 and words[-1] in _UNITS:
        unit = _UNITS[words.pop()]
        words = words[:-1] if words[-1] == "in" else words
    if len(words) > 1 and words[-1] in ("utc", "local", "lt"):
        words.pop()
    return Heading("".join(words), unit)


def _spellings(field: Field) -> list[set[str]]:
    """The keys that name a field, best first."""
    own, others = field.name.replace("_", ""), set(field.aliases.split())
    if field.moment:
        ends = ("date", "time", "datetime")
        others |= {name + end for name in {own, *others} for end in ends}
        others |= {f"{end}of{own}" for end in ends}
    return [{own}, others]


def count_known(fields: Sequence[Field], columns: Mapping[str, str], cells: Sequence[Any]) -> int:
    """How many cells of a row would name a field, if the row were the header."""
    known = {key for field in fields for keys in _spellings(field) for key in keys}
    known |= {parse_heading(part).key for name in columns.values() for part in name.split("+")}
    return len({parse_heading(cell).key for cell in cells[:300] if isinstance(cell, str)} & known)


def find_column(source: str, header: Sequence[str], name: str) -> int:
    """The column that the user named, in any case or spacing."""
    for same in (lambda text: text, parse_heading, lambda text: parse_heading(text).key):
        found = [k for k, heading in enumerate(header) if same(heading) == same(name.strip())]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{source}: {len(found)} columns are called {name!r}. Rename one.")
    raise InputError(f"{source}: no column {name!r}. Its columns: {listing(header, 40)}.")


def columns_option(choices: Mapping[str, str]) -> str:
    """The option to type, quoted for a shell."""
    return "--columns " + shlex.quote(",".join(f"{k}={v}" for k, v in choices.items()))


def match_columns(
    source: str,
    header: Sequence[str],
    fields: Sequence[Field],
    columns: Mapping[str, str],
    is_clock: Callable[[int], bool],
) -> dict[str, tuple[int, ...]]:
    """The column of each field that is present; two for a separate date and time."""
    matched: dict[str, tuple[int, ...]] = {}
    for ours, theirs in columns.items():
        require_choice("field in --columns:", ours, [field.name for field in fields])
        moment = any(field.name == ours and field.moment for field in fields)
        parts = theirs.split("+", 1) if moment and theirs not in header else [theirs]
        matched[ours] = tuple(find_column(source, header, part) for part in parts)
    taken = {k for found in matched.values() for k in found}
    keys = {k: parse_heading(text).key for k, text in enumerate(header) if k not in taken}
    complaints, cure = [], dict(columns)
    for field in (field for field in fields if field.name not in matched):
        own, others = ([k for k in keys if keys[k] in names] for names in _spellings(field))
        pair = _date_and_time(own + others, keys, is_clock) if field.moment else None
        found = own or others
        if pair:
            matched[field.name] = pair
        elif len(found) == 1:
            matched[field.name] = (found[0],)
        elif found:
            candidates = " and ".join(repr(header[k]) for k in found)
            complaints.append(f"{candidates} could each be the {field.name}")
            cure[field.name] = header[found[0]]
        elif field.required:
            complaints.append(f"no column for {field.name}")
            cure[field.name] = "COLUMN"
    if complaints:
        raise InputError(
            f"{source}: {'; '.join(complaints)}. Its columns: {listing(header, 40)}. "
            f"Say which with {columns_option(cure)}"
        )
    return matched


def _date_and_time(
    found: list[int], keys: dict[int, str], is_clock: Callable[[int], bool]
) -> tuple[int, int] | None:
    """Two candidates such as `ETA date` and `ETA time`, or `ETA date` and `ETA`, are one moment."""
    if len(found) != 2 or len({re.sub("date|time", "", keys[k]) for k in found}) > 1:
        return None
    date, time = sorted(found, key=lambda k: (is_clock(k), "time" in keys[k]))
    by_name = keys[date].endswith("date") and keys[time].endswith("time")
    return (date, time) if by_name or (is_clock(time) and not is_clock(date)) else None
