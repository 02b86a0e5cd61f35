"""The first plan: the best of a few greedy ones, each by a priority rule on the dispatcher.

The rules are ours, but for the paper's FAT.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import ENTERS, OFF_DUTY, Day, Plan
from sbp.tugs.model.deadlock import SafeSequence
from sbp.tugs.model.dispatcher import CHEAPEST, CrewChoice, Dispatcher
from sbp.tugs.model.task import PartialPlan, TugTask
from sbp.tugs.model.timing import cost_of_plan, is_late
from sbp.tugs.paper.rules import apply_rule


class _Weights(NamedTuple):
    """What counts as a later start, when operations compete for tugs."""

    waste: float  # for each step of empty sailing, and of the surcharge on a versatile tug
    slack: float  # for each step by which the deadline is later than the first


_WEIGHTS = (  # tried in turn, until nothing is late
    _Weights(waste=0.3, slack=0.02),
    _Weights(waste=0.3, slack=0.05),
    _Weights(waste=1, slack=0.05),
    _Weights(waste=2, slack=0.05),
    _Weights(waste=0.3, slack=0),
    _Weights(waste=0.2, slack=1),
)
# What a step of delay counts besides its price, in steps of a tug's time. The first is always tried.
_DELAY_PRICES = (1000, 1, 4)
_VERSATILITY = (
    4  # mean trips of surcharge on a tug that can do every job, over one that can do none
)
_SLICE = 64  # operations between two looks at the clock


def first_plan(task: TugTask) -> PartialPlan:
    """The warm start; or else a greedy plan, less the operations that it serves too late."""
    if task.warm_start is not None:
        return task.warm_start
    day = task.day

    def merit(plan: Plan) -> tuple[int, int]:
        late = int(is_late(day, plan).sum())
        if late and task.beyond_paper:  # it may lack crews, or have starts too large to be priced
            return late, 0
        return late, cost_of_plan(day, plan)

    plan = min(_greedy_plans(task), key=merit)
    late = is_late(day, plan)[plan.order]
    plan.order[:] = plan.order[np.argsort(late, kind="stable")]
    return PartialPlan(plan, planned=int((~late).sum()))


def _greedy_plans(task: TugTask) -> list[Plan]:
    day = task.day
    plans: list[Plan] = []
    if task.beyond_paper:
        for price in _DELAY_PRICES:
            if not plans or not task.run.impatient():
                plans.append(first_come(day, price))
        one_is_on_time = any(not is_late(day, plan).any() for plan in plans)
        rules = day.rules
        if one_is_on_time or rules.exclusive_berths or rules.berth_order or rules.has_shifts:
            return plans
    else:
        plans.append(apply_rule(day, "fat"))
    for weights in _WEIGHTS:
        # On a large day the first try may be the only plan, so it may take all the time.
        stop = task.run.impatient if len(plans) > 1 else task.run.cut_short
        if (plan := _earliest_start(day, weights, stop)) is None:
            break
        plans.append(plan)
        if not is_late(day, plan).any():
            break
    return plans


def first_come(day: Day, delay_price: float) -> Plan:
    """Always serve the operation that is ready first, of those whose berth is free."""
    n = len(day.ship)
    dispatcher = Dispatcher(day)
    plan = dispatcher.plan
    plan.start[:n] = OFF_DUTY  # so that an operation that is never served counts as late
    sequence = SafeSequence(day)
    versatility = day.eligible.mean(axis=0)
    surcharge = day.sailing.mean() * (versatility - versatility.min())
    enters = day.berth[:, ENTERS]
    needs_berth = enters != NONE
    for position in range(n):
        berth_free = np.where(needs_berth, dispatcher.frontier.vacated[enters], 0)
        if (o := sequence.take(np.maximum(dispatcher.ready, berth_free))) is None:
            plan.order[position:] = np.setdiff1d(np.arange(n), plan.order[:position])
            break
        price = delay_price + day.delay_price[o] / day.need[o]
        dispatcher.serve(o, CrewChoice(CHEAPEST, float(price), surcharge))
    return plan


def _earliest_start(day: Day, weights: _Weights, stop: Callable[[], object]) -> Plan | None:
    """Always serve whatever can start soonest. None if `stop` says to give up."""
    dispatcher = Dispatcher(day)
    # Operations with the same source, need and eligible tugs form a group, and get the same crew.
    traits = np.column_stack([day.source, day.need, day.eligible])
    _, sample, group = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    groups = np.arange(len(sample))
    source = day.source[sample]
    last_member = day.need[sample] - 1
    trips = day.sailing.T[source]  # [group, place]
    versatility = np.where(day.eligible[sample], day.eligible.mean(axis=0), np.inf)
    needless = versatility - versatility.min(axis=1, keepdims=True)
    surcharge = _VERSATILITY * day.sailing.mean() * needless  # [group, tug]
    longest_day = int(day.offset.max()) + int(day.duration.sum())
    slack = weights.slack * (day.deadline - day.deadline.min()).clip(max=longest_day)
    for count in range(1, len(day.ship) + 1):
        if count % _SLICE == 0 and stop():
            return None
        arrival = dispatcher.arrivals(source)
        waste = weights.waste * (trips.take(dispatcher.places(), axis=1) + surcharge)
        slowest = np.argsort(arrival + waste, axis=1, kind="stable")[groups, last_member]
        start = np.maximum(dispatcher.ready, arrival[groups, slowest][group])
        o = int((start + waste[groups, slowest][group] + slack).argmin())
        ranks = np.maximum(arrival[group[o]], dispatcher.ready[o]) + waste[group[o]]
        dispatcher.assign(o, np.argsort(ranks, kind="stable")[: day.need[o]])
    return dispatcher.plan
