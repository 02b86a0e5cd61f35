"""Building a plan in order of time, one operation after another."""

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


class Finished:
    """A worker that holds one plan and has nothing to do. One that overruns has no cost."""

    def __init__(self, day: Day, plan: Plan) -> None:
        self.best, self.cost = plan, np.inf if is_late(day, plan).any() else cost_of_plan(day, plan)

    def advance(self, iterations: int) -> int:
        """Do nothing."""
        return 0
