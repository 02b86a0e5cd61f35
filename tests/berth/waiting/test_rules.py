"""Every search, bound and check with changeovers, tides, stays, times to leave by and opening hours."""

import functools
import math
from random import Random

import numpy as np
import pytest

from sbp import InputError, berth
from sbp.berth.waiting.auto.dispatch import dispatch, priority_rules
from sbp.berth.waiting.auto.subproblems import Subproblem
from sbp.berth.waiting.build import as_schedule, build
from sbp.berth.waiting.check import appraise, violations
from sbp.berth.waiting.exact import lagrangian, paths
from sbp.berth.waiting.exact.branch_and_bound import Known
from sbp.berth.waiting.exact.capacity import capacity_of
from sbp.berth.waiting.exact.fluid import fluid_bound
from sbp.berth.waiting.first_come import first_come
from sbp.berth.waiting.model import score_of
from tests.berth.waiting.weeks import cp_sat, week

SEEDS = range(40)


@functools.cache
def case(seed):
    """A week, its problem and its least cost. Every third has berths for one ship."""
    made = week(seed, 7 if seed % 4 == 0 else 5, single=seed % 3 == 0)
    return made, made.problem(), cp_sat(made)


def finish(steps):
    """What a generator returns."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def first_plan(problem):
    """The layout; the ships' rows by arrival; and first come, first served for those."""
    layout, calls = build(problem)
    rows = np.argsort(calls.arrival, kind="stable")
    return layout, rows, first_come(layout, calls[rows], lambda: False)[0]


def feasible_cases():
    found = [case(seed) for seed in SEEDS if case(seed)[2] < math.inf]
    assert len(SEEDS) / 2 < len(found) < len(SEEDS)
    return found


def test_optima_against_cp_sat():
    for seed in SEEDS:
        _, problem, least = case(seed)
        result = berth.solve(problem, iterations=1_000_000)
        if least == math.inf:
            assert result.status == "infeasible" and "(row" in result.message, seed
        else:
            assert (result.status, result.cost) == ("optimal", least), seed
            assert appraise(problem, result.to_frame()).cost == least


@pytest.mark.parametrize("periods", [3, 500])
def test_the_tree_alone_finds_and_proves_the_optimum(periods, monkeypatch):
    monkeypatch.setattr(lagrangian, "_MOST_PERIODS", periods)
    for _, problem, least in feasible_cases():
        layout, _, plan = first_plan(problem)
        part = Subproblem(layout, plan, np.arange(len(plan)))
        part.see(plan)
        finish(part.rounds(Known.zeros(2**14), salt=0, proof_effort=100, random=Random(0)))
        assert problem.waiting.cost_scale.user(part.lower_bound) == least


def test_a_ships_best_start_is_found_between_the_ends_of_periods(monkeypatch):
    monkeypatch.setattr(lagrangian, "_MOST_PERIODS", 6)
    rng = np.random.default_rng(0)
    for made, problem, _ in feasible_cases()[:12]:
        layout, _, plan = first_plan(problem)
        dual = lagrangian.new_dual(layout, plan)
        ascent = lagrangian.new_ascent(dual, capacity_of(layout, plan))
        ascent.best[:, :-2] = 6 * rng.random(ascent.best[:, :-2].shape) ** 3
        lagrangian.return_to_best(dual, ascent)
        for i, ship in enumerate(plan):
            zone = layout.zones[0]
            starts = {
                lagrangian.next_start(layout, ship, zone, t) for t in range(ship.arrival, 150)
            }
            costs = {t: lagrangian._penalised_cost(dual, i, t) for t in starts}
            for time in range(ship.arrival, ship.arrival + 12):
                least = min(cost for t, cost in costs.items() if t >= time)
                assert lagrangian.least_penalised_cost(dual, i, time)[0] == pytest.approx(least), (
                    made
                )


def test_the_bounds_on_a_whole_queue_hold():
    tight = 0
    for made, problem, least in feasible_cases():
        layout, _, plan = first_plan(problem)
        user = problem.waiting.cost_scale.user
        assert user(finish(fluid_bound(plan, capacity_of(layout, plan)))) <= least
        if all(quay["max_ships"] == 1 for quay in made.quays):
            for width in {1, int((plan.stay + plan.changeover).min())}:
                bound = paths.PathBound(layout, plan, width)
                finish(bound.steps())
                assert user(math.ceil(bound.bound)) <= least
                tight += user(math.ceil(bound.bound)) == least
    assert tight > 3


