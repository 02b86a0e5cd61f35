"""Random requests. The paper's generator is lost, so these distributions are ours."""

import numpy as np
import pandas as pd

from sbp.core.errors import require_number, require_whole
from sbp.yard.problem import Problem

# The benchmark's instances, by number of requests: how many are in the yard at once, on average.
FAMILY = {117: 8, 130: 16, 145: 28, 160: 10, 180: 20, 200: 34, 215: 12, 230: 24, 250: 40}

_SHORTEST_STAY = 6  # periods
_LONGEST_STAY = 34
_LONGEST_FIRST_STAIR = 10
_MOST_GROWTH = 8  # from one stair to the next
_MOST_REQUESTS = 100_000
_LEAST_CROWD = 0.01


def generate(requests: int, *, crowd: float = 16, stairs: int = 6, seed: int = 0) -> Problem:
    """Requests with whole times and lengths, all drawn uniformly.

    A request lasts 6 to 34 periods and has 1 to `stairs` stairs. It starts 1 to 10 long, and
    grows by 1 to 8 at each stair. The starts are spread over so long a time that `crowd` requests
    are in the yard at once, on average.

    >>> from sbp import yard
    >>> yard.generate(3, stairs=1).stairs.request.tolist()
    [0, 1, 2]
    """
    requests = require_whole("requests", requests, 1, _MOST_REQUESTS)
    most_stairs = require_whole("stairs", stairs, 1, _LONGEST_STAY)
    crowd = require_number("crowd", crowd, _LEAST_CROWD)
    rng = np.random.default_rng(require_whole("seed", seed))
    mean_stay = (_SHORTEST_STAY + _LONGEST_STAY) / 2
    horizon = max(1, round(mean_stay * requests / crowd))
    rows = []
    for number in range(1, requests + 1):
        times, lengths = _draw_request(rng, horizon, most_stairs)
        for stair, length in enumerate(lengths):
            rows.append((f"R{number}", times[stair], times[stair + 1], length))
    return Problem.from_frame(pd.DataFrame(rows, columns=["request", "start", "end", "length"]))


def _draw_request(
    rng: np.random.Generator, horizon: int, most_stairs: int
) -> tuple[np.ndarray, np.ndarray]:
    """The times at which a request starts, grows and ends; and the length of each stair."""
    start = int(rng.integers(horizon))
    stay = int(rng.integers(_SHORTEST_STAY, _LONGEST_STAY + 1))
    stairs = min(stay, int(rng.integers(1, most_stairs + 1)))
    grows_after = np.sort(rng.choice(np.arange(1, stay), stairs - 1, replace=False))
    first_length = rng.integers(1, _LONGEST_FIRST_STAIR + 1)
    growth = rng.integers(1, _MOST_GROWTH + 1, stairs - 1)
    return start + np.array([0, *grows_after, stay]), np.cumsum([first_length, *growth])


def family() -> dict[str, Problem]:
    """Nine instances from sparse to dense, named like the paper's R117.

    >>> from sbp import yard
    >>> len(yard.family()["R117"])
    117
    """
    return {f"R{n}": generate(n, crowd=crowd, seed=n) for n, crowd in FAMILY.items()}
