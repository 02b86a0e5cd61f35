"""A lower bound from rents on the quay (a Lagrangian decomposition).

Time is cut into periods. Each ship pays its own rent for each tick of each period that it is
alongside, and picks its cheapest start. In each period the port could earn at most the rents of a
set of ships that fits. Whatever the rents, no plan costs less than what the ships would pay less
what the port could earn. Starts are not tied to the periods, so this holds for exact times.
"""

from typing import NamedTuple

import numpy as np

from sbp.berth.waiting.model import HIGH, LOW, QUAY, Calls, Harbour
from sbp.core.jit import Registers, ints, kernel, registers, step

_PERIODS, _UNITS = 500, 100  # at most, of time and of room


class Market(NamedTuple):
    """Some ships, by arrival. Periods are `state.width` ticks long, from `state.origin`."""

    calls: Calls
    size: np.ndarray  # ships that are alongside together have at most `state.room` of this
    rent: np.ndarray
    best: np.ndarray  # the rents of the best bound
    heading: np.ndarray  # in which the rents are moving
    paid: np.ndarray  # by each ship, if it were alongside until each period
    cheapest: np.ndarray  # each ship's best start in this period or later
    earned: np.ndarray  # from each period on
    table: np.ndarray
    bidders: np.ndarray
    state: Registers


