"""A data frame's headers and cells, as a file would give them; and a plan's column in a frame."""

from typing import Any

import pandas as pd

from sbp.tables.cells import Cell
from sbp.tables.headers import parse_heading


def header_of(frame: pd.DataFrame) -> list[str]:
    """A heading for each column. Several levels are joined, without those that pandas made up."""
    levels = (name if isinstance(name, tuple) else [name] for name in frame.columns)
    return [
        " ".join(str(n) for n in name if "Unnamed: " not in str(n) or len(name) == 1)
        for name in levels
    ]


def cells_of(column: pd.Series) -> list[Cell]:
    """With text stripped, and the empty string for what is missing."""
    values = list(column.to_numpy()) if column.dtype == "float32" else column.tolist()
    values = [value.strip() if isinstance(value, str) else value for value in values]
    missing = column.isna().tolist()
    return ["" if lacks else value for value, lacks in zip(values, missing, strict=True)]


def with_column(frame: pd.DataFrame, name: str, values: Any) -> pd.DataFrame:
    """Add a plan's column last, in place of any column of an earlier plan with that name."""
    frame = frame.loc[:, [str(heading).strip().casefold() != name for heading in frame.columns]]
    return frame.assign(**{name: values})


def with_column_in_place(frame: pd.DataFrame, name: str, values: Any) -> pd.DataFrame:
    """Replace a plan's column where it stands, or add it last."""
    key = parse_heading(name).key
    found = [k for k, heading in enumerate(header_of(frame)) if parse_heading(heading).key == key]
    if not found:
        return with_column(frame, name, values)
    frame = frame.copy()
    frame.isetitem(found[-1], values)
    return frame
