"""One cell as a date-time, a time of day or a duration."""

import re
from datetime import date, datetime, time, timedelta, timezone
from fractions import Fraction

import pandas as pd

from sbp.core.timeline import MICROSECOND
from sbp.tables.cells import Cell, narrow

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?"
_MOMENT = re.compile(
    rf"(?:{WEEKDAY},?\ )?"
    + r"""(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<gap>[-/., ]{1,2})
    (?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}(?P<c>\d{1,4})
    (?:(?:t|_|\ ?[\u2013\u2014@]\ ?|(?:[,.]?\ |,)(?:(?:at|um|à|kl\.?|[-/|])\ )?)
        (?P<hour>\d{1,2})(?:[:.h]?(?P<minute>\d\d)
        (?:[:.](?P<second>\d\d)(?:[.,](?P<part>\d{1,9}))?)?)?\ ?(?P<half>[ap])?(?(half)\.?m\.?))?
    (?:\ ?(?:hr?s?\.?|hours|uhr|uur))?(?:\ ?\(?(?:l[./]?t\.?|local(?:\ time)?)\)?)?
    \ ?(?P<utc>z|utc|gmt)?\ ?(?:(?P<sign>(?(hour)[+-]|\+))(?P<east>\d\d?):?(?P<east_minutes>\d\d)?)?
    (?:\ ?\(\+(?P<days>\d{1,3})\))?""",
    re.VERBOSE | re.ASCII,
)
_TYPED = {  # other ways to write a moment, and how each becomes the form above
    # 14:00 03/04/2021
    r"^(\d\d?:?\d\d(?::\d\d)?(?: ?[ap]m| ?hrs| ?lt| uhr)?),? (?:- )?(\w+[-/. ]\w+[-/. ]\d+)$": r"\2 \1",
    # 20210403T140000, and 20210403
    r"^(199\d|20\d\d)(\d\d)(\d\d)[t _-]?(\d\d):?(\d\d):?(\d\d)": r"\1-\2-\3 \4:\5:\6",
    r"^(199\d|20\d\d)(\d\d)(\d\d)(?=\d{4}\b|\D|$)": r"\1-\2-\3 ",
    # 03APR21, and 2021年4月3日
    r"^(\d\d?)([a-z]{3})(\d\d)": r"\1-\2-\3",
    r"^(\d{4})年(\d\d?)月(\d\d?)日": r"\1-\2-\3",
    # Sa 03.04.2021, and 03/04/2021 (Sat)
    rf"^[a-z]{{2,3}}\.?,? (?=\d\d?[./]\d\d?[./])| \(?{WEEKDAY}\)?(?= |$)": "",
    # 03/04/2021-14:00
    r"^(\w+([-/. ])\w+\2\d+)[-/:_( ]+(\d\d?[:.h]\d\d|\d{4})\)?": r"\1 \3",
}
_REWRITES = [(re.compile(form, re.ASCII), plain) for form, plain in _TYPED.items()]
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T](?!24)\d\d:\d\d(?::\d\d)?)?", re.ASCII)
_CLOCK = re.compile(r"(?:(\d{1,5}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?")
_WORDS = re.compile(
    r"(\d{1,9}(?:\.\d{1,9})?) ?(d|h|m|s)(?:ays?|ours?|rs?|in(?:ute)?s?|ec(?:ond)?s?)?\.?,? ?"
)


class _Impossible(ValueError):
    """A date-time in a known form, which no calendar or clock has."""


def _match(text: str) -> re.Match[str] | None:
    if len(text) >= 80:
        return None
    text = " ".join(narrow(text).casefold().split())
    if match := _MOMENT.fullmatch(text):
        return match
    for form, plain in _REWRITES:
        text = form.sub(plain, text)
    return _MOMENT.fullmatch(text.strip())


def needs_order(cell: Cell) -> re.Match[str] | None:
    """The match of a date such as 03/04/2021, whose day and month are both numbers in front."""
    match = _match(cell) if isinstance(cell, str) and not _ISO.match(cell) else None
    return match if match and len(match["a"]) < 3 and match["b"].isdigit() else None