def _room(harbour: Harbour, calls: Calls) -> tuple[np.ndarray, int, int]:
    """Each ship's size, the sum that fits, and the most ships."""
    ranges = (harbour.zones[a:b] for a, b in zip(calls.first_zone, calls.last_zone, strict=True))
    size = calls.length + calls.clearance
    low = harbour.base + harbour.extent
    high = harbour.base.copy()
    for zones, length in zip(ranges, calls.length, strict=True):
        np.minimum.at(low, zones[:, QUAY], zones[:, LOW])
        np.maximum.at(high, zones[:, QUAY], zones[:, HIGH] + length)
    rooms = np.where(low < high, high - low + calls.clearance.max(), 0)
    counts = np.minimum(np.where(harbour.limit, harbour.limit, len(calls)), rooms // size.min())
    if counts.sum() * size.mean() <= rooms.sum():
        return np.ones_like(size), int(counts.sum()), int(counts.sum())
    return size, int(rooms.sum()), int(counts.sum())


def new_market(harbour: Harbour, calls: Calls) -> Market:
    """With no rents. The periods reach a little beyond the plan in `calls`."""
    n = len(calls)
    origin = int(calls.arrival.min())
    span = int((calls.start + calls.stay).max() + np.median(calls.stay)) - origin
    width = max(1, int(np.median(calls.stay)) // 14, -(-span // _PERIODS))
    periods = -(-span // width)
    size, room, most = _room(harbour, calls)
    state = registers(
        origin=origin, width=width, periods=periods, room=room, most=most, unit=-(-room // _UNITS),
        bound=0.0, pace=1.0, stalled=0,
    )  # fmt: skip
    rent, best, heading, paid, cheapest = np.zeros((5, n, periods + 2))
    earned = np.zeros(periods + 2)
    table = np.zeros((n + 1, _UNITS + 1))
    return Market(calls, size, rent, best, heading, paid, cheapest, earned, table, ints(n), state)


@step
def _period(state: Registers, time: int) -> int:
    return min((time - state.origin) // state.width, state.periods)


@step
def paid_until(market: Market, i: int, time: int) -> float:
    """What ship i would have paid by this time, if it had always been alongside."""
    k = _period(market.state, time)
    return market.paid[i, k] + market.rent[i, k] * (
        time - market.state.origin - k * market.state.width
    )


@step
def earned_after(market: Market, time: int) -> float:
    """The most that the port could earn from this time on."""
    k = _period(market.state, time)
    share = (time - market.state.origin - k * market.state.width) / market.state.width
    return market.earned[k] + share * (market.earned[k + 1] - market.earned[k])


@step
def _bill(market: Market, i: int, start: int) -> float:
    ship = market.calls[i]
    rent = paid_until(market, i, start + ship.stay) - paid_until(market, i, start)
    return float(ship.price) * (start - ship.arrival) + rent if start <= ship.latest else np.inf


@step
def least_bill(market: Market, i: int, time: int) -> tuple[float, int]:
    """Ship i's least waiting and rent if it starts at `time` or later; and its best start in that period.

    The bill is linear but for where the ship's start or end passes into a new period.
    """
    state = market.state
    ship = market.calls[i]
    k = _period(state, time)
    bill = _bill(market, i, time)
    start = time
    end = state.origin + (k + 1) * state.width
    if k == state.periods:
        return bill, start
    for other in (time + (state.origin - time - ship.stay) % state.width, ship.latest):
        if time < other < end and _bill(market, i, other) < bill:
            bill = _bill(market, i, other)
            start = other
    return min(bill, market.cheapest[i, k + 1]), start


@step
def _choose_start(market: Market, i: int) -> float:
    """Return ship i's least bill, and turn its heading towards the periods that it wants."""
    state = market.state
    ship = market.calls[i]
    paid = market.paid[i]
    first, last = _period(state, ship.arrival), state.periods
    for k in range(first, state.periods):
        paid[k + 1] = paid[k] + market.rent[i, k] * state.width
        market.heading[i, k] *= 0.9
    bill = np.inf
    start = ship.arrival
    for k in range(last, first - 1, -1):
        time = max(ship.arrival, state.origin + k * state.width)
        if paid[k] == paid[last] and k > first and paid[k - 1] == paid[last]:
            own, at = float(ship.price) * (time - ship.arrival), time  # no rent from here on
            own = own if time <= ship.latest else np.inf
        else:
            own, at = least_bill(market, i, time)
        if own < bill or (own == bill and _bill(market, i, at) == own):
            bill = own
            start = at
        market.cheapest[i, k] = bill
    for k in range(
        _period(state, start), min(_period(state, start + ship.stay) + 1, state.periods)
    ):
        begin = state.origin + k * state.width
        covered = min(begin + state.width, start + ship.stay) - max(begin, start)
        market.heading[i, k] += 0.1 * covered / state.width
    return bill


@step
def _let(market: Market, k: int) -> float:
    """The best rents of a set that fits in period k, by the knapsack's table. Sizes round down."""
    state = market.state
    table = market.table
    count = 0
    load = 0
    for i in range(len(market.calls)):
        if market.rent[i, k] > 0:
            market.bidders[count] = i
            count = count + 1
            load = load + market.size[i]
    room = state.room // state.unit
    for m in range(count if load > state.room else 0):
        i = market.bidders[m]
        size = market.size[i] // state.unit
        rent = market.rent[i, k]
        before = table[m]
        after = table[m + 1]
        for used in range(size):
            after[used] = before[used]
        for used in range(room + 1 - size):
            after[used + size] = max(before[used + size], before[used] + rent)
    total = 0.0
    for m in range(count - 1, -1, -1):
        i = market.bidders[m]
        if load <= state.room or table[m + 1, room] > table[m, room]:
            total = total + market.rent[i, k]
            room = room - market.size[i] // state.unit
            market.heading[i, k] -= 0.1
    return total


@kernel
def haggle(market: Market, ceiling: float, rounds: int) -> None:
    """Move the rents uphill, towards the cost of a known plan. With no rounds, settle on the best."""
    state = market.state
    rent = market.rent
    heading = market.heading
    for _ in range(max(1, rounds)):
        norm = 1e-9
        for i in range(len(rent)):
            for k in range(state.periods):
                norm += heading[i, k] * heading[i, k] * (rent[i, k] > 0 or heading[i, k] > 0)
        stride = state.pace * max(ceiling - state.bound, 0.02 * ceiling) / (norm * state.width)
        for i in range(len(rent)):
            for k in range(state.periods):
                rent[i, k] = max(0.0, market.best[i, k] + stride * heading[i, k] * (rounds > 0))
        bills = 0.0
        for i in range(len(rent)):
            bills += _choose_start(market, i)
        for k in range(state.periods - 1, -1, -1):
            market.earned[k] = market.earned[k + 1] + _let(market, k) * state.width
        bound = bills * (1 - 1e-11) - market.earned[0] * (1 + 1e-11)  # safe from rounding
        state.stalled += 1
        if bound > state.bound:
            state.bound, state.stalled, state.pace = bound, 0, min(2.0, 1.1 * state.pace)
            for i in range(len(rent)):
                for k in range(state.periods):
                    market.best[i, k] = rent[i, k]
        elif state.stalled % 10 == 0:
            state.pace *= 0.66
