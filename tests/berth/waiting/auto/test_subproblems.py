"""Bounds and plans for some ships alone."""

from random import Random

import numpy as np

from sbp.berth.waiting import first_come
from sbp.berth.waiting.auto.subproblems import Subproblem
from sbp.berth.waiting.build import build
from sbp.berth.waiting.exact.branch_and_bound import Known
from tests.berth.waiting.cases import cp_sat, harbour


def test_a_subproblem_that_knows_only_a_poor_plan_finds_the_optimum():
    tested = 0
    for seed in [1473, *range(120)]:  # in the first, a ship has room in sum, but no place
        calls, quays, problem = harbour(seed, 8)
        least = cp_sat(calls, quays)
        if not 0 < least < np.inf:
            continue
        layout, plan = build(problem)
        plan = plan[problem.data.ships.staying()]
        plan = plan[np.argsort(plan.arrival, kind="stable")]
        plan, _ = first_come.first_come(layout, plan, lambda: False)
        part = Subproblem(layout, plan, np.arange(len(plan)))
        part.see(plan)
        for _ in part.rounds(Known.zeros(2**12), salt=0, proof_effort=100, random=Random(0)):
            pass
        assert problem.waiting.cost_scale.user(part.lower_bound) == least, seed
        tested += 1
    assert tested > 20
