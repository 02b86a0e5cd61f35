"""The proposed hybrid algorithm of Section 3: an ant colony inside simulated annealing.

An individual is the paper's matrix with three columns for each ship. Row 0 holds the ship, whose
first, second and third columns are its three stages. The next rows hold its tugs, from 1, with 0
for none; a virtual shift has only zeros. The paper's last two rows, the returns to base, follow
from the others by rule 2.16, so they are priced and not stored.

The paper gives no parameters, and says little on how its halves join. In this reconstruction a
three-point interchange proposes an order, ants choose tugs for that order, and the best of them
and of the individual's own tugs faces the Metropolis test. One iteration decodes one schedule.
"""

from typing import Any, NamedTuple

import numpy as np

from sbp.core.cooling import Cooling
from sbp.core.errors import require_choice, require_flag, require_number, require_whole
from sbp.core.jit import Registers, copy, ints, kernel, registers, step
from sbp.core.rng import below, exponential, roulette, shuffle, stream
from sbp.core.run import Search
from sbp.core.steps import NEVER
from sbp.tugs.model import (
    Day,
    Plan,
    Task,
    copy_plan,
    gap_cost,
    homeward,
    new_plan,
    reachable,
)

_TURN = 500
_KEEP, _ANT, _RANDOM = 0, 1, 2  # where a decoding takes its tugs from


class Hybrid(NamedTuple):
    """The population, the trail and the work arrays. Individuals are stored column by column."""

    stages: np.ndarray  # [ship, stage]: the operation, or -1 for a virtual one
    individuals: np.ndarray
    fitness: np.ndarray
    ants: np.ndarray  # the neighbour with its own tugs, and then with each ant's
    ant_fitness: np.ndarray
    trail: np.ndarray  # [operation, tug]
    weights: np.ndarray
    seen: np.ndarray
    delay: np.ndarray
    last: np.ndarray
    plan: Plan
    best: Plan
    state: Registers


@step
def _copy_code(source: np.ndarray, target: np.ndarray) -> None:
    for column in range(len(source)):
        copy(source[column], target[column])


@kernel
def interchange(parent: np.ndarray, child: np.ndarray, first: int, second: int, third: int) -> None:
    """Cut the columns into the parts a b c d, and join them as b a d c."""
    column = 0
    for low, high in ((first, second), (first * 0, first), (third, len(parent)), (second, third)):
        for source in range(low, high):
            copy(parent[source], child[column])
            column += 1


@kernel
def mend(code: np.ndarray, seen: np.ndarray) -> None:
    """The paper's repair: a virtual shift that is not its ship's middle column changes places with it."""
    for p in range(len(code)):
        if code[p, 1] == 0:
            seen[0] = 0
            for middle in range(len(code)):
                seen[0] += code[middle, 0] == code[p, 0]
                if seen[0] == 2:
                    for row in range(code.shape[1]):
                        code[p, row], code[middle, row] = code[middle, row], code[p, row]
                    break


@step
def _draw_tug(
    day: Day, hybrid: Hybrid, o: int, k: int, ready: int, source: int, rng: np.ndarray
) -> int:
    """Equation 3.1. The processing time is the same for every tug (2.14), so as T it cancels."""
    state = hybrid.state
    start = hybrid.plan.start
    weights = hybrid.weights
    for tug in range(len(day.base)):
        weights[tug] = day.eligible[o, tug]
        if source == _ANT and day.eligible[o, tug]:
            for _ in range(state.alpha):
                weights[tug] *= hybrid.trail[o, tug]
            if state.elapsed:
                time = max(ready, reachable(day, start, hybrid.last[tug], tug, day.source[o]))
                extra = gap_cost(day, start, hybrid.last[tug], tug, o, time) + time - ready
                speed = (day.duration[o] + 1) / (day.duration[o] + extra + 1)
                for _ in range(state.beta):
                    weights[tug] *= speed
            weights[tug] += 1e-300
    for tug in hybrid.plan.crew[o, :k]:
        weights[tug] = 0.0
    return roulette(rng, weights, len(weights))


