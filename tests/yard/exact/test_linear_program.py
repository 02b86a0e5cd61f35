import pandas as pd
import pytest

from sbp.yard.exact.linear_program import fewest_left_out
from tests.yard.reference import shapes_of


@pytest.mark.parametrize(
    ("yard_length", "seconds", "expected"),
    [(21, 10, 0), (20, 10, 1), (7, 10, 4), (7, 0, 2), (2, 10, 6)],
)
def test_the_bound_on_requests_that_all_meet(yard_length, seconds, expected):
    lengths = [9, 2, 2, 2, 2, 2, 2]
    frame = pd.DataFrame({"request": list("ABCDEFG"), "start": 0, "end": 1, "length": lengths})
    shapes = shapes_of(frame)
    assert fewest_left_out(shapes, yard_length, seconds, lambda: False) == expected
