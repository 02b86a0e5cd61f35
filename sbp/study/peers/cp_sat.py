"""Exact models for OR-Tools CP-SAT, written from each problem's definition."""

import itertools
import time
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from sbp import berth, tugs, yard
from sbp.study.peers import Trace
from sbp.tugs.problem import Schedule


def _solve(
    model: Any, seconds: float, threads: int, seed: int, began: float, plan_of: Any
) -> Trace:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers, solver.parameters.random_seed = threads, seed
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    proved = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return Trace(plan_of(solver.value) if found else None, proved, time.perf_counter() - began)


def _pack(model: Any, start: Any, end: Any, length: Any, bound: int) -> list[Any]:
    """Boxes that do not overlap, under the least height. Returns their positions."""
    most = 3 * bound
    height, positions = model.new_int_var(bound, most, "height"), []
    across, up = [], []
    for begins, ends, size in zip(start.tolist(), end.tolist(), length.tolist(), strict=True):
        positions.append(model.new_int_var(0, most - size, ""))
        model.add(positions[-1] + size <= height)
        across.append(model.new_fixed_size_interval_var(begins, ends - begins, ""))
        up.append(model.new_fixed_size_interval_var(positions[-1], size, ""))
    model.add_no_overlap_2d(across, up)
    model.minimize(height)
    return positions


def _solve_waiting(problem: berth.Problem, seconds: float, threads: int, seed: int) -> Trace:
    began, model, terms = time.perf_counter(), cp_model.CpModel(), problem.terms
    lengths, wharf = (
        problem.coded.ships.length.tolist(),
        problem.coded.scale.within(problem.wharf_length),
    )
    waits = [model.new_int_var(0, int(terms.stay.sum()), "") for _ in lengths]
    places = [model.new_int_var(0, wharf - length, "") for length in lengths]
    times = zip(terms.arrival.tolist(), waits, terms.stay.tolist(), strict=True)
    stays = [model.new_fixed_size_interval_var(at + wait, stay, "") for at, wait, stay in times]
    hulls = [
        model.new_fixed_size_interval_var(*pair, "") for pair in zip(places, lengths, strict=True)
    ]
    model.add_no_overlap_2d(stays, hulls)
    model.add_cumulative(stays, lengths, wharf)
    model.minimize(cp_model.LinearExpr.weighted_sum(waits, terms.price.tolist()))

    def plan_of(value: Any) -> Any:
        at, wait = (np.array([*map(value, column)]) for column in (places, waits))
        return problem.coded.scale.user(at), terms.span.user(wait), 0 * at

    return _solve(model, seconds, threads, seed, began, plan_of)


def solve_berth(problem: berth.Problem, seconds: float, threads: int = 8, seed: int = 0) -> Trace:
    """For ships with no constraint but their stays and lengths."""
    if problem.coded.waiting:
        return _solve_waiting(problem, seconds, threads, seed)
    began, model, ships = time.perf_counter(), cp_model.CpModel(), problem.coded.ships
    at = _pack(
        model, ships.arrival, ships.departure, ships.length, int(problem.coded.loads().max())
    )
    return _solve(
        model,
        seconds,
        threads,
        seed,
        began,
        lambda v: problem.coded.scale.user(np.array([*map(v, at)])),
    )


def solve_yard(problem: yard.Problem, seconds: float, threads: int = 8, seed: int = 0) -> Trace:
    """The shortest yard: a box for each stair, which contains the one before it."""
    began, model, stairs = time.perf_counter(), cp_model.CpModel(), problem.coded.stairs
    at = _pack(model, stairs.start, stairs.end, stairs.length, int(problem.coded.loads().max()))
    for a, b in itertools.pairwise(stairs.in_sequence().tolist()):
        if stairs.request[a] == stairs.request[b]:
            model.add_linear_constraint(at[a] - at[b], 0, int(stairs.length[b] - stairs.length[a]))
    return _solve(
        model,
        seconds,
        threads,
        seed,
        began,
        lambda v: problem.coded.scale.user(np.array([*map(v, at)])),
    )


def solve_tugs(problem: tugs.Problem, seconds: float, threads: int = 8, seed: int = 0) -> Trace:
    """The paper's formulation, with a circuit through its base for each tug's sequence."""
    began, model = time.perf_counter(), cp_model.CpModel()
    ops, sail, scale = problem.coded.operations, problem.coded.sailing.tolist(), problem.coded.scale
    ready, duration, count = ops.ready.tolist(), ops.duration.tolist(), len(ops.ship)
    end = (
        max(ready) + sum(duration) + int(np.diff(ready).clip(0).sum()) + count * max(map(max, sail))
    )
    end = end if problem.coded.horizon is None else min(end, scale.within(problem.coded.horizon))
    start = [model.new_int_var(0, end, "") for _ in ready]
    for o in range(count):
        model.add_linear_constraint(start[o], ready[o], end - duration[o])  # 2.5
        if ops.stage[o] > 0:
            model.add(start[o] - start[o - 1] >= ready[o] - ready[o - 1])  # 2.6
        if problem.coded.max_wait is not None:
            model.add(start[o] <= ready[o] + scale.within(problem.coded.max_wait))
    serves: list[dict[int, Any]] = [{} for _ in ready]
    cost = []
    for m, tug in enumerate(problem.port.tugs):
        jobs = [
            o
            for o in range(count)
            if tug.horsepower >= problem.coded.classes[ops.ship[o]].horsepower  # 2.8
            and (problem.mode == "ucom" or tug.base == ops.area[o])
        ]
        idle = model.new_bool_var("")
        arcs: list[Any] = [(0, 0, idle)]
        for a in jobs:
            serves[a][m], first, last = (model.new_bool_var("") for _ in range(3))
            out, home = sail[tug.base][ops.source[a]], sail[ops.target[a]][tug.base]
            arcs += [(a + 1, a + 1, ~serves[a][m]), (0, a + 1, first), (a + 1, 0, last)]
            model.add_implication(idle, ~serves[a][m])
            model.add(start[a] >= out).only_enforce_if(first)
            wait = model.new_int_var(0, end, "")
            cost += [out * first, home * last, wait]
            for b in (b for b in jobs if ops.ship[b] != ops.ship[a] or b > a):
                gap, trip = start[b] - start[a] - duration[a], sail[ops.target[a]][ops.source[b]]
                for returns in (False,) if problem.no_return else (False, True):  # 2.16
                    arcs.append((a + 1, b + 1, follows := model.new_bool_var("")))
                    model.add(gap >= trip).only_enforce_if(follows)  # 2.13, 2.15
                    cost.append(
                        follows * (home + sail[tug.base][ops.source[b]] if returns else trip)
                    )
                    if not returns:
                        model.add(wait >= gap - trip).only_enforce_if(follows)
        model.add_circuit(arcs)  # 2.9 to 2.12
    for o, need in enumerate(problem.coded.needs().tolist()):
        model.add(sum(serves[o].values()) == need)  # 2.7
    model.minimize(sum(cost))

    def schedule(value: Any) -> Schedule:
        crews = tuple(tuple(m for m, chosen in crew.items() if value(chosen)) for crew in serves)
        return Schedule(scale.user(np.array([*map(value, start)])), crews)

    return _solve(model, seconds, threads, seed, began, schedule)
