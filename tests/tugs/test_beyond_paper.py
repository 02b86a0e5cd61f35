"""A price on waiting, exclusive berths, own needs, shifts and moves: all at once, against others."""

import itertools

import numpy as np
import pandas as pd
import pytest

from sbp import InputError, tugs
from sbp.tugs.check import appraise
from tests.tugs.cases import COLUMNS, day, moves, random_moves, random_port, solve_both_ways


def enumerated(frame, port, slack):
    """The least cost over all starts and crews of moves with exclusive berths, from the definition."""
    rows, sail = frame.to_dict("records"), port.sailing_times()
    sail = {a: sail.loc[a].to_dict() for a in port.places}

    def route_cost(tug, jobs):
        base, cost, place, free = port.places[tug.base], 0, None, 0
        for start, row in sorted(jobs, key=lambda job: job[0]):
            out, home, finish = (
                sail[base][row["from"]],
                sail[row["to"]][base],
                start + row["duration"],
            )
            on_duty = any(
                a <= start - out and finish + home <= b for a, b in tug.available or [(0, 1e9)]
            )
            if not on_duty or (place and start - free < sail[place][row["from"]]):
                return np.inf
            cost += min(start - free, sail[place][base] + out) if place else out
            cost, place, free = cost + row["duration"], row["to"], finish
        return cost + (sail[place][base] if place else 0)

    def ships_agree(starts):
        held = {}
        for (s, row), (t, later) in itertools.pairwise(zip(starts, rows, strict=True)):
            if row["ship"] == later["ship"] and t < s + row["duration"]:
                return False
        for start, row in zip(starts, rows, strict=True):
            held.setdefault((row["from"], row["ship"]), [-1, np.inf])[1] = start + row["duration"]
            held[row["to"], row["ship"]] = [start, np.inf]
        pairs = itertools.combinations(held.items(), 2)
        return not any(
            p == q != "Sea" and a < d and c < b for ((p, _), (a, b)), ((q, _), (c, d)) in pairs
        )

    able = [[tug for tug in port.tugs if tug.horsepower >= row["horsepower"]] for row in rows]
    crews = [
        list(itertools.combinations(a, row["tugs"])) for a, row in zip(able, rows, strict=True)
    ]
    best = np.inf
    for delays in itertools.product(range(slack + 1), repeat=len(rows)):
        starts = [row["time"] + delay for row, delay in zip(rows, delays, strict=True)]
        waiting = sum(row["wait_cost"] * delay for row, delay in zip(rows, delays, strict=True))
        for choice in itertools.product(*crews) if ships_agree(starts) else ():
            jobs = list(zip(starts, rows, strict=True))
            own = (
                [j for j, crew in zip(jobs, choice, strict=True) if tug in crew]
                for tug in port.tugs
            )
            best = min(best, waiting + sum(map(route_cost, port.tugs, own)))
    return best


@pytest.mark.parametrize(("count", "slack"), [(4, 3), (5, 0)])
def test_auto_equals_brute_force(count, slack):
    planned = 0
    for seed in range(50):
        rng = np.random.default_rng(seed)
        port, frame = random_port(rng, 3), random_moves(rng, count, span=40 * count)
        frame["duration"] = frame.duration.clip(upper=5 + slack)
        problem = tugs.Problem.from_frame(frame, port=port, exclusive_berths=True, max_wait=slack)
        best, result = enumerated(frame, port, slack), solve_both_ways(problem, 3000)
        assert result.cost == (None if best == np.inf else best) and result.lower_bound <= best
        assert slack or result.status in ("optimal", "infeasible")
        planned += best < np.inf
    assert planned >= 8


@pytest.mark.parametrize("seed", range(16))
def test_auto_equals_cp_sat_and_replans(seed):
    solve_tugs = pytest.importorskip("sbp.benchmarks.peers.cp_sat").solve_tugs
    rng = np.random.default_rng(seed)
    options = {"port": random_port(rng), "no_return": seed % 5 == 0, "exclusive_berths": True}
    frame = random_moves(rng, 5)
    if seed % 3 == 0:
        ships = [(name, 150, "A", 3, rng.integers(30), 2) for name in "PQ"]
        frame = pd.DataFrame(ships, columns=COLUMNS).assign(tugs=[1, 2], arrival=[20, 10])
        frame = frame.assign(second_berth=["B", ""], second_handling=[5, None])
    problem = tugs.Problem.from_frame(frame, wait_cost=0.25, **options)
    exact, result = solve_tugs(problem, 900, threads=1), solve_both_ways(problem, 20_000)
    assert exact.proved and result.cost == (exact.plan and appraise(problem, exact.plan).cost)
    if exact.plan:
        parts = ("towing", "empty_sailing", "tugs_standing_by", "waiting_cost")
        assert result.lower_bound <= result.cost == sum(result.details[part] for part in parts)
        assert tugs.tug_use(result).sailing.sum() == result.details["empty_sailing"]
        again = tugs.replan(problem, result, np.median(result.solution.start), iterations=1000)
        assert again.cost == result.cost and tugs.check(problem, again) == []
        shuffled = tugs.dispatch(problem, rng.permutation(len(problem.operations)))
        assert shuffled.fault or appraise(problem, shuffled).cost == shuffled.cost >= result.cost


