"""A lower bound by Lagrangian decomposition (Guignard and Kim, 1987).

Time is cut into periods. A multiplier λ(i, k) ≥ 0 charges ship i for each tick of period k that it is
alongside. The problem then falls apart into a choice of start for each ship, and a knapsack for each
period, which picks a set of ships that fits the `capacity`:

    L(λ) = Σ_i min_start [cost(i, start) + Σ_k λ(i, k) × its ticks in k] - Σ_k width × max_set Σ λ(i, k)

No plan costs less than L(λ), whatever λ is. Starts are not tied to the periods, so this holds for
exact times. It understands tides, changeovers, limits and the whole cost of a ship ANYWHERE. So it
relaxes places, longer stays, fees and opening hours. λ is raised along an average of recent
subgradients, as in the volume algorithm (Barahona and Anbil, 2000).
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.exact.capacity import Capacity
from sbp.berth.waiting.model import (
    ANYWHERE,
    Call,
    Calls,
    Layout,
    cost_at,
    excess_at,
    free_time,
    leaving_time,
    next_start,
    next_window,
)
from sbp.core.jit import ints, kernel, step
from sbp.core.record import Record
from sbp.core.steps import NEVER

ROUNDING = 1e-11  # of a sum of floats, as a share. A bound gives this much away, to be safe.
_MOST_PERIODS = 500
_PERIODS_A_STAY = 14  # at most, for the median stay
_MOST_UNITS = 100  # of room, in a knapsack
_OLD_SHARE = 0.9  # of the direction, at each step
_NEW_SHARE = 0.1  # of the latest subgradient
_LEAST_GAP = 0.02  # of the target: steps are as long as if the bound were at least so far from it
_GROWTH = 1.1  # of the step factor, after a better bound
_LARGEST_FACTOR = 2.0
_PATIENCE = 10  # steps without a better bound, after which the factor shrinks
_SHRINK = 0.66


class Periods(Record):
    """How time is cut. After the last period nothing is charged."""

    origin: int  # when the first begins
    width: int  # in ticks
    count: int


class Dual(NamedTuple):
    """The multipliers, and the solved parts of L(λ), from which any state of a search is bounded."""

    layout: Layout
    calls: Calls  # by arrival
    multiplier: np.ndarray  # [ship, period]: λ
    charged_before: np.ndarray  # [ship, period]: if it were alongside from its arrival until then
    least_from: np.ndarray  # [ship, period]: its least cost and charges, if it starts then or later
    knapsacks_from: np.ndarray  # [period]: the value of the knapsacks from then on
    periods: Periods


class AscentState(Record):
    """How the search for good multipliers stands."""

    bound: float = 0.0  # the best L(λ) so far
    factor: float = 1.0  # on the length of a step
    stalled: int = 0  # steps since the bound last rose


class Ascent(NamedTuple):
    """The search for good multipliers."""

    best: np.ndarray  # [ship, period]: the multipliers of the best bound
    direction: np.ndarray  # [ship, period]: the average of recent subgradients
    capacity: Capacity
    items: np.ndarray  # [item]: of one knapsack, a ship with a positive multiplier
    table: np.ndarray  # [item, units]: the best value of the items before it, in so much room
    state: AscentState


def new_dual(layout: Layout, calls: Calls) -> Dual:
    """With all multipliers zero. The periods reach a little beyond the plan in `calls`."""
    origin = int(calls.arrival.min())
    stay = np.median(calls.stay)
    span = int(calls.end.max() + stay) - origin
    width = max(1, int(stay) // _PERIODS_A_STAY, -(-span // _MOST_PERIODS))
    count = -(-span // width)
    shape = len(calls), count + 2  # with the time after the last period, and a zero after that
    return Dual(
        layout=layout,
        calls=calls,
        multiplier=np.zeros(shape),
        charged_before=np.zeros(shape),
        least_from=np.zeros(shape),
        knapsacks_from=np.zeros(count + 2),
        periods=Periods(origin=origin, width=width, count=count),
    )


def new_ascent(dual: Dual, capacity: Capacity) -> Ascent:
    """Allocate the state."""
    return Ascent(
        best=np.zeros_like(dual.multiplier),
        direction=np.zeros_like(dual.multiplier),
        capacity=capacity,
        items=ints(len(dual.calls)),
        table=np.zeros((len(dual.calls) + 1, _MOST_UNITS + 1)),
        state=AscentState(),
    )


@step
def period_of(periods: Periods, time: int) -> int:
    """The period of a time; after the last, their count."""
    return min((time - periods.origin) // periods.width, periods.count)


@step
def charged_until(dual: Dual, i: int, time: int) -> float:
    """Ship i's charges by this time, if it had been alongside since the period of its arrival."""
    periods = dual.periods
    k = period_of(periods, time)
    ticks = time - periods.origin - k * periods.width
    return dual.charged_before[i, k] + dual.multiplier[i, k] * ticks


