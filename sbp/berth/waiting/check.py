"""The rules and the cost when ships may wait: a function for each, from its definition.

They come on top of those in `berth.rules`, and share no code with the kernels.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from sbp.berth.problem import WaitingProblem
from sbp.berth.result import Berthing
from sbp.berth.rules import misplaced, too_close
from sbp.berth.waiting import timing
from sbp.berth.waiting.schedule import read_schedule, time_text
from sbp.berth.waiting.timing import Schedule
from sbp.core.result import AnyPlan, Plan
from sbp.core.steps import NEVER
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


def _off_the_tide(problem: WaitingProblem, schedule: Schedule) -> Iterator[str]:
    """A ship berths within a window, and is ready to leave before its last one is over."""
    label = problem.data.label
    opens, closes = timing.next_windows(problem, problem.waiting.tide_in, schedule.start)
    for i in np.flatnonzero((schedule.start < opens) | (schedule.start > closes)):
        when = time_text(problem, schedule.start[i])
        then = "It has no later one."
        if schedule.start[i] < opens[i]:
            then = f"Its next opens at {time_text(problem, opens[i])}."
        yield f"{label(i)} berths at {when}, outside its windows of tide. {then}"
    ready = timing.ready_times(problem, schedule)
    _, closes = timing.next_windows(problem, problem.waiting.tide_out, ready)
    for i in np.flatnonzero(ready > closes):
        when = time_text(problem, ready[i])
        yield f"{label(i)} is ready at {when}, and has no window of tide left in which to leave."
    leaves = timing.leaving_times(problem, schedule)
    for i in np.flatnonzero((ready <= closes) & (leaves > closes)):
        when = time_text(problem, leaves[i])
        yield f"{label(i)} leaves at {when}, when its window of tide is over."


def _out_of_hours(problem: WaitingProblem, schedule: Schedule) -> Iterator[str]:
    """No ship lies at a quay before it opens or after it closes."""
    opens, closes = (hours[schedule.quay] for hours in problem.waiting.opening_hours())
    leaves = timing.leaving_times(problem, schedule)
    for i in np.flatnonzero((schedule.start < opens) | (leaves > closes)):
        quay = problem.waiting.quays[schedule.quay[i]].name
        if schedule.start[i] < opens[i]:
            fault = f"berths at {quay} before that opens at {time_text(problem, opens[i])}"
        else:
            fault = f"is still at {quay} when that closes at {time_text(problem, closes[i])}"
        yield f"{problem.data.label(i)} {fault}."


def _changes_the_past(problem: WaitingProblem, schedule: Schedule) -> Iterator[str]:
    """In a replan, a ship that has berthed keeps its place and time, and no other berths before now."""
    old = problem.waiting.previous
    if old is None:
        return
    changed = timing.moved(problem, schedule) | (schedule.start != old.start)
    for i in np.flatnonzero(old.is_past & changed):
        yield f"{problem.data.label(i)} has berthed, so its place and time cannot change."
    for i in np.flatnonzero(~old.is_past & (schedule.start < old.not_before)):
        yield f"{problem.data.label(i)} berths at {time_text(problem, schedule.start[i])}, before now."


def _at_an_unfit_quay(
    problem: WaitingProblem, schedule: Schedule, k: int, _: np.ndarray
) -> Iterator[str]:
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


def _too_close(
    problem: WaitingProblem, schedule: Schedule, k: int, free: np.ndarray
) -> Iterator[str]:
    rows = np.flatnonzero((schedule.quay == k) & (problem.waiting.stay > 0))
    changeover = timing.changeovers(problem, schedule)

    def when(first: int, second: int) -> str:
        text = time_text(problem, schedule.start[second])
        if schedule.start[second] < free[first] - changeover[first]:
            return text
        return f"{text} (within the changeover, which ends at {time_text(problem, free[first])})"

    return too_close(problem.data, rows, schedule.position, (schedule.start, free), when)


def _too_many_ships(
    problem: WaitingProblem, schedule: Schedule, k: int, free: np.ndarray
) -> Iterator[str]:
    quay = problem.waiting.quays[k]
    if quay.max_ships is None:
        return
    rows = np.flatnonzero((schedule.quay == k) & (problem.waiting.stay > 0))
    at = schedule.start[rows]
    counts = np.searchsorted(np.sort(at), at, "right")
    counts -= np.searchsorted(np.sort(free[rows]), at, "right")
    also = ", changeovers included" if problem.waiting.changeover[rows].any() else ""
    for m in np.flatnonzero(counts > quay.max_ships):
        yield (
            f"{problem.data.label(rows[m])} is one of {counts[m]} ships at {quay.name} at "
            f"{time_text(problem, at[m])}{also}, but that takes {quay.max_ships}."
        )


_RULES_OF_TIME = (
    _before_its_arrival,
    _waits_too_long,
    _off_the_tide,
    _out_of_hours,
    _changes_the_past,
)
# These also take the quay's number, and when each ship's stretch is free again.
_RULES_OF_A_QUAY = (_at_an_unfit_quay, _too_close, _too_many_ships)


def _lateness(problem: WaitingProblem, schedule: Schedule) -> np.ndarray:
    return np.maximum(timing.leaving_times(problem, schedule) - problem.waiting.leave_by, 0)


def cost_of(problem: WaitingProblem, schedule: Schedule) -> Exact:
    """Σ wait_cost × delay + late_cost × lateness + move_cost if moved, in the steps of `cost_scale`."""
    waiting = problem.waiting
    cost = _priced(waiting.wait_cost, timing.delays(problem, schedule))
    if waiting.late_cost.any():
        cost += _priced(waiting.late_cost, _lateness(problem, schedule))
    if waiting.previous is not None:
        cost += waiting.previous.move_cost * int(timing.moved(problem, schedule).sum())
    return cost


def _priced(prices: np.ndarray, ticks: np.ndarray) -> Exact:
    """In Python's numbers, since a user's plan may overflow NumPy's."""
    return sum(price * own for price, own in zip(prices.tolist(), ticks.tolist(), strict=True))


