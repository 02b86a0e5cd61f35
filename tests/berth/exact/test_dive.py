"""The dive's pruning loses no plan."""

import numpy as np
import pandas as pd

from sbp import berth
from sbp.berth.auto import restarts
from sbp.berth.auto.incumbent import new_incumbent
from sbp.berth.generate import cut_blocks
from sbp.berth.model import build_model
from sbp.core.rng import stream


def test_search_never_refutes_a_wharf_that_is_known_to_fit():
    """Compact cases leave no slack, so any unsound pruning rule would lose their few plans."""
    for seed in range(150):
        problem = berth.generate(10 + seed % 50, density=12 + seed, seed=seed)
        fleet = build_model(problem.data.ships).fleet
        best = new_incumbent(fleet, np.cumsum(fleet.size))
        restarts.search(fleet, restarts.new_restarts(fleet), best, stream(seed), 10**7)
        assert (
            best.standing.cost == best.standing.bound == problem.data.scale.within(problem.density)
        )


def test_search_never_refutes_a_plan_from_which_ships_were_pinned():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        arrival, departure, low, high = cut_blocks(rng, 10 + seed % 30, 30, 40, 0.6, 0.5).T
        pins = np.where(rng.random(len(low)) < 0.2, low, np.nan)
        calls = {"arrival": arrival, "departure": departure, "length": high - low}
        frame = pd.DataFrame(calls).assign(fixed_position=pins).iloc[seed % 4 :]
        fleet = build_model(berth.Problem.from_frame(frame).data.ships).fleet
        best = new_incumbent(fleet, 40 + np.cumsum(fleet.size))
        restarts.search(fleet, restarts.new_restarts(fleet), best, stream(seed), 10**7)
        assert best.standing.cost == best.standing.bound <= 40, seed
