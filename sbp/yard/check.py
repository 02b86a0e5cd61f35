"""Whether a layout is valid, written from the definition. Shares no code with the solvers."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sbp.core.boxes import Boxes, clashes
from sbp.core.result import Result
from sbp.tables.numbers import read_numbers
from sbp.tables.plans import MOST_VIOLATIONS, Entries, positions_given, read_plan
from sbp.tables.times import read_intervals
from sbp.yard.columns import FIELDS
from sbp.yard.problem import Problem


class Layout(NamedTuple):
    """Each stair's position in steps, and whether it has one."""

    position: np.ndarray
    placed: np.ndarray


def check(problem: Problem, plan: Any) -> list[str]:
    """List what is wrong with a layout, in plain words: nothing when it is valid.

    `plan` is a data frame or a file with the input's rows, in any order, and a `position`; or a
    `Result`; or one position for each row. With a `yard_length`, a request that is left out has
    empty positions.
    """
    return read_layout(problem, plan)[1][:MOST_VIOLATIONS]


def read_layout(problem: Problem, plan: Any) -> tuple[Layout, list[str]]:
    """A plan in steps, and its violations."""
    plan = plan.to_frame() if isinstance(plan, Result) else plan
    stairs, moments, optional = (
        problem.coded.stairs,
        problem.coded.timeline.moments,
        problem.coded.yard is not None,
    )
    positions = positions_given(plan, len(stairs.start), optional)
    faults: list[str] = []
    if positions is None:
        fields = [field._replace(required=False) for field in FIELDS]
        table = read_plan(plan, fields, problem.coded.table, ["position"])
        ours: dict[str, Any] = {}
        theirs: dict[str, Any] = {}
        if table.has("request"):
            ours["name"], theirs["name"] = (
                problem.coded.table.texts("request"),
                table.texts("request"),
            )
        if len(table) and table.has("start") and (table.has("end") or table.has("duration")):
            times = read_intervals(table, "start", "end", "duration")
            ours["start"], theirs["start"] = [moments[k] for k in stairs.start], times.start
            ours["end"], theirs["end"] = [moments[k] for k in stairs.end], times.end
        if table.has("length"):
            ours["length"] = [int(length) * problem.coded.scale.step for length in stairs.length]
            theirs["length"] = read_numbers(table, "length")
        positions, faults = Entries(
            table, len(stairs.start), problem.coded.label, optional
        ).positions(ours, theirs)
    placed = np.array([position is not None for position in positions])
    layout = Layout(problem.coded.scale.measure(position or 0 for position in positions), placed)
    return layout, faults or violations(problem, layout)


def left_out(problem: Problem, layout: Layout) -> list[str]:
    """The requests that have no place."""
    return [problem.requests[k] for k in np.unique(problem.coded.stairs.request[~layout.placed])]


def yard_used(problem: Problem, layout: Layout) -> Any:
    """The yard that the layout needs, in steps."""
    return (layout.position + problem.coded.stairs.length)[layout.placed].max(initial=0)


def violations(problem: Problem, layout: Layout) -> list[str]:
    """Check the ends of the yard, containment and overlap."""
    return list(islice(_violations(problem, layout), MOST_VIOLATIONS))


def _violations(problem: Problem, layout: Layout) -> Iterator[str]:
    stairs, label, user = problem.coded.stairs, problem.coded.label, problem.coded.scale.user
    bottom, placed = layout
    top = bottom + stairs.length
    for row in np.flatnonzero(placed & (bottom < 0)):
        yield f"{label(row)} lies at {user(bottom[row])}, before the start of the yard."
    if problem.coded.yard is not None:
        for row in np.flatnonzero(
            placed & (top > problem.coded.scale.measure([problem.coded.yard]))
        ):
            yield f"{label(row)} reaches {user(top[row])}, past the yard's {problem.yard_length}."
    sequence = stairs.in_sequence()
    before, after = sequence[:-1], sequence[1:]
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
        when = problem.coded.timeline.text(stairs.start[second])
        yield f"{label(first)} and {label(second)} overlap from {when}."
