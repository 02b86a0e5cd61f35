"""Why each ship of a plan waits, in words."""

from collections import defaultdict

import numpy as np

from sbp.berth.problem import WaitingProblem
from sbp.berth.waiting import timing
from sbp.berth.waiting.order import successions_of
from sbp.core.wording import when


def reasons(problem: WaitingProblem, schedule: timing.Schedule) -> list[str]:
    """What each ship waits for, before it berths and before it leaves; or the empty string."""
    waiting = problem.waiting
    names = problem.data.ships.name
    leaves = timing.leaving_times(problem, schedule)
    free = leaves + waiting.changeover
    leaving_time = problem.times(leaves)
    ready = timing.ready_times(problem, schedule)
    ready_time = problem.times(ready)
    in_the_way = defaultdict(list)  # of each ship, those that hold its place after it has arrived
    for a, b in successions_of(problem, schedule):
        if free[a] > waiting.arrival[b]:
            in_the_way[b].append(a)
    last_causes = _last_causes(problem, schedule)
    texts = []
    for i in range(len(problem)):
        causes = []
        could_berth = waiting.arrival[i]
        if ahead := sorted(in_the_way[i], key=lambda a: free[a]):
            could_berth = free[ahead[-1]]
            ships = " and ".join(f"{names[a]} ({when(leaving_time[a])})" for a in ahead)
            changeover = ", and the changeover" if waiting.changeover[ahead[-1]] else ""
            causes.append(f"for {ships} to leave{changeover}")
        if schedule.start[i] > could_berth:
            causes.append(last_causes[i])
        if leaves[i] > ready[i]:
            causes.append(f"at its berth, from {when(ready_time[i])}, for the tide to leave")
        texts.append("; then ".join(causes))
    return texts


def _last_causes(problem: WaitingProblem, schedule: timing.Schedule) -> list[str]:
    """What sets each ship's start, if neither its arrival nor another ship's leaving does."""
    waiting = problem.waiting
    start = schedule.start
    causes = {
        "for the tide": timing.next_windows(problem, waiting.tide_in, start)[0] == start,
        "for its quay to open": waiting.opening_hours()[0][schedule.quay] == start,
    }
    if (old := waiting.previous) is not None:
        causes["for the time that the last plan gave it"] = old.is_known & (old.start == start)
        causes["because nothing can be planned before now"] = old.not_before == start
    otherwise = "for its turn in this plan: its place is free sooner"
    return np.select(list(causes.values()), list(causes), otherwise).tolist()
