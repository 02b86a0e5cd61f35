"""What a dispatcher should be told of a plan: shared berths, long waits, and late moves."""

import logging

import numpy as np

from sbp.core.errors import listing, option
from sbp.tugs.problem import Job, Problem
from sbp.tugs.schedule.berths import shared_berths
from sbp.tugs.schedule.jobs import starts_of

_LONG_WAIT = 60  # minutes
_MOST_LISTED = 10
_tell = logging.getLogger("sbp.tugs").warning  # its own, so that a study of many plans can mute it


def give_notices(problem: Problem, jobs: list[Job]) -> None:
    """Give a notice for each thing in a valid plan that a harbour would not expect."""
    data = problem.data
    start = starts_of(problem, jobs)
    wait = np.where(data.operations.counted, start - data.operations.ready, 0)
    if data.kind == "calls":
        _tell(_on_the_berth_plan(problem, wait))
        return
    if not data.exclusive and (shared := next(shared_berths(problem, jobs), None)):
        _tell(
            f"In this plan {shared} The paper's model lets ships share a berth; "
            f"{option('exclusive_berths', True)} does not."
        )
    _mention_free_waiting(problem, wait)


def _on_the_berth_plan(problem: Problem, wait: np.ndarray) -> str:
    """Which moves are late, and what that does to the berth plan."""
    data = problem.data
    minutes = data.scale.user
    late = [o for o in np.argsort(-wait, kind="stable").tolist() if wait[o]]
    moves = listing(
        (f"{data.label(o)} by {minutes(wait[o]):g} minutes" for o in late), _MOST_LISTED
    )
    lost = zip(problem.ships, (wait[::2] - wait[1::2]).tolist(), strict=True)
    shortened = [f"{ship} by {minutes(steps):g} minutes" for ship, steps in lost if steps > 0]
    said = f"{len(late)} of {len(wait)} moves are late: {moves}." if late else "No move is late."
    if shortened:
        return (
            f"{said} These stays are cut short: {listing(shortened, _MOST_LISTED)}. "
            f"{option('keep_stays', True)} gives each ship its whole stay."
        )
    if data.berth_plan.has_overlap:
        return f"{said} The berth plan itself has ships that overlap."
    if late:
        return f"{said} The berth order is kept, and no stay is cut short."
    return f"{said} The berth plan holds."


def _mention_free_waiting(problem: Problem, wait: np.ndarray) -> None:
    """Name the longest wait that has neither a price nor a limit, if it is long."""
    data = problem.data
    free = [o for o in range(len(wait)) if not data.weight[o] and data.limit(o) is None]
    if not free:
        return
    longest = max(free, key=wait.__getitem__)
    minutes = data.scale.user(wait[longest])
    if minutes > _LONG_WAIT:
        _tell(
            f"In this plan {problem.ships[data.operations.ship[longest]]} waits {minutes:g} minutes. "
            f"Waiting is free in the paper's model; {option('wait_cost')} gives it a price, and "
            f"{option('max_wait')} a limit."
        )
