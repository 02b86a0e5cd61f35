"""A complete search: depth-first branch and bound over orders of dropping. An iteration is a node.

It asks whether a few dozen requests, less some that may stay out, fit within a limit.

Branch: the request that would land lowest is either dropped next, or postponed until one that it
meets has been dropped. So no two orders are visited that differ only in requests that never meet.
The rule is like "schedule or postpone" in scheduling (Le Pape et al., 1994).

Bound: a node fails if, in some section, even after the removal of those that may stay out,

    the lowest landing of a request still to come + the lengths of all those  >  the limit.

The bound, and the use of the rule for yards, are ours.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import copy, ints, kernel, step
from sbp.core.record import Record
from sbp.core.steps import NEVER
from sbp.yard.dropping import land, raise_skyline
from sbp.yard.model import Shapes, meet

_DEAD_END = -1  # in place of a member to branch on


class OrderTreeState(Record):
    """The question, which may be made harder between calls, and where the search stands."""

    limit: int = 0  # the length of yard within which the members must lie
    may_stay_out: int = 0  # how many members
    depth: int = 0  # how many members are dropped at the current node
    dropped: int = 0  # the set of those
    found: bool = False  # the last call ended at a node that answers the question
    exhausted: bool = False  # it ended with the proof that there is none


class ToCome(NamedTuple):
    """The members that are not yet dropped at the current node, less those that stick out."""

    lowest: np.ndarray  # [section]: the lowest position at which one lands
    load: np.ndarray  # [section]: the sum of their lengths
    longest: np.ndarray  # [section]: the greatest of their lengths


class OrderTree(NamedTuple):
    """The search among some requests, its members. A set of them is a bit mask of 64 bits."""

    shapes: Shapes  # with the stairs' sections counted from the members' first
    members: np.ndarray  # [member]: its request
    meets: np.ndarray  # [member]: the set of those that it meets
    path: np.ndarray  # [depth]: the member that was dropped there
    postponed: np.ndarray  # [depth]: the set of those that may not be dropped there
    skylines: np.ndarray  # [depth, section]: before the drop at that depth
    top: np.ndarray  # [stair]: where it last landed
    to_come: ToCome
    state: OrderTreeState


def new_order_tree(shapes: Shapes, members: np.ndarray) -> OrderTree:
    """The search among these requests alone. Put the question in its `state`."""
    depths = len(members) + 1
    first_section = shapes.start[members].min()
    sections = shapes.end[members].max() - first_section
    meets = [sum(1 << k for k, b in enumerate(members) if meet(shapes, a, b)) for a in members]
    return OrderTree(
        shapes=shapes._replace(
            stair_start=shapes.stair_start - first_section,
            stair_end=shapes.stair_end - first_section,
        ),
        members=members,
        meets=np.array(meets),
        path=ints(depths),
        postponed=ints(depths),
        skylines=ints(depths, sections),
        top=ints(len(shapes.length)),
        to_come=ToCome(lowest=ints(sections), load=ints(sections), longest=ints(sections)),
        state=OrderTreeState(),
    )


def found_order(tree: OrderTree) -> np.ndarray:
    """The requests that answer the question, in order, once `state.found` is set."""
    return tree.members[tree.path[: tree.state.depth]]


@step
def _add_to_come(to_come: ToCome, shapes: Shapes, request: int, top: np.ndarray) -> int:
    """Count a request that has landed. Returns its lowest position."""
    bottom = 0
    for stair in range(shapes.first_stair[request], shapes.first_stair[request + 1]):
        length = shapes.length[stair]
        bottom = top[stair] - length
        for section in range(shapes.stair_start[stair], shapes.stair_end[stair]):
            to_come.lowest[section] = min(to_come.lowest[section], bottom)
            to_come.load[section] += length
            to_come.longest[section] = max(to_come.longest[section], length)
    return bottom


@step
def _some_section_overflows(to_come: ToCome, limit: int, may_stay_out: int) -> bool:
    """The bound. Each member that stays out relieves a section by at most its `longest`."""
    for section in range(len(to_come.load)):
        excess = to_come.lowest[section] + to_come.load[section] - limit
        if to_come.load[section] > 0 and excess > 0:
            must_stay_out = (excess - 1) // to_come.longest[section] + 1
            if must_stay_out > may_stay_out:
                return True
    return False


@step
def _member_to_branch_on(tree: OrderTree) -> int:
    """The member that lands lowest and is not postponed; or `_DEAD_END` if the node fails."""
    state = tree.state
    to_come = tree.to_come
    skyline = tree.skylines[state.depth]
    for section in range(len(skyline)):
        if skyline[section] > state.limit:  # the limit has come down since this node was entered
            return _DEAD_END
        to_come.lowest[section] = NEVER
        to_come.load[section] = 0
        to_come.longest[section] = 0
    chosen = _DEAD_END
    lowest_bottom = NEVER
    may_stay_out = state.may_stay_out
    for member in range(len(tree.members)):
        if state.dropped & (1 << member):
            continue
        request = tree.members[member]
        if land(tree.shapes, request, skyline, tree.top) > state.limit:
            may_stay_out -= 1
            continue
        bottom = _add_to_come(to_come, tree.shapes, request, tree.top)
        is_postponed = tree.postponed[state.depth] & (1 << member)
        if not is_postponed and bottom < lowest_bottom:
            chosen = member
            lowest_bottom = bottom
    if may_stay_out < 0 or _some_section_overflows(to_come, state.limit, may_stay_out):
        return _DEAD_END
    return chosen


@kernel
def explore(tree: OrderTree, iterations: int) -> int:
    """Visit up to so many nodes, until `state.found` or `state.exhausted`. Returns how many."""
    state = tree.state
    state.found = False
    state.exhausted = False
    for done in range(1, iterations + 1):
        member = _member_to_branch_on(tree)
        if member != _DEAD_END:
            # The first branch: drop it. Those that it meets are no longer postponed.
            depth = state.depth
            skyline = tree.skylines[depth + 1]
            copy(tree.skylines[depth], skyline)
            land(tree.shapes, tree.members[member], skyline, tree.top)
            raise_skyline(tree.shapes, tree.members[member], skyline, tree.top)
            tree.postponed[depth + 1] = tree.postponed[depth] & ~tree.meets[member]
            tree.path[depth] = member
            state.dropped |= 1 << member
            state.depth += 1
            if len(tree.members) - state.depth <= state.may_stay_out:
                state.found = True
                return done
        elif state.depth > 0:
            # The second branch: take back the member that was dropped last, and postpone it.
            state.depth -= 1
            undone = 1 << tree.path[state.depth]
            state.dropped &= ~undone
            tree.postponed[state.depth] |= undone
        else:
            state.exhausted = True
            return done
    return iterations
