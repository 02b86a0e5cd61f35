"""`sbp.compare` with functions as a notebook defines them: in no module that a worker has."""

import importlib
import sys

import numpy as np
import pytest
from distributed import LocalCluster
from scipy import stats

import sbp
from sbp import InputError, berth
from sbp.study import KernelRandom
from sbp.study.functions import Parcel

CELL = """
import dataclasses, functools, numba
import numpy as np
from sbp import berth

SHIFT = np.array([1])

@functools.cache
def factor(): return 1

@numba.njit
def compiled(x): return x + 0

@dataclasses.dataclass
class Settings:
    size: int = 2
    def tries(self): return self.size - 1

def roll(order, times): return roll(np.roll(order, SHIFT[0]), times - 1) if times else order

def make(times):
    calls = []
    def mine(problem, rng, *, extra=0):
        calls.append(1)  # state that must not pass from run to run
        while True:
            more = Settings().tries() + extra + len(calls)
            turns = [compiled.py_func(times) * factor() + more for _ in "1"]
            yield berth.first_fit(problem, roll(rng.permutation(len(problem)), turns[0]))
    return mine

mine = make(3)
"""
INSTANCES = {"small": berth.generate(30, edges=250), "large": berth.generate(50, edges=633)}


def defined(source=CELL):
    exec(source, names := {"__name__": "__main__"})
    return names["mine"]


def compare(mine, **options):
    methods = {"ants": "ant_system", "mine": mine, "mine, 3": (mine, {"extra": 3})}
    return sbp.compare(INSTANCES, methods, seeds=3, iterations=60, **options)


def table(comparison):
    return comparison.runs.drop(columns=["seconds", "history"]).to_csv()


@pytest.fixture(scope="module")
def alone():
    return compare(defined(), jobs=1)


def test_a_run_is_a_plain_solve(alone):
    costs = alone.runs.set_index(["instance", "method", "seed"]).cost
    assert len(costs) == 18 and len(alone.summary()) == 6
    for seed in range(3):
        solved = berth.solve(INSTANCES["large"], defined(), iterations=60, seed=seed, extra=3)
        assert costs["large", "mine, 3", seed] == solved.cost


def test_two_jobs_and_dask_give_the_same_table(alone):
    assert table(compare(defined(), jobs=2)) == table(alone)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        assert table(compare(defined(), scheduler=cluster.scheduler_address)) == table(alone)


def test_the_difference_is_scipys_paired_interval(alone):
    mine, ants = (
        alone.runs[alone.runs.method == name].cost.to_numpy() for name in ("mine", "ants")
    )
    ours = alone.difference("mine", "ants")
    assert (ours.low, ours.high) == pytest.approx(stats.ttest_rel(mine, ants).confidence_interval())
    means = mine.reshape(2, 3).mean(axis=1), ants.reshape(2, 3).mean(axis=1)
    ours = alone.difference("mine", "ants", over="instances")
    assert (ours.low, ours.high) == pytest.approx(stats.ttest_rel(*means).confidence_interval())
    with pytest.raises(InputError, match="Did you mean 'ants'"):
        alone.difference("mine", "ant")


def test_the_plot_takes_any_number_of_methods():
    methods = {f"_${k}$": ("ant_system", {"ants": k + 1}) for k in range(9)}
    many = sbp.compare(INSTANCES, methods, seeds=2, iterations=30, jobs=1)
    ax = many.plot(instance="large")
    assert len({(line.get_color(), line.get_marker()) for line in ax.lines}) == 9
    assert [line.get_ydata()[-1] for line in ax.lines] == list(many.summary().loc["large"]["mean"])
    assert len(many.plot().get_legend().get_texts()) == 9


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("make(3)", "make(4)"),
        ("array([1])", "array([2])"),
        ("return 1", "return 2"),
        ("x + 0", "x + 1"),
        ("int = 2", "int = 3"),
        ("size - 1", "size + 1"),
        ("extra=0", "extra=1"),
        ("np.roll(order,", "np.roll(order[::-1],"),
    ],
)
def test_a_change_to_anything_that_the_function_reads_is_seen(old, new):
    first, again, changed = (
        Parcel.of({"method": defined(source)}).fingerprint
        for source in (CELL, "\n\n# moved down" + CELL, CELL.replace(old, new))
    )
    assert first == again != changed


def test_a_stored_run_is_used_until_its_module_is_edited(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def runs(step, **options):
        (tmp_path / "my_helper.py").write_text(f"def order(n): return range(n)[::{step}]")
        monkeypatch.delitem(sys.modules, "my_helper", raising=False)
        importlib.invalidate_caches()
        cell = "import my_helper\nfrom sbp import berth\ndef mine(problem, rng):\n"
        mine = defined(cell + " yield berth.first_fit(problem, my_helper.order(len(problem)))")
        return sbp.compare(INSTANCES, [mine], seeds=2, store=tmp_path / "runs", **options).runs

    first = runs(1, jobs=2)
    assert runs(1, resume=True).seconds.tolist() == first.seconds.tolist()
    backwards = [berth.first_fit(p, range(len(p))[::-1]).cost for p in INSTANCES.values()]
    assert runs(-1, resume=True, jobs=2).cost[::2].tolist() == backwards != first.cost[::2].tolist()


def test_plain_python_with_the_kernels_draws_is_its_compiled_twin():
    problem, rng, order = INSTANCES["large"], KernelRandom(7), np.arange(50)
    costs = [berth.first_fit(problem, order).cost]
    for _ in range(200):
        rng.shuffle(order)
        costs.append(berth.first_fit(problem, order).cost)
    assert berth.solve(problem, "random_first_fit", iterations=200, seed=7).cost == min(costs)
