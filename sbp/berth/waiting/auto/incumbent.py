"""A worker's best plan, and how it takes what is better from other plans.

Two plans differ in some periods that do not overlap, and each period can come from either. This is
a partition crossover (Whitley, Hains and Howe, 2009), in time.
"""

import numpy as np

from sbp.berth.waiting.first_come import HeldPlan
from sbp.berth.waiting.model import Calls, Score, score_of
from sbp.core.timeline import component_starts


def partition_crossover(one: Calls, other: Calls) -> Calls:
    """The better of two plans in each period that their differences span; on a tie, the first."""
    differ = np.flatnonzero((one.start != other.start) | (one.position != other.position))
    if not len(differ):
        return one
    begin = np.minimum(one.start, other.start)
    end = np.maximum(one.end, other.end)
    differ = differ[np.argsort(begin[differ], kind="stable")]
    periods = component_starts(begin[differ], end[differ])
    ours = one[differ]
    theirs = other[differ]
    more_excess = np.add.reduceat(theirs.excess - ours.excess, periods[:-1])
    more_cost = np.add.reduceat(theirs.cost - ours.cost, periods[:-1])
    is_better = (more_excess < 0) | ((more_excess == 0) & (more_cost < 0))
    taken = differ[np.repeat(is_better, np.diff(periods))]
    plan = one.copy()
    plan[taken] = other[taken]
    return plan


class Incumbent(HeldPlan):
    """A plan that only ever improves."""

    def __init__(self, plan: Calls) -> None:
        super().__init__(plan)
        self.received: Calls | None = None  # another thread's plan, which is yet to be merged
        self.adoptions = 0  # of subproblems' plans. Each may have moved any ship.

    def offer(self, members: np.ndarray, found: Calls) -> None:
        """Take what is no worse of another plan for these ships, which is valid beside the rest."""
        own = self.plan[members]
        both = partition_crossover(found, own)
        self.plan[members] = both
        before = score_of(own)
        after = score_of(both)
        self.score = Score(
            excess=self.score.excess + after.excess - before.excess,
            cost=self.score.cost + after.cost - before.cost,
        )

    def merge_received(self) -> None:
        """Take what is no worse of the other thread's plan, if one has come."""
        if self.received is not None:
            self.offer(np.arange(len(self.plan)), self.received)
            self.received = None

    def adopt(self, members: np.ndarray, found: Calls) -> None:
        """A plan that was made as if there were no other ships serves if it meets none."""
        plan = self.plan
        meets = (plan.start < found.end.max()) & (plan.end > found.start.min())
        meets[members] = False
        if not meets.any():
            self.offer(members, found)
            self.adoptions += 1
