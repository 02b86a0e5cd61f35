"""`solve`: from a problem to a checked result."""

from collections.abc import Callable

import numpy as np

from sbp.core.errors import notice
from sbp.core.own import solve_own
from sbp.core.result import AnyPlan, require_start, require_valid
from sbp.core.run import Run, Search
from sbp.core.solver import solver
from sbp.core.units import frozen
from sbp.qap.auto.search import Auto
from sbp.qap.auto.tabu import tabu
from sbp.qap.check import appraise, cost_of, read_assignment, violations
from sbp.qap.exact.gilmore_lawler import root_bound
from sbp.qap.model import build_model
from sbp.qap.paper.ant_system import ant_system
from sbp.qap.paper.grasp import grasp
from sbp.qap.penalties import CappingSearch
from sbp.qap.problem import Cost, Problem
from sbp.qap.result import Result

METHODS: dict[str, Callable[..., Search]] = {
    "auto": Auto,
    "ant_system": ant_system,
    "grasp": grasp,
    "tabu": tabu,
}
_CHECK_SECONDS = 2e-8  # for each entry of a matrix
_DRIFT = 1e6  # tolerances by which a kernel's running sum of floats may differ from the check's


@solver(Problem, METHODS)
def solve(
    run: Run, problem: Problem, initial: AnyPlan | None, parameters: dict[str, object]
) -> Result:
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
    run.reserve = _CHECK_SECONDS * n * n
    if run.own:
        bound = root_bound(model, run.impatient)
        least = number(model.sign * (bound + model.constant))
        return solve_own(Result, run, problem, appraise, least, initial, parameters)
    search = CappingSearch(method, model, start, run)
    run.drive(search)

    leader = search.leader
    p = model.expand(leader.best)
    faults = violations(problem, p)
    cost = None if faults else cost_of(problem, p)
    found = model.sign * leader.cost
    # Sums of floats drift a little between the kernel and the check, whose cost is reported.
    drifted = cost is not None and abs(cost - found) <= _DRIFT * model.tolerance
    require_valid(faults, cost, cost if drifted else found)
    if search.set_aside:
        notice(
            "The costs differ too much in size for a proof in floats: differences under "
            f"{search.model.tolerance:.1g} are lost. Use smaller penalties, or whole numbers."
        )

    def unit(value: Cost) -> Cost | None:
        return cost if value == leader.cost else number(model.sign * value)

    return Result.of(
        run,
        problem,
        unit,
        solution=frozen(p),
        cost=leader.cost,
        lower_bound=search.bound,
        details=leader.details,
    )