def test_each_priority_rule_gives_a_valid_plan():
    for _, problem, least in feasible_cases():
        layout, rows, first = first_plan(problem)
        calls = build(problem)[1][rows]
        rules = priority_rules(layout, calls)
        for plan in [first, *(finish(dispatch(layout, calls, rule)) for rule in rules)]:
            faults = violations(problem, as_schedule(layout, plan[np.argsort(rows)]))
            assert bool(faults) == bool(score_of(plan).excess)
            assert faults or problem.waiting.cost_scale.user(score_of(plan).cost) >= least


def one_by_one(made, order, key, overtake=True):
    """Each ship's first option by this key that fits; None if one has none. Pinned ships go first."""
    options = [made.options(call) for call in made.calls]
    placed = {}
    for i in order:
        call = made.calls[i]
        for option in sorted(options[i], key=key):
            ahead = [own[2] for _, own in placed.values() if own[0] == option[0]]
            if (overtake or option[2] >= max(ahead, default=0)) and made.fits(
                call, option, placed.values()
            ):
                placed[i] = call, option
                break
        else:
            return None
    return [placed[i][1] for i in range(len(order))]


def assert_same(made, plan, options):
    quay, position, start, _, cost = map(list, zip(*options, strict=True))
    waits = [own - call["arrival"] for own, call in zip(start, made.calls, strict=True)]
    assert [column.tolist() for column in plan.solution] == [position, waits, quay]
    assert plan.cost == sum(cost)


def test_serve_and_first_come_by_their_definitions():
    compared = 0
    for seed in range(60):
        made = week(seed, 5)
        made.calls = [call | {"max_wait": call["max_wait"] or None} for call in made.calls]
        problem = made.problem()
        order = np.random.default_rng(seed).permutation(5)
        cheapest = one_by_one(made, order, lambda own: (own[4], own[2], own[0], own[1]))
        try:
            served = berth.serve(problem, order)
        except InputError:
            assert not all(map(made.options, made.calls))
            continue
        assert (served.cost == math.inf) == (cheapest is None)
        if cheapest is not None:
            assert_same(made, served, cheapest)
        order = sorted(range(5), key=lambda i: made.calls[i]["arrival"])
        earliest = one_by_one(made, order, lambda own: (own[2], own[0], own[1]), overtake=False)
        first = berth.solve(problem, "fcfs")
        assert (first.cost is None) == (earliest is None)
        if earliest is not None:
            assert_same(made, first, earliest)
            compared += 1
    assert compared > 25


def test_check_agrees_with_the_definitions_on_edited_plans():
    rng = np.random.default_rng(0)
    valid = []
    for made, problem, _ in feasible_cases()[:15]:
        options = [{own[:3]: own for own in made.options(call)} for call in made.calls]
        best = berth.solve(problem, iterations=2000).solution
        for _ in range(20):
            position, waits, quay = (column.copy() for column in best)
            i = rng.integers(len(quay))
            position[i] += rng.choice([0, 0, -1, 1, 3])
            waits[i] += rng.choice([0, -1, 1, 2, 9])
            quay[i] = rng.choice([quay[i], rng.integers(len(made.quays))])
            placed = []
            for i, call in enumerate(made.calls):
                own = options[i].get((quay[i], position[i], call["arrival"] + waits[i]))
                if own is not None and made.fits(call, own, placed):
                    placed.append((call, own))
            plan = appraise(problem, (position, waits, quay))
            valid.append(len(placed) == len(quay))
            assert bool(plan.fault) != valid[-1]
            assert plan.fault or plan.cost == sum(own[4] for _, own in placed)
    assert 0.1 < np.mean(valid) < 0.9


def test_a_saved_week_is_the_same_week(tmp_path):
    for _, problem, least in feasible_cases()[:8]:
        problem.save(tmp_path / "week.csv")
        assert berth.solve(berth.read(tmp_path / "week.csv"), iterations=10**6).cost == least
