"""What the page of a tug plan says: charts by day, the movements, the waits, and a sheet for each tug."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sbp.core import page, timeplot
from sbp.core.page import Chart, Page, Section, Spot, Table, tables_by
from sbp.core.timeline import Timeline
from sbp.core.wording import clock, day, duration, rounded, soon_after, stretch, when
from sbp.tables.plans import cells_under
from sbp.tugs.plot import Gantt
from sbp.tugs.problem import Job, Problem
from sbp.tugs.result import Result
from sbp.tugs.schedule.berths import delays_of_calls
from sbp.tugs.schedule.jobs import jobs_of, starts_of
from sbp.tugs.schedule.reasons import reasons
from sbp.tugs.schedule.routes import rounds, routes, waits

_DAY = 1440  # minutes
_FOR_TUGS_NAMES = 1.0  # inches, left of a chart


class _Move(NamedTuple):
    """An operation in words. Times are date-times or minutes."""

    ship: str
    stage: str
    way: str  # from where to where
    start: Any
    finish: Any
    latest: Any  # its last start by the berth plan, or None
    tugs: list[str]
    wait: str  # empty if it is on time
    why: str

    def text(self) -> str:
        """What shows on pointing."""
        lines = [
            f"{self.ship}: {self.stage}",
            self.way,
            f"{when(self.start)} to {clock(self.finish)}",
        ]
        lines.append(", ".join(self.tugs))
        return "\n".join([*lines, f"waits {self.wait} {self.why}"] if self.wait else lines)


def page_of(result: Result) -> Page:
    """The page of one plan."""
    problem = result.problem
    jobs = jobs_of(problem, result.require_solution())
    moves = _moves(result, jobs)
    in_time = sorted(moves, key=lambda move: move.start)
    sections = [
        *_quays(problem, jobs),
        *_what_changed(result, moves),
        *_who_waits(in_time),
        _movements(in_time),
        Section("The tugs by day", charts=_days(result, jobs, moves), in_notebook=True),
        _job_sheets(problem, jobs, moves),
    ]
    times = in_time[0].start, max(move.finish for move in moves)
    return Page("Tug plan", times, _summary(result, moves), sections)


def _summary(result: Result, moves: list[_Move]) -> str:
    problem = result.problem
    source = f", from {problem.file_name()}" if problem.file_name() else ""
    said = f"{rounded(len(moves), 'moves')} for {rounded(len(problem.port.tugs), 'tugs')}{source}."
    if problem.data.midnight is None:
        said += " Times are in minutes."
    if not (late := sum(bool(move.wait) for move in moves)):
        return f"{said} No move is late."
    total = duration(result.details["waiting"], "minutes")
    return f"{said} Late: {rounded(late, 'moves')}, by {total} in all."


def _moves(result: Result, jobs: list[Job]) -> list[_Move]:
    """By operation."""
    problem = result.problem
    data = problem.data
    start = starts_of(problem, jobs)
    wait = data.scale.user(waits(problem, start)).tolist()
    why = reasons(problem, jobs, result.revision and result.revision.now)
    places = [
        [problem.port.places[tow.source], problem.port.places[tow.target]] for tow in data.tows
    ]
    for k, call in enumerate(data.berth_plan.calls[: len(problem)]):
        along = f" ({stretch(float(call.position), float(call.length))})"
        places[2 * k][1] += along
        places[2 * k + 1][0] += along
    return [
        _Move(
            ship=problem.ships[tow.ship],
            stage=data.stages[o],
            way=" → ".join(places[o]),
            start=data.moment(start[o]),
            finish=data.moment(start[o] + data.operations.duration[o]),
            latest=None if tow.latest is None else data.moment(tow.latest / data.scale.step),
            tugs=[problem.port.tugs[tug].name for tug in result.require_solution().tugs[o]],
            wait=duration(wait[o], "minutes") if o in why else "",
            why=why.get(o, ""),
        )
        for o, tow in enumerate(data.tows)
    ]


def _quays(problem: Problem, jobs: list[Job]) -> list[Section]:
    """The berth plan, at the times of its moves."""
    data = problem.data
    calls = data.berth_plan.calls
    if not calls:
        return []
    stays = []
    texts = []
    cut_short = []
    for call, (late_in, late_out) in zip(calls, delays_of_calls(problem, jobs), strict=True):
        begin = data.moment((call.begin + late_in) / data.scale.step)
        end = data.moment((call.end + late_out) / data.scale.step)
        stays.append(page.Stay(call.place, begin, end, float(call.position), float(call.length)))
        texts.append(f"{call.ship}\nmoves in {when(begin)}\nmoves out {when(end)}")
        if late_in > late_out:
            cut_short.append(f"{call.ship} by {duration(float(late_in - late_out), 'minutes')}")
    boxes = np.array([stay.box() for stay in stays])

    def chart(quay: int, span: tuple[float, float], inches: float) -> Chart:
        ax = page.new_axes(inches)
        own = np.array([stay.quay == quay for stay in stays])
        shown = np.flatnonzero(own & (boxes[:, 0] < span[1]) & (boxes[:, 1] >= span[0]))
        offset = data.midnight.utcoffset() if data.midnight else None
        timeline = Timeline((0,), data.midnight is not None, offset)
        timeplot.frame_axes(ax, timeline, span, boxes[own, 3].max())
        fills = timeplot.fills_by_length(ax, [stays[k].length for k in shown], "m")
        timeplot.draw_shapes(ax, timeplot.corners_of(boxes[shown]), fills)
        ax.set_ylabel("position (m)")
        spots = [Spot(stays[k].box(), texts[k], calls[k].ship) for k in shown]
        return page.chart_of(ax, problem.port.places[quay], spots)

    note = f"These stays are cut short: {'; '.join(cut_short)}." if cut_short else ""
    charts = [partial(chart, *sheet) for sheet in page.quay_charts(stays)]
    return [Section("The quay, at the times that the tugs can serve", note, charts)]


def _days(result: Result, jobs: list[Job], moves: list[_Move]) -> list[Callable[[], Chart]]:
    """A chart for each day on which a ship is towed."""
    data = result.problem.data
    gantt = Gantt(result.problem, result.require_solution(), by="tug")

    def chart(number: int) -> Chart:
        span = number * _DAY, (number + 1) * _DAY
        ax = page.new_axes(min(page.TALLEST, gantt.inches(span)), left=_FOR_TUGS_NAMES)
        spots = [
            Spot(box, moves[o].text(), "" if is_named else moves[o].ship)
            for o, box, is_named in gantt.draw(ax, span)
        ]
        caption = day(data.moment(span[0] / data.scale.step)) or f"Day {number + 1}"
        return page.chart_of(ax, caption, spots)

    days = {int(job.start * data.scale.step // _DAY) for job in jobs}
    return [partial(chart, number) for number in sorted(days)]


def _what_changed(result: Result, moves: list[_Move]) -> list[Section]:
    """After a replan of the tugs; or else of the berth plan, if that marks its changes."""
    heading = "What changed since the last plan"
    data = result.problem.data
    if result.revision is None:
        marks = cells_under(data.table, "change")
        changed = [f"{c.ship} ({marks[c.row]})" for c in data.berth_plan.calls if marks[c.row]]
        return [Section(heading, f"In the berth plan: {'; '.join(changed)}.")] if changed else []
    old = defaultdict(list)
    for job in result.revision.jobs:
        old[job.operation].append(job)
    rows = []
    for o, move in sorted(enumerate(moves), key=lambda pair: pair[1].start):
        tugs = [result.problem.port.tugs[tug].name for tug in sorted(job.tug for job in old[o])]
        was = data.moment(old[o][0].start) if old[o] else None
        if (was, tugs) != (move.start, move.tugs):
            rows.append(
                {
                    "ship": move.ship,
                    "move": move.stage,
                    "starts": when(move.start),
                    "was to start": "(new)" if was is None else when(was) * (was != move.start),
                    "tugs": ", ".join(move.tugs),
                    "old tugs": ", ".join(tugs) * (tugs != move.tugs),
                }
            )
    note = f"As known at {when(data.moment(result.revision.now))}."
    if result.revision.cancelled:
        note += f" Cancelled: {', '.join(result.revision.cancelled)}."
    elif not rows:
        note += " Nothing has changed."
    return [Section(heading, note, tables=tables_by("", rows), in_notebook=True)]


def _who_waits(moves: list[_Move]) -> list[Section]:
    rows = [
        {"ship": m.ship, "move": m.stage, "starts": when(m.start), "late by": m.wait, "why": m.why}
        for m in moves
        if m.wait
    ]
    if not rows:
        return []
    return [Section("Who waits, and why", tables=tables_by("", rows), in_notebook=True)]


def _movements(moves: list[_Move]) -> Section:
    rows = [
        {
            "day": day(move.start),
            "start": clock(move.start),
            "ship": move.ship,
            "move": move.stage,
            "from, to": move.way,
            "tugs": ", ".join(move.tugs),
            "late by": move.wait,
            "at the latest": soon_after(move.latest, move.start),
        }
        for move in moves
    ]
    return Section("Movements", tables=tables_by("day", rows))


def _job_sheets(problem: Problem, jobs: list[Job], moves: list[_Move]) -> Section:
    """A table for each tug that works, in order of time."""
    moment = problem.data.moment
    sheets: list[Table] = []
    idle = []
    for tug, route in zip(problem.port.tugs, routes(problem, jobs), strict=True):
        rows = []
        for outing in rounds(problem, route):
            for job in outing.jobs:
                move = moves[job.operation]
                leaves = moment(outing.leaves) if job == outing.jobs[0] else None
                back = moment(outing.back) if job == outing.jobs[-1] else None
                rows.append(
                    {
                        "tug": f"{tug.name}, from {problem.port.places[tug.base]}",
                        "leave base": soon_after(leaves, move.start),
                        "start": when(move.start),
                        "finish": soon_after(move.finish, move.start),
                        "ship": move.ship,
                        "move": move.stage,
                        "from, to": move.way,
                        "with": ", ".join(name for name in move.tugs if name != tug.name),
                        "back at base": soon_after(back, move.start) or "stays out",
                    }
                )
        sheets += tables_by("tug", rows)
        idle += [tug.name] * (not route)
    note = f"These tugs have no job: {', '.join(idle)}." if idle else ""
    return Section("Job sheets", note, tables=sheets, layout="sheets")
