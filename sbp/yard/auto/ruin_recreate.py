"""Ruin and recreate (Schrimpf et al., 2000) on the order of dropping. An iteration is an insertion.

The search aims at a length below its best, or at the yard's own if that is given. It takes a few
requests out near a section that overflows the aim, and puts each back at its best place. Simulated
annealing (Kirkpatrick, Gelatt and Vecchi, 1983) then judges the order by its

    overflow = sum over the sections of max(0, skyline - aim)^2,

which unlike the yard's length responds to most changes. A rise is accepted with probability
exp(-rise / temperature). With a given length, one more request comes in whenever all fit. The
ruin and the measure of overflow are ours.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import copy, ints, kernel, step
from sbp.core.record import Record
from sbp.core.rng import below, exponential, uniform
from sbp.core.steps import relocate
from sbp.yard.auto.insertion import Insertion, best_place, find_present, new_insertion
from sbp.yard.auto.vector_drop import Profiles, build_profiles, drop_onto, new_skyline
from sbp.yard.dropping import move_fitting_to_front, pile_up
from sbp.yard.model import Shapes, YardTask, areas, meet

_AIM = 0.1  # of the way from the best length down to the bound
_FEWEST_REMOVED = 2  # requests in one ruin
_MOST_REMOVED = 4
_RUIN_RADIUS = 1  # sections on either side of the chosen one, from which requests are removed
_KEEP_THE_SAME = 0.5  # the chance that a ruin swaps no request for one that is left out
_MOST_SHUFFLES = 1000  # tries at exchanging two adjacent requests of an accepted order


class RuinRecreateState(Record):
    """The scalars of one thread's search."""

    length_is_given: bool  # if so, the cost is the number of requests left out
    aim: int  # the length above which the skyline overflows; the yard's own, if that is given
    best_cost: int  # of `best_order`
    enough: int  # the cost at which to stop
    placed: int  # `order[:placed]` is in the yard
    wanted: int  # `order[placed:wanted]` waits to be inserted, and the rest is left out
    building: bool = True  # the first order is not yet complete
    must_accept: bool = True  # no accepted order has as many requests as this one will
    temperature: float = 0.0  # in squared steps


class RuinRecreate(NamedTuple):
    """One thread's search. Each order lists all requests, with those that are left out last."""

    shapes: Shapes
    profiles: Profiles
    insertion: Insertion
    order: np.ndarray  # [place]: the order that is being ruined and recreated
    skyline: np.ndarray  # [section]: its skyline, when it was last complete
    accepted_order: np.ndarray  # [place]: the annealing's current solution
    accepted_skyline: np.ndarray  # [section]: its skyline
    best_order: np.ndarray  # [place]: the best so far
    removable: np.ndarray  # [k]: the places in `order` from which a ruin chooses
    state: RuinRecreateState


def _insertion_order(task: YardTask) -> np.ndarray:
    """Largest first for the shortest yard, and smallest first for the most requests."""
    area = areas(task.shapes)
    return np.argsort(-area if task.yard_length is None else area, kind="stable")


def new_ruin_recreate(task: YardTask) -> RuinRecreate:
    """A search that has yet to insert the requests. Its best plan just drops them as they come."""
    shapes = task.shapes
    requests = len(shapes.start)
    profiles = build_profiles(shapes)
    insertion = new_insertion(shapes, profiles)
    order = _insertion_order(task)
    placed = 0
    if task.initial_order is not None:
        order = np.concatenate([task.initial_order, np.setdiff1d(order, task.initial_order)])
        placed = len(task.initial_order)

    enough = task.run.enough(task.lower_bound)
    best_order = order.copy()
    if task.yard_length is None:
        aim = enough
        best_cost = pile_up(shapes, best_order).height
    else:
        aim = task.yard_length
        best_cost = requests - move_fitting_to_front(shapes, best_order, task.yard_length)
    return RuinRecreate(
        shapes=shapes,
        profiles=profiles,
        insertion=insertion,
        order=order,
        skyline=new_skyline(shapes, profiles),
        accepted_order=order.copy(),
        accepted_skyline=new_skyline(shapes, profiles),
        best_order=best_order,
        removable=ints(requests + 1),
        state=RuinRecreateState(
            length_is_given=task.yard_length is not None,
            aim=aim,
            best_cost=best_cost,
            enough=enough,
            placed=placed,
            wanted=requests,
        ),
    )


