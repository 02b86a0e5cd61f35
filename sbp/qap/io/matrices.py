"""From whatever a user gives as a matrix to an array of 64-bit integers or floats."""

import hashlib
from numbers import Integral
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sbp.core.errors import InputError
from sbp.qap.io.labels import Labels, index_of, reordered
from sbp.tables import pairs
from sbp.tables.options import Options
from sbp.tables.table import Table

MAX_ORDER = 2000


@runtime_checkable
class SparseMatrix(Protocol):
    """One of SciPy's, known by its method so that SciPy need not be imported."""

    def toarray(self) -> np.ndarray: ...


MatrixLike: TypeAlias = ArrayLike | pd.DataFrame | SparseMatrix


def dense(values: MatrixLike) -> np.ndarray:
    """An array of the values, of whatever type NumPy gives it."""
    return np.asarray(values.toarray() if isinstance(values, SparseMatrix) else values)


def _require_within_limit(name: str, shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MAX_ORDER:
        raise InputError(f"{name} is over the limit of {MAX_ORDER:,} rows and columns.")


def _as_array(name: str, values: MatrixLike) -> np.ndarray:
    """An array in which no integer has been rounded."""
    try:
        matrix = dense(values)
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
    return matrix


def number_matrix(name: str, values: MatrixLike) -> np.ndarray:
    """A matrix of finite numbers. `name` is what an error calls it."""
    _require_within_limit(name, getattr(values, "shape", None) or ())  # before it is made dense
    matrix = _as_array(name, values)
    if matrix.dtype.kind not in "biuf" or matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"{name} must be a matrix of real numbers, with at least one row.")
    _require_within_limit(name, matrix.shape)
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"{name}[{i}, {j}] is {matrix[i, j]}. NaN and infinity are not allowed.")
    return matrix.astype(float if matrix.dtype.kind == "f" else np.int64)


def _labelled(name: str, frame: pd.DataFrame) -> tuple[pd.DataFrame, Labels]:
    """A frame as a matrix whose columns follow its rows, and their labels if it is square."""
    if isinstance(frame.index, pd.RangeIndex) and pairs.is_header(list(frame.columns)):
        frame = pairs.matrix_of(Table.of_frame(frame, Options(), name), name)
    if frame.shape[0] != frame.shape[1]:
        return frame, ()
    named_rows = not isinstance(frame.index, pd.RangeIndex)
    named_columns = not isinstance(frame.columns, pd.RangeIndex)
    labels = tuple(frame.columns if named_columns and not named_rows else frame.index)
    if named_rows == named_columns:
        frame = reordered(name, frame, labels, labels)
    return frame, labels


def square_matrix(name: str, values: MatrixLike) -> tuple[np.ndarray, Labels]:
    """A square matrix and its labels, which are 0, 1, ... where it has none."""
    labels: Labels = ()
    if isinstance(values, pd.DataFrame):
        values, labels = _labelled(name, values)
    matrix = number_matrix(name, values)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be square, not {matrix.shape[0]} by {matrix.shape[1]}.")
    labels = labels or tuple(range(len(matrix)))
    index_of(name, labels)  # refuses a label that appears twice
    return matrix, labels


def linear_matrix(values: MatrixLike | None, facilities: Labels, locations: Labels) -> np.ndarray:
    """The cost of each facility at each location; zeros if none is given."""
    shape = len(facilities), len(locations)
    if values is None:
        return np.zeros(shape, dtype=np.int64)
    if isinstance(values, pd.DataFrame):
        values = reordered("linear", values, facilities, locations)
    matrix = number_matrix("linear", values)
    if matrix.shape != shape:
        raise InputError(f"linear must have the shape {shape}, not {matrix.shape}.")
    return matrix


def digest_of(matrix: np.ndarray) -> str:
    """A hash of a matrix's values, which is the same for 2 and 2.0."""
    whole = np.abs(matrix).max() < 2**62 and not (matrix % 1).any()
    values = matrix.astype(np.int64) if whole else matrix + 0.0  # which makes 0.0 of -0.0
    return hashlib.sha256(values.tobytes()).hexdigest()
