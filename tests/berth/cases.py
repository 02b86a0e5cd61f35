"""Small problems that several test files use."""

from sbp import berth
from tests.berth import reference


def feasible_cases(count, most):
    """Those of so many random cases that have a plan. A solver that saw none would fail here."""
    cases = []
    for seed in range(count):
        calls = reference.random_calls(seed, most)
        problem = berth.Problem.from_frame(reference.frame_of(calls))
        if berth.solve(problem, iterations=0).status != "infeasible":
            cases.append((seed, calls, problem))
    assert len(cases) > count / 2
    return cases
