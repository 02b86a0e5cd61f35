"""Put an operation back into a plan, at the place and with the tugs that look cheapest."""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import Registers, ints, registers, step
from sbp.core.rng import uniform
from sbp.core.steps import NEVER, relocate
from sbp.tugs.model import Day, Plan, ceiling, homeward, reachable
from sbp.tugs.timing import Links, least_gap


class Offers(NamedTuple):
    """What each tug offers for the operation, at the place in the order that the sweep is at."""

    cost: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    chosen: np.ndarray
    state: Registers  # how much a likely wait counts, and the noise on each offer


def new_offers(day: Day) -> Offers:
    """Allocate the work arrays."""
    tugs = len(day.base)
    return Offers(
        np.zeros(tugs),
        ints(tugs),
        ints(tugs),
        ints(tugs),
        registers(caution=0.0, noise=0.0, low=0, high=0),
    )


@step
def _offer(
    day: Day, links: Links, offers: Offers, o: int, tug: int, a: int, b: int, rng: np.ndarray
) -> None:
    """Price operation o between a tug's jobs a and b: the detour, and the waiting that is likely."""
    state, m, source = offers.state, np.uintp(tug), day.source[np.uintp(o)]
    arrives = reachable(day, links.earliest, a, tug, source)
    inward = least_gap(day, a, tug, source)
    wait = min(max(0, state.low - arrives), ceiling(day, a, tug, source) - inward)
    if b < 0:
        leaves, detour = NEVER, homeward(day, o, tug) - homeward(day, a, tug)
    else:
        place = day.source[np.uintp(b)]
        trip = day.sailing[np.uintp(day.target[np.uintp(o)]), np.uintp(place)]
        leaves = links.latest[np.uintp(b)] - trip - day.duration[np.uintp(o)]
        onward = least_gap(day, o, tug, place)
        detour = onward - least_gap(day, a, tug, place)
        wait += min(max(0, leaves - state.high), ceiling(day, o, tug, place) - onward)
    offers.earliest[m], offers.latest[m] = max(arrives, state.low), min(leaves, state.high)
    cost = inward + detour + state.caution * wait + state.noise * uniform(rng)
    offers.cost[m] = cost if offers.earliest[m] <= offers.latest[m] else np.inf


@step
def _form_crew(offers: Offers, need: int, leader: int) -> float:
    """Join the cheapest offers that can start together with the leader's."""
    total, low, high = offers.cost[leader], offers.earliest[leader], offers.latest[leader]
    offers.chosen[0] = leader
    for k in range(1, need):
        best, lowest = 0, np.inf
        for tug in range(len(offers.cost)):
            if (
                offers.cost[tug] < lowest
                and offers.earliest[tug] <= high
                and low <= offers.latest[tug]
            ):
                taken = False
                for j in range(k):
                    taken |= offers.chosen[j] == tug
                if not taken:
                    best, lowest = tug, offers.cost[tug]
        offers.chosen[k], total = best, total + lowest
        low, high = max(low, offers.earliest[best]), min(high, offers.latest[best])
    return total


@step
def _span(day: Day, plan: Plan, links: Links, offers: Offers, count: int) -> tuple[int, int]:
    """The places between the ship's other operations, and the starts that they leave."""
    o, state = plan.order[count], offers.state
    begin, end, state.low, state.high = 0, count, day.release[o], day.deadline[o]
    for position in range(count):
        other = np.uintp(plan.order[position])
        if day.ship[other] == day.ship[o]:
            lag = day.ready[o] - day.ready[other]
            if plan.order[position] < o:
                begin, state.low = position + 1, max(state.low, links.earliest[other] + lag)
            else:
                end, state.high = min(end, position), min(state.high, links.latest[other] + lag)
    return begin, end


@step
def insert(day: Day, plan: Plan, links: Links, offers: Offers, count: int, rng: np.ndarray) -> bool:
    """Move `order[count]` in among those before it, after `find_room`. False if it fits nowhere.

    One sweep along the order prices every place: a step past an operation changes only the offers
    of its own tugs, and any crew that is new at that place includes one of them.
    """
    o, n, tugs = plan.order[count], len(day.ship), len(day.base)
    begin, end = _span(day, plan, links, offers, count)
    for tug in range(tugs):
        links.last[tug] = n + tug
    for position in range(begin):
        other = np.uintp(plan.order[position])
        for k in range(np.uintp(day.need[other])):
            member = np.uintp(plan.crew[other, k])
            links.last[member], links.first[member] = plan.order[position], links.after[other, k]
    best, lowest, cheapest = -1, np.inf, np.inf
    offers.cost[:] = np.inf
    for position in range(begin, end + 1):
        passed = plan.order[np.uintp(max(position - 1, 0))]
        changed = tugs if position == begin else day.need[np.uintp(passed)]
        for stage in range(2):
            for j in range(changed):
                tug = j if position == begin else plan.crew[np.uintp(passed), j]
                if not day.eligible[np.uintp(o), np.uintp(tug)]:
                    continue
                if stage == 0:
                    a, b = (
                        (links.last[j], links.first[j])
                        if position == begin
                        else (passed, links.after[np.uintp(passed), j])
                    )
                    _offer(day, links, offers, o, tug, a, b, rng)
                    cheapest = min(cheapest, offers.cost[np.uintp(tug)])
                elif offers.cost[np.uintp(tug)] + (day.need[o] - 1) * min(cheapest, 1e300) < lowest:
                    cost = _form_crew(offers, day.need[o], tug)
                    if cost < lowest:
                        best, lowest = position, cost
                        for slot in range(day.need[o]):
                            plan.crew[o, slot] = offers.chosen[slot]
    if best >= 0:
        relocate(plan.order, count, best)
    return best >= 0
