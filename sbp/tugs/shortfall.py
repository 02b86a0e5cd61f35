"""What to tell a dispatcher whose fleet cannot serve a berth plan: which moves, and what would help."""

import dataclasses
from typing import NamedTuple

import numpy as np

from sbp.core.errors import listing, option
from sbp.core.units import Exact
from sbp.tugs.auto.construction import first_come
from sbp.tugs.auto.search import finds_a_plan
from sbp.tugs.exact.conflict import conflict
from sbp.tugs.io.data import UNLIMITED
from sbp.tugs.model.day import build_day
from sbp.tugs.model.rest_of_day import RestOfDay, split
from sbp.tugs.model.timing import is_late
from sbp.tugs.problem import Job, Problem

_MORE_TUGS = (1, 2, 3, 4, 8)  # tried in turn
_MOST_FOR_TRIALS = 1000  # operations
_IN_A_HURRY = 1000  # a price of delay at which a greedy plan takes the first tugs
_MOST_LISTED = 8


class Shortfall(NamedTuple):
    """A day that may be too much for its fleet. The jobs of `old` that start before `now` are kept.

    It has nothing to say of visits or moves.
    """

    problem: Problem
    old: list[Job]
    now: Exact

    def proof(self, lenient: RestOfDay) -> str | None:
        """Why there is no plan, if a few moves alone show that."""
        if self.problem.data.kind != "calls" or (lenient.day.deadline > UNLIMITED // 2).all():
            return None
        moves = lenient.original[conflict(lenient.day, _late_in_a_greedy_plan(lenient))].tolist()
        if not moves:
            return None
        return (
            f"The fleet cannot serve all of these in time: {self._named(moves)}.{self._cure(moves)}"
        )

    def advice(self, unserved: list[int] | None = None) -> str:
        """Name the moves that had no room in the search, or else in a greedy plan; and a cure."""
        if self.problem.data.kind != "calls":
            return ""
        if not unserved:
            rest = self._rest(self.problem)
            unserved = rest.original[_late_in_a_greedy_plan(rest)].tolist()
        if not unserved:
            return ""
        named = self._named(unserved)
        return f" In the nearest plan these have no tugs in time: {named}.{self._cure(unserved)}"

    def _rest(self, problem: Problem) -> RestOfDay:
        return split(problem, build_day(problem), self.old, self.now)

    def _named(self, moves: list[int]) -> str:
        """Each with the starts that its own limits and those of the later moves allow."""
        data = self.problem.data
        deadline = build_day(self.problem).deadline
        texts = []
        for o in sorted(moves, key=lambda o: data.operations.ready[o]):
            ready = data.operations.ready[o]
            spare = data.scale.user(max(0, deadline[o] - ready))
            limit = f" with {spare:g} minutes to spare" if deadline[o] < UNLIMITED // 2 else ""
            texts.append(f"{data.label(o)} at {data.moment(ready)}{limit}")
        return listing(texts, _MOST_LISTED)

    def _cure(self, moves: list[int]) -> str:
        data = self.problem.data
        cures = [self._more_tugs(moves)]
        if data.max_wait is not None:
            cures.append(f"a longer {option('max_wait')}")
        if data.horizon is not None:
            cures.append(f"a later {option('horizon')}")
        cures.append("a berth plan that gives these moves more time")
        return f" What would help: {'; or '.join(filter(None, cures))}."

    def _more_tugs(self, moves: list[int]) -> str:
        """Tugs are advised only once a plan with them has been found."""
        ops = self.problem.data.operations
        if len(ops.ship) > _MOST_FOR_TRIALS:
            return ""
        base = int(ops.area[moves[0]])
        for count in _MORE_TUGS:
            for horsepower in sorted({ops.horsepower[moves].max(), ops.horsepower.max()}):
                larger = _with_more_tugs(self.problem, count, base, float(horsepower))
                if finds_a_plan(self._rest(larger).day):
                    tugs = "1 more tug" if count == 1 else f"{count} more tugs"
                    place = self.problem.port.places[base]
                    return f"{tugs} of {horsepower:g} horsepower at {place}, with which there is a plan"
        return ""


def _late_in_a_greedy_plan(rest: RestOfDay) -> list[int]:
    """Or the operations that no tugs can serve, if there are any."""
    day = rest.day
    late = day.eligible.sum(axis=1) < day.need
    if len(late) and not late.any():
        late = is_late(day, first_come(day, _IN_A_HURRY))
    return np.flatnonzero(late).tolist()


def _with_more_tugs(problem: Problem, count: int, base: int, horsepower: float) -> Problem:
    """The same day with so many more tugs, which are always available."""
    port = problem.port
    extra = port.tugs[0]._replace(base=base, horsepower=horsepower, available=None)
    data = problem.data._replace(shifts=problem.data.shifts + (None,) * count)
    larger = dataclasses.replace(port, tugs=port.tugs + (extra,) * count)
    return dataclasses.replace(problem, data=data, port=larger)
