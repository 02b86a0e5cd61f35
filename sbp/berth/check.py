"""Whether a plan is valid, written from the definition. Shares no code with the solvers."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from sbp.berth import columns
from sbp.berth.problem import Problem
from sbp.core.boxes import Boxes, clashes
from sbp.core.result import Result
from sbp.tables.numbers import read_numbers
from sbp.tables.plans import MOST_VIOLATIONS, Entries, positions_given, read_plan


def check(problem: Problem, plan: Any) -> list[str]:
    """List what is wrong with a plan, in plain words: nothing when it is valid.

    `plan` is a data frame or a file with the input's rows, in any order, and a `position`;
    or a `Result`; or one position for each ship. At most 1,000 violations are listed.
    """
    positions, faults = read_positions(problem, plan)
    return (faults or violations(problem, positions))[:MOST_VIOLATIONS]


def read_positions(problem: Problem, plan: Any) -> tuple[np.ndarray, list[str]]:
    """Each ship's position in steps, or what keeps the plan from being one for these ships."""
    plan = plan.to_frame() if isinstance(plan, Result) else plan
    if (positions := positions_given(plan, len(problem))) is not None:
        return problem.coded.scale.measure(positions), []
    identity = [field._replace(required=False) for field in (columns.SHIP, *columns.CALL)]
    table = read_plan(plan, identity, problem.coded.table, ("position", "offset"))
    ships, moments = problem.coded.ships, problem.coded.timeline.moments
    ours: dict[str, Any] = {}
    theirs: dict[str, Any] = {}
    if problem.coded.table.has("ship") and table.has("ship"):
        ours["name"], theirs["name"] = problem.coded.table.texts("ship"), table.texts("ship")
    if len(table) and table.has("arrival") and (table.has("departure") or table.has("duration")):
        if not problem.coded.table.has("departure") and table.has("duration"):
            table.fields.pop("departure", None)
        stays = columns.read_stays(table)
        ours["arrival"], theirs["arrival"] = [moments[k] for k in ships.arrival], stays.start
        ours["departure"], theirs["departure"] = [moments[k] for k in ships.departure], stays.end
    if table.has("length"):
        ours["length"] = [int(length) * problem.coded.scale.step for length in ships.length]
        theirs["length"] = read_numbers(table, "length")
    positions, faults = Entries(table, len(problem), problem.coded.label).positions(ours, theirs)
    return problem.coded.scale.measure([] if faults else positions), faults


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
