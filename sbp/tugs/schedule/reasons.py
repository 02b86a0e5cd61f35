"""Why each late operation of a schedule is late, in words."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np

from sbp.core.units import Exact
from sbp.tugs.io.data import NONE, followed
from sbp.tugs.problem import Job, Problem
from sbp.tugs.schedule.jobs import starts_of
from sbp.tugs.schedule.routes import routes, waits

_NO_CAUSE = "by choice: a later start saves the tugs' time, or suits another move"


def reasons(problem: Problem, jobs: list[Job], now: Exact | None = None) -> dict[int, str]:
    """For each operation that waits, all that would not let it start a moment sooner."""
    start = starts_of(problem, jobs).tolist()
    causes = defaultdict(list)
    found = chain(_of_ships(problem, start), _of_places(problem, start), _of_tugs(problem, jobs))
    for o, cause in found:
        causes[o].append(cause)
    texts = {}
    for o in np.flatnonzero(waits(problem, np.array(start)) > 0).tolist():
        otherwise = "as nothing can start before now" if start[o] == now else _NO_CAUSE
        texts[o] = "; and ".join(causes[o]) or otherwise
    return texts


def _of_ships(problem: Problem, start: list[Exact]) -> Iterator[tuple[int, str]]:
    ops = problem.data.operations
    for o in followed(ops.ship):
        apart = start[o + 1] - start[o]
        if apart == ops.duration[o]:
            yield o + 1, "for its own last move to end"
        elif apart == ops.offset[o + 1] - ops.offset[o]:
            yield o + 1, "to keep its stay, as it came in late"


def _of_places(problem: Problem, start: list[Exact]) -> Iterator[tuple[int, str]]:
    data = problem.data
    ops = data.operations
    for move_out, move_in in data.berth_order():
        if start[move_in] == start[move_out]:
            yield move_in, f"for {data.ships[ops.ship[move_out]]} to move out of its place"
    if data.exclusive:
        vacated = {
            (stay.place, start[stay.last] + ops.duration[stay.last]): data.ships[stay.ship]
            for stay in data.stays
            if stay.last != NONE
        }
        for stay in data.stays:
            if stay.first != NONE and (ship := vacated.get((stay.place, start[stay.first]))):
                yield stay.first, f"for {ship} to clear the berth"


def _of_tugs(problem: Problem, jobs: list[Job]) -> Iterator[tuple[int, str]]:
    """The tugs that are only just there. Those with one excuse are named together."""
    data = problem.data
    ops = data.operations
    excused = defaultdict(list)
    for k, route in enumerate(routes(problem, jobs)):
        tug = problem.port.tugs[k]
        for before, job in zip([None, *route], route, strict=False):
            trips = data.sailing[:, ops.source[job.operation]]  # to the job, from each place
            leaves_base = job.start - trips[tug.base]
            if before and job.start == before.finish + trips[ops.target[before.operation]]:
                excused[job.operation, f"busy with {data.label(before.operation)}"].append(tug.name)
            elif leaves_base == 0:
                excused[job.operation, "at the base when the plan begins"].append(tug.name)
            elif any(leaves_base == begin for begin, _ in data.shifts[k] or ()):
                excused[job.operation, "coming on shift"].append(tug.name)
    for (o, excuse), names in excused.items():
        yield o, f"for {'tugs' if len(names) > 1 else 'tug'} {' and '.join(names)}, {excuse}"
