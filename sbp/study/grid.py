"""Every experiment is a list of independent, seeded runs, and goes through `run_grid`."""

import atexit
import functools
import json
import math
import os
import shutil
import signal
import tempfile
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from numbers import Real
from typing import Any

import joblib
import numpy as np
import pandas as pd
from joblib.externals.loky import get_reusable_executor

from sbp.core.errors import InputError, notice
from sbp.core.machine import cores
from sbp.core.progress import progress
from sbp.core.result import package_of
from sbp.core.run import DEFAULT_TIME_LIMIT, Method, name_of
from sbp.study.functions import Parcel
from sbp.study.store import Store, code_hash
from sbp.study.worker import AnyProblem, Outcome, Task, run_task

COMPILING_FILE = "SBP_COMPILING_FILE"  # through which `sbp study` says "Compiling" just once
# No method can stop on the dot. A plan is late once it passes the limit by these two together.
_GRACE_SECONDS = 0.05
_GRACE_SHARE = 0.02
_NAMING = ("instance", "method", "seed")  # the labels by which an error names a run

_Finished = Generator[tuple[int, Outcome, str], None, None]  # as `run_task` gives them


class Stopped(KeyboardInterrupt):
    """Ctrl-C in a grid. `runs` has a row for each run that had ended."""

    def __init__(self, runs: pd.DataFrame) -> None:
        super().__init__()
        self.runs = runs


def require_any_problem(problem: object) -> None:
    """Refuse a path, a data frame or a result in place of a `Problem`."""
    if not (type(problem).__module__.startswith("sbp.") and hasattr(problem, "content")):
        raise InputError(f"Expected a Problem, not a {type(problem).__name__}. Use `read`.")


class Job:
    """One call of `solve` on one thread. `labels` become columns of the results."""

    def __init__(
        self, problem: AnyProblem, labels: dict[str, Any], method: Method, **keywords: Any
    ) -> None:
        require_any_problem(problem)
        self.problem = problem
        self.package = package_of(type(problem))
        name = method if isinstance(method, str) else name_of(method)
        self.keywords = {"method": method, "seed": 0, **keywords}
        self.labels = labels | {"method": name, "seed": self.keywords["seed"]} | labels


def _deadline(job: Job) -> float:
    limit = job.keywords.get("time_limit")
    if limit is None and job.keywords.get("iterations") is None:
        limit = DEFAULT_TIME_LIMIT
    if not isinstance(limit, Real):  # there is none, or `solve` will refuse it
        return math.inf
    return float(limit) * (1 + _GRACE_SHARE) + _GRACE_SECONDS


def _packed(runs: Sequence[Job], punctual: bool, stored: bool) -> Iterator[Task]:
    """Hash each instance and pack each function once, however many runs have it."""
    instances: dict[int, str] = {}
    parcels: dict[Any, Parcel] = {}
    for job in runs:
        keywords = {
            k: v.item() if isinstance(v, np.generic) else v for k, v in job.keywords.items()
        }
        plain = {k: v for k, v in keywords.items() if isinstance(v, str | int | float | None)}
        others = {k: v for k, v in keywords.items() if k not in plain}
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
            "punctual": punctual,
        }
        yield Task(
            problem=job.problem,
            name=", ".join(f"{k} {job.labels[k]}" for k in _NAMING if k in job.labels),
            key=key,
            plain=plain,
            parcel=parcel,
            deadline=_deadline(job) if punctual else math.inf,
            watched=stored and parcel is not None,
            compiling_file=compiling_file(),
        )


@functools.cache
def compiling_file() -> str:
    """One for all the workers of this process, or of the study that started it."""
    if COMPILING_FILE not in os.environ:
        atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(), ignore_errors=True)
        return os.path.join(folder, "compiling")
    return os.environ[COMPILING_FILE]


def _on_cluster(tasks: list[tuple[int, Task]], address: str) -> _Finished:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: install the extra `cluster`.") from None
    try:
        client = Client(address, timeout=20)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        futures = [client.submit(run_task, *task, pure=False) for task in tasks]
        for future in as_completed(futures):
            yield future.result()


