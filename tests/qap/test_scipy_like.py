import numpy as np
import pytest
import scipy.optimize

from sbp import qap


@pytest.mark.parametrize("maximize", [False, True])
def test_one_changed_import_replaces_scipy(maximize):
    A, B = np.random.default_rng(0).random((2, 8, 8))
    options = {
        "maximize": maximize,
        "partial_match": [[5, 0], [1, 3]],
        "rng": np.random.default_rng(1),
    }
    ours = qap.quadratic_assignment(A, B, method="faq", options=options)
    theirs = scipy.optimize.quadratic_assignment(A, B, method="faq", options=options)
    assert isinstance(ours, scipy.optimize.OptimizeResult) and ours.col_ind[[5, 1]].tolist() == [
        0,
        3,
    ]
    assert ours.fun == pytest.approx((A * B[np.ix_(ours.col_ind, ours.col_ind)]).sum())
    assert (theirs.fun - ours.fun) * (-1 if maximize else 1) >= -1e-9
    with pytest.warns(scipy.optimize.OptimizeWarning, match="typo"):
        qap.quadratic_assignment(A, B, options={"typo": 1})


def test_numpys_global_seed_is_followed_as_in_scipy():
    def found(seed):
        np.random.seed(seed)  # noqa: NPY002
        return qap.quadratic_assignment(A, B, options={"iterations": 1}).col_ind.tolist()

    A, B = np.random.default_rng(0).random((2, 30, 30))
    assert found(1) == found(1) != found(2)
