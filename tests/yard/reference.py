"""Small yards for the tests, and their optima by CP-SAT and by brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest

from sbp.yard import Problem
from sbp.yard.dropping import pile_up
from sbp.yard.model import build_shapes

TWO_REQUESTS = "request,start,end,length\nA,0,2,2\nA,2,4,4\nB,1,3,1.5\n"


def steep(seed, count=7):
    """Short, steep requests, which unlike the generator's often need more than their density."""
    rng = np.random.default_rng(seed)
    rows = []
    for k in range(count):
        times = int(rng.integers(6)) + np.cumsum(rng.integers(1, 3, rng.integers(2, 5)))
        lengths = np.cumsum(rng.integers(1, 5, len(times) - 1))
        rows += [(f"R{k}", times[t], times[t + 1], length) for t, length in enumerate(lengths)]
    return pd.DataFrame(rows, columns=["request", "start", "end", "length"]).sample(
        frac=1, random_state=0
    )


def shapes_of(frame):
    return build_shapes(Problem.from_frame(frame).data.stairs)


def best_of_all_orders(shapes):
    orders = itertools.permutations(range(len(shapes.start)))
    return min(pile_up(shapes, np.array(order)).height for order in orders)


def cp_sat(frame, yard=None):
    """The shortest yard; or, given one, the fewest requests left out. From the definition."""
    cp_model = pytest.importorskip("ortools.sat.python.cp_model")
    rows = frame.sort_values(["request", "start"]).to_dict("records")
    model = cp_model.CpModel()
    most = int(frame.length.sum())
    length = model.new_int_var(0, most, "")
    placed = {name: model.new_bool_var("") for name in frame.request}
    for row in rows:
        row["at"] = model.new_int_var(0, most, "")
        model.add(row["at"] + row["length"] <= length).only_enforce_if(placed[row["request"]])
    for a, b in itertools.combinations(rows, 2):
        if a["request"] == b["request"]:
            model.add(b["at"] <= a["at"])
            model.add(a["at"] + a["length"] <= b["at"] + b["length"])
        elif max(a["start"], b["start"]) < min(a["end"], b["end"]):
            below = model.new_bool_var("")
            both = [placed[a["request"]], placed[b["request"]]]
            model.add(a["at"] + a["length"] <= b["at"]).only_enforce_if([below, *both])
            model.add(b["at"] + b["length"] <= a["at"]).only_enforce_if([~below, *both])
    if yard is None:
        model.add_bool_and(placed.values())
        model.minimize(length)
    else:
        model.add(length <= yard)
        model.minimize(len(placed) - sum(placed.values()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return round(solver.objective_value)
