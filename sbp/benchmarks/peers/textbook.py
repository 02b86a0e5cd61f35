"""Tabu search for the QAP as the textbooks give it: scalar loops, compiled. A yardstick for speed."""

import numpy as np

from sbp.core.jit import kernel, step


@step
def _delta(a: np.ndarray, b: np.ndarray, p: np.ndarray, i: int, j: int) -> int:
    d = (a[i, i] - a[j, j]) * (b[p[j], p[j]] - b[p[i], p[i]])
    d += (a[i, j] - a[j, i]) * (b[p[j], p[i]] - b[p[i], p[j]])
    for k in range(len(p)):
        if k != i and k != j:
            d += (a[k, i] - a[k, j]) * (b[p[k], p[j]] - b[p[k], p[i]])
            d += (a[i, k] - a[j, k]) * (b[p[j], p[k]] - b[p[i], p[k]])
    return d


@kernel
def tabu_moves(
    a: np.ndarray, b: np.ndarray, p: np.ndarray, delta: np.ndarray, tabu: np.ndarray, moves: int
) -> int:
    """Make moves with Taillard's updates, and return the change in cost. `p` is unsigned, for speed."""
    n = len(p)
    cost = 0
    best = 0
    for i in range(n):
        for j in range(i + 1, n):
            delta[i, j] = _delta(a, b, p, i, j)
    for now in range(1, moves + 1):
        r = 0
        s = 1
        least = 1 << 62
        for i in range(n):
            for j in range(i + 1, n):
                if delta[i, j] < least and (
                    min(tabu[i, p[j]], tabu[j, p[i]]) < now or cost + delta[i, j] < best
                ):
                    r = i
                    s = j
                    least = delta[i, j]
        cost += delta[r, s]
        best = min(best, cost)
        tabu[r, p[r]] = tabu[s, p[s]] = now + n
        p[r], p[s] = p[s], p[r]
        at_r = p[r]
        at_s = p[s]
        for i in range(n):
            for j in range(i + 1, n):
                if i in (r, s) or j in (r, s):
                    delta[i, j] = _delta(a, b, p, i, j)
                    continue
                out = b[at_s, p[i]] - b[at_s, p[j]] + b[at_r, p[j]] - b[at_r, p[i]]
                back = b[p[i], at_s] - b[p[j], at_s] + b[p[j], at_r] - b[p[i], at_r]
                delta[i, j] += (a[r, i] - a[r, j] + a[s, j] - a[s, i]) * out
                delta[i, j] += (a[i, r] - a[j, r] + a[j, s] - a[i, s]) * back
    return cost
