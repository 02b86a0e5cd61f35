"""`scipy.optimize.quadratic_assignment`, restarted until the time is up."""

import time
from typing import Any

import joblib
import numpy as np
from scipy.optimize import quadratic_assignment

from sbp import qap
from sbp.benchmarks.peers import Trace


def _restart(
    flow: np.ndarray, distance: np.ndarray, seconds: float, seed: list[int]
) -> tuple[Any, ...]:
    began = time.perf_counter()
    rng = np.random.default_rng(seed)
    best = quadratic_assignment(flow, distance, options={"rng": rng})
    while time.perf_counter() - began < seconds:
        found = quadratic_assignment(flow, distance, options={"rng": rng, "P0": "randomized"})
        best = found if found.fun < best.fun else best
    return best.fun, best.col_ind, time.perf_counter() - began


def solve_qap(problem: qap.Problem, seconds: float, threads: int = 2, seed: int = 0) -> Trace:
    """FAQ from the barycentre and then from random starts, in a process on each core."""
    matrices = problem.flow.astype(float), problem.distance.astype(float)
    calls = (joblib.delayed(_restart)(*matrices, seconds, [seed, k]) for k in range(threads))
    _, p, elapsed = min(joblib.Parallel(threads)(calls), key=lambda found: found[0])
    return Trace(p, False, elapsed)
