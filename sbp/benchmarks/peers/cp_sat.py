"""Exact models for OR-Tools CP-SAT, written from each problem's definition."""

import itertools
import time
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from sbp import berth, tugs, yard
from sbp.benchmarks.peers import Trace
from sbp.berth.io.data import WaitingData
from sbp.berth.problem import WaitingProblem
from sbp.tugs.problem import Schedule


def _solve(
    model: cp_model.CpModel, seconds: float, threads: int, seed: int, began: float, plan_of: Any
) -> Trace:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = threads
    solver.parameters.random_seed = seed
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    proved = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return Trace(plan_of(solver.value) if found else None, proved, time.perf_counter() - began)


def _pack(
    model: cp_model.CpModel, start: np.ndarray, end: np.ndarray, length: np.ndarray, bound: int
) -> list[Any]:
    """Boxes that do not overlap, under the least height. Returns their positions."""
    most = 3 * bound
    height = model.new_int_var(bound, most, "height")
    positions = []
    across = []
    up = []
    for begins, ends, size in zip(start.tolist(), end.tolist(), length.tolist(), strict=True):
        positions.append(model.new_int_var(0, most - size, ""))
        model.add(positions[-1] + size <= height)
        across.append(model.new_fixed_size_interval_var(begins, ends - begins, ""))
        up.append(model.new_fixed_size_interval_var(positions[-1], size, ""))
    model.add_no_overlap_2d(across, up)
    model.minimize(height)
    return positions


def _moves(
    model: cp_model.CpModel, waiting: WaitingData, waits: list[Any], places: list[Any]
) -> Any:
    """In a replan, add its rules, and the old plan as a hint. Return the cost of the ships moved."""
    old = waiting.previous
    if old is None:
        return 0
    moved = []
    for i, arrival in enumerate(waiting.arrival.tolist()):
        old_wait = int(old.start[i]) - arrival
        model.add(
            waits[i] == old_wait if old.is_past[i] else waits[i] >= int(old.not_before[i]) - arrival
        )
        if old.is_known[i]:
            moved.append(model.new_int_var(0, 0 if old.is_past[i] else 1, ""))
            model.add(places[i] == int(old.position[i])).only_enforce_if(~moved[-1])
            model.add_hint(places[i], int(old.position[i]))
            model.add_hint(waits[i], max(0, old_wait))
    return old.move_cost * sum(moved)


def _solve_waiting(problem: WaitingProblem, seconds: float, threads: int, seed: int) -> Trace:
    began = time.perf_counter()
    model = cp_model.CpModel()
    waiting = problem.waiting
    lengths = problem.data.ships.length.tolist()
    wharf = problem.data.scale.within(problem.wharf_length)
    waits = [model.new_int_var(0, int(waiting.stay.sum()), "") for _ in lengths]
    places = [model.new_int_var(0, wharf - length, "") for length in lengths]
    times = zip(waiting.arrival.tolist(), waits, waiting.stay.tolist(), strict=True)
    stays = [model.new_fixed_size_interval_var(at + wait, stay, "") for at, wait, stay in times]
    hulls = [
        model.new_fixed_size_interval_var(*pair, "") for pair in zip(places, lengths, strict=True)
    ]
    model.add_no_overlap_2d(stays, hulls)
    model.add_cumulative(stays, lengths, wharf)
    cost = cp_model.LinearExpr.weighted_sum(waits, waiting.wait_cost.tolist())
    model.minimize(cost + _moves(model, waiting, waits, places))

    def plan_of(value: Any) -> Any:
        at, wait = (np.array([*map(value, column)]) for column in (places, waits))
        return problem.data.scale.user(at), waiting.wait_scale.user(wait), np.zeros_like(at)

    return _solve(model, seconds, threads, seed, began, plan_of)


def solve_berth(problem: berth.Problem, seconds: float, threads: int = 8, seed: int = 0) -> Trace:
    """For ships with no constraint but their stays and lengths."""
    if isinstance(problem, WaitingProblem):
        return _solve_waiting(problem, seconds, threads, seed)
    began = time.perf_counter()
    model = cp_model.CpModel()
    ships = problem.data.ships
    at = _pack(model, ships.arrival, ships.departure, ships.length, int(problem.data.loads().max()))
    return _solve(
        model,
        seconds,
        threads,
        seed,
        began,
        lambda v: problem.data.scale.user(np.array([*map(v, at)])),
    )


def solve_yard(problem: yard.Problem, seconds: float, threads: int = 8, seed: int = 0) -> Trace:
    """The shortest yard: a box for each stair, which contains the one before it."""
    began = time.perf_counter()
    model = cp_model.CpModel()
    stairs = problem.data.stairs
    at = _pack(model, stairs.start, stairs.end, stairs.length, int(problem.data.loads().max()))
    for a, b in itertools.pairwise(stairs.in_sequence().tolist()):
        if stairs.request[a] == stairs.request[b]:
            model.add_linear_constraint(at[a] - at[b], 0, int(stairs.length[b] - stairs.length[a]))
    return _solve(
        model,
        seconds,
        threads,
        seed,
        began,
        lambda v: problem.data.scale.user(np.array([*map(v, at)])),
    )