def _all_violations(problem: WaitingProblem, schedule: Schedule) -> Iterator[str]:
    yield from misplaced(problem.data, schedule.position)
    for rule_of_time in _RULES_OF_TIME:
        yield from rule_of_time(problem, schedule)
    free = timing.leaving_times(problem, schedule) + timing.changeovers(problem, schedule)
    for k in range(len(problem.waiting.quays)):
        for rule_of_a_quay in _RULES_OF_A_QUAY:
            yield from rule_of_a_quay(problem, schedule, k, free)


def violations(problem: WaitingProblem, schedule: Schedule) -> list[str]:
    """What is wrong with a schedule."""
    return list(islice(_all_violations(problem, schedule), MOST_VIOLATIONS))


def check(problem: WaitingProblem, plan: AnyPlan) -> list[str]:
    """What is wrong with a plan in any form."""
    schedule, faults = read_schedule(problem, plan)
    return faults[:MOST_VIOLATIONS] or violations(problem, schedule)


def appraise(problem: WaitingProblem, plan: AnyPlan, late_tugs: bool = True) -> Plan:
    """Any plan with its cost, or with its violations. A result has no room for `late_tugs`."""
    schedule, faults = read_schedule(problem, plan)
    if not late_tugs:
        schedule = schedule._replace(held=0, tug_delay=0)
    if faults := faults or violations(problem, schedule):
        return Plan.invalid(problem, faults[:MOST_VIOLATIONS])
    return plan_of(problem, schedule)


def plan_of(problem: WaitingProblem, schedule: Schedule) -> Plan:
    """A valid schedule as a solution, with its cost and the figures that a planner asks for."""
    waiting = problem.waiting
    user_length = problem.data.scale.user
    user_wait = waiting.wait_scale.user
    wait = schedule.start - waiting.arrival
    leaves = timing.leaving_times(problem, schedule)
    period = float(leaves.max() - waiting.arrival.min())
    room = period * float(sum(quay.length for quay in waiting.quays))
    taken = user_length(problem.data.ships.length) @ (leaves - schedule.start).astype(float)
    details = {
        "ships_delayed": int(np.count_nonzero(wait)),
        "total_wait": user_wait(sum(wait.tolist())),
        "longest_wait": user_wait(wait.max()),
        "occupancy": float(taken / (room or 1)),
    }
    if waiting.delay_can_differ():
        details["total_delay"] = user_wait(sum(timing.delays(problem, schedule).tolist()))
    if (waiting.leave_by < NEVER).any():
        lateness = _lateness(problem, schedule)
        details["ships_late"] = int(np.count_nonzero(lateness))
        details["total_lateness"] = user_wait(sum(lateness.tolist()))
    solution = Berthing(
        position=frozen(user_length(schedule.position), None),
        waiting=frozen(user_wait(wait), None),
        quay=frozen(schedule.quay, None),
    )
    cost = waiting.cost_scale.user(cost_of(problem, schedule))
    return Plan(problem, solution, cost, details=details)
