"""`solve`: from a problem to a checked result."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.own import solve_own
from sbp.core.result import require_start, require_valid
from sbp.core.run import Run, Search
from sbp.core.solver import solver
from sbp.yard.auto.search import Auto
from sbp.yard.bounds import fewest_left_out
from sbp.yard.check import appraise, plan_of, read_layout, violations
from sbp.yard.decoder import layout_of, order_of
from sbp.yard.model import Task, build_shapes
from sbp.yard.paper.swo import swo, swo_tabu
from sbp.yard.paper.tabu import tabu_long, tabu_short
from sbp.yard.problem import Problem
from sbp.yard.result import Result

METHODS: dict[str, Callable[..., Search]] = {
    "auto": Auto,
    "tabu_short": tabu_short,
    "tabu_long": tabu_long,
    "swo": swo,
    "swo_tabu": swo_tabu,
}


@solver(Problem, METHODS)
def solve(run: Run, problem: Problem, initial: Any, parameters: dict[str, Any]) -> Result:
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
    scale = problem.data.scale
    stairs = problem.data.stairs
    shapes = build_shapes(stairs)
    start = None
    if initial is not None:
        layout, faults = read_layout(problem, initial)
        require_start(faults)
        start = order_of(problem, layout.position)
        start = start[np.isin(start, stairs.request[layout.placed])]
    if problem.data.yard is None:
        yard = None
        bound = int(problem.data.loads().max())
    else:
        yard = scale.within(problem.data.yard)
        bound = fewest_left_out(shapes, yard, run.seconds_for_scipy(1 / 3), run.cut_short)
    run.reserve = 3e-6 * len(stairs.start)
    unit = scale.user if yard is None else int
    if run.own:
        return solve_own(Result, run, problem, appraise, unit(bound), initial, parameters)
    if run.target is not None:
        run.goal = scale.within(run.target) if yard is None else min(math.floor(run.target), 2**60)
    search = method(Task(shapes, bound, yard, start, run))
    run.drive(search)

    best = search.leader
    layout = layout_of(problem, shapes, best.best)
    plan = plan_of(problem, layout)
    require_valid(violations(problem, layout), plan.cost, unit(best.cost))
    answer = {"cost": best.cost, "lower_bound": search.lower_bound, "details": plan.details}
    return Result.of(run, problem, unit, solution=plan.solution, **answer)