def _tug_starts(model: cp_model.CpModel, problem: tugs.Problem) -> tuple[list[Any], list[int]]:
    """Each operation's start, under the rules of ships and berths; and its latest value."""
    data = problem.data
    ops = data.operations
    scale = data.scale
    count = len(data.tows)
    ready = ops.ready.tolist()
    duration = ops.duration.tolist()
    offset = ops.offset.tolist()
    end = max(ready + [begin for shifts in data.shifts for begin, _ in shifts or ()])
    end += sum(duration) + int(np.diff(ready).clip(0).sum()) + count * int(data.sailing.max())
    end = end if data.horizon is None else min(end, scale.within(data.horizon))
    start = [model.new_int_var(0, end, "") for _ in ready]
    latest = [end - d for d in duration]
    for o in range(count):
        if data.limit(o) is not None:
            latest[o] = min(latest[o], ready[o] + scale.within(data.limit(o)))
        model.add_linear_constraint(start[o], ready[o], latest[o])  # 2.5
        if o and ops.ship[o - 1] == ops.ship[o]:
            model.add(start[o] - start[o - 1] >= offset[o] - offset[o - 1])  # 2.6
    for move_out, move_in in data.berth_order():
        model.add(start[move_in] >= start[move_out])
    for a, b in itertools.combinations(data.stays if data.exclusive else (), 2):
        if a.place == b.place and a.ship != b.ship:
            orders = [(x.last, y.first) for x, y in ((a, b), (b, a)) if min(x.last, y.first) >= 0]
            chosen = [model.new_bool_var("") for _ in orders]
            model.add_bool_or(chosen)
            for (out, into), holds in zip(orders, chosen, strict=True):
                model.add(start[into] >= start[out] + duration[out]).only_enforce_if(holds)
    return start, latest


def solve_tugs(problem: tugs.Problem, seconds: float, threads: int = 8, seed: int = 0) -> Trace:
    """The paper's formulation, with a circuit through its base for each tug's sequence."""
    began = time.perf_counter()
    model = cp_model.CpModel()
    data = problem.data
    ops = data.operations
    sail = data.sailing.tolist()
    scale = data.scale
    ready = ops.ready.tolist()
    duration = ops.duration.tolist()
    start, latest = _tug_starts(model, problem)
    serves: list[dict[int, Any]] = [{} for _ in ready]
    cost = []
    for m, (tug, shifts) in enumerate(zip(problem.port.tugs, data.shifts, strict=True)):
        jobs = [
            o
            for o in range(len(ready))
            if tug.horsepower >= ops.horsepower[o]  # 2.8
            and (problem.mode == "ucom" or tug.base == ops.area[o])
        ]
        idle = model.new_bool_var("")
        arcs: list[Any] = [(0, 0, idle)]
        within = {a: [model.new_bool_var("") for _ in shifts or ()] for a in jobs}
        shift = {a: sum(k * chosen for k, chosen in enumerate(within[a])) for a in jobs}
        may_rest = not problem.no_return or len(shifts or ()) > 1
        for a in jobs:
            serves[a][m], first, last = (model.new_bool_var("") for _ in range(3))
            out = sail[tug.base][ops.source[a]]
            home = sail[ops.target[a]][tug.base]
            arcs += [(a + 1, a + 1, ~serves[a][m]), (0, a + 1, first), (a + 1, 0, last)]
            model.add_implication(idle, ~serves[a][m])
            model.add(start[a] >= out).only_enforce_if(first)
            if shifts is not None:
                model.add(sum(within[a]) == serves[a][m])
                for (begin, end), chosen in zip(shifts, within[a], strict=True):
                    model.add(start[a] >= begin + out).only_enforce_if(chosen)
                    model.add(start[a] + duration[a] + home <= end).only_enforce_if(chosen)
            wait = model.new_int_var(0, max(0, *latest), "")
            cost += [out * first, home * last, wait]
            for b in (b for b in jobs if ops.ship[b] != ops.ship[a] or b > a):
                gap = start[b] - start[a] - duration[a]
                trip = sail[ops.target[a]][ops.source[b]]
                through = home + sail[tug.base][ops.source[b]]
                if ready[a] + duration[a] + trip > latest[b]:
                    continue
                far = not problem.no_return and ready[b] - latest[a] - duration[a] > through
                possible = {False: not far, True: may_rest}  # by whether the tug goes home between
                for returns in filter(possible.get, possible):  # 2.16
                    arcs.append((a + 1, b + 1, follows := model.new_bool_var("")))
                    model.add(gap >= trip).only_enforce_if(follows)  # 2.13, 2.15
                    cost.append(follows * (through if returns else trip))
                    if not returns:
                        model.add(wait >= gap - trip).only_enforce_if(follows)
                    elif problem.no_return:
                        model.add(shift[b] > shift[a]).only_enforce_if(follows)
        model.add_circuit(arcs)  # 2.9 to 2.12
    for o, need in enumerate(ops.need.tolist()):
        model.add(sum(serves[o].values()) == need)  # 2.7
    waiting = (w * (s - r) for w, s, r in zip(data.weight.tolist(), start, ready, strict=True))
    model.minimize(data.rate * sum(cost) + sum(waiting))

    def schedule(value: Any) -> Schedule:
        crews = tuple(tuple(m for m, chosen in crew.items() if value(chosen)) for crew in serves)
        return Schedule(scale.user(np.array([*map(value, start)])), crews)

    return _solve(model, seconds, threads, seed, began, schedule)
