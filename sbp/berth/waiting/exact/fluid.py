"""A lower bound for a long queue: pour each ship through the quays like a fluid.

A ship is an amount of work, its demand times its stay, and the quays do `room` of that in a tick.
Working always on the ship with the highest price for its work makes the priced sum of *mean busy
times* least (Goemans and others, 2002). In a real plan, a ship's is half its stay after its start.

It understands arrivals, shortest stays, changeovers and the price of delay, and relaxes all else.
"""

import heapq
import math
from collections.abc import Generator

import numpy as np

from sbp.berth.waiting.exact.capacity import Capacity
from sbp.berth.waiting.model import Calls

_ROUNDING = 1e-9  # of a sum of floats, as a share
_SHIPS_A_STEP = 500  # at one iteration each


def fluid_bound(calls: Calls, capacity: Capacity) -> Generator[int, None, int]:
    """Yield the iterations of each step, and return the bound. `calls` are by arrival."""
    held = (calls.stay + calls.changeover).astype(float)
    work = (held * capacity.demand / capacity.room).tolist()  # in ticks of all the room
    price = calls.wait_cost.tolist()
    arrival = [*calls.arrival.tolist(), math.inf]
    left = work.copy()
    busy = np.zeros(len(calls))  # each ship's mean busy time
    queue: list[tuple[float, int]] = []  # a heap, with the most urgent ship first
    periods = []  # the first ship of each time in which the queue does not clear
    for i in range(len(calls)):
        if not queue:
            periods.append(i)
        heapq.heappush(queue, (-price[i] / work[i], i))
        time = arrival[i]
        while queue and time < arrival[i + 1]:
            ship = queue[0][1]
            done = min(left[ship], arrival[i + 1] - time)
            busy[ship] += done / work[ship] * (time + done / 2)
            left[ship] -= done
            time += done
            if left[ship] > 0:
                break
            heapq.heappop(queue)
        if i % _SHIPS_A_STEP == _SHIPS_A_STEP - 1:
            yield _SHIPS_A_STEP
    leaves = busy - held / 2 + calls.stay
    delay = leaves - calls.on_time - _ROUNDING * (busy + held)
    gains = np.add.reduceat(calls.wait_cost * delay - calls.least_cost, periods)
    return int(calls.least_cost.sum()) + math.ceil(gains.clip(0).sum() * (1 - _ROUNDING))
