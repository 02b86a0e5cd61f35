"""Lower bounds on the wharf, each with its reason in words."""

from typing import NamedTuple

import numpy as np

from sbp.berth.check import violations
from sbp.berth.model import Fleet, Model, lowest_allowed
from sbp.berth.problem import Problem
from sbp.core.errors import listing
from sbp.core.timeline import loads


class Bound(NamedTuple):
    """No wharf shorter than `value` steps will do."""

    value: int
    reason: str


def least_by_section(fleet: Fleet, values: np.ndarray) -> np.ndarray:
    """The smallest value among the ships of each section."""
    least = np.full(len(fleet.begins) - 1, values.max())
    smaller = np.flatnonzero(values < values.max())
    for ship in smaller[np.argsort(-values[smaller])]:
        least[fleet.first[ship] : fleet.last[ship]] = values[ship]
    return least


def lower_bound(problem: Problem, model: Model) -> Bound:
    """The larger of two bounds: the fullest section, and the ship that needs most on its own.

    Ships in a row, with a and b at the ends, need gaps of at least sum(c) - min(c) + max(c) -
    max(c_a, c_b). To see it, count for each level the gaps beside the ships whose clearance
    reaches that level: one for each such ship, and one more unless one of them is at an end.
    """
    fleet = model.fleet
    text = problem.data.length_text
    need = loads(fleet.first, fleet.last, fleet.size + fleet.extra, len(model.moments))
    need += least_by_section(fleet, fleet.head) + least_by_section(fleet, fleet.tail - fleet.extra)
    need -= least_by_section(fleet, fleet.extra) + least_by_section(fleet, -fleet.extra)
    section = int(need.argmax())
    present = np.sort(model.rows[(fleet.first <= section) & (section < fleet.last)])
    names = listing((problem.data.ships.name[ship] for ship in present), 12)
    when = problem.data.timeline.text(model.moments[section])
    crowd = Bound(
        int(need[section]), f"At {when} the ships in port need {text(need[section])}: {names}."
    )

    lowest = np.maximum(fleet.head, fleet.fixed)
    for ship in np.flatnonzero((np.diff(fleet.hole_index) > 0) | (fleet.alignment > 1)).tolist():
        lowest[ship] = lowest_allowed(fleet, ship, 0)
    alone = lowest + fleet.size + fleet.tail
    ship = int(alone.argmax())
    if alone[ship] <= crowd.value:
        return crowd
    place = "is fixed at" if fleet.fixed[ship] >= 0 else "has no free place below"
    label = problem.data.label(model.rows[ship])
    return Bound(
        int(alone[ship]), f"{label} {place} {text(lowest[ship])}, so it needs {text(alone[ship])}."
    )


def bound_despite_gaps(problem: Problem) -> int:
    """A bound that holds whatever MiniMalloc's `gaps` free: as if such buffers met no others."""
    ships = problem.data.ships
    moments = len(problem.data.timeline.moments)
    solid = ~np.isin(problem.data.table.numbers, problem.data.gapped)
    load = loads(ships.arrival, ships.departure, ships.length * solid, moments)
    return int(max(load.max(), (ships.fixed.clip(0) + ships.length).max()))


def fixed_conflict(problem: Problem) -> str | None:
    """Why the fixed positions rule out every wharf, if they do. Nothing else can."""
    rows = np.flatnonzero(problem.data.ships.fixed >= 0)
    if not len(rows):
        return None
    fixed = Problem(problem.data.take(rows)._replace(wharf=None))
    found = violations(fixed, fixed.data.ships.fixed)
    return f"The fixed positions cannot be kept. {found[0]}" if found else None
