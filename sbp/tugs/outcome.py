"""What a dispatcher should be told of a plan: shared berths, long waits, and late moves."""

import logging
from typing import Any

import numpy as np

from sbp.core.errors import listing, option
from sbp.tugs.check import berth_plan_clashes, shared_berths, starts_of
from sbp.tugs.problem import Job, Problem

_LONG_WAIT = 60  # minutes
_tell = logging.getLogger("sbp.tugs").warning  # its own, so that a study of many plans can mute it


def report(problem: Problem, jobs: list[Job]) -> None:
    """Give a notice for each thing in a valid plan that a harbour would not expect."""
    data = problem.data
    start = starts_of(problem, jobs)
    ops = data.operations
    minutes = data.scale.user
    wait: Any = (start - ops.ready) * ops.counted
    if data.kind == "calls":
        late = [o for o in np.argsort(-wait, kind="stable") if wait[o]]
        moves = listing((f"{data.label(o)} by {minutes(wait[o]):g} minutes" for o in late), 10)
        clashes = [
            f"{b} comes in before {a} moves out" for a, b in berth_plan_clashes(problem, start)
        ]
        lost = zip(problem.ships, (wait[::2] - wait[1::2]).tolist(), strict=True)
        shortened = [f"{ship} by {minutes(steps):g} minutes" for ship, steps in lost if steps > 0]
        said = (
            f"{len(late)} of {len(wait)} moves are late: {moves}." if late else "No move is late."
        )
        if shortened:
            said += f" These stays are cut short: {listing(shortened, 10)}."
        if clashes:
            said += (
                f" That breaks the berth plan, as on one stretch of quay {listing(clashes, 10)}. "
                f"Try a higher {option('wait_cost')}, a {option('max_wait')}, or more tugs."
            )
        elif not shortened:
            said += " The berth plan holds."
        _tell(said)
        return
    if not data.exclusive and (shared := next(shared_berths(problem, jobs), None)):
        _tell(
            f"In this plan {shared} The paper's model lets ships share a berth; "
            f"{option('exclusive_berths', True)} does not."
        )
    free = [o for o in np.flatnonzero(wait * (data.weight == 0)) if data.limit(o) is None]
    if free and minutes(wait[o := max(free, key=wait.__getitem__)]) > _LONG_WAIT:
        _tell(
            f"In this plan {problem.ships[ops.ship[o]]} waits {minutes(wait[o]):g} minutes. Waiting "
            f"is free in the paper's model; {option('wait_cost')} gives it a price, and "
            f"{option('max_wait')} a limit."
        )
