"""Every experiment is a list of independent, seeded runs, and goes through `run_grid`."""

import contextlib
import importlib
import json
import os
import time
from collections.abc import Iterator, Sequence
from typing import Any

import joblib
import pandas as pd
from tqdm.auto import tqdm

from sbp.core.errors import InputError, notice
from sbp.core.files import write_atomically
from sbp.core.result import package_of
from sbp.core.run import cores
from sbp.study.store import Store, code_hash

PROGRESS_FILE = "SBP_PROGRESS_FILE"  # through which `sbp study` follows a notebook's runs


class Job:
    """One call of `solve` on one thread. `labels` become columns of the results."""

    def __init__(self, problem: Any, labels: dict[str, Any], method: str, **keywords: Any) -> None:
        self.problem, self.labels = problem, labels
        self.keywords = {"method": method, "seed": 0, **keywords}
        self.package = package_of(type(problem))


def _solve(index: int, job: Job, code: str) -> tuple[int, dict[str, Any]]:
    if code_hash(job.package) != code:
        raise InputError("A worker has another version of sbp. Install the same one everywhere.")
    module = importlib.import_module(f"sbp.{job.package}")
    result = module.solve(job.problem, threads=1, **job.keywords)
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    names = ("cost", "lower_bound", "status", "stop_reason", "iterations", "seconds")
    history = result.history.astype(object).to_numpy().tolist()
    outcome = {name: getattr(result, name) for name in names}
    return index, outcome | result.details | {"history": history}


def _on_cluster(tasks: list[tuple[int, Job, str]], address: str) -> Iterator[Any]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: install the extra `cluster`.") from None
    try:
        client = Client(address, timeout=20)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        futures = [client.submit(_solve, *task, pure=False) for task in tasks]
        for future in as_completed(futures):
            yield future.result()


def _on_this_machine(tasks: list[tuple[int, Job, str]], jobs: int) -> Iterator[Any]:
    if jobs > cores():
        notice(f"Running {cores()} at once, not {jobs}: runs must not share a core.")
    # One run in each batch, so that it is stored as soon as it ends.
    options = {"return_as": "generator_unordered", "batch_size": 1, "max_nbytes": None}
    pool = joblib.Parallel(min(jobs or cores(), cores()), **options)
    return pool(joblib.delayed(_solve)(*task) for task in tasks)


@contextlib.contextmanager
def progress(title: str, done: int, total: int) -> Iterator[Any]:
    """Count runs in a bar, or in the file that `sbp study` draws its bar from."""
    path = os.environ.get(PROGRESS_FILE)
    with tqdm(desc=title, initial=done, total=total, unit="run", disable=bool(path)) as bar:
        state = {"title": title, "started": time.time(), "done": done, "total": total}

        def count(runs: int = 1) -> None:
            bar.update(runs)
            state["done"] += runs  # type: ignore[operator]
            if path:
                write_atomically(path, json.dumps(state))

        count(0)
        yield count


def run_grid(
    runs: Sequence[Job],
    title: str = "runs",
    store: Store | None = None,
    resume: bool = False,
    jobs: int = 0,
    scheduler: str = "",
) -> pd.DataFrame:
    """One row for each run, in the order given, wherever and whenever it was computed."""
    problems = {id(job.problem): job.problem for job in runs}
    instances = {identity: joblib.hash(problem) for identity, problem in problems.items()}
    keys = [
        {"instance": instances[id(job.problem)], "code": code_hash(job.package), **job.keywords}
        for job in runs
    ]
    outcomes = [store.load(key) if store and resume else None for key in keys]
    tasks = [(k, job, keys[k]["code"]) for k, job in enumerate(runs) if outcomes[k] is None]
    with progress(title, len(runs) - len(tasks), len(runs)) as count:
        finished = _on_cluster(tasks, scheduler) if scheduler else _on_this_machine(tasks, jobs)
        for index, outcome in finished:
            outcomes[index] = outcome
            if store:
                store.save(keys[index], outcome)
            count()
    return pd.DataFrame(
        {"method": job.keywords["method"], "seed": job.keywords["seed"]}
        | job.labels
        | (outcome or {})
        for job, outcome in zip(runs, outcomes, strict=True)
    )


def best_after(history: Sequence[Sequence[float]], work: float) -> float:
    """The best cost that a run had reached after this many iterations."""
    return min((cost for done, _, cost in history if done <= work), default=float("nan"))
