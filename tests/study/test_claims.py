"""The verdict rules, on simulated samples whose truth is known."""

from collections import Counter

import numpy as np
import pytest

from sbp import InputError
from sbp.study import Interval, claims

RULES = {
    "about 10": lambda ours: claims.about("", ours, 10, where=""),
    "about -10": lambda ours: claims.about("", ours, -10, where=""),
    "above 0": lambda ours: claims.exceeds("", ours, where=""),
    "above 0, or under 1": lambda ours: claims.exceeds("", ours, margin=1, where=""),
    "within 2": lambda ours: claims.within("", ours, -2, 2, where=""),
}
TRUTHS = [
    ("about 10", 10, "reproduced"),
    ("about 10", 3, "partly"),
    ("about 10", 25, "partly"),
    ("about 10", 0, "not reproduced"),
    ("about 10", -10, "not reproduced"),
    ("about -10", -10, "reproduced"),
    ("about -10", 10, "not reproduced"),
    ("above 0", 2, "reproduced"),
    ("above 0", -2, "not reproduced"),
    ("above 0", 0, "inconclusive"),
    ("above 0, or under 1", 0, "not reproduced"),
    ("within 2", 0, "reproduced"),
    ("within 2", 4, "not reproduced"),
    ("within 2", 2, "inconclusive"),
]


def verdicts(rule, truth, n):
    samples = np.random.default_rng(0).normal(truth, 10, (400, n))
    return Counter(RULES[rule](Interval.of(sample)).verdict for sample in samples)


@pytest.mark.parametrize(("rule", "truth", "right"), TRUTHS)
def test_a_large_sample_finds_the_truth(rule, truth, right):
    assert verdicts(rule, truth, 3000)[right] >= 0.92 * 400


@pytest.mark.parametrize("n", [4, 30])
@pytest.mark.parametrize(("rule", "truth", "right"), TRUTHS)
def test_a_small_sample_is_seldom_sure_of_the_opposite(rule, truth, right, n):
    found = verdicts(rule, truth, n)
    assert (
        all(found[v] <= 0.08 * 400 for v in {"reproduced", "not reproduced"} - {right})
        or right == "partly"
    )
    assert found["reproduced"] <= 0.12 * 400 or right == "reproduced"


def test_an_interval_that_holds_the_claim_and_its_denial_decides_nothing():
    claim = claims.about("", Interval(-103, -689, 483, 10), 95, where="")
    assert claim.verdict == "inconclusive"
    assert claim.needed == pytest.approx(10 * (586 / (103 + 95 * 2 / 3)) ** 2, rel=0.06)


def test_intervals_and_facts():
    assert Interval.of([1, 2, 3]) == pytest.approx((2, -0.4841, 4.4841, 3), abs=1e-4)
    assert Interval.share([True] * 10) == pytest.approx((100, 100 * 0.025**0.1, 100, 10))
    assert RULES["above 0"](Interval.of([5])).verdict == "inconclusive"
    with pytest.raises(InputError):
        Interval.of([1, np.nan])
    assert claims.fact("", 963, 963, where="").verdict == "reproduced"
    assert claims.fact("", 964, 963, where="").verdict == "not reproduced"


def test_an_effect_under_the_margin_is_not_reproduced():
    assert RULES["above 0, or under 1"](Interval(0.5, 0.2, 0.8, 10)).verdict == "not reproduced"
    assert RULES["above 0, or under 1"](Interval(1, 0.2, 1.8, 10)).verdict == "inconclusive"


def test_the_sample_that_would_decide_a_share():
    """72 of 72 is the least whose interval starts above 95%, since 0.95 ** 72 < 0.025."""
    assert claims.within("", Interval.share([True] * 10), 95, 100, where="").needed == 72
