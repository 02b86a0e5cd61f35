"""The best crews for given start times: an integer program, with a flow for each kind of tug.

A tug goes from job to job, or home and out again. At home it joins a queue that runs along the
departures in order of time, which takes far fewer variables than one for each pair of jobs.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sbp.tugs.model import Day, Plan, gap_cost, homeward, kinds_of_tug, new_plan, next_on_duty
from sbp.tugs.program import Program

_LARGEST = 60_000  # variables
_PACE = 2500  # operations times kinds of tug that a second is about enough for


class _Flow(NamedTuple):
    """One kind of tug: the operations that it can do in order of time, and the variables."""

    tugs: list[int]
    jobs: np.ndarray
    first: np.ndarray  # tugs for which a job is the first
    out: np.ndarray  # that come to it from home
    back: np.ndarray  # that go home after it
    direct: np.ndarray  # that go from the job `tail` to the job `head`
    tail: np.ndarray
    head: np.ndarray
    home_at: np.ndarray


def _add_flow(lp: Program, day: Day, plan: Plan, tugs: list[int]) -> _Flow:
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
    queue = bool(day.rules.returns) and not (rests & ~reaches).any()
    if not day.rules.returns:
        shift = (day.shifts[tug, :, 1] < begin[:, None]).sum(axis=1)
        rests = shift[:, None] != shift
    tail, head = np.nonzero(reaches & ~(rests & queue))
    leave = [gap_cost(day, start, idle, tug, o, start[o]) - homeward(day, idle, tug) for o in jobs]
    first = lp.variables(np.array(leave), len(tugs) * (day.opening[tug, source] <= begin))
    out = lp.variables(outward, len(tugs) * queue)
    back = lp.variables(home)
    direct = lp.variables(np.where(rests, trip, gap)[tail, head])
    lp.require(False, len(tugs), (1, first))
    for k in range(len(jobs)):
        coming = (1, first[k]), (1, out[k]), (1, direct[head == k])
        lp.require(True, 0, *coming, (-1, back[k]), (-1, direct[tail == k]))
    if queue:
        turns = np.argsort(begin - outward, kind="stable")
        joins = np.searchsorted((begin - outward)[turns], finish + home)
        queued = lp.variables(np.zeros(len(jobs)))
        for turn, k in enumerate(turns):
            coming = (-1, queued[:turn][-1:]), (-1, back[joins == turn]), (1, out[k])
            lp.require(False, 0, *coming, (1, queued[turn]))
    return _Flow(tugs, jobs, first, out, back, direct, tail, head, finish + home)


def _follow(day: Day, plan: Plan, flow: _Flow, amount: np.ndarray, crews: list[Any]) -> None:
    """Give the flow's paths to its tugs."""
    used = np.flatnonzero(amount[flow.direct])
    fresh = flow.tugs[::-1]
    at_home = list[Any]()
    after = list[list[int]]()
    for k, o in enumerate(flow.jobs):
        crew = [fresh.pop() for _ in range(amount[flow.first[k]])]
        for arc in used[flow.head[used] == k]:
            crew += [after[flow.tail[arc]].pop() for _ in range(amount[flow.direct[arc]])]
        leaves = plan.start[o] - day.sailing[day.base[flow.tugs[0]], day.source[o]]
        for _ in range(amount[flow.out[k]]):  # the last one back, which spares the others
            at_home.remove(rested := max(entry for entry in at_home if entry[0] <= leaves))
            crew.append(rested[1])
        crews[o] += crew
        at_home += [(flow.home_at[k], crew.pop()) for _ in range(amount[flow.back[k]])]
        after.append(crew)


def best_crews(
    day: Day, start: np.ndarray, seconds: float, stop: Callable[[], Any]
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
    if n * len(kinds) > min(_PACE * seconds, _LARGEST / 5) or not day.duration[:n].all():
        return None, 0
    plan.start[:n], plan.order[:] = start[:n], np.argsort(start[:n], kind="stable")
    serving: list[list[Any]] = [[] for _ in range(n)]
    for tugs in kinds:
        flows.append(flow := _add_flow(lp, day, plan, tugs))
        for k, o in enumerate(flow.jobs):
            serving[o] += [(1, flow.back[k]), (1, flow.direct[flow.tail == k])]
        if len(lp) > _LARGEST or stop():
            return None, 0
    if not all(serving):
        return None, math.inf
    for o, terms in enumerate(serving):
        lp.require(True, day.need[o], *terms)
    amount, least = lp.whole_minimum(max(0.01, seconds - (time.perf_counter() - began)), stop)
    if math.isfinite(least):
        idle = sum(homeward(day, n + tug, tug) for tug in range(len(day.base)))
        tug_time = int(day.rules.constant + idle) + int(least)
        least = day.rules.rate * tug_time + day.rules.owed + day.weight @ (start[:n] - day.due)
    if amount is None:
        return None, max(0, least)
    crews: list[list[int]] = [[] for _ in range(n)]
    for flow in flows:
        _follow(day, plan, flow, amount, crews)
    for o, crew in enumerate(crews):
        plan.crew[o, : len(crew)] = crew
    return plan, max(0, least)
