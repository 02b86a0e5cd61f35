"""The quadratic assignment problem, validated and immutable."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from sbp.core.errors import InputError, listing
from sbp.core.result import Summarised
from sbp.core.units import frozen
from sbp.tables import pairs
from sbp.tables.cells import cell_text
from sbp.tables.options import Options
from sbp.tables.table import Table

MAX_ORDER = 2000


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Problem(Summarised):
    """Minimise sum(flow[i, j] * distance[p[i], p[j]]) + sum(linear[i, p[i]]) over assignments p.

    Parameters
    ----------
    flow, distance, linear
        Of shapes (m, m), (n, n) and (m, n), for m facilities and n >= m locations. They may be
        asymmetric. Data frames are matched by their labels, or list `from`, `to` and `value`.
        SciPy's sparse matrices are taken too. Integers are added exactly.
    fixed
        From facility to location, by label, or by index from 0 where there are no labels.
    maximize
        Seek the greatest cost. A result's `lower_bound` is then a bound from above.
    """

    flow: np.ndarray
    distance: np.ndarray
    linear: np.ndarray
    facilities: tuple[Any, ...]
    locations: tuple[Any, ...]
    maximize: bool
    pins: tuple[tuple[int, int], ...]  # `fixed`, by index
    inputs: tuple[str, ...] = ()  # the files that it was read from
    reading: tuple[str, ...] = ()  # a line on each matrix in them

    def __init__(
        self,
        flow: Any,
        distance: Any,
        linear: Any = None,
        fixed: Mapping[Any, Any] | None = None,
        *,
        maximize: bool = False,
    ) -> None:
        flow, facilities = _square("flow", flow)
        distance, locations = _square("distance", distance)
        shape = len(flow), len(distance)
        if shape[0] > shape[1]:
            raise InputError(f"There are {shape[0]} facilities but only {shape[1]} locations.")
        if isinstance(linear, pd.DataFrame):
            linear = _reordered("linear", linear, facilities, locations)
        linear = np.zeros(shape, dtype=np.int64) if linear is None else _numbers("linear", linear)
        if linear.shape != shape:
            raise InputError(f"linear must have the shape {shape}, not {linear.shape}.")
        dtype = np.result_type(flow, distance, linear)
        matrices = {"flow": flow, "distance": distance, "linear": linear}
        vars(self).update({name: frozen(matrix, dtype) for name, matrix in matrices.items()})
        vars(self).update(facilities=facilities, locations=locations, maximize=bool(maximize))
        vars(self).update(pins=resolve_pins(fixed, facilities, locations))
        if not largest_number(self) < (2.0**60 if dtype == np.int64 else 1e300):
            cure = "Scale the values down" + ", or give them as floats" * (dtype == np.int64)
            raise InputError(f"Costs could overflow 64 bits. {cure}.")

    @classmethod
    def from_frame(cls, flow: Any, distance: Any, *more: Any, **options: Any) -> "Problem":
        """The same as `Problem(...)`, which takes labelled data frames."""
        return cls(flow, distance, *more, **options)

    def __len__(self) -> int:
        return len(self.flow)

    @property
    def fixed(self) -> dict[Any, Any]:
        """The fixed assignments, from facility to location."""
        return {self.facilities[i]: self.locations[k] for i, k in self.pins}

    def _summary(self) -> tuple[str, dict[str, object]]:
        symmetric = all(np.array_equal(m, m.T) for m in (self.flow, self.distance))
        facts: dict[str, object] = {
            "goal": "greatest cost" if self.maximize else "least cost",
            "matrices": f"{'symmetric' if symmetric else 'asymmetric'}, {self.flow.dtype}",
            "flows": np.count_nonzero(self.flow),
            "assignment costs": "yes" if self.linear.any() else "no",
            "fixed": len(self.pins),
        }
        return f"Assignment of {len(self)} facilities to {len(self.locations)} locations", facts


def reach_of(flow: np.ndarray, distance: np.ndarray, linear: np.ndarray) -> float:
    """No cost, and no part of one, is larger than this."""
    flow, distance, linear = (np.abs(m, dtype=float) for m in (flow, distance, linear))
    with np.errstate(over="ignore", invalid="ignore"):
        quadratic = min(flow.sum() * distance.max(), distance.sum() * flow.max())
        return float(quadratic + linear.max(axis=1).sum())


def largest_number(problem: Problem) -> float:
    """No cost, flow or distance is larger than this."""
    entries = (float(np.abs(m, dtype=float).max()) for m in (problem.flow, problem.distance))
    return max(reach_of(problem.flow, problem.distance, problem.linear), *entries)


def _numbers(name: str, values: Any) -> np.ndarray:
    if max(getattr(values, "shape", None) or (0,)) > MAX_ORDER:
        raise InputError(f"{name} is over the limit of {MAX_ORDER:,} rows and columns.")
    try:
        matrix = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
        if matrix.dtype == object or isinstance(values, list | tuple):
            cells = np.array(values, dtype=object)  # NumPy makes floats of too large integers
            whole = all(isinstance(cell, Integral) for cell in cells.flat)
            matrix = cells.astype(np.int64 if whole else float)
        if matrix.dtype.kind == "u" and matrix.size and matrix.max() >= 2**63:
            raise OverflowError
    except OverflowError:
        raise InputError(f"{name} has values that overflow 64 bits. Scale them down.") from None
    except (ValueError, TypeError):
        raise InputError(f"{name} must hold numbers, in rows of equal length.") from None
    if matrix.dtype.kind not in "biuf" or matrix.ndim != 2 or not min(matrix.shape) > 0:
        raise InputError(f"{name} must be a matrix of real numbers, with at least one row.")
    if max(matrix.shape) > MAX_ORDER:
        raise InputError(f"{name} is over the limit of {MAX_ORDER:,} rows and columns.")
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"{name}[{i}, {j}] is {matrix[i, j]}. NaN and infinity are not allowed.")
    return matrix.astype(float if matrix.dtype.kind == "f" else np.int64)


def _square(name: str, values: Any) -> tuple[np.ndarray, tuple[Any, ...]]:
    labels = None
    listed = isinstance(values, pd.DataFrame) and isinstance(values.index, pd.RangeIndex)
    if listed and pairs.is_header(list(values.columns)):
        values = pairs.matrix_of(Table.of_frame(values, Options(), name), name)
    if isinstance(values, pd.DataFrame) and values.shape[0] == values.shape[1]:
        unlabelled = [isinstance(axis, pd.RangeIndex) for axis in values.axes]
        labels = tuple(values.columns if unlabelled[0] and not unlabelled[1] else values.index)
        if unlabelled[0] == unlabelled[1]:
            values = _reordered(name, values, labels, labels)
    matrix = _numbers(name, values)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be square, not {matrix.shape[0]} by {matrix.shape[1]}.")
    labels = labels or tuple(range(len(matrix)))
    index_of(name, labels)
    return matrix, labels


def index_of(name: str, labels: Sequence[Any]) -> dict[str, int]:
    """Each label's index. Labels are compared as text, so 7 in a file is the 7 of an index."""
    index: dict[str, int] = {}
    for k, label in enumerate(labels):
        if index.setdefault(cell_text(label), k) != k:
            raise InputError(f"{name}: the label {label!r} appears twice. Rename one.")
    return index


