"""The methods, against a schedule worked out by hand, CP-SAT and a linear program."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from sbp import InputError, tugs
from sbp.core.rng import stream
from sbp.study.peers.cp_sat import solve_tugs
from sbp.tugs import pha
from sbp.tugs.auto import polish
from sbp.tugs.check import cost_of, jobs_of
from sbp.tugs.model import build_day
from sbp.tugs.rules import apply_rule

COLUMNS = ["ship", "length", "berth", "berthing", "handling", "unberthing"]
FOUR_TUGS = tugs.Port.paper().with_more_tugs(dict.fromkeys((1200, 2600, 3200, 3400), 0))


def day(*ships, **options):
    return tugs.Problem.from_frame(pd.DataFrame(ships, columns=COLUMNS), **options)


@pytest.mark.parametrize(("no_return", "cost"), [(False, 2 * 158), (True, 2 * 428)])
@pytest.mark.parametrize("method", ["auto", "tsd", "fat", "uwat", "pha"])
def test_one_ship_worked_out_by_hand(method, no_return, cost):
    """B1 to M1 15, tow 19 + 30, P1 to B1 and back 30 (or wait 300), tow 30 + 19, M1 to B1 15."""
    result = tugs.solve(
        day(("A", 150, "P1", 30, 300, 30), no_return=no_return, mode="rcom", port=FOUR_TUGS),
        method,
        iterations=2000,
    )
    assert result.lower_bound <= result.cost == cost
    assert tugs.tug_use(result).total.sum() == cost


@pytest.mark.parametrize(
    ("mode", "no_return", "shifting"),
    list(itertools.product(("ucom", "rcom"), (False, True), (0, 0.4))),
)
def test_auto_equals_the_exact_model(mode, no_return, shifting):
    # Without returns CP-SAT needs minutes for some days of three ships.
    days = [
        (3 - no_return, {}),
        (2, {"handling": (40, 20)}),
        (3 - no_return, {"arrivals": 300, "max_wait": 150}),
    ]
    for seed, (ships, extra) in enumerate(days, 6 * (mode == "rcom")):
        options = {"port": FOUR_TUGS, "mode": mode, "no_return": no_return, "shifting": shifting}
        problem = tugs.generate(ships, seed=seed, **options, **extra)
        exact, result = solve_tugs(problem, 900, threads=1), tugs.solve(problem, iterations=40_000)
        assert exact.proved
        if exact.plan is None:
            assert result.cost is None
        else:
            assert tugs.check(problem, exact.plan) == []
            assert (
                result.lower_bound <= result.cost == cost_of(problem, jobs_of(problem, exact.plan))
            )


def test_retiming_equals_a_linear_program():
    """Without returns the cost is linear in the starts."""
    for seed in range(15):
        problem = tugs.generate(
            12, shifting=0.2, arrivals=200, seed=seed, no_return=True, horizon=3000
        )
        model = build_day(problem)
        plan, n = apply_rule(model, "uwat"), len(model.ship)
        cost, constant, rows, lags, release = (
            np.zeros(n),
            problem.towing,
            [],
            [],
            model.release.copy(),
        )
        for tug, base in enumerate(model.base):
            route = [o for o in plan.order if tug in plan.crew[o, : model.need[o]]]
            for a, b in itertools.pairwise(route):
                rows.append(np.eye(n)[a] - np.eye(n)[b])
                lags.append(-model.duration[a] - model.sailing[model.target[a], model.source[b]])
                cost, constant = cost - rows[-1], constant - model.duration[a]
            for first, last in zip(route[:1], route[-1:], strict=True):
                release[first] = max(
                    release[first], out := model.sailing[base, model.source[first]]
                )
                constant += out + model.sailing[model.target[last], base]
        for o in np.flatnonzero(np.diff(model.ship) == 0):
            rows.append(np.eye(n)[o] - np.eye(n)[o + 1])
            lags.append(model.ready[o] - model.ready[o + 1])
        earliest = linprog(
            cost + 1e-4, rows, lags, bounds=np.column_stack([release, model.deadline])
        )
        assert polish(model, plan) == round(cost @ earliest.x + constant)
        assert plan.start[:n].tolist() == np.rint(earliest.x).tolist()


def test_each_rule_takes_its_own_tug():
    """After the first ship, B1-1200 lies at P4: nearest to M1, but it has worked, and is free last."""
    ships = ("A", 50, "P4", 30, 500, 30), ("B", 50, "P1", 30, 500, 30)
    frame = pd.DataFrame(ships, columns=COLUMNS).assign(arrival=[0, 100])
    problem = tugs.Problem.from_frame(frame)
    chosen = {rule: tugs.solve(problem, rule).to_frame().tug[2] for rule in ("tsd", "fat", "uwat")}
    assert chosen["tsd"] == "B1-1200" and chosen["fat"] == "B1-2600" and chosen["uwat"] != "B1-1200"


def test_interchange_and_repair_follow_figure_8():
    parent = np.array(
        [[2, 2, 3, 2, 1, 3, 4, 3, 1, 4, 1, 4], [1, 0, 3, 1, 2, 1, 2, 1, 0, 2, 2, 1]]
    ).T.copy()
    child = parent.copy()
    pha.interchange(parent, child, 2, 5, 11)
    assert child.T.tolist() == [
        [3, 2, 1, 2, 2, 4, 3, 4, 3, 1, 4, 1],
        [3, 1, 2, 1, 0, 1, 1, 2, 1, 0, 2, 2],
    ]
    pha.mend(child, np.zeros(4, dtype=np.int64))
    assert child[child[:, 0] == 2, 1].tolist() == [1, 0, 1]


def test_the_coding_holds_the_returns_of_its_schedule():
    model = build_day(tugs.generate(8, shifting=0.3))
    hybrid = pha.new_hybrid(model)
    code = hybrid.individuals[0]
    pha.decode(model, hybrid, code, 2, stream(0))
    rounds = 0
    for tug, base in enumerate(model.base):
        route, start = (
            [o for o in hybrid.plan.order if tug in hybrid.plan.crew[o, : model.need[o]]],
            hybrid.plan.start,
        )
        rounds += bool(route) + sum(
            model.sailing[model.target[a], base] + model.sailing[base, model.source[b]]
            < start[b] - start[a] - model.duration[a]
            for a, b in itertools.pairwise(route)
        )
    assert code[:, 3:].sum() == rounds


@pytest.mark.parametrize("seed", range(4))
def test_auto_is_no_worse_than_the_paper_and_repeats(seed):
    problem = tugs.generate(12, shifting=0.1, seed=seed, mode=("ucom", "rcom")[seed % 2])
    first, second = (tugs.solve(problem, iterations=30_000, threads=2) for _ in range(2))
    assert first.to_frame().equals(second.to_frame())
    assert 1.03 * problem.towing < first.lower_bound < first.cost
    for method in ("tsd", "fat", "uwat", "pha"):
        assert first.cost <= (tugs.solve(problem, method, iterations=10_000).cost or np.inf)
        assert tugs.solve(problem, method, iterations=10, initial=first).cost <= first.cost


def test_a_crowded_large_port_gets_a_plan():
    port = tugs.Port.paper().with_more_tugs(dict.fromkeys((1200, 2600, 3200, 3400, 4000, 5000), 5))
    result = tugs.solve(tugs.generate(300, port=port, seed=5), iterations=2000)
    assert result.details["finish"] <= 1440 and tugs.check(result.problem, result.to_frame()) == []


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (
            lambda: day(
                ("Big", 350, "P1", 30, 60, 30),
                mode="rcom",
                port=FOUR_TUGS.with_more_tugs({5000: 0}),
            ),
            "Big.*4000 horsepower.*B1 has 1",
        ),
        (lambda: day(("Slow", 150, "P1", 30, 1400, 30)), "Slow cannot keep the horizon of 1440"),
        (lambda: day(("Now", 150, "P1", 30, 60, 30), max_wait=10), "waits 15 minutes"),
        (lambda: tugs.generate(60, port=FOUR_TUGS), "horizon.*minutes of towing"),
    ],
)
def test_an_impossible_day_says_why(problem, cause):
    result = tugs.solve(problem())
    assert result.status == "infeasible" and pd.Series([result.message]).str.contains(cause).all()


@pytest.mark.parametrize("method", ["auto", "fat", "pha"])
def test_an_overrunning_plan_is_never_feasible(method):
    problem = day(*((name, 350, "P1", 30, 10, 30) for name in "ABC"), horizon=320, mode="rcom")
    result = tugs.solve(problem, method, iterations=3000)
    assert (result.status, result.solution) == ("unknown", None) and "horizon" in result.message
    assert method == "auto" or result.details["finish"] > 320


def test_max_wait_trades_tug_time_for_ships_time():
    problem = tugs.generate(10, arrivals=600)
    free, capped = (tugs.solve(problem, iterations=30_000, max_wait=cap) for cap in (None, 45))
    assert tugs.waiting(capped).total.max() == capped.details["longest_wait"] <= 45
    assert free.cost < capped.cost and free.details["longest_wait"] > 45


@pytest.mark.parametrize("no_return", [False, True])
@pytest.mark.parametrize("now", [0, 200, 455.5, 900, 2000])
def test_replanning_keeps_what_has_started(now, no_return):
    problem = tugs.generate(9, shifting=0.3, arrivals=300, no_return=no_return, horizon=3000)
    old = tugs.solve(problem, "fat")
    plan = old.to_frame().drop(columns="returns_to_base")
    late = pd.DataFrame([("late", 220, "P3", 30, 100, 30)], columns=COLUMNS).assign(arrival=100)
    busier = tugs.Problem.from_frame(
        pd.concat([problem.to_frame(), late]), no_return=no_return, horizon=3000
    )
    for changed, method in ((problem, "auto"), (busier, "auto"), (busier, "fat"), (busier, "pha")):
        result = tugs.replan(changed, old, now, method, iterations=5000)
        new = result.to_frame().drop(columns="returns_to_base")
        assert tugs.check(changed, result) == []
        assert new[new.start < now].values.tolist() == plan[plan.start < now].values.tolist()
        assert changed is busier or result.cost <= old.cost


def test_replanning_cannot_send_a_tug_out_in_the_past():
    first = ("A", 50, "P1", 30, 60, 30)
    old = tugs.solve(day(first), "fat")
    new = tugs.replan(
        day(first, ("B", 50, "P1", 30, 60, 30)), old, now=600, iterations=500
    ).to_frame()
    assert new.start[new.ship == "B"].min() == 615
    with pytest.raises(InputError, match="does not fit"):
        tugs.replan(day(("Z", *first[1:])), old, now=600)


def test_a_cancelled_ship_is_dropped_from_the_rest_of_the_day():
    problem = tugs.generate(6, arrivals=600, seed=2)
    old, frame = tugs.solve(problem, "fat"), problem.to_frame()
    fewer = tugs.Problem.from_frame(frame[frame.arrival < frame.arrival.max()])
    assert tugs.replan(fewer, old, now=frame.arrival.max() - 1, iterations=2000).cost < old.cost


@pytest.mark.parametrize(
    ("ships", "towing", "annealing"), [(10, 1982, 2516), (20, 3361, 3996), (30, 5935, 6983)]
)
def test_public_days(public_data, ships, towing, annealing):
    problem = tugs.read(public_data / "tugs" / f"day{ships}.csv")
    assert problem.towing == towing
    # Plain annealing reached its figures in six million moves, so auto gets as many.
    assert tugs.solve(problem, iterations=6 * 10**6, threads=2).cost <= annealing
