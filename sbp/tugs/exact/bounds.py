"""The lower bound that stands beside every answer: the better of two relaxations."""

import dataclasses
import hashlib
import math
from collections.abc import Callable, Iterable

import numpy as np

from sbp.core.run import Run
from sbp.tugs.exact.flow_bound import least_empty_sailing
from sbp.tugs.exact.lagrangian import lagrangian_bound
from sbp.tugs.exact.program import round_up
from sbp.tugs.model.day import Day, build_day
from sbp.tugs.problem import Problem

_LAGRANGIAN_SHARE = 0.3  # of the time limit
_FLOW_SHARE = 0.25  # likewise
_STRONG = 1.1  # times the cost of towing: a Lagrangian bound below this has failed
_REMEMBERED = 4096
_known: dict[bytes, float] = {}  # the bounds of the last so many days, by a hash of their arrays


def lower_bound(problem: Problem, run: Run) -> float:
    """The least that a plan can cost, as far as is known. Infinite if there is no plan."""
    coarse = dataclasses.replace(problem, data=problem.data.coarsened())
    bound = _bound_in_steps(coarse, build_day(coarse, math.ceil), run)
    parts = coarse.data.scale.step / problem.data.scale.step
    return bound if math.isinf(bound) else math.floor(int(bound) * parts)


def _bound_in_steps(problem: Problem, day: Day, run: Run) -> float:
    def hurry() -> bool:
        had_its_share = run.budget is None and run.clock() > _LAGRANGIAN_SHARE * run.time_limit
        return bool(run.cut_short()) or had_its_share

    data = problem.data
    lagrangian = 0.0
    if data.additions():
        lagrangian = _remembered(day, lambda: lagrangian_bound(day, hurry), lambda _: not hurry())
    # On a list of moves the flow adds nothing to a bound that knows the time, unless that failed.
    weak = data.kind == "visits" or lagrangian < _STRONG * day.rules.rate * day.rules.fixed_tug_time
    empty = 0.0
    if weak and (seconds := run.seconds_for_scipy(_FLOW_SHARE)) > 0:
        empty = _remembered(
            [*day, *data.operations, data.kind],
            lambda: least_empty_sailing(problem, day, seconds, run.cut_short),
            lambda sailing: sailing != 0,
        )
    if math.isinf(empty):
        return empty
    tug_time = int(day.rules.fixed_tug_time) + round_up(empty)
    return max(lagrangian, int(day.rules.rate * tug_time + day.weight @ (day.release - day.due)))


def _remembered(
    inputs: Iterable[object], find: Callable[[], float], in_full: Callable[[float], bool]
) -> float:
    """A bound that rests on these arrays alone. One that was cut short is not kept."""
    digest = hashlib.sha256()
    for array in map(np.asarray, inputs):
        digest.update(f"{array.shape}".encode() + array.tobytes())
    key = digest.digest()
    if (known := _known.get(key)) is not None:
        return known
    bound = find()
    if in_full(bound):
        if len(_known) >= _REMEMBERED:
            _known.clear()
        _known[key] = bound
    return bound
