"""A grid gives the same table however it is run, and whatever is killed on the way."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from distributed import Client, LocalCluster

from sbp import berth, qap
from sbp.study.grid import Job, run_grid
from sbp.study.store import Store


def grid():
    ships, offices = berth.generate(50, edges=633), qap.generate(25)
    return [
        Job(problem, {"size": len(problem)}, "ant_system", seed=seed, iterations=work)
        for seed in range(8)
        for problem, work in ((ships, 15_000), (offices, 5000))
    ]


def table(runs):
    return runs.drop(columns=["seconds", "history"]).to_csv()


@pytest.fixture(scope="module")
def expected():
    return table(run_grid(grid(), jobs=1))


def wait_for_records(folder, count):
    for _ in range(20_000):
        if len(list(folder.glob("*.json"))) >= count:
            return
        time.sleep(0.01)
    pytest.fail("no runs were stored")


def test_two_jobs(expected):
    assert table(run_grid(grid(), jobs=2)) == expected


def test_a_dask_cluster_that_loses_a_worker(expected, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        with Client(cluster) as client:
            victim = min(client.run(os.getpid).values())
        stored_at_the_kill = []

        def kill():
            wait_for_records(tmp_path, 2)
            os.kill(victim, signal.SIGKILL)
            stored_at_the_kill.append(len(list(tmp_path.glob("*.json"))))

        killer = threading.Thread(target=kill)
        killer.start()
        runs = run_grid(grid(), store=Store(tmp_path), scheduler=cluster.scheduler_address)
        killer.join()
    assert table(runs) == expected and stored_at_the_kill[0] < 16


def test_resuming_after_kill_9_repeats_nothing(expected, tmp_path, root, caplog):
    code = "import sys, pathlib; from tests.study.test_grid import *; "
    code += "run_grid(grid(), store=Store(pathlib.Path(sys.argv[1])), jobs=1)"
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], cwd=root) as process:
        wait_for_records(tmp_path, 4)
        process.kill()
    damaged, *kept = sorted(tmp_path.glob("*.json"))
    damaged.write_text(damaged.read_text().replace('"cost": ', '"cost": 1'))
    before = [path.read_bytes() for path in kept]
    assert len(kept) < 15
    assert table(run_grid(grid(), store=Store(tmp_path), resume=True, jobs=1)) == expected
    assert [path.read_bytes() for path in kept] == before  # a rerun would store other seconds
    assert caplog.text.count("is damaged") == 1
    run_grid(grid(), store=Store(tmp_path), jobs=1)
    assert all(path.read_bytes() != old for path, old in zip(kept, before, strict=True))


def test_a_record_of_format_1_opens(tmp_path, root):
    folder = root / "tests" / "study" / "format_1"
    record = json.loads(next(folder.glob("*.json")).read_text())
    assert Store(folder).load(record["key"]) == record["outcome"] and record["format"] == 1