@kernel
def _decode(day: Day, hybrid: Hybrid, code: np.ndarray, source: int, rng: np.ndarray) -> float:
    """Start each operation as early as its ship and tugs allow, and return the fitness.

    A tug that may not serve the stage on which it has landed is drawn again.
    """
    state = hybrid.state
    plan = hybrid.plan
    last = hybrid.last
    n = len(day.ship)
    hybrid.seen[:] = 0
    hybrid.delay[:] = 0
    for tug in range(len(last)):
        last[tug] = n + tug
    cost = day.rules.constant
    overrun = 0
    position = 0
    for column in range(len(code)):
        ship = code[column, 0] - 1
        o = hybrid.stages[ship, hybrid.seen[ship]]
        hybrid.seen[ship] += 1
        if o < 0:
            code[column, 1:] = 0
            continue
        time = max(day.release[o], day.ready[o] + hybrid.delay[ship])
        for k in range(day.need[o]):
            tug = code[column, 1 + k] - 1
            usable = source == _KEEP and tug >= 0 and day.eligible[o, tug]
            for other in plan.crew[o, :k]:
                usable &= other != tug
            tug = tug if usable else _draw_tug(day, hybrid, o, k, time, source, rng)
            plan.crew[o, k] = tug
            code[column, 1 + k] = tug + 1
            time = max(time, reachable(day, plan.start, last[tug], tug, day.source[o]))
        for tug in plan.crew[o, : day.need[o]]:
            cost += gap_cost(day, plan.start, last[tug], tug, o, time)
            last[tug] = o
        plan.order[position] = o
        plan.start[o] = time
        hybrid.delay[ship] = time - day.ready[o]
        position = position + 1
        overrun = max(overrun, time - day.deadline[o])
    for tug in range(len(last)):
        cost += homeward(day, last[tug], tug)
    fitness = cost + state.penalty * overrun
    if (overrun == 0 and cost < state.best) or (state.best == NEVER and fitness < state.fittest):
        state.best = cost if overrun == 0 else NEVER
        state.fittest = fitness
        copy_plan(plan, hybrid.best)
    return fitness


@step
def _lay_trail(hybrid: Hybrid) -> None:
    """Equations 3.2 and 3.3: each of the best ants adds Q / T_min to its choices."""
    state = hybrid.state
    fitness = hybrid.ant_fitness
    least = np.inf
    for ant in range(1, len(fitness)):
        least = min(least, fitness[ant])
    for o in range(len(hybrid.trail)):
        for tug in range(hybrid.trail.shape[1]):
            hybrid.trail[o, tug] = max((1 - state.rho) * hybrid.trail[o, tug], 1e-9)
    for ant in range(1, len(fitness)):
        rank = 0
        for other in range(1, len(fitness)):
            rank += (fitness[other], other) < (fitness[ant], ant)
        hybrid.seen[:] = 0
        for column in hybrid.ants[ant, : hybrid.ants.shape[1] if rank < state.elite else 0]:
            o = hybrid.stages[column[0] - 1, hybrid.seen[column[0] - 1]]
            hybrid.seen[column[0] - 1] += 1
            for tug in column[1:]:
                if tug:
                    hybrid.trail[o, tug - 1] += state.q / max(least, 1.0)


@step
def _select(hybrid: Hybrid, rng: np.ndarray) -> None:
    """The Metropolis test; and after each pass, step 7: the fittest replaces the least fit."""
    state = hybrid.state
    fitness = hybrid.fitness
    winner = 0
    for ant in range(len(hybrid.ants)):
        if hybrid.ant_fitness[ant] < hybrid.ant_fitness[winner]:
            winner = ant
    if hybrid.ant_fitness[winner] <= fitness[state.parent] + state.temperature * exponential(rng):
        _copy_code(hybrid.ants[winner], hybrid.individuals[state.parent])
        fitness[state.parent] = hybrid.ant_fitness[winner]
    state.parent = (state.parent + 1) % len(fitness)
    if state.parent == 0:
        best = worst = 0
        for k in range(len(fitness)):
            best = k if fitness[k] < fitness[best] else best
            worst = k if fitness[k] > fitness[worst] else worst
        _copy_code(hybrid.individuals[best], hybrid.individuals[worst])
        fitness[worst] = fitness[best]


@kernel
def _run(day: Day, hybrid: Hybrid, rng: np.ndarray, count: int) -> int:
    state = hybrid.state
    size = hybrid.ants.shape[1]
    for done in range(count):
        if state.best <= state.enough:
            return done
        newborn = state.born < len(hybrid.fitness)
        code = hybrid.individuals[state.born] if newborn else hybrid.ants[state.ant]
        if newborn:
            shuffle(rng, code[:, 0])
        elif state.ant:
            _copy_code(hybrid.ants[0], code)
        elif state.annealing:
            a = below(rng, size + 1)
            b = below(rng, size + 1)
            c = below(rng, size + 1)
            low, high = min(a, b, c), max(a, b, c)
            interchange(hybrid.individuals[state.parent], code, low, a + b + c - low - high, high)
            mend(code, hybrid.seen)
        else:
            _copy_code(hybrid.individuals[state.parent], code)
        fitness = _decode(
            day, hybrid, code, _RANDOM if newborn else _ANT if state.ant else _KEEP, rng
        )
        if newborn:
            hybrid.fitness[state.born] = fitness
            state.born += state.annealing or len(hybrid.ants) > 1  # or else start afresh
            continue
        hybrid.ant_fitness[state.ant] = fitness
        state.ant = (state.ant + 1) % len(hybrid.ants)
        if state.ant == 0:
            if len(hybrid.ants) > 1:
                _lay_trail(hybrid)
            _select(hybrid, rng)
    return count


