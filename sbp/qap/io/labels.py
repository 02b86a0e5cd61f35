"""The names of facilities and locations. They are compared as text: 7 in a file is the number 7."""

from collections.abc import Hashable, Mapping, Sequence

import pandas as pd

from sbp.core.errors import InputError, listing
from sbp.tables.cells import cell_text

Labels = tuple[Hashable, ...]
Pins = tuple[tuple[int, int], ...]  # fixed facilities, each with its location, by index


def index_of(name: str, labels: Sequence[Hashable]) -> dict[str, int]:
    """Each label's index, by its text. `name` is the matrix to blame for a repeated one."""
    index: dict[str, int] = {}
    for k, label in enumerate(labels):
        if index.setdefault(cell_text(label), k) != k:
            raise InputError(f"{name}: the label {label!r} appears twice. Rename one.")
    return index


def _axis_order(name: str, what: str, axis: pd.Index, wanted: Labels) -> list[int]:
    """Where each wanted label is on an axis. An axis that is merely numbered keeps its order."""
    index = index_of(name, list(axis))
    texts = [cell_text(label) for label in wanted]
    unmatched = sorted(index.keys() ^ set(texts))
    if not unmatched:
        return [index[text] for text in texts]
    if isinstance(axis, pd.RangeIndex) and len(axis) == len(texts):
        return list(range(len(texts)))
    raise InputError(f"{name}: the labels of its {what} do not match: {listing(unmatched)}.")


def reordered(name: str, frame: pd.DataFrame, rows: Labels, columns: Labels) -> pd.DataFrame:
    """A frame with its rows and columns in the order of these labels."""
    row_order = _axis_order(name, "rows", frame.index, rows)
    column_order = _axis_order(name, "columns", frame.columns, columns)
    return frame.iloc[row_order, column_order]


def _look_up(what: str, label: Hashable, index: dict[str, int]) -> int:
    if cell_text(label) not in index:
        raise InputError(f"fixed: there is no {what} {label!r}. Known: {listing(index)}.")
    return index[cell_text(label)]


def resolve_pins(fixed: object, facilities: Labels, locations: Labels) -> Pins:
    """Pairs of indices for a mapping from facility to location, or for None."""
    if fixed is None:
        return ()
    if not isinstance(fixed, Mapping | pd.Series):
        raise InputError("fixed must be a mapping from facility to location.")
    facility_index = index_of("flow", facilities)
    location_index = index_of("distance", locations)
    pins: dict[int, int] = {}
    for facility_label, location_label in fixed.items():
        facility = _look_up("facility", facility_label, facility_index)
        location = _look_up("location", location_label, location_index)
        if location in pins.values():
            raise InputError(f"fixed: two facilities are fixed at location {location_label!r}.")
        pins[facility] = location
    return tuple(sorted(pins.items()))
