"""The error for bad input, notices, the wording of advice, and checks of single arguments."""

import contextlib
import difflib
import logging
import math
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


class InputError(ValueError):
    """A file or an argument cannot be used. The message names the place and the cure."""

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows in place of a traceback, since the fault is not in sbp's source."""
        return [f"InputError: {self}", *getattr(self, "__notes__", ())]


@contextlib.contextmanager
def command_line() -> Iterator[None]:
    """Within this, advice names the command line's options and not Python's keywords."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def option(name: str, value: object = ..., flag: str = "") -> str:
    """An option for a message, as the user would type it. Give True as the value of a flag.

    `flag` is its name on the command line, if that is another.

    >>> option("day_first", True), option("columns", {"length": "LOA (m)"})
    ('day_first=True', "columns={'length': 'LOA (m)'}")
    >>> with command_line():
    ...     option("day_first", True), option("columns", {"length": "LOA (m)"})
    ('--day-first', "--columns 'length=LOA (m)'")
    """
    if not _ON_COMMAND_LINE.get():
        return f"`{name}`" if value is ... else f"{name}={value!r}"
    flag = "--" + (flag or name).replace("_", "-")
    if value is ... or value is True:
        return flag
    if isinstance(value, Mapping):
        value = ",".join(f"{key}={item}" for key, item in value.items())
    return f"{flag} {shlex.quote(str(value))}"


def notice(message: str) -> None:
    """Tell the user of something that is no error. Unconfigured, it goes to standard error."""
    logging.getLogger("sbp").warning(message)


def listing(items: Iterable[object], most: int = 20) -> str:
    """Join items with commas, and count those beyond the first `most`."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of the choices."""
    names = list(choices)
    if not isinstance(value, str) or value not in names:
        close = difflib.get_close_matches(str(value), names, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(
            f"Unknown {what} {value!r}.{hint} Choose from: {listing(names) or 'none'}."
        )


def require_number(name: str, value: Any, low: float = 0, high: float = math.inf) -> float:
    """Return `value` as a float, if it is a finite number from `low` to `high`."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and abs(value) < 1e300):
        span = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        span = "that is finite" if low == -math.inf else span
        raise InputError(f"{name} must be a number {span}, not {value!r}.")
    return float(value)


def require_whole(name: str, value: Any, low: int = 0, high: int = 2**62) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not low <= value <= high:
        span = f"from {low} to {high}" if high < 2**62 else f"of at least {low}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def require_flag(name: str, value: object) -> bool:
    """Return `value` as a bool. A word such as "no" is refused, since Python counts it as true."""
    if isinstance(value, str):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)
