"""`sbp.compare` with functions as a notebook defines them: in no module that a worker has."""

import importlib
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import LocalCluster
from scipy import stats

import sbp
from sbp import InputError, berth
from sbp.core.machine import cores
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

class Wrapper:
    def __init__(self, method, setting):
        functools.update_wrapper(self, method)
        self.setting = setting
    def __call__(self, *given, **more): return self.__wrapped__(*given, **more)

mine = Wrapper(make(3), 1)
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
        ("@numba.njit", "@numba.njit('float64(int64)')"),
        ("@numba.njit", "@numba.njit(fastmath=True)"),
        ("Wrapper(make(3), 1)", "Wrapper(make(3), 2)"),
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


@pytest.mark.parametrize(
    ("step", "doubt"),
    [
        ("import my_step; step = my_step.STEP", "imports my_step inside its body"),
        ("step = int(open(FOLDER / 'my_step.py').read()[6:])", "reads a file"),
        ("step = int(os.environ['MY_STEP'])", "uses environ"),
        ("step = int(subprocess.check_output('echo $MY_STEP', shell=True))", "starts a program"),
    ],
)
def test_when_in_doubt_a_run_is_computed_again(step, doubt, tmp_path, monkeypatch, caplog):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    cell = f"import os, pathlib, subprocess, sbp\nFOLDER = pathlib.Path({str(tmp_path)!r})\n"
    cell += f"def mine(problem, rng):\n {step}\n"
    cell += " yield sbp.berth.first_fit(problem, range(50)[::step])"
    problem = INSTANCES["large"]
    for direction in (1, -1):
        (tmp_path / "my_step.py").write_text(f"STEP = {direction}")
        monkeypatch.setenv("MY_STEP", str(direction))
        monkeypatch.delitem(sys.modules, "my_step", raising=False)
        options = {"seeds": 2, "jobs": 2, "store": tmp_path / "runs", "resume": True}
        costs = set(sbp.compare([problem], [defined(cell)], **options).runs.cost)
        assert costs == {berth.first_fit(problem, range(50)[::direction]).cost}
    assert f"mine {doubt}, so its runs are computed afresh" in caplog.text


def test_a_global_that_numba_has_fixed_raises_a_doubt():
    mine = defined("import numba\nSTEP = 1\n@numba.njit\ndef mine(): return STEP")
    assert not Parcel.of({"method": mine}).doubt
    mine()
    assert "numba has fixed" in Parcel.of({"method": mine}).doubt


def test_a_callback_of_cp_sat_reaches_the_workers():
    pytest.importorskip("ortools")
    cell = """
import sbp
from ortools.sat.python import cp_model
class Callback(cp_model.CpSolverSolutionCallback):
    def on_solution_callback(self): pass
def mine(problem, rng):
    Callback()
    yield sbp.berth.first_fit(problem, range(len(problem)))
"""
    assert sbp.compare(INSTANCES, [defined(cell)], seeds=1, jobs=2).runs.cost.notna().all()


def test_a_set_literal_is_the_same_in_every_process():
    code = "from sbp.study.functions import Parcel; WORDS = {'x', 'y', 'z'}; "
    code += "print(Parcel.of({'f': lambda x: x in {'a', 'b', 'c', 'd'} or WORDS}).fingerprint)"
    prints = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": k}
        )
        for k in "123"
    }
    assert len(prints) == 1


def test_a_library_in_the_users_site_folder_travels_by_name(tmp_path, monkeypatch):
    folder = tmp_path / ".local" / "lib" / "python3" / "site-packages"
    folder.mkdir(parents=True)
    (folder / "my_library.py").write_text("import threading\nSTATE = threading.local()")
    monkeypatch.syspath_prepend(folder)
    mine = defined("import my_library\ndef mine(): return my_library")
    assert Parcel.of({"method": mine}).open()["method"]() is sys.modules["my_library"]


def test_only_like_instances_are_joined(caplog):
    def of(ships, method, work=5):
        return sbp.compare([berth.generate(ships)], [method], seeds=2, iterations=work, jobs=1)

    joined = of(20, "auto") + of(20, "ant_system")
    assert len(joined.runs) == 4 and not caplog.text
    assert table(joined + of(20, "auto")) == table(joined) and "2 runs of auto" in caplog.text
    assert len((joined + of(20, "random_first_fit", 9)).runs) == 6
    assert "unlike limits: iterations=5, and iterations=9" in caplog.text
    with pytest.raises(InputError, match="different instances in the two comparisons: 0"):
        joined + of(60, "random_first_fit")


@pytest.mark.skipif(os.name == "nt", reason="it signals a process group")
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_keeps_the_runs_that_ended(jobs, tmp_path):
    code = f"""
import sbp
ships = [sbp.berth.generate(80)]
options = dict(seeds=500, time_limit=0.2, jobs={jobs}, store={str(tmp_path)!r})
print(len(sbp.compare(ships, ["random_first_fit"], **options).runs))
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], start_new_session=True, **pipes) as process:
        while process.poll() is None and len(list(tmp_path.glob("*.json"))) < 3:
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        printed, said = process.communicate()
    assert 3 <= int(printed) < 500 and f"holds the {int(printed)} of 500 runs" in said
    assert "Traceback" not in said


@pytest.mark.skipif(cores() < 2, reason="it needs workers")
def test_a_worker_leaves_ctrl_c_to_the_process_that_started_it():
    def interrupted(problem, rng):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        yield berth.first_fit(problem, range(len(problem)))

    try:
        runs = sbp.compare(INSTANCES, [interrupted], seeds=2, iterations=5, jobs=2).runs
    except KeyboardInterrupt:
        pytest.fail("a worker answered Ctrl-C")
    assert len(runs) == 2 * len(INSTANCES)


def test_plain_python_with_the_kernels_draws_is_its_compiled_twin():
    problem, rng, order = INSTANCES["large"], KernelRandom(7), np.arange(50)
    costs = [berth.first_fit(problem, order).cost]
    for _ in range(200):
        rng.shuffle(order)
        costs.append(berth.first_fit(problem, order).cost)
    assert berth.solve(problem, "random_first_fit", iterations=200, seed=7).cost == min(costs)


def test_on_fixed_work_an_own_history_is_noted_in_rounds_like_ours():
    def ever_better(problem, rng):
        for height in range(2000, 1000, -1):
            yield berth.first_fit(problem, range(len(problem))).solution + height

    problem = INSTANCES["small"]
    assert len(berth.solve(problem, ever_better, iterations=200).history) < 100
    assert len(berth.solve(problem, ever_better, iterations=200, time_limit=600).history) == 200
