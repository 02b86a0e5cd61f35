"""Every rule on where a single ship may lie, turned into its *zones* along the axis of all quays.

Ships of one *kind* are alike in all that those rules look at, and share their zones. A ship whose
stay depends on its place, or which has a place from a previous plan, gets them cut into its own.
"""

import bisect
import functools
import itertools
from typing import NamedTuple

import numpy as np

from sbp.berth.io.data import NOT_FIXED, Stay
from sbp.berth.problem import WaitingProblem
from sbp.berth.waiting.model import ANYWHERE, Zone
from sbp.core.errors import InputError
from sbp.core.jit import ints, kernel
from sbp.core.steps import NEVER

_MOST_ZONES = 12_000_000  # of 56 bytes each


class Places(NamedTuple):
    """Where the ships may lie. One that has no zone has ANYWHERE as both its first and its end."""

    zones: np.recarray  # [zone]: a Zone
    first_zone: np.ndarray  # [ship]
    end_zone: np.ndarray  # [ship]: one past its last
    stay: np.ndarray  # [ship]: its shortest in those zones
    shortest_stay: np.ndarray  # [ship]: the same, were it not held to its place by a previous plan


class _Piece(NamedTuple):
    """A part of a zone. Positions count from the start of the quay."""

    low: int
    high: int
    quay: int
    stay: int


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
    kinds: _Kinds, quay_length: np.ndarray, zones: np.ndarray, first: np.ndarray
) -> None:
    """Write the zones as far as there are rows. Kind k has those from first[k] to first[k + 1]."""
    count = first[0] = ANYWHERE + 1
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
                        zone.low = low
                        zone.high = high
                        zone.quay = quay
                    count += 1
                if k < last:
                    low = max(low, kinds.forbidden[k, 1])
        first[kind + 1] = count


def _shared_zones(problem: WaitingProblem, quay_length: np.ndarray) -> Places:
    """The zones of each kind of ship."""
    kinds, kind_of = _kinds(problem)
    first = ints(len(kinds.length) + 1)
    _write_zones(kinds, quay_length, Zone.zeros(0), first)  # only to count them
    if first[-1] > _MOST_ZONES:
        raise InputError(
            f"The forbidden stretches leave {first[-1]:,} places for ships on these quays, over the "
            f"limit of {_MOST_ZONES:,}. Name fewer `quays` for each ship, or plan fewer calls at once."
        )
    zones = Zone.zeros(first[-1])
    _write_zones(kinds, quay_length, zones, first)
    stay = problem.waiting.stay
    return Places(zones, first[kind_of], first[kind_of + 1], stay.copy(), stay.copy())


def _stay_at(stays: list[Stay], position: int, own_stay: int) -> int:
    for stay in stays:
        if stay.low <= position <= stay.high:
            return stay.ticks
    return own_stay


def _pieces(
    zones: np.ndarray, stays: tuple[Stay, ...], own_stay: int, home: tuple[int, int] | None
) -> list[_Piece]:
    """A ship's zones, cut wherever its stay changes, and around its `home`: a quay and a position."""
    pieces = []
    for low, high, quay, *_ in zones.tolist():
        here = [stay for stay in stays if stay.quay is None or stay.quay == quay]
        if low == high:
            pieces.append(_Piece(low, high, quay, _stay_at(here, low, own_stay)))
            continue
        cuts = {edge for stay in here for edge in (stay.low, stay.high + 1)}
        if home is not None and home[0] == quay:
            cuts |= {home[1], home[1] + 1}
        edges = [low, *sorted(cut for cut in cuts if low < cut <= high), high + 1]
        for first, end in itertools.pairwise(edges):
            pieces.append(_Piece(first, end - 1, quay, _stay_at(here, first, own_stay)))
    return pieces


def _with_own_zones(problem: WaitingProblem, places: Places) -> Places:
    """Give its own zones to each ship that has stays by place, or a place in a previous plan."""
    waiting = problem.waiting
    old = waiting.previous
    shared = np.asarray(places.zones)
    rows: list[tuple[int, ...]] = []  # the fields of each new Zone
    for i, stays in enumerate(waiting.stays):
        home = (int(old.quay[i]), int(old.position[i])) if old and old.is_known[i] else None
        if not stays and home is None:
            continue
        own = shared[places.first_zone[i] : places.end_zone[i]]
        pieces = _pieces(own, stays, int(waiting.stay[i]), home)
        places.shortest_stay[i] = min((piece.stay for piece in pieces), default=0)
        if old and old.is_past[i]:
            pieces = [piece for piece in pieces if (piece.quay, piece.low) == home]
        shortest = places.stay[i] = min((piece.stay for piece in pieces), default=0)
        places.first_zone[i] = len(shared) + len(rows)
        for low, high, quay, stay in pieces:
            fee = old.move_cost if old and home not in (None, (quay, low)) else 0
            rows.append((low, high, quay, 0, 0, stay - shortest, fee))
        places.end_zone[i] = len(shared) + len(rows)
    if not rows:
        return places
    zones = Zone.zeros(len(shared) + len(rows))
    zones[: len(shared)] = shared
    zones[len(shared) :] = np.array(rows, dtype=shared.dtype)
    return places._replace(zones=zones)


def list_zones(problem: WaitingProblem, offset: np.ndarray, quay_length: np.ndarray) -> Places:
    """All zones along the axis, on which each quay begins at its `offset`."""
    places = _with_own_zones(problem, _shared_zones(problem, quay_length))
    zones = places.zones
    opens, closes = problem.waiting.opening_hours()
    zones.low += offset[zones.quay]
    zones.high += offset[zones.quay]
    zones.opens = opens[zones.quay]
    zones.closes = closes[zones.quay]
    zones[ANYWHERE].opens = -NEVER
    zones[ANYWHERE].closes = NEVER
    homeless = places.first_zone == places.end_zone
    places.first_zone[homeless] = places.end_zone[homeless] = ANYWHERE
    return places
