"""The parts of the yard's `auto`, and the yards on which each should matter."""

import numpy as np
import pandas as pd

from sbp import yard
from sbp.benchmarks.parts import Trial
from sbp.core.jit import step
from sbp.core.rng import below
from sbp.yard.auto.vector_drop import SKYLINE_PADDING
from sbp.yard.model import YardTask

_SECONDS = 5.0  # the benchmark's limit
_SHARE_OF_DENSITY = 0.8  # the length of a yard that is too short


def _too_short(problem: yard.Problem) -> yard.Problem:
    """The same requests, in a yard that cannot hold them all."""
    yard_length = int(_SHARE_OF_DENSITY * problem.density)
    return yard.Problem.from_frame(problem.to_frame(), yard_length=yard_length)


def _steep_yard(requests: int, seed: int) -> yard.Problem:
    """Short requests that grow fast."""
    rng = np.random.default_rng(seed)
    rows = []
    for request in range(requests):
        stairs = rng.integers(1, 4)
        times = rng.integers(6) + np.cumsum(rng.integers(1, 3, stairs + 1))
        lengths = np.cumsum(rng.integers(1, 5, stairs))
        rows += [(f"R{request}", times[k], times[k + 1], lengths[k]) for k in range(stairs)]
    frame = pd.DataFrame(rows, columns=["request", "start", "end", "length"])
    return yard.Problem.from_frame(frame)


def _steep_yards() -> dict[str, yard.Problem]:
    """Three of each size from 8 to 19 requests.

    Their length is given, since the Lagrangian bound alone nearly always proves the shortest.
    """
    return {
        f"steep{requests}_{k}": _too_short(_steep_yard(requests, seed=100 * requests + k))
        for requests in range(8, 20)
        for k in range(3)
    }


@step
def _no_tolerance(rng: np.ndarray) -> float:
    return 0.0


@step
def _any_section(skyline: np.ndarray, aim: int, rng: np.ndarray) -> int:
    return below(rng, len(skyline) - SKYLINE_PADDING)


def _input_order(task: YardTask) -> np.ndarray:
    return np.arange(len(task.shapes.start))


TRIALS = [
    Trial(
        name="shortest",
        problems=yard.family,
        seeds=4,
        seconds=_SECONDS,
        measure="cost",
        parts={
            "accepting worse orders": {"sbp.yard.auto.ruin_recreate:exponential": _no_tolerance},
            "ruining at an overflow": {
                "sbp.yard.auto.ruin_recreate:_section_to_ruin": _any_section
            },
            "largest request first": {"sbp.yard.auto.ruin_recreate:_insertion_order": _input_order},
            "noise in the score of a place": {"sbp.yard.auto.insertion:_NOISE": 0.0},
            "shuffling requests that never meet": {"sbp.yard.auto.ruin_recreate:_MOST_SHUFFLES": 0},
        },
    ),
    Trial(
        name="long_calendar",
        problems=lambda: {"R5000": yard.generate(5000)},
        seeds=12,
        seconds=10.0,  # the benchmark's limit for this yard
        measure="cost",
        parts={
            "ruining at an overflow": {"sbp.yard.auto.ruin_recreate:_section_to_ruin": _any_section}
        },
    ),
    Trial(
        name="proofs",
        problems=_steep_yards,
        seeds=1,
        seconds=_SECONDS,
        measure="seconds",
        parts={"the complete search": {"sbp.yard.auto.prover:_MOST_MEMBERS": 0}},
    ),
]
