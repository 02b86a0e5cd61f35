"""The JSON files of Santini's *Instances and Best Known Solutions for Berth Allocation Problems*."""

import itertools
import os
import re
from typing import Any

import pandas as pd

from sbp.core.errors import InputError, listing
from sbp.core.files import FilePath
from sbp.tables.options import Options
from sbp.tables.table import Table

_NEEDED = {"arrival": "arrival_time", "duration": "handling_time", "length": "ship_len"}
_OTHER_KEYS = ("n_berths", "berth_len", "n_ships", "objective_function")
_SUM_OF_TIMES = re.compile("(Weighted)?Sum(Waiting|Handling|Completion|Tardiness|Times?)+")


def is_week(value: object) -> bool:
    """Whether the value of a JSON file is meant to be in this format."""
    return isinstance(value, dict) and any(key in value for key in _NEEDED.values())


def _require_our_cost(objective: str, by_position: bool, path: FilePath) -> None:
    """Refuse an objective that differs from our cost by more than a constant."""
    terms = set(re.findall("Waiting|Handling|Completion", objective))
    whole_time = terms in ({"Completion"}, {"Waiting", "Handling"})
    counts_delay = whole_time or (not by_position and bool(terms - {"Handling"}))
    if objective and not (_SUM_OF_TIMES.fullmatch(objective) and counts_delay):
        raise InputError(
            f"{path}: the objective_function {objective[:60]!r} is not supported. "
            "To plan for the least delay, delete it."
        )


def _stays_by_position(calls: pd.DataFrame, positions: int) -> pd.DataFrame:
    """Give each call its longest stay as its own, and return a table of its shorter ones."""
    calls.insert(0, "ship", [f"ship {k + 1}" for k in range(len(calls))])
    rows = []
    for ship, stays in zip(calls.ship, calls.duration, strict=True):
        if len(stays) != positions:
            raise ValueError("each ship needs a handling_time for each position")
        low = 0
        for stay, run in itertools.groupby(stays):
            end = low + len(list(run))
            if stay < max(stays):
                rows.append((ship, stay, low, end - 1))
            low = end
    calls["duration"] = calls.duration.map(max)
    return pd.DataFrame(rows, columns=["ship", "duration", "from", "to"])


def read_week(
    week: dict[str, Any], path: FilePath, options: Options
) -> tuple[Table, float, pd.DataFrame | None]:
    """The calls; the quay's length; and the stays that depend on the position, if any do."""
    objective = str(week.get("objective_function") or "")
    handling = week.get("handling_time")
    by_position = isinstance(handling, list) and any(isinstance(own, list) for own in handling)
    _require_our_cost(objective, by_position, path)
    lists = dict(_NEEDED)  # each of our fields, and its key
    if week.get("ship_importance") is not None:
        lists["wait_cost"] = "ship_importance"
    if "Tardiness" in objective or (week.get("desired_completion_time") and not objective):
        lists["leave_by"] = "desired_completion_time"
    try:
        calls = pd.DataFrame({ours: week[key] for ours, key in lists.items()})
        length = week["n_berths"]
        if {*week.get("berth_len", [1])} != {1} or week.get("n_ships", len(calls)) != len(calls):
            raise ValueError("each berth_len must be 1, and n_ships must count the ships")
        stays = _stays_by_position(calls, length) if by_position else None
    except (ValueError, KeyError, TypeError) as error:
        names = listing(lists.values())
        raise InputError(f"{path}: expected n_berths and the lists {names} ({error}).") from None
    table = Table.of_frame(calls, options, str(path))
    table.inputs = (os.path.abspath(path),)
    table.unused_keys = tuple(key for key in week if key not in (*lists.values(), *_OTHER_KEYS))
    return table, length, None if stays is None or stays.empty else stays
