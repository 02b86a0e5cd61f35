import itertools

import numpy as np
import pytest

from sbp.core.rng import stream
from sbp.qap.auto.dense_annealing import anneal, new_annealing
from sbp.qap.exchanges import pad_matrices
from sbp.qap.model import build_model
from tests.qap.cases import least_cost, random_problem


@pytest.mark.parametrize("scale", [1, 0.37])
def test_annealing_keeps_true_costs_and_finds_the_optimum(scale):
    for seed, skew in itertools.product(range(5), range(4)):
        model, rng = build_model(random_problem(seed, skew=skew, scale=scale, n=7)), stream(seed)
        annealing = new_annealing(model, pad_matrices(model), rng)
        anneal(annealing, np.arange(7), 100.0 * scale, 5.0 * scale, 12, rng)
        assert annealing.state.cost == pytest.approx(model.cost(annealing.p))
        assert model.cost(annealing.best) == pytest.approx(least_cost(model))
