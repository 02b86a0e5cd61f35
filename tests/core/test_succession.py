"""The order of a berth plan, against the definition over all pairs."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sbp.core.succession import Stretches, successions


def too_close(calls, a, b):
    gap = max(calls.position[x] - calls.position[y] - calls.length[y] for x, y in ((a, b), (b, a)))
    return calls.quay[a] == calls.quay[b] and gap < max(calls.clearance[[a, b]])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_pairs_imply_every_order_on_a_stretch_and_no_other(seed):
    rng = np.random.default_rng(seed)
    quay, position, length, clearance, begin, stay = rng.integers(
        0, [2, 12, 5, 3, 40, 8], (14, 6)
    ).T
    calls = Stretches(quay, position, length + 1, clearance, begin, begin + stay + 1, 0 * quay)
    wanted = {
        (a, b)
        for a, b in itertools.permutations(range(14), 2)
        if too_close(calls, a, b) and calls.end[a] <= calls.begin[b]
    }
    pairs = successions(calls)
    follows = np.zeros((14, 14), dtype=bool)
    for a, b in pairs:  # in order of time, so one pass closes it
        follows[:, b] |= follows[:, a]
        follows[a, b] = True
    assert set(pairs) <= wanted and all(follows[a, b] for a, b in wanted)


def test_a_quay_for_two_ships_makes_the_third_wait_for_the_first_to_leave():
    zeros = np.zeros(3, dtype=int)
    begin, end = np.array([[0, 1, 9], [8, 5, 12]])
    calls = Stretches(zeros, np.array([0, 10, 20]), zeros + 5, zeros, begin, end, zeros + 2)
    assert successions(calls) == [(1, 2)] and successions(calls._replace(max_ships=zeros)) == []
