"""From an order of dropping to a layout, and back."""

import numpy as np

from sbp.core.own import Indices, as_order, per_problem
from sbp.core.result import Plan, require_problem
from sbp.yard.check import Layout, plan_of
from sbp.yard.model import Shapes, build_shapes, drop_all, drop_what_fits, new_canvas
from sbp.yard.problem import Problem


def order_of(problem: Problem, position: np.ndarray) -> np.ndarray:
    """An order of dropping that puts each request after all those below it in a valid layout.

    A request never leaves its first stair, so the bottom of that stair will do for sorting.
    """
    stairs = problem.data.stairs
    sequence = stairs.in_sequence()
    first_stairs = sequence[np.unique(stairs.request[sequence], return_index=True)[1]]
    return np.argsort(position[first_stairs], kind="stable")


def layout_of(problem: Problem, shapes: Shapes, order: np.ndarray) -> Layout:
    """Where each row of the input lies when these requests are dropped in this order."""
    stairs, (skyline, top) = problem.data.stairs, new_canvas(shapes)
    drop_all(shapes, order, skyline, top)
    position = np.empty_like(top)
    placed = np.zeros(len(problem), dtype=bool)
    position[shapes.rows] = top - shapes.length
    placed[order] = True
    return Layout(position, placed[stairs.request])


@per_problem
def _shapes(problem: Problem) -> Shapes:
    require_problem(problem, Problem)
    return build_shapes(problem.data.stairs)


def drop(problem: Problem, order: Indices) -> Plan:
    """Drop the requests in this order, each onto those before it. They count as in `requests`.

    With a `yard_length`, a request that would stick out is left out.

    >>> from sbp import yard
    >>> problem = yard.generate(3)
    >>> yard.check(problem, yard.drop(problem, [2, 0, 1]))
    []
    """
    shapes = _shapes(problem)
    order = as_order(order, len(problem), "requests")
    if problem.data.yard is not None:
        yard = problem.data.scale.within(problem.data.yard)
        order = order[: drop_what_fits(shapes, order, yard, *new_canvas(shapes))]
    return plan_of(problem, layout_of(problem, shapes, order))
