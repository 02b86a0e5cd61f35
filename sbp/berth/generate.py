"""Test cases: the paper's compact ones, and realistic weeks at a quay.

A compact case is cut from one rectangle, through L-shaped pieces (Chia, Lau and Lim, 1999,
Section 6). The paper names the idea and gives no rules, so the cuts here are our reconstruction.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from sbp.berth.problem import Problem
from sbp.core.errors import InputError, require_number, require_whole

_ATTEMPTS = 300
_SPLIT_CHANCE = 0.25  # that a cut of an L parts it into its two rectangles
_FLAT = (0.4, 0.9)  # the range in which `flat` is tried, to get the wanted number of conflicts
_FLAT_WITH_PINWHEELS = (0.6, 1.0)  # a pinwheel shortens stays, so the other cuts must keep them

# A piece's coordinates in time, and in space. A rectangle has two on each axis. An L has three,
# running from its heel to its notch, so one formula serves all four orientations.
Piece = tuple[tuple[int, ...], tuple[int, ...]]


def generate(
    ships: int,
    *,
    density: int | None = None,
    edges: int | None = None,
    tolerance: float = 0,
    l_share: float = 0.5,
    pinwheel_share: float = 0,
    largest_first: bool = False,
    horizon: int | None = None,
    seed: int = 0,
) -> Problem:
    """A compact, connected case, cut from one rectangle: its shortest wharf is `density`.

    Parameters
    ----------
    density
        D. By default four times the number of ships, as in all the paper's cases.
    edges
        Of 300 cases, keep the one whose number of conflicts |E| is nearest to this.
    tolerance
        Stop at the first case that is within this share of `edges`, which is much quicker.
    l_share
        The chance that a cut makes an L-shaped piece. With 0, all cuts are straight.
    pinwheel_share
        The chance that a rectangle is cut into five at once: four blocks that turn around a fifth.
    largest_first
        Always cut the largest piece. Blocks then have like areas, which is hard for first fit.
    horizon
        The rectangle's length in time. By default four times the number of ships.

    Examples
    --------
    >>> from sbp import berth
    >>> berth.generate(20, seed=1).density
    80
    """
    ships = require_whole("ships", ships, 1, 100_000)
    density = 4 * ships if density is None else require_whole("density", density, 2, 10**9)
    near_enough = require_number("tolerance", tolerance, 0, 1) * (edges or 0)
    require_number("l_share", l_share, 0, 1)
    require_number("pinwheel_share", pinwheel_share, 0, 1)
    horizon = 4 * ships if horizon is None else require_whole("horizon", horizon, ships, 10**9)
    flats = _FLAT_WITH_PINWHEELS if pinwheel_share else _FLAT
    rng = np.random.default_rng(require_whole("seed", seed))
    best = None
    nearest = np.inf
    for _ in range(_ATTEMPTS):
        flat = 0.6 if edges is None else rng.uniform(*flats)
        blocks = cut_blocks(
            rng,
            count=ships,
            horizon=horizon,
            height=density,
            flat=flat,
            l_share=l_share,
            pinwheel_share=pinwheel_share,
            largest_first=largest_first,
        )
        arrival = np.sort(blocks[:, 0])
        departure = np.sort(blocks[:, 1])
        gone = np.searchsorted(departure, arrival, side="right")
        connected = (gone[1:] < np.arange(1, ships)).all()
        miss = 0 if edges is None else abs(ships * (ships - 1) // 2 - gone.sum() - edges)
        if connected and miss < nearest:
            best = rng.permutation(blocks)
            nearest = miss
        if nearest <= near_enough:
            break
    if best is None:
        raise InputError(f"No connected case of {ships} ships was found. Raise the density.")
    arrival, departure, bottom, top = best.T
    calls = {"arrival": arrival, "departure": departure, "length": top - bottom}
    return Problem.from_frame(pd.DataFrame({"ship": [f"S{k + 1}" for k in range(ships)], **calls}))


def _area(piece: Piece) -> int:
    x, y = piece
    notch = abs(x[2] - x[1]) * abs(y[2] - y[1]) if len(x) == 3 else 0
    return _span(x) * _span(y) - notch


def _span(ends: tuple[int, ...]) -> int:
    return abs(ends[-1] - ends[0])


def _between(rng: np.random.Generator, a: int, b: int) -> int:
    return int(rng.integers(min(a, b) + 1, max(a, b)))


def _split_l(piece: Piece) -> list[Piece]:
    x, y = piece
    return [((x[0], x[2]), (y[0], y[1])), ((x[0], x[1]), (y[1], y[2]))]


def _cut(rng: np.random.Generator, piece: Piece, corner: bool) -> list[Piece]:
    """Cut across the second axis. A piece too thin for that comes back whole."""
    x, y = piece
    if abs(y[1] - y[0]) < 2:
        return _split_l(piece) if len(x) == 3 else [piece]
    level = _between(rng, y[0], y[1])
    if len(x) == 3:
        # Taking off one arm and part of the heel turns the notch by a quarter. Repeated, this
        # makes pinwheels, which no sequence of straight cuts can make.
        if rng.random() < _SPLIT_CHANCE:
            return _split_l(piece)
        return [((x[0], x[1]), (level, y[2])), (x[::-1], (y[0], level, y[1]))]
    if corner and abs(x[1] - x[0]) >= 2:
        x = x[:: rng.choice((1, -1))]
        y = y[:: rng.choice((1, -1))]
        edge = _between(rng, x[0], x[1])
        return [((edge, x[1]), (level, y[1])), ((x[0], edge, x[1]), (y[0], level, y[1]))]
    return [(x, (y[0], level)), (x, (level, y[1]))]


def _in_three(rng: np.random.Generator, ends: tuple[int, ...]) -> list[int]:
    """A side's two ends and two points between them, in order."""
    inner = min(ends) + 1 + rng.choice(_span(ends) - 1, 2, replace=False)
    return sorted([*ends, *inner.tolist()])


