"""The second half of ruin and recreate: greedy insertion of an operation, with its whole crew.

At each position of the order, each tug makes an *offer*: the starts that it could keep between its
jobs a and b, and a price in steps of its time,

    the detour + wait_weight * the waiting that is likely + the ships' delay.

The cheapest offers that can start together form a crew. Ties are broken at random. The offers are
ours.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import ints, step
from sbp.core.record import Record
from sbp.core.rng import uniform
from sbp.core.steps import NEVER, relocate
from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import (
    ENTERS,
    LEAVES,
    Day,
    Plan,
    arrival_after,
    gap_cap,
    last_on_duty,
    least_gap,
    next_on_duty,
    trip_home,
)
from sbp.tugs.model.timing import Links, may_follow

_FIRST_WAIT_WEIGHT = 0.5  # until the first ruin
_MOST_WAIT_WEIGHT = 0.6  # that a ruin draws
_PRICED_WAIT_WEIGHT = 0.5  # more, where later starts cannot close the gaps for free
_TIE_BREAK = 0.01  # the most steps that are added to an offer at random
_NO_START = -1  # a latest start that nothing can keep
_HUGE = 1e300  # in place of infinity, which times 0 is no number


class Pricing(Record):
    """How offers are priced until the next ruin."""

    wait_weight: float = _FIRST_WAIT_WEIGHT  # what a step of likely waiting counts


class Window(Record):
    """What its ship and its berths allow the operation, at the position that the sweep is at."""

    low: int = 0  # the earliest start
    high: int = 0  # the latest
    berth_delay: float = 0.0  # the price of the waiting that its turn at the berths would cause


class Offers(NamedTuple):
    """What each tug offers for the operation, at the position that the sweep is at."""

    cost: np.ndarray  # [tug]: its price; infinite if it cannot
    earliest: np.ndarray  # [tug]: the first start that it can keep
    latest: np.ndarray  # [tug]: and the last
    chosen: np.ndarray  # [k]: the k-th tug of the crew that is being formed
    pricing: Pricing
    window: Window


def new_offers(day: Day) -> Offers:
    """Allocate the work arrays."""
    tugs = len(day.base)
    return Offers(
        cost=np.zeros(tugs),
        earliest=ints(tugs),
        latest=ints(tugs),
        chosen=ints(tugs),
        pricing=Pricing(),
        window=Window(),
    )


@step
def draw_wait_weight(day: Day, rng: np.ndarray) -> float:
    """It varies, so that one ruin is not always mended in the same way."""
    weight = _MOST_WAIT_WEIGHT * uniform(rng)
    return weight + _PRICED_WAIT_WEIGHT if day.rules.priced else weight


@step
def _offer(
    day: Day, links: Links, offers: Offers, o: int, tug: int, a: int, b: int, rng: np.ndarray
) -> None:
    """Price operation o between a tug's jobs a and b. If o would be its last, b is NONE."""
    window = offers.window
    this = np.uintp(o)
    source = day.source[this]
    arrives = arrival_after(day, links.earliest, a, tug, source)
    inward = least_gap(day, a, tug, source)
    wait = min(max(0, window.low - arrives), gap_cap(day, a, tug, source) - inward)
    start = max(arrives, window.low)
    if day.rules.has_shifts:
        start = next_on_duty(day, o, tug, start)
    delay = 0.0
    if b < 0:  # NONE
        last_start = NEVER
        detour = trip_home(day, o, tug) - trip_home(day, a, tug)
    else:
        following = np.uintp(b)
        place = day.source[following]
        lead = day.duration[this] + day.sailing[np.uintp(day.target[this]), np.uintp(place)]
        last_start = links.latest[following] - lead
        onward = least_gap(day, o, tug, place)
        direct = least_gap(day, a, tug, place)
        detour = onward - direct
        spare = last_start - window.high
        if day.rules.priced:  # then operations start about as early as they can
            spare = links.earliest[following] - lead - start
            delay = max(0, -spare) * day.delay_price[following] / day.need[following]
            idle = links.earliest[following] - links.earliest[a] - day.duration[a]
            wait -= min(idle, gap_cap(day, a, tug, place)) - direct  # which it is now spared
        wait += min(max(0, spare), gap_cap(day, o, tug, place) - onward)
    if day.rules.priced:
        delay += (start - window.low) * day.delay_price[this] / day.need[this]
    last_start = min(last_start, window.high)
    if day.rules.has_shifts:
        last_start = last_on_duty(day, o, tug, last_start)
    pricing = offers.pricing
    cost = inward + detour + pricing.wait_weight * wait + _TIE_BREAK * uniform(rng) + delay
    offers.earliest[np.uintp(tug)] = start
    offers.latest[np.uintp(tug)] = last_start
    offers.cost[np.uintp(tug)] = cost if start <= last_start else np.inf


