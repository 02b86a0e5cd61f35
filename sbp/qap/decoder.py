"""An assignment as a plan: as it is, or after the paper's descent."""

import numpy as np

from sbp.core.errors import InputError
from sbp.core.own import Indices, as_indices, per_problem
from sbp.core.result import Plan, require_problem
from sbp.core.units import frozen
from sbp.qap.check import cost_of, violations
from sbp.qap.exchanges import DeltaTable, PaddedMatrices, descend, new_delta_table, pad_matrices
from sbp.qap.model import Model, build_model
from sbp.qap.penalties import is_precise, more_precise
from sbp.qap.problem import Problem


def _assignment(problem: Problem, values: Indices) -> np.ndarray:
    require_problem(problem, Problem)
    p = as_indices("An assignment", values)
    if len(p) != len(problem):
        raise InputError(f"An assignment needs {len(problem)} locations, not {len(p)}.")
    if faults := violations(problem, p):
        raise InputError(faults[0])
    return p


def evaluate(problem: Problem, p: Indices) -> Plan:
    """The plan that puts facility i at location p[i].

    >>> from sbp import qap
    >>> qap.evaluate(qap.Problem([[0, 5], [1, 0]], [[0, 1], [3, 0]]), [1, 0]).cost
    16
    """
    p = _assignment(problem, p)
    return Plan(problem, frozen(p), cost_of(problem, p))


def _tables(model: Model) -> tuple[PaddedMatrices, DeltaTable]:
    padded = pad_matrices(model)
    return padded, new_delta_table(padded, model)


@per_problem
def _model_and_tables(problem: Problem) -> tuple[Model, PaddedMatrices, DeltaTable]:
    model = build_model(problem)
    return model, *_tables(model)


def _local_optimum(problem: Problem, p: np.ndarray) -> np.ndarray:
    """Descend; and again with the penalties capped, for as long as they hide ordinary costs."""
    original, padded, table = _model_and_tables(problem)
    model = original
    reached = original.reduce(p)
    while True:
        table.p[:] = reached
        descend(padded, table, model.zero, model.tolerance)
        reached = table.p
        if is_precise(original, model, reached):
            break
        capped = more_precise(original, model, reached)
        if capped is None:
            break
        model = capped
        padded, table = _tables(model)
    return original.expand(reached)


def local_search(problem: Problem, p: Indices) -> Plan:
    """From p, make the best exchange of two locations for as long as one pays.

    >>> from sbp import qap
    >>> problem = qap.Problem([[0, 5], [1, 0]], [[0, 1], [3, 0]])
    >>> qap.local_search(problem, [1, 0]).cost
    8
    """
    p = _assignment(problem, p)
    if len(problem.locations) - len(problem.pins) > 1:
        p = _local_optimum(problem, p)
    return Plan(problem, frozen(p), cost_of(problem, p))
