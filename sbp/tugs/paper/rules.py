"""The dispatch rules of Section 1 of Xu, Mao and Jin (2012). Each makes one plan.

TSD takes the tugs at the shortest distance, FAT the first available, and UWAT those that have
worked least.

The paper does not say in which order ships are served. Here the operation that has been ready
longest goes first. TSD and UWAT choose among the tugs that are free by then, or as soon after as
enough are. Each rule ranks all the tugs that constraint 2.8 allows. Ranking only the weakest would
make the three the same under RCOM, which in Table 2 they are not; the notebook runs that reading
too. Ties go to the tug that can serve the fewest other operations.
"""

from collections.abc import Callable

import numpy as np

from sbp.core.run import Search
from sbp.tugs.model.day import Day, Plan
from sbp.tugs.model.dispatcher import Dispatcher
from sbp.tugs.model.task import FixedPlan, TugTask

# A rule ranks tugs by their distance from the ship, when they can be there, and their work so far.
Rule = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
RULES: dict[str, Rule] = {
    "tsd": lambda distance, arrival, work: distance,
    "fat": lambda distance, arrival, work: arrival,
    "uwat": lambda distance, arrival, work: work,
}


def apply_rule(day: Day, rule: str) -> Plan:
    """A rule's plan, which may overrun."""
    dispatcher = Dispatcher(day)
    versatility = day.eligible.sum(axis=0)
    work = np.zeros(len(day.base), dtype=np.int64)
    for _ in day.ship:
        o = int(dispatcher.ready.argmin())
        able = np.flatnonzero(day.eligible[o])
        source = day.source[o]
        if rule != "fat":
            free = dispatcher.free_times()[able]
            enough_free = np.sort(free)[day.need[o] - 1]
            able = able[free <= max(dispatcher.ready[o], enough_free)]
        distance = day.sailing[dispatcher.places(), source]
        key = RULES[rule](distance, dispatcher.arrivals(source), work)
        crew = able[np.lexsort((versatility[able], key[able]))[: day.need[o]]]
        dispatcher.assign(o, crew)
        work[crew] += day.duration[o]
    return dispatcher.plan


def by_rule(task: TugTask) -> Search:
    """One plan, by the paper's dispatch rule of that name."""
    search = Search([FixedPlan(task.day, apply_rule(task.day, task.run.method))], task.bound)
    search.stop_reason = "completed"
    return search
