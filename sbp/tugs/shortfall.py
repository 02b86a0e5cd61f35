"""What to tell a dispatcher whose fleet cannot serve a berth plan: which moves, and what would help."""

import dataclasses

from sbp.core.errors import listing, option
from sbp.core.units import Exact
from sbp.tugs.auto.construction import first_come
from sbp.tugs.model.day import build_day
from sbp.tugs.model.rest_of_day import split
from sbp.tugs.model.timing import is_late
from sbp.tugs.problem import Job, Problem

_MORE_TUGS = (1, 2, 3, 4, 6, 8)  # tried in turn
_MOST_FOR_TRIALS = 1000  # operations
_IN_A_HURRY = 1000  # a price of delay at which a greedy plan takes the first tugs
_MOST_LISTED = 8


def shortfall(problem: Problem, old: list[Job], now: Exact, unserved: list[int] | None) -> str:
    """Name the moves that had no room in the search, or else in a greedy plan; and a cure."""
    if unserved is None:
        unserved = _unserved(problem, old, now)
    data = problem.data
    in_time = sorted(unserved, key=lambda o: data.operations.ready[o])
    moves = [f"{data.label(o)} at {data.moment(data.operations.ready[o])}" for o in in_time]
    named = f" In the nearest plan these have no tugs in time: {listing(moves, _MOST_LISTED)}."
    return (named if moves else "") + _cure(problem, old, now, in_time)


def _unserved(problem: Problem, old: list[Job], now: Exact) -> list[int]:
    """The operations that a greedy plan serves too late, or that no tugs can serve."""
    rest = split(problem, build_day(problem), old, now)
    late = rest.day.eligible.sum(axis=1) < rest.day.need
    if len(late) and not late.any():
        late = is_late(rest.day, first_come(rest.day, _IN_A_HURRY))
    return rest.original[late].tolist()


def _cure(problem: Problem, old: list[Job], now: Exact, unserved: list[int]) -> str:
    """More tugs are advised only once a plan with them has been found."""
    data = problem.data
    cures = []
    if unserved and len(data.tows) <= _MOST_FOR_TRIALS:
        ops = data.operations
        horsepower = float(ops.horsepower[unserved].max())
        base = int(ops.area[unserved[0]])
        for count in _MORE_TUGS:
            if not _unserved(_with_more_tugs(problem, count, base, horsepower), old, now):
                tugs = "1 more tug" if count == 1 else f"{count} more tugs"
                place = problem.port.places[base]
                cures.append(f"{tugs} of {horsepower:g} horsepower at {place}, which is enough")
                break
    if data.max_wait is not None:
        cures.append(f"a longer {option('max_wait')}")
    if data.horizon is not None:
        cures.append(f"a later {option('horizon')}")
    if data.berth_plan.successions:
        cures.append(f"a berth plan with a longer {option('changeover')}")
    cures.append("other times for these ships in the berth plan")
    return f" What would help: {'; or '.join(cures)}."


def _with_more_tugs(problem: Problem, count: int, base: int, horsepower: float) -> Problem:
    """The same day with so many more tugs, which are always available."""
    port = problem.port
    extra = port.tugs[0]._replace(base=base, horsepower=horsepower, available=None)
    data = problem.data._replace(shifts=problem.data.shifts + (None,) * count)
    larger = dataclasses.replace(port, tugs=port.tugs + (extra,) * count)
    return dataclasses.replace(problem, data=data, port=larger)
