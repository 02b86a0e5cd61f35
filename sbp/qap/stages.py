"""A method's search, begun again in a finer model whenever penalties have drowned the costs.

With whole numbers, or floats of like sizes, there is one stage. See penalties.py for the others.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sbp.core.run import Run, Search
from sbp.core.units import exact
from sbp.qap.bounds import root_bound
from sbp.qap.model import Keeper, Model, Task
from sbp.qap.penalties import is_sharp, sharpened


class Incumbent(NamedTuple):
    """The best assignment so far. Its cost includes the model's constant."""

    best: np.ndarray
    cost: Any
    details: dict[str, Any]


class Stages(Search):
    """Its costs and bounds are the user's, times -1 when maximising."""

    def __init__(
        self, method: Callable[[Task], Search], model: Model, start: np.ndarray, run: Run
    ) -> None:
        super().__init__([], -math.inf)
        self._method = method
        self._whole = model
        self._run = run
        self.sharp = False  # whether the stage's rounding is negligible beside the incumbent's cost
        self._judged_at: Any = None  # the stage's cost when that was last worked out
        if not is_sharp(model, model, start):
            model = sharpened(model, model, start) or model
        self._begin(model, start)
        self._review()

    def _begin(self, model: Model, start: np.ndarray) -> None:
        self.model = model
        self._root = root_bound(model, self._run.impatient) if len(start) > 1 else model.cost(start)
        task = Task(model, self._root, start, self._run, self._goal(model))
        nothing_to_choose = len(start) < 2 or (model is not self._whole and not model.tolerance)
        self._stage = (
            Search([Keeper(task)], self._root) if nothing_to_choose else self._method(task)
        )
        self._stage.lower_bound += model.tolerance
        self._run.goal = task.goal + model.constant
        self._judged_at = None
        self.workers = self._stage.workers
        self.first_round = self._stage.first_round

    def _goal(self, model: Model) -> Any:
        target = self._run.target
        if target is None:
            return -math.inf
        if model.matrices.flow.dtype == float:
            return model.sign * target - model.constant + model.tolerance
        return max(-(2**62), min(2**62, math.floor(model.sign * exact(target) - model.constant)))

    @property
    def leader(self) -> Incumbent:
        """The incumbent. Where rounding matters, its cost is added up afresh."""
        keeper = self._stage.leader
        cost = keeper.cost if self.sharp else self.model.cost(keeper.best)
        return Incumbent(keeper.best, cost + self.model.constant, getattr(keeper, "details", {}))

    @property
    def bound(self) -> Any:
        """A cost that no assignment beats."""
        if self.lower_bound > -math.inf:
            return self.lower_bound
        bound = getattr(self._stage, "bound", self._root)  # `auto` has better bounds
        if self.sharp:
            return bound + self.model.constant
        best = self.model.cost(self._stage.leader.best)
        return min(bound, best - self.model.tolerance) + self.model.constant

    def exchange(self) -> None:
        self._stage.exchange()
        self._review()

    def _review(self) -> None:
        """Accept the stage's proof, or go on to a finer stage, or end with no proof."""
        keeper = self._stage.leader
        finished = keeper.cost <= self._stage.lower_bound
        ending = finished or keeper.cost + self.model.constant <= self._run.goal
        if self._is_due(keeper.cost, ending):
            self._judged_at = keeper.cost
            self.sharp = is_sharp(self._whole, self.model, keeper.best)
            in_doubt = not self.sharp and not self._run.cut_short()
            if in_doubt and (finer := sharpened(self._whole, self.model, keeper.best)):
                self._begin(finer, keeper.best)
                return self._review()
        if finished and self.sharp:
            self.lower_bound = self.leader.cost
        elif finished:
            self.stop_reason = self._run.cut_short() or "completed"
        return None

    def _is_due(self, cost: Any, ending: bool) -> bool:
        """Judging takes a pass over the matrices, so a sharp stage is left until its cost halves."""
        if self._judged_at is None:
            return True
        if cost == self._judged_at:
            return False
        return ending or not self.sharp or abs(cost) < abs(self._judged_at) / 2
