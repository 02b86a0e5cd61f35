"""`problem.save`: files that `read` takes back unchanged."""

import json

import numpy as np
import pandas as pd
import pytest

from sbp import InputError, berth, qap, tugs, yard
from tests.berth.waiting.cases import harbour
from tests.tugs.cases import tiny_day

FLOATS = np.random.default_rng(0).random((3, 7, 7)) * [[[1e-7]], [[1e10]], [[30]]]
WORKSHOP = ["workshop_flow.csv", "workshop_distance.csv"]
MAKERS = {
    "ships": lambda _: (berth, berth.generate(20)),
    "dated": lambda at: (berth, berth.read(at / "port_week.csv", clearance=7.5, wharf_length=2000)),
    "waiting": lambda at: (berth, berth.read(at / "port_week.csv", wharf_length=900, wait=True, max_wait=90)),
    "quays": lambda at: (berth, berth.read(at / "busy_week.csv", quays=at / "quays.csv")),
    "yard": lambda at: (yard, yard.read(at / "yard_requests.csv", yard_length=600)),
    "visits": lambda _: (tugs, tugs.generate(5, mode="rcom", horizon=None)),
    "moves": lambda at: (tugs, tugs.read(at / "tug_moves.csv", port=at / "small_port.toml", wait_cost=2)),
    "workshop": lambda at: (qap, qap.read(*(at / name for name in WORKSHOP), fixed={"Saw": "A1"})),
    "floats": lambda _: (qap, qap.Problem(*FLOATS, fixed={2: 0}, maximize=True)),
    **{f"harbour {k}": lambda _, k=k: (berth, harbour(k, 6)[2]) for k in range(10)},
    **{f"day {k}": lambda _, k=k: (tugs, tiny_day(k)) for k in range(10)},
}  # fmt: skip


@pytest.mark.parametrize("name", MAKERS)
def test_the_copy_gets_the_same_plan_and_accepts_it(name, examples, tmp_path, sbp):
    module, problem = MAKERS[name](examples)
    problem.save(path := tmp_path / "a problem, saved.csv")
    first, second = (module.solve(own, iterations=300) for own in (problem, module.read(path)))
    assert (first.status, first.cost) == (second.status, second.cost)
    np.testing.assert_equal(first.solution, second.solution)
    if first.cost is not None:
        first.save(plan := tmp_path / "plan.csv")
        said = json.loads(sbp("check", module.__name__[4:], path, plan, "--json").stdout)
        assert said == {"valid": True, "cost": first.cost, "violations": []}


@pytest.mark.parametrize("name", ["matrices.dat", "matrices.csv"])
def test_floats_keep_their_last_digit(name, tmp_path):
    qap.Problem(*FLOATS).save(tmp_path / name)
    copy = qap.read(tmp_path / name)
    assert np.array_equal([copy.flow, copy.distance, copy.linear], FLOATS)


def test_a_file_of_format_1_opens(file, caplog):
    file("quay,length\nNorth,10\n", "my week.quays.csv")
    line = "# sbp format=1 wait=true columns.length=ESLORA%20X quays=my%20week.quays.csv\n"
    path = file(line + "ship,arrival,departure,ESLORA X\nA,0,4,6\nB,1,3,6\n")
    assert berth.solve(berth.read(path), "fcfs").cost == 3 and not caplog.text
    longer = pd.DataFrame({"quay": ["North"], "length": [12]})
    assert berth.solve(berth.read(path, quays=longer), "fcfs").cost == 0
    assert "overrides" in caplog.text


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("format=2", "this version of sbp reads 1"),
        ("format=1 colour=red", "colour=red, which is not understood"),
        ("format=1 wharf_length=long", "wharf_length=long"),
        ("format=1 yard_length=5", "another kind of problem"),
    ],
)
def test_a_first_line_is_never_passed_over(line, cause, file):
    with pytest.raises(InputError, match=cause):
        berth.read(file(f"# sbp {line}\nship,arrival,departure,length\nA,0,4,6\n"))


def test_nothing_is_written_that_would_be_misread_or_would_replace_an_input(file, tmp_path):
    one_way = np.triu(np.arange(1, 10).reshape(3, 3), 1)
    with pytest.raises(InputError, match="would not be read back"):
        qap.Problem(one_way, one_way).save(tmp_path / "one_way.csv")
    assert not list(tmp_path.iterdir())
    path = file("ship,arrival,departure,length\nA,0,4,6\n")
    with pytest.raises(InputError, match="input"):
        berth.read(path, clearance=1).save(path)
