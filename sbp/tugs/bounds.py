"""Lower bounds on tug time, and proofs that a day cannot be planned."""

import math
from collections import Counter
from typing import Any

import numpy as np

from sbp.tugs.model import Day
from sbp.tugs.problem import Problem

_LARGEST_PROGRAM = 150_000  # variables


def impossibility(problem: Problem, day: Day) -> str | None:
    """A simple reason why no plan exists, if there is one."""
    ops, minutes, limits = problem.coded.operations, problem.coded.scale.user, limits_text(problem)
    for o in np.flatnonzero(day.eligible.sum(axis=1) < day.need)[:1]:
        kind = problem.coded.classes[ops.ship[o]]
        where = f"base {problem.port.places[ops.area[o]]}" if problem.mode == "rcom" else "the port"
        return (
            f"No tugs can serve {problem.coded.label(o)}: it needs {kind.tugs} of at least "
            f"{kind.horsepower:g} horsepower, and {where} has {day.eligible[o].sum()}."
        )
    # A tug may also come by way of other jobs, which is quicker only if a detour is.
    shortest = day.sailing
    for k in range(len(shortest)):
        shortest = np.minimum(shortest, shortest[:, k, None] + shortest[k])
    arrivals = np.sort(np.where(day.eligible, shortest[day.base][:, day.source].T, 2**60))
    first = np.flatnonzero(ops.stage == 0)
    wait = (arrivals[first, day.need[first] - 1] - day.ready[first]).clip(0)
    for ship in np.flatnonzero(day.ready[first] + wait > day.deadline[first])[:1]:
        leaves = (ops.ready + ops.duration)[ops.stage == 2][ship] + wait[ship]
        return (
            f"Ship {problem.ships[ship]} cannot keep {limits}: at best it waits "
            f"{minutes(wait[ship])} minutes for its tugs, and leaves at minute {minutes(leaves)}."
        )
    ends = int((day.deadline + ops.duration).max())
    for able in np.unique(day.eligible, axis=0):
        bound_to = ~(day.eligible & ~able).any(axis=1)
        work, count = int(day.need[bound_to] @ ops.duration[bound_to]), int(able.sum())
        if work > count * ends:
            names = ", ".join(
                tug.name for tug, ok in zip(problem.port.tugs, able, strict=True) if ok
            )
            return (
                f"The day cannot keep {limits}: {minutes(work)} minutes of towing can only be done "
                f"by {count} tugs ({names}), which have {minutes(count * ends)}."
            )
    return None


def limits_text(problem: Problem) -> str:
    """The limits on time, in words."""
    limits = {"the horizon": problem.horizon, "the max_wait": problem.max_wait}
    return " and ".join(
        f"{name} of {value} minutes" for name, value in limits.items() if value is not None
    )


class _Program:
    """A linear program, built from blocks of variables and of rows."""

    def __init__(self) -> None:
        self.cost: list[np.ndarray] = []
        self.rows: dict[bool, list[Any]] = {True: [], False: []}

    def variables(self, cost: np.ndarray) -> np.ndarray:
        """One variable, from zero up, for each cost. Returns their indices in the same shape."""
        self.cost.append(cost.ravel())
        return np.arange(cost.size).reshape(cost.shape) + sum(map(len, self.cost[:-1]))

    def require(self, equal: bool, limit: float, *terms: tuple[Any, Any]) -> None:
        """The sum of (coefficients, variables) is equal to the limit, or at most that."""
        pairs = [np.broadcast_arrays(factor, index) for factor, index in terms]
        self.rows[equal].append(
            (*(np.concatenate([p[k].ravel() for p in pairs]) for k in (0, 1)), limit)
        )

    def minimum(self, seconds: float) -> float:
        """The least cost: infinity if nothing is feasible, and 0 if time runs out."""
        from scipy.optimize import linprog
        from scipy.sparse import csr_array

        cost, blocks = np.concatenate(self.cost), []
        for equal in (False, True):
            factors, indices, limits = zip(*self.rows[equal], strict=True)
            starts = np.cumsum([0, *map(len, indices)])
            parts = np.concatenate(factors).astype(float), np.concatenate(indices), starts
            blocks += [csr_array(parts, shape=(len(limits), len(cost))), limits]
        solved = linprog(cost, *blocks, options={"time_limit": seconds})
        return solved.fun if solved.success else math.inf if solved.status == 2 else 0.0


