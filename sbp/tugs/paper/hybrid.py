"""What the two halves of the hybrid share: its parameters, its population and its trail."""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints
from sbp.core.record import Record
from sbp.core.steps import NEVER
from sbp.tugs.io.data import BERTHING, NONE, SHIFTING, STAGES, UNBERTHING
from sbp.tugs.model.day import Plan, new_plan
from sbp.tugs.model.task import TugTask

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
    annealing: bool  # whether individuals get neighbours
    choose_tasks: bool  # whether an ant chooses the order too, and not only the tugs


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
    ants: np.ndarray  # [1 + ant, column, row]: the neighbour's matrix, then each ant's
    ant_fitness: np.ndarray  # [1 + ant]: the fitness of those
    trail: np.ndarray  # [operation, tug]: the pheromone
    appeal: np.ndarray  # [operation]: the numerator of equation 3.1, summed over its tugs
    chances: np.ndarray  # [ship]: the chance of its next operation in the draw in hand
    weights: np.ndarray  # [tug]: its chance in the draw in hand
    seen: np.ndarray  # [ship]: how many of its columns a pass has met
    delay: np.ndarray  # [ship]: start - offset, for its last operation so far
    last_job: np.ndarray  # [tug]: its last job so far
    plan: Plan  # the one being decoded
    best: Plan  # the cheapest that does not overrun; until there is one, the fittest
    parameters: Parameters
    progress: Progress


def new_hybrid(task: TugTask, population: int, ants: int, parameters: Parameters) -> Hybrid:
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
        appeal=np.zeros(len(day.ship)),
        chances=np.zeros(len(ships)),
        weights=np.zeros(len(day.base)),
        seen=ints(len(ships)),
        delay=ints(len(ships)),
        last_job=ints(len(day.base)),
        plan=new_plan(day),
        best=new_plan(day),
        parameters=parameters,
        progress=Progress(enough=task.run.enough(task.bound)),
    )
