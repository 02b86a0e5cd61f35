"""Which operation may go next, when a berth holds one ship or ships berth in a given order.

Two ships that each wait for the other's berth would wait for ever. So a move is put off unless all
the ships at berths could still leave, one after another: the banker's algorithm (Dijkstra, 1965).
"""

from collections import Counter

import numpy as np

from sbp.tugs.io.data import NONE
from sbp.tugs.model.day import ENTERS, LEAVES, Day

_Held = dict[int, int]  # for each berth that is taken, the move that will free it, or NONE


class SafeSequence:
    """Hands out the operations, each ship's in order, and none whose place is taken."""

    def __init__(self, day: Day) -> None:
        self._ship = day.ship.tolist()
        self._leaves = day.berth[:, LEAVES].tolist()  # the berth of each operation, or NONE
        self._enters = day.berth[:, ENTERS].tolist()  # likewise
        self._move_out = day.other_end[:, ENTERS].tolist()  # from the berth that it enters
        self._departures = Counter(self._leaves)  # that are still to come, from each berth
        self._is_next = np.diff(day.ship, prepend=NONE) > 0  # whether it is the next of its ship
        self._followers = [[o for o in own if o != NONE] for own in day.followers.tolist()]
        self._leaders_left = (day.leaders != NONE).sum(axis=1)  # that are still to go
        alongside = (day.berth[:, LEAVES] != NONE) & (day.other_end[:, LEAVES] == NONE)
        self._held: _Held = {self._leaves[o]: o for o in np.flatnonzero(alongside).tolist()}

    def take(self, key: np.ndarray) -> int | None:
        """The safe operation of least key, or else any that may go; None if there is none."""
        waiting = np.flatnonzero(self._is_next & (self._leaders_left == 0))
        chosen = None
        for o in waiting[np.argsort(key[waiting], kind="stable")].tolist():
            if not self._may_go(o):
                continue
            if self._can_clear(self._held_after(o)):
                chosen = o
                break
            if chosen is None:
                chosen = o
        if chosen is not None:
            self._held = self._held_after(chosen)
            self._departures[self._leaves[chosen]] -= 1
            self._is_next[chosen] = False
            self._leaders_left[self._followers[chosen]] -= 1
            if chosen + 1 < len(self._ship) and self._ship[chosen + 1] == self._ship[chosen]:
                self._is_next[chosen + 1] = True
        return chosen

    def _may_go(self, o: int) -> bool:
        """Its berth is free; and if its ship stays there for good, no other still needs it."""
        berth = self._enters[o]
        if berth == NONE:
            return True
        stays = self._move_out[o] == NONE
        return berth not in self._held and not (stays and self._departures[berth])

    def _held_after(self, o: int) -> _Held:
        held = {berth: move for berth, move in self._held.items() if berth != self._leaves[o]}
        if self._enters[o] != NONE:
            held[self._enters[o]] = self._move_out[o]
        return held

    def _can_clear(self, held: _Held) -> bool:
        """Whether every ship that has moves left can make them, one ship after another."""
        for berth, move in held.items():
            if move != NONE and self._can_finish(berth, move, held):
                return self._can_clear({b: other for b, other in held.items() if b != berth})
        return all(move == NONE for move in held.values())

    def _can_finish(self, berth: int, move: int, held: _Held) -> bool:
        """Whether the ship at a berth can make all its moves while the others lie still."""
        while move != NONE and self._enters[move] != NONE:
            if self._enters[move] != berth and self._enters[move] in held:
                return False
            move = self._move_out[move]
        return True