@step
def _form_crew(offers: Offers, need: int, leader: int, delay_price: float) -> float:
    """Join the cheapest offers that can start together with the leader's, and return their price."""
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
                    taken |= offers.chosen[j] == tug  # with no branch, on purpose
                if not taken:
                    best = tug
                    lowest = offers.cost[tug]
        offers.chosen[k] = best
        total += lowest
        low = max(low, offers.earliest[best])
        high = min(high, offers.latest[best])
    if delay_price > 0:  # the ship waits for the last of them
        for k in range(need):
            total += (low - offers.earliest[offers.chosen[k]]) * delay_price / need
    return total + offers.window.berth_delay


@step
def _fit_ship(day: Day, plan: Plan, links: Links, window: Window, count: int) -> tuple[int, int]:
    """The positions between the ship's other operations. Sets the starts that those leave."""
    o = plan.order[count]
    begin = 0
    end = count
    window.low = day.release[o]
    window.high = day.deadline[o]
    for position in range(count):
        other = np.uintp(plan.order[position])
        if day.ship[other] == day.ship[o]:
            lag = day.offset[o] - day.offset[other]
            if plan.order[position] < o:
                begin = position + 1
                window.low = max(window.low, links.earliest[other] + lag)
            else:
                end = min(end, position)
                window.high = min(window.high, links.latest[other] + lag)
    return begin, end


@step
def _position_of(plan: Plan, o: int) -> int:
    position = 0
    while plan.order[position] != o:
        position += 1
    return position


@step
def _fit_berth_order(
    day: Day, plan: Plan, links: Links, window: Window, o: int, begin: int, end: int
) -> tuple[int, int]:
    """Narrow those positions and starts to the ones between its leaders and its followers."""
    for leader in day.leaders[o]:
        if leader != NONE and links.linked[leader]:
            begin = max(begin, _position_of(plan, leader) + 1)
            window.low = max(window.low, links.earliest[leader])
    for follower in day.followers[o]:
        if follower != NONE and links.linked[follower]:
            end = min(end, _position_of(plan, follower))
            window.high = min(window.high, links.latest[follower])
    return begin, end


@step
def _uses_berth(day: Day, o: int, place: int) -> bool:
    return day.berth[o, LEAVES] == place or day.berth[o, ENTERS] == place


@step
def _nearest_move(day: Day, plan: Plan, place: int, position: int, end: int, way: int) -> int:
    """The nearest move at a berth, along the order in one direction; or NONE."""
    for k in range(position, end, way):
        if _uses_berth(day, plan.order[k], place):
            return plan.order[k]
    return NONE


