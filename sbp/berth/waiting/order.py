"""The order that a schedule gives its ships, and the rules that a plan must show to keep it."""

import numpy as np

from sbp.berth.problem import WaitingProblem
from sbp.berth.waiting import timing
from sbp.core.succession import Stretches, successions


def successions_of(problem: WaitingProblem, schedule: timing.Schedule) -> list[tuple[int, int]]:
    """The pairs (a, b) in which ship b berths only when ship a has left, in order of b's time."""
    ships = problem.data.ships
    waiting = problem.waiting
    free = timing.leaving_times(problem, schedule) + waiting.changeover
    stretches = Stretches(
        quay=schedule.quay,
        position=schedule.position,
        length=ships.length,
        clearance=ships.clearance,
        begin=schedule.start,
        end=np.where(waiting.stay > 0, free, schedule.start),
        max_ships=np.array([quay.max_ships or 0 for quay in waiting.quays])[schedule.quay],
    )
    return successions(stretches)


def rules_of_order(problem: WaitingProblem, schedule: timing.Schedule) -> dict[str, object]:
    """Columns for the rules that make one ship wait for another, and that the calls do not show."""
    data = problem.data
    columns: dict[str, object] = {}
    if data.for_blanks.get("clearance"):
        columns["kept_clearance"] = data.scale.user(data.ships.clearance)
    limits = {
        k: quay.max_ships
        for k, quay in enumerate(problem.waiting.quays)
        if quay.max_ships and _side_by_side(problem, schedule, k) > quay.max_ships
    }
    if limits:
        columns["max_ships"] = [limits.get(k) for k in schedule.quay.tolist()]
    return columns


def _side_by_side(problem: WaitingProblem, schedule: timing.Schedule, quay: int) -> int:
    """The most ships that could be at a quay together, each in the place that it has."""
    own = np.flatnonzero(schedule.quay == quay)
    bottom = schedule.position[own]
    top = bottom + problem.data.ships.length[own]
    count = 0
    taken = -np.inf  # up to where
    for ship in np.argsort(top, kind="stable"):
        if bottom[ship] >= taken:
            count += 1
            taken = top[ship]
    return count
