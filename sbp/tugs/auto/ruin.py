"""The first half of ruin and recreate (Schrimpf et al., 2000): take a few operations out of a plan.

What goes are *strings*, consecutive jobs of one tug, as in the string removal of Christiaens and
Vanden Berghe (2020).
"""

import numpy as np

from sbp.core.jit import step
from sbp.core.rng import below, shuffle
from sbp.core.steps import relocate, sort_by
from sbp.tugs.auto.state import Annealer
from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import ENTERS, LEAVES, Day
from sbp.tugs.model.timing import Links, link_plan

_LONGEST_STRING = 3
_MOST_STRINGS = 2  # in a ruin anywhere
_MOST_LOCAL_STRINGS = 4  # in one within a window
_SHIP_SPAN = 2  # how far apart the numbers of a visit's operations can be
_RETRIED = 2  # of the missing operations, how many try again after each ruin
_MIXES = 4  # the steps from the earliest starts to the latest, by which a plan may be reordered
_UNRELATED, _SAME_SHIP, _SAME_PLACE = range(3)
_RELATIONS = (_UNRELATED, _SAME_SHIP, _SAME_PLACE, _SAME_PLACE)  # of a second string to the first


@step
def _take_string(day: Day, links: Links, annealer: Annealer, o: int, rng: np.ndarray) -> None:
    """Mark a string along one tug of an operation, forwards or backwards from it."""
    crew = annealer.candidate.crew
    forwards = below(rng, 2)
    tug = crew[o, below(rng, day.need[o])]
    for _ in range(1 + below(rng, _LONGEST_STRING)):
        annealer.taken[o] = True
        k = 0
        while crew[o, k] != tug:
            k += 1
        o = links.after[o, k] if forwards else links.before[o, k]
        if o == NONE or o >= len(day.ship):
            break


@step
def _take_nearby(day: Day, links: Links, annealer: Annealer, rng: np.ndarray) -> None:
    """Mark strings at about one time: mostly that of a missing operation, if there is one."""
    order = annealer.candidate.order
    progress = annealer.progress
    centre = below(rng, progress.planned)
    if progress.pending < len(day.ship) and below(rng, 4) > 0:  # three times in four
        centre = 0
        for o in order[: progress.planned]:
            if links.earliest[o] < day.release[order[progress.pending]]:
                centre += 1
    low = max(0, centre - annealer.settings.window)
    high = min(progress.planned, centre + annealer.settings.window)
    for _ in range(1 + below(rng, _MOST_LOCAL_STRINGS)):
        o = order[low + below(rng, high - low)]
        if not (day.rules.exclusive_berths and below(rng, 2)):
            _take_string(day, links, annealer, o, rng)
            continue
        # One whole ship, or two that follow each other at a berth, so that they can change places.
        for _ in range(1 + below(rng, 2)):
            for other in range(max(0, o - _SHIP_SPAN), min(len(day.ship), o + _SHIP_SPAN + 1)):
                if day.ship[other] == day.ship[o]:
                    annealer.taken[other] = True
            if links.behind[o, LEAVES] != NONE:
                o = links.behind[o, LEAVES]
            elif links.ahead[o, ENTERS] != NONE:
                o = links.ahead[o, ENTERS]


@step
def _take_anywhere(day: Day, links: Links, annealer: Annealer, rng: np.ndarray) -> None:
    """Mark one or two strings. If related jobs are preferred, they mostly share a ship or a place."""
    order = annealer.candidate.order[: annealer.progress.planned]
    first = NONE
    for _ in range(1 + below(rng, _MOST_STRINGS)):
        o = order[below(rng, len(order))]
        relation = _UNRELATED
        if annealer.settings.prefers_related and first != NONE:
            relation = _RELATIONS[below(rng, len(_RELATIONS))]
        if relation != _UNRELATED:
            for _ in range(2 * len(order)):
                meets = day.source[o] == day.target[first] or day.target[o] == day.source[first]
                related = day.ship[o] == day.ship[first] if relation == _SAME_SHIP else meets
                if related and not annealer.taken[o]:
                    break
                o = order[below(rng, len(order))]
        _take_string(day, links, annealer, o, rng)
        first = o


@step
def _reorder(day: Day, links: Links, annealer: Annealer, rng: np.ndarray) -> None:
    """Sort what is left by a random mix of its earliest and latest starts.

    Any such mix gives a valid order with the same routes, and opens other places for insertion.
    """
    order = annealer.candidate.order
    lateness = below(rng, _MIXES + 1)
    for o in order[: annealer.progress.planned]:
        key = (_MIXES - lateness) * links.earliest[o] + lateness * links.latest[o]
        if day.rules.priced:  # late starts are dear, so the order stays close to that of time
            key = min(key, _MIXES * links.earliest[o] + lateness * int(annealer.settings.mean_trip))
        annealer.sort_key[o] = key
    sort_by(order, annealer.progress.planned, annealer.sort_key)


@step
def ruin(day: Day, links: Links, annealer: Annealer, rng: np.ndarray) -> None:
    """Make some of the candidate's operations pending, with some missing ones, in a random order."""
    order = annealer.candidate.order
    progress = annealer.progress
    local = annealer.settings.local_ruins
    if local:  # which aims at the first of the missing
        shuffle(rng, order[progress.pending :])
    if progress.planned > 0:
        link_plan(day, annealer.candidate, links, progress.planned)
        if local:
            _take_nearby(day, links, annealer, rng)
        else:
            _take_anywhere(day, links, annealer, rng)
        for position in range(progress.planned - 1, -1, -1):
            if annealer.taken[order[position]]:
                progress.planned -= 1
                relocate(order, position, progress.planned)
        _reorder(day, links, annealer, rng)
    annealer.taken[:] = False
    if not local:
        shuffle(rng, order[progress.pending :])
    progress.pending = min(len(order), progress.pending + _RETRIED)
    shuffle(rng, order[progress.planned : progress.pending])
