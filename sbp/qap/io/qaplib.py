"""QAPLIB's formats: a .dat file holds a problem, and a .sln file an assignment with its cost."""

import itertools
import re

import numpy as np

from sbp.core.errors import InputError, notice
from sbp.core.files import MAX_FILE_BYTES, FilePath
from sbp.core.units import plain
from sbp.qap.io.matrices import MAX_ORDER
from sbp.tables.cells import parse_number, to_last_digit
from sbp.tables.matrix import Matrix
from sbp.tables.options import Options
from sbp.tables.source import read_text

# A comment, an end mark, or the words before an optimum.
_NO_DATA = re.compile(r"(?mi)^(?:#[^\r\n]*|EOF\b|(?:opt|best)[a-z ]*[:=]?)")
_LONGEST_FIRST_LINE = 200  # characters in which the order is sought


def _numbers(path: FilePath, text: str, separators: str = r"\s") -> list[int | float]:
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
    numbers = {token: plain(to_last_digit(token, value) or 0) for token, value in values.items()}
    return [numbers[token] for token in tokens]


def read_dat(path: FilePath, options: Options) -> dict[str, Matrix]:
    """The flows and distances in a .dat file."""
    text = _NO_DATA.sub("", read_text(path, options, MAX_FILE_BYTES))
    first_line = re.split(r"[\r\n]", text.lstrip()[:_LONGEST_FIRST_LINE])[0].split()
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


def dat_text(flow: np.ndarray, distance: np.ndarray) -> str:
    """The reverse of `read_dat`."""
    parts = [str(len(flow))]
    for matrix in (flow, distance):
        parts.append("\n".join(" ".join(map(repr, row)) for row in matrix.tolist()))
    return "\n\n".join(parts) + "\n"


def _head_length(counts: list[int], order: int) -> int:
    """How many numbers come before the matrices, given the count of numbers on each line."""
    full_rows = [order] * order
    if order > 3 and counts[: order + 1] == [3, *full_rows]:
        return 3
    if order > 2 and counts[: order + 2] == [1, 1, *full_rows]:
        return 2
    if counts[0] == 2 or (counts[0] == 3 and sum(counts) > 1 + 2 * order**2):
        return counts[0]
    return 1


def _without_optimum(path: FilePath, text: str, order: int) -> list[int | float]:
    """Some files give an optimum or bounds, after the order or on a line of their own.

    Those are passed over, unread. The matrices must then begin and end with their lines.
    """
    values = _numbers(path, text)
    counts = [count for line in text.splitlines() if (count := len(line.split()))]
    head = _head_length(counts, order)
    size = order**2
    if len(values) == head + 2 * size + 1:
        line_ends = set(itertools.accumulate(counts))
        fitting = [k for k in (head, head + 1) if {k, k + size, k + 2 * size} <= line_ends]
        if len(fitting) == 1:
            notice(f"{path}: a number on a line of its own is taken for the optimum, and not used.")
            return values[fitting[0] :][: 2 * size]
    return values[head:]


def read_sln(path: FilePath, count: int, locations: int) -> tuple[int | float, list[np.ndarray]]:
    """The cost that a .sln file states for `count` facilities, and the assignments it could mean.

    Such files count from 1 or from 0, and list a permutation or its inverse.
    """
    values = _numbers(path, read_text(path, Options(side="plan")), r"\s,")
    listed = values[2:]
    if (
        len(listed) != count
        or values[0] != count
        or not all(type(v) is int and abs(v) < 2**31 for v in listed)
    ):
        raise InputError(f"{path}: expected the order {count}, a cost and {count} whole numbers.")
    readings = [np.array(listed) - base for base in (1, 0)]
    if count == locations:
        permutations = [p for p in readings if sorted(p) == list(range(count))]
        inverses = [np.argsort(p) for p in permutations]
        readings = permutations + inverses or readings[:1]
    return values[1], readings
