"""Which reader each of a problem's files goes to."""

import dataclasses

from sbp.core.errors import InputError
from sbp.core.files import FilePath
from sbp.qap.io.qaplib import read_dat
from sbp.tables.matrix import Matrix, read_matrix
from sbp.tables.options import Options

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
