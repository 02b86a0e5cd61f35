"""Put an operation back into a plan, at the place and with the tugs that look cheapest."""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import Registers, ints, registers, step
from sbp.core.rng import uniform
from sbp.core.steps import NEVER, relocate
from sbp.tugs.model import Day, Plan, ceiling, homeward, last_on_duty, next_on_duty, reachable
from sbp.tugs.timing import Links, least_gap, may_follow


class Offers(NamedTuple):
    """What each tug offers for the operation, at the place in the order that the sweep is at."""

    cost: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    chosen: np.ndarray
    state: Registers  # how much a likely wait counts, the noise on each offer; the starts allowed


def new_offers(day: Day) -> Offers:
    """Allocate the work arrays."""
    tugs = len(day.base)
    return Offers(
        np.zeros(tugs),
        ints(tugs),
        ints(tugs),
        ints(tugs),
        registers(caution=0.0, noise=0.0, low=0, high=0, toll=0.0),
    )


@step
def _offer(
    day: Day, links: Links, offers: Offers, o: int, tug: int, a: int, b: int, rng: np.ndarray
) -> None:
    """Price operation o between a tug's jobs a and b: the detour, and the waiting that is likely."""
    state = offers.state
    m = np.uintp(tug)
    source = day.source[np.uintp(o)]
    arrives = reachable(day, links.earliest, a, tug, source)
    inward = least_gap(day, a, tug, source)
    wait = min(max(0, state.low - arrives), ceiling(day, a, tug, source) - inward)
    start = max(arrives, state.low)
    ships = 0.0
    if day.rules.shifts:
        start = next_on_duty(day, o, tug, start)
    if b < 0:
        leaves = NEVER
        detour = homeward(day, o, tug) - homeward(day, a, tug)
    else:
        place = day.source[np.uintp(b)]
        trip = day.sailing[np.uintp(day.target[np.uintp(o)]), np.uintp(place)]
        leaves = links.latest[np.uintp(b)] - trip - day.duration[np.uintp(o)]
        onward = least_gap(day, o, tug, place)
        detour = onward - least_gap(day, a, tug, place)
        spare = leaves - state.high
        if day.rules.priced:  # then operations start about as early as they can
            spare = links.earliest[np.uintp(b)] - trip - day.duration[np.uintp(o)] - start
            ships = max(0, -spare) * day.worry[np.uintp(b)] / day.need[np.uintp(b)]
        wait += min(max(0, spare), ceiling(day, o, tug, place) - onward)
    if day.rules.priced:
        ships += (start - state.low) * day.worry[np.uintp(o)] / day.need[np.uintp(o)]
        if b >= 0:  # the tug is spared the wait that it had here
            idle = links.earliest[np.uintp(b)] - links.earliest[a] - day.duration[a]
            place = day.source[np.uintp(b)]
            wait -= min(idle, ceiling(day, a, tug, place)) - least_gap(day, a, tug, place)
    offers.earliest[m] = start
    offers.latest[m] = min(leaves, state.high)
    if day.rules.shifts:
        offers.latest[m] = last_on_duty(day, o, tug, offers.latest[m])
    cost = inward + detour + state.caution * wait + state.noise * uniform(rng) + ships
    offers.cost[m] = cost if offers.earliest[m] <= offers.latest[m] else np.inf


@step
def _form_crew(offers: Offers, need: int, leader: int, worry: float) -> float:
    """Join the cheapest offers that can start together with the leader's."""
    total = offers.cost[leader]
    low = offers.earliest[leader]
    high = offers.latest[leader]
    offers.chosen[0] = leader
    for k in range(1, need):
        best = 0
        lowest = np.inf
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
                    best = tug
                    lowest = offers.cost[tug]
        offers.chosen[k] = best
        total = total + lowest
        low, high = max(low, offers.earliest[best]), min(high, offers.latest[best])
    for k in range(need if worry else 0):  # the ship waits for the last of them
        total += (low - offers.earliest[offers.chosen[k]]) * worry / need
    return total + offers.state.toll


@step
def _span(day: Day, plan: Plan, links: Links, offers: Offers, count: int) -> tuple[int, int]:
    """The places between the ship's other operations, and the starts that they leave."""
    o = plan.order[count]
    state = offers.state
    begin = 0
    end = count
    state.low = day.release[o]
    state.high = day.deadline[o]
    for position in range(count):
        other = np.uintp(plan.order[position])
        if day.ship[other] == day.ship[o]:
            lag = day.ready[o] - day.ready[other]
            if plan.order[position] < o:
                begin = position + 1
                state.low = max(state.low, links.earliest[other] + lag)
            else:
                end = min(end, position)
                state.high = min(state.high, links.latest[other] + lag)
    return begin, end


