"""Random requests. The paper's generator is lost, so these distributions are ours."""

import numpy as np
import pandas as pd

from sbp.core.errors import require_number, require_whole
from sbp.yard.problem import Problem

# The benchmark's instances, by number of requests: how many are in the yard at once, on average.
FAMILY = {117: 8, 130: 16, 145: 28, 160: 10, 180: 20, 200: 34, 215: 12, 230: 24, 250: 40}


def generate(requests: int, *, crowd: float = 16, stairs: int = 6, seed: int = 0) -> Problem:
    """Requests with whole times and lengths, all drawn uniformly.

    A request lasts 6 to 34 periods and has 1 to `stairs` stairs. It starts 1 to 10 long, and
    grows by 1 to 8 at each stair. The starts are spread over so long a time that `crowd` requests
    are in the yard at once, on average.

    >>> from sbp import yard
    >>> yard.generate(3, stairs=1).stairs.request.tolist()
    [0, 1, 2]
    """
    requests = require_whole("requests", requests, 1, 100_000)
    most = require_whole("stairs", stairs, 1, 34)
    horizon = max(1, round(20 * requests / require_number("crowd", crowd, 0.01)))
    rng = np.random.default_rng(require_whole("seed", seed))
    rows = []
    for k in range(requests):
        start = int(rng.integers(horizon))
        duration = int(rng.integers(6, 35))
        count = min(duration, int(rng.integers(1, most + 1)))
        steps = np.sort(rng.choice(np.arange(1, duration), count - 1, replace=False))
        times = start + np.array([0, *steps, duration])
        lengths = np.cumsum([rng.integers(1, 11), *rng.integers(1, 9, count - 1)])
        rows += [(f"R{k + 1}", times[t], times[t + 1], lengths[t]) for t in range(count)]
    return Problem.from_frame(pd.DataFrame(rows, columns=["request", "start", "end", "length"]))


def family() -> dict[str, Problem]:
    """Nine instances from sparse to dense, named like the paper's R117.

    >>> from sbp import yard
    >>> len(yard.family()["R117"])
    117
    """
    return {f"R{n}": generate(n, crowd=crowd, seed=n) for n, crowd in FAMILY.items()}
