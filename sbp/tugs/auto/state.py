"""All that one thread of the annealing knows."""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints
from sbp.core.record import Record
from sbp.core.steps import NEVER
from sbp.tugs.model.day import Day, Plan, copy_plan
from sbp.tugs.model.task import PartialPlan
from sbp.tugs.model.timing import cost_of_plan


class Settings(Record):
    """What is fixed for a run."""

    enough: int  # the cost at which it may stop
    mean_trip: float  # between two places, in steps
    missing_price: float  # of a step of the towing that an operation with no room stands for
    ruin_period: int  # one change in so many is a ruin, and the others are moves
    window: int  # how many positions of the order, on either side, count as close
    local_ruins: bool  # whether a ruin stays within one window
    prefers_related: bool  # whether changes seek jobs that share a ship or a place


class Progress(Record):
    """Where a run is. The candidate's order has three parts, which these counts divide.

    `order[:planned]` have crews, `order[planned:pending]` wait to be inserted, and the rest are
    *missing*: they found no room.
    """

    planned: int
    pending: int
    accepted_planned: int = 0  # `planned` for the accepted plan
    accepted_cost: float = np.inf  # with the price of what is missing; infinite before the first
    best_cost: int = NEVER  # of the plans with nothing missing
    fewest_missing: int  # in any accepted plan
    temperature: float = 0.0  # in cost units


class Annealer(NamedTuple):
    """One thread's plans and work arrays."""

    candidate: Plan  # the plan being changed; between two changes, a copy of `accepted`
    accepted: Plan  # the last one that passed the Metropolis test
    best: Plan
    taken: np.ndarray  # [operation]: whether the ruin in hand takes it out
    sort_key: np.ndarray  # [operation]: its place in time, when a ruin reorders the plan
    ends: np.ndarray  # [which of two ships, first or last]: that operation's position, in a swap
    settings: Settings
    progress: Progress


def new_annealer(day: Day, first: PartialPlan, settings: Settings) -> Annealer:
    """Begin at a plan. What it leaves out is inserted in the first iterations."""
    n = len(day.ship)
    progress = Progress(planned=first.planned, pending=n, fewest_missing=n)
    if first.whole:
        progress.best_cost = cost_of_plan(day, first.plan)
    return Annealer(
        candidate=_copy(first.plan),
        accepted=_copy(first.plan),
        best=_copy(first.plan),
        taken=ints(n),
        sort_key=ints(n),
        ends=ints(2, 2),
        settings=settings,
        progress=progress,
    )


def restart(annealer: Annealer, plan: Plan, cost: int) -> None:
    """Go on from a whole plan that beats the best."""
    for own in (annealer.candidate, annealer.accepted, annealer.best):
        copy_plan(plan, own)
    progress = annealer.progress
    progress.best_cost = cost
    progress.accepted_cost = cost
    progress.planned = len(plan.order)
    progress.pending = len(plan.order)
    progress.accepted_planned = len(plan.order)


def _copy(plan: Plan) -> Plan:
    return Plan(order=plan.order.copy(), crew=plan.crew.copy(), start=plan.start.copy())
