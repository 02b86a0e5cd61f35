"""The rules and the cost when ships may wait: a function for each, from its definition.

They come on top of those in `berth.rules`, and share no code with the kernels.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from sbp.berth.problem import WaitingProblem
from sbp.berth.result import Berthing
from sbp.berth.rules import misplaced, too_close
from sbp.berth.waiting.schedule import Schedule, read_schedule, time_text
from sbp.core.result import AnyPlan, Plan
from sbp.core.units import Exact, frozen, plain
from sbp.tables.plans import MOST_VIOLATIONS


def _before_its_arrival(problem: WaitingProblem, schedule: Schedule) -> Iterator[str]:
    for i in np.flatnonzero(schedule.start < problem.waiting.arrival):
        when = time_text(problem, schedule.start[i])
        yield f"{problem.data.label(i)} berths at {when}, before it arrives."


def _waits_too_long(problem: WaitingProblem, schedule: Schedule) -> Iterator[str]:
    waiting = problem.waiting
    user = waiting.wait_scale.user
    wait = schedule.start - waiting.arrival
    for i in np.flatnonzero(waiting.has_max_wait() & (wait > waiting.max_wait)):
        limit = user(waiting.max_wait[i])
        yield f"{problem.data.label(i)} waits for {user(wait[i]):g}, but may wait {limit:g}."


def _at_an_unfit_quay(problem: WaitingProblem, schedule: Schedule, k: int) -> Iterator[str]:
    """A ship's quay is one that it names, and is deep and long enough."""
    data = problem.data
    quay = problem.waiting.quays[k]
    if not quay.name:  # the length of the one wharf is among `berth.rules`
        return
    text = data.length_text
    length = data.scale.measure([quay.length])[0]
    for i in np.flatnonzero(schedule.quay == k):
        draught = problem.waiting.draught[i] or 0
        need = schedule.position[i] + data.ships.length[i] + data.ships.end_clearance[i]
        if k not in problem.waiting.allowed[i]:
            yield f"{data.label(i)} lies at {quay.name}, which is not among its quays."
        if quay.depth is not None and draught > quay.depth:
            depth = plain(quay.depth)
            yield f"{data.label(i)} draws {plain(draught)}, but {quay.name} is {depth} deep."
        if need > length:
            yield f"{data.label(i)} needs {text(need)}, but {quay.name} is {text(length)} long."


def _too_close(problem: WaitingProblem, schedule: Schedule, k: int) -> Iterator[str]:
    rows = np.flatnonzero(schedule.quay == k)
    stays = schedule.start, schedule.start + problem.waiting.stay
    return too_close(problem.data, rows, schedule.position, stays, partial(time_text, problem))


def _too_many_ships(problem: WaitingProblem, schedule: Schedule, k: int) -> Iterator[str]:
    quay = problem.waiting.quays[k]
    if quay.max_ships is None:
        return
    stay = problem.waiting.stay
    rows = np.flatnonzero((schedule.quay == k) & (stay > 0))
    starts = np.sort(schedule.start[rows])
    ends = np.sort(schedule.start[rows] + stay[rows])
    for i in rows:
        at = schedule.start[i]
        count = np.searchsorted(starts, at, "right") - np.searchsorted(ends, at, "right")
        if count > quay.max_ships:
            yield (
                f"{problem.data.label(i)} is one of {count} ships at {quay.name} at "
                f"{time_text(problem, at)}, but that takes {quay.max_ships}."
            )


_RULES_OF_TIME = (_before_its_arrival, _waits_too_long)
_RULES_OF_A_QUAY = (_at_an_unfit_quay, _too_close, _too_many_ships)  # k is the quay's number


def cost_of(problem: WaitingProblem, schedule: Schedule) -> Exact:
    """Σ wait_cost × wait, in the steps of `cost_scale`."""
    waits = (schedule.start - problem.waiting.arrival).tolist()
    rates = problem.waiting.wait_cost.tolist()
    return sum(rate * wait for rate, wait in zip(rates, waits, strict=True))


def _all_violations(problem: WaitingProblem, schedule: Schedule) -> Iterator[str]:
    yield from misplaced(problem.data, schedule.position)
    for rule_of_time in _RULES_OF_TIME:
        yield from rule_of_time(problem, schedule)
    for k in range(len(problem.waiting.quays)):
        for rule_of_a_quay in _RULES_OF_A_QUAY:
            yield from rule_of_a_quay(problem, schedule, k)


def violations(problem: WaitingProblem, schedule: Schedule) -> list[str]:
    """What is wrong with a schedule."""
    return list(islice(_all_violations(problem, schedule), MOST_VIOLATIONS))


def check(problem: WaitingProblem, plan: AnyPlan) -> list[str]:
    """What is wrong with a plan in any form."""
    schedule, faults = read_schedule(problem, plan)
    return faults[:MOST_VIOLATIONS] or violations(problem, schedule)


def appraise(problem: WaitingProblem, plan: AnyPlan) -> Plan:
    """Any plan with its cost, or with its violations."""
    schedule, faults = read_schedule(problem, plan)
    if faults := faults or violations(problem, schedule):
        return Plan.invalid(problem, faults[:MOST_VIOLATIONS])
    return plan_of(problem, schedule)


def plan_of(problem: WaitingProblem, schedule: Schedule) -> Plan:
    """A valid schedule as a solution, with its cost and the figures that a planner asks for."""
    waiting = problem.waiting
    user_length = problem.data.scale.user
    user_wait = waiting.wait_scale.user
    wait = schedule.start - waiting.arrival
    period = float((schedule.start + waiting.stay).max() - waiting.arrival.min())
    room = period * float(sum(quay.length for quay in waiting.quays))
    taken = user_length(problem.data.ships.length) @ waiting.stay.astype(float)
    details = {
        "ships_delayed": int(np.count_nonzero(wait)),
        "total_wait": user_wait(sum(wait.tolist())),
        "longest_wait": user_wait(wait.max()),
        "occupancy": float(taken / (room or 1)),
    }
    solution = Berthing(
        position=frozen(user_length(schedule.position), None),
        waiting=frozen(user_wait(wait), None),
        quay=frozen(schedule.quay, None),
    )
    cost = waiting.cost_scale.user(cost_of(problem, schedule))
    return Plan(problem, solution, cost, details=details)
