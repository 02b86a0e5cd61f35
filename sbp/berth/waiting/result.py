"""The result when ships may wait, and its plan as a table."""

import pandas as pd

from sbp.berth.problem import WaitingProblem
from sbp.berth.result import Berthing, Result
from sbp.berth.waiting.schedule import schedule_of
from sbp.tables.frames import with_column


class WaitingResult(Result):
    """Its `solution` holds each ship's `position`, `waiting` and `quay`."""

    problem: WaitingProblem
    solution: Berthing | None

    def _frame(self) -> pd.DataFrame:
        """The input's rows, with each ship's place and times."""
        waiting = self.problem.waiting
        solution: Berthing = self.require_solution()
        start = schedule_of(self.problem, solution).start
        added: dict[str, object] = {"position": solution.position}
        for name, ticks in (("berthing_time", start), ("leaving_time", start + waiting.stay)):
            timeline = waiting.moments(ticks.tolist(), self.problem.data.timeline)
            added[name] = list(map(timeline.value, range(len(start))))
        added["waiting"] = solution.waiting
        if waiting.quays[0].name:
            added["assigned_quay"] = [waiting.quays[k].name for k in solution.quay]
        frame = self.problem.to_frame()
        for name, values in added.items():
            frame = with_column(frame, name, values)
        return frame

    def saved_frame(self) -> pd.DataFrame:
        """The plan as it is written."""
        return self._frame()