def flow_bound(problem: Problem, day: Day, seconds: float) -> float:
    """Towing plus the least empty sailing, from a flow of each type of tug. Infinite if none exists.

    Time is all but ignored: tugs only have to come to each place as often as they leave it. One
    fact of time does much of the work, though. The first ship to reach a berth finds no other ready
    to leave, so its tugs must wait or sail on; and likewise at a meeting point, whose first ship
    comes before any has left.
    """
    ops, sailing, n = problem.coded.operations, day.sailing, len(day.ship)
    types = Counter(
        (int(base), able.tobytes()) for base, able in zip(day.base, day.eligible.T, strict=True)
    )
    places = np.union1d(ops.source, ops.target)
    if seconds <= 0 or len(types) * (n + len(places) ** 2) > _LARGEST_PROGRAM:
        return int(day.rules.constant)
    # Operations that differ only in duration share their variables, at the shortest duration.
    traits = np.column_stack([ops.source, ops.target, day.need, ops.area, day.eligible])
    _, sample, group, size = np.unique(
        traits, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    shortest = np.full(len(size), ops.duration.max())
    np.minimum.at(shortest, group, ops.duration)
    stay = np.append(np.diff(ops.ready) - ops.duration[:-1], 0) * (ops.stage < 2)
    shortest_stay = [
        stay[(ops.target == k) & (ops.stage < 2)].min(
            initial=stay.max(initial=0) + 2 * sailing.max()
        )
        for k in places
    ]
    lp, jobs, turns = _Program(), [], []
    for (base, able), count in types.items():
        through = (
            sailing[places, base][:, None] + sailing[base, places] if day.rules.returns else np.inf
        )
        trip = np.minimum(sailing[np.ix_(places, places)], through).astype(float)
        np.fill_diagonal(trip, np.minimum(shortest_stay, np.diag(trip * 0 + through)))
        serve, move, turn = (
            lp.variables(np.zeros(len(size))),
            lp.variables(trip),
            lp.variables(np.zeros(len(places))),
        )
        out, back = lp.variables(sailing[base, places]), lp.variables(sailing[places, base])
        for k, place in enumerate(places):
            lp.require(
                True,
                0,
                (-1, serve[ops.target[sample] == place]),
                (1, move[k]),
                (1, turn[k]),
                (1, back[k]),
            )
            lp.require(
                True,
                0,
                (-1, serve[ops.source[sample] == place]),
                (1, move[:, k]),
                (1, turn[k]),
                (1, out[k]),
            )
        lp.require(False, count, (1, out))
        lp.require(
            False,
            0,
            (shortest, serve),
            (-min(float((day.deadline + ops.duration).max()), float(ops.duration.sum())), out),
        )
        for g, allowed in enumerate(np.frombuffer(able, dtype=bool)[sample]):
            lp.require(False, 0, (1, serve[g]), (-size[g] * allowed, out))
        jobs.append(serve)
        turns.append(turn)
    for g in range(len(size)):
        lp.require(True, size[g] * day.need[sample[g]], (1, np.array(jobs)[:, g]))
    for k, place in enumerate(places):
        arriving, leaving = ops.target == place, ops.source == place
        a_berth = (ops.stage[arriving] < 2).all() and (ops.stage[leaving] > 0).all()
        a_gate = (ops.stage[arriving] == 2).all() and (ops.stage[leaving] == 0).all()
        if a_berth or (a_gate and np.array_equal(ops.ship[arriving], ops.ship[leaving])):
            lp.require(
                False,
                day.need[arriving].sum() - day.need[arriving].min(),
                (1, np.array(turns)[:, k]),
            )
    empty = lp.minimum(seconds)
    return (
        empty
        if math.isinf(empty)
        else int(day.rules.constant) + math.ceil(empty * (1 - 1e-7) - 1e-6)
    )
