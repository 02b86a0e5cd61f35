"""Random days, as in Section 4.1 of the paper, and random lists of moves."""

from typing import Any

import numpy as np
import pandas as pd

from sbp.core.errors import require_number, require_whole
from sbp.tugs.io.columns import MAX_SHIPS
from sbp.tugs.io.port import as_port
from sbp.tugs.problem import Problem

_SHARES = (0.1, 0.2, 0.4, 0.2, 0.1)  # of the five classes of ship
_METRES = np.array([60, 100, 200, 250, 301, 400])  # the paper gives only each ship's class
_MOORING = (35, 5)  # the mean and standard deviation of the minutes to berth, or to unberth
_DAY = 1440  # minutes
_FIRST_MOVE = 60  # the minute, so that tugs can be there


def generate(
    ships: int,
    *,
    shifting: float = 0,
    handling: tuple[float, float] = (300, 40),
    arrivals: float = 0,
    seed: int = 0,
    **options: Any,
) -> Problem:
    """Ships of five classes at uniformly drawn berths, with normal times in whole minutes.

    One seed gives the same ships whatever the other arguments, so that days can be compared in
    pairs.

    Parameters
    ----------
    shifting
        The share of the ships that move to a second berth, for a second handling time.
    handling
        The mean and the standard deviation. Berthing and unberthing have 35 and 5.
    arrivals
        Ships arrive uniformly up to this minute. In the paper all are there at minute 0.
    **options
        Those of `Problem.from_frame`, such as `port` and `mode`.

    Examples
    --------
    >>> from sbp import tugs
    >>> tugs.generate(1, shifting=1).operations.stage.tolist()
    ['berthing', 'shifting', 'unberthing']
    """
    ships = require_whole("ships", ships, 1, MAX_SHIPS)
    mean, deviation = (require_number("handling", value) for value in handling)
    port = as_port(options.pop("port", None))
    berths = np.array([port.places[berth.place] for berth in port.berths], dtype=object)
    rng = np.random.default_rng(require_whole("seed", seed))
    kind = rng.choice(len(_SHARES), ships, p=_SHARES)
    berth = rng.integers(len(berths), size=ships)

    def normal(centre: float, spread: float) -> np.ndarray:
        return np.rint(centre + spread * rng.standard_normal(ships)).clip(1).astype(np.int64)

    day = {
        "ship": [f"ship {k + 1}" for k in range(ships)],
        "length": rng.integers(_METRES[kind], _METRES[kind + 1]),
        "berth": berths[berth],
        "berthing": normal(*_MOORING),
        "handling": normal(mean, deviation),
        "unberthing": normal(*_MOORING),
    }
    # A share such as 5% of 10 ships is rounded at random, so that it is right on average.
    shifts = (
        rng.permutation(ships) + rng.random() < require_number("shifting", shifting, 0, 1) * ships
    )
    other = berths[(berth + 1 + rng.integers(max(1, len(berths) - 1), size=ships)) % len(berths)]
    second = normal(mean, deviation)
    if shifts.any():
        day |= {
            "second_berth": np.where(shifts, other, ""),
            "second_handling": np.where(shifts, second, np.nan),
        }
    if require_number("arrivals", arrivals, 0, 1e9):
        day["arrival"] = rng.integers(int(arrivals) + 1, size=ships)
    return Problem.from_frame(pd.DataFrame(day), port=port, **options)


def generate_moves(moves: int, *, days: float = 1, seed: int = 0, **options: Any) -> Problem:
    """A dispatcher's list: the ships of `generate`, each with a move in and a move out.

    Times are whole minutes, spread evenly over so many days from the second hour. A ship leaves
    some hours after it came; for one that comes late, it is another ship that leaves early on.
    The options are those of `Problem.from_frame`, such as `port` and `max_wait`.

    >>> from sbp import tugs
    >>> len(tugs.generate_moves(10, max_wait=30).operations)
    10
    """
    moves = require_whole("moves", moves, 1, MAX_SHIPS)
    span = round(_DAY * require_number("days", days, 0.1, 1000))
    visits = generate((moves + 1) // 2, arrivals=span - 1, seed=seed, port=options.get("port"))
    ops = visits.operations[:moves]
    places = np.array(visits.port.places)
    table = {
        "ship": [
            f"ship {k + 1}" if ready < span else f"ship {k + 1}b"
            for k, ready in zip(ops.ship, ops.ready, strict=True)
        ],
        "from": places[ops.source],
        "to": places[ops.target],
        "time": _FIRST_MOVE + ops.ready % span,
        "duration": ops.duration,
        "length": visits.to_frame().length.to_numpy()[ops.ship],
    }
    frame = pd.DataFrame(table).sort_values("time", kind="stable", ignore_index=True)
    return Problem.from_frame(frame, **options)
