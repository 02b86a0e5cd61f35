"""Measurements of sbp itself: starting up, compiling, memory, threads and growth with size."""

import functools
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np

from sbp import qap
from sbp.benchmarks.peers.textbook import tabu_moves
from sbp.core.jit import ints
from sbp.core.machine import machine
from sbp.qap import exchanges, model

__all__ = ["command", "growth", "machine", "pace", "textbook_pace", "vector_multiplies"]


def command(*words: Any, repeats: int = 1, cold: bool = False) -> dict[str, Any]:
    """The median seconds of an `sbp` command, and its peak memory. `cold` empties the kernels' cache."""
    script = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); "
    script += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    line = [sys.executable, "-m", "sbp", *map(str, words)]
    times = []
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if cold else {})
        run = functools.partial(
            subprocess.run, capture_output=True, text=True, check=True, env=environment
        )
        for _ in range(repeats):
            began = time.perf_counter()
            done = run([sys.executable, "-S", "-c", script, *line])
            times.append(time.perf_counter() - began)
    peak = done.stdout.splitlines()[-1]
    megabytes = int(peak) / (2**20 if sys.platform == "darwin" else 2**10)
    return {
        "seconds": statistics.median(times),
        "MB": megabytes,
        "announced": "Compiling" in done.stderr,
    }


def pace(solve: Any, problem: Any, method: str, seconds: float, threads: int = 1) -> float:
    """Iterations a second, leaving out set-up."""
    set_up = min(solve(problem, method, iterations=1, threads=threads).seconds for _ in range(2))
    result = solve(problem, method, time_limit=set_up + seconds, threads=threads)
    if not result.iterations and result.stop_reason == "time_limit":  # set-up took longer this time
        return pace(solve, problem, method, 2 * seconds, threads)
    return result.iterations / (result.seconds - set_up)


def growth(solve: Any, problems: Sequence[Any], method: str, seconds: float) -> dict[str, float]:
    """How much longer an iteration takes on the second problem, and how much more memory a run."""
    paces = [[pace(solve, problem, method, seconds / 2) for problem in problems] for _ in range(5)]
    peaks = []
    for problem in problems:
        tracemalloc.start()
        solve(problem, method, iterations=100)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return {"time": statistics.median(a / b for a, b in paces), "memory": peaks[1] / peaks[0]}


def textbook_pace(problem: qap.Problem, moves: int) -> float:
    """Moves a second of the textbook loop."""
    n = len(problem)
    for count in (1, moves):
        p = np.arange(n, dtype=np.uint64)
        began = time.perf_counter()
        tabu_moves(problem.flow, problem.distance, p, ints(n, n), ints(n, n), count)
    return moves / (time.perf_counter() - began)


def vector_multiplies() -> list[str]:
    """The packed multiplications in the machine code of the QAP's sweep."""
    built = model.build_model(qap.generate(20))
    padded = exchanges.pad_matrices(built)
    sweep = numba.njit(exchanges.sweep)  # afresh, since cached code cannot be inspected
    sweep(padded, exchanges.new_delta_table(padded, built))
    assembly = next(iter(sweep.inspect_asm().values()))
    found = re.findall(r"\b(v?pmul\w+)\s.*%([xyz]mm)|\b(ml[as]|mul)\s+v\d+(\.4s)", assembly)
    return sorted({" ".join(filter(None, parts)) for parts in found})
