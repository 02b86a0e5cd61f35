"""QAPLIB's .dat and .sln files, and matrices in tables."""

import dataclasses
import itertools
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sbp.core.errors import InputError, notice
from sbp.core.files import MAX_FILE_BYTES, FilePath
from sbp.core.units import plain
from sbp.qap.problem import MAX_ORDER, Problem
from sbp.tables.cells import parse_number
from sbp.tables.matrix import Matrix, read_matrix
from sbp.tables.options import Options, as_mapping
from sbp.tables.source import read_text

# A comment, an end mark, or the words before an optimum.
_NO_DATA = re.compile(r"(?mi)^(?:#[^\r\n]*|EOF\b|(?:opt|best)[a-z ]*[:=]?)")


def read(
    path: FilePath,
    distance: FilePath | None = None,
    *,
    linear: FilePath | None = None,
    fixed: Mapping[Any, Any] | Sequence[str] | None = None,
    maximize: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Problem:
    """Read a QAPLIB .dat file, two tables of flows and distances, or one workbook of both.

    A single workbook needs sheets named `flow` and `distance`. `linear` is a table of assignment
    costs, with a row for each facility. `fixed` and `maximize` are as for `Problem`.

    >>> from sbp import qap
    >>> shop = qap.read("data/examples/workshop_flow.csv", "data/examples/workshop_distance.csv")
    >>> shop.facilities[:2], len(shop.locations)
    (('Goods in', 'Saw'), 10)
    """
    options = Options.of(sheet=sheet, decimal=decimal, encoding=encoding)
    sources: dict[str, Any] = {}
    if distance is not None:
        sources = {"flow": (path, options), "distance": (distance, options)}
    elif str(path).lower().endswith((".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")):
        sources = {n: (path, dataclasses.replace(options, sheet=n)) for n in ("flow", "distance")}
    elif str(path).lower().endswith((".csv", ".tsv")):
        raise InputError(f"{path}: give two tables, the flows and then the distances.")
    found = {} if sources else _read_dat(path, options)
    sources |= {} if linear is None else {"linear": (linear, options)}
    found |= {role: read_matrix(file, how, role) for role, (file, how) in sources.items()}
    pins = as_mapping("fixed", fixed)
    try:
        problem = Problem(
            **{role: found[role].values for role in found}, fixed=pins, maximize=maximize
        )
    except InputError as error:
        raise InputError(
            f"{' and '.join(map(str, filter(None, (path, distance))))}: {error}"
        ) from None
    vars(problem)["inputs"] = tuple(os.path.abspath(p) for p in (path, distance, linear) if p)
    reading = [_described(problem, role, matrix.form) for role, matrix in found.items()]
    if unused := [f"in the {role}: {m.unused}" for role, m in found.items() if m.unused]:
        reading.append(f"not used: {'; '.join(unused)}")
    vars(problem)["reading"] = tuple(reading)
    return problem


def _described(problem: Problem, role: str, form: str) -> str:
    matrix = getattr(problem, role)
    rows = problem.locations if role == "distance" else problem.facilities
    columns = problem.facilities if role == "flow" else problem.locations
    i, j = np.unravel_index(np.argmax(matrix != 0), matrix.shape)
    shape = f"{len(rows)} by {len(columns)}"
    return f"{role}: {form}, {shape}, such as {matrix[i, j]} from {rows[i]} to {columns[j]}"


def _numbers(path: FilePath, text: str, separators: str = r"\s") -> list[Any]:
    tokens = re.findall(f"[^{separators}]+", text)
    try:
        return [int(token) for token in tokens]
    except ValueError:
        values = {token: None if "," in token else parse_number(token) for token in set(tokens)}
    if None in values.values():
        found = next(m for m in re.finditer(f"[^{separators}]+", text) if values[m[0]] is None)
        line = text.count("\n", 0, found.start()) + 1
        bad = found[0]
        raise InputError(
            f"{path}, line {line}: {bad[:40]!r} is not a finite number such as 12 or 1.5."
        )
    return [plain(values[token] or 0) for token in tokens]


def _read_dat(path: FilePath, options: Options) -> dict[str, Matrix]:
    text = _NO_DATA.sub("", read_text(path, options, MAX_FILE_BYTES))
    first_line = re.match(r"\s*([^\r\n]{0,200})", text)[1].split()  # type: ignore[index]
    order = parse_number(first_line[0]) if first_line else None
    if not isinstance(order, int) or not 1 <= order <= MAX_ORDER:
        raise InputError(f"{path}: a .dat file must start with its order, from 1 to {MAX_ORDER:,}.")
    values = _without_optimum(path, text, order)
    if len(values) != 2 * order**2:
        cause = "truncated" if len(values) < 2 * order**2 else "too long"
        raise InputError(
            f"{path}: the file is {cause}: two matrices of order {order} have "
            f"{2 * order**2:,} numbers, and it holds {len(values):,}."
        )
    flow, distance = np.array(values, dtype=object).reshape(2, order, order)
    return {
        "flow": Matrix(flow, "the first matrix"),
        "distance": Matrix(distance, "the second matrix"),
    }


def _without_optimum(path: FilePath, text: str, order: int) -> list[Any]:
    """Some files give an optimum or bounds, after the order or on a line of their own.

    Those are passed over, unread. The matrices must then begin and end with their lines.
    """
    values = _numbers(path, text)
    counts = [count for line in text.splitlines() if (count := len(line.split()))]
    size = order**2
    ends = set(itertools.accumulate(counts))
    head = counts[0] if counts[0] == 2 or (counts[0] == 3 and len(values) > 1 + 2 * size) else 1
    if order > 3 and counts[: order + 1] == [3, *[order] * order]:
        head = 3
    elif order > 2 and counts[: order + 2] == [1, 1, *[order] * order]:
        head = 2
    if len(values) == head + 2 * size + 1:
        fitting = [k for k in (head, head + 1) if {k, k + size, k + 2 * size} <= ends]
        if len(fitting) == 1:
            notice(f"{path}: a number on a line of its own is taken for the optimum, and not used.")
            return values[fitting[0] :][: 2 * size]
    return values[head:]


def parse_solution(problem: Problem, path: FilePath) -> tuple[Any, list[np.ndarray]]:
    """The cost that a .sln file states, and the assignments that it could mean."""
    values = _numbers(path, read_text(path, Options(side="plan")), r"\s,")
    count = len(problem)
    listed = values[2:]
    if (
        len(listed) != count
        or values[0] != count
        or not all(type(v) is int and abs(v) < 2**31 for v in listed)
    ):
        raise InputError(f"{path}: expected the order {count}, a cost and {count} whole numbers.")
    readings = [np.array(listed) - base for base in (1, 0)]
    if count == len(problem.locations):
        readings = [p for p in readings if sorted(p) == list(range(count))] or readings[:1]
        readings += [np.argsort(p) for p in readings if sorted(p) == list(range(count))]
    return values[1], readings
