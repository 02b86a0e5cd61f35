"""The best crews for given start times: an integer program, with a flow for each kind of tug.

The model is ours. It takes the least tug time for which each operation gets its crew, and as many
tugs leave each job as come to it. A tug goes from job to job, or home and out again. At home it
joins a queue that runs along the departures in order of time, which takes far fewer variables than
one for each pair of jobs.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbp.tugs.exact.program import Program, Term
from sbp.tugs.model.day import Day, Plan, gap_cost, kinds_of_tug, new_plan, next_on_duty, trip_home

_LARGEST = 60_000  # variables
_LARGEST_SIZE = 12_000  # operations times kinds of tug
_SIZE_A_SECOND = 2500  # that a second is about enough for
_LEAST_SECONDS = 0.01


class _Flow(NamedTuple):
    """One kind of tug: the operations that it can do in order of time, and the variables."""

    tugs: list[int]
    jobs: np.ndarray  # [k]: an operation
    first: np.ndarray  # [k]: the variable for the tugs whose first job it is
    out: np.ndarray  # [k]: for those that come to it from home
    back: np.ndarray  # [k]: for those that go home after it
    direct: np.ndarray  # [arc]: for those that go straight from one job to another
    tail: np.ndarray  # [arc]: the k that it comes from
    head: np.ndarray  # [arc]: the k that it goes to
    home_at: np.ndarray  # [k]: when a tug is home after it


def _add_flow(lp: Program, day: Day, plan: Plan, tugs: list[int]) -> _Flow:
    """Add the variables and rows of one kind of tug, for the plan's starts."""
    tug = tugs[0]
    start = plan.start
    idle = len(day.ship) + tugs[0]
    able = plan.order[day.eligible[plan.order, tug]].tolist()
    jobs = np.array([o for o in able if next_on_duty(day, o, tug, start[o]) == start[o]], dtype=int)
    begin = start[jobs]
    finish = start[jobs] + day.duration[jobs]
    source = day.source[jobs]
    target = day.target[jobs]
    outward = day.sailing[day.base[tug], source]
    home = day.sailing[target, day.base[tug]]
    gap = begin - finish[:, None]
    trip = home[:, None] + outward
    reaches = gap >= day.sailing[np.ix_(target, source)]
    rests = gap >= trip
    # The queue would be wrong where the way through the base is quicker than the direct one.
    queue = bool(day.rules.may_return) and not (rests & ~reaches).any()
    if not day.rules.may_return:
        shift = (day.shifts[tug, :, 1] < begin[:, None]).sum(axis=1)
        rests = shift[:, None] != shift
    tail, head = np.nonzero(reaches & ~(rests & queue))
    leave = [gap_cost(day, start, idle, tug, o, start[o]) - trip_home(day, idle, tug) for o in jobs]
    first = lp.variables(
        np.array(leave), np.where(day.first_arrival[tug, source] <= begin, len(tugs), 0)
    )
    out = lp.variables(outward, len(tugs) if queue else 0)
    back = lp.variables(home)
    direct = lp.variables(np.where(rests, trip, gap)[tail, head])
    lp.at_most(len(tugs), (1, first))
    for k in range(len(jobs)):
        coming = (1, first[k]), (1, out[k]), (1, direct[head == k])
        lp.equal(0, *coming, (-1, back[k]), (-1, direct[tail == k]))
    if queue:
        _add_queue(lp, begin - outward, out, finish + home, back)
    return _Flow(
        tugs=tugs,
        jobs=jobs,
        first=first,
        out=out,
        back=back,
        direct=direct,
        tail=tail,
        head=head,
        home_at=finish + home,
    )


def _add_queue(
    lp: Program, leaves_at: np.ndarray, out: np.ndarray, home_at: np.ndarray, back: np.ndarray
) -> None:
    """The tugs that go `out` for a job must have come `back` from others by then."""
    departures = np.argsort(leaves_at, kind="stable")
    in_time_for = np.searchsorted(leaves_at[departures], home_at)
    staying = lp.variables(np.zeros(len(departures)))  # at home after each departure
    for rank, k in enumerate(departures):
        at_home = (-1, staying[:rank][-1:]), (-1, back[in_time_for == rank])
        lp.at_most(0, *at_home, (1, out[k]), (1, staying[rank]))


def _decompose(
    day: Day, plan: Plan, flow: _Flow, amount: np.ndarray, crews: list[list[int]]
) -> None:
    """Give the flow's paths to its tugs."""
    used = np.flatnonzero(amount[flow.direct])
    fresh = flow.tugs[::-1]
    at_home = list[tuple[int, int]]()  # since when, and which tug
    after = list[list[int]]()  # for each job so far, its tugs that have not gone on yet
    for k, o in enumerate(flow.jobs):
        crew = [fresh.pop() for _ in range(amount[flow.first[k]])]
        for arc in used[flow.head[used] == k]:
            crew += [after[flow.tail[arc]].pop() for _ in range(amount[flow.direct[arc]])]
        leaves = plan.start[o] - day.sailing[day.base[flow.tugs[0]], day.source[o]]
        for _ in range(amount[flow.out[k]]):  # the last one back, which spares the others
            since, tug = max((since, tug) for since, tug in at_home if since <= leaves)
            at_home.remove((since, tug))
            crew.append(tug)
        crews[o] += crew
        at_home += [(flow.home_at[k], crew.pop()) for _ in range(amount[flow.back[k]])]
        after.append(crew)


def best_crews(
    day: Day, start: np.ndarray, seconds: float, stop: Callable[[], object]
) -> tuple[Plan | None, float]:
    """A plan with these starts, and a bound on all such: infinite if there is none, 0 if unknown.

    Only the tugs' rules are kept. Those of ships and berths are a matter of the starts alone.
    """
    n = len(day.ship)
    plan = new_plan(day)
    lp = Program()
    flows = []
    kinds = kinds_of_tug(day)
    began = time.perf_counter()
    if n * len(kinds) > min(_SIZE_A_SECOND * seconds, _LARGEST_SIZE) or not day.duration[:n].all():
        return None, 0
    plan.start[:n] = start[:n]
    plan.order[:] = np.lexsort((day.turn, start[:n]))
    serving: list[list[Term]] = [[] for _ in range(n)]
    for tugs in kinds:
        flow = _add_flow(lp, day, plan, tugs)
        flows.append(flow)
        for k, o in enumerate(flow.jobs):
            serving[o] += [(1, flow.back[k]), (1, flow.direct[flow.tail == k])]
        if len(lp) > _LARGEST or stop():
            return None, 0
    if not all(serving):
        return None, math.inf
    for o, terms in enumerate(serving):
        lp.equal(day.need[o], *terms)
    amount, least = lp.whole_minimum(
        max(_LEAST_SECONDS, seconds - (time.perf_counter() - began)), stop
    )
    if math.isfinite(least):
        idle = sum(trip_home(day, n + tug, tug) for tug in range(len(day.base)))
        tug_time = int(day.rules.fixed_tug_time + idle) + int(least)
        least = (
            day.rules.rate * tug_time
            + day.rules.fixed_waiting_cost
            + day.weight @ (start[:n] - day.due)
        )
    if amount is None:
        return None, max(0, least)
    crews: list[list[int]] = [[] for _ in range(n)]
    for flow in flows:
        _decompose(day, plan, flow, amount, crews)
    for o, crew in enumerate(crews):
        plan.crew[o, : len(crew)] = crew
    return plan, max(0, least)
