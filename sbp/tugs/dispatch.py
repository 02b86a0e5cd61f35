"""Building a plan in order of time, one operation after another."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sbp.core.jit import ints
from sbp.tugs.model import Day, Plan, new_plan
from sbp.tugs.timing import find_room, new_links, price

_NOT_YET = 2**55


class Dispatcher:
    """Where each tug is, and when each ship's next operation could start."""

    def __init__(self, day: Day) -> None:
        n = len(day.ship)
        self.day, self.plan, self._count = day, new_plan(day), 0
        self.place, self.free, self.work = (
            day.target[n:].copy(),
            day.since.copy(),
            ints(len(day.base)),
        )
        self.arrival = day.opening.copy()  # [tug, place]
        self.ready = np.where(np.diff(day.ship, prepend=-1) > 0, day.release, _NOT_YET)

    def assign(self, o: int, crew: np.ndarray) -> None:
        """Start an operation as soon as its ship and these tugs are there."""
        day, plan = self.day, self.plan
        start = max(self.ready[o], self.arrival[crew, day.source[o]].max())
        plan.order[self._count], plan.crew[o, : len(crew)], plan.start[o] = o, crew, start
        self.place[crew], self.free[crew] = day.target[o], start + day.duration[o]
        self.arrival[crew] = start + day.duration[o] + day.sailing[day.target[o]]
        self.work[crew] += day.duration[o]
        self.ready[o], self._count = _NOT_YET, self._count + 1
        if o + 1 < len(day.ship) and day.ship[o + 1] == day.ship[o]:
            self.ready[o + 1] = max(day.release[o + 1], start + day.ready[o + 1] - day.ready[o])


def cost_of_plan(day: Day, plan: Plan) -> int:
    """The cost of a whole plan at its own starts."""
    links, n = new_links(day), len(day.ship)
    find_room(day, plan, links, n)
    return price(day, plan, links, n, plan.start)[0]


def is_late(day: Day, plan: Plan) -> np.ndarray:
    """Which operations break the horizon or the longest wait."""
    return plan.start[: len(day.ship)] > day.deadline


def keep_tugs_busy(
    day: Day, thrift: float, urgency: float, hurry: Callable[[], Any]
) -> Plan | None:
    """Always start whatever can start soonest. None if `hurry` says to give up.

    Empty sailing, and taking a tug that more ships could use, count as a later start by `thrift`.
    A distant deadline does so by `urgency`.
    """
    state, rows = Dispatcher(day), np.column_stack([day.source, day.need, day.eligible])
    _, sample, kind = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    source, last, every = day.source[sample], day.need[sample] - 1, np.arange(len(sample))
    uses = np.where(day.eligible[sample], day.eligible.mean(axis=0), np.inf)
    surplus = 4 * day.sailing.mean() * (uses - uses.min(axis=1, keepdims=True))
    pressure = urgency * (day.deadline - day.deadline.min()).clip(
        max=int(day.ready.max()) + int(day.duration.sum())
    )
    for count in range(len(day.ship)):
        if count % 64 == 63 and hurry():
            return None
        arrival = state.arrival[:, source].T
        waste = thrift * (day.sailing[state.place][:, source].T + surplus)
        crews = np.argsort(arrival + waste, axis=1, kind="stable")
        slowest = crews[every, last]
        score = np.maximum(state.ready, arrival[every, slowest][kind]) + waste[every, slowest][kind]
        o = int((score + pressure).argmin())
        ranks = np.maximum(arrival[kind[o]], state.ready[o]) + waste[kind[o]]
        state.assign(o, np.argsort(ranks, kind="stable")[: day.need[o]])
    return state.plan
