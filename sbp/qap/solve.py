"""`solve`: from a problem to a checked result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.errors import notice
from sbp.core.own import solve_own
from sbp.core.result import require_start, require_valid
from sbp.core.run import Run, Search
from sbp.core.solver import solver
from sbp.core.units import frozen
from sbp.qap.auto.search import Auto
from sbp.qap.auto.tabu import tabu
from sbp.qap.bounds import root_bound
from sbp.qap.check import appraise, cost_of, read_assignment, violations
from sbp.qap.model import build_model
from sbp.qap.paper.ant_system import ant_system
from sbp.qap.paper.grasp import grasp
from sbp.qap.problem import Problem
from sbp.qap.result import Result
from sbp.qap.stages import Stages

METHODS: dict[str, Callable[..., Search]] = {
    "auto": Auto,
    "ant_system": ant_system,
    "grasp": grasp,
    "tabu": tabu,
}


@solver(Problem, METHODS)
def solve(run: Run, problem: Problem, initial: Any, parameters: dict[str, Any]) -> Result:
    """Find the assignment of least cost.

    The methods are "auto", "tabu", and the paper's "ant_system" and "grasp". The result's
    `solution` is a zero-based p that puts facility i at location p[i].

    Examples
    --------
    >>> from sbp import qap
    >>> problem = qap.Problem([[0, 5], [1, 0]], [[0, 1], [3, 0]])
    >>> result = qap.solve(problem)
    >>> result.status, result.cost, result.solution.tolist()
    ('optimal', 8, [0, 1])
    """
    method = run.choose(METHODS, parameters)
    model = build_model(problem)
    n = len(model.locations)
    number = float if problem.flow.dtype == float else int
    start = np.random.default_rng(run.seed).permutation(n)
    if initial is not None:
        given, faults = read_assignment(problem, initial)
        require_start(faults)
        start = model.reduce(given)
    run.reserve = 2e-8 * n * n
    if run.own:
        bound = root_bound(model, run.impatient) if n > 1 else model.cost(start)
        least = number(model.sign * (bound + model.constant))
        return solve_own(Result, run, problem, appraise, least, initial, parameters)
    search = Stages(method, model, start, run)
    run.drive(search)

    best = search.leader
    p = model.expand(best.best)
    faults = violations(problem, p)
    cost = None if faults else cost_of(problem, p)
    found = model.sign * best.cost
    # Sums of floats drift a little between the kernel and the check, whose cost is reported.
    drifted = cost is not None and abs(cost - found) <= 1e6 * model.tolerance
    require_valid(faults, cost, cost if drifted else found)
    if search.set_aside:
        notice(
            "The costs differ too much in size for a proof in floats: differences under "
            f"{search.model.tolerance:.1g} are lost. Use smaller penalties, or whole numbers."
        )

    def unit(value: Any) -> Any:
        return cost if value == best.cost else number(model.sign * value)

    answer = {"cost": best.cost, "lower_bound": search.bound, "details": best.details}
    return Result.of(run, problem, unit, solution=frozen(p), **answer)
