"""Every experiment is a list of independent, seeded runs, and goes through `run_grid`."""

import atexit
import contextlib
import functools
import importlib
import json
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import joblib
import pandas as pd
from tqdm.auto import tqdm

from sbp.core.errors import InputError, notice
from sbp.core.files import write_atomically
from sbp.core.result import package_of
from sbp.core.run import Clock, Method, cores, name_of
from sbp.study.functions import Parcel
from sbp.study.store import Store, code_hash

PROGRESS_FILE = "SBP_PROGRESS_FILE"  # through which `sbp study` follows a notebook's runs
COMPILING_FILE = "SBP_COMPILING_FILE"  # through which it says "Compiling" once for all of them


class Job:
    """One call of `solve` on one thread. `labels` become columns of the results."""

    def __init__(
        self, problem: Any, labels: dict[str, Any], method: Method, **keywords: Any
    ) -> None:
        if not type(problem).__module__.startswith("sbp."):
            raise InputError(f"Expected a Problem, not a {type(problem).__name__}. Use `read`.")
        self.problem, self.package = problem, package_of(type(problem))
        name = method if isinstance(method, str) else name_of(method)
        self.keywords = {"method": method, "seed": 0, **keywords}
        self.labels = labels | {"method": name, "seed": self.keywords["seed"]} | labels


class _Task(NamedTuple):
    problem: Any
    key: dict[str, Any]  # all that decides the result
    plain: dict[str, Any]  # the keywords that JSON can hold
    parcel: Parcel | None  # and the others
    compiling_file: str


def _tasks(runs: Sequence[Job]) -> Iterator[_Task]:
    """Hash each instance and pack each function once, however many runs have it."""
    instances: dict[int, str] = {}
    parcels: dict[Any, Parcel] = {}
    for job in runs:
        plain = {k: v for k, v in job.keywords.items() if isinstance(v, str | int | float | None)}
        others = {k: v for k, v in job.keywords.items() if k not in plain}
        identity = tuple((k, id(v)) for k, v in others.items())
        if id(job.problem) not in instances:
            instances[id(job.problem)] = joblib.hash(job.problem)
        if others and identity not in parcels:
            parcels[identity] = Parcel.of(others)
        parcel = parcels.get(identity)
        key = {
            "instance": instances[id(job.problem)],
            "code": code_hash(job.package),
            "seed": int(job.keywords["seed"]),
            "keywords": plain,
            "function": parcel and parcel.fingerprint,
        }
        yield _Task(job.problem, key, plain, parcel, compiling_file())


@functools.cache
def compiling_file() -> str:
    """One for all the workers of this process, or of the study that started it."""
    if COMPILING_FILE not in os.environ:
        atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(), ignore_errors=True)
        return os.path.join(folder, "compiling")
    return os.environ[COMPILING_FILE]


def _solve(index: int, task: _Task) -> tuple[int, dict[str, Any]]:
    package = package_of(type(task.problem))
    if code_hash(package) != task.key["code"]:
        raise InputError("A worker has another version of sbp. Install the same one everywhere.")
    Clock.compiling_file = task.compiling_file
    keywords = task.plain | (task.parcel.open() if task.parcel else {})
    advice = logging.getLogger("sbp.tugs")  # on one plan, and of no use for each of thousands
    muted = advice.disabled
    advice.disabled = True
    try:
        solve = importlib.import_module(f"sbp.{package}").solve
        result = solve(task.problem, threads=1, **keywords)
    finally:
        advice.disabled = muted
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    names = ("cost", "lower_bound", "status", "stop_reason", "iterations", "seconds")
    history = result.history.astype(object).to_numpy().tolist()
    outcome = {name: getattr(result, name) for name in names}
    return index, outcome | result.details | {"history": history}


def _on_cluster(tasks: list[tuple[int, _Task]], address: str) -> Iterator[Any]:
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


def _on_this_machine(tasks: list[tuple[int, _Task]], jobs: int) -> Iterator[Any]:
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
                with contextlib.suppress(InputError):  # a bar that lags must not end a study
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
    every = list(_tasks(runs))
    outcomes = [store.load(task.key) if store and resume else None for task in every]
    tasks = [(k, task) for k, task in enumerate(every) if outcomes[k] is None]
    with progress(title, len(runs) - len(tasks), len(runs)) as count:
        finished = _on_cluster(tasks, scheduler) if scheduler else _on_this_machine(tasks, jobs)
        for index, outcome in finished:
            outcomes[index] = outcome
            if store:
                store.save(every[index].key, outcome)
            count()
    return pd.DataFrame(
        job.labels | (outcome or {}) for job, outcome in zip(runs, outcomes, strict=True)
    )


def best_after(history: Sequence[Sequence[float]], work: float) -> float:
    """The best cost that a run had reached after this many iterations."""
    return min((cost for done, _, cost in history if done <= work), default=float("nan"))