def test_larger_days_are_proved_or_bounded_closely():
    port = tugs.Port.paper().with_more_tugs({3200: 2, 3400: 2, 4000: 3, 5000: 3})
    fixed = tugs.solve(tugs.generate_moves(60, port=port, max_wait=0), iterations=1)
    slack = tugs.solve(fixed.problem, max_wait=30, iterations=30_000)
    assert fixed.status == "optimal" and slack.cost < fixed.cost and 0 <= slack.gap < 0.03
    week = tugs.solve(tugs.generate_moves(600, days=7, port=port, wait_cost=0), iterations=50)
    assert week.details["finish"] > 6 * 1440


def test_one_move_worked_out_by_hand():
    """Each of two tugs: 15 out, 40 of towing, 15 home. They cannot be there before minute 15."""
    result = tugs.solve(moves(("A", "M1", "P1", 5, 40, 2, 2000), wait_cost=0.7), iterations=100)
    assert (result.status, result.cost, result.details["waiting"]) == ("optimal", 147, 10)
    assert result.to_frame().waiting.tolist() == [10, 10]
    cheap = tugs.solve(result.problem, wait_cost=0.2, iterations=100)
    assert 130 < cheap.lower_bound <= cheap.cost == 142


def test_any_order_keeps_berths_to_one_ship():
    problem = tugs.generate(14, shifting=0.6, horizon=None, exclusive_berths=True, wait_cost=2)

    def shuffled(problem, rng):
        while True:
            plan = tugs.dispatch(problem, rng.permutation(len(problem.operations)))
            assert appraise(problem, plan).cost == plan.cost
            yield plan

    assert (
        tugs.solve(problem, iterations=5000).cost
        < tugs.solve(problem, shuffled, iterations=30).cost
    )


def test_replanning_waits_for_a_berth_that_is_held():
    first = [("A", "M1", "P1", 20, 40, 1, 0), ("A", "P1", "M1", 300, 40, 1, 0)]
    old = tugs.solve(moves(*first, exclusive_berths=True), iterations=100)
    busier = moves(*first, ("B", "M1", "P1", 10, 40, 1, 0), exclusive_berths=True)
    for now in (100, 320):
        assert tugs.replan(busier, old, now, iterations=500).solution.start.tolist() == [
            20,
            300,
            340,
        ]


@pytest.mark.parametrize("method", ["tsd", "fat", "uwat", "pha"])
def test_paper_methods_honour_own_needs_and_refuse_the_rest(method):
    frame = pd.DataFrame([("A", 50, "P1", 30, 60, 30)], columns=COLUMNS)
    own = tugs.Problem.from_frame(frame.assign(tugs=3, horsepower=4000))
    crew = tugs.solve(own, method, iterations=50).to_frame().tug
    assert len(crew) == 6 and crew.str.contains("4000|5000").all()
    for option in ("wait_cost", "exclusive_berths"):
        with pytest.raises(InputError, match=f"{method} .* cannot honour .*{option[:4]}"):
            tugs.solve(own, method, **{option: 1})
    with pytest.raises(InputError, match="a table of moves"):
        tugs.solve(tugs.generate_moves(2), method)


def test_a_tugs_column_of_names_gets_a_notice(caplog):
    frame = pd.DataFrame([("A", 150, "P1", 30, 60, 30)], columns=COLUMNS)
    problem = tugs.Problem.from_frame(frame.assign(tugs="Otter, Walrus"))
    assert problem.operations.tugs.tolist() == [2, 2] and "'tugs' is not used" in caplog.text


def test_the_papers_model_names_the_options_that_it_lacks(caplog):
    ships = [(name, 350, "P1", 30, 200, 30) for name in "ABC"]
    tugs.solve(day(*ships, mode="rcom"), "fat")
    assert "exclusive_berths=True" in caplog.text and "`wait_cost`" in caplog.text
    caplog.clear()
    tugs.solve(day(*ships, wait_cost=1, exclusive_berths=True), iterations=100).require_solution()
    assert "paper's model" not in caplog.text
