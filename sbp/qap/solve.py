"""`solve`: from a problem to a checked result."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.own import solve_own
from sbp.core.result import require_start, require_valid
from sbp.core.run import Run, Search
from sbp.core.solver import solver
from sbp.core.units import exact, frozen
from sbp.qap.auto.search import Auto
from sbp.qap.auto.tabu import tabu
from sbp.qap.bounds import root_bound
from sbp.qap.check import appraise, cost_of, read_assignment, violations
from sbp.qap.model import Keeper, Task, build_model
from sbp.qap.paper.ant_system import ant_system
from sbp.qap.paper.grasp import grasp
from sbp.qap.problem import Problem
from sbp.qap.result import Result

METHODS: dict[str, Callable[..., Search]] = {
    "auto": Auto,
    "ant_system": ant_system,
    "grasp": grasp,
    "tabu": tabu,
}


@solver(Problem)
def solve(run: Run, problem: Problem, initial: Any, parameters: dict[str, Any]) -> Result:
    """Find the assignment of least cost.

    The methods are "auto", "tabu", and the paper's "ant_system" and "grasp". The result's
    `solution` is a zero-based p that puts facility i at location p[i].
    """
    method = run.choose(METHODS, parameters)
    model = build_model(problem)
    n, number = len(model.locations), float if problem.flow.dtype == float else int
    start = np.random.default_rng(run.seed).permutation(n)
    if initial is not None:
        given, faults = read_assignment(problem, initial)
        require_start(faults)
        start = model.reduce(given)
    if run.target is not None and model.matrices.flow.dtype == float:
        run.goal = model.sign * run.target - model.constant + model.tolerance
    elif run.target is not None:
        run.goal = max(
            -(2**62), min(2**62, math.floor(model.sign * exact(run.target) - model.constant))
        )
    run.reserve = 2e-8 * n * n
    bound = root_bound(model, run.impatient) if n > 1 else model.cost(start)
    if run.own:
        least = number(model.sign * (bound + model.constant))
        return solve_own(Result, run, problem, appraise, least, initial, parameters)
    task = Task(model, bound, start, run)
    search = method(task) if n > 1 else Search([Keeper(task)], bound)
    search.lower_bound += model.tolerance
    run.drive(search)

    best = search.leader
    p = model.expand(best.best)
    faults = violations(problem, p)
    cost = None if faults else cost_of(problem, p)
    found = model.sign * (best.cost + model.constant)
    # Sums of floats drift a little between the kernel and the check, whose cost is reported.
    drifted = cost is not None and abs(cost - found) <= 1e6 * model.tolerance
    require_valid(faults, cost, cost if drifted else found)
    proved = best.cost <= search.lower_bound

    def unit(value: Any) -> Any:
        return cost if value == best.cost else number(model.sign * (value + model.constant))

    bound = getattr(search, "bound", bound)  # `auto` has better bounds
    answer = {"cost": best.cost, "lower_bound": best.cost if proved else bound}
    details = getattr(best, "details", {})
    return Result.of(run, problem, unit, solution=frozen(p), details=details, **answer)
