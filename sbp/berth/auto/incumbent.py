"""The best plan and the best bound that a worker knows."""

from typing import NamedTuple

import numpy as np

from sbp.berth.model import Fleet, component_costs
from sbp.core.jit import step
from sbp.core.record import Record
from sbp.core.steps import NEVER


class Standing(Record):
    """How the search for the shortest wharf stands. Lengths are in steps."""

    cost: int  # the wharf that the best plan needs
    bound: int  # no shorter wharf will do
    limit: int  # no longer wharf is wanted
    goal: int  # no shorter wharf is needed
    proof_low: int = 0  # the last proof of a bound was about the sections from this one
    proof_high: int = 0  # up to this one


class Incumbent(NamedTuple):
    """A plan, whose components are improved one by one."""

    position: np.ndarray  # [ship]
    costs: np.ndarray  # [component]: the wharf that it needs
    standing: Standing


def new_incumbent(
    fleet: Fleet, position: np.ndarray, *, bound: int = 0, limit: int = NEVER, goal: int = 0
) -> Incumbent:
    """Start from a plan."""
    costs = component_costs(fleet, position)
    standing = Standing(cost=int(costs.max()), bound=bound, limit=limit, goal=goal)
    return Incumbent(position=position.copy(), costs=costs, standing=standing)


def adopt(
    fleet: Fleet, best: Incumbent, position: np.ndarray, costs: np.ndarray | None = None
) -> None:
    """Take over the components that another plan packs better. Give its `costs` if they are known."""
    if costs is None:
        costs = component_costs(fleet, position)
    better = costs < best.costs
    if better.any():
        np.copyto(best.position, position, where=np.repeat(better, np.diff(fleet.components)))
        np.minimum(best.costs, costs, out=best.costs)
        best.standing.cost = best.costs.max()


@step
def is_settled(standing: Standing) -> bool:
    """Whether the plan is good enough, or no plan can be."""
    return standing.cost <= max(standing.bound, standing.goal) or standing.bound > standing.limit
