import pytest

from sbp import tugs


def test_generated_days_are_paired():
    base, shifted = tugs.generate(2000).to_frame(), tugs.generate(2000, shifting=0.05).to_frame()
    assert shifted[base.columns].equals(base) and shifted.second_handling.count() == 100
    assert (base.handling.std(), base.berthing.std()) == pytest.approx((40, 5), rel=0.06)
    assert base.length.between(200, 249).mean() == pytest.approx(0.4, abs=0.04)
