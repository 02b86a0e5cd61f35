"""Which reader each of a problem's files goes to; and a matrix as the text of a file."""

import dataclasses

import numpy as np
import pandas as pd

from sbp.core.errors import InputError
from sbp.core.files import FilePath
from sbp.qap.io.labels import Labels
from sbp.qap.io.qaplib import read_dat
from sbp.tables.matrix import Matrix, read_matrix
from sbp.tables.options import Options
from sbp.tables.write import to_csv

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_SINGLE_TABLES = (".csv", ".tsv")


def read_matrices(
    path: FilePath, distance: FilePath | None, linear: FilePath | None, options: Options
) -> dict[str, Matrix]:
    """The matrices in the files, by their roles: "flow", "distance" and perhaps "linear"."""
    if distance is not None:
        found = {
            "flow": read_matrix(path, options, "flow"),
            "distance": read_matrix(distance, options, "distance"),
        }
    elif str(path).lower().endswith(_WORKBOOKS):
        found = {
            role: read_matrix(path, dataclasses.replace(options, sheet=role), role)
            for role in ("flow", "distance")
        }
    elif str(path).lower().endswith(_SINGLE_TABLES):
        raise InputError(f"{path}: give two tables, the flows and then the distances.")
    else:
        found = read_dat(path, options)
    if linear is not None:
        found["linear"] = read_matrix(linear, options, "linear")
    return found


def matrix_text(matrix: np.ndarray, rows: Labels, columns: Labels) -> str:
    """As CSV, with labels above and beside, unless they merely count from 0."""
    frame = pd.DataFrame(matrix, columns=list(columns))
    if rows == tuple(range(len(rows))) and columns == tuple(range(len(columns))):
        return to_csv(frame).partition("\n")[2]
    frame.insert(0, "", list(rows), allow_duplicates=True)
    return to_csv(frame)
