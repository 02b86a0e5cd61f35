import numpy as np
import pytest

from sbp import yard

PAPER = ["tabu_short", "tabu_long", "swo", "swo_tabu"]


@pytest.mark.parametrize("normalise", [True, False])
@pytest.mark.parametrize("method", PAPER)
def test_paper_methods_improve_and_repeat(method, normalise):
    problem = yard.generate(40, crowd=12)
    first, second = (
        yard.solve(problem, method, iterations=20_000, normalise=normalise) for _ in range(2)
    )
    assert np.array_equal(first.solution, second.solution)
    assert first.cost < 0.85 * first.history.cost[0]
    assert yard.solve(problem, method, iterations=0, initial=first).cost == first.cost
