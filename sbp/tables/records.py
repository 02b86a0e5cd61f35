"""A JSON list of records as a table: a row for each record, and a column for each key."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from sbp.core.errors import InputError
from sbp.core.files import FilePath
from sbp.tables.cells import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Grid, Score, filled, too_large

_DEEPEST = 5  # objects within a record that still give columns of their own


def is_json(path: FilePath, text: str) -> bool:
    """Whether a file is JSON, by its name or by how it begins."""
    return str(path).lower().endswith(".json") or bool(re.match(r'[\s\[]*\{\s*"', text))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"an object has the key {twice!r} twice")
    return found


def load(text: str, source: str) -> Any:
    """The value of a JSON text. A repeated key is refused, as one of its values would be lost."""
    try:
        return json.loads(text, object_pairs_hook=_object)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: this JSON cannot be read ({error}). Correct it.") from None


def _cells(record: dict[str, Any], within: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Each heading and its cell. `{"ship": {"name": ...}}` is headed `ship.name`."""
    for key, value in record.items():
        heading = ".".join((*within, key))
        if isinstance(value, dict) and len(within) < _DEEPEST:
            yield from _cells(value, (*within, key))
        elif isinstance(value, list) and all(type(item) in (str, int) for item in value):
            yield heading, ";".join(map(str, value))
        elif isinstance(value, list | dict):
            yield heading, json.dumps(value, ensure_ascii=False)
        else:
            yield heading, None if value != value else value


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def grid_of(value: Any, source: str, score: Score) -> Grid:
    """A list of records, or that list in an object whose keys have the best `score`."""
    unused: tuple[str, ...] = ()
    if isinstance(value, dict) and (lists := [key for key in value if _is_records(value[key])]):
        scores = {key: score([heading for heading, _ in _cells(value[key][0])]) for key in lists}
        best = max(scores, key=scores.__getitem__)
        unused = tuple(key for key in value if key != best)
        value = value[best]
    if not _is_records(value):
        raise InputError(
            f"{source}: expected a list of records, one for each row of the table, "
            'such as [{"ship": "Ash", "length": 100}].'
        )
    records = [dict(_cells(record)) for record in value]
    header = list(dict.fromkeys(heading for record in records for heading in record))
    if (
        len(records) > MAX_ROWS
        or len(header) > MAX_COLUMNS
        or len(records) * len(header) > MAX_CELLS
    ):
        raise too_large(source)
    rows = filled(([record.get(heading) for heading in header] for record in records), source)
    top = [(0, header)] if header else []
    return Grid(source, [*top, *rows], headed=True, unused_keys=unused)
