"""The result when ships may wait: its plan as a table, and its summary."""

import numpy as np
import pandas as pd

from sbp.berth.problem import WaitingProblem
from sbp.berth.result import Berthing, Result
from sbp.berth.waiting import timing
from sbp.berth.waiting.order import rules_of_order
from sbp.berth.waiting.schedule import schedule_of
from sbp.core.steps import NEVER
from sbp.core.wording import rounded
from sbp.tables.calls import PLAN_COLUMNS
from sbp.tables.dates import SECONDS
from sbp.tables.frames import with_column

_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
# The columns that the tugs and the check would take for this plan's.
_OF_AN_EARLIER_PLAN = {*PLAN_COLUMNS, "kept_clearance"} - {"delay", "change"}
_SPANS = ("total_wait", "longest_wait", "total_delay", "total_lateness")  # of the `details`


def changes(problem: WaitingProblem, schedule: timing.Schedule) -> np.ndarray:
    """In a replan, each ship's change: new, moved, retimed, or the empty string."""
    old = problem.waiting.previous
    assert old is not None
    kinds = [~old.is_known, timing.moved(problem, schedule), schedule.start != old.start]
    return np.select(kinds, ["new", "moved", "retimed"], "")


def frame_of(problem: WaitingProblem, solution: Berthing) -> pd.DataFrame:
    """The input's rows, with each ship's place and times."""
    waiting = problem.waiting
    schedule = schedule_of(problem, solution)
    added: dict[str, object] = {
        "position": solution.position,
        "berthing_time": problem.times(schedule.start),
        "leaving_time": problem.times(timing.leaving_times(problem, schedule)),
        "waiting": solution.waiting,
    }
    if waiting.quays[0].name:
        added["assigned_quay"] = [waiting.quays[k].name for k in solution.quay]
    if waiting.delay_can_differ():
        added["delay"] = waiting.wait_scale.user(timing.delays(problem, schedule))
    names = ("latest_berthing_time", "latest_leaving_time")
    for name, ticks in zip(names, timing.latest_times(problem, schedule), strict=True):
        if (ticks < NEVER).any():
            added[name] = problem.times(ticks)
    if waiting.previous is not None:
        added["change"] = changes(problem, schedule).tolist()
    added |= rules_of_order(problem, schedule)
    frame = problem.to_frame()
    if "berthing_time" in frame.columns:
        frame = frame.loc[:, [heading not in _OF_AN_EARLIER_PLAN for heading in frame.columns]]
    for name, values in added.items():
        frame = with_column(frame, name, values)
    return frame


def unit_of_waiting(problem: WaitingProblem) -> str:
    """Such as "hours"; the empty string if it is not known."""
    seconds = problem.waiting.wait_seconds()
    return next((_UNITS[name] for name, own in SECONDS.items() if own == seconds), "")


class WaitingResult(Result):
    """Its `solution` holds each ship's `position`, `waiting` and `quay`."""

    problem: WaitingProblem
    solution: Berthing | None

    def _frame(self) -> pd.DataFrame:
        return frame_of(self.problem, self.require_solution())

    def saved_frame(self) -> pd.DataFrame:
        """The plan as it is written."""
        return self._frame()

    def _units(self) -> tuple[str, str]:
        """That of waiting, if it is known; and that of the cost."""
        waiting = self.problem.waiting
        unit = unit_of_waiting(self.problem)
        prices = np.concatenate([waiting.wait_cost, waiting.late_cost[waiting.leave_by < NEVER]])
        one = waiting.wait_scale.step / waiting.cost_scale.step  # a price of 1, in steps
        plain = set(prices.tolist()) == {one}
        return unit, unit if plain or not unit else f"priced {unit}"

    def _summary(self) -> tuple[str, dict[str, object]]:
        """With units and rounded figures; and in place of the gap, what could still be saved."""
        title, general = super()._summary()
        unit, cost_unit = self._units()
        figures = {
            name.replace("_", " "): rounded(self.details[name], unit)
            for name in _SPANS
            if name in self.details
        }
        figures["bound"] = rounded(self.lower_bound, cost_unit)
        if self.cost is not None:
            saving = self.cost - self.lower_bound
            figures["cost"] = rounded(self.cost, cost_unit)
            figures["occupancy"] = f"{self.details['occupancy']:.0%}"
            figures["gap"] = "nothing"
            if saving > 0:
                share = rounded(100 * saving / self.cost)
                figures["gap"] = f"at most {rounded(saving, cost_unit)}, or {share}% of the cost"
        facts = general | figures
        return title, {"could be saved" if key == "gap" else key: facts[key] for key in facts}
