"""The ships that a schedule puts at one berth, or on one stretch of quay, at once."""

import math
from collections.abc import Iterator

from sbp.core.units import Exact, exact
from sbp.tugs.io.data import NONE
from sbp.tugs.problem import Job, Problem


def shared_berths(problem: Problem, jobs: list[Job]) -> Iterator[str]:
    """The ships that come to a berth while another holds it. A stay with no move out has no end."""
    start = {j.operation: j.start for j in jobs}
    finish = {j.operation: j.finish for j in jobs}
    held = [
        (stay.place, start.get(stay.first, -math.inf), finish.get(stay.last, math.inf), stay.ship)
        for stay in problem.data.stays
        if stay.first == NONE or stay.first in start
    ]
    holders: dict[int, tuple[Exact | float, int]] = {}  # of each berth: until when, and which ship
    for place, begin, end, ship in sorted(held):
        until, holder = holders.get(place, (-math.inf, ship))
        if begin < until and holder != ship:
            since = "the start" if begin == -math.inf else problem.data.moment(exact(begin))
            ships = f"{problem.ships[holder]} and {problem.ships[ship]}"
            yield f"berth {problem.port.places[place]} holds both {ships} from {since}."
        holders[place] = max((until, holder), (end, ship))


def out_of_turn(problem: Problem, jobs: list[Job]) -> Iterator[str]:
    """The ships that come in while one before them in the berth plan is still in their place.

    A call holds its stretch from the start of its move in to the start of its move out.
    """
    data = problem.data
    start = {job.operation: job.start for job in jobs}
    for move_out, move_in in data.berth_order():
        if move_in in start and start[move_in] < start.get(move_out, math.inf):
            leaves = f", at {data.moment(start[move_out])}" if move_out in start else ""
            yield (
                f"{data.label(move_in)} starts at {data.moment(start[move_in])}, before "
                f"{data.ships[data.operations.ship[move_out]]} moves out of its place{leaves} "
                "(the berth order)."
            )


def delays_of_calls(problem: Problem, jobs: list[Job]) -> list[tuple[Exact, Exact]]:
    """The minutes by which each call of a berth plan comes in late, and leaves late."""
    data = problem.data
    late = {
        job.operation: job.start * data.scale.step - data.tows[job.operation].ready for job in jobs
    }
    return [(late.get(2 * k, 0), late.get(2 * k + 1, 0)) for k in range(len(data.berth_plan.calls))]
