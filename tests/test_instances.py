"""The frozen benchmark in data/instances."""

import hashlib
import json

import pandas as pd
import pytest

import sbp as package
from sbp import datasets, tugs

# What data/instances/README.md asks of a plan.
PLAN_COLUMNS = {
    "berth": ["ship", "position"],
    "yard": ["request", "start", "end", "position"],
    "tugs": ["ship", "stage", "tug", "start"],
}
DIGESTS = {"berth": "2e4174c83176a1f9", "yard": "644f4c6c57f7dab8", "tugs": "b5148f1500cde40c"}


@pytest.fixture
def folder(root):
    return root / "data" / "instances"


@pytest.mark.parametrize("name", PLAN_COLUMNS)
def test_each_plan_has_the_best_known_cost(name, folder, sbp):
    for instance, cost in datasets.best_known(name).items():
        plan = folder / name / "plans" / f"{instance}.csv"
        assert list(pd.read_csv(plan)) == PLAN_COLUMNS[name]
        said = sbp("check", name, folder / name / f"{instance}.csv", plan, "--json")
        assert json.loads(said.stdout) == {"valid": True, "cost": cost, "violations": []}


@pytest.mark.parametrize("name", PLAN_COLUMNS)
def test_the_instances_are_frozen_and_come_from_their_calls(name, folder, caplog):
    listed = pd.read_csv(folder / f"{name}.csv", index_col="instance")
    texts = [(folder / name / f"{instance}.csv").read_text() for instance in listed.index]
    assert hashlib.sha256("".join(texts).encode()).hexdigest()[:16] == DIGESTS[name]
    assert not set("".join(texts)) & set('"#.')
    assert (listed.lower_bound <= listed.best_known).all()
    problems = datasets.benchmark(name)
    assert list(problems) == list(listed.index) and not caplog.text
    for instance, call in listed.made_by.items():
        assert eval(call, vars(getattr(package, name))).content() == problems[instance].content()


def test_the_port_is_the_papers_and_all_is_small(folder):
    assert tugs.Port.read(folder / "tugs" / "port.toml") == tugs.Port.paper()
    assert sum(path.stat().st_size for path in folder.rglob("*")) < 2e6


def test_qaplib_has_a_best_known_cost_for_each_instance(public_data):
    assert list(datasets.benchmark("qap")) == list(datasets.best_known("qap").index)
    assert len(datasets.best_known("qap")) == 134
