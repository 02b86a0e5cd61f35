"""Declared scalars, in Python and in a kernel."""

import pickle

import numba
import pytest

from sbp.core.record import Record


class Walk(Record):
    best: int | float
    moves: int = 0
    heat: float = 1
    stuck: bool = False


def test_a_kernel_updates_a_record_in_place():
    @numba.njit
    def move(walk):
        walk.best -= 1
        walk.heat /= 2
        walk.stuck = True

    move(walk := Walk(best=2**60))
    assert walk.item() == (2**60 - 1, 0, 0.5, True)
    assert pickle.loads(pickle.dumps(walk)).best == 2**60 - 1
    move((walks := Walk.zeros(2))[1])
    assert walks.stuck.tolist() == [False, True]


def test_a_copy_keeps_the_kind_of_number_and_shares_nothing():
    walk = Walk(best=2.5, moves=3)
    other = Walk.like(walk, moves=4)
    other.best += 0.25
    assert (walk.best, walk.moves, other.best, other.moves) == (2.5, 3, 2.75, 4)


@pytest.mark.parametrize(("values", "name"), [({}, "best"), ({"best": 1, "mvoes": 2}, "mvoes")])
def test_a_missing_or_misspelt_field_is_refused(values, name):
    with pytest.raises(TypeError, match=name):
        Walk(**values)


def test_a_field_that_numpy_would_hide_is_refused():
    with pytest.raises(TypeError, match="size"):

        class Ship(Record):
            size: int
