"""The places in which a ship may lie."""

import pandas as pd
import pytest

from sbp import InputError, berth


def test_too_many_places_are_refused_before_they_are_listed():
    stretches = [";".join(f"{k + 9 * j}-{k + 9 * j + 1}" for j in range(60)) for k in range(2100)]
    calls = pd.DataFrame({"forbidden": stretches}).assign(arrival=0, departure=1, length=1)
    quays = pd.DataFrame({"quay": [f"Q{k}" for k in range(100)], "length": 3000})
    with pytest.raises(InputError, match="over the limit of 12,000,000"):
        berth.solve(berth.Problem.from_frame(calls, quays=quays))
