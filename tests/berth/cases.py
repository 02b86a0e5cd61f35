"""Small problems that several test files use."""

from sbp import berth
from tests.berth import reference


def feasible_cases(count, most):
    for seed in range(count):
        calls = reference.random_calls(seed, most)
        problem = berth.Problem.from_frame(reference.frame_of(calls))
        if berth.solve(problem, iterations=0).status != "infeasible":
            yield seed, calls, problem
