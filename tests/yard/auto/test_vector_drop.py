import numba
import numpy as np
import pytest

from sbp import yard
from sbp.core.simd import WIDTH
from sbp.yard import dropping
from sbp.yard.auto import vector_drop
from tests.yard.reference import shapes_of


@numba.njit
def drop_each(profiles, order, skyline):
    for request in order:
        vector_drop.drop_onto(profiles, request, skyline)


@numba.njit
def longest_path(profiles, request, skyline, above):
    return vector_drop.longest_path(profiles, request, skyline, above)


@pytest.mark.parametrize(("unit", "dtype"), [(1, np.int16), (10**4, np.int32), (10**12, np.int64)])
def test_vectors_drop_as_the_plain_routine_does(unit, dtype):
    longest_span = 0
    for seed in range(12):
        frame = yard.generate(30 + 10 * seed, crowd=3 + 6 * seed, seed=seed).to_frame()
        frame[["start", "end"]] = (
            frame[["start", "end"]].mul(50).add(frame.request.factorize()[0], axis=0)
        )
        shapes = shapes_of(frame.assign(length=frame.length * unit + 1))
        profiles = vector_drop.build_profiles(shapes)
        order = np.random.default_rng(seed).permutation(len(shapes.start))
        pile = dropping.pile_up(shapes, order)
        whole, below, above = (vector_drop.new_skyline(shapes, profiles) for _ in range(3))
        drop_each(profiles, order, whole)
        assert whole.dtype == dtype
        assert np.array_equal(whole[: len(pile.skyline)], pile.skyline)
        assert not whole[len(pile.skyline) :].any()

        # The longest path of all runs through the request in the middle, or avoids it.
        middle = len(order) // 2
        request = order[middle]
        drop_each(profiles, order[:middle], below)
        drop_each(profiles, order[:middle:-1].copy(), above)
        through = longest_path(profiles, request, below, above[shapes.start[request] :].copy())
        avoiding = dropping.pile_up(shapes, np.delete(order, middle)).height
        assert max(through, avoiding) == pile.height
        longest_span = max(longest_span, (shapes.end - shapes.start).max())
    assert longest_span > 3 * WIDTH
