"""Which columns hold dates and times of day, and which of them make one moment together."""

import functools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import datetime, time, timedelta
from typing import Any

from sbp.tables.cells import cell_text, is_blank, is_number, parse_number
from sbp.tables.dates import clock_text, parse_clock, parse_moment

_DATE = "date|datum|day|dia|día|data|dato|fecha|tag|jour|giorno|dag"
_TIME = "time|hours?|hrs?|hora|heure|ora|uhrzeit|zeit|uhr|tijd|tid|clock"
_FILLER = "of|de|d|local|lt|utc|column\\d+"
DATE_WORD = re.compile(f"(?:{_DATE})s?", re.IGNORECASE)
PART_WORD = re.compile(f"(?:{_DATE}|{_TIME}|date.?time)s?", re.IGNORECASE)
_PAPERWORK = re.compile("book|order|print|creat|updat|modif|report|invoic|export|issue")
_HHMM = re.compile(r"([01]?\d|2[0-3])\.?([0-5]\d)|(24)(00)", re.ASCII)
_SERIAL_ZERO = datetime(1899, 12, 30)


def _sample(cells: Sequence[Any]) -> list[Any]:
    full = [cell for cell in cells if type(cell) is not str or cell]
    return [cell for cell in full[:: max(1, len(full) // 100)] if not is_blank(cell)]


def _kind_of(cell: Any) -> str:
    if is_number(cell):
        return "number"
    if parse_clock(cell) is not None or re.match(r"\d\d?:\d\d", str(cell)):
        return "clock"
    moment = parse_moment(cell, True) or parse_moment(cell, False)
    return "text" if moment is None else "date" if moment.time() == time() else "moment"


def _serial(cell: Any) -> datetime | None:
    """A workbook's count of days, from 2000 to 2050. Few decimals blur a whole minute."""
    days = parse_number(cell) or 0
    if not 36526 <= days < 54789 and not 36526 <= (days := parse_number(cell, ",") or 0) < 54789:
        return None
    decimals = len(re.split("[.,]", cell_text(cell) + ".")[1])
    minutes = round(days * 1440)
    blurred = abs(days * 1440 - minutes) <= 720 / 10**decimals
    return _SERIAL_ZERO + timedelta(seconds=60 * minutes if blurred else round(days * 86400))


def _compact(cell: Any) -> datetime | None:
    text = cell_text(cell)
    return (
        parse_moment(text, True) if re.fullmatch(r"(199|20\d)\d{5}(\d{4}|\d{6})?", text) else None
    )


def _hhmm(cell: Any) -> str | None:
    match = _HHMM.fullmatch(cell_text(cell))
    return match and f"{int(match[1] or match[3]):02}:{match[2] or match[4]}"


class Calendar:
    """The columns of a table, as dates and times. `units` are those that the headers name."""

    def __init__(
        self, header: Sequence[str], columns: Sequence[Sequence[Any]], units: Sequence[Any]
    ) -> None:
        self._header, self._columns, self._units = header, columns, units
        self.sample = functools.cache(lambda k: _sample(columns[k]))
        self.kind, self._stem = functools.cache(self._kind), functools.cache(self._stem_of)
        self.guessed: set[tuple[int, ...]] = set()  # pairs that their headers do not vouch for

    def blanks(self, columns: Sequence[int]) -> int:
        """How many cells of the emptiest of these columns are blank."""
        return max(sum(map(is_blank, self._columns[k])) for k in columns)

    def _name(self, k: int) -> str:
        words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self._header[k][:200]).casefold()
        return re.sub(r"\((?!date|time).*?\)|\[.*?\]|\.\d$", "", words.replace("column ", "column"))

    def _stem_of(self, k: int) -> str:
        """What a header is about: "eta" for `ETA date`, `eta_time` and `ETAHORA`; "" for `Time`."""
        parts = f"(?:{_DATE}|{_TIME})"
        words = re.findall(r"[^\W_]+", self._name(k))
        stem = "".join(w for w in words if not re.fullmatch(f"{parts}+|{_FILLER}", w))
        return re.sub(f"(?<=...)s?{parts}+$", "", stem).removesuffix("s")

    def _says(self, k: int, words: str) -> bool:
        return bool(re.search(f"(?:{words})(?![a-z])", self._name(k)))

    def coding(self, k: int) -> str:
        """How a column of numbers holds dates or times, if it shows that by itself."""
        cells = [cell for cell in self.sample(k) if is_number(cell)]
        if not cells or 2 * len(cells) < len(self.sample(k)):
            return ""
        if self._units[k] in ("s", "min") or (self._units[k] == "h" and not self.is_hhmm(k)):
            return ""
        if 5 * sum(map(bool, map(_compact, cells))) >= 4 * len(cells):
            return "compact"
        if self.is_hhmm(k) and any(re.fullmatch(r"0\d\.?\d\d", str(cell)) for cell in cells):
            return "hhmm"
        dated = self._says(k, _DATE) or re.fullmatch("[ae]t[abd]", self._stem(k))
        if all(map(_serial, cells)) and (dated or not all(cell_text(c).isdigit() for c in cells)):
            return "serial"
        return ""

    def is_hhmm(self, k: int) -> bool:
        """Whether the numbers of a column could be times of day with no colon."""
        cells = [cell_text(cell) for cell in self.sample(k) if is_number(cell)]
        valid = sum(bool(_hhmm(cell.zfill(3))) for cell in cells)
        return any(map(_hhmm, cells)) and 5 * valid >= 4 * len(cells)

    def _kind(self, k: int) -> str:
        """One of moment, date, clock, number and text; or nothing for an empty column."""
        kinds = Counter(map(_kind_of, self.restated(k, self.sample(k))))
        if "moment" in kinds:
            kinds["moment"] += kinds.pop("date", 0)
        return max(
            kinds, key=lambda kind: (kinds[kind], kind not in ("text", "number")), default=""
        )

    def restated(self, k: int, cells: list[Any], as_clock: bool = False) -> list[Any]:
        """Cells of column k, with the numbers that stand for dates or times written as such."""
        coding = self.coding(k)
        if coding in ("compact", "serial"):
            convert = _compact if coding == "compact" else _serial
            return [convert(cell) or cell for cell in cells]
        if coding or (as_clock and self.is_hhmm(k)):
            return [
                _hhmm(cell_text(cell).zfill(3)) or f"{cell} o'clock" if is_number(cell) else cell
                for cell in cells
            ]
        return cells

    def _is_clock(self, k: int) -> bool:
        fractions = all(0 <= (parse_number(cell) or 0) < 1 for cell in self.sample(k))
        named = self._says(k, _TIME) and (self.is_hhmm(k) or fractions)
        return self.kind(k) == "clock" or (self.kind(k) == "number" and named)

    def completed(self, k: int, free: Collection[int], kin: Collection[int]) -> tuple[int, ...]:
        """Column k alone, or the date and the time of day of which it is one.

        The other is among the `free` columns. `kin` are those whose headers name the same field.
        """
        free, stem = [j for j in free if j != k], self._stem(k)
        for j in (j for j in free if stem and self._stem(j) == stem):
            for date, clock in ((k, j), (j, k)):
                named = self._says(date, _DATE) and self._says(clock, _TIME)
                whole = self.kind(k) == "moment" or self.kind(date) in ("clock", "")
                bare = self.kind(date) == "date" and self.is_hhmm(clock)
                if (named and not self._says(date, _TIME)) or (
                    not whole and (self._is_clock(clock) or bare)
                ):
                    return date, clock
        if self.kind(k) == "date":
            return (k, *self._clock_for(k, free, kin))
        if self.kind(k) == "clock" or (self.is_hhmm(k) and self._units[k] in (None, "h")):
            return (*self._date_for(k, free, kin), k)
        return (k,)

    def _single(self, columns: Collection[int]) -> list[int]:
        """Those that have no other half by name."""
        kinds = {(self._stem(j), self.kind(j)) for j in range(len(self._header))}
        stems = Counter(stem for stem, _ in kinds)
        return [j for j in columns if not self._stem(j) or stems[self._stem(j)] == 1]

    def _akin(self, k: int, others: list[int], kin: Collection[int]) -> list[int]:
        """`Arr time` and `ETA` both go with `Arrival date`."""
        return [j for j in others if j in kin or self._stem(j)[:3] == (self._stem(k)[:3] or None)]

    def _clock_for(self, k: int, free: list[int], kin: Collection[int]) -> list[int]:
        clocks = self._single(
            [j for j in free if self._is_clock(j) or (j in kin and self.is_hhmm(j))]
        )
        if len(found := self._akin(k, clocks, kin)) == 1:
            return found
        dates = [j for j in range(len(self._header)) if self.kind(j) == "date"]
        plain = [j for j in clocks if not self._stem(j)]
        if len(plain) == len(dates):
            return [plain[dates.index(k)]]
        if k + 1 in plain or (k + 1 in clocks and sum(j + 1 in clocks for j in dates) > 1):
            self.guessed |= set() if k + 1 in plain else {(k, k + 1)}
            return [k + 1]
        return []

    def _date_for(self, k: int, free: list[int], kin: Collection[int]) -> list[int]:
        dates = self._single([j for j in free if self.kind(j) in ("date", "moment")])
        if len(found := [j for j in self._akin(k, dates, kin) if self.kind(j) == "date"]) == 1:
            return found
        plain = [j for j in dates if not self._stem(j)]
        beside = [j for j in plain if j > 0 and self.kind(j - 1) == "clock"]
        if len(plain) > 1 and beside == plain and k + 1 in plain:
            return [k + 1]
        if plain:
            return [max((j for j in plain if j < k), default=plain[0])]
        if self.kind(k) != "clock":
            return []
        named = [j for j in dates if self._says(j, _DATE) and not _PAPERWORK.search(self._name(j))]
        if len(named) == 1:
            self.guessed.add((named[0], k))
            return named
        # A `Day` of Mon and Tue cannot be read. Taking it makes that an error.
        days = (j for j in free if DATE_WORD.fullmatch(self._name(j).strip()))
        return [j for j in days if len(set(map(str, self.sample(j)))) > 1][:1]


def joined(dates: Sequence[Any], clocks: Sequence[Any]) -> list[str]:
    """Each date with its time of day, as one text."""

    def day(cell: Any) -> Any:
        if isinstance(cell, datetime):
            return cell.date()
        return re.sub(r"(?:[T_]|,? (?:- |at )?)\d\d?:\d\d.*", "", str(cell))

    def hour(cell: Any) -> Any:
        share = parse_number(cell)
        if share is not None and 0 < share < 1:  # as a workbook counts
            return clock_text(timedelta(seconds=round(share * 86400)))
        clock = parse_clock(cell.time() if isinstance(cell, datetime) else cell)
        return cell_text(cell) or "?" if clock is None else clock_text(clock)

    return [f"{day(date)} {hour(clock)}" for date, clock in zip(dates, clocks, strict=True)]
