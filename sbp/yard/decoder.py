"""From an order of dropping to a layout, and back."""

import numpy as np

from sbp.yard.model import Shapes, drop_all, new_canvas
from sbp.yard.problem import Problem


def order_of(problem: Problem, position: np.ndarray) -> np.ndarray:
    """An order of dropping that puts each request after all those below it in a valid layout.

    A request never leaves its first stair, so the bottom of that stair will do for sorting.
    """
    stairs = problem.coded.stairs
    sequence = stairs.in_sequence()
    first_stairs = sequence[np.unique(stairs.request[sequence], return_index=True)[1]]
    return np.argsort(position[first_stairs], kind="stable")


def positions_of(problem: Problem, shapes: Shapes, order: np.ndarray) -> np.ndarray:
    """The position in steps of each row of the input, when requests are dropped in this order."""
    skyline, top = new_canvas(shapes)
    drop_all(shapes, order, skyline, top)
    position = np.empty_like(top)
    position[problem.coded.stairs.in_sequence()] = top - shapes.length
    return position
