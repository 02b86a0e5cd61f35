import pytest

from sbp import InputError, yard
from tests.yard.reference import TWO_REQUESTS


@pytest.mark.parametrize(
    ("row", "cause"),
    [("A,4,5,3", "shrinks from 4 to 3"), ("A,3,5,4", "overlaps"), ("A,5,6,4", "leaves a hole")],
)
def test_a_broken_request_is_refused_by_name_and_row(file, row, cause):
    with pytest.raises(InputError, match=f"row 5.*request A {cause}"):
        yard.read(file(TWO_REQUESTS + row))
    assert yard.read(file(TWO_REQUESTS + row), skip_bad_rows=True).requests == ("B",)
