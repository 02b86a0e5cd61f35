"""Small weeks with every rule of sailing on, and their definitions, which share nothing with sbp."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from sbp import berth
from tests.berth.reference import frame_of
from tests.berth.waiting.cases import harbour, places, too_close

HORIZON = 260  # later than any ship needs to berth


@dataclass
class Week:
    calls: list
    quays: list
    tides: list
    stays: list

    def problem(self):
        sides = {"quays": self.quays, "tides": self.tides, "stays": self.stays}
        return berth.Problem.from_frame(
            frame_of(self.calls).drop(columns="alignment"),
            **{name: pd.DataFrame(rows) for name, rows in sides.items() if rows},
        )

    def stay(self, call, k, place):
        for row in self.stays:
            in_range = row["from"] is None or row["from"] <= place <= row["to"]
            if (row["ship"], row["quay"]) == (call["ship"], self.quays[k]["quay"]) and in_range:
                return row["duration"]
        return call["departure"] - call["arrival"]

    def moments(self, call, move):
        """All whole times at which a move is allowed."""
        rows = [
            row
            for row in self.tides
            if row["move"] in ("", move)
            and row["ship"] in ("", call["ship"])
            and call["draught"] > (row["draught_over"] or 0)
        ]
        times = range(2 * HORIZON)
        return [t for t in times if not rows or any(r["from"] <= t <= r["to"] for r in rows)]

    def options(self, call):
        """Each way to serve a ship alone: quay, place, start, when the stretch is free, and cost."""
        allowed = places(call, self.quays)
        shortest = min((self.stay(call, *place) for place in allowed), default=0)
        inward = self.moments(call, "in")
        outward = self.moments(call, "out")
        latest = HORIZON if call["max_wait"] is None else call["arrival"] + call["max_wait"]
        late_cost = call["wait_cost"] if call["late_cost"] is None else call["late_cost"]
        found = []
        for k, place in allowed:
            quay = self.quays[k]
            stay = self.stay(call, k, place)
            for start in inward:
                if not max(call["arrival"], quay["opens"] or 0) <= start <= latest:
                    continue
                turn = np.searchsorted(outward, start + stay)
                if turn == len(outward) or outward[turn] > (quay["closes"] or math.inf):
                    continue
                leaves = outward[turn]
                cost = call["wait_cost"] * (leaves - call["arrival"] - shortest)
                cost += late_cost * max(0, leaves - (call["leave_by"] or math.inf))
                found.append((k, place, start, leaves + call["changeover"], cost))
        return found

    def fits(self, call, option, placed):
        """Whether a ship may join those in `placed`, each of which is a call and its option."""
        k, place, start, free, _ = option
        for time in range(start, free):
            there = [(c, own[1]) for c, own in placed if own[0] == k and own[2] <= time < own[3]]
            if len(there) == self.quays[k]["max_ships"]:
                return False
            if any(too_close(call, place, *other) for other in there):
                return False
        return True


def week(seed, ships, single=False):
    """With `single`, each quay holds one ship."""
    calls, quays, _ = harbour(seed, ships)
    for more in itertools.count(10**7 + 100 * seed):
        if len(calls) >= ships:
            break
        calls += [call | {"quays": ""} for call in harbour(more, ships)[0]]
    calls = [call | {"ship": f"S{k}"} for k, call in enumerate(calls[:ships])]
    rng = np.random.default_rng([seed, 2])

    def maybe(chance, low, high):
        return int(rng.integers(low, high)) if rng.random() < chance else None

    for quay in quays:
        quay |= {
            "length": quay["length"] + 3,
            "opens": maybe(0.3, 1, 15),
            "closes": maybe(0.2, 25, 90),
        }
        quay["max_ships"] = 1 if single else quay["max_ships"]
    stays = []
    for call in calls:
        call["departure"] = max(call["departure"], call["arrival"] + 1)
        call["max_wait"] = call["max_wait"] and call["max_wait"] + 12
        call["changeover"] = maybe(0.5, 1, 4) or 0
        call["leave_by"] = maybe(0.5, call["departure"] // 2 + 1, call["departure"] + 9)
        call["late_cost"] = maybe(0.5, 0, 5)
        for quay in (quay for quay in quays if rng.random() < 0.4):
            low = maybe(0.6, 0, 8)
            high = None if low is None else low + int(rng.integers(5))
            stay = int(rng.integers(1, 12))
            row = {"ship": call["ship"], "quay": quay["quay"], "duration": stay}
            stays.append(row | {"from": low, "to": high})
    tides = []
    for _ in range(rng.integers(4)):
        who = {
            "move": rng.choice(["in", "out", ""]),
            "draught_over": maybe(0.6, 5, 9),
            "ship": calls[rng.integers(len(calls))]["ship"] if rng.random() < 0.3 else "",
        }
        period = int(rng.integers(4, 13))
        for first in range(rng.integers(period), rng.choice([40, 130, 130]), period):
            tides.append({"from": first, "to": first + int(rng.integers(4))} | who)
    return Week(calls, quays, tides, stays)


def cp_sat(week, options=None):
    """The least cost, or infinity. `options` has a list for each ship, in place of the week's."""
    cp = pytest.importorskip("ortools.sat.python.cp_model")
    model = cp.CpModel()
    ships = []
    for call, own in zip(week.calls, options or map(week.options, week.calls), strict=True):
        if not own:
            return math.inf
        quay, place, start, free, cost = (
            model.new_int_var(min(c), max(c), "") for c in zip(*own, strict=True)
        )
        at = model.new_int_var(0, 10**6, "")  # a number for each quay and place with the same times
        alike = {}
        for k, position, *times in own:
            alike.setdefault((k, position), []).append(tuple(times))
        kinds = list(dict.fromkeys(map(tuple, alike.values())))
        model.add_allowed_assignments(
            [quay, place, at], [(*p, kinds.index(tuple(t))) for p, t in alike.items()]
        )
        model.add_allowed_assignments(
            [at, start, free, cost], [(n, *t) for n, kind in enumerate(kinds) for t in kind]
        )
        ships.append((call, quay, place, start, free, cost))
    for (a, q, x, s, e, _), (b, r, y, t, f, _) in itertools.combinations(ships, 2):
        gap = max(a["clearance"], b["clearance"])
        ways = [e <= t, f <= s, q != r, x + a["length"] + gap <= y, y + b["length"] + gap <= x]
        flags = [model.new_bool_var("") for _ in ways]
        for way, flag in zip(ways, flags, strict=True):
            model.add(way).only_enforce_if(flag)
        model.add_bool_or(flags)
    for k, limit in enumerate(quay["max_ships"] for quay in week.quays):
        visits = []
        for _, quay, _, start, free, _ in ships if limit else ():
            there = model.new_bool_var("")
            model.add(quay != k).only_enforce_if(~there)
            held = model.new_int_var(0, 2 * HORIZON, "")
            visits.append(model.new_optional_interval_var(start, held, free, there, ""))
        model.add_cumulative(visits, [1] * len(visits), limit or 0)
    model.minimize(sum(ship[-1] for ship in ships))
    solver = cp.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.cp_model_presolve = False
    status = solver.solve(model)
    assert status in (cp.OPTIMAL, cp.INFEASIBLE)
    return round(solver.objective_value) if status == cp.OPTIMAL else math.inf
