"""`replan`: keep what has berthed, and change the rest of a week no more than pays."""

import dataclasses
from typing import Any

import numpy as np

from sbp.berth.io.data import times_of
from sbp.berth.io.previous import (
    UNMATCHED,
    OldPlan,
    has_same_calls,
    match_calls,
    read_old_plan,
    with_previous,
)
from sbp.berth.problem import Problem, WaitingProblem
from sbp.berth.result import Result
from sbp.berth.solve import METHODS, solve, solve_waiting
from sbp.berth.waiting import timing
from sbp.berth.waiting.check import plan_of, violations
from sbp.berth.waiting.result import changes, frame_of
from sbp.berth.waiting.schedule import schedule_of
from sbp.core.errors import InputError, listing, notice, option
from sbp.core.result import AnyPlan, Plan, unwrapped
from sbp.core.run import Method, Run
from sbp.core.solver import solver, with_keywords_of
from sbp.core.units import Exact, exact_option, simplest
from sbp.core.wording import rounded
from sbp.tables.more_times import Moment, moment_like


@with_keywords_of(solve)
def replan(
    problem: Problem,
    plan: AnyPlan,
    now: Moment,
    move_cost: float = 1,
    method: Method = "auto",
    **keywords: Any,
) -> Result:
    """Revise `plan` for `problem`, which is the week as it is now known.

    Calls are matched by ship and nearest arrival. A ship that berthed before `now` keeps its place
    and time, unless it is now known to arrive later; no other berths before `now`. Each ship that
    gets another quay or position adds `move_cost` to the cost. A week in which nothing has changed
    keeps its plan, unless moves are free. The other arguments are those of `solve`.

    The plan gains a column `change`, and `details` names the ships that are `new`, `moved`,
    `retimed` and `cancelled`.

    >>> from sbp import berth
    >>> week = berth.read("data/examples/port_week.csv", wharf_length=1100, wait=True)
    >>> plan = berth.solve(week, iterations=10_000)
    >>> berth.replan(week, plan, now="2026-03-03 09:00", iterations=1000).details["moved"]
    []
    """
    if keywords.pop("initial", None) is not None:
        raise InputError(f"A replan starts from the old plan. Leave out {option('initial')}.")
    return _replan(problem, method, initial=plan, now=now, move_cost=move_cost, **keywords)


@solver(Problem, METHODS)
def _replan(run: Run, week: Problem, plan: AnyPlan, parameters: dict[str, Any]) -> Result:
    if not isinstance(week, WaitingProblem):
        raise InputError(
            f"A replan is for ships that may wait. Add {option('wait', True)} and "
            f"{option('wharf_length')}, or {option('quays')}."
        )
    data = week.data
    times = times_of(data, week.waiting.unit_seconds)
    now = moment_like(option("now"), parameters.pop("now"), times, data.table.day_first)
    move_cost = simplest(exact_option("move_cost", parameters.pop("move_cost")))
    planned = plan.problem if isinstance(plan, Plan | Result) else week
    if isinstance(plan, Plan) and isinstance(plan.problem, WaitingProblem):
        plan = frame_of(plan.problem, plan.solution)
    old = read_old_plan(data, week.waiting, unwrapped(plan))
    partner, outside = match_calls(data, old)
    problem = WaitingProblem(*with_previous(data, week.waiting, old, partner, now, move_cost))
    _require_all_in_port(problem, old, outside, now)
    cancelled = _cancelled(old, {*partner, *outside}, now)

    result = solve_waiting(run, problem, None, parameters)
    if result.solution is None:
        return result
    same_calls = not cancelled and has_same_calls(data, old, partner)
    if move_cost and same_calls and _rules(planned) == _rules(week):
        result = _keeping_the_plan(problem, result, old, partner)
    change = changes(problem, schedule_of(problem, result.require_solution()))
    names = np.array(data.ships.name)
    lists = {kind: names[change == kind].tolist() for kind in ("new", "moved", "retimed")}
    return dataclasses.replace(result, details=result.details | lists | {"cancelled": cancelled})


def _rules(problem: Problem) -> object:
    """What a plan's table does not show of its problem."""
    if not isinstance(problem, WaitingProblem):
        return None
    changeovers = set(problem.calls.get("changeover", ()))
    return problem.waiting.quays, problem.waiting.tides, changeovers


def _require_all_in_port(problem: Problem, old: OldPlan, outside: np.ndarray, now: Exact) -> None:
    """A ship that has waited may be in port after its call's departure, by which `start` chooses."""
    lost = [
        call.ship
        for call, row in zip(problem.data.left_out, outside, strict=True)
        if call.is_earlier and row != UNMATCHED and now < (old.leaves or old.start)[row]
    ]
    if lost:
        raise InputError(
            f"{option('start', flag='from')} leaves out ships that by the old plan are still in "
            f"port: {listing(lost)}. Give an earlier time."
        )


def _cancelled(old: OldPlan, matched: set[int], now: Exact) -> list[str]:
    """The plan's ships that have no call now, but for those that have sailed."""
    missing = sorted(set(range(len(old.name))) - matched)
    sailed = {row for row in missing if old.leaves is not None and old.leaves[row] <= now}
    if sailed:
        names = listing(old.name[row] for row in sorted(sailed))
        notice(f"These have left by the old plan, and are no longer listed: {names}.")
    missing = [row for row in missing if row not in sailed]
    if alongside := [old.name[row] for row in missing if old.start[row] < now]:
        notice(
            "By the old plan these have berthed, but they have no call now, so their places count "
            f"as free: {listing(alongside)}."
        )
    return [old.name[row] for row in missing]


def _keeping_the_plan(
    problem: WaitingProblem, result: Result, old: OldPlan, partner: np.ndarray
) -> Result:
    """The old plan in place of the result's, if the rules still give it the same times."""
    previous = problem.waiting.previous
    assert previous is not None
    schedule = timing.Schedule(previous.quay, previous.position, previous.start)
    if (previous.quay < 0).any() or violations(problem, schedule):
        return result
    if old.leaves is not None:
        leaves = [problem.waiting.tick_at(old.leaves[row]) for row in partner]
        if leaves != timing.leaving_times(problem, schedule).tolist():
            return result
    kept = plan_of(problem, schedule)
    result = dataclasses.replace(result, solution=kept.solution, details=kept.details)
    if result.cost is None or kept.cost <= result.cost:
        return result
    return dataclasses.replace(
        result,
        cost=kept.cost,
        status="feasible",
        stop_reason="completed",
        history=result.history[:1].assign(cost=kept.cost),
        message=(
            f"The calls are as they were and the plan still holds, so it is kept, although one that "
            f"costs {rounded(result.cost)} was found. To let it change, give {option('move_cost', 0)}."
        ),
    )
