"""Small random changes to a whole plan. A moved operation joins the crew at its new place, so
tugs that work as a pair stay together.

Greedy insertion cannot see that a round is just long enough to outlast a ship's handling, but a
blind move that is then timed in full can.
"""

from typing import NamedTuple

import numpy as np

from sbp.core.jit import Registers, step
from sbp.core.rng import below
from sbp.tugs.model import Day, Plan, homeward, reachable
from sbp.tugs.timing import Links, least_gap

_LONGEST = 6
_REDRAWS = 11
SWAP, TRADE, SHIFT = range(3)
_KINDS = (SWAP, TRADE, SHIFT, SHIFT, SHIFT, SHIFT)  # a move is one of these, drawn uniformly


class Change(NamedTuple):
    """A move reads `old` and writes `new`, which starts as its copy."""

    old: Plan
    new: Plan
    string: np.ndarray  # a run of one tug's jobs
    ends: np.ndarray  # where two ships first and last come in the order
    marked: np.ndarray  # zero between moves
    state: Registers  # nearby: the places in the order that count as close; choosy: see `_match`


@step
def _serves(day: Day, plan: Plan, o: int, tug: int) -> bool:
    found = False
    for k in range(day.need[o]):
        found |= plan.crew[o, k] == tug
    return found


@step
def _take_string(day: Day, change: Change, position: int, rng: np.ndarray) -> int:
    """List the next few jobs of one tug, from a place in the order. Returns how many."""
    old = change.old
    count = 0
    length = 1 + below(rng, 1 + below(rng, _LONGEST))
    tug = old.crew[old.order[position], below(rng, day.need[old.order[position]])]
    for o in old.order[position:]:
        if _serves(day, old, o, tug):
            change.string[count] = o
            count = count + 1
            if count == length:
                break
    return count


@step
def _join(day: Day, change: Change, o: int, host: int, rng: np.ndarray) -> None:
    """Give an operation the tugs that another had, as far as they go."""
    mine = day.need[o]
    theirs = day.need[host]
    shift = below(rng, max(mine, theirs))
    for k in range(min(mine, theirs)):
        tug = change.old.crew[host, (shift + k) % theirs]
        if mine <= theirs or not _serves(day, change.new, o, tug):
            change.new.crew[o, (shift + k) % mine] = tug


@step
def _nearby(change: Change, position: int, rng: np.ndarray) -> int:
    """A random operation, most often one that is close to this place in the order."""
    n = len(change.old.order)
    reach = n if below(rng, 4) == 0 else change.state.nearby
    low, high = max(0, position - reach), min(n, position + reach)
    return change.old.order[low + below(rng, high - low)]


@step
def _match(
    change: Change, o: int, position: int, places: np.ndarray, place: int, rng: np.ndarray
) -> int:
    """A choosy search draws again, a few times, until an operation starts or ends at a place."""
    for _ in range(_REDRAWS * change.state.choosy):
        if places[o] == place:
            break
        o = _nearby(change, position, rng)
    return o


@step
def _move_string(
    day: Day, change: Change, position: int, host: int, count: int, rng: np.ndarray
) -> bool:
    """Move the string to just before or after another operation, best with no empty trip."""
    old = change.old
    string = change.string[:count]
    after = below(rng, 2)
    place = day.source[string[0]] if after else day.target[string[-1]]
    host = _match(change, host, position, day.target if after else day.source, place, rng)
    joins = below(rng, 4)
    clash = False
    for o in string:
        change.marked[o] = 1
        clash |= o == host
        if joins:
            _join(day, change, o, host, rng)
    position = 0
    for o in old.order[: 0 if clash else len(old.order)]:
        if o == host:
            for k in range(count):
                change.new.order[position + after + k] = string[k]
            change.new.order[position + count * (1 - after)] = host
            position += count + 1
        elif not change.marked[o]:
            change.new.order[position] = o
            position = position + 1
    for o in string:
        change.marked[o] = 0
    return not clash


