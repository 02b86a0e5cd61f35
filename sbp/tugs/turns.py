"""Which operation may go next, when a berth holds one ship."""

from collections import Counter

import numpy as np

from sbp.tugs.model import Day


class Turns:
    """Hands out the operations, each ship's in order, and none whose berth is taken.

    Two ships that each wait for the other's berth would wait for ever. So a move is put off unless
    all the ships at berths could still leave, one after another (the banker's algorithm).
    """

    def __init__(self, day: Day) -> None:
        self.next = np.diff(day.ship, prepend=-1) > 0  # whether it is the next of its ship
        self._ship, self._berth = [*day.ship.tolist(), -1], day.berth.tolist()
        self._stays_on = ((day.berth[:, 1] >= 0) & (day.partner[:, 1] < 0)).tolist()
        self._departures = Counter(day.berth[:, 0].tolist())
        leaving = np.flatnonzero((day.berth[:, 0] >= 0) & (day.partner[:, 0] < 0)).tolist()
        self._partner = day.partner[:, 1].tolist()
        self._held = {self._berth[o][0]: o for o in leaving}  # by the move that will free it

    def _after(self, held: dict[int, int], o: int) -> dict[int, int] | None:
        left, entered = self._berth[o]
        if entered in held:
            return None
        rest = {place: move for place, move in held.items() if place != left}
        return rest | {entered: self._partner[o]} if entered >= 0 else rest

    def _can_clear(self, held: dict[int, int]) -> bool:
        for place, o in held.items():
            if o < 0:
                continue
            while o >= 0 and (entered := self._berth[o][1]) >= 0:
                if entered != place and entered in held:
                    break
                o = self._partner[o]
            else:
                return self._can_clear({p: move for p, move in held.items() if p != place})
        return all(o < 0 for o in held.values())

    def take(self, key: np.ndarray) -> int | None:
        """The operation of least key that may go; None if there is none."""
        waiting = np.flatnonzero(self.next)
        chosen = None
        for o in waiting[np.argsort(key[waiting], kind="stable")].tolist():
            held = self._after(self._held, o)
            if held is None or (self._stays_on[o] and self._departures[self._berth[o][1]]):
                continue
            safe = self._can_clear(held)
            chosen = (o, held) if safe or chosen is None else chosen
            if safe:
                break
        if chosen is None:
            return None
        o, self._held = chosen
        self._departures[self._berth[o][0]] -= 1
        self.next[o] = False
        self.next[o + 1 : o + 2] |= self._ship[o + 1] == self._ship[o]
        return o
