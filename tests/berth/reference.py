"""Slow, literal berthing on plain dictionaries, sharing nothing with sbp."""

import numpy as np
import pandas as pd
import pytest


def random_calls(seed, most=6, constrained=True):
    rng = np.random.default_rng(seed)
    chance = rng.choice([0, 0.4], size=5) if constrained else np.zeros(5)
    calls = []
    for k in range(rng.integers(1, most + 1)):
        arrival, low = int(rng.integers(most + 2)), int(rng.integers(8))
        has = rng.random(5) < chance
        calls.append(
            {
                "ship": f"S{k}",
                "arrival": arrival,
                "departure": arrival + int(rng.integers(1, 6)) * (rng.random() > 0.03),
                "length": int(rng.integers(1, 6)),
                "clearance": int(rng.integers(4)) * has[0],
                "end_clearance": int(rng.integers(4)) * has[1],
                "fixed_position": int(rng.integers(12)) if has[2] and rng.random() < 0.6 else None,
                "holes": [(low, low + int(rng.integers(1, 4))), (9, 10)] if has[3] else [],
                "alignment": int(rng.integers(2, 4)) if has[4] else 1,
            }
        )
    return calls


def frame_of(calls):
    frame = pd.DataFrame(calls)
    frame["forbidden"] = [";".join(f"{p}-{q}" for p, q in holes) for holes in frame.pop("holes")]
    return frame


def meet(a, b):
    return max(a["arrival"], b["arrival"]) < min(a["departure"], b["departure"])


def allowed(ship, place):
    return (
        place >= ship["end_clearance"]
        and place % ship["alignment"] == 0
        and ship["fixed_position"] in (None, place)
        and not any(place < q and p < place + ship["length"] for p, q in ship["holes"])
    )


def apart(a, at, b, bt):
    gap = max(a["clearance"], b["clearance"])
    return not meet(a, b) or at + a["length"] + gap <= bt or bt + b["length"] + gap <= at


def cost_of(calls, places):
    return max(p + c["length"] + c["end_clearance"] for c, p in zip(calls, places, strict=True))


def brute_force(calls):
    """Stack the ships in every order, each as low as it may lie on those before. None: no plan."""
    best = np.inf

    def stack(placed, rest, cost):
        nonlocal best
        if not rest:
            best = cost
        for ship in rest:
            tops = [
                p + c["length"] + max(c["clearance"], ship["clearance"])
                for c, p in placed
                if meet(c, ship)
            ]
            start = max(tops, default=0)
            place = next((p for p in range(start, start + 20) if allowed(ship, p)), None)
            if place is not None and (new := max(cost, cost_of([ship], [place]))) < best:
                stack([*placed, (ship, place)], [c for c in rest if c is not ship], new)

    stack([], calls, 0)
    return None if best == np.inf else best


def cp_sat(calls):
    cp_model = pytest.importorskip("ortools.sat.python.cp_model")
    model = cp_model.CpModel()
    wharf = model.new_int_var(0, 300, "")
    places = []
    for ship in calls:
        values = [p for p in range(300) if allowed(ship, p)]
        if not values:
            return None
        place = model.new_int_var_from_domain(cp_model.Domain.from_values(values), "")
        model.add(place + int(ship["length"] + ship["end_clearance"]) <= wharf)
        for other, theirs in zip(calls, places, strict=False):
            if meet(ship, other):
                gap, below = int(max(ship["clearance"], other["clearance"])), model.new_bool_var("")
                model.add(place + ship["length"] + gap <= theirs).only_enforce_if(below)
                model.add(theirs + other["length"] + gap <= place).only_enforce_if(~below)
        places.append(place)
    model.minimize(wharf)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    status = solver.solve(model)
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return solver.value(wharf) if status == cp_model.OPTIMAL else None


def first_fit(calls, order):
    places = {
        k: c["fixed_position"] for k, c in enumerate(calls) if c["fixed_position"] is not None
    }
    for k in order:
        place = 0
        while k not in places:
            free = all(apart(calls[k], place, calls[j], p) for j, p in places.items())
            if free and allowed(calls[k], place):
                places[k] = place
            place += 1
    return [places[k] for k in range(len(calls))]
