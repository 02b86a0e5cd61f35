import numpy as np
import pytest

from sbp import InputError, qap


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[0, 1], [1]], np.eye(2)), "equal length"),
        (([[0, np.nan], [1, 0]], np.eye(2)), "NaN"),
        ((np.eye(3), np.eye(2)), "only 2 locations"),
        ((np.eye(2), np.eye(2), np.eye(3)), "shape"),
        ((np.eye(2), np.eye(2), None, {0: 1, 1: 1}), "two facilities"),
        ((np.eye(2), np.eye(2), None, {0: -1}), "no location -1"),
    ],
)
def test_bad_matrices_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        qap.Problem(*arguments)
