"""The parts of the tugs' annealing, on the paper's days and on a dispatcher's."""

from typing import Any

import numpy as np

from sbp import tugs
from sbp.benchmarks.parts import Switch, Trial
from sbp.core.jit import step
from sbp.tugs.auto.moves import SWAP, TRADE
from sbp.tugs.auto.retiming import AS_THEY_ARE
from sbp.tugs.auto.state import Annealer
from sbp.tugs.model.day import Day
from sbp.tugs.model.timing import Links

_FIRST_DAY = 100  # the seed of the first generated day; the solver was tuned on lower ones


def _small_days() -> dict[str, tugs.Problem]:
    """Of 7 to 12 operations, for four tugs and a horizon: there the timing of each gap counts."""
    port = tugs.Port.paper().with_more_tugs(dict.fromkeys((1200, 2600, 3200, 3400), 0))
    days = {}
    for k in range(15):
        for ships in (3, 4):
            options: dict[str, Any] = {"port": port, "shifting": 0.4, "seed": _FIRST_DAY + k}
            days[f"{ships} ships, day {k}"] = tugs.generate(ships, mode="rcom", **options)
            days[f"{ships} ships, spread, day {k}"] = tugs.generate(
                ships, arrivals=300, max_wait=150, **options
            )
    return days


def _paper_days() -> dict[str, tugs.Problem]:
    """In the paper's model. On smaller days nearly every run ends at the same cost."""
    days = {}
    for k in range(8):
        seed = _FIRST_DAY + k
        for ships in (20, 25, 30):
            days[f"{ships} ships, day {k}"] = tugs.generate(ships, seed=seed)
        days[f"25 ships, spread, day {k}"] = tugs.generate(
            25, arrivals=600, shifting=0.1, seed=seed, horizon=None
        )
    return days


def _dispatcher_days() -> dict[str, tugs.Problem]:
    """Moves and visits whose waiting has a price, so that the integer program cannot settle them."""
    port = tugs.Port.paper().with_more_tugs({3200: 2, 3400: 2, 4000: 3, 5000: 3})
    days = {}
    for k in range(10):
        seed = _FIRST_DAY + k
        days[f"100 moves, day {k}"] = tugs.generate_moves(100, seed=seed, port=port)
        days[f"300 moves, day {k}"] = tugs.generate_moves(300, days=3, seed=seed, port=port)
        days[f"20 visits, day {k}"] = tugs.generate(
            20, arrivals=1200, seed=seed, horizon=None, wait_cost=0.5, exclusive_berths=k % 2 == 1
        )
    return days


def _large_days() -> dict[str, tugs.Problem]:
    port = tugs.Port.paper().with_more_tugs(dict.fromkeys((1200, 2600, 3200, 3400, 4000, 5000), 5))
    return {
        f"300 ships, day {k}": tugs.generate(300, seed=_FIRST_DAY + k, port=port, horizon=None)
        for k in range(16)
    }


@step
def _same_order(day: Day, links: Links, annealer: Annealer, rng: np.ndarray) -> None:
    pass


@step
def _no_wait_weight(day: Day, rng: np.ndarray) -> float:
    return 0.0


@step
def _no_choices(rng: np.ndarray) -> int:
    return AS_THEY_ARE


_KINDS = "sbp.tugs.auto.moves:_KINDS"
_ANNEALING: dict[str, Switch] = {
    "swaps": {_KINDS: (TRADE,)},
    "trades": {_KINDS: (SWAP,)},
    "reordering by start": {"sbp.tugs.auto.ruin:_reorder": _same_order},
    "pricing likely waits": {"sbp.tugs.auto.annealing:draw_wait_weight": _no_wait_weight},
}
_SMALL: dict[str, Switch] = {
    "retiming during the search": {"sbp.tugs.auto.annealing:_SMALL": 0},
    "random sets of choices": {"sbp.tugs.auto.annealing:_draw_choices": _no_choices},
}
_LARGE: dict[str, Switch] = {"related jobs": {"sbp.tugs.auto.search:_LARGE": 10**9}}

TRIALS = [
    Trial("small_days", _small_days, seeds=1, seconds=0.2, measure="cost", parts=_SMALL),
    Trial("paper_days", _paper_days, seeds=1, seconds=2, measure="cost", parts=_ANNEALING),
    Trial("dispatcher", _dispatcher_days, seeds=1, seconds=1.5, measure="cost", parts=_ANNEALING),
    Trial("large_days", _large_days, seeds=1, seconds=10, measure="cost", parts=_LARGE),
]
