"""What a header means, whatever its spelling and unit."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sbp.core.errors import InputError, listing
from sbp.tables.cells import Cell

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


def parse_heading(text: Cell) -> Heading:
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
    seen = Counter[str]()
    names = []
    for name in header:
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def spellings(field: Field) -> list[set[str]]:
    """The keys that name a field, best first."""
    own = field.name.replace("_", "")
    others = set(field.aliases.split())
    if field.moment:
        ends = ("date", "time", "datetime")
        others |= {name + end for name in {own, *others} for end in ends}
        others |= {f"{end}of{own}" for end in ends}
    return [{own}, others]


def count_known(fields: Sequence[Field], columns: Mapping[str, str], cells: Sequence[Cell]) -> int:
    """How many cells of a row would name a field, if the row were the header."""
    known = {key for field in fields for keys in spellings(field) for key in keys}
    named = (part for name in columns.values() if name for part in name.split("+"))
    known |= {parse_heading(part).key for part in named}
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
