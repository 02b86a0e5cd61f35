"""The problem as the kernels see it, and the rules for one tug's gaps and shifts.

Times are in steps. Indices are cast to `np.uintp` in hot code, to spare numba's test for negative
ones.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbp.core.jit import copy, ints, step
from sbp.core.record import Record
from sbp.core.units import Exact
from sbp.tugs.io.data import NONE, UNLIMITED, TugData, followed
from sbp.tugs.problem import Problem, eligible_tugs

OFF_DUTY = 2 * UNLIMITED  # the start of an operation for which a tug has no shift left
LEAVES = 0  # the side of an operation on which it leaves a berth
ENTERS = 1  # and that on which it enters one
_NO_CAP = 1 << 55  # above the length of any gap

Rounding = Callable[[Exact], int]


class Rules(Record):
    """The rules that are in use, and the costs that no choice changes."""

    may_return: bool  # a tug may go home between two jobs
    has_shifts: bool  # some tug is not always available
    exclusive_berths: bool  # a berth holds one ship
    berth_order: bool  # some move in may not start before another ship's move out
    priced: bool  # some ship's waiting has a price
    rate: int  # what a step of a tug's time costs
    fixed_tug_time: int  # the steps of all towing; in a replan, with all else that tugs have done
    fixed_waiting_cost: int  # in a replan, that of the operations that have started


class Day(NamedTuple):
    """The n operations that are still to be planned, ship by ship and in each ship's order.

    Arrays marked [job] go on after the operations with an entry for each tug: what it did last.
    So the job before a tug's first is n + tug, and no kernel needs a special case for it.
    """

    ship: np.ndarray  # [operation]: its ship
    source: np.ndarray  # [operation]: the place where it starts
    target: np.ndarray  # [job]: the place where it ends
    duration: np.ndarray  # [job]: how long it takes; 0 for what a tug did last
    offset: np.ndarray  # [operation]: start - offset may not fall from one of a ship's to the next
    release: np.ndarray  # [operation]: its earliest start
    deadline: np.ndarray  # [operation]: its latest start
    need: np.ndarray  # [operation]: the size of its crew
    eligible: np.ndarray  # [operation, tug]: whether the tug may do it
    sailing: np.ndarray  # [place, place]: how long the trip takes
    base: np.ndarray  # [tug]: the place of its base
    free_since: np.ndarray  # [tug]: when what it did last ended
    unused: np.ndarray  # [tug]: whether it has not left its base yet
    first_arrival: np.ndarray  # [tug, place]: when it can be there for its first job
    due: np.ndarray  # [operation]: the start from which its delay counts
    weight: np.ndarray  # [operation]: what a step of that delay costs
    delay_price: np.ndarray  # [operation]: the same in tug time, counting the delay passed on
    shifts: np.ndarray  # [tug, shift, 2]: from and to, in order; the last ones may be empty
    berth: np.ndarray  # [operation, side]: the exclusive berth on that side, or NONE
    other_end: np.ndarray  # [operation, side]: the operation at the other end of that stay, or NONE
    leaders: np.ndarray  # [operation, k]: the moves out that it may not start before, or NONE
    followers: np.ndarray  # [operation, k]: the moves in of which it is a leader, or NONE
    turn: np.ndarray  # [operation]: puts each after its leaders and its ship's others; or all 0
    rules: Rules


class Plan(NamedTuple):
    """An order of the operations, with a crew and a start for each."""

    order: np.ndarray  # [position]: an operation. Each ship, tug and berth follows this order.
    crew: np.ndarray  # [operation, k]: its k-th tug, for k below its need
    start: np.ndarray  # [job]: when it starts


def build_day(problem: Problem, rounding: Rounding = math.floor) -> Day:
    """The whole day, with every tug at its base at minute 0.

    A limit between two steps is rounded down for plans, and must be rounded up for bounds.
    """
    data = problem.data
    ops = data.operations
    base = np.array([tug.base for tug in problem.port.tugs])
    last = np.searchsorted(ops.ship, ops.ship, "right") - 1  # of each operation's ship
    berth, other_end = _exclusive_stays(data)
    pairs = data.berth_order()
    day = Day(
        ship=ops.ship.copy(),
        source=ops.source.copy(),
        target=np.concatenate([ops.target, base]),
        duration=np.concatenate([ops.duration, ints(len(base))]),
        offset=ops.offset.copy(),
        release=ops.ready.copy(),
        deadline=_deadlines(data, last, rounding),
        need=ops.need.copy(),
        eligible=eligible_tugs(problem),
        sailing=data.sailing.copy(),
        base=base,
        free_since=ints(len(base)),
        unused=np.ones(len(base), dtype=bool),
        first_arrival=data.sailing[base],
        due=ops.ready.copy(),
        weight=data.weight.copy(),
        delay_price=_delay_prices(data, last),
        shifts=_shift_table(data),
        berth=berth,
        other_end=other_end,
        leaders=_padded(len(ops.ship), [(into, out) for out, into in pairs]),
        followers=_padded(len(ops.ship), pairs),
        turn=_turns(data),
        rules=Rules(
            may_return=not problem.no_return,
            has_shifts=data.has_shifts,
            exclusive_berths=data.exclusive,
            berth_order=bool(pairs),
            priced=bool(data.weight.any()),
            rate=data.rate,
            fixed_tug_time=int(ops.need @ ops.duration),
            fixed_waiting_cost=0,
        ),
    )
    day = day._replace(release=passed_on(day, day.release))
    return day._replace(deadline=_passed_back(day)) if pairs or data.keep_stays else day


def precedences(day: Day) -> list[tuple[int, int, int]]:
    """Each (a, b, lag) for which b starts at least so long after a, by its ship or the berth order.

    Those into an operation come before those out of it.
    """
    arcs = [(o, o + 1, int(day.offset[o + 1] - day.offset[o])) for o in followed(day.ship)]
    arcs += [(int(day.leaders[o, k]), o, 0) for o, k in np.argwhere(day.leaders != NONE).tolist()]
    return sorted(arcs, key=lambda arc: (day.turn[arc[0]], arc[0]))


def passed_on(day: Day, earliest: np.ndarray) -> np.ndarray:
    """These earliest starts, with each delay passed down the line."""
    earliest = earliest.copy()
    for a, b, lag in precedences(day):
        earliest[b] = max(earliest[b], earliest[a] + lag)
    return earliest


def _passed_back(day: Day) -> np.ndarray:
    """The deadlines that let all later operations keep theirs."""
    deadline = day.deadline.copy()
    for a, b, lag in reversed(precedences(day)):
        deadline[a] = min(deadline[a], deadline[b] - lag)
    return deadline


def _padded(count: int, pairs: list[tuple[int, int]]) -> np.ndarray:
    """[first, k]: the seconds of the pairs with that first, and then NONE."""
    rows: list[list[int]] = [[] for _ in range(count)]
    for first, second in pairs:
        rows[first].append(second)
    table = ints(count, max(1, *map(len, rows)), fill=NONE)
    for first, seconds in enumerate(rows):
        table[first, : len(seconds)] = seconds
    return table


def _turns(data: TugData) -> np.ndarray:
    """`Day.turn`: the calls of a berth plan, in the order in which they berth."""
    ops = data.operations
    turn = ints(len(ops.ship))
    if data.kind == "calls":
        berths_at = ops.ready[::2][ops.ship]
        turn[np.argsort(berths_at, kind="stable")] = np.arange(len(turn))
    return turn


def _delay_prices(data: TugData, last: np.ndarray) -> np.ndarray:
    """`Day.delay_price`. `last` has the last operation of each one's ship."""
    ops = data.operations
    if data.keep_stays:
        total = np.cumsum(data.weight)
        return (total[last] - total + data.weight) / data.rate
    return np.where(ops.counted, data.weight, data.weight[last]) / data.rate