@step
def _swap_ships(day: Day, change: Change, one: int, other: int, rng: np.ndarray) -> None:
    """Two ships trade their berthings, and their unberthings."""
    order = change.old.order
    ends = change.ends
    for which in range(2):
        ends[which, 0] = -1
    for position in range(len(order)):
        for which in range(2):
            if day.ship[order[position]] == (other if which else one):
                ends[which, 0] = position if ends[which, 0] < 0 else ends[which, 0]
                ends[which, 1] = position
    whole = ends[0, 0] != ends[0, 1] and ends[1, 0] != ends[1, 1]
    for end in range(0 if whole else 1, 2):
        for which in range(2):
            guest = order[ends[which, end]]
            host = order[ends[1 - which, end]]
            change.new.order[ends[1 - which, end]] = guest
            _join(day, change, guest, host, rng)


@step
def _trade_tugs(day: Day, plan: Plan, low: int, high: int, partner: int, rng: np.ndarray) -> None:
    """Over a stretch of the order, two tugs or two whole crews trade the work that both can do."""
    one = plan.order[low]
    whole = below(rng, 2)
    shift = below(rng, day.need[one])
    low = low if below(rng, 4) else 0
    for k in range(min(day.need[one], day.need[partner]) if whole else 1):
        mine = plan.crew[one, (shift + k) % day.need[one]]
        theirs = plan.crew[partner, k] if whole else below(rng, len(day.base))
        for o in plan.order[low:high]:
            if day.eligible[o, mine] and day.eligible[o, theirs]:
                for j in range(day.need[o]):
                    tug = plan.crew[o, j]
                    plan.crew[o, j] = theirs if tug == mine else mine if tug == theirs else tug


@step
def propose(day: Day, change: Change, rng: np.ndarray) -> bool:
    """Make one move. The result may break any constraint; False if no move was made."""
    old = change.old
    n = len(day.ship)
    position = below(rng, n)
    kind = _KINDS[below(rng, len(_KINDS))]
    o = old.order[position]
    other = _nearby(change, position, rng)
    if kind == SWAP:
        other = _match(change, other, position, day.source, day.source[o], rng)
        _swap_ships(day, change, day.ship[o], day.ship[other], rng)
        return day.ship[o] != day.ship[other]
    count = _take_string(day, change, position, rng)
    if kind == SHIFT:
        return _move_string(day, change, position, other, count, rng)
    high = (n, position + 1 + below(rng, n - position), min(n, position + 2 * count))[below(rng, 3)]
    partner = other if day.rules.priced else old.order[below(rng, n)]
    _trade_tugs(day, change.new, position, high, partner, rng)
    return True


@step
def promising(day: Day, plan: Plan, links: Links, needed: float) -> bool:
    """Whether a plan is valid and, if no tug waited, would cost no more than `needed`.

    Most moves fail here, in part of one pass. Berths and shifts are left to the full timing.
    """
    n = len(day.ship)
    start = links.earliest
    for tug in range(len(day.base)):
        links.last[tug] = n + tug
    start[:n] = -1
    least = day.rules.constant
    ships = day.rules.owed
    for operation in plan.order:
        o = np.uintp(operation)
        time = day.release[o]
        a = np.uintp(max(operation - 1, 0))
        if operation and day.ship[a] == day.ship[o]:
            if start[a] < 0:
                return False
            time = max(time, start[a] + day.ready[o] - day.ready[a])
        for k in range(np.uintp(day.need[o])):
            member = np.uintp(plan.crew[o, k])
            before = links.last[member]
            if before == operation or not day.eligible[o, member]:
                return False
            time = max(time, reachable(day, start, before, plan.crew[o, k], day.source[o]))
            least += least_gap(day, before, plan.crew[o, k], day.source[o])
            links.last[member] = operation
        if time > day.deadline[o]:
            return False
        start[o] = time
        ships = ships + day.weight[o] * (time - day.due[o])
    for tug in range(len(day.base)):
        least += homeward(day, links.last[tug], tug)
    return day.rules.rate * least + ships <= needed
