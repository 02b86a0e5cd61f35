import itertools

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbp import yard
from sbp.core.simd import WIDTH
from sbp.yard import model
from sbp.yard.auto import bound, profiles
from tests.yard.auto.test_search import tight
from tests.yard.reference import cp_sat


def shapes_of(frame):
    return model.build_shapes(yard.Problem.from_frame(frame).data.stairs)


def test_room_to_grow_is_a_bound_and_often_beats_the_density():
    gains = 0
    for seed in range(150):
        frame = yard.generate(6, crowd=6, seed=seed).to_frame() if seed % 2 else tight(seed)
        found = bound.room_to_grow(shapes_of(frame), lambda: False)
        assert found <= cp_sat(frame), seed
        gains += found > yard.Problem.from_frame(frame).density
    assert gains >= 10


@given(st.integers(0, 10**6), st.sampled_from([1, 10**6, 10**15]))
def test_room_to_grow_is_a_bound_in_any_unit(seed, unit):
    shapes = shapes_of(tight(seed, 5).eval(f"length = length * {unit} + 1"))
    canvas, orders = model.new_canvas(shapes), map(np.array, itertools.permutations(range(5)))
    best = min(model.drop_all(shapes, order, *canvas) for order in orders)
    assert bound.room_to_grow(shapes, lambda: False) <= best


@numba.njit
def drop_each(lanes, order, skyline):
    for request in order:
        profiles.drop(lanes, request, skyline)


@numba.njit
def chain(lanes, request, skyline, depth):
    return profiles.longest_chain(lanes, request, skyline, depth)


@pytest.mark.parametrize(("unit", "kind"), [(1, np.int16), (10**4, np.int32), (10**12, np.int64)])
def test_vectors_drop_as_the_plain_routine_does(unit, kind):
    longest = 0
    for seed in range(12):
        frame = yard.generate(30 + 10 * seed, crowd=3 + 6 * seed, seed=seed).to_frame()
        frame[["start", "end"]] = (
            frame[["start", "end"]].mul(50).add(frame.request.factorize()[0], axis=0)
        )
        shapes = shapes_of(frame.assign(length=frame.length * unit + 1))
        lanes, (plain, top) = profiles.build_profiles(shapes), model.new_canvas(shapes)
        order = np.random.default_rng(seed).permutation(len(shapes.first))
        peak = model.drop_all(shapes, order, plain, top)
        whole, below, above = np.zeros((3, len(plain) + 4 * WIDTH), kind)
        drop_each(lanes, order, whole)
        assert lanes.length.dtype == kind
        assert np.array_equal(whole[: len(plain)], plain)
        assert not whole[len(plain) :].any()

        # The longest chain of all runs through the request in the middle, or avoids it.
        middle = len(order) // 2
        drop_each(lanes, order[:middle], below)
        drop_each(lanes, order[:middle:-1].copy(), above)
        through = chain(lanes, order[middle], below, above[shapes.first[order[middle]] :].copy())
        assert max(through, model.drop_all(shapes, np.delete(order, middle), plain, top)) == peak
        longest = max(longest, (shapes.last - shapes.first).max())
    assert longest > 3 * WIDTH
