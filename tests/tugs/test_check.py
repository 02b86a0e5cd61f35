import pandas as pd
import pytest

from sbp import tugs
from sbp.tugs.check import appraise
from tests.tugs.cases import DAY, moves

PLAN = pd.DataFrame(
    [
        ("A", "berthing", "B1-2600", 15, 64, True),
        ("A", "berthing", "B1-3200", 15, 64, False),
        ("A", "unberthing", "B1-2600", 364, 413, True),
        ("A", "unberthing", "B1-3200", 364, 413, True),
        ("B", "berthing", "B1-3200", 85, 136, True),
        ("B", "unberthing", "B1-1200", 236, 287, True),
    ],
    columns=["ship", "stage", "tug", "start", "finish", "returns_to_base"],
)


def test_the_cost_of_a_plan_worked_out_by_hand(file):
    """B1-2600: 79 + 79. B1-3200: 0 to 148, then 79. B1-1200: 12 + 51 + 15."""
    problem = tugs.read(file(DAY))
    assert tugs.check(problem, PLAN) == []
    assert appraise(problem, PLAN).cost == 158 + 227 + 78


@pytest.mark.parametrize(
    ("row", "change", "options", "broken"),
    [
        (5, {"start": -60, "finish": -9}, {}, "before minute 0 for the unberthing of B (2.5"),
        (5, {"start": 200, "finish": 251}, {}, "(2.6)"),
        (0, {"tug": "B1-3200"}, {}, "(2.7)"),
        (0, {"stage": "shifting"}, {}, "no shifting of A (2.7)"),
        (0, {"tug": "B1-1200"}, {}, "(2.8)"),
        (4, {"start": 60, "finish": 111}, {}, "at once (2.10)"),
        (4, {"start": 70, "finish": 121}, {}, "needs 19 (2.13, 2.15)"),
        (2, {"start": 365, "finish": 414}, {}, "start together"),
        (5, {"finish": 280}, {}, "takes 51 minutes, not 44 (2.14)"),
        (0, {"returns_to_base": False}, {}, "must return to its base between"),
        (1, {"returns_to_base": True}, {}, "must not return"),
        (5, {"returns_to_base": "perhaps"}, {}, "(2.17)"),
        (5, {"tug": "B2-1200"}, {"mode": "rcom"}, "(RCOM)"),
        (5, {}, {"horizon": 400}, "after the horizon of 400"),
        (5, {}, {"max_wait": 60}, "B waits 85 minutes"),
        (5, {}, {"no_return": True}, "must not return"),
    ],
)
def test_check_names_the_broken_constraint(file, row, change, options, broken):
    plan = PLAN.astype(object)
    for column, value in change.items():
        plan.loc[row, column] = value
    assert broken in " ".join(tugs.check(tugs.read(file(DAY), **options), plan))


@pytest.mark.parametrize(
    ("starts", "options", "broken"),
    [
        ((20, 100, 140), {"exclusive_berths": True}, None),
        ((20, 100, 139), {"exclusive_berths": True}, "P1 holds both A and B from 139"),
        ((19, 100, 140), {}, "before its time, at 20"),
        ((70, 100, 140), {}, "before the ship's move before it ends, at 110"),
        ((20, 100, 140), {"max_wait": 9}, "B waits 10 minutes for its berthing"),
        ((20, 100, 146), {}, "T-3 is not available for the berthing of B"),
    ],
)
def test_check_names_the_broken_rule(file, starts, options, broken):
    port = (
        "[sailing]\nP1=[0,19,15]\nM1=[19,0,15]\nB=[15,15,0]\n[classes]\nany={tugs=1,horsepower=1}\n"
    )
    port += '[berths]\nP1={meeting_point="M1",base="B"}\n[tugs]\n'
    port += 'T={base="B",horsepower=1,count=3,available=[["1:00", 200],[0, 01:00:00]]}'
    rows = [("A", "M1", "P1", 20), ("A", "P1", "M1", 100), ("B", "M1", "P1", 130)]
    problem = moves(*((*row, 40, 1, 1) for row in rows), port=file(port, "port.toml"), **options)
    plan = {"ship": [*"AAB"], "stage": ["berthing", "unberthing", "berthing"], "start": starts}
    found = tugs.check(problem, pd.DataFrame(plan).assign(tug=["T-1", "T-2", "T-3"]))
    assert broken in " ".join(found) if broken else found == []
