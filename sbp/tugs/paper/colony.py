"""The ant colony of Sections 3.1 and 3.3.1: how an ant chooses, and how the trail is laid.

Equation 3.1 draws a task i of `tournext`, which holds the next operation of each ship, and a tug j,
in proportion to trail[i, j] ** alpha * (1 / T[i, j]) ** beta. We draw the task by the sum over its
tugs and then the tug, which is the same. A second tug is drawn like the first.
"""

import numpy as np

from sbp.core.jit import step
from sbp.core.rng import roulette
from sbp.tugs.model.day import Day, arrival_after, gap_cost
from sbp.tugs.paper.hybrid import Hybrid

_DEPOSIT = 0.1  # the Q of equation 3.3, as a share of the towing time
_LEAST_TRAIL = 1e-9
_LEAST_WEIGHT = 1e-300  # so that whatever is allowed can be drawn


@step
def _times_power(value: float, base: float, exponent: int) -> float:
    """By products alone, which unlike `pow` are the same on every machine."""
    for _ in range(exponent):
        value *= base
    return value


@step
def weigh_tasks(day: Day, hybrid: Hybrid) -> None:
    """Fill `appeal` from the trail. Times are in units of the shortest, which cancels."""
    parameters = hybrid.parameters
    shortest = day.duration[0]
    for o in range(len(day.ship)):
        shortest = min(shortest, day.duration[o])
    for o in range(len(day.ship)):
        total = 0.0
        for tug in range(len(day.base)):
            if day.eligible[o, tug]:
                total += _times_power(1.0, hybrid.trail[o, tug], parameters.alpha)
        speed = max(shortest, 1) / max(day.duration[o], 1)
        hybrid.appeal[o] = _times_power(total, speed, parameters.beta)


@step
def draw_ship(day: Day, hybrid: Hybrid, now: int, rng: np.ndarray) -> int:
    """The ship whose operation comes next, after one that started at `now`."""
    parameters = hybrid.parameters
    chances = hybrid.chances
    for ship in range(len(chances)):
        stage = np.uintp(hybrid.seen[ship])
        if stage == hybrid.stages.shape[1]:
            chances[ship] = 0.0
            continue
        if hybrid.stages[ship, stage] < 0:  # a virtual shift takes no time, and is not drawn
            return ship
        o = np.uintp(hybrid.stages[ship, stage])
        chance = hybrid.appeal[o]
        if parameters.elapsed:
            wait = max(day.release[o], day.offset[o] + hybrid.delay[ship]) - now
            if wait > 0:
                speed = (day.duration[o] + 1) / (day.duration[o] + wait + 1)
                chance = _times_power(chance, speed, parameters.beta)
        chances[ship] = chance + _LEAST_WEIGHT
    return roulette(rng, chances, len(chances))


@step
def draw_tug(
    day: Day, hybrid: Hybrid, o: int, k: int, ready: int, by_ant: bool, rng: np.ndarray
) -> int:
    """An operation's k-th tug: by an ant, or uniformly.

    The processing time is the same for every tug (2.14), so as T it cancels here.
    """
    parameters = hybrid.parameters
    start = hybrid.plan.start
    weights = hybrid.weights
    for tug in range(len(day.base)):
        weight = 1.0 if day.eligible[o, tug] else 0.0
        if by_ant and day.eligible[o, tug]:
            weight = _times_power(weight, hybrid.trail[o, tug], parameters.alpha)
            if parameters.elapsed:
                last = hybrid.last_job[tug]
                time = max(ready, arrival_after(day, start, last, tug, day.source[o]))
                extra = gap_cost(day, start, last, tug, o, time) + time - ready
                speed = (day.duration[o] + 1) / (day.duration[o] + extra + 1)
                weight = _times_power(weight, speed, parameters.beta)
            weight += _LEAST_WEIGHT
        weights[tug] = weight
    for tug in hybrid.plan.crew[o, :k]:
        weights[tug] = 0.0
    return roulette(rng, weights, len(weights))


@step
def lay_trail(day: Day, hybrid: Hybrid) -> None:
    """Equations 3.2 and 3.3: each of the best ants adds Q / T_min to its choices.

    Ants that choose their own order learn of the annealing here: the neighbour counts as one of them.
    """
    parameters = hybrid.parameters
    fitness = hybrid.ant_fitness
    first = 0 if parameters.choose_tasks and parameters.annealing else 1
    least = np.inf
    for ant in range(first, len(fitness)):
        least = min(least, fitness[ant])
    deposit = _DEPOSIT * day.rules.fixed_tug_time / max(least, 1.0)
    for o in range(len(hybrid.trail)):
        for tug in range(hybrid.trail.shape[1]):
            hybrid.trail[o, tug] = max((1 - parameters.rho) * hybrid.trail[o, tug], _LEAST_TRAIL)
    for ant in range(first, len(fitness)):
        rank = 0
        for other in range(first, len(fitness)):
            if (fitness[other], other) < (fitness[ant], ant):
                rank += 1
        if rank >= parameters.elite:
            continue
        hybrid.seen[:] = 0
        for column in hybrid.ants[ant]:
            ship = column[0] - 1
            o = hybrid.stages[ship, hybrid.seen[ship]]
            hybrid.seen[ship] += 1
            for tug in column[1:]:
                if tug:
                    hybrid.trail[o, tug - 1] += deposit
