"""Small harbours with every rule on, and two solvers for them that share nothing with sbp."""

import itertools

import numpy as np
import pandas as pd
import pytest

from sbp import berth
from tests.berth.reference import allowed, frame_of, random_calls


def harbour(seed, most):
    rng = np.random.default_rng([seed, 1])
    quays = [
        {
            "quay": name,
            "length": int(rng.integers(7, 17)),
            "depth": int(rng.integers(8, 14)),
            "max_ships": rng.choice([None, None, 1, 2]),
        }
        for name in ["North", "South", "East"][: rng.choice([1, 1, 2, 3])]
    ]
    calls, limited = random_calls(seed, most), rng.choice([0, 0.3, 0.9])
    for call in calls:
        call["departure"] += int(rng.integers(6)) * (call["departure"] > call["arrival"])
        call["alignment"], call["wait_cost"] = 1, int(rng.integers(4))
        call["max_wait"] = int(rng.integers(12)) if rng.random() < limited else None
        call["draught"] = int(rng.integers(5, 10))
        call["quays"] = ";".join(quay["quay"] for quay in quays if rng.random() < 0.6)
        call["fixed_position"] = (
            call["fixed_position"] and call["fixed_position"] // 3 + call["end_clearance"]
        )
    return calls, quays, problem_of(calls, quays)


def problem_of(calls, quays):
    frame = frame_of(calls).drop(columns="alignment")
    return berth.Problem.from_frame(frame, quays=pd.DataFrame(quays))


def places(call, quays):
    return [
        (k, place)
        for k, quay in enumerate(quays)
        if call["draught"] <= quay["depth"] and (not call["quays"] or quay["quay"] in call["quays"])
        for place in range(quay["length"] - call["length"] - call["end_clearance"] + 1)
        if allowed(call, place)
    ]


def stay(call):
    return call["departure"] - call["arrival"]


def too_close(call, place, other, at):
    gap = max(call["clearance"], other["clearance"])
    return place < at + other["length"] + gap and at < place + call["length"] + gap


def fits(call, start, k, place, placed, quays):
    for time in range(start, start + stay(call)):
        there = [(c, p) for c, s, q, p in placed if q == k and s <= time < s + stay(c)]
        if len(there) == quays[k]["max_ships"]:
            return False
        if any(too_close(call, place, *other) for other in there):
            return False
    return True


def brute_force(calls, quays, placed=(), best=np.inf):
    """Every order and every place, each ship as early as it then can. Infinite with no plan."""
    spent = sum(call["wait_cost"] * (start - call["arrival"]) for call, start, *_ in placed)
    if not calls or spent >= best:
        return min(spent, best)
    for call in calls:
        for k, place in places(call, quays):
            times = itertools.count(call["arrival"])
            start = next(t for t in times if fits(call, t, k, place, placed, quays))
            if call["max_wait"] is None or start <= call["arrival"] + call["max_wait"]:
                rest = [other for other in calls if other is not call]
                best = brute_force(rest, quays, (*placed, (call, start, k, place)), best)
    return best


def cp_sat(calls, quays):
    cp = pytest.importorskip("ortools.sat.python.cp_model")
    model, ships = cp.CpModel(), []
    for call in calls:
        if not (options := places(call, quays)):
            return np.inf
        most = 200 if call["max_wait"] is None else call["max_wait"]
        wait, quay, place = (model.new_int_var(0, top, "") for top in (most, len(quays), 99))
        model.add_allowed_assignments([quay, place], options)
        ships.append((call, call["arrival"] + wait, quay, place))
    staying = [ship for ship in ships if stay(ship[0])]
    for (a, s, q, x), (b, t, r, y) in itertools.combinations(staying, 2):
        gap = max(a["clearance"], b["clearance"])
        ways = [s + stay(a) <= t, t + stay(b) <= s, q != r]
        ways += [x + a["length"] + gap <= y, y + b["length"] + gap <= x]
        flags = [model.new_bool_var("") for _ in ways]
        for way, flag in zip(ways, flags, strict=True):
            model.add(way).only_enforce_if(flag)
        model.add_bool_or(flags)
    for k, limit in enumerate(quay["max_ships"] for quay in quays):
        visits = []
        for call, start, quay, _ in staying if limit else ():
            model.add(quay != k).only_enforce_if(~(there := model.new_bool_var("")))
            visits.append(model.new_optional_fixed_size_interval_var(start, stay(call), there, ""))
        model.add_cumulative(visits, [1] * len(visits), limit or 0)
    model.minimize(sum(call["wait_cost"] * (start - call["arrival"]) for call, start, *_ in ships))
    solver = cp.CpSolver()
    solver.parameters.num_workers = 1
    status = solver.solve(model)
    assert status in (cp.OPTIMAL, cp.INFEASIBLE)
    return round(solver.objective_value) if status == cp.OPTIMAL else np.inf
