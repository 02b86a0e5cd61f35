"""Small random changes to a whole plan: the neighbourhoods of vehicle routing, adapted to crews.

A *swap* exchanges the positions and crews of two ships. A *trade* exchanges the work of two tugs or
two crews, as in cross-exchange (Taillard et al., 1997). Tugs that work as a pair can stay together.

Greedy insertion cannot see that a round is just long enough to outlast a ship's handling, but a
blind move that is then timed in full can. A move reads the accepted plan, and writes the candidate.
"""

import numpy as np

from sbp.core.jit import step
from sbp.core.rng import below
from sbp.tugs.auto.state import Annealer
from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import Day, Plan, arrival_after, least_gap, trip_home
from sbp.tugs.model.timing import Links

SWAP, TRADE = range(2)
_KINDS = (SWAP, TRADE)  # a move is one of these, drawn uniformly
_MOST_JOBS = 6  # of each tug, about, in a short trade
_RARELY = 4  # one time in so many, a move does the unusual thing
_REDRAWS = 11  # in search of a related job
_FIRST, _LAST = range(2)  # of a ship's operations
_NOT_REACHED = -1  # the start of an operation that a pass has still to meet


@step
def _serves(day: Day, plan: Plan, o: int, tug: int) -> bool:
    found = False
    for k in range(day.need[o]):
        found |= plan.crew[o, k] == tug  # with no branch, on purpose
    return found


@step
def _join(day: Day, annealer: Annealer, o: int, host: int, rng: np.ndarray) -> None:
    """Give an operation the tugs that another had, as far as they go."""
    mine = day.need[o]
    theirs = day.need[host]
    rotation = below(rng, max(mine, theirs))
    for k in range(min(mine, theirs)):
        tug = annealer.accepted.crew[host, (rotation + k) % theirs]
        if mine <= theirs or not _serves(day, annealer.candidate, o, tug):
            annealer.candidate.crew[o, (rotation + k) % mine] = tug


@step
def _nearby(annealer: Annealer, position: int, rng: np.ndarray) -> int:
    """A random operation, most often one that is close to this position."""
    order = annealer.accepted.order
    window = len(order) if below(rng, _RARELY) == 0 else annealer.settings.window
    low = max(0, position - window)
    high = min(len(order), position + window)
    return order[low + below(rng, high - low)]


@step
def _related(day: Day, annealer: Annealer, o: int, position: int, rng: np.ndarray) -> int:
    """Draw o again, a few times, until it starts where the operation at this position does."""
    place = day.source[annealer.accepted.order[position]]
    for _ in range(_REDRAWS):
        if day.source[o] == place:
            break
        o = _nearby(annealer, position, rng)
    return o


@step
def _swap_ships(day: Day, annealer: Annealer, one: int, other: int, rng: np.ndarray) -> None:
    """Two ships exchange the positions and crews of their first operations, and of their last."""
    order = annealer.accepted.order
    ends = annealer.ends
    for which in range(2):
        ends[which, _FIRST] = NONE
    for position in range(len(order)):
        for which in range(2):
            if day.ship[order[position]] == (other if which else one):
                if ends[which, _FIRST] == NONE:
                    ends[which, _FIRST] = position
                ends[which, _LAST] = position
    both_have_two = ends[0, _FIRST] != ends[0, _LAST] and ends[1, _FIRST] != ends[1, _LAST]
    for end in range(_FIRST if both_have_two else _LAST, _LAST + 1):
        for which in range(2):
            guest = order[ends[which, end]]
            host = order[ends[1 - which, end]]
            annealer.candidate.order[ends[1 - which, end]] = guest
            _join(day, annealer, guest, host, rng)


@step
def _trade_tugs(day: Day, plan: Plan, low: int, high: int, partner: int, rng: np.ndarray) -> None:
    """Over a stretch of the order, two tugs or two whole crews trade the work that both can do."""
    one = plan.order[low]
    whole_crews = below(rng, 2)
    rotation = below(rng, day.need[one])
    if below(rng, _RARELY) == 0:
        low = 0
    pairs = min(day.need[one], day.need[partner]) if whole_crews else 1
    for k in range(pairs):
        mine = plan.crew[one, (rotation + k) % day.need[one]]
        theirs = plan.crew[partner, k] if whole_crews else below(rng, len(day.base))
        for o in plan.order[low:high]:
            if day.eligible[o, mine] and day.eligible[o, theirs]:
                for j in range(day.need[o]):
                    tug = plan.crew[o, j]  # selected and stored with no branch, on purpose
                    traded = mine if tug == theirs else tug
                    plan.crew[o, j] = theirs if tug == mine else traded


@step
def propose(day: Day, annealer: Annealer, rng: np.ndarray) -> bool:
    """Make one move. The result may break any constraint; False if no move was made."""
    order = annealer.accepted.order
    n = len(order)
    position = below(rng, n)
    kind = _KINDS[below(rng, len(_KINDS))]
    o = order[position]
    other = _nearby(annealer, position, rng)
    if kind == SWAP:
        if annealer.settings.prefers_related:
            other = _related(day, annealer, other, position, rng)
        _swap_ships(day, annealer, day.ship[o], day.ship[other], rng)
        return day.ship[o] != day.ship[other]
    # A trade lasts to the end of the day, to a random position, or for a short while.
    jobs = 1 + below(rng, 1 + below(rng, _MOST_JOBS))
    stops = n, position + 1 + below(rng, n - position), min(n, position + 2 * jobs)
    stop = stops[below(rng, len(stops))]
    partner = other if day.rules.priced else order[below(rng, n)]
    _trade_tugs(day, annealer.candidate, position, stop, partner, rng)
    return True


@step
def promising(day: Day, plan: Plan, links: Links, threshold: float) -> bool:
    """Whether a plan is valid and, if no tug waited, would cost no more than the threshold.

    Most moves fail here, in part of one pass. Exclusive berths and shifts are left to the full timing.
    """
    n = len(day.ship)
    start = links.earliest
    for tug in range(len(day.base)):
        links.last_job[tug] = n + tug
    start[:n] = _NOT_REACHED
    tug_time = day.rules.fixed_tug_time
    waiting_cost = day.rules.fixed_waiting_cost
    for operation in plan.order:
        o = np.uintp(operation)
        time = day.release[o]
        previous = np.uintp(max(operation - 1, 0))
        if operation > 0 and day.ship[previous] == day.ship[o]:
            if start[previous] < 0:  # not reached, so the ship's operations are out of order
                return False
            time = max(time, start[previous] + day.offset[o] - day.offset[previous])
        if day.rules.berth_order:
            for leader in day.leaders[o]:
                if leader != NONE and start[leader] < 0:  # not reached either
                    return False
                time = time if leader == NONE else max(time, start[leader])
        for k in range(np.uintp(day.need[o])):
            member = np.uintp(plan.crew[o, k])
            before = links.last_job[member]
            if before == operation or not day.eligible[o, member]:
                return False
            time = max(time, arrival_after(day, start, before, plan.crew[o, k], day.source[o]))
            tug_time += least_gap(day, before, plan.crew[o, k], day.source[o])
            links.last_job[member] = operation
        if time > day.deadline[o]:
            return False
        start[o] = time
        waiting_cost += day.weight[o] * (time - day.due[o])
    for tug in range(len(day.base)):
        tug_time += trip_home(day, links.last_job[tug], tug)
    return day.rules.rate * tug_time + waiting_cost <= threshold
