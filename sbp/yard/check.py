"""Whether a layout is valid, written from the definition. Shares no code with the solvers.

Each rule of the problem is one function, which `violations` lists.
"""

from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from sbp.core.boxes import Boxes, clashes
from sbp.core.result import AnyPlan, Plan
from sbp.core.units import frozen, plain
from sbp.tables.plans import MOST_VIOLATIONS, read_boxes
from sbp.yard.io.data import Stairs, YardData
from sbp.yard.io.parse import FIELDS, read_times
from sbp.yard.problem import Problem


class Layout(NamedTuple):
    """Where each stair lies."""

    position: np.ndarray  # [row]: its bottom, in steps; of no meaning unless it is placed
    placed: np.ndarray  # [row]: whether it is in the yard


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
    _, faults = read_layout(problem, plan)
    return faults[:MOST_VIOLATIONS]


def appraise(problem: Problem, plan: AnyPlan) -> Plan:
    """Any plan with its cost, or with its violations."""
    layout, faults = read_layout(problem, plan)
    if faults:
        return Plan.invalid(problem, faults[:MOST_VIOLATIONS])
    return plan_of(problem, layout)


def read_layout(problem: Problem, plan: AnyPlan) -> tuple[Layout, list[str]]:
    """A plan in steps, and its violations."""
    data = problem.data
    boxes = (data.stairs.start, data.stairs.end, data.stairs.length)
    positions, faults = read_boxes(
        plan, data, FIELDS, boxes, read_times, may_be_blank=data.yard_length is not None
    )
    layout = Layout(
        position=data.scale.measure(position or 0 for position in positions),
        placed=np.array([position is not None for position in positions]),
    )
    return layout, faults or violations(problem, layout)


def plan_of(problem: Problem, layout: Layout) -> Plan:
    """A layout with its cost: the yard that it needs, or else the number of requests left out."""
    data = problem.data
    position = data.scale.user(layout.position)
    top = layout.position + data.stairs.length
    yard_used = data.scale.user(top[layout.placed].max(initial=0))
    if data.yard_length is None:
        return Plan(problem, solution=frozen(position, dtype=None), cost=yard_used)
    left_out = [data.requests[k] for k in np.unique(data.stairs.request[~layout.placed])]
    if left_out:
        position = np.where(layout.placed, position, np.nan)
    details = {"placed": len(problem) - len(left_out), "yard_used": yard_used, "left_out": left_out}
    return Plan(problem, solution=frozen(position, dtype=None), cost=len(left_out), details=details)


def violations(problem: Problem, layout: Layout) -> list[str]:
    """The first few ways in which a layout breaks the rules."""
    rules = (_before_the_start, _past_the_end, _partly_placed, _not_contained, _overlapping)
    found = chain.from_iterable(rule(problem.data, layout) for rule in rules)
    return list(islice(found, MOST_VIOLATIONS))


def _before_the_start(data: YardData, layout: Layout) -> Iterator[str]:
    for row in np.flatnonzero(layout.placed & (layout.position < 0)):
        position = data.scale.user(layout.position[row])
        yield f"{data.label(row)} lies at {position}, before the start of the yard."


def _past_the_end(data: YardData, layout: Layout) -> Iterator[str]:
    if data.yard_length is None:
        return
    top = layout.position + data.stairs.length
    for row in np.flatnonzero(layout.placed & (top > data.scale.measure([data.yard_length]))):
        reach = data.scale.user(top[row])
        yield f"{data.label(row)} reaches {reach}, past the yard's {plain(data.yard_length)}."


def _partly_placed(data: YardData, layout: Layout) -> Iterator[str]:
    before, after = _consecutive(data.stairs)
    for row in after[layout.placed[before] != layout.placed[after]]:
        yield f"{data.label(row)} is only partly placed: place all its stairs, or none."


def _not_contained(data: YardData, layout: Layout) -> Iterator[str]:
    """A request keeps all the space that it has: each stair contains the one before it."""
    user = data.scale.user
    bottom = layout.position
    top = bottom + data.stairs.length
    before, after = _consecutive(data.stairs)
    gives_up_space = (bottom[after] > bottom[before]) | (top[after] < top[before])
    wrong = gives_up_space & layout.placed[before] & layout.placed[after]
    for old, new in zip(before[wrong], after[wrong], strict=True):
        yield (
            f"{data.label(new)} leaves the stair before it: {user(bottom[new])} to "
            f"{user(top[new])} does not contain {user(bottom[old])} to {user(top[old])}."
        )


def _overlapping(data: YardData, layout: Layout) -> Iterator[str]:
    stairs = data.stairs
    boxes = Boxes(
        start=stairs.start,
        end=np.where(layout.placed, stairs.end, stairs.start),  # one that is left out takes no time
        bottom=layout.position,
        top=layout.position + stairs.length,
        clearance=np.zeros_like(stairs.start),
    )
    for earlier, later, _distance, _needed in clashes(boxes):
        when = data.timeline.text(stairs.start[later])
        yield f"{data.label(earlier)} and {data.label(later)} overlap from {when}."


def _consecutive(stairs: Stairs) -> tuple[np.ndarray, np.ndarray]:
    """The rows of each stair that is not its request's last, and of the stair that follows it."""
    sequence = stairs.in_sequence()
    before = sequence[:-1]
    after = sequence[1:]
    same_request = stairs.request[before] == stairs.request[after]
    return before[same_request], after[same_request]
