import numpy as np
import pytest

from sbp import InputError, tugs
from sbp.tugs.check import appraise


@pytest.mark.parametrize("mode", ["ucom", "rcom"])
@pytest.mark.parametrize("seed", range(5))
def test_any_order_gives_a_plan_that_the_check_prices_alike(seed, mode):
    problem = tugs.generate(8, shifting=0.5, mode=mode, horizon=None, seed=seed)
    rng, operations = np.random.default_rng(seed), problem.operations
    order = rng.permutation(len(operations))
    crews = [rng.choice(op.eligible, op.tugs, replace=False) for op in operations.itertuples()]
    first_free, given = tugs.dispatch(problem, order), tugs.dispatch(problem, order, crews)
    assert given.solution.tugs == tuple(tuple(sorted(crew)) for crew in crews)
    for plan in (first_free, given):
        assert appraise(problem, plan).cost == plan.cost
    assert tugs.dispatch(problem, order, first_free.solution.tugs).cost == first_free.cost


def test_a_wrong_crew_is_refused():
    problem = tugs.generate(2, shifting=0)
    with pytest.raises(InputError, match=r"Operation 0, the berthing of .*, needs"):
        tugs.dispatch(problem, range(4), [[99]] * 4)
    with pytest.raises(InputError, match="each of the 4 operations"):
        tugs.dispatch(problem, range(4), [[0]])
