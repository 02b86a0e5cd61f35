"""The keywords of `read` and `from_frame`, declared once as a dataclass.

Each problem extends `TableKeywords` with its own. `takes` spells them out for `help`, for tab
completion and for type checkers.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Concatenate, ParamSpec, TypeVar

from sbp.core.errors import require_choice
from sbp.tables.options import Options

Fields = ParamSpec("Fields")
Keywords = TypeVar("Keywords")
Source = TypeVar("Source")
Answer = TypeVar("Answer")


@dataclass(frozen=True, kw_only=True)
class TableKeywords:
    """How to read any table.

    columns
        The column of each field, such as `{"length": "LOA"}`, where it is not found by its name.
    where
        Keep only the rows with these values, such as `{"quay": "North"}`.
    sheet
        Of a workbook.
    day_first, month_first, decimal, encoding, duration_unit
        For a file that leaves these open.
    skip_bad_rows
        Leave out rows that cannot be read, with a notice.
    """

    columns: Mapping[str, str | None] | Sequence[str] | None = None
    where: Mapping[str, object] | Sequence[str] | None = None
    sheet: str | None = None
    day_first: bool | None = None
    month_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    duration_unit: str | None = None
    skip_bad_rows: bool = False

    def table_options(self) -> Options:
        """Those keywords that are about the table, checked."""
        names = (field.name for field in dataclasses.fields(TableKeywords))
        return Options.of(**{name: getattr(self, name) for name in names})


def takes(
    kind: Callable[Fields, Keywords],
) -> Callable[
    [Callable[[Source, Keywords], Answer]], Callable[Concatenate[Source, Fields], Answer]
]:
    """Make `function(source, **fields)` of a `function(source, keywords)`.

    The fields are those of the dataclass `kind`. What its docstring and those of its bases say of
    them goes into the function's help, before the examples.
    """
    classes = inspect.getmro(kind)[:-1]  # type: ignore[arg-type]
    parameters = inspect.signature(kind).parameters
    own_first = [name for base in classes for name in inspect.get_annotations(base)]
    described = [inspect.cleandoc(base.__doc__ or "").partition("\n\n")[2] for base in classes]

    def decorate(function: Callable[[Source, Keywords], Answer]) -> Any:
        signature = inspect.signature(function)
        source = next(iter(signature.parameters.values()))
        signature = signature.replace(parameters=[source, *map(parameters.__getitem__, own_first)])

        @functools.wraps(function)
        def spelt_out(*arguments: Any, **named: Any) -> Answer:
            for name in named:
                if name != source.name:
                    require_choice("option", name, own_first)
            given = signature.bind(*arguments, **named).arguments
            make: Callable[..., Keywords] = kind
            return function(given.pop(source.name), make(**given))

        about, heading, examples = (inspect.getdoc(function) or "").partition("\n\nExamples\n")
        spelt_out.__doc__ = "\n".join([about, *filter(None, described)]) + heading + examples
        spelt_out.__dict__["__signature__"] = signature
        spelt_out.__annotations__ = {
            **{name: parameter.annotation for name, parameter in signature.parameters.items()},
            "return": signature.return_annotation,
        }
        return spelt_out

    return decorate
