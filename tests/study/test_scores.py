"""Gaps, ranks and tests, against SciPy and against a published example."""

import itertools
from math import inf, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sbp.study.scores import holm, wilcoxon_p
from tests.study.cases import comparison_of

# Table 6 of Demšar (2006): four classifiers on 14 data sets, in thousandths; the greatest is best.
# It prints 975 twice in the last row but one, and ranks the first of them higher.
DEMSAR = [
    [763, 768, 771, 798],
    [599, 591, 590, 569],
    [954, 971, 968, 967],
    [628, 661, 654, 657],
    [882, 888, 886, 898],
    [936, 931, 916, 931],
    [661, 668, 609, 685],
    [583, 583, 563, 625],
    [775, 838, 866, 875],
    [1000, 1000, 1000, 1000],
    [940, 962, 965, 962],
    [619, 666, 614, 669],
    [972, 981, 975.1, 975],
    [957, 978, 946, 970],
]


def test_demsars_example():
    table = comparison_of(DEMSAR, maximize=True)
    ranks = table.ranks()
    assert ranks.mean_rank.round(3).to_dict() == {"d": 1.964, "b": 2.0, "c": 2.893, "a": 3.143}
    # His statistic of 9.28 is not corrected for ties. They make up 78 of 14 * 4 * (4**2 - 1).
    assert stats.chi2.isf(ranks.attrs["friedman_p"], 3) * (1 - 78 / 840) == pytest.approx(
        9.28, 1e-3
    )
    first = table.pairs().iloc[0]
    assert (first.a, first.b, first.wins, first.losses) == ("a", "b", 2, 10) and first.p < 0.05


@pytest.mark.parametrize("seed", range(5))
def test_against_scipy_with_the_seeds_averaged_first(seed):
    rng = np.random.default_rng(seed)
    scale = 10.0 ** rng.integers(6, size=(16, 1, 1))
    costs = scale * (100 + rng.random((16, 4, 3)) * 10 + np.arange(4)[:, None])
    table = comparison_of(costs)
    gaps = 100 * (costs.mean(axis=2) / costs.min(axis=(1, 2))[:, None] - 1)
    assert table.gaps().to_numpy() == pytest.approx(gaps)
    assert table.ranks().attrs["friedman_p"] == pytest.approx(stats.friedmanchisquare(*gaps.T)[1])
    pairs = table.pairs()
    for row, (a, b) in zip(pairs.itertuples(), itertools.combinations(gaps.T, 2), strict=True):
        assert (row.wins, row.losses) == (sum(a < b), sum(a > b))
        assert row.p == pytest.approx(stats.wilcoxon(a, b).pvalue)
    assert pairs.p_holm.tolist() == holm(pairs.p.to_numpy()).tolist()


@pytest.mark.parametrize("count", [2, 5, 8, 10, 30])
def test_wilcoxons_p_with_ties_and_zeros_is_scipys(count):
    for seed in range(3):
        differences = np.append([1, 2], np.random.default_rng(seed).integers(-2, 5, count - 2))
        assert wilcoxon_p(differences) == pytest.approx(stats.wilcoxon(differences).pvalue)


def test_ties_add_no_evidence():
    assert wilcoxon_p(np.array([1] * 4 + [0] * 26)) == 2 / 2**4


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8), st.floats(0.001, 0.9))
def test_holm_rejects_what_his_stepwise_procedure_does(p, level):
    rejected = []
    for step, k in enumerate(np.argsort(p)):
        if p[k] * (len(p) - step) > level:
            break
        rejected.append(k)
    assert np.flatnonzero(holm(np.array(p)) <= level).tolist() == sorted(rejected)


def test_a_run_with_no_plan_ranks_last():
    table = comparison_of([[[1, nan], [900, 900], [nan, nan]]] * 3)
    assert table.ranks().mean_rank.to_dict() == {"b": 1, "a": 2, "c": 3}
    assert table.gaps().iloc[0].tolist() == [inf, 89900, inf]
    assert table.pairs().wins.tolist() == [0, 3, 3]


def test_ties_and_two_methods():
    tied = comparison_of([[[0.1, 0.2, 0.3], [0.3, 0.2, 0.1]]] * 8)
    assert tied.ranks().attrs["friedman_p"] == tied.pairs().p[0] == 1
    clear = comparison_of([[10, 11 + k] for k in range(8)])
    assert clear.ranks().attrs["friedman_p"] == pytest.approx(stats.chi2.sf(8, 1))
    assert clear.pairs().p_holm[0] == 2 / 2**8


def test_gaps_to_a_reference(caplog):
    assert comparison_of([[110, 95]], reference=100).gaps().iloc[0].tolist() == [10, -5]
    assert comparison_of([[-90]], reference=-100).gaps().iloc[0, 0] == 10
    assert comparison_of([[90]], reference=100, maximize=True).gaps().iloc[0, 0] == 10
    assert not caplog.text
    assert comparison_of([[0, 2]]).gaps().iloc[0].tolist() == [0, 200]
    assert "percent of 1" in caplog.text


@pytest.mark.parametrize("instances", [6, 7])
def test_a_test_that_cannot_succeed_says_so(instances, caplog):
    pairs = comparison_of([[10, 11 + k, 30 + k] for k in range(instances)]).pairs()
    assert ("at least 7 instances" in caplog.text) == (pairs.p_holm.min() >= 0.05)


def test_only_instances_that_all_ran_are_ranked(caplog):
    table = comparison_of([[2, 1], [1]])
    assert table.ranks().mean_rank.to_dict() == {"b": 1, "a": 2}
    assert "i1" in caplog.text and np.isnan(table.gaps().loc["i1", "b"])
