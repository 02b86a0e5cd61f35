"""Small problems that several test files use."""

import itertools

import numpy as np
import pandas as pd
import pytest

from sbp import tugs
from sbp.tugs.exact import branch_and_bound
from sbp.tugs.io.port import Berth, Tug

COLUMNS = ["ship", "length", "berth", "berthing", "handling", "unberthing"]
MOVES = ["ship", "from", "to", "time", "duration", "tugs", "horsepower"]
DAY = "ship,length,berth,berthing,handling,unberthing\nA,150,P1,30,300,30\nB,50,P2,30,100,30\n"
FOUR_TUGS = tugs.Port.paper().with_more_tugs(dict.fromkeys((1200, 2600, 3200, 3400), 0))


def day(*ships, **options):
    return tugs.Problem.from_frame(pd.DataFrame(ships, columns=COLUMNS), **options)


def random_port(rng, tugs_at_most=4, shifts=True):
    """Two berths, a buoy and two bases. Detours are sometimes quicker, and times not symmetric."""
    sailing = rng.integers(2, 9, (5, 5)) * (1 - np.eye(5, dtype=int))
    fleet = []
    for k in range(rng.integers(3, tugs_at_most + 1)):
        pause = int(rng.integers(10, 80))
        hours = ((0, pause), (pause + int(rng.integers(1, 25)), 400))
        available = hours if shifts and rng.random() < 0.5 else None
        fleet.append(Tug(f"T{k}", 3 + k % 2, (2000, 3000)[k > 0], available))
    berths = Berth(0, 2, 3), Berth(1, 2, 4)
    rows = tuple(map(tuple, sailing.tolist()))
    return tugs.Port(("A", "B", "Sea", "X", "Y"), rows, berths, tuple(fleet), FOUR_TUGS.classes)


def random_moves(rng, count, span=50):
    """Ships that come, shift and leave. Some are there from the start, and some stay."""
    rows = []
    for ship in range(count):
        a, b = rng.permutation(["A", "B"])
        path = [["Sea", a, "Sea"], ["Sea", a, b, "Sea"], [a, "Sea"], ["Sea", a]]
        path, time = path[rng.choice(4, p=[0.55, 0.25, 0.1, 0.1])], rng.integers(8, span)
        for ends in itertools.pairwise(path):
            need = rng.integers(1, 3), rng.choice([2000, 3000])
            rows.append(
                (f"S{ship}", *ends, time, rng.integers(3, 12), *need, rng.choice([0, 0.5, 1, 3]))
            )
            time += rng.integers(5, 25)
    return pd.DataFrame(rows[:count], columns=[*MOVES, "wait_cost"])


def moves(*rows, **options):
    return tugs.Problem.from_frame(pd.DataFrame(rows, columns=MOVES), **options)


def tiny_day(seed):
    """At most six operations, with any mixture of the rules."""
    rng = np.random.default_rng(seed)
    options = {
        "port": random_port(rng),
        "no_return": rng.random() < 0.25,
        "exclusive_berths": rng.random() < 0.4,
        "max_wait": [None, None, 5, 15, 40][rng.integers(5)],
        "horizon": [None, None, 90, 150][rng.integers(4)],
        "mode": "rcom" if rng.random() < 0.1 else "ucom",
    }
    frame = random_moves(rng, int(rng.integers(3, 7)))
    if rng.random() < 0.3:
        frame["wait_cost"] = 0
    if rng.random() < 0.25:
        ships = [(name, 150, rng.choice(["A", "B"]), 3, rng.integers(30), 2) for name in "PQR"]
        frame = pd.DataFrame(ships, columns=COLUMNS).assign(wait_cost=rng.choice([0, 0.25, 2]))
        frame = frame.assign(tugs=rng.integers(1, 3, 3), arrival=rng.integers(0, 40, 3))
        frame["horsepower"] = 2000
    return tugs.Problem.from_frame(frame, **options)


def solve_both_ways(problem, iterations):
    """The result of annealing a small day as if it were large. The full search must agree with it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(branch_and_bound, "LARGEST", 0)
        annealed = tugs.solve(problem, iterations=iterations)
    result = tugs.solve(problem, iterations=iterations)
    assert annealed.cost == result.cost
    assert result.cost is None or annealed.lower_bound <= result.cost
    return annealed
