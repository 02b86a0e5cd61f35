"""Floats of very different sizes, such as a penalty of 1e13 that forbids a placement.

A search's rounding errors are a share of the largest numbers that it meets, so a penalty can hide
every ordinary cost. But once an assignment is known, a penalty only has to be large enough to rule
out what is dearer. So the matrices are shifted until no term of a cost is negative, and then capped:

    linear <= C,    flow <= C / least distance,    distance <= C / least flow,

where C is twice the known cost, and "least" passes over zeros. An assignment that meets a cap costs
at least C, and any other costs what it did. So the best assignments stay the best.

`CappingSearch` runs every method, and begins it again whenever new caps are needed. All this is ours.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbp.core.run import Run, Search
from sbp.core.units import exact
from sbp.qap.exact.gilmore_lawler import root_bound
from sbp.qap.model import ROUNDING, AssignmentTask, Incumbent, Matrices, Model
from sbp.qap.problem import Cost, cost_ceiling

# A proof's tolerance may be at most this share of the cost,
_OF_THE_COST = 1e-9
# and this share of what the cost would be if all its terms were small: at the quantile below.
_OF_ORDINARY_TERMS = 1e-6
_SMALL_TERMS = 0.1
_VISIBLE = 1e-4  # the largest tolerance at which a search still sees a cap, as a share of that
_WORTHWHILE = 10  # the least factor by which capping must lower the tolerance
_CAP_DIVISOR = 1000  # by which a cap is lowered until it is visible
_FARTHEST_GOAL = 2**62  # a target is clipped to this size, to fit a kernel's integers


def _least_positive(values: np.ndarray) -> float:
    return float(values.min(where=values > 0, initial=np.inf))


def _largest_tolerance(matrices: Matrices, p: np.ndarray) -> float:
    """The rounding error that is negligible beside the terms of an assignment's cost."""
    flow, distance, linear = matrices
    products = flow * distance[p][:, p]
    terms = np.abs(np.concatenate([products.ravel(), linear[np.arange(len(p)), p]]))
    terms = terms[terms > 0]
    if not len(terms):  # then a better assignment would have a term, of at least this size
        least_product = _least_positive(np.abs(flow)) * _least_positive(np.abs(distance))
        return _OF_ORDINARY_TERMS * min(least_product, _least_positive(np.abs(linear)))
    small = np.quantile(terms, _SMALL_TERMS, method="lower")
    return float(min(_OF_THE_COST * terms.sum(), _OF_ORDINARY_TERMS * small * len(terms)))


def _from_zero(matrix: np.ndarray) -> np.ndarray:
    """Less its least entry off the diagonal, which changes all assignments' costs alike."""
    off_diagonal = ~np.eye(len(matrix), dtype=bool)
    return np.where(off_diagonal, matrix - matrix[off_diagonal].min(), 0.0)


def _shifted(model: Model, p: np.ndarray) -> Model:
    """Matrices with no negative entry that rank the assignments alike, and price `p` low."""
    flow, distance, linear = model.matrices
    if np.array_equal(distance, distance.T):
        flow = flow / 2 + flow.T / 2
    elif np.array_equal(flow, flow.T):
        distance = distance / 2 + distance.T / 2
    linear = linear - linear.min(axis=1, keepdims=True)
    linear -= linear.min(axis=0)
    # Negating both matrices changes no cost, and turns a huge reward into a penalty.
    both_signs = [
        model._replace(matrices=Matrices(_from_zero(s * flow), _from_zero(s * distance), linear))
        for s in (1, -1)
    ]
    shifted = min(both_signs, key=lambda shifted: shifted.cost(p))
    return shifted._replace(constant=model.constant + (model.cost(p) - shifted.cost(p)))


def _capped(shifted: Model, cap: float) -> Model:
    flow, distance, linear = shifted.matrices
    flow = np.minimum(flow, cap / _least_positive(distance))
    distance = np.minimum(distance, cap / _least_positive(flow))
    matrices = Matrices(flow, distance, np.minimum(linear, cap))
    return shifted._replace(matrices=matrices, tolerance=ROUNDING * cost_ceiling(*matrices))


def is_precise(original: Model, current: Model, p: np.ndarray) -> bool:
    """Whether `current`, which is `original` or a capped copy, tells `p` from better assignments."""
    return current.tolerance == 0 or current.tolerance <= _largest_tolerance(original.matrices, p)


def more_precise(original: Model, current: Model, p: np.ndarray) -> Model | None:
    """A capped copy of `original` in which to go on from `p`, if that is much finer than `current`."""
    if len(p) < 2:
        return None
    shifted = _shifted(original, p)
    finer = _capped(shifted, 2 * shifted.cost(p))
    return finer if finer.tolerance * _WORTHWHILE <= current.tolerance else None


def with_low_caps(original: Model, p: np.ndarray) -> Model:
    """A copy whose caps are so low that rounding hides none. Its costs only guide a search.

    With penalties in both flows and distances, their products can hide a single one that `p` pays.
    """
    shifted = _shifted(original, p)
    cap = shifted.cost(p)
    while (capped := _capped(shifted, cap)).tolerance > _VISIBLE * cap:
        cap /= _CAP_DIVISOR
    return capped


