"""The dispatch rules of Section 1. Each makes one plan.

The paper does not say in which order ships are served. Here the operation that has been ready
longest goes first. TSD and UWAT choose among the tugs that are free by then, or as soon after as
enough are. Each rule ranks all the tugs that constraint 2.8 allows. Ranking only the weakest would
make the three the same under RCOM, which in Table 2 they are not; the notebook runs that reading
too. Ties go to the tug that can serve the fewest other operations.
"""

from collections.abc import Callable

import numpy as np

from sbp.core.run import Search
from sbp.tugs.decoder import Dispatcher, Finished
from sbp.tugs.model import Day, Plan, Task

# A rule ranks tugs by their distance from the ship, when they can be there, and their work so far.
Rule = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
RULES: dict[str, Rule] = {
    "tsd": lambda distance, arrival, work: distance,
    "fat": lambda distance, arrival, work: arrival,
    "uwat": lambda distance, arrival, work: work,
}


def apply_rule(day: Day, rule: str) -> Plan:
    """A rule's plan, which may overrun."""
    state = Dispatcher(day)
    versatility = day.eligible.sum(axis=0)
    for _ in day.ship:
        o = int(state.ready.argmin())
        able = np.flatnonzero(day.eligible[o])
        source = day.source[o]
        if rule != "fat":
            enough_free = np.sort(state.free[able])[day.need[o] - 1]
            able = able[state.free[able] <= max(state.ready[o], enough_free)]
        key = RULES[rule](day.sailing[state.place, source], state.arrival[:, source], state.work)
        state.assign(o, able[np.lexsort((versatility[able], key[able]))[: day.need[o]]])
    return state.plan


def by_rule(task: Task) -> Search:
    """One plan, by the paper's dispatch rule of that name."""
    search = Search([Finished(task.day, apply_rule(task.day, task.run.method))], task.bound)
    search.stop_reason = "completed"
    return search
