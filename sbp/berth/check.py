"""Whether a plan is valid, written from the definition. Shares no code with the solvers."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from sbp.berth import columns
from sbp.berth.problem import Problem
from sbp.berth.schedule import Berths, plan_of, read_berths, time_text
from sbp.core.boxes import Boxes, clashes
from sbp.core.result import AnyPlan, Plan
from sbp.core.units import frozen, plain
from sbp.tables.plans import MOST_VIOLATIONS, read_boxes


def check(problem: Problem, plan: AnyPlan) -> list[str]:
    """List what is wrong with a plan, in plain words: nothing when it is valid.

    `plan` is a data frame or a file with the input's rows, in any order, and a `position`;
    or a `Result`; or one position for each ship. Where ships may wait it also needs `berthing_time`,
    and `assigned_quay` if there are several. At most 1,000 violations are listed.

    >>> from sbp import berth
    >>> problem = berth.generate(2, density=10)
    >>> berth.check(problem, berth.solve(problem))
    []
    >>> berth.check(problem, [-1, 20])
    ['S1 (row 1) lies at -1, but may lie no lower than 0.']
    """
    if problem.data.waiting:
        berths, faults = read_berths(problem, plan)
        return (faults or berth_violations(problem, berths))[:MOST_VIOLATIONS]
    positions, faults = read_positions(problem, plan)
    return (faults or violations(problem, positions))[:MOST_VIOLATIONS]


def appraise(problem: Problem, plan: Any) -> Plan:
    """Any plan with its cost, or with its first violation."""
    if problem.data.waiting:
        berths, faults = read_berths(problem, plan)
        faults = faults or berth_violations(problem, berths)
        return Plan(problem, None, None, faults[0]) if faults else plan_of(problem, berths)
    position, faults = read_positions(problem, plan)
    if faults := faults or violations(problem, position):
        return Plan(problem, None, None, faults[0])
    user = problem.data.scale.user
    return Plan(problem, frozen(user(position), None), user(wharf_used(problem, position)))


def read_positions(problem: Problem, plan: Any) -> tuple[np.ndarray, list[str]]:
    """Each ship's position in steps, or what keeps the plan from being one for these ships."""
    data, fields = problem.data, (columns.SHIP, *columns.CALL)
    boxes = data.ships.arrival, data.ships.departure, data.ships.length
    stays = partial(columns.read_stays, minimalloc=data.minimalloc)
    positions, faults = read_boxes(plan, data, fields, boxes, stays)
    return data.scale.measure([] if faults else positions), faults


def wharf_used(problem: Problem, position: np.ndarray) -> Any:
    """The cost: the wharf that the plan needs, in steps."""
    return (position + problem.data.ships.length + problem.data.ships.end_clearance).max()


def violations(problem: Problem, position: np.ndarray) -> list[str]:
    """Check positions, in steps, against all the constraints."""
    found = list(islice(_misplaced(problem, position), MOST_VIOLATIONS))
    ships = problem.data.ships
    when = problem.data.timeline.text
    boxes = Boxes(
        ships.arrival, ships.departure, position, position + ships.length, ships.clearance
    )
    close = _too_close(problem, boxes, np.arange(len(problem)), when)
    return found + list(islice(close, MOST_VIOLATIONS))


