"""When each ship of a schedule leaves, and what limits it, from the definitions.

This serves the check and the plan's table, and shares no code with the kernels.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.io.data import ANY_TIME, NOT_FIXED
from sbp.berth.problem import WaitingProblem
from sbp.core.own import per_problem
from sbp.core.steps import NEVER
from sbp.core.units import Exact


class Schedule(NamedTuple):
    """Where and when each ship berths. A user's plan may have fractions of steps and ticks."""

    quay: np.ndarray  # [ship]: its number
    position: np.ndarray  # [ship]: along that quay, in steps
    start: np.ndarray  # [ship]: in ticks
    # These two are 0, but in a plan that has been retimed for its tugs.
    held: np.ndarray | int = 0  # [ship]: the ticks for which it waits for them to take it out
    tug_delay: np.ndarray | int = 0  # [ship]: the ticks by which it leaves later for want of tugs


def stay_at(problem: WaitingProblem, ship: int, quay: int, position: Exact) -> int:
    """The ticks that a ship needs in a place."""
    for stay in problem.waiting.stays[ship]:
        if (stay.quay is None or stay.quay == quay) and stay.low <= position <= stay.high:
            return stay.ticks
    return problem.waiting.stay[ship]


def ready_times(problem: WaitingProblem, schedule: Schedule) -> np.ndarray:
    """When each ship is ready to leave."""
    stay = problem.waiting.stay.copy()
    for i, own in enumerate(problem.waiting.stays):
        if own:
            stay[i] = stay_at(problem, i, int(schedule.quay[i]), schedule.position[i])
    return schedule.start + stay


def next_windows(
    problem: WaitingProblem, sets: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each ship, the first and last tick of the first window in its set that is not over by then.

    Without tides they are -NEVER and NEVER. Where all its windows are over, both are -NEVER.
    """
    first = np.full(len(times), -NEVER)
    last = np.where(sets == ANY_TIME, NEVER, -NEVER)
    for number in np.unique(sets[sets != ANY_TIME]):
        windows = problem.waiting.windows[number]
        ships = np.flatnonzero(sets == number)
        found = np.searchsorted(windows[:, 1], times[ships])
        served = found < len(windows)
        first[ships[served]], last[ships[served]] = windows[found[served]].T
    return first, last


def leaving_times(problem: WaitingProblem, schedule: Schedule) -> np.ndarray:
    """A ship leaves as soon as it is ready, a window is open, and its tugs are there."""
    ready = ready_times(problem, schedule)
    opens, _ = next_windows(problem, problem.waiting.tide_out, ready)
    return np.maximum(ready, opens) + schedule.held


def changeovers(problem: WaitingProblem, schedule: Schedule) -> np.ndarray:
    """For how long each ship's stretch stays free after it. Late tugs use that up."""
    return np.maximum(problem.waiting.changeover - schedule.tug_delay, 0)


def latest_times(problem: WaitingProblem, schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """The last ticks at which each ship may berth and leave, in the same windows; or NEVER."""
    waiting = problem.waiting
    _, tide_in = next_windows(problem, waiting.tide_in, schedule.start)
    _, tide_out = next_windows(problem, waiting.tide_out, ready_times(problem, schedule))
    limit = np.where(waiting.has_max_wait(), waiting.arrival + waiting.max_wait, NEVER)
    _, closes = waiting.opening_hours()
    return np.minimum(tide_in, limit), np.minimum(tide_out, closes[schedule.quay])


def _lowest_places(problem: WaitingProblem, i: int) -> list[int]:
    """Each stretch in which ship i may lie and has one stay begins at one of these, on a long quay."""
    ships = problem.data.ships
    length = int(ships.length[i])
    lowest = int(ships.end_clearance[i])
    positions = {lowest, *(high for _, high in ships.forbidden[i])}
    positions |= {edge for stay in problem.waiting.stays[i] for edge in (stay.low, stay.high + 1)}
    return [
        position
        for position in (positions if ships.fixed[i] == NOT_FIXED else [int(ships.fixed[i])])
        if lowest <= position
        and not any(position < high and low < position + length for low, high in ships.forbidden[i])
    ]


@per_problem
def shortest_stays(problem: WaitingProblem) -> np.ndarray:
    """Each ship's shortest stay anywhere that it may lie."""
    waiting = problem.waiting
    ships = problem.data.ships
    lengths = [problem.data.scale.within(quay.length) for quay in waiting.quays]
    shortest = waiting.stay.copy()
    for i, own in enumerate(waiting.stays):
        if not own:
            continue
        positions = _lowest_places(problem, i)
        above = int(ships.length[i] + ships.end_clearance[i])  # what it needs beyond its position
        draught = waiting.draught[i] or 0
        stays = [
            stay_at(problem, i, k, position)
            for k in waiting.allowed[i]
            if draught <= (waiting.quays[k].depth or draught)
            for position in positions
            if position + above <= lengths[k]
        ]
        shortest[i] = min(stays, default=shortest[i])
    return shortest


def delays(problem: WaitingProblem, schedule: Schedule) -> np.ndarray:
    """Each ship's leaving time, less its arrival and its shortest stay."""
    return leaving_times(problem, schedule) - problem.waiting.arrival - shortest_stays(problem)


def moved(problem: WaitingProblem, schedule: Schedule) -> np.ndarray:
    """In a replan, which ships have another quay or position than they had."""
    old = problem.waiting.previous
    if old is None:
        return np.zeros(len(problem), dtype=bool)
    return old.is_known & ((schedule.quay != old.quay) | (schedule.position != old.position))
