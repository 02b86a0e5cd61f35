import numpy as np

from sbp.berth.decoder import new_packing, pack
from sbp.berth.model import build_model
from tests.berth import reference
from tests.berth.cases import feasible_cases


def test_first_fit_is_literal_first_fit():
    for seed, calls, problem in feasible_cases(200, 12):
        model = build_model(problem.data.ships)
        order, packing = (
            np.random.default_rng(seed).permutation(len(calls)),
            new_packing(model.fleet),
        )
        cost = pack(model.fleet, packing, np.argsort(model.rows)[order])
        places = reference.first_fit(calls, order)
        assert problem.data.scale.user(model.in_input_order(packing.position)).tolist() == places
        assert problem.data.scale.user(cost) == reference.cost_of(calls, places)
