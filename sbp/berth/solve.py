"""`solve`: from a problem to a checked result."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.berth.auto.search import Auto
from sbp.berth.check import appraise
from sbp.berth.exact.bounds import bound_despite_gaps, lower_bound
from sbp.berth.io.data import BerthData
from sbp.berth.io.plans import read_positions
from sbp.berth.model import Model, WharfTask, build_model
from sbp.berth.paper.ant_system import ant_system
from sbp.berth.paper.random_first_fit import random_first_fit
from sbp.berth.problem import Problem, WaitingProblem
from sbp.berth.result import Result
from sbp.berth.rules import fixed_conflict, violations, wharf_used
from sbp.berth.waiting import solve as with_waiting
from sbp.core.errors import InputError, listing, option
from sbp.core.own import solve_own
from sbp.core.result import AnyPlan, require_start, require_valid
from sbp.core.run import Run, Search
from sbp.core.solver import solver
from sbp.core.steps import NEVER
from sbp.core.units import frozen

METHODS: dict[str, Callable[..., Search]] = {
    "auto": Auto,
    "random_first_fit": random_first_fit,
    "ant_system": ant_system,
}
_CHECK_SECONDS = 3e-6  # for each ship, set aside for checking the answer


@solver(Problem, METHODS | {"fcfs": with_waiting.METHODS["fcfs"]})
def solve(
    run: Run, problem: Problem, initial: AnyPlan | None, parameters: dict[str, Any]
) -> Result:
    """Find the shortest wharf, or a plan that fits the problem's `wharf_length`.

    The methods are "auto", and the paper's "random_first_fit" and "ant_system". The result's
    `solution` holds each ship's position, and its `cost` is the wharf that they need.

    If the problem lets ships wait, the cost is their priced delay, and the methods are "auto" and
    "fcfs". The `solution` then holds each ship's `position`, `waiting` and `quay`.

    Examples
    --------
    >>> from sbp import berth
    >>> problem = berth.generate(20, seed=1)
    >>> berth.solve(problem, time_limit=5).cost
    80
    >>> berth.solve(problem, "ant_system", iterations=100, alpha=0.3).cost >= 80
    True
    """
    data = problem.data
    if isinstance(problem, WaitingProblem):
        return solve_waiting(run, problem, initial, parameters)
    if not run.own and run.method == "fcfs":
        raise InputError(
            f"fcfs is for ships that may wait. Add {option('wait', True)} and "
            f"{option('wharf_length')}, or {option('quays')}."
        )
    result = _shortest_wharf(run, problem, initial, parameters)
    return _without_proofs(result, bound_despite_gaps(data)) if data.gapped else result


def solve_waiting(
    run: Run, problem: WaitingProblem, initial: AnyPlan | None, parameters: dict[str, Any]
) -> Result:
    """`solve` for ships that may wait, within a run that has begun."""
    if not run.own and run.method in METHODS.keys() - with_waiting.METHODS.keys():
        raise InputError(f"The paper's {run.method} lets no ship wait. Use auto or fcfs.")
    result = with_waiting.least_waiting(run, problem, initial, parameters)
    return _without_proofs(result, bound=0) if problem.data.gapped else result


def _shortest_wharf(
    run: Run, problem: Problem, initial: AnyPlan | None, parameters: dict[str, Any]
) -> Result:
    method = run.choose(METHODS, parameters)
    data = problem.data
    scale = data.scale
    model = build_model(data.ships)
    conflict = fixed_conflict(data)
    bound = lower_bound(data, model)
    wharf = None if data.wharf is None else scale.within(data.wharf)
    too_short = f"A wharf of {problem.wharf_length} is too short. "
    advice = f" To let ships wait for room, add {option('wait', True)}."
    if conflict or (wharf is not None and bound.value > wharf):
        message = conflict or too_short + bound.reason + advice
        return Result.of(run, problem, scale.user, lower_bound=bound.value, message=message)

    run.reserve = _CHECK_SECONDS * len(problem)
    start = None if initial is None else _warm_start(data, initial)[model.rows]
    if run.own:
        if run.target is None:
            run.target = problem.wharf_length
        least = scale.user(bound.value)
        return solve_own(Result, run, problem, appraise, least, initial, parameters)
    if run.target is not None:
        run.goal = min(scale.within(run.target), NEVER if wharf is None else wharf)
    search = method(WharfTask(model=model, bound=bound.value, wharf=wharf, start=start, run=run))
    run.drive(search)

    answer: dict[str, object] = {"lower_bound": search.lower_bound}
    best = search.leader
    if wharf is None or best.cost <= wharf:
        position = model.in_input_order(best.position)
        require_valid(violations(data, position), wharf_used(data, position), best.cost)
        answer.update(solution=frozen(scale.user(position), None), cost=best.cost)
    elif isinstance(search, Auto) and search.lower_bound > wharf:
        run.stop_reason = "infeasible"
        answer["message"] = too_short + _proof_text(data, model, search.proof) + advice
    else:
        shortest = data.length_text(best.cost)
        answer["message"] = f"No plan that fits was found. The best needs {shortest}.{advice}"
    return Result.of(run, problem, scale.user, **answer)


def _warm_start(data: BerthData, initial: AnyPlan) -> np.ndarray:
    position, faults = read_positions(data, initial)
    require_start(faults or violations(data, position))
    # Every length and limit is a whole number of steps, so rounding down keeps the plan valid.
    return (position // 1).astype(np.int64)


def _proof_text(data: BerthData, model: Model, sections: range) -> str:
    """Name the ships of the sections that were proved not to fit."""
    fleet = model.fleet
    ships = np.sort(model.rows[(fleet.first < sections.stop) & (sections.start < fleet.end)])
    first = data.timeline.text(model.moments[sections.start])
    last = data.timeline.text(model.moments[sections.stop - 1])
    when = f"at {first}" if first == last else f"from {first} to {last}"
    names = listing((data.ships.name[ship] for ship in ships), 12)
    return f"A complete search found no way to fit the ships in port {when}: {names}."


def _without_proofs(result: Result, bound: float) -> Result:
    """What was proved of buffers that keep their places says nothing of ones that have gaps.

    `bound` holds even for those.
    """
    wharf = result.problem.wharf_length
    if result.cost == bound or (wharf is not None and bound > wharf):
        return dataclasses.replace(result, lower_bound=bound)
    proved = result.stop_reason in ("optimal", "infeasible")
    return dataclasses.replace(
        result,
        lower_bound=bound,
        status="unknown" if result.cost is None else "feasible",
        stop_reason="completed" if proved else result.stop_reason,
        message=result.message and f"With the gaps unused: {result.message}",
    )
