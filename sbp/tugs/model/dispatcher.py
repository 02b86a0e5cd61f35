"""Building a plan one operation after another: a serial schedule generation scheme.

Each operation starts as soon as its ship, its berths and its crew allow, after all that has been
planned before it. The paper's rules, the first plans of `auto` and `tugs.dispatch` all work so.
They differ only in which operation they take next, and in how they choose its crew.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints, kernel, step
from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import Day, Plan, arrival_after, gap_cost, new_plan, next_on_duty
from sbp.tugs.model.timing import crew_on_duty

GIVEN, FIRST_THERE, CHEAPEST = range(3)  # ways to choose a crew
_NOT_NEXT = 2**55  # later than any start
_TOO_LATE = 1e12  # added to the price of a tug that would miss the deadline


class Frontier(NamedTuple):
    """What the operations that are planned so far leave to the next."""

    last_job: np.ndarray  # [tug]: its last job
    delay: np.ndarray  # [ship]: start - offset, for its last operation
    vacated: np.ndarray  # [place]: when the last move at that exclusive berth ends


class CrewChoice(NamedTuple):
    """How to choose a crew. The prices serve only CHEAPEST, and are in steps of a tug's time."""

    way: int
    delay_price: float = 0.0  # of each step by which a tug holds up the start
    surcharge: np.ndarray = np.zeros(0)  # [tug]: for taking that tug at all


class Dispatcher:
    """A plan under construction."""

    def __init__(self, day: Day) -> None:
        self.day = day
        self.plan = new_plan(day)
        self.planned = 0  # how many operations of the order
        self.frontier = Frontier(
            last_job=np.arange(len(day.ship), len(day.duration)),
            delay=ints(day.ship.max(initial=0) + 1),
            vacated=ints(len(day.sailing)),
        )
        # When each ship is ready for its next operation. The other operations are never ready.
        self.ready = day.release.copy()
        self.ready[1:][day.ship[1:] == day.ship[:-1]] = _NOT_NEXT

    def places(self) -> np.ndarray:
        """[tug]: where its last job ends."""
        return self.day.target[self.frontier.last_job]

    def free_times(self) -> np.ndarray:
        """[tug]: when its last job ends."""
        last_job = self.frontier.last_job
        return self.plan.start[last_job] + self.day.duration[last_job]

    def arrivals(self, places: np.ndarray | int) -> np.ndarray:
        """[place, tug], or [tug] for one place: when the tug can be there."""
        day = self.day
        after_a_job = self.free_times() + day.sailing.T[places].take(self.places(), axis=-1)
        has_worked = self.frontier.last_job < len(day.ship)
        return np.where(has_worked, after_a_job, day.first_arrival.T[places])

    def serve_all(self, choice: CrewChoice) -> None:
        """Plan the whole day in the order that `plan` has, which must keep each ship's sequence."""
        self.planned = len(self.plan.order)
        self.ready[:] = _NOT_NEXT
        _serve(self.day, self.plan, self.frontier, self.plan.order, choice)

    def serve(self, o: int, choice: CrewChoice) -> None:
        """Plan one more operation."""
        self.plan.order[self.planned] = o
        _serve(self.day, self.plan, self.frontier, np.array([o]), choice)
        self._go_on(o)

    def assign(self, o: int, crew: np.ndarray) -> None:
        """The same with these tugs, on a day with no shifts or exclusive berths.

        It runs the kernel's steps as plain Python, so that the paper's days need not compile it.
        """
        day = self.day
        self.plan.order[self.planned] = o
        self.plan.crew[o, : len(crew)] = crew
        start = _crew_there(day, self.plan, self.frontier, o, self.ready[o])
        self.plan.start[o] = start
        _occupy(day, self.plan, self.frontier, o, start)
        self._go_on(o)

    def _go_on(self, o: int) -> None:
        day = self.day
        self.planned += 1
        self.ready[o] = _NOT_NEXT
        if o + 1 < len(day.ship) and day.ship[o + 1] == day.ship[o]:
            done = self.plan.start[o] + day.offset[o + 1] - day.offset[o]
            self.ready[o + 1] = max(day.release[o + 1], done)


@step
def _choose_crew(
    day: Day, plan: Plan, frontier: Frontier, o: int, start: int, choice: CrewChoice
) -> None:
    """The tugs that are first there, or those that cost least."""
    for k in range(day.need[o]):
        lowest = np.inf
        for tug in range(len(day.base)):
            usable = day.eligible[o, tug]
            for other in plan.crew[o, :k]:
                usable &= other != tug
            if not usable:
                continue
            there = arrival_after(day, plan.start, frontier.last_job[tug], tug, day.source[o])
            time = max(there, start)
            if day.rules.has_shifts and next_on_duty(day, o, tug, time) > time:
                time = next_on_duty(day, o, tug, time)
                there = time
            key = float(there)
            if choice.way == CHEAPEST:
                key = choice.delay_price * (time - start) + choice.surcharge[tug]
                if time > day.deadline[o]:
                    key += _TOO_LATE
                key += gap_cost(day, plan.start, frontier.last_job[tug], tug, o, time)
            if key < lowest:
                lowest = key
                plan.crew[o, k] = tug


@step
def _crew_there(day: Day, plan: Plan, frontier: Frontier, o: int, earliest: int) -> int:
    """When the last of an operation's crew can be there and on duty, from a time on."""
    start = earliest
    for tug in plan.crew[o, : day.need[o]]:
        there = arrival_after(day, plan.start, frontier.last_job[tug], tug, day.source[o])
        if day.rules.has_shifts:
            there = next_on_duty(day, o, tug, max(earliest, there))
        start = max(start, there)
    return start


@step
def _occupy(day: Day, plan: Plan, frontier: Frontier, o: int, start: int) -> None:
    """Let an operation hold up its ship, its tugs and its berths."""
    frontier.delay[day.ship[o]] = start - day.offset[o]
    for tug in plan.crew[o, : day.need[o]]:
        frontier.last_job[tug] = o
    for place in day.berth[o]:
        if place != NONE:
            frontier.vacated[place] = start + day.duration[o]


@step
def _holds_up(day: Day, plan: Plan, o: int, choice: CrewChoice) -> bool:
    """With CHEAPEST, an operation that is late holds up nothing: it will be taken out."""
    return choice.way != CHEAPEST or plan.start[o] <= day.deadline[o]


@kernel
def _serve(
    day: Day, plan: Plan, frontier: Frontier, operations: np.ndarray, choice: CrewChoice
) -> None:
    """Start each of these as soon as it can."""
    for o in operations:
        start = max(day.release[o], day.offset[o] + frontier.delay[day.ship[o]])
        for place in day.berth[o]:
            if place != NONE:
                start = max(start, frontier.vacated[place])
        for leader in day.leaders[o]:
            if leader != NONE and _holds_up(day, plan, leader, choice):
                start = max(start, plan.start[leader])
        while True:
            if choice.way != GIVEN:
                _choose_crew(day, plan, frontier, o, start, choice)
            start = _crew_there(day, plan, frontier, o, start)
            if not day.rules.has_shifts or crew_on_duty(day, plan, o, start, True) == start:
                break  # otherwise one's shift is over before another has come: choose again
        plan.start[o] = start
        if _holds_up(day, plan, o, choice):
            _occupy(day, plan, frontier, o, start)
