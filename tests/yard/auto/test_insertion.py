import numba
import numpy as np

from sbp.core.rng import stream
from sbp.yard import dropping
from sbp.yard.auto.insertion import best_place, new_insertion
from sbp.yard.auto.vector_drop import build_profiles
from tests.yard.reference import shapes_of, steep


@numba.njit
def insert(shapes, profiles, work, order, placed, rng):
    return best_place(shapes, profiles, work, order, placed, rng)


def test_no_other_place_needs_less_yard():
    places_mattered = 0
    for seed in range(30):
        shapes = shapes_of(steep(seed, 10))
        profiles = build_profiles(shapes)
        work = new_insertion(shapes, profiles)._replace(noise=0.0)
        others = np.arange(9)
        place, path = insert(shapes, profiles, work, np.arange(10), 9, stream(0))
        heights = [dropping.pile_up(shapes, np.insert(others, k, 9)).height for k in range(10)]
        assert heights[place] == min(heights) == max(path, dropping.pile_up(shapes, others).height)
        places_mattered += min(heights) < max(heights)
    assert places_mattered >= 20
