"""From a problem to the kernels' `model`, and from their plans to schedules and back."""

from typing import cast

import numpy as np

from sbp.berth.io.data import WaitingData
from sbp.berth.problem import WaitingProblem
from sbp.berth.waiting.decoder import NO_AIM, Obstacle, cheapest_place
from sbp.berth.waiting.model import ANYWHERE, Call, Calls, Layout, next_start, put
from sbp.berth.waiting.timing import Schedule
from sbp.berth.waiting.zones import list_zones
from sbp.core.errors import InputError
from sbp.core.jit import ZERO, kernel
from sbp.core.steps import NEVER

_LONGEST_AXIS = 2**58  # steps


def build(problem: WaitingProblem) -> tuple[Layout, Calls]:
    """The layout, and all calls in the input's order, each put as if it were alone."""
    ships = problem.data.ships
    waiting = problem.waiting
    lengths = [problem.data.scale.within(quay.length) for quay in waiting.quays]
    widest = int(ships.clearance.max())
    if sum(lengths) + len(lengths) * widest >= _LONGEST_AXIS:
        raise InputError("The quays are too long for the decimals of the lengths. Round those.")
    length = np.array(lengths)
    offset = np.cumsum([0, *lengths[:-1]]) + np.arange(len(lengths)) * (widest + 1)
    places = list_zones(problem, offset, length)
    max_ships = [
        NEVER if quay.max_ships is None else min(quay.max_ships, len(problem))
        for quay in waiting.quays
    ]
    layout = Layout(
        zones=places.zones,
        windows=np.concatenate(waiting.windows),
        offset=offset,
        length=length,
        max_ships=np.array(max_ships),
    )

    calls = cast(Calls, Call.zeros(len(problem)))
    calls.length = ships.length
    calls.clearance = ships.clearance
    calls.stay = places.stay
    calls.changeover = waiting.changeover
    calls.on_time = waiting.arrival + places.shortest_stay
    calls.wait_cost = waiting.wait_cost
    calls.leave_by = waiting.leave_by
    calls.late_cost = waiting.late_cost
    calls.first_zone = places.first_zone
    calls.end_zone = places.end_zone
    _set_times(waiting, calls)
    _put_alone(layout, calls, Obstacle.zeros(0))
    return layout, calls


def _set_times(waiting: WaitingData, calls: Calls) -> None:
    """The windows of each ship, and its first and last starts."""
    edges = np.cumsum([0, *map(len, waiting.windows)])
    calls.first_in = edges[waiting.tide_in]
    calls.end_in = edges[waiting.tide_in + 1]
    calls.first_out = edges[waiting.tide_out]
    calls.end_out = edges[waiting.tide_out + 1]
    last_tide = np.array([own[-1, 1] if len(own) else NEVER for own in waiting.windows])
    limit = np.where(waiting.has_max_wait(), waiting.arrival + waiting.max_wait, NEVER)
    calls.arrival = waiting.arrival
    calls.latest_start = np.minimum(limit, last_tide[waiting.tide_in])
    if (old := waiting.previous) is not None:
        calls.arrival = np.where(
            old.is_past, old.start, np.maximum(waiting.arrival, old.not_before)
        )
        calls.latest_start = np.minimum(calls.latest_start, np.where(old.is_past, old.start, NEVER))


@kernel
def _put_alone(layout: Layout, calls: Calls, no_obstacles: np.ndarray) -> None:
    for i in range(len(calls)):
        ship = calls[i]
        if ship.end_zone != ANYWHERE:
            z, position, start = cheapest_place(layout, no_obstacles, ZERO, ship, ZERO, NO_AIM)
            put(layout, ship, z, position, start)
            ship.least_cost = ship.cost


def as_schedule(layout: Layout, plan: Calls) -> Schedule:
    """A plan as the check takes it."""
    position = plan.position - layout.offset[plan.quay]
    return Schedule(quay=plan.quay.copy(), position=position, start=plan.start.copy())


def as_plan(layout: Layout, calls: Calls, schedule: Schedule) -> Calls:
    """The reverse, with fractions rounded down. A ship in none of its zones is put ANYWHERE.

    A start that is not allowed is put off until one is.
    """
    plan = calls.copy()
    plan.quay = schedule.quay
    plan.start = schedule.start // 1
    plan.position = schedule.position // 1 + layout.offset[schedule.quay]
    _put_as_given(layout, plan)
    return plan


@kernel
def _put_as_given(layout: Layout, plan: Calls) -> None:
    for i in range(len(plan)):
        ship = plan[i]
        found = ZERO + ANYWHERE
        for z in range(ship.first_zone, ship.end_zone):
            zone = layout.zones[z]
            if zone.quay == ship.quay and zone.low <= ship.position <= zone.high:
                found = z
        start = next_start(layout, ship, layout.zones[found], ship.start)
        put(layout, ship, found, ship.position, start)