class BestAssignment(NamedTuple):
    """The best that any attempt has found."""

    best: np.ndarray  # [facility]: its location, in the model
    cost: Cost  # with the model's constant
    details: dict[str, float]  # what the method reports beside it


class CappingSearch(Search):
    """A method's search. Its costs and bounds are the user's, times -1 when maximising.

    An *attempt* is one start of the method, on the original model or a capped copy. With whole
    numbers, or floats of like sizes, there is just one.
    """

    def __init__(
        self, method: Callable[[AssignmentTask], Search], model: Model, start: np.ndarray, run: Run
    ) -> None:
        super().__init__([], -math.inf)
        self._method = method
        self._original = model
        self._run = run
        self._attempt: Search  # the method's own search, made by `_begin`
        self.model = model  # of the last attempt whose costs are true
        self._root_bound: Cost = -math.inf  # that model's Gilmore-Lawler bound
        self._precise = False  # whether the attempt's rounding is negligible beside its best cost
        self._judged_at: Cost | None = None  # its best cost when that was last worked out
        self._earlier_bound: Cost = -math.inf  # the best bound of the attempts that are over
        # When an attempt ends in doubt, its best is set aside, and low caps guide a further one.
        self.set_aside: BestAssignment | None = None
        if not is_precise(model, model, start):
            model = more_precise(model, model, start) or model
        self._begin(model, start)
        self._review()

    def _begin(self, model: Model, start: np.ndarray, for_guidance: bool = False) -> None:
        """Start an attempt. The costs of one `for_guidance` are not true, so they prove nothing."""
        bound = root_bound(model, self._run.impatient)
        goal = -math.inf if for_guidance else self._goal(model)
        task = AssignmentTask(model=model, bound=bound, start=start, run=self._run, goal=goal)
        capped_to_nothing = model is not self._original and not model.tolerance
        if len(start) < 2 or capped_to_nothing:  # no assignment is better than another
            self._attempt = Search([Incumbent(task)], bound)
        else:
            self._attempt = self._method(task)
        self._attempt.lower_bound += model.tolerance
        self._judged_at = None
        self.workers = self._attempt.workers
        self.first_round = self._attempt.first_round
        if not for_guidance:
            self.model = model
            self._root_bound = bound
            self._run.goal = goal + model.constant
            self.set_aside = None

    def _goal(self, model: Model) -> Cost:
        """The run's target, as a cost of the model."""
        target = self._run.target
        if target is None:
            return -math.inf
        if model.matrices.flow.dtype == float:
            return model.sign * target - model.constant + model.tolerance
        goal = math.floor(model.sign * exact(target) - model.constant)
        return max(-_FARTHEST_GOAL, min(_FARTHEST_GOAL, goal))

    @property
    def leader(self) -> BestAssignment:
        """The best so far. Where rounding matters, its cost is added up afresh."""
        incumbent = self._attempt.leader
        if self._precise:
            cost = incumbent.cost + self.model.constant
        else:
            cost = self._original.cost(incumbent.best) + self._original.constant
        if self.set_aside and self.set_aside.cost <= cost:
            return self.set_aside
        return BestAssignment(incumbent.best, cost, incumbent.details)

    @property
    def bound(self) -> Cost:
        """A cost that no assignment beats."""
        if self.set_aside or self.lower_bound > -math.inf:
            return max(self._earlier_bound, self.lower_bound)
        bound = getattr(self._attempt, "bound", self._root_bound)  # `auto` has better bounds
        if not self._precise:
            bound = min(bound, self.model.cost(self._attempt.leader.best)) - self.model.tolerance
        return bound + self.model.constant

    def exchange(self) -> None:
        self._attempt.exchange()
        self._review()

    def _review(self) -> None:
        """Accept the attempt's proof, or go on to another attempt, or end with no proof."""
        incumbent = self._attempt.leader
        finished = incumbent.cost <= self._attempt.lower_bound
        ending = finished or incumbent.cost + self.model.constant <= self._run.goal
        if self._is_due(incumbent.cost, ending):
            self._judge_precision(incumbent)
            if not self._precise and not self._run.cut_short():
                best = self.leader.best
                if finer := more_precise(self._original, self.model, best):
                    self._begin(finer, best)
                    self._review()
                    return
        if not finished:
            return
        if self._precise:
            self.lower_bound = self.leader.cost
        elif self.set_aside or self._run.cut_short():
            self.stop_reason = self._run.cut_short() or "completed"
        else:
            self._earlier_bound = self.bound
            self.set_aside = self.leader
            guide = with_low_caps(self._original, incumbent.best)
            self._begin(guide, incumbent.best, for_guidance=True)
            self._review()

    def _judge_precision(self, incumbent: Incumbent) -> None:
        self._judged_at = incumbent.cost
        if self.set_aside:
            self._precise = False
            self.set_aside = self.leader
        else:
            self._precise = is_precise(self._original, self.model, incumbent.best)

    def _is_due(self, cost: Cost, ending: bool) -> bool:
        """Judging takes a pass over the matrices, so a precise attempt waits until its cost halves."""
        if self._judged_at is None:
            return True
        if cost == self._judged_at:
            return False
        return ending or not self._precise or abs(cost) < abs(self._judged_at) / 2
