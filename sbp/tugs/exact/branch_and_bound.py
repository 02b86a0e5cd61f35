"""Branch and bound for a day of up to six operations.

It decides in turn the order of the starts, a range for each, each tug's route with its shifts, and
the starts. `route_bound` gives the bound, and explains lags and routes. Once the routes are known,
the cost is concave in the starts, so it is least at a corner of the region that the lags allow. Every
corner is reached by fixing one operation after another at its earliest or its latest start.
The scheme is ours.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbp.core.run import Run
from sbp.tugs.exact.route_bound import NO_WAY, add_lag, fill_cover, follow, new_tables, settled_cost
from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import (
    Day,
    Plan,
    Rules,
    kinds_of_tug,
    new_plan,
    precedences,
    starts_in_shift,
)
from sbp.tugs.model.timing import link_berths, new_links

LARGEST = 6  # operations
NO_PLAN = NO_WAY // 2  # a ceiling above the cost of every plan
_LARGEST_TABLE = 5_000_000  # tugs times demands
_WORTH_A_CUT = 0.5  # the least that two halves must gain together, as a share of the gap
_SHARE = 0.8  # of a time limit
_NODE = 2000  # the work of a node besides its table, in entries of that
_LEAF = _NODE // 4  # and of one whose routes are all known
_RANGES_IN_A_TOW = 8  # a range shorter than the mean duration over this is not halved
_MOST_WORK = 4e8  # with no time limit: some seconds
_SHORT_SEARCH = 4e6  # work


class Outcome(NamedTuple):
    """The best plan under the ceiling, if any; and whether the search has shown that."""

    plan: Plan | None
    cost: int  # the ceiling, if there is no such plan
    complete: bool


class _Half(NamedTuple):
    """A node in which the range of one start has been halved."""

    bound: int
    lag: np.ndarray  # [a, b]: the least that b starts after a


def is_small(day: Day) -> bool:
    """Whether to search a day. Operations of no duration could be done in either order at once."""
    n = len(day.ship)
    return bool(
        0 < n <= LARGEST
        and len(day.base) * (day.need + 1).prod() <= _LARGEST_TABLE
        and np.count_nonzero(day.duration[:n] == 0) < (1 if day.rules.berth_order else 2)
    )


def _last_start(day: Day) -> int:
    """Starting sooner never costs more, so a best plan leaves no needless pause after the last event."""
    last_event = max(day.release.max(), day.first_arrival.max(), day.shifts[:, :, 0].max())
    longest_lag = day.duration.max() + 2 * day.sailing.max() + 1
    return int(last_event + (len(day.ship) + 1) * longest_lag + np.diff(day.offset).clip(0).sum())


def _first_lags(day: Day) -> np.ndarray | None:
    """What the operations' own limits, their ships and the berth order say; None if that is too much."""
    earliest = np.append(day.release, 0)
    latest = np.append(np.minimum(day.deadline, _last_start(day)), 0)
    lag = earliest - latest[:, None]
    if (lag.diagonal() > 0).any():
        return None
    np.fill_diagonal(lag, 0)
    return lag if all(add_lag(lag, *arc) for arc in precedences(day)) else None


