"""The options for reading a table."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from sbp.core.errors import InputError, option, require_choice
from sbp.tables.dates import SECONDS
from sbp.tables.headers import parse_heading

# The tables that `columns` can speak of, as in `quays.depth`.
_SIDES = ("lengths", "quays", "tides", "stays")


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
    side: str = ""  # the name of a table beside the main one, to which few options apply

    @classmethod
    def of(cls, month_first: bool | None = None, **keywords: Any) -> Self:
        """Check the keywords of `read` and `from_frame`."""
        known = [name for name in cls.__dataclass_fields__ if name != "side"]
        for name in keywords:
            require_choice("option", name, [*known, "month_first"])
        given = {name: value for name, value in keywords.items() if value is not None}
        if month_first:
            if given.get("day_first"):
                raise InputError(
                    f"Give {option('day_first')} or {option('month_first')}, not both."
                )
            given["day_first"] = False
        if "decimal" in given:
            require_choice("decimal mark", given["decimal"], ".,")
        if "duration_unit" in given:
            unit = given["duration_unit"]
            given["duration_unit"] = parse_heading(f"({unit})").unit or unit
            require_choice("duration unit", given["duration_unit"], SECONDS)
        columns = as_mapping("columns", given.get("columns"))
        given["columns"] = {k: "" if v is None else str(v) for k, v in columns.items()}
        for name in (name for name in columns if "." in name):
            require_choice(f"table in {option('columns')}:", name.partition(".")[0], _SIDES)
        given["where"] = as_mapping("where", given.get("where"))
        return cls(**given)

    def own_columns(self) -> dict[str, str]:
        """Those `columns` that are about this table, by field. An empty one leaves a field unread."""
        parts = ((name.rpartition("."), column) for name, column in self.columns.items())
        own = self.side if self.side in _SIDES else ""  # a plan has the main table's columns
        return {name: column for (side, _, name), column in parts if side == own}

    def naming(self, choices: Mapping[str, str]) -> str:
        """The option to type so that fields of this table get these columns, and others keep theirs."""
        prefix = f"{self.side}." if self.side else ""
        chosen = {prefix + name: column for name, column in choices.items()}
        return option("columns", {**self.columns, **chosen})

    def without(self, names: Collection[str]) -> Self:
        """The same, less these entries of `columns`."""
        return replace(self, columns={k: v for k, v in self.columns.items() if k not in names})


def as_mapping(keyword: str, value: Any) -> dict[str, Any]:
    """A mapping, given as one or as the command line's NAME=VALUE texts."""
    if value is None or isinstance(value, Mapping):
        return {str(name): item for name, item in (value or {}).items()}
    texts = [str(text) for text in value] if isinstance(value, list | tuple) else [str(value)]
    if keyword != "where":
        texts = [part for text in texts for part in re.split(r",(?=[^,=]*=)", text)]
    pairs: dict[str, Any] = {}
    for text in texts:
        name, equals, item = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f"{option(keyword)} takes NAME=VALUE, not {text!r}.")
        pairs[name] = [*pairs.get(name, []), item] if keyword == "where" else item
    return pairs
