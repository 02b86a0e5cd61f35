"""Which column holds which field, whatever its spelling and unit."""

import itertools
import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sbp.core.errors import InputError, listing, require_choice
from sbp.tables.moments import Calendar

_UNITS = {
    spelling: unit
    for unit, spellings in {
        "m": "m metre metres meter meters mtr mtrs",
        "cm": "cm",
        "km": "km",
        "ft": "ft feet",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes minuten minutos minuti",
        "h": "h hr hrs hour hours heures horas ore std stunden uren",
        "d": "d day days jours dias días giorni tage dagen",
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
    if len(words) > 1 and words[-1] in ("utc", "local", "lt", "hhmm"):
        words.pop()
    return Heading("".join(words), unit)


def is_unit(text: str) -> bool:
    """Whether a cell holds just a unit, such as `m` or `[hours]`."""
    return text.strip("()[]. ").casefold().removeprefix("in ") in _UNITS


def distinct(header: Sequence[str]) -> list[str]:
    """A second column called `Time` is `Time (2)`, so that it can be named."""
    seen, names = Counter[str](), []
    for name in header:
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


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


def _named(
    source: str, header: Sequence[str], fields: Sequence[Field], columns: Mapping[str, str]
) -> dict[str, tuple[int, ...]]:
    named = {}
    for ours, theirs in columns.items():
        require_choice("field in --columns:", ours, [field.name for field in fields])
        moment = any(field.name == ours and field.moment for field in fields)
        parts = [theirs]
        if moment and theirs not in header:  # a header may hold a plus sign too, as in UTC+1
            cuts = [(theirs[:k], theirs[k + 1 :]) for k, sign in enumerate(theirs) if sign == "+"]
            parts = list(max(cuts, key=lambda cut: cut[0] in header, default=parts))
        named[ours] = tuple(find_column(source, header, part) for part in parts)
    return named


def match_columns(
    source: str,
    header: Sequence[str],
    fields: Sequence[Field],
    columns: Mapping[str, str],
    calendar: Calendar,
) -> dict[str, tuple[int, ...]]:
    """The column of each field that is present; two for a separate date and time."""
    matched = _named(source, header, fields, columns)
    taken = {k for found in matched.values() for k in found}
    keys = {k: parse_heading(text).key for k, text in enumerate(header) if k not in taken}
    candidates = {
        field.name: [[k for k in keys if keys[k] in names] for names in _spellings(field)]
        for field in fields
    }
    complaints, cure = [], dict(columns)
    for field in fields:
        own, others = candidates[field.name]
        found = [matched[field.name]] if field.name in matched else [(k,) for k in own or others]
        if field.moment:
            rivals = {
                k
                for name in candidates
                if name != field.name
                for k in itertools.chain(*candidates[name])
            }
            free = [k for k in keys if k not in rivals]
            whole = [
                one if len(one) > 1 else calendar.completed(one[0], free, own + others)
                for one in found
            ]
            found = [one for one in dict.fromkeys(whole) if len(one) == 1 or one[:1] not in whole]
        if len(found) == 1:
            matched[field.name] = found[0]
        elif found:
            names = {one: "+".join(header[k] for k in one) for one in found}
            complaints.append(
                f"{' and '.join(map(repr, names.values()))} could each be the {field.name}"
            )
            # The fullest, and else the same family for each field: ETA goes with ETD.
            cure[field.name] = names[
                min(found, key=lambda one: (calendar.blanks(one), _rank(field, header[one[-1]])))
            ]
        elif field.required:
            complaints.append(f"no column for {field.name}")
            cure[field.name] = "COLUMN"
    if complaints:
        more = " Or give --lengths FILE or --default-length." * (
            cure.get("length") == "COLUMN" and any(field.name == "ship" for field in fields)
        )
        raise InputError(
            f"{source}: {'; '.join(complaints)}. Its columns: {listing(header, 40)}.{more} "
            f"Say which with {columns_option(cure)}"
        )
    return matched


def _rank(field: Field, heading: str) -> tuple[int, str]:
    aliases, key = field.aliases.split(), parse_heading(heading).key
    return next((k for k, alias in enumerate(aliases) if key.startswith(alias)), -1), heading
