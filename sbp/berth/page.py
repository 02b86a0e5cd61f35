"""What the page of a berth plan says: its chart, the movements, the changes, and why ships wait."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sbp.berth.drawing import Drawn
from sbp.berth.plot import draw_wharf
from sbp.berth.problem import Problem, WaitingProblem
from sbp.berth.result import Berthing, Result
from sbp.berth.waiting import timing
from sbp.berth.waiting.plot import QuayChart
from sbp.berth.waiting.reasons import reasons
from sbp.berth.waiting.result import changes, unit_of_waiting
from sbp.berth.waiting.schedule import schedule_of
from sbp.core import page
from sbp.core.page import Chart, Page, Section, Spot, tables_by
from sbp.core.wording import clock, day, duration, rounded, soon_after, stretch, when

_MOST_PASSING_ON = 5  # ships that are listed


class _Visit(NamedTuple):
    """A ship's part in the plan. Times are date-times or numbers, as the user writes them."""

    ship: str
    quay: int
    quay_name: str
    position: float
    length: float
    arrives: Any
    berths: Any
    leaves: Any
    berths_by: Any = None
    leaves_by: Any = None
    wait: str = ""  # for how long, in all
    why: str = ""
    change: str = ""
    is_closure: bool = False  # or a ship that is alongside already

    def place(self) -> str:
        return ", ".join(filter(None, [self.quay_name, stretch(self.position, self.length)]))

    def text(self) -> str:
        """What shows on pointing."""
        lines = [self.ship, f"at {self.place()}", f"arrives {when(self.arrives)}"]
        lines += [f"berths {when(self.berths)}", f"leaves {when(self.leaves)}"]
        if self.why:
            lines.append(f"waits {self.wait} {self.why}")
        return "\n".join(filter(None, [*lines, self.change]))


def page_of(result: Result) -> Page:
    """The page of one plan."""
    problem = result.problem
    solution = result.require_solution()
    draw: Callable[[Axes, int, tuple[float, float]], Drawn]
    if isinstance(problem, WaitingProblem):
        visits = _visits_with_waiting(problem, solution)
        draw = QuayChart(problem, solution).draw
    else:
        visits = _visits(problem, solution, np.zeros(len(problem), dtype=int))

        def draw(ax: Axes, quay: int, span: tuple[float, float]) -> Drawn:
            return draw_wharf(problem, solution, ax, span)

    sections = [
        Section("The quay", charts=_charts(visits, draw), in_notebook=True),
        *_what_changed(result, visits),
        *_who_waits(visits),
        _movements(problem, visits),
    ]
    first = min(visit.berths for visit in visits)
    last = max(visit.leaves for visit in visits)
    return Page("Berth plan", (first, last), _summary(result), sections)


def _summary(result: Result) -> str:
    problem = result.problem
    data = problem.data
    source = f" from {problem.file_name()}" if problem.file_name() else ""
    said = f"{rounded(len(problem), 'calls')}{source}."
    if not isinstance(problem, WaitingProblem):
        return f"{said} They need {result.cost} {data.unit or 'units'} of quay, and none waits."
    if not (delayed := result.details["ships_delayed"]):
        return f"{said} None waits for a berth."
    total = duration(result.details["total_wait"], unit_of_waiting(problem))
    return f"{said} Waiting for a berth: {rounded(delayed, 'ships')}, for {total} in all."


def _visits(problem: Problem, position: np.ndarray, quay: np.ndarray) -> list[_Visit]:
    """As if no ship waited."""
    data = problem.data
    ships = data.ships
    lengths = data.scale.user(ships.length).tolist()
    return [
        _Visit(
            ship=ships.name[i],
            quay=int(quay[i]),
            quay_name="",
            position=float(position[i]),
            length=lengths[i],
            arrives=data.timeline.value(ships.arrival[i]),
            berths=data.timeline.value(ships.arrival[i]),
            leaves=data.timeline.value(ships.departure[i]),
        )
        for i in range(len(problem))
    ]


def _visits_with_waiting(problem: WaitingProblem, solution: Berthing) -> list[_Visit]:
    waiting = problem.waiting
    schedule = schedule_of(problem, solution)
    leaves = timing.leaving_times(problem, schedule)
    ticks = schedule.start - waiting.arrival + leaves - timing.ready_times(problem, schedule)
    unit = unit_of_waiting(problem)
    berths_by, leaves_by = timing.latest_times(problem, schedule)
    columns = {
        "quay_name": [waiting.quays[k].name for k in solution.quay],
        "berths": problem.times(schedule.start),
        "leaves": problem.times(leaves),
        "berths_by": problem.times(berths_by),
        "leaves_by": problem.times(leaves_by),
        "wait": [duration(span, unit) if span else "" for span in waiting.wait_scale.user(ticks)],
        "why": reasons(problem, schedule),
        "is_closure": waiting.is_closure(problem.data.ships).tolist(),
    }
    if waiting.previous is not None:
        columns["change"] = changes(problem, schedule).tolist()
    return [
        visit._replace(**{name: column[i] for name, column in columns.items()})
        for i, visit in enumerate(_visits(problem, solution.position, solution.quay))
    ]


