"""The proposed hybrid algorithm of Xu, Mao and Jin (2012), Section 3.2: ants inside annealing.

The paper gives no parameters, and says little on how its halves join. In this reconstruction a
three-point interchange proposes a neighbour, a generation of ants builds schedules, the best of
them all lay the trail, and the very best faces the Metropolis test. One iteration is one schedule.
"""

from collections.abc import Iterator

import numpy as np

from sbp.core.cooling import Cooling
from sbp.core.errors import require_choice, require_flag, require_number, require_whole
from sbp.core.jit import kernel, step
from sbp.core.resumable import Phase, Phases
from sbp.core.rng import below, exponential, shuffle, stream
from sbp.core.run import Search
from sbp.core.steps import NEVER
from sbp.tugs.model.day import Day
from sbp.tugs.model.task import TugTask
from sbp.tugs.paper.colony import lay_trail, weigh_tasks
from sbp.tugs.paper.hybrid import Hybrid, Parameters, new_hybrid
from sbp.tugs.paper.individuals import (
    ANTS_TASKS,
    ANTS_TUGS,
    KEEP,
    RANDOM_TUGS,
    copy_code,
    decode,
    interchange,
    repair,
)

_PLATEAU = 500  # iterations at one temperature
_FIRST_CYCLE = 50_000  # iterations from hot to cold, in a run whose length is not known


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
        copy_code(hybrid.ants[winner], hybrid.individuals[progress.parent])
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
        copy_code(hybrid.individuals[best], hybrid.individuals[worst])
        fitness[worst] = fitness[best]


@kernel
def _run(day: Day, hybrid: Hybrid, rng: np.ndarray, count: int) -> int:
    """Decode up to `count` schedules, and return how many."""
    progress = hybrid.progress
    annealing = hybrid.parameters.annealing
    colony = len(hybrid.ants) > 1
    choose_tasks = hybrid.parameters.choose_tasks
    ants_alone = colony and choose_tasks and not annealing  # Section 3.1, with no individuals
    columns = hybrid.ants.shape[1]
    for done in range(count):
        if progress.best_cost <= progress.enough:
            return done
        if ants_alone:
            progress.ant = max(progress.ant, 1)
        newborn = progress.born < len(hybrid.fitness) and not ants_alone
        code = hybrid.individuals[progress.born] if newborn else hybrid.ants[progress.ant]
        source = KEEP
        if newborn:
            shuffle(rng, code[:, 0])
            source = RANDOM_TUGS
        elif progress.ant > 0 and choose_tasks:
            if progress.ant == 1:
                weigh_tasks(day, hybrid)
            source = ANTS_TASKS
        elif progress.ant > 0:
            copy_code(hybrid.ants[0], code)
            source = ANTS_TUGS
        elif annealing:
            a = below(rng, columns + 1)
            b = below(rng, columns + 1)
            c = below(rng, columns + 1)
            low, high = min(a, b, c), max(a, b, c)
            middle = a + b + c - low - high
            interchange(hybrid.individuals[progress.parent], code, low, middle, high)
            repair(code)
        else:
            copy_code(hybrid.individuals[progress.parent], code)
        fitness = decode(day, hybrid, code, source, rng)
        if newborn:
            hybrid.fitness[progress.born] = fitness
            if annealing or colony:  # with neither, the next schedule starts afresh
                progress.born += 1
            continue
        hybrid.ant_fitness[progress.ant] = fitness
        progress.ant = (progress.ant + 1) % len(hybrid.ants)
        if progress.ant == 0:
            if colony:
                lay_trail(day, hybrid)
            if not ants_alone:
                _select(hybrid, rng)
    return count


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
    ants_choose: str = "tasks",
) -> Search:
    """Independent runs of the hybrid, one on each thread.

    `ants_choose` is "tasks": each ant draws the next task and its tugs, as in Section 3.1. With
    "tugs" it keeps the neighbour's order, since Section 3.3.1 also says that tugs are the nodes.

    `time` is the T of equation 3.1. The paper's "processing" time is the same for every tug, so
    `beta` only favours short tasks. "elapsed" is ours. For a task it adds the wait for its ship,
    from the start of the last task. For a tug it adds what the tug is charged since its last job,
    and the ship's wait for it.

    Temperatures are shares of the towing time. The paper's model has no horizon, so each minute
    of overrun is charged `overrun_penalty`. Without `annealing` it is the colony of Section 3.1;
    ants that choose only tugs then keep the random first orders. Without the `colony` it is
    annealing alone. Without both, every schedule is a new random individual.
    """
    require_choice("choice for ants_choose:", ants_choose, ("tasks", "tugs"))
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
        choose_tasks=ants_choose == "tasks",
    )
    workers = [
        _HybridWorker(task, thread, new_hybrid(task, population, ants, parameters), hot, cold)
        for thread in range(task.run.threads)
    ]
    return Search(workers, task.bound)