def _deadlines(data: TugData, last: np.ndarray, rounding: Rounding) -> np.ndarray:
    """The latest starts that keep each `max_wait`, and let the ship end by the horizon."""
    ops = data.operations
    in_steps: dict[Exact | None, int] = {None: UNLIMITED}
    for limit in data.limits():
        in_steps[limit] = min(UNLIMITED, rounding(limit / data.scale.step))
    deadline = ops.ready + [in_steps[data.limit(o)] for o in range(len(data.tows))]
    if data.horizon is None:
        return deadline
    to_go = (ops.offset + ops.duration)[last] - ops.offset
    return np.minimum(deadline, in_steps[data.horizon] - to_go)


def _shift_table(data: TugData) -> np.ndarray:
    always = ((-UNLIMITED, UNLIMITED),)
    pairs = [always if own is None else own for own in data.shifts]
    shifts = ints(len(pairs), max(1, *map(len, pairs)), 2, fill=-1)  # no job fits from -1 to -1
    for tug, own in enumerate(pairs):
        shifts[tug, : len(own)] = np.reshape(own, (-1, 2))
    return shifts


def _exclusive_stays(data: TugData) -> tuple[np.ndarray, np.ndarray]:
    """`Day.berth` and `Day.other_end`."""
    berth, other_end = ints(2, len(data.tows), 2, fill=NONE)
    if data.exclusive:
        for stay in data.stays:
            if stay.last != NONE:
                berth[stay.last, LEAVES] = stay.place
                other_end[stay.last, LEAVES] = stay.first
            if stay.first != NONE:
                berth[stay.first, ENTERS] = stay.place
                other_end[stay.first, ENTERS] = stay.last
    return berth, other_end


