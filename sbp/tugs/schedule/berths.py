"""The ships that a schedule puts at one berth, or on one stretch of quay, at once."""

import math
from collections.abc import Iterator

import numpy as np

from sbp.core.units import Exact, exact
from sbp.tugs.io.data import NONE, Call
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


def berth_plan_clashes(problem: Problem, start: np.ndarray) -> list[tuple[str, str]]:
    """The calls that these starts put on one stretch of quay at once.

    A call holds its stretch from the start of its move in to the start of its move out.
    """
    minutes = [time * problem.data.scale.step for time in start.tolist()]
    moves_in = minutes[::2]
    moves_out = minutes[1::2]
    calls = [*map(Call, problem.ships, moves_in, moves_out), *problem.data.untowed]
    pairs = ((calls[a], calls[b]) for a, b in problem.data.neighbours)
    return [(a.ship, b.ship) for a, b in pairs if b.begin < a.end and a.begin < b.end]
