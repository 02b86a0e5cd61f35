"""Repairs start from the right skyline, and improve large plans."""

import numpy as np
import pytest

from sbp import berth
from sbp.berth.auto import repair, restarts
from sbp.berth.auto.greedy import greedy_plan
from sbp.berth.auto.incumbent import new_incumbent
from sbp.berth.exact import skyline
from sbp.berth.model import build_model
from sbp.core.rng import stream
from tests.berth import reference


@pytest.mark.parametrize("constrained", [False, True])
def test_a_repair_starts_from_the_ships_below_its_height(constrained):
    for seed in range(40):
        problem = berth.Problem.from_frame(
            reference.frame_of(reference.random_calls(seed, 22, constrained))
        )
        fleet = build_model(problem.data.ships).fleet
        n, sections = len(fleet.size), len(fleet.first_ship) - 1
        plan = greedy_plan(fleet, np.ones(n))
        kept = plan < np.median(plan)
        sky = skyline.new_skyline(fleet)
        sky.state.high_ship = n
        sky.state.high = sections
        skyline.clear(fleet, sky)
        repair.keep_below(fleet, sky, repair.new_repair(fleet), plan, np.median(plan))
        assert np.array_equal(sky.position, np.where(kept, plan, skyline.UNPLACED))
        for s in range(sections):
            here, state = (fleet.first <= s) & (s < fleet.end), sky.sections
            assert state.top[s] == (plan + fleet.size)[here & kept].max(initial=skyline.BARE)
            assert state.load[s] == (fleet.size + fleet.extra)[here & ~kept].sum()
            assert state.crossing[s] == np.count_nonzero(here & ~kept & (fleet.first < s))


def test_repairs_bring_a_large_compact_case_near_its_optimum():
    """Dives on a fixed wharf leave this one over 15% above."""
    fleet = build_model(berth.generate(1000, seed=2).data.ships).fleet
    costs = []
    for seed in range(3):  # a single run ends anywhere from 0 to 14% above
        best = new_incumbent(fleet, np.cumsum(fleet.size), bound=4000)
        restarts.search(fleet, restarts.new_restarts(fleet), best, stream(seed), 1_500_000)
        assert best.standing.bound == 4000 <= best.standing.cost
        costs.append(best.standing.cost)
    assert np.mean(costs) < 4000 * 1.14
