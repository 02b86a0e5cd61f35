"""First fit: from an order of ships to a plan (Chia, Lau and Lim, 1999).

Each ship in turn takes the lowest position at which it keeps its constraints and touches no ship
that was placed before it. A packing of n ships without constraints takes O(n²) time.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.io.data import NOT_FIXED
from sbp.berth.model import Fleet, build_model, lowest_allowed
from sbp.berth.problem import Problem, WaitingProblem
from sbp.berth.rules import fixed_conflict
from sbp.core.errors import InputError
from sbp.core.jit import ints, kernel, step
from sbp.core.own import Indices, as_order, per_problem
from sbp.core.result import Plan, require_problem
from sbp.core.units import frozen


class Packing(NamedTuple):
    """Work arrays for first fit, over the whole fleet."""

    position: np.ndarray  # [ship]: where it was last placed
    stack: np.ndarray  # [rank]: the ships placed so far, from the lowest up


def new_packing(fleet: Fleet) -> Packing:
    """Allocate the work arrays."""
    return Packing(position=ints(len(fleet.size)), stack=ints(len(fleet.size)))


@step
def _lowest_gap(fleet: Fleet, packing: Packing, placed: int, ship: int) -> int:
    position = packing.position
    size = fleet.size[ship]
    level = lowest_allowed(fleet, ship, 0)
    while True:
        before = level
        for other in packing.stack[:placed]:
            if fleet.traits.unconstrained and position[other] >= level + size:
                return level  # the rest lie higher still
            # Branch-free on purpose: whether two ships meet cannot be predicted.
            meets = (fleet.first[other] < fleet.end[ship]) & (fleet.first[ship] < fleet.end[other])
            gap = max(fleet.extra[ship], fleet.extra[other])
            blocks = meets & (position[other] < level + size + gap)
            level = max(level, (position[other] + fleet.size[other] + gap) * blocks)
        level = lowest_allowed(fleet, ship, level)
        if fleet.traits.unconstrained or level == before:
            return level


@kernel
def pack(fleet: Fleet, packing: Packing, order: np.ndarray) -> int:
    """Put each ship in turn as low as it fits, and return the wharf needed.

    Free ships keep out of the places of fixed ones from the start, so every order is feasible.
    """
    position = packing.position
    stack = packing.stack
    cost = 0
    for placed in range(len(order)):
        ship = order[placed]
        level = fleet.fixed[ship]
        if level == NOT_FIXED:
            level = _lowest_gap(fleet, packing, placed, ship)
        position[ship] = level
        cost = max(cost, level + fleet.size[ship] + fleet.headroom[ship])
        slot = placed
        while slot > 0 and position[stack[slot - 1]] > level:
            stack[slot] = stack[slot - 1]
            slot -= 1
        stack[slot] = ship
    return cost


@per_problem
def _tools(problem: Problem) -> tuple[Fleet, Packing, np.ndarray]:
    """The fleet, its work arrays, and the ship of each of the input's rows."""
    require_problem(problem, Problem)
    if isinstance(problem, WaitingProblem):
        raise InputError("first_fit lets no ship wait. For ships that may, use berth.serve.")
    if conflict := fixed_conflict(problem.data):
        raise InputError(conflict)
    model = build_model(problem.data.ships)
    return model.fleet, new_packing(model.fleet), np.argsort(model.rows)


def first_fit(problem: Problem, order: Indices) -> Plan:
    """Pack the ships in this order, each as low as it fits. Ships are the input's rows, from 0.

    >>> from sbp import berth
    >>> berth.first_fit(berth.generate(3, density=12), [2, 0, 1]).cost
    12
    """
    fleet, packing, ship_of = _tools(problem)
    scale = problem.data.scale
    wharf = problem.wharf_length
    cost = scale.user(pack(fleet, packing, ship_of[as_order(order, len(ship_of), "ships")]))
    fault = "" if wharf is None or cost <= wharf else f"It needs a wharf of {cost}, not {wharf}."
    return Plan(problem, frozen(scale.user(packing.position[ship_of]), None), cost, fault)
