"""An assignment as a plan: as it is, or after the paper's descent."""

import numpy as np

from sbp.core.errors import InputError
from sbp.core.own import Indices, as_indices, per_problem
from sbp.core.result import Plan, require_problem
from sbp.core.units import frozen
from sbp.qap.check import cost_of, violations
from sbp.qap.model import Model, build_model
from sbp.qap.penalties import is_sharp, sharpened
from sbp.qap.problem import Problem
from sbp.qap.swaps import Swaps, Terms, descend, new_swaps, new_terms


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


@per_problem
def _tools(problem: Problem) -> tuple[Model, Terms, Swaps]:
    model = build_model(problem)
    terms = new_terms(model)
    return model, terms, new_swaps(terms, model)


def local_search(problem: Problem, p: Indices) -> Plan:
    """From p, make the best exchange of two locations for as long as one pays.

    >>> from sbp import qap
    >>> problem = qap.Problem([[0, 5], [1, 0]], [[0, 1], [3, 0]])
    >>> qap.local_search(problem, [1, 0]).cost
    8
    """
    p = _assignment(problem, p)
    if len(problem.locations) - len(problem.pins) > 1:
        whole, terms, swaps = _tools(problem)
        model: Model | None = whole
        reached = whole.reduce(p)
        while model is not None:
            if model is not whole:  # a penalty drowned the ordinary costs, and is now capped
                terms = new_terms(model)
                swaps = new_swaps(terms, model)
            swaps.p[:] = reached
            descend(terms, swaps, model.tolerance * 0, model.tolerance)
            reached = swaps.p
            model = None if is_sharp(whole, model, reached) else sharpened(whole, model, reached)
        p = whole.expand(reached)
    return Plan(problem, frozen(p), cost_of(problem, p))
