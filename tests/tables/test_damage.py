"""Whatever a reader is fed, the outcome is a problem that can be solved, or an InputError."""

import contextlib
import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sbp import InputError, berth, qap, tugs, yard

TOKENS = [
    *(
        "",
        "-1",
        "0",
        "1e400",
        "1e18",
        "nan",
        "inf",
        "9" * 30,
        "0.1234567890123",
        "1,5",
        "1:99",
        "24:00",
    ),
    *(
        '"',
        ",",
        ";",
        "\n",
        "\0",
        "=",
        "é",
        "²",
        "٣",
        "[",
        "{}",
        "true",
        "9999-12-31",
        "01/02/03",
        "P1",
        "-",
    ),
    *("2026-03-02T00:00+25:00", "2026-03-02T00:00Z", "0001-01-01", "500000000000000000"),
]
EDITS = st.lists(st.tuples(st.integers(0, 10**4), st.sampled_from(TOKENS)), min_size=1, max_size=3)


def damaged(text, edits):
    parts = re.split(r"([,\n =])", text)
    for place, token in edits:
        parts[place % len(parts)] = token
    return "".join(parts)


def cases(examples):
    def head(name, rows=6):
        return "".join((examples / name).read_text().splitlines(keepends=True)[:rows])

    port, day = examples / "small_port.toml", examples / "tug_day.csv"
    return {
        "calls.csv": (head("port_week.csv", 9), berth, berth.read),
        "buffers.csv": (
            "id,lower,upper,size,offset,alignment\na,0,2,4,,2\nb,1,3,8,0,1\nc,0,3,1,,\n",
            berth,
            berth.read,
        ),
        "stairs.csv": (head("yard_requests.csv"), yard, yard.read),
        "day.csv": (head("tug_day.csv", 4), tugs, lambda path: tugs.read(path, port=port)),
        "port.toml": (port.read_text(), tugs, lambda path: tugs.read(day, port=path)),
        "small.dat": ("3\n0 5 1\n0 0 2\n0 0 0\n0 1 7\n3 0 2\n9 4 0\n", qap, qap.read),
        "flow.csv": (
            ",a,b\na,0,1\nb,2,0\n",
            qap,
            lambda path: qap.read(path, examples / "workshop_distance.csv"),
        ),
    }


NAMES = ["calls.csv", "buffers.csv", "stairs.csv", "day.csv", "port.toml", "small.dat", "flow.csv"]


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=250)
@given(edits=EDITS)
def test_damaged_input(examples, file, name, edits):
    text, module, read = cases(examples)[name]
    try:
        problem = read(file(damaged(text, edits), name))
    except InputError as error:
        assert str(error)
        return
    result = module.solve(problem, iterations=200)
    assert result.solution is None or module.check(problem, result.to_frame()) == []


@pytest.mark.parametrize("name", ["calls.csv", "stairs.csv", "day.csv", "flow.csv"])
@given(edits=EDITS)
def test_damaged_plans(examples, file, name, edits):
    text, module, read = cases(examples)[name]
    problem, plan = read(file(text, name)), file("", "plan.csv")
    module.solve(problem, iterations=100).save(plan)
    with contextlib.suppress(InputError):
        assert isinstance(
            module.check(problem, file(damaged(plan.read_text(), edits), "plan.csv")), list
        )


@given(st.integers(0, 10**4), st.binary(max_size=4))
def test_damaged_workbooks(tmp_path, place, noise):
    path = tmp_path / "calls.xlsx"
    pd.DataFrame({"arrival": [0], "departure": [1], "length": [2]}).to_excel(path)
    data = path.read_bytes()
    path.write_bytes(data[: place % len(data)] + noise + data[place % len(data) + 4 :])
    with contextlib.suppress(InputError):
        assert berth.read(path).density == 2
