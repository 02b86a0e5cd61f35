"""`solve`: from a problem to a checked result."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.result import require_problem, require_start, require_valid
from sbp.core.run import Run, Search, require_method
from sbp.core.units import frozen
from sbp.yard.auto.search import Auto
from sbp.yard.bounds import fewest_left_out
from sbp.yard.check import Layout, left_out, read_layout, violations, yard_used
from sbp.yard.decoder import order_of, positions_of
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
    """Find the shortest yard, or the most requests that fit the problem's `yard_length`.

    The limits are those of `berth.solve`.

    Parameters
    ----------
    method
        "auto"; or the paper's "tabu_short", "tabu_long", "swo" or "swo_tabu", each of which takes
        `normalise`. docs/api.md lists their other parameters.
    iterations
        Requests put back, for "auto"; labellings dropped, for the paper's methods.

    Returns
    -------
    Result
        Its `solution` holds a position for each row, and its `cost` is the yard needed. With a
        `yard_length` the cost is the number of requests left out; their positions are NaN, and
        `details["left_out"]` names them.
    """
    with Run(method, time_limit, iterations, target, seed, threads, progress) as run:
        require_problem(problem, Problem)
        require_method(METHODS, method, parameters)
        scale, stairs = problem.coded.scale, problem.coded.stairs
        shapes, start = build_shapes(stairs), None
        if initial is not None:
            layout, faults = read_layout(problem, initial)
            require_start(faults)
            start = order_of(problem, layout.position)
            start = start[np.isin(start, stairs.request[layout.placed])]
        if problem.coded.yard is None:
            yard, bound = None, int(problem.coded.loads().max())
        else:
            yard = scale.within(problem.coded.yard)
            bound = fewest_left_out(shapes, yard, run.seconds_for_scipy(1 / 3))
        if target is not None:
            run.goal = scale.within(target) if yard is None else min(math.floor(target), 2**60)
        run.reserve = 3e-6 * len(stairs.start)
        search = METHODS[method](Task(shapes, bound, yard, start, run), **parameters)
        run.drive(search)

        best = search.leader
        layout = Layout(
            positions_of(problem, shapes, best.best), np.isin(stairs.request, best.best)
        )
        used, out = yard_used(problem, layout), left_out(problem, layout)
        require_valid(violations(problem, layout), used if yard is None else len(out), best.cost)
        positions = scale.user(layout.position)
        answer = {
            "solution": frozen(
                np.where(layout.placed, positions, np.nan) if out else positions, None
            ),
            "cost": best.cost,
            "lower_bound": search.lower_bound,
        }
        if yard is None:
            return Result.of(run, problem, scale.user, **answer)
        details = {
            "placed": len(problem) - len(out),
            "yard_used": scale.user(used),
            "left_out": out,
        }
        return Result.of(run, problem, int, details=details, **answer)
