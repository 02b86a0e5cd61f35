import pandas as pd
import pytest

from sbp import InputError, tugs
from tests.tugs.cases import MOVES


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("A", "M1", "P9", 20, 40, 1, 1)], "unknown place 'P9'"),
        ([("A", "M1", "P1", 20, 0, 1, 1)], "the duration is 0"),
        ([("A", "M1", "P1", 20, 40, 1, None)], "both tugs and horsepower"),
        (
            [("A", "M1", "P1", 20, 40, 1, 1), ("A", "P2", "M1", 90, 40, 1, 1)],
            "Add the move between",
        ),
    ],
)
def test_bad_moves_name_the_cause(rows, cause):
    with pytest.raises(InputError, match=cause):
        tugs.Problem.from_frame(pd.DataFrame(rows, columns=MOVES), exclusive_berths=True)
