"""A user's own method: a generator of plans, which the run loop drives like any other worker."""

import functools
import inspect
import math
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from sbp.core.errors import InputError, listing
from sbp.core.result import Plan, Result
from sbp.core.run import Run, Search

Tools = TypeVar("Tools")
Indices = Sequence[int] | np.ndarray
Appraise = Callable[[Any, Any], Plan]  # a problem's `check.appraise`

# The seconds after which a plan no longer counts. Only a comparison sets it: `solve` takes any plan.
DEADLINE = ContextVar("deadline", default=math.inf)


def per_problem(build: Callable[[Any], Tools]) -> Callable[[Any], Tools]:
    """Keep a building block's work arrays, for each thread, as long as their problem lives."""
    local = threading.local()

    @functools.wraps(build)
    def tools(problem: Any) -> Tools:
        try:
            return local.kept[problem]
        except (AttributeError, KeyError, TypeError):
            built = build(problem)
            vars(local).setdefault("kept", weakref.WeakKeyDictionary())[problem] = built
            return built

    return tools


def as_indices(what: str, values: Any) -> np.ndarray:
    """A new vector of 64-bit integers."""
    try:
        given = np.asarray(values)
    except ValueError:
        given = np.asarray(None)
    if given.ndim != 1 or (given.dtype.kind not in "iu" and len(given)):
        raise InputError(f"{what} must be a list of whole numbers, not {values!r:.80}.")
    return given.astype(np.int64)


def as_order(values: Any, count: int, items: str) -> np.ndarray:
    """A new vector that holds each index below `count` once."""
    order = as_indices("The order", values)
    if np.sort(order).tobytes() == np.arange(count, dtype=np.int64).tobytes():
        return order
    seen, times = np.unique(order, return_counts=True)
    faults = {
        "repeats": seen[times > 1],
        "lacks": np.setdiff1d(np.arange(count), seen),
        "has the unknown": seen[(seen < 0) | (seen >= count)],
    }
    said = " and ".join(f"{how} {listing(ks, 5)}" for how, ks in faults.items() if len(ks))
    raise InputError(f"The order must list the {items} 0 to {count - 1} once each, but {said}.")


def _start(run: Run, problem: Any, thread: int, parameters: dict[str, Any]) -> Iterator[Any]:
    rng = np.random.default_rng([run.seed, thread])
    signature = inspect.signature(run.own)
    if "seconds_left" in signature.parameters:
        parameters = {"seconds_left": run.seconds_left} | parameters
    try:
        signature.bind(problem, rng, **parameters)
    except TypeError as error:
        call = ", ".join(["problem", "rng", *(f"{name}=..." for name in parameters)])
        raise InputError(f"Cannot call {run.method}({call}): {error}.") from None
    plans = run.own(problem, rng, **parameters)
    if not isinstance(plans, Iterator):
        raise InputError(f"{run.method} must yield its plans, not return them.")
    return plans


class _OwnWorker:
    """Keeps the best valid plan. Its `cost` is the user's, times -1 when maximising."""

    def __init__(
        self,
        run: Run,
        plans: Iterator[Any],
        appraise: Callable[[Any], Plan],
        sign: int,
        enough: float,
    ) -> None:
        self._run = run
        self._plans = plans
        self._appraise = appraise
        self._sign = sign
        self._enough = enough  # the cost at which it may stop
        self._deadline = DEADLINE.get()
        self._count = 0  # of plans so far
        self.cost = math.inf
        self.best = Plan(None, None, None)
        self.found_at = 0  # the iteration of the best
        self.fault = ""  # of the last plan that passed a limit of the problem

    def offer(self, plan: Plan) -> None:
        if plan.fault:
            self.fault = plan.fault
        elif self._sign * plan.cost < self.cost:
            self.cost = self._sign * plan.cost
            self.best = plan
            self.found_at = self._count
            # The run loop would note it only at the round's end, which a slow step can put off.
            if self._run.threads == 1 and self._run.time_limit < math.inf:
                self._run.history.append((self._count, self._run.clock(), self.cost))

    def advance(self, iterations: int) -> int:
        for done in range(iterations):
            if self.cost <= self._enough or (done and self._run.cut_short()):
                return done
            self._count += 1
            try:
                plan = next(self._plans)
                if self._run.clock() <= self._deadline:
                    self.offer(self._appraise(plan))
            except StopIteration:
                return done
            except InputError as error:
                raise InputError(f"{self._run.method}, iteration {self._count}: {error}") from error
            except Exception as error:
                error.add_note(f"This was in iteration {self._count} of {self._run.method}.")
                raise
        return iterations


def solve_own(
    kind: type[Result],
    run: Run,
    problem: Any,
    appraise: Appraise,
    bound: Any,
    initial: Any,
    parameters: dict[str, Any],
) -> Any:
    """Run `run.own`, once on each thread. `bound` and `run.target` are in the user's units."""
    sign = -1 if getattr(problem, "maximize", False) else 1

    def checked(plan: Any) -> Plan:
        if plan is None:
            raise InputError("It yielded None. Yield a plan.")
        if (appraised := appraise(problem, plan)).fault:
            raise InputError(f"The plan is not valid. {appraised.fault}")
        return appraised

    def trusted(plan: Any) -> Plan:
        """A building block's plan is checked only if it ends as the best."""
        return plan if isinstance(plan, Plan) and plan.problem is problem else checked(plan)

    run.goal = -math.inf if run.target is None else sign * run.target
    enough = max(sign * bound, run.goal)
    workers = [
        _OwnWorker(run, _start(run, problem, thread, parameters), trusted, sign, enough)
        for thread in range(run.threads)
    ]
    if initial is not None:
        workers[0].offer(checked(initial))
    search = Search(workers, sign * bound)
    run.drive(search)

    leader = search.leader
    answer = {"lower_bound": sign * bound}
    if leader.best.solution is not None:
        plan = appraise(problem, leader.best)
        if plan.fault or plan.cost != leader.best.cost:
            fault = plan.fault or f"The plan costs {plan.cost}, not {leader.best.cost}."
            raise InputError(f"{run.method}, iteration {leader.found_at}: {fault}")
        answer.update(solution=plan.solution, cost=leader.cost, details=plan.details)
    else:
        answer["message"] = f"{run.method} yielded no valid plan. {leader.fault}".strip()
    return kind.of(run, problem, lambda cost: sign * cost, **answer)