def _pinwheel(rng: np.random.Generator, piece: Piece) -> list[Piece]:
    """Five rectangles that no straight cut parts. The first three each leave an L behind."""
    x = _in_three(rng, piece[0])
    y = _in_three(rng, piece[1])
    if rng.random() < 0.5:
        x.reverse()
    return [
        ((x[0], x[2]), (y[0], y[1])),
        ((x[2], x[3]), (y[0], y[2])),
        ((x[1], x[3]), (y[2], y[3])),
        ((x[0], x[1]), (y[1], y[3])),
        ((x[1], x[2]), (y[1], y[2])),
    ]


def cut_blocks(
    rng: np.random.Generator,
    count: int,
    horizon: int,
    height: int,
    flat: float,
    l_share: float,
    pinwheel_share: float = 0,
    largest_first: bool = False,
) -> np.ndarray:
    """Return `count` rows of (arrival, departure, bottom, top) that tile the rectangle.

    Pieces are picked in proportion to their area, unless `largest_first`. `flat` is the chance that
    a cut runs along the time axis, which makes long stays and so many conflicts. `l_share` is the
    chance that a rectangle loses a corner instead of being cut straight through.
    """
    pieces: list[Piece] = [((0, horizon), (0, height))]
    areas = [horizon * height]
    blocks = 1  # an L counts as the two blocks that it ends as
    while blocks < count:
        if largest_first:
            k = areas.index(max(areas))
        else:
            reach = np.cumsum(areas)
            k = int(np.searchsorted(reach, rng.integers(reach[-1]), side="right"))
        piece = pieces.pop(k)
        del areas[k]
        corner = blocks + 2 <= count and rng.random() < l_share
        room_for_five = blocks + 4 <= count and len(piece[0]) == 2 and min(map(_span, piece)) >= 3
        if pinwheel_share and room_for_five and rng.random() < pinwheel_share:
            parts = _pinwheel(rng, piece)
        elif rng.random() < flat:
            parts = _cut(rng, piece, corner)
        else:
            parts = [(x, y) for y, x in _cut(rng, (piece[1], piece[0]), corner)]
        blocks += sum(len(x) - 1 for x, _ in parts) - (len(piece[0]) - 1)
        pieces += parts
        areas += map(_area, parts)
    rectangles = [r for p in pieces for r in (_split_l(p) if len(p[0]) == 3 else [p])]
    return np.array([[*sorted(x), *sorted(y)] for x, y in rectangles], dtype=np.int64)


class _Kind(NamedTuple):
    """A kind of ship."""

    share: float  # of the calls
    metres: tuple[int, int]  # the range of its length
    hours: tuple[int, int]  # the range of its stay
    clearance: int
    end_clearance: int


_KINDS = {
    "Feeder": _Kind(share=0.45, metres=(90, 170), hours=(6, 16), clearance=10, end_clearance=10),
    "Panamax": _Kind(share=0.3, metres=(200, 295), hours=(12, 28), clearance=15, end_clearance=20),
    "Ocean": _Kind(share=0.15, metres=(300, 400), hours=(20, 44), clearance=25, end_clearance=20),
    "Tanker": _Kind(share=0.1, metres=(120, 240), hours=(14, 30), clearance=40, end_clearance=20),
}
_SHALLOW = "0-250"  # too shallow for ocean ships
_PIPELINE = 40  # where a tanker must lie to reach the pipeline


def generate_week(ships: int = 40, *, days: float = 7, seed: int = 0) -> Problem:
    """Invented calls with dates, lengths in metres and all four kinds of constraint.

    Clearances grow with the ship and are largest for tankers. Ocean ships keep out of the
    shallow end, and a tanker is fixed at the pipeline unless another one is there.

    >>> from sbp import berth
    >>> len(berth.generate_week(25, days=5).calls)
    25
    """
    ships = require_whole("ships", ships, 1, 100_000)
    quarters = int(require_number("days", days, 0.1, 36_500) * 96)
    rng = np.random.default_rng(require_whole("seed", seed))
    monday = pipeline_free = datetime(2026, 3, 2)
    calls: list[dict[str, object]] = []
    for k, quarter in enumerate(np.sort(rng.integers(quarters, size=ships)).tolist()):
        name = str(rng.choice(list(_KINDS), p=[kind.share for kind in _KINDS.values()]))
        kind = _KINDS[name]
        hours = kind.hours
        metres = kind.metres
        arrival = monday + timedelta(minutes=15 * quarter)
        departure = arrival + timedelta(minutes=15 * int(rng.integers(4 * hours[0], 4 * hours[1])))
        at_pipeline = name == "Tanker" and arrival >= pipeline_free
        if at_pipeline:
            pipeline_free = departure
        calls.append(
            {
                "ship": f"{name} {k + 1}",
                "arrival": arrival,
                "departure": departure,
                "length": int(rng.integers(10 * metres[0], 10 * metres[1])) / 10,
                "clearance": kind.clearance,
                "end_clearance": kind.end_clearance,
                "fixed_position": _PIPELINE if at_pipeline else None,
                "forbidden": _SHALLOW if name == "Ocean" else None,
            }
        )
    return Problem.from_frame(pd.DataFrame(calls))