@step
def knapsacks_after(dual: Dual, time: int) -> float:
    """The value of the knapsacks from this time on."""
    periods = dual.periods
    value = dual.knapsacks_from
    k = period_of(periods, time)
    share = (time - periods.origin - k * periods.width) / periods.width
    return value[k] + share * (value[k + 1] - value[k])


@step
def _penalised_cost(dual: Dual, i: int, start: int) -> float:
    """Ship i's cost and charges, if it berths at `start`, which is allowed."""
    ship = dual.calls[i]
    zone = dual.layout.zones[ANYWHERE]
    leaves = leaving_time(dual.layout, ship, zone, start)
    if excess_at(dual.layout, ship, zone, start, leaves):
        return np.inf
    charges = charged_until(dual, i, free_time(ship, leaves)) - charged_until(dual, i, start)
    return cost_at(ship, zone, leaves) + charges


@step
def _next_kink(layout: Layout, periods: Periods, ship: Call, start: int) -> int:
    """A later start, up to which the penalised cost is linear, but for the start's own period ending.

    It bends or jumps at the edges of windows, at limits, and where the stay's end changes period.
    """
    ready = start + ship.stay
    _, last_start = next_window(layout.windows, ship.first_in, ship.end_in, start)
    opens, closes = next_window(layout.windows, ship.first_out, ship.end_out, ready)
    later = min(last_start, ship.latest_start) - start
    if ready < opens:
        later = min(later, opens - ready)
    else:
        to_period = periods.width - (free_time(ship, ready) - periods.origin) % periods.width
        to_lateness = ship.leave_by - ready if ready < ship.leave_by else NEVER
        later = min(later, closes - ready, to_period, to_lateness)
    return start + max(1, later)


@step
def least_penalised_cost(dual: Dual, i: int, time: int) -> tuple[float, int]:
    """The least of that for a start at `time` or later; and the best start within that period."""
    layout = dual.layout
    periods = dual.periods
    ship = dual.calls[i]
    zone = layout.zones[ANYWHERE]
    k = period_of(periods, time)
    best = next_start(layout, ship, zone, time)
    least = _penalised_cost(dual, i, best)
    if k == periods.count:
        return least, best
    next_period = periods.origin + (k + 1) * periods.width
    start = best
    while start + 1 < next_period and start < ship.latest_start:
        start = next_start(layout, ship, zone, _next_kink(layout, periods, ship, start))
        if start < next_period:
            cost = _penalised_cost(dual, i, start)
            if cost < least:
                least = cost
                best = start
    return min(least, dual.least_from[i, k + 1]), best


@step
def _solve_ship(dual: Dual, direction: np.ndarray, i: int) -> float:
    """Return ship i's least penalised cost, and turn the direction towards the periods it takes."""
    periods = dual.periods
    ship = dual.calls[i]
    zone = dual.layout.zones[ANYWHERE]
    charged = dual.charged_before[i]
    first = period_of(periods, ship.arrival)
    last = periods.count
    for k in range(first, last):
        charged[k + 1] = charged[k] + dual.multiplier[i, k] * periods.width
        direction[i, k] *= _OLD_SHARE
    least = np.inf
    start = ship.arrival
    for k in range(last, first - 1, -1):
        time = max(ship.arrival, periods.origin + k * periods.width)
        free_from_here = (
            charged[k] == charged[last] and k > first and charged[k - 1] == charged[last]
        )
        if free_from_here:
            at = next_start(dual.layout, ship, zone, time)
            cost = _penalised_cost(dual, i, at)
        else:
            cost, at = least_penalised_cost(dual, i, time)
        if cost < least or (cost == least and _penalised_cost(dual, i, at) == cost):
            least = cost
            start = at
        dual.least_from[i, k] = least
    end = free_time(ship, leaving_time(dual.layout, ship, zone, start))
    for k in range(period_of(periods, start), min(period_of(periods, end) + 1, last)):
        begin = periods.origin + k * periods.width
        covered = min(begin + periods.width, end) - max(begin, start)
        direction[i, k] += _NEW_SHARE * covered / periods.width
    return least