@step
def _fit_berths(
    day: Day, plan: Plan, links: Links, window: Window, count: int, position: int
) -> None:
    """Narrow the starts to those that the berths allow at this position, and price the delays."""
    o = plan.order[count]
    low = window.low
    window.berth_delay = 0.0
    for side in range(2):
        place = day.berth[o, side]
        if place == NONE:
            continue
        other_end = day.other_end[o, side]
        ahead = _nearest_move(day, plan, place, position - 1, -1, -1)
        behind = _nearest_move(day, plan, place, position, count, 1)
        stay = 0 if other_end == NONE else abs(day.offset[other_end] - day.offset[o])
        fits = may_follow(day, links, ahead, o, side)
        if side == ENTERS and (other_end == NONE or links.linked[other_end]):
            fits &= behind == other_end
        if ahead != NONE and ahead != other_end:
            free = links.earliest[ahead] + day.duration[ahead]
            window.low = max(window.low, free + stay if side == LEAVES else free)
        if behind != NONE and behind != other_end:
            if day.berth[behind, LEAVES] == place:  # that ship must not be at the berth already
                fits &= day.other_end[behind, LEAVES] not in (NONE, ahead)
            holds = stay + day.duration[other_end] if side == ENTERS else day.duration[o]
            window.high = min(window.high, links.latest[behind] - holds)
            held_up = max(0, window.low + holds - links.earliest[behind])
            window.berth_delay += day.delay_price[behind] * held_up
        if not fits:
            window.high = _NO_START
    window.berth_delay += day.delay_price[o] * (window.low - low)


@step
def _pass_by(day: Day, plan: Plan, links: Links, o: int) -> None:
    """Move the sweep past an operation."""
    passed = np.uintp(o)
    for k in range(np.uintp(day.need[passed])):
        member = np.uintp(plan.crew[passed, k])
        links.last_job[member] = o
        links.next_job[member] = links.after[passed, k]


@step
def insert(day: Day, plan: Plan, links: Links, offers: Offers, count: int, rng: np.ndarray) -> bool:
    """Move `order[count]` in among those before it, after `link_plan`. False if it fits nowhere.

    One sweep along the order prices every position: a step past an operation changes only the offers
    of its own tugs, and any crew that is new at that position includes one of them. A step past a
    move at the same exclusive berth changes them all.
    """
    o = plan.order[count]
    window = offers.window
    begin, end = _fit_ship(day, plan, links, window, count)
    if day.rules.berth_order:
        begin, end = _fit_berth_order(day, plan, links, window, o, begin, end)
    ship_low = window.low
    ship_high = window.high
    for tug in range(len(day.base)):
        links.last_job[tug] = len(day.ship) + tug
    for position in range(begin):
        _pass_by(day, plan, links, plan.order[position])
    best_position = NONE
    best_cost = np.inf
    cheapest_offer = np.inf
    offers.cost[:] = np.inf
    for position in range(begin, end + 1):
        passed = plan.order[np.uintp(max(position - 1, 0))]
        all_change = position == begin
        if day.rules.exclusive_berths:
            if position > begin:
                _pass_by(day, plan, links, passed)
            for place in day.berth[o]:
                if place != NONE and _uses_berth(day, passed, place):
                    all_change = True
            if all_change:
                window.low = ship_low
                window.high = ship_high
                cheapest_offer = np.inf
                _fit_berths(day, plan, links, window, count, position)
        changed = len(day.base) if all_change else day.need[np.uintp(passed)]
        for j in range(changed):
            tug = j if all_change else plan.crew[np.uintp(passed), j]
            if day.eligible[np.uintp(o), np.uintp(tug)]:
                before = links.last_job[j] if all_change else passed
                after = links.next_job[j] if all_change else links.after[np.uintp(passed), j]
                _offer(day, links, offers, o, tug, before, after, rng)
                cheapest_offer = min(cheapest_offer, offers.cost[np.uintp(tug)])
        others = (day.need[o] - 1) * min(cheapest_offer, _HUGE)  # the least that they can cost
        for j in range(changed):
            leader = j if all_change else plan.crew[np.uintp(passed), j]
            if offers.cost[np.uintp(leader)] + others < best_cost:
                cost = _form_crew(offers, day.need[o], leader, day.delay_price[o])
                if cost < best_cost:
                    best_position = position
                    best_cost = cost
                    for k in range(day.need[o]):
                        plan.crew[o, k] = offers.chosen[k]
    if best_position == NONE:
        return False
    relocate(plan.order, count, best_position)
    return True
