"""The quadratic assignment problem, validated and immutable, and `read`, which makes one of files."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from sbp.core.errors import InputError
from sbp.core.files import FilePath, require_writable
from sbp.core.result import Summarised
from sbp.core.units import frozen
from sbp.qap.io.files import matrix_text, read_matrices
from sbp.qap.io.labels import Labels, Pins, resolve_pins
from sbp.qap.io.matrices import MatrixLike, digest_of, linear_matrix, square_matrix
from sbp.qap.io.qaplib import dat_text
from sbp.tables.cells import cell_text
from sbp.tables.matrix import Matrix
from sbp.tables.options import Options, as_mapping
from sbp.tables.saved import Files, save_problem, with_saved_options

Cost = int | float  # an int wherever the matrices are of integers
Placements = Mapping[Any, Hashable]  # from facility to location; a label can be of any type

# Costs stay under these, which leaves room for the sum of a few.
_LARGEST_INTEGER = 2.0**60
_LARGEST_FLOAT = 1e300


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

    flow: np.ndarray  # [facility, facility]
    distance: np.ndarray  # [location, location]
    linear: np.ndarray  # [facility, location]
    facilities: Labels
    locations: Labels
    maximize: bool
    pins: Pins  # `fixed`, by index
    inputs: tuple[str, ...] = ()  # the files that it was read from
    reading: tuple[str, ...] = ()  # a line on each matrix in them

    def __init__(
        self,
        flow: MatrixLike,
        distance: MatrixLike,
        linear: MatrixLike | None = None,
        fixed: Placements | None = None,
        *,
        maximize: bool = False,
    ) -> None:
        flows, facilities = square_matrix("flow", flow)
        distances, locations = square_matrix("distance", distance)
        if len(facilities) > len(locations):
            raise InputError(
                f"There are {len(facilities)} facilities but only {len(locations)} locations."
            )
        linear_costs = linear_matrix(linear, facilities, locations)
        dtype = np.result_type(flows, distances, linear_costs)
        vars(self).update(
            flow=frozen(flows, dtype),
            distance=frozen(distances, dtype),
            linear=frozen(linear_costs, dtype),
            facilities=facilities,
            locations=locations,
            maximize=bool(maximize),
            pins=resolve_pins(fixed, facilities, locations),
        )
        _require_no_overflow(self)

    @classmethod
    def from_frame(
        cls,
        flow: MatrixLike,
        distance: MatrixLike,
        linear: MatrixLike | None = None,
        fixed: Placements | None = None,
        *,
        maximize: bool = False,
    ) -> Self:
        """The same as `Problem(...)`, which takes labelled data frames."""
        return cls(flow, distance, linear, fixed, maximize=maximize)

    def __len__(self) -> int:
        return len(self.flow)

    @property
    def fixed(self) -> dict[Hashable, Hashable]:
        """The fixed assignments, from facility to location."""
        return {self.facilities[i]: self.locations[k] for i, k in self.pins}

    def save(self, path: FilePath) -> None:
        """Write files that `read` takes back unchanged, given only this path.

        A .dat file has QAPLIB's format, which has no names and no spare locations. A .csv file holds
        the flows, and the distances go beside it. So do assignment costs, in either case.
        """
        require_writable(path, (".dat", ".csv"), self.inputs)
        sides = {}
        if self.linear.any():
            sides["linear"] = matrix_text(self.linear, self.facilities, self.locations)
        if Path(path).suffix.lower() == ".csv":
            main = matrix_text(self.flow, self.facilities, self.facilities)
            sides["distance"] = matrix_text(self.distance, self.locations, self.locations)
        elif self.facilities == self.locations == tuple(range(len(self))):
            main = dat_text(self.flow, self.distance)
        else:
            raise InputError(f"{path}: a .dat file has no names and no spare locations. Use .csv.")
        options = {"maximize": self.maximize, "fixed": self.fixed}
        save_problem(self, Files(main, options, sides), path, read)

    def content(self) -> tuple[object, ...]:
        """For sbp's own modules: plain values that are equal only for the same problem."""
        matrices = (self.flow, self.distance, self.linear)
        numbers = [digest_of(matrix) for matrix in matrices]
        names = [list(map(cell_text, labels)) for labels in (self.facilities, self.locations)]
        return numbers, names, self.maximize, self.pins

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


def cost_ceiling(flow: np.ndarray, distance: np.ndarray, linear: np.ndarray) -> float:
    """No cost, and no part of one, is larger in size than this."""
    flow, distance, linear = (np.abs(m, dtype=float) for m in (flow, distance, linear))
    with np.errstate(over="ignore", invalid="ignore"):
        quadratic = min(flow.sum() * distance.max(), distance.sum() * flow.max())
        return float(quadratic + linear.max(axis=1).sum())


def largest_entry(problem: Problem) -> float:
    """No flow or distance is larger in size than this."""
    return max(float(np.abs(m, dtype=float).max()) for m in (problem.flow, problem.distance))


def _require_no_overflow(problem: Problem) -> None:
    if problem.flow.dtype == float:
        limit = _LARGEST_FLOAT
        cure = "Scale the values down."
    else:
        limit = _LARGEST_INTEGER
        cure = "Scale the values down, or give them as floats."
    ceiling = cost_ceiling(problem.flow, problem.distance, problem.linear)
    if not (ceiling < limit and largest_entry(problem) < limit):
        raise InputError(f"Costs could overflow 64 bits. {cure}")


@with_saved_options
def read(
    path: FilePath,
    distance: FilePath | None = None,
    *,
    linear: FilePath | None = None,
    fixed: Placements | Sequence[str] | None = None,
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
    found = read_matrices(path, distance, linear, options)
    matrices = {role: matrix.values for role, matrix in found.items()}
    placements = as_mapping("fixed", fixed)
    try:
        problem = Problem(**matrices, fixed=placements, maximize=maximize)
    except InputError as error:
        files = " and ".join(str(file) for file in (path, distance) if file)
        raise InputError(f"{files}: {error}") from None
    vars(problem).update(
        inputs=tuple(os.path.abspath(file) for file in (path, distance, linear) if file),
        reading=_reading(problem, found),
    )
    return problem


def _reading(problem: Problem, found: dict[str, Matrix]) -> tuple[str, ...]:
    """A line on each matrix that was read, and one on what was left unused."""
    lines = [_described(problem, role, matrix.form) for role, matrix in found.items()]
    if unused := [f"in the {role}: {m.unused}" for role, m in found.items() if m.unused]:
        lines.append(f"not used: {'; '.join(unused)}")
    return tuple(lines)


def _described(problem: Problem, role: str, form: str) -> str:
    matrix = getattr(problem, role)
    rows = problem.locations if role == "distance" else problem.facilities
    columns = problem.facilities if role == "flow" else problem.locations
    i, j = np.unravel_index(np.argmax(matrix != 0), matrix.shape)
    shape = f"{len(rows)} by {len(columns)}"
    return f"{role}: {form}, {shape}, such as {matrix[i, j]} from {rows[i]} to {columns[j]}"