@step
def _solve_knapsack(multiplier: np.ndarray, ascent: Ascent, k: int) -> float:
    """Return the value of period k's knapsack, and turn the direction away from the ships it takes.

    It is solved by dynamic programming, in coarse units. Demands round down, which is safe.
    """
    capacity = ascent.capacity
    table = ascent.table
    count = load = 0
    for i in range(len(multiplier)):
        if multiplier[i, k] > 0:
            ascent.items[count] = i
            count += 1
            load += capacity.demand[i]
    total = 0.0
    if load <= capacity.room:
        for m in range(count - 1, -1, -1):
            total += multiplier[ascent.items[m], k]
            ascent.direction[ascent.items[m], k] -= _NEW_SHARE
        return total
    unit = -(-capacity.room // _MOST_UNITS)
    room = capacity.room // unit
    for m in range(count):
        size = capacity.demand[ascent.items[m]] // unit
        value = multiplier[ascent.items[m], k]
        before = table[m]
        after = table[m + 1]
        for used in range(size):
            after[used] = before[used]
        for used in range(room + 1 - size):
            after[used + size] = max(before[used + size], before[used] + value)
    for m in range(count - 1, -1, -1):
        if table[m + 1, room] > table[m, room]:
            i = ascent.items[m]
            total += multiplier[i, k]
            room -= capacity.demand[i] // unit
            ascent.direction[i, k] -= _NEW_SHARE
    return total


@step
def _step_from_best(
    multiplier: np.ndarray, ascent: Ascent, periods: Periods, target: float
) -> None:
    """λ = max(0, best + length × direction), with Polyak's length: (target - bound) / |direction|²."""
    state = ascent.state
    direction = ascent.direction
    norm = 1e-9  # never zero
    for i in range(len(multiplier)):
        for k in range(periods.count):  # branch-free on purpose: the signs cannot be predicted
            can_move = multiplier[i, k] > 0 or direction[i, k] > 0
            norm += direction[i, k] * direction[i, k] * can_move
    length = state.factor * max(target - state.bound, _LEAST_GAP * target) / (norm * periods.width)
    for i in range(len(multiplier)):
        for k in range(periods.count):
            multiplier[i, k] = max(0.0, ascent.best[i, k] + length * direction[i, k])


@kernel
def subgradient_steps(dual: Dual, ascent: Ascent, target: float, steps: int) -> None:
    """Raise the bound towards `target`, which is the cost of a known plan."""
    state = ascent.state
    periods = dual.periods
    multiplier = dual.multiplier
    for _ in range(steps):
        _step_from_best(multiplier, ascent, periods, target)
        ships = 0.0
        for i in range(len(multiplier)):
            ships += _solve_ship(dual, ascent.direction, i)
        for k in range(periods.count - 1, -1, -1):
            value = _solve_knapsack(multiplier, ascent, k) * periods.width
            dual.knapsacks_from[k] = dual.knapsacks_from[k + 1] + value
        bound = ships * (1 - ROUNDING) - dual.knapsacks_from[0] * (1 + ROUNDING)
        if bound > state.bound:
            state.bound = bound
            state.stalled = 0
            state.factor = min(_LARGEST_FACTOR, _GROWTH * state.factor)
            for i in range(len(multiplier)):
                for k in range(periods.count):
                    ascent.best[i, k] = multiplier[i, k]
        else:
            state.stalled += 1
            if state.stalled % _PATIENCE == 0:
                state.factor *= _SHRINK


def return_to_best(dual: Dual, ascent: Ascent) -> None:
    """Solve the dual for the best multipliers. No bound is negative, so this step has no length."""
    subgradient_steps(dual, ascent, 0.0, 1)
