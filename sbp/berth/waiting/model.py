"""The problem as the kernels see it, and the earliest place for one more ship.

The quays lie end to end along one axis, far enough apart that their ships never touch. A *zone* is a
range of that axis in which a ship's lower end may lie. Zones express every rule on a single ship.
"""

import bisect
import functools
from typing import Any, NamedTuple

import numpy as np

from sbp.berth.problem import Problem
from sbp.berth.schedule import Berths
from sbp.core.errors import InputError
from sbp.core.jit import ints, kernel, step
from sbp.core.run import Run
from sbp.core.steps import NEVER

Calls = Any  # a record array, with these fields
_FIELDS = "arrival latest stay length clearance price first_zone last_zone start position quay"
CALL = np.dtype([(name, "i8") for name in _FIELDS.split()])
LOW, HIGH, QUAY, BEGIN, END = range(5)  # the columns of a zone, and of a ship that is in the way
_MOST_ZONES = 12_000_000  # of 24 bytes each


class Harbour(NamedTuple):
    """What does not change."""

    zones: np.ndarray
    limit: np.ndarray  # of the ships at each quay; 0 for none
    base: np.ndarray  # where each quay begins
    extent: np.ndarray


class Task(NamedTuple):
    """What a method is given. A plan is a copy of `calls` with its last three fields filled in."""

    harbour: Harbour
    calls: Calls  # by arrival, without those that meet no other ship
    start: Calls | None
    run: Run


class _Kinds(NamedTuple):
    """The ships that differ in where they may lie. Kind k is barred from the stretches
    `forbidden[first_stretch[k] : first_stretch[k + 1]]`, which are in order."""

    sizes: np.ndarray  # [kind]: its length, end clearance and fixed position
    usable: np.ndarray  # [kind, quay]: whether that is allowed and deep enough
    first_stretch: np.ndarray
    forbidden: np.ndarray  # [stretch]: from and to


def _kinds(problem: Problem) -> tuple[_Kinds, np.ndarray]:
    """The kinds of ship, and the kind of each."""
    ships = problem.data.ships
    terms = problem.terms
    depths = sorted({quay.depth for quay in terms.quays if quay.depth})

    @functools.cache
    def usable(allowed: tuple[int, ...], too_shallow: int) -> bytes:
        shallow = depths[:too_shallow]
        own = [k in allowed and quay.depth not in shallow for k, quay in enumerate(terms.quays)]
        return bytes(own)

    sizes = map(tuple, np.column_stack([ships.length, ships.end_clearance, ships.fixed]).tolist())
    shallow = {d: bisect.bisect_left(depths, d or 0) for d in set(terms.draught)}
    quays = map(usable, terms.allowed, map(shallow.get, terms.draught))
    number: dict[Any, int] = {}
    traits = zip(sizes, quays, ships.forbidden, strict=True)
    kind_of = np.array([number.setdefault(own, len(number)) for own in traits])
    own_sizes, own_quays, own_stretches = zip(*number, strict=True)
    stretches = [stretch for own in own_stretches for stretch in sorted(own)]
    kinds = _Kinds(
        sizes=np.array(own_sizes, dtype=np.int64),
        usable=np.frombuffer(b"".join(own_quays), dtype=bool).reshape(len(number), -1),
        first_stretch=np.cumsum([0, *map(len, own_stretches)]),
        forbidden=np.array(stretches, dtype=np.int64).reshape(-1, 2),
    )
    return kinds, kind_of


@kernel
def _list_zones(
    kinds: _Kinds, base: np.ndarray, extent: np.ndarray, zones: np.ndarray, ends: np.ndarray
) -> None:
    """Write the zones of each kind from row 1 on, as far as there are rows. `ends` counts them all."""
    count = ends[0] = 1
    for kind in range(len(kinds.sizes)):
        length, end_clearance, fixed = kinds.sizes[kind]
        last = kinds.first_stretch[kind + 1]
        for quay in range(len(extent)):
            if not kinds.usable[kind, quay]:
                continue
            low = max(end_clearance, fixed)
            highest = extent[quay] - end_clearance - length
            if fixed >= 0:
                highest = min(highest, fixed)
            for k in range(kinds.first_stretch[kind], last + 1):
                high = min(highest, kinds.forbidden[k, 0] - length) if k < last else highest
                if low <= high:
                    if count < len(zones):
                        zones[count, LOW] = base[quay] + low
                        zones[count, HIGH] = base[quay] + high
                        zones[count, QUAY] = quay
                    count += 1
                if k < last:
                    low = max(low, kinds.forbidden[k, 1])
        ends[kind + 1] = count