def _misplaced(problem: Problem, position: np.ndarray) -> Iterator[str]:
    ships = problem.data.ships
    label = problem.data.label
    text = problem.data.length_text
    top = position + ships.length
    for i in np.flatnonzero(position < ships.end_clearance):
        lowest = text(ships.end_clearance[i])
        yield f"{label(i)} lies at {text(position[i])}, but may lie no lower than {lowest}."
    if problem.data.wharf is not None:
        wharf = problem.data.scale.measure([problem.data.wharf])
        for i in np.flatnonzero(top + ships.end_clearance > wharf):
            need = text(top[i] + ships.end_clearance[i])
            yield f"{label(i)} needs a wharf of {need}, but the wharf is {text(wharf[0])} long."
    for i in np.flatnonzero((ships.fixed >= 0) & (position != ships.fixed)):
        yield f"{label(i)} lies at {text(position[i])}, but is fixed at {text(ships.fixed[i])}."
    for i in np.flatnonzero((ships.alignment > 0) & (position % ships.alignment.clip(1) != 0)):
        multiple = text(ships.alignment[i])
        yield f"{label(i)} lies at {text(position[i])}, which is no multiple of {multiple}."
    for i in np.flatnonzero([bool(intervals) for intervals in ships.forbidden]):
        for low, high in ships.forbidden[i]:
            if position[i] < high and low < top[i]:
                yield f"{label(i)} lies in its forbidden interval from {text(low)} to {text(high)}."


def _too_close(
    problem: Problem, boxes: Boxes, rows: np.ndarray, time_of: Callable[[Any], str]
) -> Iterator[str]:
    text = problem.data.length_text
    label = problem.data.label
    boxes = Boxes._make(column[rows] for column in boxes)
    for first, second, distance, needed in clashes(boxes):
        pair = f"{label(rows[first])} and {label(rows[second])}"
        when = time_of(boxes.start[second])
        if distance < 0:
            yield f"{pair} overlap on the wharf from {when}."
        else:
            yield f"{pair} lie {text(distance)} apart at {when}, but need {text(needed)}."


def berth_violations(problem: Problem, berths: Berths) -> list[str]:
    """Check a plan in which ships may wait."""
    found = chain(
        _misplaced(problem, berths.position), _mistimed(problem, berths), _on_quays(problem, berths)
    )
    return list(islice(found, MOST_VIOLATIONS))


def _mistimed(problem: Problem, berths: Berths) -> Iterator[str]:
    terms = problem.terms
    label = problem.data.label
    wait = berths.start - terms.arrival
    span = terms.span.user
    for i in np.flatnonzero(wait < 0):
        yield f"{label(i)} berths at {time_text(problem, berths.start[i])}, before it arrives."
    for i in np.flatnonzero((terms.patience >= 0) & (wait > terms.patience)):
        yield f"{label(i)} waits for {span(wait[i]):g}, but may wait {span(terms.patience[i]):g}."


def _on_quays(problem: Problem, berths: Berths) -> Iterator[str]:
    ships = problem.data.ships
    terms = problem.terms
    label = problem.data.label
    text = problem.data.length_text
    top = berths.position + ships.length
    end = berths.start + terms.stay
    boxes = Boxes(berths.start, end, berths.position, top, ships.clearance)
    for k, quay in enumerate(terms.quays):
        rows = np.flatnonzero(berths.quay == k)
        length = problem.data.scale.measure([quay.length])
        for i in rows if quay.name else ():
            if k not in terms.allowed[i]:
                yield f"{label(i)} lies at {quay.name}, which is not among its quays."
            if quay.depth is not None and (draught := terms.draught[i] or 0) > quay.depth:
                yield f"{label(i)} draws {plain(draught)}, but {quay.name} is {plain(quay.depth)} deep."
            if (need := top[i] + ships.end_clearance[i]) > length[0]:
                yield f"{label(i)} needs {text(need)}, but {quay.name} is {text(length[0])} long."
        yield from _too_close(problem, boxes, rows, partial(time_text, problem))
        rows = rows[terms.stay[rows] > 0]
        starts = np.sort(berths.start[rows])
        ends = np.sort(end[rows])
        for i in rows if quay.max_ships else ():
            at = berths.start[i]
            count = np.searchsorted(starts, at, "right") - np.searchsorted(ends, at, "right")
            if count > quay.max_ships:
                yield (
                    f"{label(i)} is one of {count} ships at {quay.name} at {time_text(problem, at)}, "
                    f"but that takes {quay.max_ships}."
                )
