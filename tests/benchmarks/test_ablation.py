"""The ablation: its switches, its runs and its statistics."""

import inspect
import pkgutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from sbp.benchmarks.__main__ import PACKAGES, main
from sbp.benchmarks.ablation import WHOLE, effects, trials


@pytest.mark.parametrize("package", PACKAGES)
def test_every_switch_changes_something_that_its_module_uses(package):
    switches = [switch for trial in trials(package) for switch in trial.parts.values()]
    places = {place: new for switch in switches for place, new in switch.items()}
    assert places
    for place, new in places.items():
        module, _, name = place.partition(":")
        old = pkgutil.resolve_name(place)
        assert not np.array_equal(old, new), place
        source = inspect.getsource(pkgutil.resolve_name(module))
        assert source.count(name.rpartition(".")[2]) > 1, place
        if inspect.isfunction(old):
            inspect.signature(new).bind(*inspect.signature(old).parameters)


def runs(whole, without):
    return pd.DataFrame(
        {"without": part, "problem": "p", "seed": k, "cost": cost, "bound": 1, "proved": False}
        for part, costs in ((WHOLE, whole), ("part", without))
        for k, cost in enumerate(costs)
    )


def test_the_interval_is_students_on_the_ratios_of_whole_pairs():
    whole = np.array([100, 200, 300, 400, 900])
    without = np.array([103, 204, 312, 410])
    row = effects(runs(whole, without), "cost").iloc[0]
    interval = stats.ttest_rel(np.log(without), np.log(whole[:4])).confidence_interval()
    assert [row.low, row.high] == pytest.approx(100 * np.expm1(interval))
    assert row.pairs == 4 and row.pays
    assert not effects(runs(without, whole), "cost").pays[0]


def test_a_part_pays_if_plans_are_lost_without_it():
    row = effects(runs([5, 6, 7], [5, 6, None]), "cost").iloc[0]
    assert (row.loss_percent, row.plans_lost, row.pays) == (0, 1, True)


def test_the_command_switches_a_part_off_in_a_process_of_its_own(tmp_path):
    words = ["yard", "--trial", "proofs", "--time-scale", "0.01", "--out", str(tmp_path)]
    done = CliRunner().invoke(main, words, catch_exceptions=False)
    proofs = pd.read_csv(tmp_path / "yard_proofs.csv").groupby("without").proved.sum()
    assert proofs[WHOLE] > proofs["the complete search"] and "proofs_lost" in done.output
    assert CliRunner().invoke(main, ["--trial", "none"]).exit_code == 2
