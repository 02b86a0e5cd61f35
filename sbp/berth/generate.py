"""Test cases: the paper's compact ones, and realistic weeks at a quay."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from sbp.berth.cutting import cut_blocks
from sbp.berth.problem import Problem
from sbp.core.errors import InputError, require_number, require_whole

_ATTEMPTS = 300


def generate(
    ships: int,
    *,
    density: int | None = None,
    edges: int | None = None,
    tolerance: float = 0,
    l_share: float = 0.5,
    seed: int = 0,
) -> Problem:
    """A compact, connected case, cut from one rectangle: its shortest wharf is `density`.

    Parameters
    ----------
    density
        D. By default four times the number of ships, as in all the paper's cases.
    edges
        Of 300 cases, keep the one whose number of conflicts |E| is nearest to this.
    tolerance
        Stop at the first case that is within this share of `edges`, which is much quicker.
    l_share
        The chance that a cut makes an L-shaped piece. With 0, all cuts are straight.

    Examples
    --------
    >>> from sbp import berth
    >>> berth.generate(20, seed=1).density
    80
    """
    ships = require_whole("ships", ships, 1, 100_000)
    density = 4 * ships if density is None else require_whole("density", density, 2, 10**9)
    near = require_number("tolerance", tolerance, 0, 1) * (edges or 0)
    require_number("l_share", l_share, 0, 1)
    rng = np.random.default_rng(require_whole("seed", seed))
    best = None
    nearest = np.inf
    for _ in range(_ATTEMPTS):
        flat = 0.6 if edges is None else rng.uniform(0.4, 0.9)
        blocks = cut_blocks(rng, ships, 4 * ships, density, flat, l_share)
        arrival = np.sort(blocks[:, 0])
        departure = np.sort(blocks[:, 1])
        gone = np.searchsorted(departure, arrival, side="right")
        connected = (gone[1:] < np.arange(1, ships)).all()
        miss = 0 if edges is None else abs(ships * (ships - 1) // 2 - gone.sum() - edges)
        if connected and miss < nearest:
            best = rng.permutation(blocks)
            nearest = miss
        if nearest <= near:
            break
    if best is None:
        raise InputError(f"No connected case of {ships} ships was found. Raise the density.")
    calls = {"arrival": best[:, 0], "departure": best[:, 1], "length": best[:, 3] - best[:, 2]}
    return Problem.from_frame(pd.DataFrame({"ship": [f"S{k + 1}" for k in range(ships)], **calls}))


# Kind of ship: its share of the calls, its range of metres, its range of hours, its clearance.
_KINDS = {
    "Feeder": (0.45, (90, 170), (6, 16), 10),
    "Panamax": (0.30, (200, 295), (12, 28), 15),
    "Ocean": (0.15, (300, 400), (20, 44), 25),
    "Tanker": (0.10, (120, 240), (14, 30), 40),
}
_SHALLOW = "0-250"  # too shallow for ocean ships
_PIPELINE = 40  # where a tanker must lie to reach the pipeline


def generate_week(ships: int = 40, *, days: float = 7, seed: int = 0) -> Problem:
    """Invented calls with dates, lengths in metres and all four kinds of constraint.

    Clearances grow with the ship and are largest for tankers. Ocean ships keep out of the
    shallow end, and a tanker is fixed at the pipeline unless another one is there.

    >>> from sbp import berth
    >>> len(berth.generate_week(25, days=5).calls)
    25
    """
    ships = require_whole("ships", ships, 1, 100_000)
    quarters = int(require_number("days", days, 0.1, 36_500) * 96)
    rng = np.random.default_rng(require_whole("seed", seed))
    monday = pipeline_free = datetime(2026, 3, 2)
    calls: list[dict[str, Any]] = []
    for k, quarter in enumerate(np.sort(rng.integers(quarters, size=ships)).tolist()):
        kind = str(rng.choice(list(_KINDS), p=[share for share, *_ in _KINDS.values()]))
        _, metres, hours, clearance = _KINDS[kind]
        arrival = monday + timedelta(minutes=15 * quarter)
        departure = arrival + timedelta(minutes=15 * int(rng.integers(4 * hours[0], 4 * hours[1])))
        at_pipeline = kind == "Tanker" and arrival >= pipeline_free
        pipeline_free = departure if at_pipeline else pipeline_free
        calls.append(
            {
                "ship": f"{kind} {k + 1}",
                "arrival": arrival,
                "departure": departure,
                "length": int(rng.integers(10 * metres[0], 10 * metres[1])) / 10,
                "clearance": clearance,
                "end_clearance": 10 if kind == "Feeder" else 20,
                "fixed_position": _PIPELINE if at_pipeline else None,
                "forbidden": _SHALLOW if kind == "Ocean" else None,
            }
        )
    return Problem.from_frame(pd.DataFrame(calls))
