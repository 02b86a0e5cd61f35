"""Ship berthing: give each ship a place along the shortest wharf, or with the least waiting.

>>> from sbp import berth
>>> problem = berth.generate(20, seed=1)
>>> berth.solve(problem).status
'optimal'
"""

from sbp.berth.check import check
from sbp.berth.curve import waiting_curve
from sbp.berth.decoder import first_fit
from sbp.berth.generate import generate, generate_week
from sbp.berth.problem import Problem, read
from sbp.berth.replan import replan
from sbp.berth.replay import fragility
from sbp.berth.result import Result
from sbp.berth.solve import solve
from sbp.berth.waiting.serve import serve

__all__ = [
    "Problem",
    "Result",
    "check",
    "first_fit",
    "fragility",
    "generate",
    "generate_week",
    "read",
    "replan",
    "serve",
    "solve",
    "waiting_curve",
]
