"""`solve`: from a problem to a checked result."""

import math
from collections.abc import Callable
from typing import Any

from sbp.core.own import solve_own
from sbp.core.result import AnyPlan, require_start, require_valid
from sbp.core.run import Run, Search
from sbp.core.solver import solver
from sbp.yard.auto.search import Auto
from sbp.yard.check import appraise, plan_of, read_layout, violations
from sbp.yard.decoder import layout_of, order_of
from sbp.yard.exact.linear_program import fewest_left_out
from sbp.yard.model import YardTask, build_shapes
from sbp.yard.paper.swo import swo, swo_tabu
from sbp.yard.paper.tabu import tabu_long, tabu_short
from sbp.yard.problem import Problem
from sbp.yard.result import Result

# A method takes a `YardTask`, and its parameters as keywords. Each worker of its `Search` has a
# `best_order` as well as a `cost`.
METHODS: dict[str, Callable[..., Search]] = {
    "auto": Auto,
    "tabu_short": tabu_short,
    "tabu_long": tabu_long,
    "swo": swo,
    "swo_tabu": swo_tabu,
}
_SECONDS_TO_CHECK_A_STAIR = 3e-6
_SHARE_FOR_THE_BOUND = 1 / 3  # of the time limit, at most


@solver(Problem, METHODS)
def solve(
    run: Run, problem: Problem, initial: AnyPlan | None, parameters: dict[str, Any]
) -> Result:
    """Find the shortest yard, or the most requests that fit the problem's `yard_length`.

    The methods are "auto", and the paper's "tabu_short", "tabu_long", "swo" and "swo_tabu". The
    result's `solution` holds a position for each row, and its `cost` is the yard needed. With a
    `yard_length` the cost is the number of requests left out; their positions are NaN, and
    `details["left_out"]` names them.

    Examples
    --------
    >>> from sbp import yard
    >>> problem = yard.generate(8, seed=1)
    >>> yard.solve(problem).cost <= yard.solve(problem, "swo", iterations=50, push=0.5).cost
    True
    """
    method = run.choose(METHODS, parameters)
    task = _new_task(run, problem, initial)
    run.reserve = _SECONDS_TO_CHECK_A_STAIR * len(task.shapes.length)
    user_cost = problem.data.scale.user if task.yard_length is None else int
    if run.own:
        bound = user_cost(task.lower_bound)
        return solve_own(Result, run, problem, appraise, bound, initial, parameters)
    if run.target is not None:
        run.goal = _kernel_cost(problem, run.target)
    search = method(task)
    run.drive(search)

    leader = search.leader
    layout = layout_of(problem, task.shapes, leader.best_order)
    plan = plan_of(problem, layout)
    require_valid(violations(problem, layout), plan.cost, user_cost(leader.cost))
    return Result.of(
        run,
        problem,
        user_cost,
        solution=plan.solution,
        cost=leader.cost,
        lower_bound=search.lower_bound,
        details=plan.details,
    )


def _new_task(run: Run, problem: Problem, initial: AnyPlan | None) -> YardTask:
    """The problem in the kernels' terms, with the bound that every method reports."""
    shapes = build_shapes(problem.data.stairs)
    initial_order = None
    if initial is not None:
        layout, faults = read_layout(problem, initial)
        require_start(faults)
        initial_order = order_of(shapes, layout)
    yard_length = problem.data.yard_steps()
    if yard_length is None:
        lower_bound = int(problem.data.loads().max())  # the density
    else:
        seconds = run.seconds_for_scipy(_SHARE_FOR_THE_BOUND)
        lower_bound = fewest_left_out(shapes, yard_length, seconds, run.cut_short)
    return YardTask(
        shapes=shapes,
        yard_length=yard_length,
        lower_bound=lower_bound,
        initial_order=initial_order,
        run=run,
    )


def _kernel_cost(problem: Problem, cost: float) -> int:
    """The greatest cost in the kernels' units that is no more than this one in the user's."""
    if problem.yard_length is None:
        return problem.data.scale.within(cost)
    return min(math.floor(cost), len(problem))
