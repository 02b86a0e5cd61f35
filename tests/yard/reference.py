"""An independent CP-SAT model of the yard, straight from the definition."""

import itertools

import pytest


def cp_sat(frame, yard=None):
    """The shortest yard; or, given one, the fewest requests left out."""
    cp_model = pytest.importorskip("ortools.sat.python.cp_model")
    rows = frame.sort_values(["request", "start"]).to_dict("records")
    model, most = cp_model.CpModel(), int(frame.length.sum())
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
            below, both = model.new_bool_var(""), [placed[a["request"]], placed[b["request"]]]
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
