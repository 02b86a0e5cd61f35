"""Quadratic assignment: put facilities at locations so that flow times distance is least.

>>> from sbp import qap
>>> qap.solve(qap.Problem([[0, 5], [1, 0]], [[0, 1], [3, 0]])).cost
8
"""

from sbp.qap.check import check, read_solution
from sbp.qap.decoder import evaluate, local_search
from sbp.qap.exact.gilmore_lawler import gilmore_lawler
from sbp.qap.generate import generate
from sbp.qap.problem import Problem, read
from sbp.qap.result import Result
from sbp.qap.scipy_like import quadratic_assignment
from sbp.qap.solve import solve

__all__ = [
    "Problem",
    "Result",
    "check",
    "evaluate",
    "generate",
    "gilmore_lawler",
    "local_search",
    "quadratic_assignment",
    "read",
    "read_solution",
    "solve",
]
