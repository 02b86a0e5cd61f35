"""What routes must cost on a day of a few operations, when their starts are only partly decided.

What is known of the starts is a matrix of *lags*: `lag[a, b]` is the least that b can start after
a. Its last row and column stand for time zero. It is kept closed, so that each entry is exact
(a simple temporal network; Dechter, Meiri and Pearl, 1991).

A *route* is the jobs of one tug: a set of positions in the order, written as bits. The bound is
ours. It gives each tug one route, by dynamic programming over the tugs and what is left to cover:

    cover[tug, demand] = min over routes of price[tug, route] + cover[tug + 1, demand - route]
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints, kernel, step
from sbp.tugs.model.day import Day, last_on_duty, next_on_duty, round_trip, trip_home

NO_WAY = 1 << 62  # the cost of what cannot be done


class RouteTables(NamedTuple):
    """Work arrays. A *demand* counts the tugs that each operation lacks, as one mixed-radix number."""

    lags: np.ndarray  # [route, a, b]: the lags if the tug in hand takes that route
    jobs: np.ndarray  # [k]: the tug's last job before the day, and then the route's operations
    spent: np.ndarray  # [k]: the least cost up to the end of each of those
    price: np.ndarray  # [tug, route]: the least that it costs
    relief: np.ndarray  # [route]: by how much it lowers a demand
    lacking: np.ndarray  # [demand]: the route of all the operations that lack a tug
    cover: np.ndarray  # [tug, demand]: the least cost of meeting it with this tug and later ones


def new_tables(day: Day) -> RouteTables:
    """Allocate the work arrays."""
    n = len(day.ship)
    tugs = len(day.base)
    demands = int((day.need + 1).prod())
    return RouteTables(
        lags=ints(2**n, n + 1, n + 1),
        jobs=ints(n + 1),
        spent=ints(n + 1),
        price=ints(tugs, 2**n),
        relief=ints(2**n),
        lacking=ints(demands),
        cover=ints(tugs + 1, demands),
    )


@kernel
def add_lag(lag: np.ndarray, a: int, b: int, least: int) -> bool:
    """Let b start at least so long after a. False if it cannot."""
    if lag[b, a] + least > 0:
        return False
    if lag[a, b] < least:
        for i in range(len(lag)):
            for j in range(len(lag)):
                lag[i, j] = max(lag[i, j], lag[i, a] + least + lag[b, j])
    return True


@step
def follow(day: Day, lag: np.ndarray, before: int, tug: int, o: int) -> bool:
    """Let a tug do operation o after another job. False if it cannot."""
    zero = len(day.ship)
    if before >= zero:
        return add_lag(lag, zero, o, day.first_arrival[tug, day.source[o]])
    trip = day.sailing[day.target[before], day.source[o]]
    return add_lag(lag, before, o, day.duration[before] + trip)


@step
def _may_rest(day: Day, lag: np.ndarray, before: int, tug: int, o: int) -> bool:
    """Whether a tug may be at its base between two jobs."""
    zero = len(day.ship)
    if day.rules.may_return or (before >= zero and day.unused[tug]):
        return True
    free = day.free_since[tug] if before >= zero else lag[zero, before] + day.duration[before]
    for k in range(day.shifts.shape[1]):  # noqa: SIM110, as numba compiles no generator
        if free <= day.shifts[tug, k, 1] < -lag[o, zero]:
            return True
    return False


@step
def _slack(lag: np.ndarray, a: int, b: int) -> int:
    """By how much a can be put off from its earliest start, before that delays b."""
    zero = len(lag) - 1
    return lag[zero, b] - lag[zero, a] - lag[a, b]


@step
def _round_cost(day: Day, lag: np.ndarray, jobs: np.ndarray) -> int:
    """The least cost of a round, from the start of its first job to that of its last.

    Putting off the first job shortens the round, but the tug pays its share of the ships' waiting.
    """
    first = jobs[0]
    last = jobs[-1]
    least = NO_WAY
    for just_on_time in jobs:
        delay = _slack(lag, first, just_on_time)
        cost = day.rules.rate * (lag[first, last] + max(0, _slack(lag, first, last) - delay))
        for o in jobs:
            cost += day.weight[o] * max(0, delay - _slack(lag, first, o)) // day.need[o]
        least = min(least, cost)
    return least


@step
def _route_cost(
    day: Day, tables: RouteTables, lag: np.ndarray, order: np.ndarray, tug: int, route: int
) -> int:
    """The least cost of a route, by its best division into rounds from the base and back.

    It leaves out the waiting up to the earliest starts, and is exact once the starts are fixed.
    """
    zero = len(day.ship)
    rate = day.rules.rate
    jobs = tables.jobs
    spent = tables.spent
    jobs[0] = zero + tug
    spent[0] = 0
    count = 0
    for position in range(zero):
        if route >> position & 1:
            count += 1
            o = order[position]
            jobs[count] = o
            until_start = rate * (lag[zero, o] - day.free_since[tug])  # if it never rests
            for first in range(1, count + 1):  # of the round that o is in
                if _may_rest(day, lag, jobs[first - 1], tug, jobs[first]):
                    trip = round_trip(day, jobs[first - 1], tug, day.source[jobs[first]])
                    cost = rate * trip + _round_cost(day, lag, jobs[first : count + 1])
                    until_start = min(until_start, spent[first - 1] + cost)
            spent[count] = until_start + rate * day.duration[o]
    return spent[count] + rate * trip_home(day, jobs[count], tug)


@kernel
def settled_cost(
    day: Day, tables: RouteTables, lag: np.ndarray, order: np.ndarray, routes: np.ndarray
) -> int:
    """The least cost of the ships' waiting, and of the first tugs on these routes."""
    zero = len(day.ship)
    cost = day.rules.rate * day.rules.fixed_tug_time + day.rules.fixed_waiting_cost
    for o in range(zero):
        cost -= day.rules.rate * day.need[o] * day.duration[o]  # which the routes count
        cost += day.weight[o] * (lag[zero, o] - day.due[o])
    for tug in range(len(routes)):
        cost += _route_cost(day, tables, lag, order, tug, routes[tug])
    return cost


