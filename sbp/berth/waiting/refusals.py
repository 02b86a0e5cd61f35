"""Why a problem has no plan, where the proof needs no search."""

import numpy as np

from sbp.berth.problem import WaitingProblem
from sbp.berth.waiting.build import as_schedule
from sbp.berth.waiting.check import violations
from sbp.berth.waiting.model import ANYWHERE, Calls, Layout, pinned
from sbp.berth.waiting.timing import Schedule
from sbp.core.errors import listing


def names_of(problem: WaitingProblem, rows: np.ndarray, most: int = 20) -> str:
    """Some ships, for a message."""
    return listing(map(problem.data.label, np.sort(rows)), most)


def _broken_past(problem: WaitingProblem) -> str | None:
    old = problem.waiting.previous
    if old is None or not len(past := np.flatnonzero(old.is_past)):
        return None
    schedule = Schedule(quay=old.quay[past], position=old.position[past], start=old.start[past])
    if not (found := violations(problem.take(past), schedule)):
        return None
    return (
        f"What has berthed does not fit the week as it is now known. {found[0]} "
        "If a ship has not berthed after all, give it a later arrival. If the rules have changed, "
        "keep the past tides, and leave out the calls that have sailed."
    )


def _too_late_alone(problem: WaitingProblem, layout: Layout, calls: Calls) -> str | None:
    if not len(late := np.flatnonzero(calls.excess)):
        return None
    first = late[:1]
    why = violations(problem.take(first), as_schedule(layout, calls[first]))
    when = "" if problem.waiting.previous is None else " from now on"
    return (
        f"Even on an empty quay, no window of time{when} can serve "
        f"{names_of(problem, late, 12)}. At best, {why[0]}"
    )


def plainly_infeasible(problem: WaitingProblem, layout: Layout, calls: Calls) -> str | None:
    """The reason, or None. Each of the `calls` is put as if it were alone."""
    if why := _broken_past(problem):
        return why
    if len(homeless := np.flatnonzero(calls.end_zone == ANYWHERE)):
        return (
            "Even an empty quay has no place that is long enough, deep enough and allowed for "
            f"{names_of(problem, homeless, 12)}."
        )
    if why := _too_late_alone(problem, layout, calls):
        return why
    pins = np.flatnonzero(pinned(layout, calls))
    if len(pins) and (found := violations(problem.take(pins), as_schedule(layout, calls[pins]))):
        return f"The ships that are fixed and may not wait cannot all stay. {found[0]}"
    return None
