"""Yard allocation: place requests that grow over time in the shortest possible yard.

>>> from sbp import yard
>>> yard.solve(yard.generate(8, seed=1)).status
'optimal'
"""

from sbp.yard.check import check
from sbp.yard.decoder import drop
from sbp.yard.generate import family, generate
from sbp.yard.problem import Problem, read
from sbp.yard.result import Result
from sbp.yard.solve import solve

__all__ = ["Problem", "Result", "check", "drop", "family", "generate", "read", "solve"]
