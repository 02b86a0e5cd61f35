"""Relabellings of the facilities, or of the locations, that change no assignment's cost.

They are the automorphisms of a matrix: the permutations g with matrix[g[i], g[j]] = matrix[i, j].
A branch and bound need search only one of the couplings that they map to each other (Mautor and
Roucairol, 1994). Two items are *interchangeable* if exchanging just those two is a symmetry.
"""

import numpy as np

_MOST_MAPS = 1000


def _exchanges(matrix: np.ndarray, alike: np.ndarray) -> tuple[list[np.ndarray], dict[int, int]]:
    """The exchanges of interchangeable items, and the last such item before each that has one."""
    exchanges = []
    previous = {}
    for i, j in np.argwhere(np.triu(alike, 1)).tolist():
        g = np.arange(len(matrix))
        g[[i, j]] = j, i
        if np.array_equal(matrix[g][:, g], matrix):
            exchanges.append(g)
            previous[j] = i
    return exchanges, previous


def _ordered_maps(matrix: np.ndarray, alike: np.ndarray, previous: dict[int, int]) -> np.ndarray:
    """Symmetries that keep interchangeable items in order, built up one item's image at a time."""
    n = len(matrix)
    later = list(previous)
    earlier = list(previous.values())
    maps = np.zeros((1, 0), np.int64)
    for i in range(n):
        fits = np.tile(alike[i], (len(maps), 1))  # [map, item]: whether it can be the image of i
        for j, image in enumerate(maps.T):
            fits &= (matrix[image] == matrix[j, i]) & (matrix.T[image] == matrix[i, j])
            fits[np.arange(len(maps)), image] = False
        if i in previous:
            fits &= np.arange(n) > maps[:, previous[i], None]
        # An item may be an image only after the interchangeable one before it.
        fits[:, later] &= (maps[:, :, None] == earlier).any(axis=1)
        rows, images = np.nonzero(fits)
        maps = np.column_stack([maps[rows[:_MOST_MAPS]], images[:_MOST_MAPS]])
    return maps


def symmetries(matrix: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """Permutations g, as rows, that keep `matrix[g][:, g]` and `linear[g]` as they are.

    They are the identity, the exchanges of interchangeable items, and up to a limit those that keep
    such items in order. Leaving some out costs a proof only time.
    """
    invariants = np.hstack([np.sort(matrix), np.sort(matrix.T), linear])
    alike = (invariants[:, None] == invariants).all(axis=2)
    exchanges, previous = _exchanges(matrix, alike)
    identity = np.arange(len(matrix))
    maps = _ordered_maps(matrix, alike, previous)
    return np.ascontiguousarray(np.vstack([identity, *exchanges, maps]))