def _reordered(name: str, frame: pd.DataFrame, rows: Sequence[Any], columns: Sequence[Any]) -> Any:
    order = []
    for what, axis, wanted in (("rows", frame.index, rows), ("columns", frame.columns, columns)):
        index = index_of(name, list(axis))
        names = [cell_text(label) for label in wanted]
        if isinstance(axis, pd.RangeIndex) and len(axis) == len(names) and index.keys() != {*names}:
            order.append(list(range(len(names))))
        elif strangers := sorted(index.keys() ^ {*names}):
            raise InputError(
                f"{name}: the labels of its {what} do not match: {listing(strangers)}."
            )
        else:
            order.append([index[label] for label in names])
    return frame.iloc[order[0], order[1]]


def resolve_pins(
    fixed: Any, facilities: Sequence[Any], locations: Sequence[Any]
) -> tuple[Any, ...]:
    """Pairs of indices for a mapping from facility to location."""
    if fixed is not None and not isinstance(fixed, Mapping | pd.Series):
        raise InputError("fixed must be a mapping from facility to location.")
    indices = index_of("flow", facilities), index_of("distance", locations)
    pins: dict[int, int] = {}
    for pair in {}.items() if fixed is None else fixed.items():
        for what, label, index in zip(("facility", "location"), pair, indices, strict=True):
            if cell_text(label) not in index:
                raise InputError(f"fixed: there is no {what} {label!r}. Known: {listing(index)}.")
        facility, location = (
            index[cell_text(label)] for label, index in zip(pair, indices, strict=True)
        )
        if location in pins.values():
            raise InputError(f"fixed: two facilities are fixed at location {pair[1]!r}.")
        pins[facility] = location
    return tuple(sorted(pins.items()))