def parse_moment(cell: Cell, day_first: bool) -> datetime | None:
    """A cell as a date-time, or None."""
    moment = None
    if isinstance(cell, pd.Timestamp):
        moment = cell.to_pydatetime(warn=False) if 1 <= cell.year <= 9999 else None
    elif isinstance(cell, datetime):
        moment = cell
    elif isinstance(cell, date):
        moment = datetime.combine(cell, time())
    elif isinstance(cell, str):
        try:
            match = None if _ISO.fullmatch(cell) else _match(cell)
            moment = _assemble(match, day_first) if match else datetime.fromisoformat(cell)
        except (ValueError, KeyError, OverflowError):
            return None
    return moment if moment and 1000 <= moment.year < 9000 else None


def impossibility(cell: Cell, day_first: bool) -> str:
    """What does not exist of a date-time that is written in a known form; or nothing."""
    try:
        if isinstance(cell, str) and (match := _match(cell)):
            _assemble(match, day_first)
    except (ValueError, KeyError, OverflowError) as error:
        return str(error) if isinstance(error, _Impossible) else ""
    return ""


def _assemble(match: re.Match[str], day_first: bool) -> datetime:
    if match["gap"] in "/-" and match.string[match.start("c") - 1] == " ":
        raise ValueError  # 01/03 1400 is a time of day with no year
    parts = match.group("a", "b", "c")
    if match["a"].isdigit() and len(match["a"]) == 4:
        year, month, day = parts
    elif match["b"].isalpha() or (day_first and match["a"].isdigit()):
        day, month, year = parts
    else:
        month, day, year = parts
    if len(year) == 3:
        raise ValueError
    century = 0
    if len(year) == 2:
        century = 2000 if int(year) < 70 else 1900
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + 12 if match["half"] == "p" else hour % 12
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        raise _Impossible("that time of day does not exist")
    east = timedelta(hours=int(match["east"] or 0), minutes=int(match["east_minutes"] or 0))
    zone = (
        timezone(-east if match["sign"] == "-" else east) if match["sign"] or match["utc"] else None
    )
    number = int(month) if month.isdigit() else _MONTHS[month]
    micro = int((match["part"] or "").ljust(6, "0")[:6])
    try:
        midnight = datetime(century + int(year), number, int(day), tzinfo=zone)
    except ValueError:
        if len(year) == 1 or len(day) > 2:
            raise
        raise _Impossible("that day does not exist") from None
    return midnight + timedelta(
        int(match["days"] or 0), hours=hour, minutes=minute, seconds=second, microseconds=micro
    )


def parse_span(cell: Cell) -> Fraction | None:
    """The seconds in a duration that carries its own unit: 1:30, 1h 30min, PT90M, a time cell."""
    if isinstance(cell, time):
        cell = cell.replace(tzinfo=None).isoformat()
    if isinstance(cell, timedelta):
        return Fraction(cell // MICROSECOND, 10**6)
    if not isinstance(cell, str) or not 0 < len(cell) < 60:
        return None
    text = narrow(cell).casefold()
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (Fraction(part or 0) for part in clock.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    text = re.sub(r"^p(\d+d)?t(?=\d)", r"\1", re.sub(r"(?<=\d),(?=\d\d?\D)", ".", text))
    if _WORDS.sub("", text):
        return None
    parts = _WORDS.findall(text)
    return sum((Fraction(count) * SECONDS.get(unit, 60) for count, unit in parts), Fraction())


def parse_clock(cell: Cell) -> timedelta | None:
    """A time of day that shows itself as one: 8:30, 27:00, 8:30 pm, 0830 LT, 02:00 (+1)."""
    if isinstance(cell, datetime) and cell.year <= 1900:  # how libraries give a time with no date
        cell = cell.time()
    if isinstance(cell, str) and len(cell) < 40:
        cell = narrow(cell)
        if not re.match(
            r"\d\d?(:\d\d|\.\d\d ?[a-z]| ?[aphu]| day.*:)|\d{4} ?[hlu(+]", cell.lower()
        ):
            return None
        cell = re.sub(r" ?\+ ?([1-9])d?$", r" (+\1)", cell)  # days, and no UTC offset
        if (moment := parse_moment(f"2000-01-01 {cell}", True)) and not moment.tzinfo:
            return moment - datetime(2000, 1, 1)
        cell = cell if ":" in cell else ""
    seconds = parse_span(cell)
    return None if seconds is None else timedelta(seconds=float(seconds))


def clock_text(clock: timedelta) -> str:
    """A time of day in the form that `parse_moment` reads after a date."""
    text = (datetime.min + clock % timedelta(1)).time().isoformat().removesuffix(":00")
    return f"{text} (+{clock.days})" if clock.days else text
