"""Every rule on where a single ship may lie, turned into its *zones* along the axis of all quays.

Ships of one *kind* are alike in all that those rules look at, and share their zones.
"""

import bisect
import functools
from typing import NamedTuple

import numpy as np

from sbp.berth.io.data import NOT_FIXED
from sbp.berth.problem import WaitingProblem
from sbp.core.errors import InputError
from sbp.core.jit import ints, kernel
from sbp.core.record import Record

NO_ZONE = 0  # a row of zeros, which is both the first and the end zone of a ship that has none
_MOST_ZONES = 12_000_000  # of 24 bytes each


class Zone(Record):
    """A range of the axis in which a ship's lower end may lie."""

    low: int
    high: int  # included
    quay: int


class _Kinds(NamedTuple):
    """The kinds of ship. Lengths are in steps, and places count from the start of a quay."""

    length: np.ndarray  # [kind]
    end_clearance: np.ndarray  # [kind]
    fixed: np.ndarray  # [kind]: where it must lie, or NOT_FIXED
    usable: np.ndarray  # [kind, quay]: whether that is allowed and deep enough
    first_stretch: np.ndarray  # [kind + 1]: its forbidden stretches begin with this one
    forbidden: np.ndarray  # [stretch, 2]: from and to, in order for each kind


def _usable_quays(problem: WaitingProblem) -> list[bytes]:
    """For each ship, a flag for each quay: whether the ship names it, and it is deep enough."""
    waiting = problem.waiting
    depths = sorted({quay.depth for quay in waiting.quays if quay.depth})

    @functools.cache
    def usable(allowed: tuple[int, ...], too_shallow: int) -> bytes:
        shallow = depths[:too_shallow]
        quays = enumerate(waiting.quays)
        return bytes([k in allowed and quay.depth not in shallow for k, quay in quays])

    too_shallow = {own: bisect.bisect_left(depths, own or 0) for own in set(waiting.draught)}
    return list(map(usable, waiting.allowed, map(too_shallow.get, waiting.draught)))


def _kinds(problem: WaitingProblem) -> tuple[_Kinds, np.ndarray]:
    """The kinds of ship, and the kind of each."""
    ships = problem.data.ships
    usable = _usable_quays(problem)
    sizes = (ships.length.tolist(), ships.end_clearance.tolist(), ships.fixed.tolist())
    number: dict[object, int] = {}
    keys = zip(*sizes, usable, ships.forbidden, strict=True)
    kind_of = np.array([number.setdefault(key, len(number)) for key in keys])
    examples = np.unique(kind_of, return_index=True)[1]  # a ship of each kind
    stretches = [sorted(ships.forbidden[ship]) for ship in examples]
    flags = b"".join(usable[ship] for ship in examples)
    kinds = _Kinds(
        length=ships.length[examples],
        end_clearance=ships.end_clearance[examples],
        fixed=ships.fixed[examples],
        usable=np.frombuffer(flags, dtype=bool).reshape(len(examples), -1),
        first_stretch=np.cumsum([0, *map(len, stretches)]),
        forbidden=np.array([one for own in stretches for one in own], np.int64).reshape(-1, 2),
    )
    return kinds, kind_of


@kernel
def _write_zones(
    kinds: _Kinds, offset: np.ndarray, quay_length: np.ndarray, zones: np.ndarray, first: np.ndarray
) -> None:
    """Write the zones as far as there are rows. Kind k has those from first[k] to first[k + 1]."""
    count = first[0] = NO_ZONE + 1
    for kind in range(len(kinds.length)):
        length = kinds.length[kind]
        fixed = kinds.fixed[kind]
        last = kinds.first_stretch[kind + 1]
        for quay in range(len(quay_length)):
            if not kinds.usable[kind, quay]:
                continue
            low = kinds.end_clearance[kind]
            highest = quay_length[quay] - kinds.end_clearance[kind] - length
            if fixed != NOT_FIXED:
                low = max(low, fixed)
                highest = min(highest, fixed)
            # There may be a zone before each forbidden stretch, and one after the last.
            for k in range(kinds.first_stretch[kind], last + 1):
                high = min(highest, kinds.forbidden[k, 0] - length) if k < last else highest
                if low <= high:
                    if count < len(zones):
                        zone = zones[count]
                        zone.low = offset[quay] + low
                        zone.high = offset[quay] + high
                        zone.quay = quay
                    count += 1
                if k < last:
                    low = max(low, kinds.forbidden[k, 1])
        first[kind + 1] = count


def list_zones(
    problem: WaitingProblem, offset: np.ndarray, quay_length: np.ndarray
) -> tuple[np.recarray, np.ndarray, np.ndarray]:
    """All zones, and each ship's first and one past its last. Each quay begins at its `offset`."""
    kinds, kind_of = _kinds(problem)
    first = ints(len(kinds.length) + 1)
    _write_zones(kinds, offset, quay_length, Zone.zeros(0), first)  # only to count them
    if first[-1] > _MOST_ZONES:
        raise InputError(
            f"The forbidden stretches leave {first[-1]:,} places for ships on these quays, over the "
            f"limit of {_MOST_ZONES:,}. Name fewer `quays` for each ship, or plan fewer calls at once."
        )
    zones = Zone.zeros(first[-1])
    _write_zones(kinds, offset, quay_length, zones, first)
    low = first[kind_of]
    high = first[kind_of + 1]
    return zones, np.where(low < high, low, NO_ZONE), np.where(low < high, high, NO_ZONE)
