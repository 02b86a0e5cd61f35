"""`solve`: from a problem to a checked result."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.result import require_problem, require_start, require_valid
from sbp.core.run import Run, Search, require_method
from sbp.core.units import exact, frozen
from sbp.qap.auto.search import Auto
from sbp.qap.auto.tabu import tabu
from sbp.qap.bounds import root_bound
from sbp.qap.check import cost_of, read_assignment, violations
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


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    initial: Any = None,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
    **parameters: Any,
) -> Result:
    """Find the assignment of least cost. The limits are those of `berth.solve`.

    Parameters
    ----------
    method
        "auto"; "tabu" (`shortest_tenure`, `longest_tenure`); or the paper's "ant_system"
        (`alpha`, `rho`, `ants`, `desirability`) or "grasp" (`alpha`, `beta`).
    iterations
        Exchanges for "auto" and "tabu"; constructions for the paper's methods.

    Returns
    -------
    Result
        Its `solution` is a zero-based p that puts facility i at location p[i].
    """
    with Run(method, time_limit, iterations, target, seed, threads, progress) as run:
        require_problem(problem, Problem)
        require_method(METHODS, method, parameters)
        model = build_model(problem)
        n, number = len(model.locations), float if problem.flow.dtype == float else int
        start = np.random.default_rng(run.seed).permutation(n)
        if initial is not None:
            given, faults = read_assignment(problem, initial)
            require_start(faults)
            start = model.reduce(given)
        if target is not None and model.matrices.flow.dtype == float:
            run.goal = model.sign * target - model.constant + model.tolerance
        elif target is not None:
            run.goal = max(
                -(2**62), min(2**62, math.floor(model.sign * exact(target) - model.constant))
            )
        run.reserve = 2e-8 * n * n
        bound = root_bound(model, run.impatient) if n > 1 else model.cost(start)
        task = Task(model, bound, start, run)
        search = METHODS[method](task, **parameters) if n > 1 else Search([Keeper(task)], bound)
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

        answer = {"cost": best.cost, "lower_bound": best.cost if proved else bound}
        details = getattr(best, "details", {})
        return Result.of(run, problem, unit, solution=frozen(p), details=details, **answer)
