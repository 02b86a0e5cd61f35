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
from sbp.qap.penalties import is_sharp, sharpened, softened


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
        self.model = model  # of the last stage whose costs are true
        self.sharp = False  # whether the stage's rounding is negligible beside the incumbent's cost
        self._judged_at: Any = None  # the stage's cost when that was last worked out
        self._floor = -math.inf  # the best bound of the stages that are over
        # When a stage ends in doubt, its best is set aside, and a softened model seeks a better one.
        self.set_aside: Incumbent | None = None
        if not is_sharp(model, model, start):
            model = sharpened(model, model, start) or model
        self._begin(model, start)
        self._review()

    def _begin(self, model: Model, start: np.ndarray, for_guidance: bool = False) -> None:
        root = root_bound(model, self._run.impatient) if len(start) > 1 else model.cost(start)
        goal = -math.inf if for_guidance else self._goal(model)
        task = Task(model, root, start, self._run, goal)
        nothing_to_choose = len(start) < 2 or (model is not self._whole and not model.tolerance)
        self._stage = Search([Keeper(task)], root) if nothing_to_choose else self._method(task)
        self._stage.lower_bound += model.tolerance
        self._judged_at = None
        self.workers = self._stage.workers
        self.first_round = self._stage.first_round
        if not for_guidance:
            self.model = model
            self._root = root
            self._run.goal = goal + model.constant
            self.set_aside = None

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
        if self.sharp:
            cost = keeper.cost + self.model.constant
        else:
            cost = self._whole.cost(keeper.best) + self._whole.constant
        if self.set_aside and self.set_aside.cost <= cost:
            return self.set_aside
        return Incumbent(keeper.best, cost, getattr(keeper, "details", {}))

    @property
    def bound(self) -> Any:
        """A cost that no assignment beats."""
        if self.set_aside or self.lower_bound > -math.inf:
            return max(self._floor, self.lower_bound)
        bound = getattr(self._stage, "bound", self._root)  # `auto` has better bounds
        if not self.sharp:
            bound = min(bound, self.model.cost(self._stage.leader.best)) - self.model.tolerance
        return bound + self.model.constant

    def exchange(self) -> None:
        self._stage.exchange()
        self._review()

    def _review(self) -> None:
        """Accept the stage's proof, or go on to another stage, or end with no proof."""
        keeper = self._stage.leader
        finished = keeper.cost <= self._stage.lower_bound
        ending = finished or keeper.cost + self.model.constant <= self._run.goal
        if self._is_due(keeper.cost, ending):
            self._judged_at = keeper.cost
            self.sharp = not self.set_aside and is_sharp(self._whole, self.model, keeper.best)
            if self.set_aside:
                self.set_aside = self.leader
            if not self.sharp and not self._run.cut_short():
                best = self.leader.best
                if finer := sharpened(self._whole, self.model, best):
                    self._begin(finer, best)
                    return self._review()
        if finished and self.sharp:
            self.lower_bound = self.leader.cost
        elif finished and (self.set_aside or self._run.cut_short()):
            self.stop_reason = self._run.cut_short() or "completed"
        elif finished:
            self._floor = self.bound
            self.set_aside = self.leader
            self._begin(softened(self._whole, keeper.best), keeper.best, for_guidance=True)
            self._review()
        return None

    def _is_due(self, cost: Any, ending: bool) -> bool:
        """Judging takes a pass over the matrices, so a sharp stage is left until its cost halves."""
        if self._judged_at is None:
            return True
        if cost == self._judged_at:
            return False
        return ending or not self.sharp or abs(cost) < abs(self._judged_at) / 2