def _zones(problem: Problem, base: np.ndarray, extent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All zones, and each ship's first and one past its last. With none, those are both 0."""
    kinds, kind_of = _kinds(problem)
    ends = ints(len(kinds.sizes) + 1)
    _list_zones(kinds, base, extent, ints(0, 3), ends)
    if ends[-1] > _MOST_ZONES:
        raise InputError(
            f"The forbidden stretches leave {ends[-1]:,} places for ships on these quays, over the "
            f"limit of {_MOST_ZONES:,}. Name fewer `quays` for each ship, or plan fewer calls at once."
        )
    zones = ints(ends[-1], 3)
    _list_zones(kinds, base, extent, zones, ends)
    ranges = np.array([ends[:-1], ends[1:]])[:, kind_of]
    return zones, np.where(ranges[0] < ranges[1], ranges, 0)


def build(problem: Problem) -> tuple[Harbour, Calls]:
    """The harbour, and all calls in the input's order, each at once in its first zone."""
    ships = problem.data.ships
    terms = problem.terms
    scale = problem.data.scale
    extent = [scale.within(quay.length) for quay in terms.quays]
    if sum(extent) + len(extent) * int(ships.clearance.max()) >= 2**58:
        raise InputError("The quays are too long for the decimals of the lengths. Round those.")
    base = np.cumsum([0, *extent[:-1]]) + np.arange(len(extent)) * (ships.clearance.max() + 1)
    calls = np.recarray(len(problem), CALL)
    zones, (calls.first_zone, calls.last_zone) = _zones(problem, base, np.array(extent))
    limit = [min(quay.max_ships or 0, len(problem)) for quay in terms.quays]
    harbour = Harbour(zones, np.array(limit), base, np.array(extent))
    calls.arrival, calls.start, calls.stay, calls.price = (
        terms.arrival,
        terms.arrival,
        terms.stay,
        terms.price,
    )
    calls.latest = np.where(terms.patience < 0, NEVER, terms.arrival + terms.patience)
    calls.length = ships.length
    calls.clearance = ships.clearance
    calls.position, _, calls.quay = harbour.zones[calls.first_zone].T
    return harbour, calls


def berths_of(harbour: Harbour, calls: Calls) -> Berths:
    """A plan in the terms of the check."""
    return Berths(calls.quay.copy(), calls.position - harbour.base[calls.quay], calls.start.copy())


def pinned(harbour: Harbour, calls: Calls) -> np.ndarray:
    """Which ships have no choice of time or place: those alongside already, and closures."""
    low, high, _ = harbour.zones[calls.first_zone].T
    return (
        (calls.latest == calls.arrival) & (calls.last_zone == calls.first_zone + 1) & (low == high)
    )


def costs(calls: Calls) -> np.ndarray:
    """Each ship's priced wait."""
    return calls.price * (calls.start - calls.arrival)


def lateness(calls: Calls) -> np.ndarray:
    """By how much each ship waits beyond its limit."""
    return np.maximum(calls.start - calls.latest, 0)


def merit(calls: Calls) -> tuple[int, int]:
    """Of two plans the better has less lateness, or else less cost."""
    return int(lateness(calls).sum()), int(costs(calls).sum())


@step
def add_obstacle(near: np.ndarray, count: int, ship: Any, other: Any) -> int:
    """Note that `other` bars the positions strictly between LOW and HIGH. Keep `near` sorted."""
    gap = max(ship.clearance, other.clearance)
    low = other.position - gap - ship.length
    slot = count
    while slot > 0 and near[slot - 1, LOW] > low:
        for column in range(5):
            near[slot, column] = near[slot - 1, column]
        slot -= 1
    near[slot, LOW] = low
    near[slot, HIGH] = other.position + other.length + gap
    near[slot, QUAY] = other.quay
    near[slot, BEGIN] = other.start
    near[slot, END] = other.start + other.stay
    return count + 1


@step
def _is_full(near: np.ndarray, count: int, quay: int, limit: int, begin: int, end: int) -> bool:
    """Whether a quay holds its limit of ships at some moment of a period."""
    at_begin = later = 0
    for k in range(count):
        if near[k, QUAY] == quay and near[k, BEGIN] < end and begin < near[k, END]:
            at_begin += near[k, BEGIN] <= begin
            later += near[k, BEGIN] > begin
    if at_begin >= limit or at_begin + later < limit:
        return at_begin >= limit
    for k in range(count):
        if near[k, QUAY] == quay and begin < near[k, BEGIN] < end:
            at = near[k, BEGIN]
            present = 0
            for m in range(count):
                present += near[m, QUAY] == quay and near[m, BEGIN] <= at < near[m, END]
            if present >= limit:
                return True
    return False


@step
def earliest(
    harbour: Harbour, near: np.ndarray, count: int, stay: int, zones: tuple[int, int],
    begin: int, want: int, keep_at: int,
) -> tuple[int, int, int]:  # fmt: skip
    """The first start, from `begin`, with a gap in these zones; the position; and its quay.

    The position is the end of a gap that is nearest to `want`. If the start is `keep_at`, it may
    also be inside a gap, so that a ship that need not move stays where it is.
    """
    while True:
        end = begin + stay
        wake = NEVER
        position = 0
        distance = NEVER
        chosen = -1
        for z in range(zones[0], zones[1]):
            low = harbour.zones[z, LOW]
            high = harbour.zones[z, HIGH]
            quay = harbour.zones[z, QUAY]
            if harbour.limit[quay] and _is_full(near, count, quay, harbour.limit[quay], begin, end):
                high = -1
            for k in range(count + 1):
                top = high
                if k < count:
                    if (near[k, BEGIN] >= end) | (near[k, END] <= begin):
                        continue
                    top = min(high, near[k, LOW])
                    wake = min(wake, near[k, END])
                if low <= top:
                    place = low if want - low <= top - want else top
                    if begin == keep_at and low <= want <= top:
                        place = want
                    if abs(place - want) < distance:
                        position = place
                        distance = abs(place - want)
                        chosen = quay
                if k < count:
                    low = max(low, near[k, HIGH])
        if chosen >= 0:
            return begin, position, chosen
        begin = wake
