"""One run of a grid, in whichever process it lands. Every method is warmed up and timed alike."""

import contextlib
import logging
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from sbp.core.errors import InputError
from sbp.core.own import DEADLINE
from sbp.core.result import Result, module_of, package_of
from sbp.core.run import Clock
from sbp.study.functions import Parcel
from sbp.study.store import code_hash
from sbp.study.watch import watching

if TYPE_CHECKING:  # a worker imports only the package of its problem
    from sbp import berth, qap, tugs, yard

AnyProblem: TypeAlias = "berth.Problem | qap.Problem | yard.Problem | tugs.Problem"
Outcome = dict[str, Any]  # what a run gave, as JSON can hold it

_WARM_UP_SECONDS = 1.0
_WARM_UP_ITERATIONS = 10  # for a run on fixed work, whose cost no start-up can change
# Keywords that do not make another method.
_PER_RUN = ("seed", "iterations", "time_limit", "target")
_warm: set[object] = set()  # the methods that this process has run


class Task(NamedTuple):
    """A job as it travels to a worker."""

    problem: AnyProblem
    name: str  # for an error's message
    key: dict[str, Any]  # all that decides the result
    plain: dict[str, Any]  # the keywords that JSON can hold
    parcel: Parcel | None  # and the others
    deadline: float  # the seconds after which a plan no longer counts
    watched: bool  # whether to find out if the run may be used again
    compiling_file: str


def _solve(task: Task, **changes: Any) -> Result:
    keywords = task.plain | (task.parcel.open() if task.parcel else {}) | changes
    advice = logging.getLogger("sbp.tugs")  # on one plan, and of no use for each of thousands
    muted = advice.disabled
    advice.disabled = True
    try:
        result = module_of(task.problem).solve(task.problem, threads=1, **keywords)
    finally:
        advice.disabled = muted
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return result


def _warm_up(task: Task) -> None:
    """Before a method's first run here, make one that is thrown away: it imports and loads."""
    options = tuple(item for item in task.plain.items() if item[0] not in _PER_RUN)
    method = type(task.problem), options, task.key["function"]
    if method in _warm:
        return
    iterations = task.plain.get("iterations")
    if isinstance(iterations, int) and task.plain.get("time_limit") is None:
        iterations = min(iterations, _WARM_UP_ITERATIONS)
    with contextlib.suppress(Exception):  # the time may be too short; a real fault will come again
        _solve(task, time_limit=_WARM_UP_SECONDS, iterations=iterations, target=None)
    _warm.add(method)


def _as_lists(solution: Any) -> Any:
    if hasattr(solution, "_asdict"):
        return {name: _as_lists(part) for name, part in solution._asdict().items()}
    if isinstance(solution, tuple):  # the tugs of each operation
        return [list(map(int, crew)) for crew in solution]
    return None if solution is None else solution.tolist()


def solution_from(stored: Any) -> Any:
    """An outcome's `solution`, in the form that a result has it."""
    if not isinstance(stored, dict):
        return np.array(stored)
    if "tugs" in stored:
        from sbp.tugs.problem import Schedule

        return Schedule(np.array(stored["start"]), tuple(map(tuple, stored["tugs"])))
    from sbp.berth.result import Berthing

    return Berthing(**{name: np.array(part) for name, part in stored.items()})


def _outcome_of(result: Result, deadline: float) -> Outcome:
    """A run is scored by the best plan that it had at its deadline."""
    names = ("cost", "lower_bound", "status", "stop_reason", "iterations", "seconds")
    outcome = {name: getattr(result, name) for name in names}
    history = result.history.astype(object).to_numpy().tolist()
    in_time = [step for step in history if step[1] <= deadline]
    outcome |= {"late": result.seconds > deadline, "history": in_time}
    if len(in_time) == len(history):
        return outcome | {"solution": _as_lists(result.solution)} | result.details
    return outcome | {  # the late plan took the place of the one that counts
        "cost": in_time[-1][2] if in_time else None,
        "status": "feasible" if in_time else "unknown",
        "stop_reason": "time_limit",
        "solution": None,
    }


def run_task(index: int, task: Task) -> tuple[int, Outcome, str]:
    """The index again; the outcome; and why the run must not be used again, if it must not."""
    if code_hash(package_of(type(task.problem))) != task.key["code"]:
        raise InputError("A worker has another version of sbp. Install the same one everywhere.")
    Clock.compiling_file = task.compiling_file
    _warm_up(task)
    token = DEADLINE.set(task.deadline)
    try:
        with watching(task.watched) as seen:
            result = _solve(task)
    except Exception as error:
        error.add_note(f"The run was that of {task.name}.")
        raise
    finally:
        DEADLINE.reset(token)
    doubt = ""
    if task.parcel and task.watched:
        doubt = task.parcel.doubt or max(seen, default="")
    return index, _outcome_of(result, task.deadline), doubt
