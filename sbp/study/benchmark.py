"""Our solvers and their peers, one run at a time, with every answer checked and priced by us."""

import functools
import importlib
import time
from collections.abc import Callable, Mapping
from typing import Any

import joblib
import pandas as pd
from joblib.externals import loky

from sbp.core.run import cores
from sbp.study.grid import progress
from sbp.study.store import Store, code_hash

THREADS = min(2, cores())
_PEERS = {"SuperMalloc": "supermalloc", "CP-SAT": "cp_sat", "SciPy": "scipy_faq"}


def _run_peer(module: str, package: str, *arguments: Any, **keywords: Any) -> Any:
    solver = getattr(importlib.import_module(f"sbp.study.peers.{module}"), f"solve_{package}")
    return solver(*arguments, **keywords)


def _cost_of_plan(package: str, problem: Any, plan: Any) -> Any:
    """A valid plan's cost, by the problem's own check. An invalid plan is an error."""
    checks = importlib.import_module(f"sbp.{package}.check")
    if faults := checks.check(problem, plan):
        raise RuntimeError(f"A peer's plan is invalid: {faults[0]}")
    if package == "qap":
        return checks.cost_of(problem, plan)
    if package == "tugs":
        return problem._scale.user(checks.cost_of(problem, checks.jobs_of(problem, plan)))
    return (
        (
            plan
            + problem._scale.user(
                (problem._ships if package == "berth" else problem._stairs).length
            )
        )
        .max()
        .item()
    )


def _measure(problem: Any, solver: str, seconds: float, keywords: dict[str, Any]) -> dict[str, Any]:
    package = type(problem).__module__.split(".")[1]
    if solver not in _PEERS:
        solve, method = (
            importlib.import_module(f"sbp.{package}").solve,
            solver.replace("sbp", "auto"),
        )
        solve(problem, method, iterations=1, threads=1, time_limit=2)  # loads the kernels
        began = time.perf_counter()
        result = solve(problem, method, time_limit=seconds, **{"threads": THREADS, **keywords})
        return {
            "cost": result.cost,
            "bound": result.lower_bound,
            "proved": result.status == "optimal",
            "seconds": time.perf_counter() - began,
            "iterations": result.iterations,
            "history": result.history[["seconds", "cost"]].to_numpy().tolist(),
        }
    if solver == "SciPy":  # which starts its own processes
        trace = _run_peer(_PEERS[solver], package, problem, seconds, threads=THREADS, **keywords)
    else:  # a crash in C++ then costs one run, not the notebook
        with loky.ProcessPoolExecutor(1) as pool:
            try:
                trace = pool.submit(
                    _run_peer, _PEERS[solver], package, problem, seconds, **keywords
                ).result()
            except loky.BrokenProcessPool:
                return {"cost": None, "proved": False, "seconds": None, "crashed": True}
    cost = None if trace.plan is None else _cost_of_plan(package, problem, trace.plan)
    return {"cost": cost, "proved": bool(trace.proved), "seconds": trace.seconds}


class Bench:
    """Runs one thing at a time, so that each has the machine to itself."""

    def __init__(self, store: Store | None, resume: bool, time_scale: float) -> None:
        self._store, self._resume, self._scale = store, resume, time_scale
        self.rows: list[dict[str, Any]] = []

    def remember(
        self, key: dict[str, Any], measure: Callable[[], dict[str, Any]]
    ) -> dict[str, Any]:
        """A measurement, from the store when resuming."""
        outcome = self._store.load(key) if self._store and self._resume else None
        if outcome is None:
            outcome = measure()
            if self._store:
                self._store.save(key, outcome)
        return outcome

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
        limit, rows = seconds * self._scale, []
        with progress(solver, 0, len(problems)) as count:
            for name, problem in problems.items():
                code = "" if solver in _PEERS else code_hash(type(problem).__module__.split(".")[1])
                key = {
                    "instance": joblib.hash(problem),
                    "solver": solver,
                    "limit": limit,
                    "code": code,
                }
                for seed in range(max(5, seeds)):
                    given = (
                        keywords | {"seed": seed} | ({"target": targets[name]} if targets else {})
                    )
                    row = self.remember(
                        key | given, functools.partial(_measure, problem, solver, limit, given)
                    )
                    rows.append(
                        {"instance": name, "solver": solver, "seed": seed, "limit": limit, **row}
                    )
                    if seed + 1 == seeds and (solver != "sbp" or row["seconds"] > limit / 20):
                        break
                count()
        self.rows += rows
        return pd.DataFrame(rows).astype({"cost": float, "seconds": float})
