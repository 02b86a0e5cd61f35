"""Every experiment is a list of independent, seeded runs, and goes through `run_grid`."""

import atexit
import functools
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import joblib
import pandas as pd

from sbp.core.errors import InputError, notice
from sbp.core.machine import cores
from sbp.core.progress import progress
from sbp.core.result import package_of, solve_of
from sbp.core.run import Clock, Method, name_of
from sbp.study.functions import Parcel
from sbp.study.store import Store, code_hash

if TYPE_CHECKING:  # a worker imports only the package of its problem
    from sbp import berth, qap, tugs, yard

AnyProblem: TypeAlias = "berth.Problem | qap.Problem | yard.Problem | tugs.Problem"
COMPILING_FILE = "SBP_COMPILING_FILE"  # through which `sbp study` says "Compiling" just once


class Job:
    """One call of `solve` on one thread. `labels` become columns of the results."""

    def __init__(
        self, problem: AnyProblem, labels: dict[str, Any], method: Method, **keywords: Any
    ) -> None:
        if not type(problem).__module__.startswith("sbp."):
            raise InputError(f"Expected a Problem, not a {type(problem).__name__}. Use `read`.")
        self.problem = problem
        self.package = package_of(type(problem))
        name = method if isinstance(method, str) else name_of(method)
        self.keywords = {"method": method, "seed": 0, **keywords}
        self.labels = labels | {"method": name, "seed": self.keywords["seed"]} | labels


class _PackedJob(NamedTuple):
    """A job as it travels to a worker."""

    problem: AnyProblem
    key: dict[str, Any]  # all that decides the result
    plain: dict[str, Any]  # the keywords that JSON can hold
    parcel: Parcel | None  # and the others
    compiling_file: str


def _packed(runs: Sequence[Job]) -> Iterator[_PackedJob]:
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
        yield _PackedJob(job.problem, key, plain, parcel, compiling_file())


@functools.cache
def compiling_file() -> str:
    """One for all the workers of this process, or of the study that started it."""
    if COMPILING_FILE not in os.environ:
        atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(), ignore_errors=True)
        return os.path.join(folder, "compiling")
    return os.environ[COMPILING_FILE]


def _solve(index: int, task: _PackedJob) -> tuple[int, dict[str, Any]]:
    package = package_of(type(task.problem))
    if code_hash(package) != task.key["code"]:
        raise InputError("A worker has another version of sbp. Install the same one everywhere.")
    Clock.compiling_file = task.compiling_file
    keywords = task.plain | (task.parcel.open() if task.parcel else {})
    advice = logging.getLogger("sbp.tugs")  # on one plan, and of no use for each of thousands
    muted = advice.disabled
    advice.disabled = True
    try:
        result = solve_of(task.problem)(task.problem, threads=1, **keywords)
    finally:
        advice.disabled = muted
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    names = ("cost", "lower_bound", "status", "stop_reason", "iterations", "seconds")
    history = result.history.astype(object).to_numpy().tolist()
    outcome = {name: getattr(result, name) for name in names}
    return index, outcome | result.details | {"history": history}


def _on_cluster(
    tasks: list[tuple[int, _PackedJob]], address: str
) -> Iterator[tuple[int, dict[str, Any]]]:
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


def _on_this_machine(
    tasks: list[tuple[int, _PackedJob]], jobs: int
) -> Iterator[tuple[int, dict[str, Any]]]:
    if jobs > cores():
        notice(f"Running {cores()} at once, not {jobs}: runs must not share a core.")
    # One run in each batch, so that it is stored as soon as it ends.
    options = {"return_as": "generator_unordered", "batch_size": 1, "max_nbytes": None}
    pool = joblib.Parallel(min(jobs or cores(), cores()), **options)
    return pool(joblib.delayed(_solve)(*task) for task in tasks)


def run_grid(
    runs: Sequence[Job],
    title: str = "runs",
    store: Store | None = None,
    resume: bool = False,
    jobs: int = 0,
    scheduler: str = "",
) -> pd.DataFrame:
    """One row for each run, in the order given, wherever and whenever it was computed."""
    every = list(_packed(runs))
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
