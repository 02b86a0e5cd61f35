"""Whether an assignment is valid, and its cost, from the definition."""

import math
import os

import numpy as np

from sbp.core.errors import InputError, listing
from sbp.core.files import FilePath
from sbp.core.result import AnyPlan, Plan, unwrapped
from sbp.core.units import frozen
from sbp.qap.io.labels import index_of
from sbp.qap.io.qaplib import read_sln
from sbp.qap.problem import Cost, Problem
from sbp.tables.headers import Field
from sbp.tables.options import Options
from sbp.tables.plans import open_plan, positions_given

_FIELDS = (Field("facility", required=True), Field("location", required=True))
_NOWHERE = -1  # stands for a location that the problem does not have


def check(problem: Problem, plan: AnyPlan) -> list[str]:
    """List what is wrong with an assignment, in plain words: nothing when it is valid.

    `plan` is a data frame or a file with the columns `facility` and `location`, a .sln file, a
    `Result`, or each facility's location as an index from 0.

    >>> from sbp import qap
    >>> problem = qap.Problem([[0, 5], [1, 0]], [[0, 1], [3, 0]])
    >>> qap.check(problem, [1, 1])
    ['Facilities 0, 1 share location 1.']
    """
    return read_assignment(problem, plan)[1]


def appraise(problem: Problem, plan: AnyPlan) -> Plan:
    """Any plan with its cost, or with its violations."""
    p, faults = read_assignment(problem, plan)
    if faults:
        return Plan.invalid(problem, faults)
    return Plan(problem, frozen(p), cost_of(problem, p))


def read_assignment(problem: Problem, plan: AnyPlan) -> tuple[np.ndarray, list[str]]:
    """A plan as location indices, and its violations."""
    plan = unwrapped(plan)
    if isinstance(plan, str | os.PathLike) and os.fspath(plan).lower().endswith(".sln"):
        return _judge_solution(problem, plan)
    if (given := positions_given(plan, len(problem))) is not None:
        p = np.array([k if isinstance(k, int) and abs(k) < 2**31 else _NOWHERE for k in given])
        return p, violations(problem, p)
    return _judge_table(problem, plan)


def _judge_table(problem: Problem, plan: AnyPlan) -> tuple[np.ndarray, list[str]]:
    """The assignment in a table of facilities and locations, and what is wrong with it."""
    table = open_plan(plan, _FIELDS, Options())
    table.match(_FIELDS, plan=True)
    facilities = index_of("flow", problem.facilities)
    locations = index_of("distance", problem.locations)
    placed: dict[int, int] = {}
    faults = []
    for facility, location in zip(table.texts("facility"), table.texts("location"), strict=True):
        if facility not in facilities:
            faults.append(f"There is no facility {facility}.")
        elif facilities[facility] in placed:
            faults.append(f"Facility {facility} is listed twice.")
        else:
            placed[facilities[facility]] = locations.get(location, _NOWHERE)
    faults += [
        f"Facility {name} is missing from the plan."
        for name, i in facilities.items()
        if i not in placed
    ]
    p = np.array([placed.get(i, _NOWHERE) for i in range(len(problem))])
    return p, faults or violations(problem, p)


def _judge_solution(problem: Problem, path: FilePath) -> tuple[np.ndarray, list[str]]:
    """A .sln file's assignment, and what is wrong with it."""
    stated, readings = read_sln(path, len(problem), len(problem.locations))
    valid = [p for p in readings if not violations(problem, p)]
    for p in valid:
        cost = cost_of(problem, p)
        if cost == stated or (
            isinstance(cost, float) and np.isclose(cost, stated, rtol=1e-9, atol=0)
        ):
            return p, []
    if not valid:
        return readings[0], violations(problem, readings[0])
    costs = " or, read the other way, ".join(str(cost_of(problem, p)) for p in valid)
    return valid[0], [f"The file states a cost of {stated}, but its assignment costs {costs}."]


def read_solution(problem: Problem, path: FilePath) -> np.ndarray:
    """The zero-based assignment in a QAPLIB .sln file.

    Such files count from 0 or 1, and list the permutation or its inverse. The reading whose cost
    is the stated one is taken; with none, `InputError` gives the costs.

    >>> from sbp import qap
    >>> import tempfile
    >>> problem = qap.Problem([[0, 5], [1, 0]], [[0, 1], [3, 0]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qap.solve(problem).save(f"{folder}/best.sln")
    ...     qap.read_solution(problem, f"{folder}/best.sln").tolist()
    [0, 1]
    """
    p, faults = _judge_solution(problem, path)
    if faults:
        raise InputError(f"{path}: {faults[0]}")
    return p


def violations(problem: Problem, p: np.ndarray) -> list[str]:
    """Check that each facility has a location of its own, and the fixed ones theirs."""
    names = problem.facilities
    places = problem.locations
    exists = (p >= 0) & (p < len(places))
    found = [f"Facility {names[i]} is at no known location." for i in np.flatnonzero(~exists)]
    for k in np.flatnonzero(np.bincount(p[exists]) > 1):
        sharers = listing(names[i] for i in np.flatnonzero(p == k))
        found.append(f"Facilities {sharers} share location {places[k]}.")
    return found + [
        f"Facility {names[i]} must be at its fixed location {places[k]}."
        for i, k in problem.pins
        if p[i] != k
    ]


def cost_of(problem: Problem, p: np.ndarray) -> Cost:
    """The cost of a valid assignment."""
    rows = (problem.flow * problem.distance[np.ix_(p, p)]).sum(axis=1)
    terms = [*rows.tolist(), *problem.linear[np.arange(len(p)), p].tolist()]
    return math.fsum(terms) if problem.flow.dtype == float else sum(terms)