@kernel
def ruin_and_recreate(search: RuinRecreate, rng: np.ndarray, iterations: int) -> int:
    """Make up to so many iterations, and return how many."""
    state = search.state
    order = search.order
    for done in range(iterations):
        if state.best_cost <= state.enough:
            return done
        if state.placed < state.wanted:
            place, path = best_place(
                search.shapes, search.profiles, search.insertion, order, state.placed, rng
            )
            _insert_next(state, order, place, path)
        if state.placed < state.wanted:
            continue
        state.building = False
        height = _drop_placed(search.profiles, order, state.placed, search.skyline)
        _update_best(state, order, height, search.best_order)
        _accept_or_reject(search, rng)
        all_fit = state.length_is_given and height <= state.aim
        if all_fit and state.placed < len(order):
            _swap_in_left_out(order, state, rng)
            state.wanted += 1
            state.must_accept = True
        else:
            section = _section_to_ruin(search.accepted_skyline, state.aim, rng)
            _ruin(search.shapes, order, state, section, search.removable, rng)
            if state.wanted < len(order) and uniform(rng) >= _KEEP_THE_SAME:
                _swap_in_left_out(order, state, rng)
    return iterations


@step
def _insert_next(state: RuinRecreateState, order: np.ndarray, place: int, path: int) -> None:
    """Put the next request at a place. The first order leaves it out if its `path` is too long."""
    if state.building and state.length_is_given and path > state.aim:
        state.wanted -= 1
        relocate(order, state.placed, state.wanted)
    else:
        relocate(order, state.placed, place)
        state.placed += 1


@step
def _drop_placed(profiles: Profiles, order: np.ndarray, placed: int, skyline: np.ndarray) -> int:
    """Work out the skyline of `order[:placed]`, and return its height."""
    skyline[:] = 0
    for place in range(placed):
        drop_onto(profiles, order[place], skyline)
    height = 0
    for level in skyline:
        height = max(height, level)
    return height


@step
def _update_best(
    state: RuinRecreateState, order: np.ndarray, height: int, best_order: np.ndarray
) -> None:
    """Keep a complete order if it is the best so far, and aim below the best length."""
    if not state.length_is_given:
        cost = height
    elif height <= state.aim:
        cost = len(order) - state.placed
    else:
        return
    if cost < state.best_cost:
        state.best_cost = cost
        copy(order, best_order)
    if not state.length_is_given:
        # In a fine unit, just one step less than the best would leave no overflow to judge by.
        better = state.best_cost - 1
        state.aim = better - int(_AIM * max(0, better - state.enough))


@step
def _overflow(skyline: np.ndarray, aim: int) -> float:
    total = 0.0
    for level in skyline:
        excess = float(max(0, level - aim))
        total += excess * excess
    return total


@step
def _accept_or_reject(search: RuinRecreate, rng: np.ndarray) -> None:
    """The Metropolis rule. Afterwards `order` is the accepted order, either way."""
    state = search.state
    rise = _overflow(search.skyline, state.aim) - _overflow(search.accepted_skyline, state.aim)
    if state.must_accept or rise <= state.temperature * exponential(rng):
        _shuffle_unrelated(search.shapes, search.order, state.placed, rng)
        copy(search.order, search.accepted_order)
        copy(search.skyline, search.accepted_skyline)
        state.must_accept = False
    else:
        copy(search.accepted_order, search.order)


@step
def _shuffle_unrelated(shapes: Shapes, order: np.ndarray, placed: int, rng: np.ndarray) -> None:
    """Exchange adjacent requests that never meet. The layout stays, but other places open up."""
    pairs = placed - 1
    for _ in range(min(pairs, _MOST_SHUFFLES)):
        place = below(rng, pairs)
        if not meet(shapes, order[place], order[place + 1]):
            order[place], order[place + 1] = order[place + 1], order[place]


@step
def _ruin(
    shapes: Shapes,
    order: np.ndarray,
    state: RuinRecreateState,
    section: int,
    removable: np.ndarray,
    rng: np.ndarray,
) -> None:
    """Remove a few requests near a section. They then wait to be inserted."""
    start = section - _RUIN_RADIUS
    end = section + _RUIN_RADIUS + 1
    removals = _FEWEST_REMOVED + below(rng, _MOST_REMOVED - _FEWEST_REMOVED + 1)
    for _ in range(min(state.placed, removals)):
        count = find_present(shapes, order, state.placed, start, end, removable)
        state.placed -= 1
        if count > 0:  # or else the last of the order is removed
            relocate(order, removable[below(rng, count)], state.placed)


@step
def _section_to_ruin(skyline: np.ndarray, aim: int, rng: np.ndarray) -> int:
    """A section drawn in proportion to its excess over the aim, by reservoir sampling."""
    chosen = 0
    total = 0.0
    for section in range(len(skyline)):
        excess = skyline[section] - aim
        if excess > 0:
            total += excess
            if uniform(rng) * total < excess:
                chosen = section
    return chosen


@step
def _swap_in_left_out(order: np.ndarray, state: RuinRecreateState, rng: np.ndarray) -> None:
    """Exchange the first request that is not placed for any of those that are left out."""
    chosen = state.wanted + below(rng, len(order) - state.wanted)
    order[state.placed], order[chosen] = order[chosen], order[state.placed]
