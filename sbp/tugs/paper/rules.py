"""The dispatch rules of Section 1 of Xu, Mao and Jin (2012). Each makes one plan.

TSD takes the tugs at the shortest distance, FAT the first available, and UWAT those that have
worked least.

The paper does not say in which order ships are served. Here the operation that has been ready
longest goes first. TSD and UWAT choose among the tugs that are free by then, or as soon after as
enough are. Each rule ranks all the tugs that constraint 2.8 allows. Ties go to the tug that can
serve the fewest other operations. `by_rule` has a second reading.
"""

from collections.abc import Callable

import numpy as np

from sbp.core.errors import require_flag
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


def _small_enough(power: np.ndarray, need: int) -> np.ndarray:
    """Which of these tugs have one of the two least horsepowers, or are needed to fill the crew."""
    return power <= max(np.unique(power)[:2].max(), np.sort(power)[need - 1])


def apply_rule(day: Day, rule: str, horsepower: np.ndarray | None = None) -> Plan:
    """A rule's plan, which may overrun. Given each tug's `horsepower`, it goes by size."""
    dispatcher = Dispatcher(day)
    versatility = day.eligible.sum(axis=0)
    work = np.zeros(len(day.base), dtype=np.int64)
    size = np.zeros(len(day.ship))
    if horsepower is not None:
        size = np.where(day.eligible, horsepower, np.inf).min(axis=1)
    for _ in day.ship:
        o = int(np.lexsort((size, dispatcher.ready))[0])
        able = np.flatnonzero(day.eligible[o])
        source = day.source[o]
        if horsepower is not None:
            able = able[_small_enough(horsepower[able], day.need[o])]
        elif rule != "fat":
            free = dispatcher.free_times()[able]
            enough_free = np.sort(free)[day.need[o] - 1]
            able = able[free <= max(dispatcher.ready[o], enough_free)]
        distance = day.sailing[dispatcher.places(), source]
        key = RULES[rule](distance, dispatcher.arrivals(source), work)
        crew = able[np.lexsort((versatility[able], key[able]))[: day.need[o]]]
        dispatcher.assign(o, crew)
        work[crew] += day.duration[o]
    return dispatcher.plan


def by_rule(task: TugTask, *, by_size: bool = False) -> Search:
    """One plan, by the paper's dispatch rule of that name.

    `by_size` follows Section 1 in giving small ships to small tugs: the rule ranks only the tugs of
    the two least horsepowers that are enough, busy or not. Of ships that have been ready equally
    long, the smallest goes first. These details are ours, fitted to the rules' totals in Table 2.
    """
    horsepower = np.array(task.horsepower) if require_flag("by_size", by_size) else None
    plan = apply_rule(task.day, task.run.method, horsepower)
    search = Search([FixedPlan(task.day, plan)], task.bound)
    search.stop_reason = "completed"
    return search
