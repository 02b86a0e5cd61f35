"""What a method is given, and the simplest worker that it can give back."""

from typing import NamedTuple

import numpy as np

from sbp.core.run import Run
from sbp.tugs.model.day import Day, Plan
from sbp.tugs.model.timing import cost_of_plan, is_late


class PartialPlan(NamedTuple):
    """A plan in which only the first `planned` operations of the order have crews and starts."""

    plan: Plan
    planned: int

    @property
    def whole(self) -> bool:
        """Whether no operation is left out."""
        return self.planned == len(self.plan.order)


class TugTask(NamedTuple):
    """What `solve` gives to a method."""

    day: Day
    run: Run
    warm_start: PartialPlan | None
    beyond_paper: bool  # whether the day has anything that the paper's model lacks
    rounded: bool  # whether a limit or a replan's `now` fell between two steps
    bound: int = 0  # no plan costs less
    horsepower: tuple[float, ...] = ()  # [tug]


class FixedPlan:
    """A worker that holds one plan and has nothing to do. One that overruns has no cost."""

    def __init__(self, day: Day, plan: Plan) -> None:
        self.best = plan
        self.cost = np.inf if is_late(day, plan).any() else cost_of_plan(day, plan)

    def advance(self, iterations: int) -> int:
        """Do nothing."""
        return 0
