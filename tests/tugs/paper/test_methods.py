import numpy as np
import pandas as pd
import pytest

from sbp import InputError, tugs
from sbp.tugs.paper import individuals
from tests.tugs.cases import COLUMNS, day


def test_each_rule_takes_its_own_tug():
    """After the first ship, B1-1200 lies at P4: nearest to M1, but it has worked, and is free last."""
    ships = ("A", 50, "P4", 30, 500, 30), ("B", 50, "P1", 30, 500, 30)
    frame = pd.DataFrame(ships, columns=COLUMNS).assign(arrival=[0, 100])
    problem = tugs.Problem.from_frame(frame)
    chosen = {rule: tugs.solve(problem, rule).to_frame().tug[2] for rule in ("tsd", "fat", "uwat")}
    assert chosen["tsd"] == "B1-1200" and chosen["fat"] == "B1-2600" and chosen["uwat"] != "B1-1200"


@pytest.mark.parametrize("rule", ["tsd", "fat", "uwat"])
def test_by_size_small_ships_go_first_and_wait_for_small_tugs(rule):
    """The two ships of 150 m queue for the same tugs, although the 3400 lies idle."""
    lengths = {"A": 350, "B": 150, "C": 150, "D": 220}
    ships = [(name, length, "P1", 30, 500, 30) for name, length in lengths.items()]
    plan = tugs.solve(day(*ships, mode="rcom"), rule, by_size=True).to_frame()
    berthings = plan[plan.stage == "berthing"].groupby("ship")
    small = {"B1-2600", "B1-3200"}
    crews = [{"B1-4000", "B1-5000"}, small, small, {"B1-3200", "B1-3400"}]
    assert berthings.tug.agg(set).tolist() == crews
    assert berthings.start.first().tolist() == [15, 15, 15 + 49 + 19, 15 + 2 * (49 + 19)]


def test_interchange_and_repair_follow_figure_8():
    parent = np.array(
        [[2, 2, 3, 2, 1, 3, 4, 3, 1, 4, 1, 4], [1, 0, 3, 1, 2, 1, 2, 1, 0, 2, 2, 1]]
    ).T.copy()
    child = parent.copy()
    individuals.interchange(parent, child, 2, 5, 11)
    assert child.T.tolist() == [
        [3, 2, 1, 2, 2, 4, 3, 4, 3, 1, 4, 1],
        [3, 1, 2, 1, 0, 1, 1, 2, 1, 0, 2, 2],
    ]
    individuals.repair(child)
    assert child[child[:, 0] == 2, 1].tolist() == [1, 0, 1]


def test_only_the_elapsed_time_tells_tugs_apart():
    problem = tugs.generate(12, no_return=True, horizon=None)

    def cost(**parameters):
        return tugs.solve(problem, "pha", iterations=300, ants_choose="tugs", **parameters).cost

    assert cost(beta=0) == cost(beta=8) == cost(time="elapsed", beta=0)
    assert cost(time="elapsed") < 0.9 * cost()
    with pytest.raises(InputError, match="elapsed"):
        cost(time="elapse")


def test_without_both_halves_every_schedule_is_new():
    problem, neither = tugs.generate(8, horizon=None), {"annealing": False, "colony": False}
    few, many = (tugs.solve(problem, "pha", iterations=k, **neither).cost for k in (5, 2000))
    assert many < few


@pytest.mark.parametrize("method", ["auto", "fat", "pha"])
def test_an_overrunning_plan_is_never_feasible(method):
    problem = day(*((name, 350, "P1", 30, 10, 30) for name in "ABC"), horizon=320, mode="rcom")
    result = tugs.solve(problem, method, iterations=3000)
    assert result.status == ("infeasible" if method == "auto" else "unknown")
    assert result.solution is None and "horizon" in result.message
    assert method == "auto" or result.details["finish"] > 320
