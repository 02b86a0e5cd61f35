"""From an order of ships that may wait to a plan: a serial schedule generation scheme."""

import math
from typing import NamedTuple

import numpy as np

from sbp.berth.problem import Problem, WaitingProblem
from sbp.berth.waiting.build import as_schedule, build
from sbp.berth.waiting.check import plan_of
from sbp.berth.waiting.decoder import Obstacle, serve_in_order
from sbp.berth.waiting.model import Calls, Layout, pinned
from sbp.berth.waiting.refusals import plainly_infeasible
from sbp.core.errors import InputError, listing
from sbp.core.jit import ints
from sbp.core.own import Indices, as_order, per_problem
from sbp.core.result import Plan, require_problem


class _Tools(NamedTuple):
    """A problem as the kernel sees it, and its work arrays."""

    layout: Layout
    calls: Calls  # in the input's order
    pins: np.ndarray  # the ships that have no choice of time or place
    is_free: np.ndarray  # [ship]: whether it has a choice, and can meet other ships
    served: np.ndarray  # [rank]: a ship that has its place, by position
    obstacles: np.ndarray  # [rank]: an Obstacle to the ship that is being served


@per_problem
def _tools(problem: Problem) -> _Tools:
    require_problem(problem, Problem)
    if not isinstance(problem, WaitingProblem):
        raise InputError(
            "serve is for ships that may wait. Read the calls with `wait=True` and `wharf_length`, "
            "or with `quays`; or use first_fit."
        )
    layout, calls = build(problem)
    if why := plainly_infeasible(problem, layout, calls):
        raise InputError(why)
    staying = problem.data.ships.staying()
    is_pinned = pinned(layout, calls)
    return _Tools(
        layout=layout,
        calls=calls,
        pins=np.flatnonzero(staying & is_pinned),
        is_free=staying & ~is_pinned,
        served=ints(len(calls)),
        obstacles=Obstacle.zeros(len(calls)),
    )


def serve(problem: Problem, order: Indices) -> Plan:
    """Give each ship in turn its cheapest free start and place: of equals the earliest and lowest.

    Ships are the input's rows, from 0. One that comes later in the order may berth before an
    earlier one, but never moves it. Those that have neither a choice of place nor time to wait go
    first, wherever they stand. If a ship is too late for its `max_wait`, its last tide or
    its quay's closing, the cost is infinite.

    >>> from sbp import berth
    >>> week = berth.read("data/examples/port_week.csv", wharf_length=1100, wait=True)
    >>> by_arrival = berth.serve(week, week.calls.arrival.argsort())
    >>> berth.check(week, by_arrival)
    []
    """
    tools = _tools(problem)
    assert isinstance(problem, WaitingProblem)
    calls = tools.calls
    order = as_order(order, len(calls), "ships")
    order = np.concatenate([tools.pins, order[tools.is_free[order]]])
    serve_in_order(tools.layout, calls, order, tools.served, tools.obstacles)
    plan = plan_of(problem, as_schedule(tools.layout, calls))
    late = np.flatnonzero(calls.excess)
    if not len(late):
        return plan
    fault = f"These wait beyond their limits: {listing(map(problem.data.label, late), 5)}."
    return Plan(problem, plan.solution, math.inf, fault, plan.details)
