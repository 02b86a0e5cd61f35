"""The text files of Kramer, Lalla-Ruiz, Iori and Voß (2019), whose berths each hold one ship.

They are whole numbers: n ships; m berths; n arrivals; m opening times; n rows of m stays; m closing
times; n latest leaving times; and n weights, which may be left out.
"""

import contextlib
import os
import re

import numpy as np
import pandas as pd

from sbp.core.errors import InputError
from sbp.core.files import FilePath, read_bytes
from sbp.tables.options import Options
from sbp.tables.table import Table

_FORBIDDEN = 99999  # as a stay
_BEGINNING = re.compile(rb"(?:\xef\xbb\xbf)?\s*\d+\s+\d+\s+\d")
_HEAD_BYTES = 100


def numbers_in(path: FilePath) -> list[int] | None:
    """A file's numbers, if it holds nothing else. A pipe is not looked at: it can be read only once."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                if not _BEGINNING.match(file.read(_HEAD_BYTES)):
                    return None
            return [int(word) for word in read_bytes(path).decode("utf-8-sig").split()]
    return None


def read_berths(
    numbers: list[int], path: FilePath, options: Options
) -> tuple[Table, dict[str, pd.DataFrame]]:
    """The calls, and their side tables by the keyword of each. The quays are named 1 to m."""
    n, m, *rest = numbers
    sizes = [n, m, n * m, m, n]
    if not n * m or len(rest) not in (sum(sizes), sum(sizes) + n):
        raise InputError(
            f"{path}: it has no header, so it is taken for a list of {n} ships on {m} berths. "
            f"That needs {2 + sum(sizes) + n:,} numbers, and it has {len(numbers):,}."
        )
    arrival, opens, stays, closes, latest, weights = np.split(np.array(rest), np.cumsum(sizes))
    stays = stays.reshape(n, m)
    allowed = stays != _FORBIDDEN
    ships = np.array([f"ship {k + 1}" for k in range(n)])
    quays = np.array([str(k + 1) for k in range(m)])
    if not allowed.any(axis=1).all():
        raise InputError(f"{path}: every berth is forbidden to {ships[~allowed.any(axis=1)][0]}.")
    shortest = np.where(allowed, stays, stays.max()).min(axis=1)
    calls = pd.DataFrame({"ship": ships, "arrival": arrival, "duration": shortest, "length": 1})
    calls["quays"] = [";".join(quays[own]) for own in allowed]
    calls["wait_cost"] = weights if len(weights) else 1
    table = Table.of_frame(calls, options, str(path))
    table.inputs = (os.path.abspath(path),)

    hours = {"opens": opens, "closes": closes}
    ship, quay = np.nonzero(allowed & (stays != shortest[:, None]))
    bound = latest < closes.max()  # such a ship has one window in which to leave
    sides = {
        "quays": {"quay": quays, "length": 1, "max_ships": 1, **hours},
        "stays": {"ship": ships[ship], "quay": quays[quay], "duration": stays[ship, quay]},
        "tides": {"ship": ships[bound], "move": "out", "from": 0, "to": latest[bound]},
    }
    frames = {name: pd.DataFrame(columns) for name, columns in sides.items()}
    return table, {name: frame for name, frame in frames.items() if len(frame)}
