"""SuperMalloc, from the package omnimalloc, for ships with no constraint but their lengths."""

import time

import numpy as np
from omnimalloc import Allocation
from omnimalloc.allocators.supermalloc import SupermallocAllocator

from sbp import berth
from sbp.benchmarks.peers import Trace


def solve_berth(problem: berth.Problem, seconds: float, threads: int = 12, seed: int = 0) -> Trace:
    """Its portfolio needs 12 threads to be complete, even on 2 cores. It takes no seed."""
    # Its rules look at durations, so it gets the real times, not our ranks.
    ships = problem.data.ships
    moments = problem.data.timeline.moments
    rows = zip(
        problem.data.scale.user(ships.length).tolist(), ships.arrival, ships.departure, strict=True
    )
    buffers = tuple(
        Allocation(k, size, int(moments[a]), int(moments[b])) for k, (size, a, b) in enumerate(rows)
    )
    began = time.perf_counter()
    solved = SupermallocAllocator(timeout=seconds, num_threads=threads).solve(buffers)
    elapsed = time.perf_counter() - began
    offsets = [buffer.offset for buffer in sorted(solved.allocations, key=lambda buffer: buffer.id)]
    return Trace(np.array(offsets), solved.proved_optimal, elapsed)
