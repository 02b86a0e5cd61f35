"""The individuals of Section 3.3.2: their coding, their neighbours and their schedules.

An individual is the paper's matrix with three columns for each ship. Row 0 holds the ship, whose
first, second and third columns are its three stages. The next rows hold its tugs, from 1, with 0
for none; a virtual shift has only zeros. The paper's last two rows, the returns to base, follow
from the others by rule 2.16, so they are priced and not stored.
"""

import numpy as np

from sbp.core.jit import ZERO, copy, kernel, step
from sbp.core.steps import NEVER
from sbp.tugs.model.day import Day, arrival_after, copy_plan, gap_cost, trip_home
from sbp.tugs.paper.colony import draw_ship, draw_tug
from sbp.tugs.paper.hybrid import Hybrid

# What a decoding draws: nothing; random tugs; an ant's tugs; or an ant's order and tugs.
KEEP, RANDOM_TUGS, ANTS_TUGS, ANTS_TASKS = range(4)


@step
def copy_code(source: np.ndarray, target: np.ndarray) -> None:
    """Overwrite one matrix with another."""
    for column in range(len(source)):
        copy(source[column], target[column])


@kernel
def interchange(parent: np.ndarray, child: np.ndarray, first: int, second: int, third: int) -> None:
    """Cut the columns into the parts a b c d, and join them as b a d c."""
    column = 0
    for low, high in ((first, second), (ZERO, first), (third, len(parent)), (second, third)):
        for source in range(low, high):
            copy(parent[source], child[column])
            column += 1


@kernel
def repair(code: np.ndarray) -> None:
    """A virtual shift that is not its ship's middle column changes places with that column."""
    for column in range(len(code)):
        if code[column, 1] != 0:
            continue
        seen = 0
        for middle in range(len(code)):
            if code[middle, 0] == code[column, 0]:
                seen += 1
            if seen == 2:
                for row in range(code.shape[1]):
                    code[column, row], code[middle, row] = code[middle, row], code[column, row]
                break


@kernel
def decode(day: Day, hybrid: Hybrid, code: np.ndarray, source: int, rng: np.ndarray) -> float:
    """Start each operation as early as its ship and tugs allow, and return the fitness.

    A tug that may not serve the stage on which it has landed is drawn again.
    """
    progress = hybrid.progress
    plan = hybrid.plan
    last = hybrid.last_job
    n = len(day.ship)
    hybrid.seen[:] = 0
    hybrid.delay[:] = 0
    for tug in range(len(last)):
        last[tug] = n + tug
    cost = day.rules.fixed_tug_time
    overrun = 0
    position = 0
    time = 0
    for column in range(len(code)):
        if source == ANTS_TASKS:
            code[column, 1:] = 0
            code[column, 0] = draw_ship(day, hybrid, time, rng) + 1
        ship = code[column, 0] - 1
        o = hybrid.stages[ship, hybrid.seen[ship]]
        hybrid.seen[ship] += 1
        if o < 0:  # NONE; in this form it spares numba's tests for a negative index
            code[column, 1:] = 0
            continue
        time = max(day.release[o], day.offset[o] + hybrid.delay[ship])
        for k in range(day.need[o]):
            tug = code[column, 1 + k] - 1
            usable = source == KEEP and tug >= 0 and day.eligible[o, tug]
            for other in plan.crew[o, :k]:
                usable &= other != tug
            if not usable:
                tug = draw_tug(day, hybrid, o, k, time, source >= ANTS_TUGS, rng)
            plan.crew[o, k] = tug
            code[column, 1 + k] = tug + 1
            time = max(time, arrival_after(day, plan.start, last[tug], tug, day.source[o]))
        for tug in plan.crew[o, : day.need[o]]:
            cost += gap_cost(day, plan.start, last[tug], tug, o, time)
            last[tug] = o
        plan.order[position] = o
        plan.start[o] = time
        hybrid.delay[ship] = time - day.offset[o]
        position += 1
        overrun = max(overrun, time - day.deadline[o])
    for tug in range(len(last)):
        cost += trip_home(day, last[tug], tug)
    fitness = cost + hybrid.parameters.overrun_penalty * overrun
    cheapest = overrun == 0 and cost < progress.best_cost
    if cheapest or (progress.best_cost == NEVER and fitness < progress.best_fitness):
        progress.best_cost = cost if overrun == 0 else NEVER
        progress.best_fitness = fitness
        copy_plan(plan, hybrid.best)
    return fitness
