import json

import pytest

from tests.yard.reference import TWO_REQUESTS


@pytest.mark.parametrize(("options", "cost"), [((), 5.5), (("--yard-length", 3), 1)])
def test_command_line(sbp, file, tmp_path, options, cost):
    path = file(TWO_REQUESTS)
    plan = tmp_path / "plan.csv"
    facts = json.loads(
        sbp("yard", path, *options, "--json", "--output", plan, "--plot", tmp_path / "p.png").stdout
    )
    assert (facts["cost"], facts["status"]) == (cost, "optimal")
    assert facts.get("left_out") == (["A"] if options else None)
    assert sbp("check", "yard", path, plan, *options).exit_code == 0
