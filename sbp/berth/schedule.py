"""A plan in which ships may wait: from a table, to a table, and its cost."""

from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbp.berth import columns
from sbp.berth.problem import Berthing, Problem
from sbp.core.errors import InputError, listing, notice
from sbp.core.result import Plan, unwrapped
from sbp.core.units import Scale, exact, frozen
from sbp.tables.headers import parse_heading
from sbp.tables.numbers import parse_column
from sbp.tables.plans import pair_rows
from sbp.tables.table import Table, with_column
from sbp.tables.times import read_moments

_COLUMNS = ("berthing_time", "leaving_time", "waiting", "assigned_quay")


class Berths(NamedTuple):
    """Each ship's quay, its position there in steps, and when it berths in ticks."""

    quay: np.ndarray
    position: np.ndarray
    start: np.ndarray


def time_text(problem: Problem, tick: Any) -> str:
    """A tick for a message."""
    return problem.terms.moments([tick], problem.data.timeline).text(0)


def _ticks(values: Any, scale: Scale, origin: Any = 0) -> np.ndarray:
    """Written as a float, a third of an hour has lost its last digits."""
    counts = [(exact(value) - origin) / scale.step for value in values]
    blur = 1e-6 + 1e-14 * abs(origin / scale.step)
    return Scale(Fraction(1)).measure(
        round(c) if abs(c - round(c)) < blur + 1e-14 * abs(c) else c for c in counts
    )


def berths_of(problem: Problem, solution: Berthing) -> Berths:
    """A solution in whole steps and ticks."""
    position, waiting, quay = map(np.asarray, solution)
    known = np.isin(quay, range(len(problem.terms.quays))).all()
    if not known or any(
        np.shape(c) != (len(problem),) or not np.isfinite(c).all() for c in solution
    ):
        raise InputError(
            f"Expected a position, a wait and a quay for each of {len(problem)} ships."
        )
    start = problem.terms.arrival + _ticks(waiting.tolist(), problem.terms.span)
    return Berths(quay, problem.data.scale.measure(map(exact, position.tolist())), start)


def read_berths(problem: Problem, plan: Any) -> tuple[Berths, list[str]]:
    """A plan's berths, or what keeps it from being one for these ships."""
    data = problem.data
    terms = problem.terms
    if isinstance(plan := unwrapped(plan), tuple) and len(plan) == 3 and np.ndim(plan[0]):
        return berths_of(problem, Berthing(*plan)), []
    boxes = data.ships.arrival, data.ships.departure, data.ships.length
    stays = partial(columns.read_stays, minimalloc=data.minimalloc)
    table, positions, faults = pair_rows(plan, data, (columns.SHIP, *columns.CALL), boxes, stays)
    nothing = Berths(*np.zeros((3, 0), dtype=np.int64))
    if faults:
        return nothing, faults
    keys = {parse_heading(heading).key: k for k, heading in enumerate(table.header)}
    table.fields = {n: (keys[key],) for n in _COLUMNS if (key := n.replace("_", "")) in keys}
    for name in ("berthing_time", "assigned_quay")[: 1 + (len(terms.quays) > 1)]:
        if not table.has(name):
            raise InputError(
                f"{table.source}: no column {name!r}. It has: {listing(table.header)}."
            )
    names = [name for name in _COLUMNS[:2] if table.has(name)]
    starts, *ends = read_moments(table, names, data.timeline.dated, terms.unit)
    index = {quay.name.casefold(): k for k, quay in enumerate(terms.quays)}
    named = table.has("assigned_quay") and "" not in index
    quays = [index.get(text.casefold()) if named else 0 for text in table.texts("assigned_quay")]
    for what, values in (
        ("berthing_time that can be read", starts),
        ("known assigned_quay", quays),
    ):
        faults += [f"{data.label(i)} has no {what}." for i, v in enumerate(values) if v is None]
    if faults:
        return nothing, faults
    start = _ticks(starts, terms.tick, terms.origin)
    faults = _changed_stays(problem, table, start, *ends)
    return Berths(np.array(quays), data.scale.measure(positions), start), faults


def _changed_stays(
    problem: Problem, table: Table, start: np.ndarray, ends: Any = None
) -> list[str]:
    """Whoever edits a `berthing_time` may leave `waiting` and `leaving_time` as they were."""
    terms = problem.terms
    faults = []
    stale = []
    waits = parse_column(table, table.column("waiting"), "the waits")
    for i, wait in enumerate(waits):
        by_wait = None if wait is None else terms.arrival[i] + wait / terms.span.step
        end = ends and ends[i]
        by_end = start[i] if end is None else (end - terms.origin) / terms.tick.step - terms.stay[i]
        blur = Fraction(1, 100) / terms.span.step  # a spreadsheet may show two decimals
        agree = by_wait is not None and abs(by_end - by_wait) < min(blur, 0.5)
        if abs(by_end - start[i]) > 1e-3 and not agree:
            faults.append(f"{problem.data.label(i)} has a leaving_time that changes its stay.")
        elif by_wait is not None and abs(by_wait - start[i]) > blur:
            stale.append(table.numbers[i])
    if stale:
        notice(
            f"{table.source}: in rows {listing(stale)} `waiting` is out of date; berthing_time counts."
        )
    return faults


def cost_of(problem: Problem, berths: Berths) -> Any:
    """The priced waiting, in whole prices times ticks."""
    waits = (berths.start - problem.terms.arrival).tolist()
    return sum(
        price * wait for price, wait in zip(problem.terms.price.tolist(), waits, strict=True)
    )


def plan_of(problem: Problem, berths: Berths) -> Plan:
    """Valid berths as a solution, with its cost and the figures that a planner asks for."""
    terms = problem.terms
    user = problem.data.scale.user
    wait = berths.start - terms.arrival
    period = float((berths.start + terms.stay).max() - terms.arrival.min())
    room = period * float(sum(quay.length for quay in terms.quays))
    details = {
        "ships_delayed": int(np.count_nonzero(wait)),
        "total_wait": terms.span.user(sum(wait.tolist())),
        "longest_wait": terms.span.user(wait.max()),
        "occupancy": float(
            user(problem.data.ships.length) @ terms.stay.astype(float) / (room or 1)
        ),
    }
    parts = user(berths.position), terms.span.user(wait), berths.quay
    solution = Berthing._make(frozen(part, None) for part in parts)
    return Plan(problem, solution, terms.money.user(cost_of(problem, berths)), details=details)


def frame_of(problem: Problem, solution: Berthing) -> pd.DataFrame:
    """The input's rows, with each ship's place and times."""
    terms = problem.terms
    start = berths_of(problem, solution).start
    added: dict[str, Any] = {"position": solution.position}
    for name, ticks in (("berthing_time", start), ("leaving_time", start + terms.stay)):
        timeline = terms.moments(ticks.tolist(), problem.data.timeline)
        added[name] = list(map(timeline.value, range(len(start))))
    added["waiting"] = solution.waiting
    if terms.quays[0].name:
        added["assigned_quay"] = [terms.quays[k].name for k in solution.quay]
    frame = problem.to_frame()
    for name, values in added.items():
        frame = with_column(frame, name, values)
    return frame