def _on_this_machine(tasks: list[tuple[int, Task]], jobs: int) -> _Finished:
    if jobs > cores():
        notice(f"Running {cores()} at once, not {jobs}: runs must not share a core.")
    count = min(jobs or cores(), cores())
    if count > 1 and any(task.parcel for _, task in tasks):
        # An old worker would keep the user's modules, path and folder as they were when it started.
        get_reusable_executor(reuse=True).shutdown()
    pool = joblib.Parallel(
        count,
        return_as="generator_unordered",
        batch_size=1,  # so that a run is stored as soon as it ends
        max_nbytes=None,
        # Ctrl-C is this process's to answer, and it ends the workers. One that met it between two
        # runs would print a traceback.
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    yield from pool(joblib.delayed(run_task)(*task) for task in tasks)


def _frame_of(runs: Sequence[Job], outcomes: Sequence[Outcome | None]) -> pd.DataFrame:
    """The runs that have ended, with a notice for each method that overran."""
    pairs = zip(runs, outcomes, strict=True)
    frame = pd.DataFrame(job.labels | outcome for job, outcome in pairs if outcome)
    if len(frame):
        for method, late in frame[frame.late].groupby("method", sort=False):
            notice(
                f"{method} ran past the time limit in {len(late)} of its runs, which took up to "
                f"{late.seconds.max():.2f} s. Plans that came late do not count."
            )
    return frame


def _identity(task: Task) -> str | None:
    """Equal for runs that must give the same: those on fixed work."""
    is_fixed = task.plain.get("iterations") is not None and task.plain.get("time_limit") is None
    return json.dumps(task.key, sort_keys=True) if is_fixed else None


def run_grid(
    runs: Sequence[Job],
    title: str = "runs",
    store: Store | None = None,
    resume: bool = False,
    jobs: int = 0,
    scheduler: str = "",
    punctual: bool = True,
    memory: dict[str, Outcome] | None = None,
) -> pd.DataFrame:
    """One row for each run, in the order given, wherever and whenever it was computed.

    If `punctual`, a plan that comes after the time limit does not count. With a `memory`, equal
    runs on fixed work are computed once, in this grid and in all that share it.
    """
    every = list(_packed(runs, punctual, stored=store is not None))
    names = [None if memory is None else _identity(task) for task in every]
    memory = {} if memory is None else memory
    outcomes = [memory.get(name or "") for name in names]
    waiting = defaultdict(list)  # for each run to compute, the rows that it fills
    for k, task in enumerate(every):
        if outcomes[k] is None and store and resume:
            outcomes[k] = store.load(task.key)
        if outcomes[k] is None:
            waiting[names[k] or k].append(k)
    rows = {equal[0]: equal for equal in waiting.values()}
    tasks = [(k, every[k]) for k in rows]
    distinct = len({name or k for k, name in enumerate(names)})
    finished = _on_cluster(tasks, scheduler) if scheduler else _on_this_machine(tasks, jobs)
    doubts = {}  # by method
    try:
        with progress(title, distinct - len(tasks), distinct) as count, closing(finished):
            for index, outcome, doubt in finished:
                for k in rows[index]:
                    outcomes[k] = outcome
                # What a user's function reads may change before the next grid.
                if (name := names[index]) and not every[index].parcel:
                    memory[name] = outcome
                key = every[index].key
                if doubt:
                    doubts[runs[index].labels["method"]] = doubt
                    key = key | {"doubt": doubt}  # so the run is kept, but never found
                if store:
                    store.save(key, outcome)
                count()
    except KeyboardInterrupt:
        raise Stopped(_frame_of(runs, outcomes)) from None
    if resume:
        for method, doubt in doubts.items():
            notice(f"{method} {doubt}, so its runs are computed afresh: sbp cannot see a change.")
    return _frame_of(runs, outcomes)


def best_after(history: Sequence[Sequence[float]], work: float) -> float:
    """The best cost that a run had reached after this many iterations."""
    return min((cost for done, _, cost in history if done <= work), default=float("nan"))
