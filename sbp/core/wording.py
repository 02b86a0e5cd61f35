"""Times and figures, as a planner would say them."""

from datetime import datetime


def rounded(value: float, unit: str = "") -> str:
    """A figure for a planner: 12,169; 63.3; 0.25."""
    decimals = 0 if value >= 1000 else 1 if value >= 10 else 2
    text = f"{value:,.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if decimals else text
    if text == "0" and value:
        text = f"{value:.1g}"
    return f"{text} {unit.removesuffix('s') if text == '1' else unit}".strip()


def duration(value: float, unit: str) -> str:
    """Hours or minutes as in "5 h 15 min"; any other span as a figure."""
    minutes = {"hours": 60 * value, "minutes": value}.get(unit)
    if minutes is None:
        return rounded(value, unit)
    if minutes < 1:
        return rounded(minutes) + " min"
    hours, rest = divmod(round(minutes), 60)
    return " ".join([f"{hours} h"] * (hours > 0) + [f"{rest} min"] * (rest > 0))


def stretch(position: float, length: float) -> str:
    """A part of a quay, to a tenth of a metre."""
    return f"{round(position, 1):.12g} to {round(position + length, 1):.12g}"


def day(moment: datetime | float) -> str:
    """As in "Monday 2 March 2026". A bare number has no day."""
    return f"{moment:%A} {moment.day} {moment:%B %Y}" if isinstance(moment, datetime) else ""


def clock(moment: datetime | float | None) -> str:
    """As in "06:15"."""
    if isinstance(moment, datetime):
        return f"{moment:%H:%M:%S}".removesuffix(":00")
    return "" if moment is None else f"{moment:.12g}"


def when(moment: datetime | float | None) -> str:
    """As in "Mon 2 Mar 06:15"."""
    if isinstance(moment, datetime):
        return f"{moment:%a} {moment.day} {moment:%b} {clock(moment)}"
    return clock(moment)


def soon_after(moment: datetime | float | None, first: datetime | float) -> str:
    """A time beside another. It has its day only if that differs."""
    return clock(moment) if moment is not None and day(moment) == day(first) else when(moment)


def period(first: datetime | float, last: datetime | float) -> str:
    """From one day to another, or from one bare number to another."""
    if not day(first):
        return f"time {clock(first)} to {clock(last)}"
    return " to ".join(dict.fromkeys([day(first), day(last)]))
