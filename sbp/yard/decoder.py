"""From an order of dropping to a layout, and back."""

import numpy as np

from sbp.core.own import Indices, as_order, per_problem
from sbp.core.result import Plan, require_problem
from sbp.yard.check import Layout, plan_of
from sbp.yard.dropping import move_fitting_to_front, pile_up
from sbp.yard.model import Shapes, build_shapes
from sbp.yard.problem import Problem


def order_of(shapes: Shapes, layout: Layout) -> np.ndarray:
    """The placed requests of a valid layout, each after all those below it.

    A request never leaves its first stair, so the bottom of that stair will do for sorting.
    """
    first_row = shapes.row[shapes.first_stair[:-1]]
    order = np.argsort(layout.position[first_row], kind="stable")
    return order[layout.placed[first_row[order]]]


def layout_of(problem: Problem, shapes: Shapes, order: np.ndarray) -> Layout:
    """Where each row of the input lies when these requests are dropped in this order."""
    top = pile_up(shapes, order).top
    position = np.empty_like(top)
    position[shapes.row] = top - shapes.length
    in_order = np.zeros(len(problem), dtype=bool)
    in_order[order] = True
    return Layout(position=position, placed=in_order[problem.data.stairs.request])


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
    yard_length = problem.data.yard_steps()
    if yard_length is not None:
        fitting = move_fitting_to_front(shapes, order, yard_length)
        order = order[:fitting]
    return plan_of(problem, layout_of(problem, shapes, order))
