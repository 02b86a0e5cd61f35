"""The proposed hybrid algorithm of Xu, Mao and Jin (2012), Section 3: ants inside annealing.

An individual is the paper's matrix with three columns for each ship. Row 0 holds the ship, whose
first, second and third columns are its three stages. The next rows hold its tugs, from 1, with 0
for none; a virtual shift has only zeros. The paper's last two rows, the returns to base, follow
from the others by rule 2.16, so they are priced and not stored.

The paper gives no parameters, and says little on how its halves join. In this reconstruction a
three-point interchange proposes an order, ants choose tugs for that order, and the best of them
and of the individual's own tugs faces the Metropolis test. One iteration decodes one schedule.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbp.core.cooling import Cooling
from sbp.core.errors import require_choice, require_flag, require_number, require_whole
from sbp.core.jit import ZERO, copy, ints, kernel, step
from sbp.core.record import Record
from sbp.core.resumable import Phase, Phases
from sbp.core.rng import below, exponential, roulette, shuffle, stream
from sbp.core.run import Search
from sbp.core.steps import NEVER
from sbp.tugs.io.data import BERTHING, NONE, SHIFTING, STAGES, UNBERTHING
from sbp.tugs.model.day import Day, Plan, arrival_after, copy_plan, gap_cost, new_plan, trip_home
from sbp.tugs.model.task import TugTask

_PLATEAU = 500  # iterations at one temperature
_FIRST_CYCLE = 50_000  # iterations from hot to cold, in a run whose length is not known
_DEPOSIT = 0.1  # the Q of equation 3.3, as a share of the towing time
_LEAST_TRAIL = 1e-9
_LEAST_WEIGHT = 1e-300  # so that an eligible tug can always be drawn
_KEEP, _ANT, _RANDOM = range(3)  # where a decoding takes its tugs from
# The stages that a ship's operations fill, by how many it has left.
_STAGES_FILLED = {1: [BERTHING], 2: [BERTHING, UNBERTHING], 3: [BERTHING, SHIFTING, UNBERTHING]}


class Parameters(Record):
    """As `pha` describes them."""

    elite: int  # how many of the best ants lay a trail
    alpha: int  # the power of the trail in equation 3.1
    beta: int  # and that of the time
    elapsed: bool  # whether that time is the elapsed one
    rho: float  # the share of the trail that evaporates
    overrun_penalty: float  # for each step
    annealing: bool  # whether orders are changed


class Progress(Record):
    """Where a run is."""

    enough: int  # the cost at which it may stop
    temperature: float = 0.0
    best_cost: int = NEVER  # of the plans that do not overrun
    best_fitness: float = np.inf  # that of `Hybrid.best`
    born: int = 0  # the individuals that have been made
    parent: int = 0  # the individual whose neighbour is being tried
    ant: int = 0  # the next row of `Hybrid.ants` to decode


class Hybrid(NamedTuple):
    """The population, the trail and the work arrays. Fitness is a cost: less is better."""

    stages: np.ndarray  # [ship, stage]: the operation, or NONE for a virtual one
    individuals: np.ndarray  # [individual, column, row]: the paper's matrix
    fitness: np.ndarray  # [individual]: its cost, plus the penalty for an overrun
    ants: np.ndarray  # [1 + ant, column, row]: the neighbour with its own tugs, then each ant's
    ant_fitness: np.ndarray  # [1 + ant]: the fitness of those
    trail: np.ndarray  # [operation, tug]: the pheromone
    weights: np.ndarray  # [tug]: its chance in the draw in hand
    seen: np.ndarray  # [ship]: how many of its columns a pass has met
    delay: np.ndarray  # [ship]: start - offset, for its last operation so far
    last_job: np.ndarray  # [tug]: its last job so far
    plan: Plan  # the one being decoded
    best: Plan  # the cheapest that does not overrun; until there is one, the fittest
    parameters: Parameters
    progress: Progress


@step
def _copy_code(source: np.ndarray, target: np.ndarray) -> None:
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


@step
def _draw_tug(
    day: Day, hybrid: Hybrid, o: int, k: int, ready: int, source: int, rng: np.ndarray
) -> int:
    """Equation 3.1. The processing time is the same for every tug (2.14), so as T it cancels."""
    parameters = hybrid.parameters
    start = hybrid.plan.start
    weights = hybrid.weights
    for tug in range(len(day.base)):
        weights[tug] = day.eligible[o, tug]
        if source == _ANT and day.eligible[o, tug]:
            for _ in range(parameters.alpha):
                weights[tug] *= hybrid.trail[o, tug]
            if parameters.elapsed:
                time = max(
                    ready, arrival_after(day, start, hybrid.last_job[tug], tug, day.source[o])
                )
                extra = gap_cost(day, start, hybrid.last_job[tug], tug, o, time) + time - ready
                speed = (day.duration[o] + 1) / (day.duration[o] + extra + 1)
                for _ in range(parameters.beta):
                    weights[tug] *= speed
            weights[tug] += _LEAST_WEIGHT
    for tug in hybrid.plan.crew[o, :k]:
        weights[tug] = 0.0
    return roulette(rng, weights, len(weights))


@kernel
def _decode(day: Day, hybrid: Hybrid, code: np.ndarray, source: int, rng: np.ndarray) -> float:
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
    for column in range(len(code)):
        ship = code[column, 0] - 1
        o = hybrid.stages[ship, hybrid.seen[ship]]
        hybrid.seen[ship] += 1
        if o < 0:  # NONE; in this form it spares numba's tests for a negative index
            code[column, 1:] = 0
            continue
        time = max(day.release[o], day.offset[o] + hybrid.delay[ship])
        for k in range(day.need[o]):
            tug = code[column, 1 + k] - 1
            usable = source == _KEEP and tug >= 0 and day.eligible[o, tug]
            for other in plan.crew[o, :k]:
                usable &= other != tug
            if not usable:
                tug = _draw_tug(day, hybrid, o, k, time, source, rng)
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


@step
def _lay_trail(day: Day, hybrid: Hybrid) -> None:
    """Equations 3.2 and 3.3: each of the best ants adds Q / T_min to its choices."""
    parameters = hybrid.parameters
    fitness = hybrid.ant_fitness
    least = np.inf
    for ant in range(1, len(fitness)):
        least = min(least, fitness[ant])
    deposit = _DEPOSIT * day.rules.fixed_tug_time / max(least, 1.0)
    for o in range(len(hybrid.trail)):
        for tug in range(hybrid.trail.shape[1]):
            hybrid.trail[o, tug] = max((1 - parameters.rho) * hybrid.trail[o, tug], _LEAST_TRAIL)
    for ant in range(1, len(fitness)):
        rank = 0
        for other in range(1, len(fitness)):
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


@step
def _select(hybrid: Hybrid, rng: np.ndarray) -> None:
    """The Metropolis test; and after each pass, step 7: the fittest replaces the least fit."""
    progress = hybrid.progress
    fitness = hybrid.fitness
    winner = 0
    for ant in range(len(hybrid.ants)):
        if hybrid.ant_fitness[ant] < hybrid.ant_fitness[winner]:
            winner = ant
    if hybrid.ant_fitness[winner] <= fitness[progress.parent] + progress.temperature * exponential(
        rng
    ):
        _copy_code(hybrid.ants[winner], hybrid.individuals[progress.parent])
        fitness[progress.parent] = hybrid.ant_fitness[winner]
    progress.parent = (progress.parent + 1) % len(fitness)
    if progress.parent == 0:
        best = 0
        worst = 0
        for k in range(len(fitness)):
            if fitness[k] < fitness[best]:
                best = k
            if fitness[k] > fitness[worst]:
                worst = k
        _copy_code(hybrid.individuals[best], hybrid.individuals[worst])
        fitness[worst] = fitness[best]


@kernel
def _run(day: Day, hybrid: Hybrid, rng: np.ndarray, count: int) -> int:
    """Decode up to `count` schedules, and return how many."""
    progress = hybrid.progress
    annealing = hybrid.parameters.annealing
    colony = len(hybrid.ants) > 1
    columns = hybrid.ants.shape[1]
    for done in range(count):
        if progress.best_cost <= progress.enough:
            return done
        newborn = progress.born < len(hybrid.fitness)
        code = hybrid.individuals[progress.born] if newborn else hybrid.ants[progress.ant]
        source = _KEEP
        if newborn:
            shuffle(rng, code[:, 0])
            source = _RANDOM
        elif progress.ant > 0:
            _copy_code(hybrid.ants[0], code)
            source = _ANT
        elif annealing:
            a = below(rng, columns + 1)
            b = below(rng, columns + 1)
            c = below(rng, columns + 1)
            low, high = min(a, b, c), max(a, b, c)
            middle = a + b + c - low - high
            interchange(hybrid.individuals[progress.parent], code, low, middle, high)
            repair(code)
        else:
            _copy_code(hybrid.individuals[progress.parent], code)
        fitness = _decode(day, hybrid, code, source, rng)
        if newborn:
            hybrid.fitness[progress.born] = fitness
            if annealing or colony:  # with neither, the next schedule starts afresh
                progress.born += 1
            continue
        hybrid.ant_fitness[progress.ant] = fitness
        progress.ant = (progress.ant + 1) % len(hybrid.ants)
        if progress.ant == 0:
            if colony:
                _lay_trail(day, hybrid)
            _select(hybrid, rng)
    return count


def _new_hybrid(task: TugTask, population: int, ants: int, parameters: Parameters) -> Hybrid:
    """Allocate a colony. Each individual is shuffled into a random order when it is first decoded."""
    day = task.day
    ships = np.unique(day.ship)
    stages = ints(len(ships), len(STAGES), fill=NONE)
    for row, ship in enumerate(ships):
        own = np.flatnonzero(day.ship == ship)
        stages[row, _STAGES_FILLED[len(own)]] = own
    matrix = stages.size, 1 + int(day.need.max())
    individuals = ints(population, *matrix)
    individuals[:, :, 0] = np.repeat(np.arange(len(ships)) + 1, len(STAGES))
    return Hybrid(
        stages=stages,
        individuals=individuals,
        fitness=np.zeros(population),
        ants=ints(1 + ants, *matrix),
        ant_fitness=np.zeros(1 + ants),
        trail=np.ones(day.eligible.shape),
        weights=np.zeros(len(day.base)),
        seen=ints(len(ships)),
        delay=ints(len(ships)),
        last_job=ints(len(day.base)),
        plan=new_plan(day),
        best=new_plan(day),
        parameters=parameters,
        progress=Progress(enough=task.run.enough(task.bound)),
    )


class _HybridWorker:
    def __init__(self, task: TugTask, thread: int, hybrid: Hybrid, hot: float, cold: float) -> None:
        self.best = hybrid.best
        self._day = task.day
        self._hybrid = hybrid
        self._rng = stream(task.run.seed, thread)
        self._phases = Phases(self._plateaus(Cooling(task.run, _FIRST_CYCLE), hot, cold))
        self._iterate(1)  # so that there is a plan, however short the run

    @property
    def cost(self) -> float:
        cost = self._hybrid.progress.best_cost
        return np.inf if cost == NEVER else int(cost)

    def advance(self, iterations: int) -> int:
        return self._phases.advance(iterations, lambda: self.cost <= self._hybrid.progress.enough)

    def _plateaus(self, cooling: Cooling, hot: float, cold: float) -> Iterator[Phase]:
        while True:
            share = cooling.next(_PLATEAU, hot, cold)
            self._hybrid.progress.temperature = self._day.rules.fixed_tug_time * share
            yield Phase(self._iterate, _PLATEAU)

    def _iterate(self, count: int) -> int:
        return _run(self._day, self._hybrid, self._rng, count)


def pha(
    task: TugTask,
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
    cold = require_number("last_temperature", last_temperature, 1e-12, hot)
    population = require_whole("population", population, 1, 1000)
    ants = require_whole("ants", ants, 1, 1000)
    if not require_flag("colony", colony):
        ants = 0
    parameters = Parameters(
        elite=require_whole("elite", elite, 1, 1000),
        elapsed=time == "elapsed",
        alpha=require_whole("alpha", alpha, 0, 20),
        beta=require_whole("beta", beta, 0, 50),
        rho=require_number("rho", rho, 0, 1),
        overrun_penalty=require_number("overrun_penalty", overrun_penalty, 0, 1e6),
        annealing=require_flag("annealing", annealing),
    )
    workers = [
        _HybridWorker(task, thread, _new_hybrid(task, population, ants, parameters), hot, cold)
        for thread in range(task.run.threads)
    ]
    return Search(workers, task.bound)
