"""Which columns hold dates and times of day, and which of them make one moment together."""

import functools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import datetime, time, timedelta

from sbp.core.units import Exact
from sbp.tables.cells import Cell, cell_text, is_blank, is_number, parse_number
from sbp.tables.dates import WEEKDAY, clock_text, parse_clock, parse_moment

_DATE = "date|datum|day|dia|día|data|dato|fecha|tag|jour|giorno|dag"
_TIME = "time|hours?|hrs?|hora|heure|ora|uhrzeit|zeit|uhr|tijd|tid|clock|hh:?mm|hh"
_FILLER = r"of|at|de|d|mm|local|lt|utc|unnamed|dt|tm|(?:column)?\d+"
PART_WORD = re.compile(f"(?:{_DATE}|{_TIME}|date.?time)s?", re.IGNORECASE)
_PAPERWORK = re.compile(
    "book|order|print|creat|updat|modif|report|invoic|export|issue|buil|expir|inspec|last|next"
)
_DURATION = re.compile("wait|dwell|stay|duration|in port|handling|delay|work")
_HHMM = re.compile(r"[0-2]?\d[0-5]\d", re.ASCII)
_SERIAL_ZERO = datetime(1899, 12, 30)


def _sample(cells: Sequence[Cell]) -> list[Cell]:
    full = [cell for cell in cells if type(cell) is not str or cell.strip('"')]
    return [cell for cell in full[:: max(1, len(full) // 100)] if not is_blank(cell)]


def _kind_of(cell: Cell) -> str:
    if is_number(cell):
        return "number"
    if parse_clock(cell) is not None or re.match(r"\d\d?:\d\d", str(cell)):
        return "clock"
    moment = parse_moment(cell, True) or parse_moment(cell, False)
    if moment is None:
        return "text"
    return "date" if moment.time() == time() else "moment"


def _serial(cell: Cell) -> datetime | None:
    """A workbook's count of days, from 2000 to 2050. Few decimals blur a whole minute."""
    days = parse_number(cell) or 0
    if not 36526 <= days < 54789 and not 36526 <= (days := parse_number(cell, ",") or 0) < 54789:
        return None
    decimals = len(re.split("[.,]", cell_text(cell) + ".")[1])
    minutes = round(days * 1440)
    blurred = abs(days * 1440 - minutes) <= 720 / 10**decimals
    return _SERIAL_ZERO + timedelta(seconds=60 * minutes if blurred else round(days * 86400))


def _compact(cell: Cell) -> datetime | None:
    text = cell_text(cell).removesuffix(".0")
    return (
        parse_moment(text, True) if re.fullmatch(r"(199|20\d)\d{5}(\d{4}|\d{6})?", text) else None
    )


def _number(cell: Cell) -> Exact | None:
    return parse_number(cell.replace(",", ".") if isinstance(cell, str) else cell)


def _clock_form(cells: Sequence[Cell]) -> str:
    """How the numbers among these cells would be times of day, if they can be.

    Half past eight is 830 as "hhmm", 8.30 as "h.mm", 8.5 as "hours" and 0.354 as "days".
    """
    texts = [cell_text(cell) for cell in cells if is_number(cell)]
    values = [value for text in texts if (value := _number(text)) is not None and value >= 0]
    if not values or len(values) < len(texts):
        return ""
    if any(map(_HHMM.fullmatch, texts)):
        valid = sum(bool(_HHMM.fullmatch(text.zfill(3))) for text in texts)
        share = 0.8 if any(text[0] == "0" and len(text) == 4 for text in texts) else 0.95
        return "hhmm" if valid >= share * len(texts) else ""  # the others are slips of the pen
    if 0 < max(values) < 1:
        return "days"
    if max(values) > 48:
        return ""
    minutes = {value % 1 * 100 for value in values}
    padded = all(re.search(r"[.,]\d\d$", text) for text in texts)
    return "h.mm" if minutes <= {*range(60)} and (padded or minutes - {0, 25, 50}) else "hours"


def _as_clock(cell: Cell, form: str) -> Cell:
    if not is_number(cell):
        return cell
    value = _number(cell) or 0
    hours: Exact
    hours, minutes = divmod(value * 100 if form == "h.mm" else value, 100)
    if form in ("hours", "days"):
        hours = value * (24 if form == "days" else 1)
        minutes = 0
    elif minutes >= 60 or minutes % 1:
        hours = -1
    if not 0 <= hours <= 48:
        return f"{cell} o'clock"  # which cannot be read
    return clock_text(timedelta(seconds=round(3600 * hours + 60 * minutes)))


class Calendar:
    """The columns of a table, as dates and times. `units` are those that the headers name."""

    def __init__(
        self, header: Sequence[str], columns: Sequence[Sequence[Cell]], units: Sequence[str | None]
    ) -> None:
        self._header = header
        self._columns = columns
        self._units = units
        self.sample = functools.cache(lambda k: _sample(columns[k]))
        self.kind = functools.cache(self._kind)
        self._stem = functools.cache(self._stem_of)
        self.coding = functools.cache(self._coding)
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

    def _is_trade_term(self, k: int) -> bool:
        return bool(re.fullmatch("[ae]t[abd]", self._stem(k)))

    def is_paperwork(self, k: int) -> bool:
        """Whether a header speaks of another event than a call, such as its booking."""
        return bool(_PAPERWORK.search(self._name(k)))

    def varies(self, k: int) -> bool:
        """Whether a column holds more than one value."""
        return len(set(map(str, self._columns[k])) - {""}) > 1

    def bare(self, *columns: int) -> str:
        """The form in which the numbers of these columns would be times of day."""
        timely = (k for k in columns if self._units[k] in (None, "h"))
        return _clock_form([cell for k in timely for cell in self.sample(k)])

    def _coding(self, k: int) -> str:
        """How a column of numbers holds dates or times, if it shows that by itself."""
        cells = [cell for cell in self.sample(k) if is_number(cell)]
        if not cells or 2 * len(cells) < len(self.sample(k)) or self._stem(k) in ("lower", "upper"):
            return ""
        padded = any(re.fullmatch(r"0\d[.,]?\d\d", str(cell)) for cell in cells)
        if padded or re.search("hh[:.]?mm", self._header[k].lower()):
            return form if (form := self.bare(k)) in ("hhmm", "h.mm") else ""
        if self._units[k] in ("s", "min", "h"):
            return ""
        if 5 * sum(map(bool, map(_compact, cells))) >= 4 * len(cells):
            return "compact"
        dated = self._says(k, _DATE) or self._is_trade_term(k)
        if all(map(_serial, cells)) and (dated or not all(cell_text(c).isdigit() for c in cells)):
            return "serial"
        return ""

    def _kind(self, k: int) -> str:
        """One of moment, date, clock, number and text; or nothing for an empty column."""
        kinds = Counter(map(_kind_of, self.restated(k, self.sample(k))))
        if "moment" in kinds:
            kinds["moment"] += kinds.pop("date", 0)
        return max(
            kinds, key=lambda kind: (kinds[kind], kind not in ("text", "number")), default=""
        )

    def restated(self, k: int, cells: list[Cell], form: str = "") -> list[Cell]:
        """Cells of column k, with the numbers that stand for dates or times written as such.

        `form` is that of its times of day, where other columns show that it holds them.
        """
        coding = self.coding(k)
        if coding in ("compact", "serial"):
            convert = _compact if coding == "compact" else _serial
            return [convert(cell) or cell for cell in cells]
        if form := coding or (form if self.bare(k) else ""):
            clock = functools.cache(_as_clock)
            return [clock(cell, form) for cell in cells]
        return cells

    def has_clocks(self, k: int) -> bool:
        """Whether any cell of a column is a time of day alone."""
        short = {cell for cell in self._columns[k] if len(str(cell)) < 16}
        return any(parse_clock(cell) is not None for cell in short)

    def _is_clock(self, k: int) -> bool:
        if _DURATION.search(self._name(k)):
            return False
        if self.kind(k) != "number" or self._says(k, _DATE):
            return self.kind(k) == "clock"
        if self._says(k, _TIME):
            return bool(self.bare(k))
        return not self._stem(k) and k > 0 and (self.kind(k - 1), self.bare(k)) == ("date", "hhmm")

    def completed(self, k: int, free: Collection[int], kin: Collection[int]) -> tuple[int, ...]:
        """Column k alone, or the date and the time of day of which it is one.

        The other is among the `free` columns. `kin` are those whose headers name the same field.
        """
        free = [j for j in free if j != k]
        stem = self._stem(k)
        halves = [j for j in free if stem and self._stem(j) == stem and self.kind(j)]
        if self.kind(k) == "text" and (dates := [j for j in halves if self.kind(j) == "date"]):
            return self.completed(dates[0], free, kin)  # `Arrival day` is Mon, beside its date
        for j in sorted(halves, key=lambda j: self.kind(j) == "text"):
            for date, clock in ((k, j), (j, k)):
                named = self._says(date, _DATE) and self._says(clock, _TIME)
                whole = self.kind(k) == "moment" or self.kind(date) in ("clock", "")
                bare = self.kind(date) == "date" and self.bare(clock) == "hhmm"
                if (named and not self._says(date, _TIME)) or (
                    not whole and (self._is_clock(clock) or bare)
                ):
                    return date, clock
        if self.kind(k) == "date":
            return (k, *self._clock_for(k, free, kin))
        if self.kind(k) == "clock" or (self.kind(k) == "number" and self.bare(k)):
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
        clocks = self._single([j for j in free if self._is_clock(j) or (j in kin and self.bare(j))])
        if len(found := self._akin(k, clocks, kin)) == 1:
            return found
        dates = [j for j in range(len(self._header)) if self.kind(j) == "date"]
        plain = [j for j in clocks if not self._stem(j)]
        if len(plain) == len(dates):
            return [plain[dates.index(k)]]
        each = sum(j + 1 in clocks for j in dates) > 1
        if k + 1 in clocks and (each or (k + 1 in plain and not self._says(k + 1, "hours|hrs"))):
            if k + 1 not in plain:
                self.guessed.add((k, k + 1))
            return [k + 1]
        return []

    def _date_for(self, k: int, free: list[int], kin: Collection[int]) -> list[int]:
        dates = self._single([j for j in free if self.kind(j) in ("date", "moment")])
        if len(found := [j for j in self._akin(k, dates, kin) if self.kind(j) == "date"]) == 1:
            return found
        sure = self.kind(k) == "clock" or (self._is_trade_term(k) and self.bare(k) == "hhmm")
        dates = [j for j in dates if not self.is_paperwork(j)]
        if not sure:  # a plain count of time may stand beside one date for the whole table
            dates = [j for j in dates if self._says(j, _DATE) and self.varies(j)]
        plain = [j for j in dates if not self._stem(j)]
        beside = [j for j in plain if j > 0 and self.kind(j - 1) == "clock"]
        if len(plain) > 1 and beside == plain and k + 1 in plain:
            return [k + 1]
        if plain:
            return [max((j for j in plain if j < k), default=plain[0])]
        named = [j for j in dates if self._says(j, _DATE)]
        days = [j for j in dates if j < k and self.kind(j) == "date"]
        if found := [j for j in named if j < k][-1:] or named[:1] or days[-1:]:
            self.guessed.add((found[0], k))
            return found
        return [j for j in free if sure and self._is_part_of_a_date(j)][:1]

    def _is_part_of_a_date(self, k: int) -> bool:
        """Mon, or 3 May, cannot be read. Taking it as the date makes that an error."""
        if not self._says(k, _DATE) or self.is_paperwork(k) or not self.varies(k):
            return False
        form = rf"{WEEKDAY}|\d\d?[-/. ]\w|[a-z]+ \d"
        looks = any(re.match(form, str(cell).lower()) for cell in self.sample(k))
        return not self._stem(k) or (self.kind(k) == "text" and looks)

    def sparse_dates(self) -> dict[int, list[int]]:
        """Each row's `Date`, where it is written once for a day: the rows that lack it, by column."""
        every = range(len(self._header))
        found = {}
        for k, cells in enumerate(self._columns):
            own = self._says(k, _DATE) and re.match("$|arr|eta|call", self._stem(k))
            if own and (rows := [r for r, cell in enumerate(cells) if cell in ("", '"')]):
                timed = (j for j in every if self.kind(j) == "clock" or self._is_trade_term(j))
                clocks = [self._columns[j] for j in timed if self.kind(j) in ("clock", "number")]
                first = not any(self.kind(j) == "date" and not self._stem(j) for j in range(k))
                if first and rows[0] > 0:
                    found[k] = [r for r in rows if any(clock[r] != "" for clock in clocks)]
        return found


def joined(dates: Sequence[Cell], clocks: Sequence[Cell]) -> list[Cell]:
    """Each date with its time of day. Among times of day, a whole moment stands for itself."""
    times = {cell: parse_clock(cell) for cell in set(clocks)}
    mixed = any(clock is not None for clock in times.values())

    @functools.cache
    def day(cell: Cell) -> Cell:
        if isinstance(cell, datetime):
            return cell.date()
        return re.sub(r"(?:[T_]|,? (?:- |at )?)\d\d?:\d\d.*", "", str(cell))

    @functools.cache
    def hour(cell: Cell) -> str | None:
        clock = times[cell]
        if clock is None and isinstance(cell, datetime) and not mixed:
            clock = parse_clock(cell.time())  # a cell that shows only its time
        if clock is not None:
            return clock_text(clock)
        return None if _kind_of(cell) in ("date", "moment") else cell_text(cell) or "?"

    return [
        f"{day(date)} {text}" if (text := hour(clock)) else clock
        for date, clock in zip(dates, clocks, strict=True)
    ]