def kinds_of_tug(day: Day) -> list[list[int]]:
    """The tugs in groups, within which any one can stand in for another."""
    traits = [
        day.base,
        day.free_since,
        day.unused,
        day.target[len(day.ship) :],
        day.first_arrival,
        day.eligible.T,
        day.shifts.reshape(len(day.base), -1),
    ]
    kinds: dict[bytes, list[int]] = {}
    for tug, own in enumerate(np.column_stack(traits)):
        kinds.setdefault(own.tobytes(), []).append(tug)
    return list(kinds.values())


def shortest_trips(day: Day) -> np.ndarray:
    """[place, place]: the least time to get there, by any detours and by way of any tows."""
    n = len(day.ship)
    trips = day.sailing.copy()
    np.minimum.at(trips, (day.source, day.target[:n]), day.duration[:n])
    for k in range(len(trips)):  # Floyd and Warshall
        trips = np.minimum(trips, trips[:, k, None] + trips[k])
    return trips


def new_plan(day: Day) -> Plan:
    """Room for a plan."""
    n = len(day.ship)
    return Plan(
        order=np.arange(n),
        crew=ints(n, day.need.max(initial=1)),
        start=np.concatenate([ints(n), day.free_since]),
    )


@step
def copy_plan(source: Plan, target: Plan) -> None:
    """Overwrite one plan with another."""
    copy(source.order, target.order)
    copy(source.start, target.start)
    for k in range(source.crew.size):
        target.crew.flat[k] = source.crew.flat[k]


@step
def arrival_after(day: Day, start: np.ndarray, before: int, tug: int, place: int) -> int:
    """When a tug can be at a place after a job."""
    a = np.uintp(before)
    there = np.uintp(place)
    if before >= len(day.ship):
        return day.first_arrival[np.uintp(tug), there]
    return start[a] + day.duration[a] + day.sailing[np.uintp(day.target[a]), there]


@step
def round_trip(day: Day, before: int, tug: int, place: int) -> int:
    """The trip from a job to a place by way of the tug's base."""
    base = np.uintp(day.base[np.uintp(tug)])
    home = day.sailing[np.uintp(day.target[np.uintp(before)]), base]
    return home + day.sailing[base, np.uintp(place)]


@step
def gap_cap(day: Day, before: int, tug: int, place: int) -> int:
    """The most that the gap between a job and one at a place can cost: the tug may go home."""
    if day.rules.may_return or (before >= len(day.ship) and day.unused[np.uintp(tug)]):
        return round_trip(day, before, tug, place)
    return _NO_CAP


@step
def least_gap(day: Day, before: int, tug: int, place: int) -> int:
    """What that gap costs if the tug does not wait."""
    direct = day.sailing[np.uintp(day.target[np.uintp(before)]), np.uintp(place)]
    if day.rules.has_shifts:
        return min(direct, round_trip(day, before, tug, place))
    return min(direct, gap_cap(day, before, tug, place))


@step
def gap_cost(day: Day, start: np.ndarray, before: int, tug: int, operation: int, time: int) -> int:
    """What a tug is charged between a job and an operation that starts at `time`."""
    free = start[np.uintp(before)] + day.duration[np.uintp(before)]
    place = day.source[np.uintp(operation)]
    if (
        day.rules.has_shifts and not day.rules.may_return
    ):  # even then it is at home between two shifts
        for k in range(day.shifts.shape[1]):
            if free <= day.shifts[tug, k, 1] < time:
                return round_trip(day, before, tug, place)
    return min(time - free, gap_cap(day, before, tug, place))


@step
def trip_home(day: Day, before: int, tug: int) -> int:
    """The trip from a job to the tug's base."""
    return day.sailing[np.uintp(day.target[np.uintp(before)]), np.uintp(day.base[np.uintp(tug)])]


@step
def starts_in_shift(day: Day, o: int, tug: int, k: int) -> tuple[int, int]:
    """The starts at which a tug can come from its base, do a job and be back within its k-th shift."""
    out = day.sailing[day.base[tug], day.source[o]]
    rest = day.duration[o] + trip_home(day, o, tug)
    return day.shifts[tug, k, 0] + out, day.shifts[tug, k, 1] - rest


@step
def next_on_duty(day: Day, o: int, tug: int, time: int) -> int:
    """The first start from `time` on that a tug's shifts allow."""
    for k in range(day.shifts.shape[1]):
        low, high = starts_in_shift(day, o, tug, k)
        if max(low, time) <= high:
            return max(low, time)
    return max(time, OFF_DUTY)


@step
def last_on_duty(day: Day, o: int, tug: int, time: int) -> int:
    """The last start up to `time` that a tug's shifts allow."""
    for k in range(day.shifts.shape[1] - 1, -1, -1):
        low, high = starts_in_shift(day, o, tug, k)
        if low <= min(high, time):
            return min(high, time)
    return min(time, -OFF_DUTY)
