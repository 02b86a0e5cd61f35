"""Cut a rectangle into blocks, through L-shaped pieces (Section 6 of the paper).

The paper names the idea and gives no rules, so the cuts here are a reconstruction. A piece is
a pair of coordinate tuples, time then space. A rectangle has two coordinates on each axis. An
L has three, running from its heel to its notch, so one formula serves all four orientations.
"""

import numpy as np

Piece = tuple[tuple[int, ...], tuple[int, ...]]


def _area(piece: Piece) -> int:
    x, y = piece
    notch = abs(x[2] - x[1]) * abs(y[2] - y[1]) if len(x) == 3 else 0
    return abs(x[-1] - x[0]) * abs(y[-1] - y[0]) - notch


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
        if rng.random() < 0.25:
            return _split_l(piece)
        return [((x[0], x[1]), (level, y[2])), (x[::-1], (y[0], level, y[1]))]
    if corner and abs(x[1] - x[0]) >= 2:
        x, y = x[:: rng.choice((1, -1))], y[:: rng.choice((1, -1))]
        edge = _between(rng, x[0], x[1])
        return [((edge, x[1]), (level, y[1])), ((x[0], edge, x[1]), (y[0], level, y[1]))]
    return [(x, (y[0], level)), (x, (level, y[1]))]


def cut_blocks(
    rng: np.random.Generator, count: int, horizon: int, height: int, flat: float, l_share: float
) -> np.ndarray:
    """Return `count` rows of (arrival, departure, bottom, top) that tile the rectangle.

    Pieces are picked in proportion to their area. `flat` is the chance that a cut runs along
    the time axis, which makes long stays and so many conflicts. `l_share` is the chance that a
    rectangle loses a corner instead of being cut straight through.
    """
    pieces: list[Piece] = [((0, horizon), (0, height))]
    areas = [horizon * height]
    blocks = 1  # an L counts as the two blocks that it ends as
    while blocks < count:
        reach = np.cumsum(areas)
        k = int(np.searchsorted(reach, rng.integers(reach[-1]), side="right"))
        piece = pieces.pop(k)
        del areas[k]
        corner = blocks + 2 <= count and rng.random() < l_share
        if rng.random() < flat:
            parts = _cut(rng, piece, corner)
        else:
            parts = [(x, y) for y, x in _cut(rng, (piece[1], piece[0]), corner)]
        blocks += sum(len(x) - 1 for x, _ in parts) - (len(piece[0]) - 1)
        pieces += parts
        areas += map(_area, parts)
    rectangles = [r for p in pieces for r in (_split_l(p) if len(p[0]) == 3 else [p])]
    return np.array([[*sorted(x), *sorted(y)] for x, y in rectangles], dtype=np.int64)