@step
def _neighbour(day: Day, plan: Plan, place: int, position: int, end: int, way: int) -> int:
    """The nearest move at a berth, along the order in one direction; or -1."""
    for k in range(position, end, way):
        if day.berth[plan.order[k], 0] == place or day.berth[plan.order[k], 1] == place:
            return plan.order[k]
    return -1


@step
def _fit_berths(
    day: Day, plan: Plan, links: Links, offers: Offers, count: int, position: int
) -> None:
    """Narrow the starts to those that the berths allow at this place, and price the delays."""
    o = plan.order[count]
    state = offers.state
    low = offers.state.low
    state.toll = 0.0
    for side in range(2):
        place = day.berth[o, side]
        partner = day.partner[o, side]
        if place < 0:
            continue
        ahead = _neighbour(day, plan, place, position - 1, -1, -1)
        behind = _neighbour(day, plan, place, position, count, 1)
        stay = abs(day.ready[partner] - day.ready[o]) if partner >= 0 else 0
        fits = may_follow(day, links, ahead, o, side)
        if side == 1 and (partner < 0 or links.placed[partner]):
            fits &= behind == partner
        if ahead >= 0 and ahead != partner:
            free = links.earliest[ahead] + day.duration[ahead]
            state.low = max(state.low, free + stay * (1 - side))
        if behind >= 0 and behind != partner:
            fits &= day.berth[behind, 0] != place or day.partner[behind, 0] not in (-1, ahead)
            holds = stay + day.duration[partner] if side == 1 else day.duration[o]
            state.high = min(state.high, links.latest[behind] - holds)
            state.toll += day.worry[behind] * max(0, state.low + holds - links.earliest[behind])
        state.high = state.high if fits else -1
    state.toll += day.worry[o] * (state.low - low)


@step
def insert(day: Day, plan: Plan, links: Links, offers: Offers, count: int, rng: np.ndarray) -> bool:
    """Move `order[count]` in among those before it, after `find_room`. False if it fits nowhere.

    One sweep along the order prices every place: a step past an operation changes only the offers
    of its own tugs, and any crew that is new at that place includes one of them. A step past a
    move at the same exclusive berth changes them all.
    """
    o = plan.order[count]
    n = len(day.ship)
    tugs = len(day.base)
    begin, end = _span(day, plan, links, offers, count)
    for tug in range(tugs):
        links.last[tug] = n + tug
    for position in range(begin):
        other = np.uintp(plan.order[position])
        for k in range(np.uintp(day.need[other])):
            member = np.uintp(plan.crew[other, k])
            links.last[member], links.first[member] = plan.order[position], links.after[other, k]
    best = -1
    lowest = np.inf
    cheapest = np.inf
    offers.cost[:] = np.inf
    low, high = offers.state.low, offers.state.high
    for position in range(begin, end + 1):
        passed = plan.order[np.uintp(max(position - 1, 0))]
        afresh = position == begin
        if day.rules.berths:
            for k in range(0 if afresh else day.need[passed]):
                links.last[plan.crew[passed, k]] = passed
                links.first[plan.crew[passed, k]] = links.after[passed, k]
            for side in range(4):
                afresh |= 0 <= day.berth[o, side // 2] == day.berth[passed, side % 2]
            if afresh:
                offers.state.low = low
                offers.state.high = high
                cheapest = np.inf
                _fit_berths(day, plan, links, offers, count, position)
        changed = tugs if afresh else day.need[np.uintp(passed)]
        for stage in range(2):
            for j in range(changed):
                tug = j if afresh else plan.crew[np.uintp(passed), j]
                if not day.eligible[np.uintp(o), np.uintp(tug)]:
                    continue
                if stage == 0:
                    a, b = (
                        (links.last[j], links.first[j])
                        if afresh
                        else (passed, links.after[np.uintp(passed), j])
                    )
                    _offer(day, links, offers, o, tug, a, b, rng)
                    cheapest = min(cheapest, offers.cost[np.uintp(tug)])
                elif offers.cost[np.uintp(tug)] + (day.need[o] - 1) * min(cheapest, 1e300) < lowest:
                    cost = _form_crew(offers, day.need[o], tug, day.worry[o])
                    if cost < lowest:
                        best = position
                        lowest = cost
                        for slot in range(day.need[o]):
                            plan.crew[o, slot] = offers.chosen[slot]
    if best >= 0:
        relocate(plan.order, count, best)
    return best >= 0