def _new_hybrid(day: Day, population: int, ants: int, **settings: Any) -> Hybrid:
    """Allocate a colony. Each individual is shuffled into a random order when it is first decoded."""
    ships = np.unique(day.ship)
    tugs = len(day.base)
    stages = ints(len(ships), 3, fill=-1)
    for row, ship in enumerate(ships):
        own = np.flatnonzero(day.ship == ship)
        stages[row, [[0], [0, 2], [0, 1, 2]][len(own) - 1]] = own
    individuals = ints(population, 3 * len(ships), 1 + int(day.need.max()))
    individuals[:, :, 0] = np.repeat(np.arange(len(ships)) + 1, 3)
    state = registers(
        **settings, q=0.1 * day.rules.constant, temperature=0.0,
        best=NEVER, fittest=np.inf, born=0, parent=0, ant=0,
    )  # fmt: skip
    colony = ints(1 + ants, *individuals.shape[1:]), np.zeros(1 + ants), np.ones(day.eligible.shape)
    work = np.zeros(tugs), ints(len(ships)), ints(len(ships)), ints(tugs)
    plans = new_plan(day), new_plan(day)
    return Hybrid(stages, individuals, np.zeros(population), *colony, *work, *plans, state)


class _Worker:
    def __init__(self, task: Task, thread: int, hybrid: Hybrid, heat: tuple[float, float]) -> None:
        self._day = task.day
        self._hybrid = hybrid
        self._rng = stream(task.run.seed, thread)
        self._cooling = Cooling(task.run, first_cycle=50_000)
        self._heat = heat
        self._left = 0
        self.best = hybrid.best
        _run(self._day, hybrid, self._rng, 1)

    @property
    def cost(self) -> float:
        return np.inf if self._hybrid.state.best == NEVER else int(self._hybrid.state.best)

    def advance(self, iterations: int) -> int:
        if not self._left:
            self._left = _TURN
            self._hybrid.state.temperature = self._day.rules.constant * self._cooling.next(
                _TURN, *self._heat
            )
        done = _run(self._day, self._hybrid, self._rng, min(iterations, self._left))
        self._left -= done
        return done


def pha(
    task: Task,
    *,
    population: int = 5,
    ants: int = 10,
    elite: int = 5,
    alpha: int = 1,
    beta: int = 8,
    time: str = "processing",
    rho: float = 0.3,
    first_temperature: float = 0.02,
    last_temperature: float = 0.001,
    overrun_penalty: float = 5,
    annealing: bool = True,
    colony: bool = True,
) -> Search:
    """Independent runs of the hybrid, one on each thread.

    `time` is the T of equation 3.1. The paper's "processing" time is the same for every tug, so
    `beta` has no effect on it. "elapsed" is ours: it adds what the tug is charged since its last
    job, and the ship's wait for it.

    Temperatures are shares of the towing time. The paper's model has no horizon, so each minute
    of overrun is charged `overrun_penalty`. Without `annealing` the random first orders are never
    changed; without the `colony`, the random first tugs. Without both, every schedule is a new
    random individual.
    """
    require_choice("choice for time:", time, ("processing", "elapsed"))
    hot = require_number("first_temperature", first_temperature, 1e-12)
    heat = hot, require_number("last_temperature", last_temperature, 1e-12, hot)
    sizes = (
        require_whole("population", population, 1, 1000),
        require_whole("ants", ants, 1, 1000) * require_flag("colony", colony),
    )
    settings: dict[str, Any] = {
        "elite": require_whole("elite", elite, 1, 1000),
        "elapsed": int(time == "elapsed"),
        "alpha": require_whole("alpha", alpha, 0, 20),
        "beta": require_whole("beta", beta, 0, 50),
        "rho": require_number("rho", rho, 0, 1),
        "penalty": require_number("overrun_penalty", overrun_penalty, 0, 1e6),
        "annealing": int(require_flag("annealing", annealing)),
        "enough": task.run.enough(task.bound),
    }
    workers = [
        _Worker(task, k, _new_hybrid(task.day, *sizes, **settings), heat)
        for k in range(task.run.threads)
    ]
    return Search(workers, task.bound)
