"""Tugboat scheduling: berth, shift and unberth every ship with the least tug time.

>>> from sbp import tugs
>>> tugs.solve(tugs.generate(5), iterations=2000).status
'feasible'
"""

from sbp.tugs.check import check
from sbp.tugs.decoder import dispatch
from sbp.tugs.generate import generate, generate_moves
from sbp.tugs.io.port import Port
from sbp.tugs.problem import Problem, read
from sbp.tugs.replan import replan
from sbp.tugs.result import Result, tug_use, waiting
from sbp.tugs.retimed import berth_plan
from sbp.tugs.solve import solve

__all__ = [
    "Port",
    "Problem",
    "Result",
    "berth_plan",
    "check",
    "dispatch",
    "generate",
    "generate_moves",
    "read",
    "replan",
    "solve",
    "tug_use",
    "waiting",
]
