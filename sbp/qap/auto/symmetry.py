"""Relabellings of the facilities, or of the locations, that change no assignment's cost."""

import numpy as np

_MOST = 1000


def symmetries(matrix: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """Permutations g, as rows, that keep `matrix[g][:, g]` and `linear[g]` as they are.

    They are the identity, the exchanges of *twins*, and up to a limit those that keep twins in
    order. Leaving some out costs a proof only time.
    """
    n = len(matrix)
    marks = np.hstack([np.sort(matrix), np.sort(matrix.T), linear])
    alike = (marks[:, None] == marks).all(axis=2)
    found = [np.arange(n)]
    elder = np.full(n, -1)
    for i, j in np.argwhere(np.triu(alike, 1)):
        g = np.arange(n)
        g[[i, j]] = j, i
        if np.array_equal(matrix[g][:, g], matrix):
            found.append(g)
            elder[j] = i
    maps = np.zeros((1, 0), np.int64)
    for i in range(n):
        fits = np.tile(alike[i], (len(maps), 1))
        for j, image in enumerate(maps.T):
            fits &= (matrix[image] == matrix[j, i]) & (matrix.T[image] == matrix[i, j])
            fits[np.arange(len(maps)), image] = False
        if elder[i] >= 0:
            fits &= np.arange(n) > maps[:, elder[i], None]
        # A twin may be an image only after the twin before it.
        fits &= (elder < 0) | (maps[:, :, None] == elder).any(axis=1)
        rows, images = np.nonzero(fits)
        maps = np.column_stack([maps[rows[:_MOST]], images[:_MOST]])
    return np.ascontiguousarray(np.vstack([found, maps]))
