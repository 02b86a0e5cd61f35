"""The options for reading a table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from sbp.core.errors import InputError, require_choice
from sbp.tables.dates import SECONDS
from sbp.tables.headers import parse_heading


@dataclass(frozen=True)
class Options:
    """How to read a table. `docs/files.md` describes each option."""

    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    sheet: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False
    duration_unit: str | None = None

    @classmethod
    def of(cls, month_first: bool | None = None, **keywords: Any) -> Self:
        """Check the keywords of `read` and `from_frame`."""
        for name in keywords:
            require_choice("option", name, [*cls.__dataclass_fields__, "month_first"])
        given = {name: value for name, value in keywords.items() if value is not None}
        if month_first:
            if given.get("day_first"):
                raise InputError("Give --day-first or --month-first, not both.")
            given["day_first"] = False
        if "decimal" in given:
            require_choice("decimal mark", given["decimal"], ".,")
        if "duration_unit" in given:
            unit = given["duration_unit"]
            given["duration_unit"] = parse_heading(f"({unit})").unit or unit
            require_choice("duration unit", given["duration_unit"], SECONDS)
        given["columns"] = {
            k: str(v) for k, v in as_mapping("columns", given.get("columns")).items()
        }
        given["where"] = as_mapping("where", given.get("where"))
        return cls(**given)


def as_mapping(option: str, value: Any) -> dict[str, Any]:
    """A mapping, given as one or as the command line's NAME=VALUE texts."""
    if value is None or isinstance(value, Mapping):
        return {str(name): item for name, item in (value or {}).items()}
    texts = [str(text) for text in value] if isinstance(value, list | tuple) else [str(value)]
    if option != "where":
        texts = [part for text in texts for part in re.split(r",(?=[^,=]*=)", text)]
    pairs: dict[str, Any] = {}
    for text in texts:
        name, equals, item = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f"--{option} takes NAME=VALUE, not {text!r}.")
        pairs[name] = [*pairs.get(name, []), item] if option == "where" else item
    return pairs
