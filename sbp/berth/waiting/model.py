"""Berthing with waiting as the kernels see it. Lengths are in steps, and times in ticks.

The quays lie end to end along one *axis*, far enough apart that their ships never touch. A *zone* is
a range of that axis in which a ship's lower end may lie. Each rule has its place:

where one ship may lie     `zones`: quay lengths, depths, allowed quays, fixed and forbidden places
when it may berth          `Call.arrival` and `Call.latest_start`, which `build` sets
when it leaves             `leaving_time`
what it costs              `cost_at`
how far apart ships lie    `gap_between`
how many a quay takes      `Layout.max_ships`

Two searches obey them: `decoder.earliest_place`, for first come first served, `serve` and annealing;
and `exact.tree`, for the beam and the proofs. `exact.lagrangian` says which rules its bound relaxes.
"""

from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from sbp.berth.problem import WaitingProblem
from sbp.berth.waiting.schedule import Schedule
from sbp.berth.waiting.zones import list_zones
from sbp.core.errors import InputError
from sbp.core.jit import step
from sbp.core.record import Record
from sbp.core.run import Run
from sbp.core.steps import NEVER

_LONGEST_AXIS = 2**58  # steps


class Call(Record):
    """One ship, and its place in a plan."""

    arrival: int
    latest_start: int  # by its `max_wait`, or NEVER
    stay: int
    length: int
    clearance: int
    wait_cost: int  # of a tick
    first_zone: int  # it may lie in the zones from this one
    end_zone: int  # up to this one
    start: int  # when it berths, in this plan
    position: int  # where, along the axis
    quay: int  # at which quay that is


# [ship]: a Call. A plan is a copy with `start`, `position` and `quay` set.
if TYPE_CHECKING:

    class Calls(np.recarray):
        """NumPy's stubs forget that an index gives a record, or another record array."""

        def __getitem__(self, index: Any) -> Any: ...
else:
    Calls = np.recarray


class Layout(NamedTuple):
    """The quays along the axis."""

    zones: np.recarray  # [zone]: a Zone
    offset: np.ndarray  # [quay]: where it begins
    length: np.ndarray  # [quay]
    max_ships: np.ndarray  # [quay]: at one time, or NEVER


class WaitingTask(NamedTuple):
    """What a method for ships that may wait is given."""

    layout: Layout
    calls: Calls  # by arrival, without those that meet no other ship
    start: Calls | None  # the user's `initial` plan for them
    run: Run


class Score(NamedTuple):
    """Of two plans the better has less excess, or else less cost. Only one with no excess is valid."""

    excess: int  # the waiting beyond the ships' limits
    cost: int


def build(problem: WaitingProblem) -> tuple[Layout, Calls]:
    """The layout, and all calls in the input's order, each at once in its first zone."""
    ships = problem.data.ships
    waiting = problem.waiting
    lengths = [problem.data.scale.within(quay.length) for quay in waiting.quays]
    widest = int(ships.clearance.max())
    if sum(lengths) + len(lengths) * widest >= _LONGEST_AXIS:
        raise InputError("The quays are too long for the decimals of the lengths. Round those.")
    length = np.array(lengths)
    offset = np.cumsum([0, *lengths[:-1]]) + np.arange(len(lengths)) * (widest + 1)
    zones, first_zone, end_zone = list_zones(problem, offset, length)
    max_ships = [
        NEVER if quay.max_ships is None else min(quay.max_ships, len(problem))
        for quay in waiting.quays
    ]
    layout = Layout(zones=zones, offset=offset, length=length, max_ships=np.array(max_ships))

    calls = cast(Calls, Call.zeros(len(problem)))
    calls.arrival = waiting.arrival
    calls.latest_start = np.where(waiting.has_max_wait(), waiting.arrival + waiting.max_wait, NEVER)
    calls.stay = waiting.stay
    calls.length = ships.length
    calls.clearance = ships.clearance
    calls.wait_cost = waiting.wait_cost
    calls.first_zone = first_zone
    calls.end_zone = end_zone
    calls.start = waiting.arrival
    calls.position = zones.low[first_zone]
    calls.quay = zones.quay[first_zone]
    return layout, calls


@step
def leaving_time(ship: Call, start: int) -> int:
    """When a ship leaves, if it berths at `start`. Its place is free from then on."""
    return start + ship.stay


@step
def cost_at(ship: Call, start: int) -> int:
    """What a ship costs, if it berths at `start`. A later start never costs less."""
    return ship.wait_cost * (start - ship.arrival)


@step
def gap_between(one: Call, other: Call) -> int:
    """The least distance between two ships that are alongside together."""
    return max(one.clearance, other.clearance)


def leaving_times(plan: Calls) -> np.ndarray:
    """`leaving_time` for each ship of a plan."""
    return leaving_time(plan, plan.start)  # type: ignore[arg-type, return-value]


def costs(plan: Calls) -> np.ndarray:
    """`cost_at` for each ship of a plan."""
    return cost_at(plan, plan.start)  # type: ignore[arg-type, return-value]


def excess_waits(plan: Calls) -> np.ndarray:
    """By how much each ship waits beyond its limit."""
    return np.maximum(plan.start - plan.latest_start, 0)


def score_of(plan: Calls) -> Score:
    """How good a plan is."""
    return Score(excess=int(excess_waits(plan).sum()), cost=int(costs(plan).sum()))


def pinned(layout: Layout, calls: Calls) -> np.ndarray:
    """Which ships have no choice of time or place: those alongside already, and closures."""
    zone = layout.zones[calls.first_zone]
    one_place = (calls.end_zone == calls.first_zone + 1) & (zone.low == zone.high)
    return one_place & (calls.latest_start == calls.arrival)


def as_schedule(layout: Layout, plan: Calls) -> Schedule:
    """A plan as the check takes it."""
    position = plan.position - layout.offset[plan.quay]
    return Schedule(quay=plan.quay.copy(), position=position, start=plan.start.copy())


def as_plan(layout: Layout, calls: Calls, schedule: Schedule) -> Calls:
    """The reverse. Every length and time is whole, so rounding down keeps a schedule valid."""
    plan = calls.copy()
    plan.quay = schedule.quay
    plan.start = schedule.start // 1
    plan.position = schedule.position // 1 + layout.offset[schedule.quay]
    return plan
