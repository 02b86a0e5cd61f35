"""Random streams for kernels: SplitMix64 (Steele, Lea and Flood, 2014) with explicit state.

Only integer operations and IEEE arithmetic are used, never the platform's `log` or `exp`, so
that a seed gives the same numbers on every machine.
"""

import math

import numpy as np

from sbp.core.jit import step

# A stream is an array with two words in its middle, away from another thread's cache line.
_STATE = 8  # of the numbers that are drawn
_ROOT = 9  # of a second generator, which seeds the first anew
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def stream(seed: int, *key: int) -> np.ndarray:
    """The stream of one thread. Different keys give independent streams."""
    rng = np.zeros(18, dtype=np.uint64)
    rng[_STATE : _ROOT + 1] = np.random.SeedSequence(seed, spawn_key=key).generate_state(2, "u8")
    return rng


@step
def _draw(rng: np.ndarray, slot: int) -> np.uint64:
    rng[slot] += _GOLDEN
    z = rng[slot]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@step
def next_stream(rng: np.ndarray) -> None:
    """Move to a fresh stream, which does not depend on how much of the last one was used."""
    rng[_STATE] = _draw(rng, _ROOT)


@step
def uniform(rng: np.ndarray) -> float:
    """A float in [0, 1)."""
    return float(np.int64(_draw(rng, _STATE) >> np.uint64(11))) * 2.0**-53


@step
def below(rng: np.ndarray, count: int) -> int:
    """An integer in [0, count)."""
    return int(uniform(rng) * count)


@step
def exponential(rng: np.ndarray) -> float:
    """Minus the logarithm of a uniform number. Annealing accepts a rise below T times this."""
    mantissa, exponent = math.frexp(1.0 - uniform(rng))
    z = (mantissa - 1.0) / (mantissa + 1.0)
    square = z * z
    series = 1.0 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square / 9)))
    return max(0.0, -2.0 * z * series - exponent * 0.6931471805599453)


@step
def shuffle(rng: np.ndarray, items: np.ndarray) -> None:
    """Put the items in a uniformly random order."""
    for i in range(len(items) - 1, 0, -1):
        j = below(rng, i + 1)
        items[i], items[j] = items[j], items[i]


@step
def roulette(rng: np.ndarray, weights: np.ndarray, count: int) -> int:
    """An index below `count`, drawn in proportion to its weight."""
    total = 0.0
    for i in range(count):
        total += weights[i]
    if not total > 0.0:
        return below(rng, count)
    ball = uniform(rng) * total
    chosen = 0
    for i in range(count):
        if weights[i] > 0.0:
            chosen = i
            ball -= weights[i]
            if ball < 0.0:
                break
    return chosen
