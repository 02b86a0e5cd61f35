"""Our solvers and their peers, one run at a time, with every answer checked and priced by us."""

import importlib
import time
from collections.abc import Callable, Mapping
from typing import Any

import joblib
import pandas as pd
from joblib.externals import loky
from numba.core import event

from sbp.benchmarks.peers import Trace
from sbp.core.machine import cores
from sbp.core.progress import progress
from sbp.core.result import module_of, package_of

THREADS = min(2, cores())
_PEERS = {"SuperMalloc": "supermalloc", "CP-SAT": "cp_sat", "SciPy": "scipy_faq"}

Outcome = dict[str, Any]  # of one run
# Takes a run's key, the package whose code decides it (none for a peer), and how to make it.
Recall = Callable[[dict[str, Any], str | None, Callable[[], Outcome]], Outcome]


def _run_peer(peer: str, problem: Any, seconds: float, **keywords: Any) -> Trace:
    module = importlib.import_module(f"sbp.benchmarks.peers.{_PEERS[peer]}")
    return getattr(module, f"solve_{package_of(type(problem))}")(problem, seconds, **keywords)


def _cost_of_plan(problem: Any, plan: Any) -> Any:
    """A valid plan's cost, by the problem's own check. An invalid plan is an error."""
    appraised = importlib.import_module(f"sbp.{package_of(type(problem))}.check").appraise(
        problem, plan
    )
    if appraised.fault:
        raise RuntimeError(f"A peer's plan is invalid: {appraised.fault}")
    return appraised.cost


def _measure_ours(solver: str, problem: Any, seconds: float, **keywords: Any) -> Outcome:
    solve = module_of(problem).solve
    method = "auto" if solver == "sbp" else solver
    solve(problem, method, iterations=1, threads=1, time_limit=2)  # loads the kernels
    began = time.perf_counter()
    with event.install_recorder("numba:compile") as compilations:
        result = solve(problem, method, time_limit=seconds, threads=THREADS, **keywords)
    if compilations.buffer:  # of a search that only starts later in a run
        return _measure_ours(solver, problem, seconds, **keywords)
    return {
        "cost": result.cost,
        "bound": result.lower_bound,
        "proved": result.status == "optimal",
        "seconds": time.perf_counter() - began,
        "iterations": result.iterations,
        "history": result.history[["seconds", "cost"]].to_numpy().tolist(),
    }


def _measure_peer(peer: str, problem: Any, seconds: float, **keywords: Any) -> Outcome:
    if peer == "SciPy":  # which starts its own processes
        trace = _run_peer(peer, problem, seconds, threads=THREADS, **keywords)
    else:  # a crash in C++ then costs one run, not the notebook
        with loky.ProcessPoolExecutor(1) as pool:
            try:
                trace = pool.submit(_run_peer, peer, problem, seconds, **keywords).result()
            except loky.BrokenProcessPool:
                return {"cost": None, "proved": False, "seconds": None, "crashed": True}
    cost = None if trace.plan is None else _cost_of_plan(problem, trace.plan)
    return {"cost": cost, "proved": bool(trace.proved), "seconds": trace.seconds}


class Bench:
    """Runs one thing at a time, so that each has the machine to itself."""

    def __init__(self, recall: Recall, time_scale: float, first_seed: int = 0) -> None:
        self._recall = recall
        self._scale = time_scale
        self._first_seed = first_seed
        self.rows: list[dict[str, Any]] = []  # of all races so far

    def _measure(self, solver: str, problem: Any, limit: float, **keywords: Any) -> Outcome:
        """One run, unless it is stored."""
        key = {"instance": joblib.hash(problem), "solver": solver, "limit": limit, **keywords}
        measure = _measure_peer if solver in _PEERS else _measure_ours
        package = None if solver in _PEERS else package_of(type(problem))
        return self._recall(key, package, lambda: measure(solver, problem, limit, **keywords))

    def race(
        self,
        problems: Mapping[Any, Any],
        solver: str,
        seconds: float,
        seeds: int = 1,
        targets: Mapping[Any, Any] | None = None,
        **keywords: Any,
    ) -> pd.DataFrame:
        """Run "sbp", a paper's method or a peer on each problem.

        Our solver gets five seeds, instead of `seeds`, where its first run takes under a twentieth
        of the limit. A run ends early at its entry in `targets`.
        """
        limit = seconds * self._scale
        rows = []
        with progress(solver, 0, len(problems)) as count:
            for name, problem in problems.items():
                given = keywords | ({"target": targets[name]} if targets else {})
                labels = {"instance": name, "solver": solver, "limit": limit}
                for seed in range(max(5, seeds)):
                    given["seed"] = self._first_seed + seed
                    row = self._measure(solver, problem, limit, **given)
                    rows.append(labels | {"seed": seed} | row)
                    if seed + 1 == seeds and (solver != "sbp" or row["seconds"] > limit / 20):
                        break
                count()
        self.rows += rows
        return pd.DataFrame(rows).astype({"cost": float, "seconds": float})
