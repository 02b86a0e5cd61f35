"""The parts of berthing's `auto`, for the shortest wharf and for ships that wait."""

from collections.abc import Generator

import numpy as np
import pandas as pd

from sbp import berth, datasets
from sbp.benchmarks.parts import Switch, Trial
from sbp.berth.auto.restarts import LOOSE, TIGHT
from sbp.core.errors import InputError
from sbp.core.jit import step
from sbp.core.rng import uniform


def _public(folder: str, name: str) -> berth.Problem:
    found = datasets.supplied(folder)
    if found is None:
        raise InputError(f"This trial needs the folder {folder} within SBP_DATA.")
    return berth.read(found / name)


def _minimalloc(name: str) -> berth.Problem:
    return _public("minimalloc", f"{name}.1048576.csv")


def _unconstrained() -> dict[str, berth.Problem]:
    """The MiniMalloc files that take over 10,000 nodes, and two compact cases."""
    files = {name: _minimalloc(name) for name in "ADEFGIJK"}
    return files | {f"compact {seed}": berth.generate(1000, seed=seed) for seed in range(2)}


def _pinned(name: str, percent: int) -> berth.Problem:
    """A MiniMalloc file with some buffers fixed where an optimal plan has them."""
    problem = _minimalloc(name)
    offsets = pd.Series(berth.solve(problem, iterations=10**7).solution)
    chosen = np.random.default_rng(0).random(len(problem)) < percent / 100
    return berth.Problem.from_frame(problem.to_frame().assign(fixed_position=offsets.where(chosen)))


def _constrained() -> dict[str, berth.Problem]:
    """Generated weeks, and pinned files that the benchmark proves neither at once nor never."""
    weeks = {f"week {seed}": berth.generate_week(65, seed=seed) for seed in range(18)}
    return weeks | {f"{name} {pins}%": _pinned(name, pins) for name in "CFG" for pins in (5, 10)}


def _hard() -> dict[str, berth.Problem]:
    """Cases of all three families that are seldom proved within the limit."""
    compact = ((2000, 0), (2000, 1), (5000, 0))
    return {
        **{f"compact {n}, {seed}": berth.generate(n, seed=seed) for n, seed in compact},
        **{
            f"{name} {pins}%": _pinned(name, pins)
            for name, pins in (("A", 10), ("I", 10), ("K", 5))
        },
        **{f"week {seed}": berth.generate_week(150, seed=seed) for seed in range(2)},
    }


def _busy_weeks() -> dict[str, berth.Problem]:
    """The five weeks of Barcelona that take the benchmark longest."""
    return {
        str(week): _public("waiting", f"bcn_36A_{week}_100.json") for week in (5, 10, 15, 20, 40)
    }


def _weeks_by_place() -> dict[str, berth.Problem]:
    """The two hardest weeks whose stays depend on the position."""
    return {str(k): _public("waiting_by_place", f"bcn_36A_{k}_100.json") for k in (5, 25)}


def _single_berths() -> dict[str, berth.Problem]:
    return {name: _public("crowded", f"{name}.txt") for name in ("f200x15-03", "f250x20-09")}


def _long_queues() -> dict[str, berth.Problem]:
    """Invented weeks with two to eight times the ships that the wharf can serve."""
    weeks = {n: berth.generate_week(n, seed=n).to_frame() for n in (100, 200, 400)}
    return {
        str(n): berth.Problem.from_frame(calls, wharf_length=1100, wait=True)
        for n, calls in weeks.items()
    }


@step
def _no_overflow(load: int, inside: int, depth: int, slack: int) -> bool:
    return False


@step
def _never(rng: np.ndarray) -> bool:
    return False


@step
def _stay_alone(rule: int, stay: float, size: float) -> float:
    return stay


@step
def _any_kind_but_loose(spent: np.ndarray) -> int:
    kind = TIGHT
    for other in range(len(spent)):
        if other != LOOSE and spent[other] < spent[kind]:
            kind = other
    return kind


@step
def _always_all(rng: np.ndarray, most: float) -> float:
    return most


@step
def _always_some(rng: np.ndarray, most: float) -> float:
    return uniform(rng) * most


def _no_beam(*_: object) -> Generator[int, None, None]:
    yield from ()


def _no_share(ships: int, thread: int, threads: int) -> float:
    return 0.0


def _no(*_: object) -> bool:
    return False


_WAITING = "sbp.berth.waiting.auto"
_RESTARTS = "sbp.berth.auto.restarts"
# None of these four pays alone, but together they do.
_PREFERENCES: dict[str, Switch] = {
    "the four preferences": {
        f"{_RESTARTS}:_WALL_BONUS": 1.0,
        f"{_RESTARTS}:_SAVED_POSITION_BONUS": 1.0,
        f"{_RESTARTS}:_STRONG_NOISE": 0.1,
        f"{_RESTARTS}:_takes_lowest_valley": _never,
    }
}
_RULES: dict[str, Switch] = {
    "ordering by size or area": {f"{_RESTARTS}:_base_priority": _stay_alone},
    "the dead end at a wall": {"sbp.berth.exact.branching:_overflows_wall": _no_overflow},
    "loose dives": {f"{_RESTARTS}:_next_kind": _any_kind_but_loose},
    "repairs that keep the bottom": {f"{_RESTARTS}:_share_rebuilt": _always_all},
    "repairs that keep nothing": {f"{_RESTARTS}:_share_rebuilt": _always_some},
}

TRIALS = [
    Trial(
        name="unconstrained",
        problems=_unconstrained,
        seeds=6,
        seconds=10,
        measure="seconds",
        parts=_PREFERENCES | _RULES,
    ),
    Trial(
        name="constrained",
        problems=_constrained,
        seeds=3,
        seconds=2,
        measure="seconds",
        parts=_PREFERENCES | _RULES,
    ),
    Trial(name="hard", problems=_hard, seeds=2, seconds=5, measure="cost", parts=_PREFERENCES),
    Trial(
        name="waiting",
        problems=_busy_weeks,
        seeds=2,
        seconds=10,
        measure="cost",
        parts={
            "the beam": {f"{_WAITING}.subproblems:beam_search": _no_beam},
            "all but annealing": {f"{_WAITING}.group:_subproblem_share": _no_share},
        },
    ),
    Trial(
        name="waiting by place",
        problems=_weeks_by_place,
        seeds=2,
        seconds=5,
        measure="cost",
        parts={"the charge for kin": {f"{_WAITING}.beam:_KIN_WEIGHTS": (0.0,)}},
    ),
    Trial(
        name="single berths",
        problems=_single_berths,
        seeds=2,
        seconds=8,
        measure="cost",
        parts={
            "the guided beam": {f"{_WAITING}.group:period_width": _no},
            "a search of their own": {f"{_WAITING}.group:has_single_berths": _no},
        },
    ),
    Trial(
        name="long queues",
        problems=_long_queues,
        seeds=2,
        seconds=3,
        measure="cost",
        parts={
            "annealing the rule": {f"{_WAITING}.group:has_long_queue": _no},
        },
    ),
]
