"""Whether a layout is valid, written from the definition. Shares no code with the solvers."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sbp.core.boxes import Boxes, clashes
from sbp.core.result import AnyPlan, Plan
from sbp.core.units import frozen
from sbp.tables.plans import MOST_VIOLATIONS, read_boxes
from sbp.tables.times import read_intervals
from sbp.yard.columns import FIELDS
from sbp.yard.problem import Problem


class Layout(NamedTuple):
    """Each stair's position in steps, and whether it has one."""

    position: np.ndarray
    placed: np.ndarray


def check(problem: Problem, plan: AnyPlan) -> list[str]:
    """List what is wrong with a layout, in plain words: nothing when it is valid.

    `plan` is a data frame or a file with the input's rows, in any order, and a `position`; or a
    `Result`; or one position for each row. With a `yard_length`, a request that is left out has
    empty positions.

    >>> from sbp import yard
    >>> problem = yard.generate(1, stairs=1)
    >>> yard.check(problem, [-2])
    ['R1 (row 1) lies at -2, before the start of the yard.']
    """
    return read_layout(problem, plan)[1][:MOST_VIOLATIONS]


def appraise(problem: Problem, plan: Any) -> Plan:
    """Any plan with its cost, or with its first violation."""
    layout, faults = read_layout(problem, plan)
    return Plan(problem, None, None, faults[0]) if faults else plan_of(problem, layout)


def read_layout(problem: Problem, plan: Any) -> tuple[Layout, list[str]]:
    """A plan in steps, and its violations."""
    data = problem.data
    times = partial(read_intervals, start="start", end="end", duration="duration")
    positions, faults = read_boxes(
        plan, data, FIELDS, data.stairs[1:], times, data.yard is not None
    )
    placed = np.array([position is not None for position in positions])
    layout = Layout(data.scale.measure(position or 0 for position in positions), placed)
    return layout, faults or violations(problem, layout)


def plan_of(problem: Problem, layout: Layout) -> Plan:
    """A layout with its cost: the yard that it needs, or else the number of requests left out."""
    stairs = problem.data.stairs
    user = problem.data.scale.user
    used = user((layout.position + stairs.length)[layout.placed].max(initial=0))
    if problem.data.yard is None:
        return Plan(problem, frozen(user(layout.position), None), used)
    out = [problem.requests[k] for k in np.unique(stairs.request[~layout.placed])]
    position = (
        np.where(layout.placed, user(layout.position), np.nan) if out else user(layout.position)
    )
    details = {"placed": len(problem) - len(out), "yard_used": used, "left_out": out}
    return Plan(problem, frozen(position, None), len(out), details=details)


def violations(problem: Problem, layout: Layout) -> list[str]:
    """Check the ends of the yard, containment and overlap."""
    return list(islice(_violations(problem, layout), MOST_VIOLATIONS))


def _violations(problem: Problem, layout: Layout) -> Iterator[str]:
    stairs = problem.data.stairs
    label = problem.data.label
    user = problem.data.scale.user
    bottom, placed = layout
    top = bottom + stairs.length
    for row in np.flatnonzero(placed & (bottom < 0)):
        yield f"{label(row)} lies at {user(bottom[row])}, before the start of the yard."
    if problem.data.yard is not None:
        for row in np.flatnonzero(placed & (top > problem.data.scale.measure([problem.data.yard]))):
            yield f"{label(row)} reaches {user(top[row])}, past the yard's {problem.yard_length}."
    sequence = stairs.in_sequence()
    before = sequence[:-1]
    after = sequence[1:]
    same = stairs.request[before] == stairs.request[after]
    for row in after[same & (placed[before] != placed[after])]:
        yield f"{label(row)} is only partly placed: place all its stairs, or none."
    slipped = (
        same
        & placed[before]
        & placed[after]
        & ((bottom[after] > bottom[before]) | (top[after] < top[before]))
    )
    for old, new in zip(before[slipped], after[slipped], strict=True):
        yield (
            f"{label(new)} leaves the stair before it: {user(bottom[new])} to {user(top[new])} "
            f"does not contain {user(bottom[old])} to {user(top[old])}."
        )
    end = np.where(placed, stairs.end, stairs.start)
    for first, second, *_ in clashes(Boxes(stairs.start, end, bottom, top, np.zeros_like(end))):
        when = problem.data.timeline.text(stairs.start[second])
        yield f"{label(first)} and {label(second)} overlap from {when}."
