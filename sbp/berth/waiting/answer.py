"""From a problem whose ships may wait to a checked answer."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.berth import schedule
from sbp.berth.check import berth_violations
from sbp.berth.problem import Problem
from sbp.berth.waiting import model
from sbp.berth.waiting.search import Auto, fcfs
from sbp.core.errors import listing
from sbp.core.result import require_start, require_valid
from sbp.core.run import Run, Search

METHODS: dict[str, Callable[..., Search]] = {"auto": Auto, "fcfs": fcfs}


def _why_none(problem: Problem, harbour: model.Harbour, calls: model.Calls) -> str:
    """The proofs that need no search."""
    if len(homeless := np.flatnonzero(calls.last_zone == 0)):
        names = listing(map(problem.data.label, homeless), 12)
        return f"Even an empty quay has no place that is long enough, deep enough and allowed for {names}."
    if len(rows := np.flatnonzero(model.pinned(harbour, calls))):
        pins = Problem(problem.data.take(rows))
        if found := berth_violations(pins, model.berths_of(harbour, calls[rows])):
            return f"The ships that are fixed and may not wait cannot all stay. {found[0]}"
    return ""


def answer(run: Run, problem: Problem, method: Any, initial: Any) -> dict[str, Any]:
    """Run a method, and return the fields of its result, with costs in whole prices times ticks."""
    harbour, calls = model.build(problem)
    if message := _why_none(problem, harbour, calls):
        return {"lower_bound": 0, "message": message}
    rows = np.flatnonzero(problem.data.ships.staying())
    rows = rows[np.argsort(calls.arrival[rows], kind="stable")]
    start = None
    if initial is not None:
        berths, faults = schedule.read_berths(problem, initial)
        require_start(faults or berth_violations(problem, berths))
        start = calls.copy()  # every length and time is whole, so rounding down keeps it valid
        start.quay = berths.quay
        start.start = berths.start // 1
        start.position = berths.position // 1 + harbour.base[berths.quay]
        start = start[rows]
    run.reserve = 3e-5 * len(problem)
    if run.target is not None:
        run.goal = problem.terms.money.within(run.target)
    search = method(model.Task(harbour, calls[rows], start, run))
    run.drive(search)

    best = search.leader
    found = {"lower_bound": search.lower_bound}
    if best.cost < math.inf:
        calls[rows] = best.plan
        berths = model.berths_of(harbour, calls)
        require_valid(
            berth_violations(problem, berths), schedule.cost_of(problem, berths), best.cost
        )
        plan = schedule.plan_of(problem, berths)
        return found | {"solution": plan.solution, "cost": best.cost, "details": plan.details}
    proved = run.stop_reason == "infeasible"
    ships = search.workers[0].clash if proved else np.flatnonzero(model.lateness(best.plan))
    names = listing(map(problem.data.label, np.sort(rows[ships])), 20)
    if proved:
        when = schedule.time_text(problem, best.plan.arrival[ships].max())
        message = (
            f"A complete search shows that around {when} these cannot all berth in time: {names}."
        )
    else:
        message = f"No plan was found. In the nearest, these wait beyond their limits: {names}."
    return found | {"message": message}