class _StartsAndRoutesTree:
    """Each method that searches yields the work of every node, so that it can be stopped."""

    def __init__(self, day: Day, ceiling: int) -> None:
        self._day = day
        self._zero = len(day.ship)  # the row of time zero in the lags
        self._tables = new_tables(day)
        self._links = new_links(day)
        self._peers_before: dict[int, list[int]] = {}  # the tugs that differ in horsepower at most
        for kind in kinds_of_tug(day._replace(eligible=day.eligible[:0])):
            self._peers_before |= {tug: kind[:k] for k, tug in enumerate(kind)}
        # A range this short is not halved, or fine steps would make cuts without end.
        self._narrowest = int(day.duration[: self._zero].mean()) // _RANGES_IN_A_TOW
        self._order = np.arange(self._zero)  # the one in hand
        self.plan: Plan | None = None  # the best so far
        self.cost = ceiling  # its cost; a node whose bound is no less is pruned

    def run(self) -> Iterator[int]:
        """Bound every order, and then search them from the most promising on."""
        lag = _first_lags(self._day)
        if lag is None:
            return
        promising = []
        for order, own in self._orders([], lag):
            self._order = np.array(order)
            if self._order_berths(own):
                promising.append((self._bound(own), own[self._zero].sum(), order, own))
                yield _NODE + self._tables.cover.size
        for bound, _, order, own in sorted(promising):  # no two orders are equal
            self._order = np.array(order)
            if self.cost == NO_PLAN and bound < NO_PLAN:  # ranges are judged against a first plan
                for work in self._choose_routes(own, [], self._day.need[order]):
                    yield work
                    if self.plan is not None:
                        break
            yield from self._choose_ranges(own, bound)

    def _orders(self, begun: list[int], lag: np.ndarray) -> Iterator[tuple[list[int], np.ndarray]]:
        """Each possible order of the starts, with its lags. Equal starts go by number."""
        if len(begun) == self._zero:
            yield begun, lag
        rest = [o for o in range(self._zero) if o not in begun]
        for o in rest:
            own = lag.copy()
            if all(add_lag(own, o, other, 1 if other < o else 0) for other in rest):
                yield from self._orders([*begun, o], own)

    def _order_berths(self, lag: np.ndarray) -> bool:
        """Let each move at an exclusive berth wait for the one before it. False if it cannot."""
        day = self._day
        ahead = self._links.ahead
        if not day.rules.exclusive_berths:
            return True
        plan = new_plan(day)._replace(order=self._order)
        return link_berths(day, plan, self._links, self._zero) and all(
            add_lag(lag, ahead[o, side], o, day.duration[ahead[o, side]])
            for o, side in np.argwhere(ahead != NONE).tolist()
        )

    def _settled(self, lag: np.ndarray, routes: list[int]) -> int:
        chosen = np.array(routes, dtype=np.int64)
        return int(settled_cost(self._day, self._tables, lag, self._order, chosen))

    def _bound(self, lag: np.ndarray) -> int:
        """With no route chosen."""
        demand = fill_cover(
            self._day, self._tables, lag, self._order, self._day.need[self._order], 0
        )
        return self._settled(lag, []) + int(self._tables.cover[0, demand])

    def _choose_ranges(self, lag: np.ndarray, bound: int) -> Iterator[int]:
        """Halve the range of a start for as long as that lifts the bound well; then choose routes."""
        if bound >= self.cost:
            return
        cuts = []
        if self.cost < NO_PLAN:
            for o in range(self._zero):
                if halves := self._halves(lag, o):
                    cuts.append(halves)
                    yield 2 * (_NODE + self._tables.cover.size)
        best = max(cuts, key=lambda halves: sum(half.bound for half in halves), default=[])
        if sum(half.bound - bound for half in best) < _WORTH_A_CUT * (self.cost - bound):
            yield from self._choose_routes(lag, [], self._day.need[self._order])
            return
        for half in sorted(best, key=lambda half: half.bound):
            yield from self._choose_ranges(half.lag, half.bound)

    def _halves(self, lag: np.ndarray, o: int) -> list[_Half]:
        """The early and the late half of an operation's range; none if that is too short."""
        zero = self._zero
        earliest = int(lag[zero, o])
        latest = -int(lag[o, zero])
        if latest - earliest <= self._narrowest:
            return []
        middle = (earliest + latest) // 2
        early = lag.copy()
        late = lag.copy()
        add_lag(early, o, zero, -middle)
        add_lag(late, zero, o, middle + 1)
        return [_Half(min(self.cost, self._bound(half)), half) for half in (early, late)]

    def _choose_routes(self, lag: np.ndarray, routes: list[int], need: np.ndarray) -> Iterator[int]:
        """The first tugs have these `routes`. `need` counts the tugs that each position still lacks."""
        tugs = len(self._day.base)
        if not need.any():
            yield from self._choose_starts(lag, routes + [0] * (tugs - len(routes)), set())
            return
        demand = fill_cover(self._day, self._tables, lag, self._order, need, len(routes))
        children = self._next_routes(self._settled(lag, routes), routes, demand)
        yield _NODE + (tugs - len(routes)) * demand
        for bound, tug, route in sorted(children):
            taken = route >> np.arange(self._zero) & 1
            longer = [*routes, *[0] * (tug - len(routes)), route]
            jobs = self._order[taken == 1].tolist()
            for own in self._in_shifts(lag, tug, self._zero + tug, jobs):
                if bound >= self.cost:
                    return
                yield from self._choose_routes(own, longer, need - taken)

    def _next_routes(
        self, settled: int, routes: list[int], demand: int
    ) -> list[tuple[int, int, int]]:
        """The bound of each choice of the next tug that works, and of its route."""
        tables = self._tables
        children = []
        can_do = ((1 << np.arange(self._zero)) @ self._day.eligible[self._order]).tolist()
        for tug in range(len(routes), len(self._day.base)):
            price = tables.price[tug]
            possible = np.flatnonzero((price < NO_WAY) & ~self._repeated(routes, tug, can_do))
            rests = tables.cover[tug + 1, demand - tables.relief[possible]]
            for route, own, rest in zip(
                possible.tolist(), price[possible].tolist(), rests.tolist(), strict=True
            ):
                if settled + own + rest < self.cost:
                    children.append((settled + own + rest, tug, route))
            settled += int(price[0])  # it stays idle in the later choices
        return children

    def _repeated(self, routes: list[int], tug: int, can_do: list[int]) -> np.ndarray:
        """Which routes not to give a tug: the empty one, and those that an exchange would repeat.

        Of two peers that could exchange their routes, the first takes that of higher number.
        `can_do` holds for each tug the route of all that it is eligible for.
        """
        every = np.arange(2**self._zero)
        repeated = every == 0
        peers = self._peers_before[tug]
        for ability, theirs in {(can_do[p], routes[p] if p < len(routes) else 0) for p in peers}:
            if not theirs & ~can_do[tug]:
                repeated |= (every & ~ability == 0) & (every > theirs)
        return repeated

    def _in_shifts(
        self, lag: np.ndarray, tug: int, before: int, jobs: list[int]
    ) -> Iterator[np.ndarray]:
        """The lags for each way in which a tug can do these jobs after one `before`, by its shifts."""
        if not jobs:
            yield lag
            return
        day = self._day
        zero = self._zero
        o = jobs[0]
        linked = lag.copy()
        if not follow(day, linked, before, tug, o):
            return
        for shift in range(day.shifts.shape[1]):
            low, high = starts_in_shift(day, o, tug, shift)
            own = linked.copy()
            if add_lag(own, zero, o, low) and add_lag(own, o, zero, -high):
                yield from self._in_shifts(own, tug, o, jobs[1:])

    def _choose_starts(self, lag: np.ndarray, routes: list[int], seen: set[bytes]) -> Iterator[int]:
        """All routes are known. `seen` holds the lags that have been tried for them."""
        if lag.tobytes() in seen:
            return
        seen.add(lag.tobytes())
        yield _LEAF
        zero = self._zero
        bound = self._settled(lag, routes)
        earliest = lag[zero].tolist()
        latest = (-lag[:, zero]).tolist()
        if earliest == latest and bound < self.cost:
            self._keep(routes, earliest[:zero], bound)
        for starts in (earliest, latest):
            for o in range(zero):
                if earliest[o] < latest[o] and bound < self.cost:
                    own = lag.copy()
                    add_lag(own, zero, o, starts[o])
                    add_lag(own, o, zero, -starts[o])
                    yield from self._choose_starts(own, routes, seen)

    def _keep(self, routes: list[int], starts: list[int], cost: int) -> None:
        plan = new_plan(self._day)
        plan.order[:] = sorted(self._order, key=lambda o: (starts[o], self._day.turn[o]))
        plan.start[: self._zero] = starts
        for position, o in enumerate(self._order):
            crew = [tug for tug, route in enumerate(routes) if route >> position & 1]
            plan.crew[o, : len(crew)] = crew
        self.plan = plan
        self.cost = cost


