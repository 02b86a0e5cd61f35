"""Whether a plan is valid, written from the definition. Shares no code with the solvers."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from sbp.berth import columns
from sbp.berth.problem import Problem
from sbp.core.boxes import Boxes, clashes
from sbp.core.result import Plan
from sbp.core.units import frozen
from sbp.tables.plans import MOST_VIOLATIONS, read_boxes


def check(problem: Problem, plan: Any) -> list[str]:
    """List what is wrong with a plan, in plain words: nothing when it is valid.

    `plan` is a data frame or a file with the input's rows, in any order, and a `position`;
    or a `Result`; or one position for each ship. At most 1,000 violations are listed.
    """
    positions, faults = read_positions(problem, plan)
    return (faults or violations(problem, positions))[:MOST_VIOLATIONS]


def appraise(problem: Problem, plan: Any) -> Plan:
    """Any plan with its cost, or with its first violation."""
    position, faults = read_positions(problem, plan)
    if faults := faults or violations(problem, position):
        return Plan(problem, None, None, faults[0])
    user = problem.coded.scale.user
    return Plan(problem, frozen(user(position), None), user(wharf_used(problem, position)))


def read_positions(problem: Problem, plan: Any) -> tuple[np.ndarray, list[str]]:
    """Each ship's position in steps, or what keeps the plan from being one for these ships."""
    coded, fields = problem.coded, (columns.SHIP, *columns.CALL)
    boxes = coded.ships.arrival, coded.ships.departure, coded.ships.length
    stays = partial(columns.read_stays, minimalloc=coded.minimalloc)
    positions, faults = read_boxes(plan, coded, fields, boxes, stays)
    return coded.scale.measure([] if faults else positions), faults


def wharf_used(problem: Problem, position: np.ndarray) -> Any:
    """The cost: the wharf that the plan needs, in steps."""
    return (position + problem.coded.ships.length + problem.coded.ships.end_clearance).max()


def violations(problem: Problem, position: np.ndarray) -> list[str]:
    """Check positions, in steps, against all the constraints."""
    found = list(islice(_misplaced(problem, position), MOST_VIOLATIONS))
    return found + list(islice(_too_close(problem, position), MOST_VIOLATIONS))


def _misplaced(problem: Problem, position: np.ndarray) -> Iterator[str]:
    ships, label, text = problem.coded.ships, problem.coded.label, problem.coded.length_text
    top = position + ships.length
    for i in np.flatnonzero(position < ships.end_clearance):
        lowest = text(ships.end_clearance[i])
        yield f"{label(i)} lies at {text(position[i])}, but may lie no lower than {lowest}."
    if problem.coded.wharf is not None:
        wharf = problem.coded.scale.measure([problem.coded.wharf])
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


def _too_close(problem: Problem, position: np.ndarray) -> Iterator[str]:
    ships, text = problem.coded.ships, problem.coded.length_text
    boxes = Boxes(
        ships.arrival, ships.departure, position, position + ships.length, ships.clearance
    )
    for first, second, distance, needed in clashes(boxes):
        pair = f"{problem.coded.label(first)} and {problem.coded.label(second)}"
        when = problem.coded.timeline.text(ships.arrival[second])
        if distance < 0:
            yield f"{pair} overlap on the wharf from {when}."
        else:
            yield f"{pair} lie {text(distance)} apart at {when}, but need {text(needed)}."
