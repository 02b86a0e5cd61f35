"""Partition crossover: take from another assignment those parts of it that lower the cost.

Where two assignments differ, the facilities fall into *cycles*: each has in the second the location
that the next has in the first. Any set S of cycles can be taken over, and changes the cost by

    the sum of delta[c] over c in S + the sum of interaction[c, d] over each two in S,

so after one pass over the flows no trial needs them again. The idea is that of Möbius et al. (1999) and
of Whitley, Hains and Howe (2009), for tours. Merging cycles that pay only together is ours.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints, step
from sbp.qap.exchanges import PaddedMatrices

_IN_NO_CYCLE = -1
_TINY = 1e-100  # stands for a delta that is not positive, as a divisor


class Cycles(NamedTuple):
    """Work arrays. Cycles are merged into *groups*, each known by the number of one of its cycles."""

    facility_at: np.ndarray  # [location]: in the assignment that takes
    group: np.ndarray  # [facility]: its group, or _IN_NO_CYCLE where the assignments agree
    moved: np.ndarray  # [place]: the facilities of one cycle after another
    size: np.ndarray  # [group]: its facilities; 0 once it is taken or merged
    delta: np.ndarray  # [group]: what taking it would add to the cost
    interaction: np.ndarray  # [group, group]: what taking both adds beyond their deltas


def new_cycles(n: int) -> Cycles:
    """Allocate for order n."""
    facility_at, group, moved, size = ints(4, n)
    return Cycles(
        facility_at=facility_at,
        group=group,
        moved=moved,
        size=size,
        delta=np.zeros(n),
        interaction=np.zeros((n // 2 + 1, n // 2 + 1)),
    )


@step
def _find_cycles(cycles: Cycles, p: np.ndarray, q: np.ndarray) -> tuple[int, int]:
    """Number the cycles. Returns how many there are, and how many facilities they hold."""
    for i in range(len(p)):
        cycles.facility_at[p[i]] = i
        cycles.group[i] = _IN_NO_CYCLE
    count = 0
    moved = 0
    for first in range(len(p)):
        i = first
        before = moved
        while cycles.group[i] == _IN_NO_CYCLE and p[i] != q[i]:
            cycles.group[i] = count
            cycles.moved[moved] = i
            i = cycles.facility_at[q[i]]
            moved += 1
        if moved > before:
            cycles.size[count] = moved - before
            count += 1
    return count, moved


@step
def _price_cycles(
    cycles: Cycles, padded: PaddedMatrices, p: np.ndarray, q: np.ndarray, count: int, moved: int
) -> None:
    """Fill in the deltas and the interactions."""
    cycles.delta[:count] = 0.0
    cycles.interaction[:count, :count] = 0.0
    for i in cycles.moved[:moved]:
        cycle = cycles.group[i]
        cycles.delta[cycle] += float(padded.linear[i, q[i]]) - float(padded.linear[i, p[i]])
        for term in range(len(padded.flow)):
            flow = padded.flow[term, i]
            here = padded.distance[term, p[i]]
            there = padded.distance[term, q[i]]
            alone = 0.0
            for j in range(np.uintp(len(p))):
                alone += float(flow[j]) * (there[np.uintp(p[j])] - here[np.uintp(p[j])])
            cycles.delta[cycle] += alone
            end = 0
            for other in range(count):
                both = 0.0
                end += cycles.size[other]
                for j in cycles.moved[end - cycles.size[other] : end]:
                    old = np.uintp(p[np.uintp(j)])
                    new = np.uintp(q[np.uintp(j)])
                    change = there[new] - here[new] - there[old] + here[old]
                    both += float(flow[np.uintp(j)]) * change
                cycles.interaction[cycle, other] += both
    for cycle in range(count):
        cycles.delta[cycle] += cycles.interaction[cycle, cycle] / 2


@step
def _take_paying_group(
    cycles: Cycles, p: np.ndarray, q: np.ndarray, count: int, most: int, tolerance: float
) -> bool:
    """Take the first group that lowers the cost, and say whether there was one."""
    for c in range(count):
        if 0 < cycles.size[c] <= most and cycles.delta[c] < -tolerance:
            for i in range(len(p)):
                if cycles.group[i] == c:
                    p[i] = q[i]
            for other in range(count):
                cycles.delta[other] += cycles.interaction[c, other]
            cycles.size[c] = 0
            return True
    return False


@step
def _merge_best_pair(cycles: Cycles, count: int, most: int) -> bool:
    """Merge the two groups that help each other most for their deltas; say whether any two help."""
    size = cycles.size
    delta = cycles.delta
    interaction = cycles.interaction
    kept = 0
    merged = 0
    best = 0.0
    for c in range(count):
        if size[c]:
            for d in range(c):
                if size[d] and size[c] + size[d] <= most:
                    merit = -interaction[c, d] / max(delta[c], delta[d], _TINY)
                    if merit > best:
                        kept = c
                        merged = d
                        best = merit
    if best == 0.0:
        return False
    for i in range(len(cycles.group)):
        if cycles.group[i] == merged:
            cycles.group[i] = kept
    delta[kept] = delta[kept] + delta[merged] + interaction[kept, merged]
    size[kept] += size[merged]
    size[merged] = 0
    for other in range(count):
        interaction[kept, other] += interaction[merged, other]
        interaction[other, kept] = interaction[kept, other]
    return True


@step
def partition_crossover(
    cycles: Cycles,
    padded: PaddedMatrices,
    p: np.ndarray,
    q: np.ndarray,
    most: int,
    tolerance: float,
) -> bool:
    """Improve p by groups of at most `most` facilities from q, and say if any was taken."""
    count, moved = _find_cycles(cycles, p, q)
    _price_cycles(cycles, padded, p, q, count, moved)
    changed = False
    while True:
        if _take_paying_group(cycles, p, q, count, most, tolerance):
            changed = True
        elif not _merge_best_pair(cycles, count, most):
            return changed