def _in_parts(day: Day, parts: int) -> Day:
    """The same day with each cost so many times greater."""
    rules = Rules.like(
        day.rules,
        rate=int(day.rules.rate) * parts,
        fixed_waiting_cost=int(day.rules.fixed_waiting_cost) * parts,
    )
    return day._replace(weight=day.weight * parts, rules=rules)


def _parts(day: Day) -> int:
    """A factor that makes each tug's share of a price whole, as rounded shares would hide ties."""
    parts = math.lcm(*day.need.tolist())
    dearest = _last_start(day) * int(day.rules.rate * len(day.base) + day.weight.sum())
    return parts if 2 * parts * (dearest + int(day.rules.fixed_waiting_cost)) < NO_PLAN else 1


def best_plan(day: Day, run: Run, ceiling: int = NO_PLAN) -> Outcome:
    """Search for the cheapest plan under a ceiling, for most of the run's time if need be."""
    parts = _parts(day)
    search = _StartsAndRoutesTree(_in_parts(day, parts), min(NO_PLAN, ceiling * parts))
    work = 0
    complete = True
    for node in search.run():
        work += node
        tired = work > _MOST_WORK and run.budget is not None
        if tired or run.cut_short() or run.clock() > _SHARE * run.time_limit:
            complete = False
            break
    return Outcome(search.plan, search.cost // parts if search.plan else ceiling, complete)


def has_no_plan(day: Day) -> bool:
    """Whether a short search proves that."""
    if not is_small(day):
        return False
    search = _StartsAndRoutesTree(day, NO_PLAN)
    work = 0
    for node in search.run():
        work += node
        if search.plan is not None or work > _SHORT_SEARCH:
            return False
    return search.plan is None
