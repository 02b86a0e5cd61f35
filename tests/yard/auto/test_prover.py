import numpy as np
import pandas as pd

from sbp import yard
from tests.yard.reference import best_of_all_orders, shapes_of, steep


def test_a_small_component_is_proved_beside_a_large_one(monkeypatch):
    """Without the Lagrangian bound, only the complete search proves more than the density."""
    monkeypatch.setattr("sbp.yard.auto.search.lagrangian_bound", lambda *_: 0)
    large = pd.DataFrame({"request": range(60), "start": np.arange(60) + 100, "length": 1})
    large = large.assign(end=large.start + 2)
    above_density = 0
    for seed in range(120):
        small = steep(seed, 6)
        problem = yard.Problem.from_frame(pd.concat([small, large]))
        best = best_of_all_orders(shapes_of(small))
        result = yard.solve(problem, iterations=10**5)
        assert (result.status, result.cost) == ("optimal", best), seed
        above_density += best > problem.density
    assert above_density >= 2