def _charts(visits: list[_Visit], draw: Callable[..., Drawn]) -> list[Callable[[], Chart]]:
    def chart(quay: int, span: tuple[float, float], inches: float) -> Chart:
        ax = page.new_axes(inches)
        drawn = draw(ax, quay, span)
        boxes = zip(drawn.ships.tolist(), drawn.boxes.tolist(), strict=True)
        spots = [Spot(tuple(box), visits[i].text(), visits[i].ship) for i, box in boxes]
        caption = f"Quay {names[quay]}" if names[quay].isdigit() else names[quay]
        return page.chart_of(ax, caption, spots)

    names = {visit.quay: visit.quay_name for visit in visits}
    stays = [page.Stay(v.quay, v.berths, v.leaves, v.position, v.length) for v in visits]
    return [partial(chart, *sheet) for sheet in page.quay_charts(stays)]


def _what_changed(result: Result, visits: list[_Visit]) -> list[Section]:
    problem = result.problem
    if not isinstance(problem, WaitingProblem) or (old := problem.waiting.previous) is None:
        return []
    berthed = problem.times(old.start)
    position = problem.data.scale.user(old.position).tolist()
    rows = []
    for i, visit in sorted(enumerate(visits), key=lambda pair: pair[1].berths):
        if not visit.change:
            continue
        quay = problem.waiting.quays[old.quay[i]].name if old.quay[i] >= 0 else "another quay"
        before = visit._replace(quay_name=quay, position=position[i])
        rows.append(
            {
                "ship": visit.ship,
                "change": visit.change,
                "berths": when(visit.berths),
                "was to berth": when(berthed[i]) if old.is_known[i] else "",
                "place": visit.place(),
                "old place": before.place() if visit.change == "moved" else "",
            }
        )
    blank = dict.fromkeys(["ship", "change", "berths", "was to berth", "place", "old place"], "")
    rows += [blank | {"ship": name, "change": "cancelled"} for name in result.details["cancelled"]]
    now = when(problem.times(np.array([old.now]))[0])
    note = f"As known at {now}." if rows else f"Nothing, as known at {now}."
    return [
        Section("What changed since the last plan", note, (), tables_by("", rows), in_notebook=True)
    ]


def _who_waits(visits: list[_Visit]) -> list[Section]:
    rows = [
        {
            "ship": visit.ship,
            "arrives": when(visit.arrives),
            "berths": when(visit.berths),
            "waits in all": visit.wait,
            "why": visit.why,
        }
        for visit in sorted(visits, key=lambda visit: visit.arrives)
        if visit.why
    ]
    if not rows:
        return []
    return [Section("Who waits, and why", tables=tables_by("", rows), in_notebook=True)]


def _movements(problem: Problem, visits: list[_Visit]) -> Section:
    """At one time, the ship that leaves stands before the one that comes."""
    moves = [(visit.leaves, "out", visit.leaves_by, visit) for visit in visits]
    moves += [(visit.berths, "in", visit.berths_by, visit) for visit in visits]
    moves.sort(key=lambda move: (move[0], move[1] == "in" or move[3].berths == move[0], move[1]))
    unit = f" ({problem.data.unit})" if problem.data.unit else ""
    rows = [
        {
            "day": day(time),
            "time": clock(time),
            "move": move,
            "ship": visit.ship,
            f"length{unit}": rounded(visit.length),
            f"place{unit}": visit.place(),
            "at the latest": soon_after(latest, time),
            "note": "closed, or alongside" if visit.is_closure else visit.change,
        }
        for time, move, latest, visit in moves
    ]
    return Section("Movements", tables=tables_by("day", rows), layout="columns")


def fragility_section(result: Result, replayed: pd.DataFrame, lateness: float) -> Section:
    """What `fragility` found, in words and a short table."""
    problem = result.problem
    unit = unit_of_waiting(problem) if isinstance(problem, WaitingProblem) else ""
    unit = unit or ("hours" if problem.data.timeline.dated else "")
    note = (
        f"If ships arrive {duration(lateness, unit)} late on average, and keep their places and their "
        f"order, they leave {duration(replayed.further_delay.sum(), unit)} later than planned in all. "
        f"Of that, {duration(replayed.from_others.sum(), unit)} is passed on from ship to ship."
    )
    worst = replayed[replayed.passed_on > 0].nlargest(_MOST_PASSING_ON, "passed_on")
    rows = [
        {"ship": str(ship), "delay that it passes on": duration(delay, unit)}
        for ship, delay in worst.passed_on.items()
    ]
    return Section("How fragile is this plan?", note, tables=tables_by("", rows), layout="columns")
