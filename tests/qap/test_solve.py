import numpy as np
import pytest

from sbp import qap


@pytest.mark.parametrize(
    "options", [{}, {"method": "tabu"}, {"method": "ant_system", "desirability": "partial"}]
)
def test_repeatable_and_warm_started(options):
    problem, work = qap.generate(14, seed=1), 20 if "desirability" in options else 4000
    first, second = (qap.solve(problem, iterations=work, threads=2, **options) for _ in range(2))
    assert np.array_equal(first.solution, second.solution)
    assert qap.solve(problem, iterations=0, initial=first, **options).cost == first.cost
