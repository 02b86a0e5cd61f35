import numpy as np
import pytest

from sbp import InputError, yard


@pytest.mark.parametrize(("blame", "blind"), [("equal", True), ("ranked", True), ("graded", False)])
def test_only_graded_blame_depends_on_the_labels(blame, blind):
    problem = yard.generate(60, crowd=12)
    on, off = (
        yard.solve(problem, "swo", iterations=500, blame=blame, normalise=flag)
        for flag in (True, False)
    )
    assert np.array_equal(on.solution, off.solution) == blind
    assert off.cost < yard.solve(problem, "swo", iterations=500, blame="random").cost


@pytest.mark.parametrize("options", [{"blame": "area"}, {"blame": "ranked", "push": 0.5}])
def test_a_wrong_blame_is_refused(options):
    with pytest.raises(InputError, match="blame"):
        yard.solve(yard.generate(5), "swo", iterations=1, **options)
