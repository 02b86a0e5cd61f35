"""The JSON files of Santini's *Instances and Best Known Solutions for Berth Allocation Problems*."""

import os
import re
from typing import Any

import pandas as pd

from sbp.core.errors import InputError, listing
from sbp.core.files import FilePath
from sbp.tables.options import Options
from sbp.tables.table import Table

_NEEDED = {"arrival": "arrival_time", "duration": "handling_time", "length": "ship_len"}
_LISTS = _NEEDED | {"wait_cost": "ship_importance"}  # each of our fields, and its key
_OTHER_KEYS = ("n_berths", "berth_len", "n_ships", "objective_function")
# With fixed stays, any such sum differs from the priced waiting by a constant.
_SUM_OF_TIMES = re.compile("(Weighted)?Sum(Waiting|Handling|Completion|Times?)+")


def is_week(value: object) -> bool:
    """Whether the value of a JSON file is meant to be in this format."""
    return isinstance(value, dict) and any(key in value for key in _NEEDED.values())


def _require_supported(week: dict[str, Any], path: FilePath) -> None:
    objective = str(week.get("objective_function") or "")
    stays = week.get("handling_time")
    if isinstance(stays, list) and any(isinstance(stay, list) for stay in stays):
        raise InputError(
            f"{path}: its handling_time depends on the ship's position, which is not supported. "
            "Give one handling time for each ship."
        )
    if week.get("desired_completion_time") or "Tardiness" in objective:
        raise InputError(
            f"{path}: due times are not supported. To plan for the waiting alone, delete its "
            "desired_completion_time and objective_function."
        )
    if objective and not _SUM_OF_TIMES.fullmatch(objective):
        raise InputError(
            f"{path}: the objective_function {objective[:60]!r} is not supported. "
            "To plan for the least waiting, delete it."
        )


def read_week(week: dict[str, Any], path: FilePath, options: Options) -> tuple[Table, float]:
    """The calls, and the quay's length."""
    _require_supported(week, path)
    lists = _LISTS if week.get("ship_importance") is not None else _NEEDED
    try:
        calls = pd.DataFrame({ours: week[key] for ours, key in lists.items()})
        length = week["n_berths"]
        if {*week.get("berth_len", [1])} != {1} or week.get("n_ships", len(calls)) != len(calls):
            raise ValueError("each berth_len must be 1, and n_ships must count the ships")
    except (ValueError, KeyError, TypeError) as error:
        names = listing(lists.values())
        raise InputError(f"{path}: expected n_berths and the lists {names} ({error}).") from None
    table = Table.of_frame(calls, options, str(path))
    table.inputs = (os.path.abspath(path),)
    table.unused_keys = tuple(key for key in week if key not in (*lists.values(), *_OTHER_KEYS))
    return table, length
