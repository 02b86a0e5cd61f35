"""`solve`: from a problem to a checked result."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.berth.auto.search import Auto
from sbp.berth.bounds import bound_despite_gaps, fixed_conflict, lower_bound
from sbp.berth.check import appraise, read_positions, violations, wharf_used
from sbp.berth.model import Model, Task, build_model
from sbp.berth.paper.ant_system import ant_system
from sbp.berth.paper.random_first_fit import random_first_fit
from sbp.berth.problem import Problem
from sbp.berth.result import Result
from sbp.berth.waiting import answer as waiting
from sbp.core.errors import InputError, listing, option
from sbp.core.own import solve_own
from sbp.core.result import require_start, require_valid
from sbp.core.run import Run, Search
from sbp.core.solver import solver
from sbp.core.units import frozen

METHODS: dict[str, Callable[..., Search]] = {
    "auto": Auto,
    "random_first_fit": random_first_fit,
    "ant_system": ant_system,
}


@solver(Problem, METHODS | {"fcfs": waiting.METHODS["fcfs"]})
def solve(run: Run, problem: Problem, initial: Any, parameters: dict[str, Any]) -> Result:
    """Find the shortest wharf, or a plan that fits the problem's `wharf_length`.

    The methods are "auto", and the paper's "random_first_fit" and "ant_system". The result's
    `solution` holds each ship's position, and its `cost` is the wharf that they need.

    If the problem lets ships wait, the cost is their priced waiting, and the methods are "auto" and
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
    result = (_with_waiting if problem.data.waiting else _solve)(run, problem, initial, parameters)
    return _without_proofs(result) if problem.data.gapped else result


def _without_proofs(result: Result) -> Result:
    """What was proved of buffers that keep their places says nothing of ones that have gaps."""
    problem = result.problem
    wharf = result.problem.wharf_length
    bound = 0 if problem.data.waiting else problem.data.scale.user(bound_despite_gaps(problem))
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


def _with_waiting(run: Run, problem: Problem, initial: Any, parameters: dict[str, Any]) -> Result:
    if run.own:
        return solve_own(Result, run, problem, appraise, 0, initial, parameters)
    if run.method in METHODS.keys() - waiting.METHODS.keys():
        raise InputError(f"The paper's {run.method} lets no ship wait. Use auto or fcfs.")
    found = waiting.answer(run, problem, run.choose(waiting.METHODS, parameters), initial)
    return Result.of(run, problem, problem.terms.money.user, **found)


def _solve(run: Run, problem: Problem, initial: Any, parameters: dict[str, Any]) -> Result:
    if run.method == "fcfs" and not run.own:
        raise InputError(
            f"fcfs is for ships that may wait. Add {option('wait', True)} and "
            f"{option('wharf_length')}, or {option('quays')}."
        )
    method = run.choose(METHODS, parameters)
    scale = problem.data.scale
    model = build_model(problem.data.ships)
    conflict = fixed_conflict(problem)
    bound = lower_bound(problem, model)
    wharf = None if problem.data.wharf is None else scale.within(problem.data.wharf)
    too_short = f"A wharf of {problem.wharf_length} is too short. "
    advice = f" To let ships wait for room, add {option('wait', True)}."
    if conflict or (wharf is not None and bound.value > wharf):
        message = conflict or too_short + bound.reason + advice
        return Result.of(run, problem, scale.user, lower_bound=bound.value, message=message)

    run.reserve = 3e-6 * len(problem)
    start = None if initial is None else _start(problem, initial)[model.rows]
    if run.own:
        run.target = problem.wharf_length if run.target is None else run.target
        least = scale.user(bound.value)
        return solve_own(Result, run, problem, appraise, least, initial, parameters)
    if run.target is not None:
        run.goal = min(scale.within(run.target), 2**61 if wharf is None else wharf)
    search = method(Task(model, bound.value, wharf, start, run))
    run.drive(search)

    answer: dict[str, Any] = {"lower_bound": search.lower_bound}
    best = search.leader
    if wharf is None or best.cost <= wharf:
        position = model.in_input_order(best.position)
        require_valid(violations(problem, position), wharf_used(problem, position), best.cost)
        answer.update(solution=frozen(scale.user(position), None), cost=best.cost)
    elif isinstance(search, Auto) and search.lower_bound > wharf:
        run.stop_reason = "infeasible"
        answer["message"] = too_short + _exhausted(problem, model, *search.proof) + advice
    else:
        shortest = problem.data.length_text(best.cost)
        answer["message"] = f"No plan that fits was found. The best needs {shortest}.{advice}"
    return Result.of(run, problem, scale.user, **answer)


def _start(problem: Problem, initial: Any) -> np.ndarray:
    position, faults = read_positions(problem, initial)
    require_start(faults or violations(problem, position))
    # Every length and limit is a whole number of steps, so rounding down keeps the plan valid.
    return (position // 1).astype(np.int64)


def _exhausted(problem: Problem, model: Model, low: int, high: int) -> str:
    ships = np.sort(model.rows[(model.fleet.first < high) & (low < model.fleet.last)])
    first, last = (problem.data.timeline.text(model.moments[s]) for s in (low, high - 1))
    when = f"at {first}" if first == last else f"from {first} to {last}"
    names = listing((problem.data.ships.name[ship] for ship in ships), 12)
    return f"A complete search found no way to fit the ships in port {when}: {names}."