@step
def _price_routes(
    day: Day, tables: RouteTables, lag: np.ndarray, order: np.ndarray, tug: int, wanted: int
) -> None:
    """Price each part of the route `wanted`, with the tug's share of any further waiting."""
    zero = len(day.ship)
    lags = tables.lags
    price = tables.price[tug]
    last = -1  # the highest position in the route, which grows with the routes' numbers
    for route in range(len(price)):
        price[route] = NO_WAY
        if route >> (last + 1):
            last += 1
        stem = route - (1 << last) if route else 0  # the route without its last job
        if route & ~wanted or (route and price[stem] == NO_WAY):
            continue
        own = lags[route]
        source = lags[stem] if route else lag
        for k in range(own.size):
            own.flat[k] = source.flat[k]
        if route and not _extend(day, own, order, tug, stem, order[last]):
            continue
        price[route] = _route_cost(day, tables, own, order, tug, route)
        for position in range(zero):
            if route >> position & 1:
                o = order[position]
                price[route] += day.weight[o] * (own[zero, o] - lag[zero, o]) // day.need[o]


@step
def _extend(day: Day, lag: np.ndarray, order: np.ndarray, tug: int, stem: int, o: int) -> bool:
    """Add operation o to a route, somewhere from the tug's first shift for it to its last."""
    zero = len(day.ship)
    before = zero + tug
    for position in range(zero):
        if stem >> position & 1:
            before = order[position]
    return (
        day.eligible[o, tug]
        and follow(day, lag, before, tug, o)
        and add_lag(lag, zero, o, next_on_duty(day, o, tug, lag[zero, o]))
        and add_lag(lag, o, zero, -last_on_duty(day, o, tug, -lag[o, zero]))
    )


@kernel
def fill_cover(
    day: Day, tables: RouteTables, lag: np.ndarray, order: np.ndarray, need: np.ndarray, first: int
) -> int:
    """Fill the tables for the tugs from `first` on, and return the demand of `need`, by position.

    Dynamic programming gives each tug one route. Tugs need not agree on their starts here, so the
    cost is a lower bound.
    """
    demands = 1
    tables.relief[0] = 0
    tables.lacking[0] = 0
    for position in range(len(need)):
        for route in range(1 << position):
            tables.relief[route + (1 << position)] = tables.relief[route] + demands
        for demand in range(demands, demands * (need[position] + 1)):
            tables.lacking[demand] = tables.lacking[demand % demands] | 1 << position
        demands *= need[position] + 1
    tugs = len(day.base)
    tables.cover[tugs, :demands] = NO_WAY
    tables.cover[tugs, 0] = 0
    for tug in range(tugs - 1, first - 1, -1):
        _price_routes(day, tables, lag, order, tug, tables.lacking[demands - 1])
        price = tables.price[tug]
        later = tables.cover[tug + 1]
        for demand in range(demands):
            least = NO_WAY
            route = tables.lacking[demand]
            while True:  # through every part of that route
                rest = later[demand - tables.relief[route]]
                if price[route] < least - rest:
                    least = price[route] + rest
                if route == 0:
                    break
                route = (route - 1) & tables.lacking[demand]
            tables.cover[tug, demand] = least
    return demands - 1
