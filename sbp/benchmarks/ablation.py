"""What each part of a solver buys: paired runs of the shipped code, with and without the part."""

import contextlib
import importlib
import logging
import pkgutil
import tempfile
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from joblib.externals import loky
from numba.core import event
from scipy import stats

from sbp.benchmarks.parts import Trial
from sbp.core.result import module_of
from sbp.core.run import Clock

WHOLE = "(nothing)"  # what is switched off in the solver as it is shipped
_FIRST_SEED = 1000  # the solvers were tuned on lower ones
_SHORTEST = 0.01  # seconds, under which a time is noise


def trials(package: str) -> list[Trial]:
    """The trials of "berth", "qap", "yard" or "tugs"."""
    return importlib.import_module(f"sbp.benchmarks.parts.{package}").TRIALS


def switch_off(package: str, trial: str, part: str) -> None:
    """Take a part out of this process's solver. Call it before anything is compiled."""
    parts = next(own.parts for own in trials(package) if own.name == trial)
    for place, replacement in ({} if part == WHOLE else parts[part]).items():
        pkgutil.resolve_name(place)  # fails if the name is gone
        owner, _, name = place.replace(":", ".").rpartition(".")
        setattr(pkgutil.resolve_name(owner), name, replacement)


def _prepare(package: str, trial: str, part: str) -> None:
    import scipy.optimize  # noqa: F401  or else the first run would pay for it

    Clock.source = time.process_time  # so that a busy machine shortens no run
    logging.getLogger("sbp").setLevel(logging.ERROR)
    switch_off(package, trial, part)


def _run(problem: object, **keywords: Any) -> dict[str, Any]:
    """One run on one thread. It is made again if it had to compile."""
    solve = module_of(problem).solve
    with event.install_recorder("numba:compile") as compilations:
        result = solve(problem, threads=1, **keywords)
    if compilations.buffer:
        return _run(problem, **keywords)
    return {
        "cost": result.cost,
        "bound": result.lower_bound,
        "proved": result.status in ("optimal", "infeasible"),
        "seconds": result.seconds,
        "iterations": result.iterations,
    }


@contextlib.contextmanager
def _process(package: str, trial: str, part: str) -> Iterator[loky.ProcessPoolExecutor]:
    """A process whose solver lacks the part, with a cache of its own for the changed kernels."""
    with (
        tempfile.TemporaryDirectory() as cache,
        loky.ProcessPoolExecutor(
            1,
            initializer=_prepare,
            initargs=(package, trial, part),
            env={"NUMBA_CACHE_DIR": cache, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        ) as process,
    ):
        yield process


def runs_of(package: str, trial: Trial, time_scale: float = 1.0) -> Iterator[dict[str, Any]]:
    """Make a trial's runs. The variants alternate, so a slow minute of the machine hits all."""
    problems = trial.problems()
    targets = trial.targets()
    with contextlib.ExitStack() as stack:
        processes = {
            part: stack.enter_context(_process(package, trial.name, part))
            for part in (WHOLE, *trial.parts)
        }
        for seed in range(_FIRST_SEED, _FIRST_SEED + trial.seeds):
            for name, problem in problems.items():
                limits = {"time_limit": trial.seconds * time_scale, "target": targets.get(name)}
                for part, process in processes.items():
                    outcome = process.submit(_run, problem, seed=seed, **limits).result()
                    yield {"without": part, "problem": name, "seed": seed, **outcome}


def _loss(whole: pd.DataFrame, without: pd.DataFrame, measure: str) -> pd.Series:
    """How much worse each run is without the part, as the logarithm of a ratio."""
    if measure == "seconds":
        return np.log(without.seconds.clip(_SHORTEST) / whole.seconds.clip(_SHORTEST))
    ratio = without[measure] / whole[measure]
    loss = np.log(ratio.where(without[measure] != whole[measure], 1.0))
    return loss if measure == "cost" else -loss


def effects(runs: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A row for each part: the loss in % without it, its 95% interval, and whether the part pays.

    A part pays if the interval is above zero, or if fewer runs find a plan without it. Pairs in
    which a run has no plan, or just one has a cost of zero, are left out of the interval.
    """
    runs = runs.astype({"cost": float, "bound": float})
    made = runs.groupby(["problem", "seed"]).without.transform("size")
    runs = runs[made == runs.without.nunique()]  # a trial that was stopped has a last round in part
    variants: Mapping[str, pd.DataFrame] = {
        part: own.set_index(["problem", "seed"])
        for part, own in runs.groupby("without", sort=False)
    }
    whole = variants[WHOLE]
    rows = []
    for part, without in variants.items():
        if part == WHOLE:
            continue
        with np.errstate(divide="ignore"):
            loss = _loss(whole, without, measure)
        loss = loss[np.isfinite(loss)]
        margin = stats.t.ppf(0.975, len(loss) - 1) * loss.sem()
        mean, low, high = 100 * np.expm1(loss.mean() + np.array([0, -margin, margin]))
        plans_lost = whole.cost.count() - without.cost.count()
        rows.append(
            {
                "without": part,
                "measure": measure,
                "pairs": len(loss),
                "loss_percent": mean,
                "low": low,
                "high": high,
                "proofs_lost": whole.proved.sum() - without.proved.sum(),
                "plans_lost": plans_lost,
                "pays": bool(low > 0 or plans_lost > 0),
            }
        )
    return pd.DataFrame(rows)
