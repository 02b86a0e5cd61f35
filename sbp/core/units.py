"""Exact numbers, and the scale that turns a user's lengths into integers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from sbp.core.errors import InputError, require_number

Exact = int | Fraction
TIME_STAMP = 10**9  # seconds since 1970 are about this many
_TYPED_DENOMINATOR = 10**6  # up to six decimals are meant as they stand
_SIMPLE_DENOMINATOR = 3600  # the seconds in an hour


def exact(value: Any) -> Exact:
    """A number as it was typed.

    A float holds 15 digits, and any beyond are binary noise. But from 1e9 up it keeps six
    decimals, so that the microseconds of a time stamp count.
    """
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Fraction | Decimal):
        fraction = Fraction(value)
    elif float(value).is_integer():
        return int(value)
    elif isinstance(value, np.float32):
        fraction = Fraction(str(value))
    elif abs(value) >= TIME_STAMP:
        fraction = round(Fraction(repr(float(value))), 6)
    else:
        fraction = Fraction(f"{value:.15g}")
    return fraction.numerator if fraction.denominator == 1 else fraction


def simplest(value: Any) -> Any:
    """The simple fraction that an exact number of 15 digits stands for; any other number as it is.

    Times and prices pass through this, since no decimal can say a third of an hour.

    >>> simplest(exact(50 / 3)), simplest(exact(16.667))
    (Fraction(50, 3), Fraction(16667, 1000))
    """
    if value is None or value.denominator <= _TYPED_DENOMINATOR or abs(value) >= TIME_STAMP:
        return value
    fraction = value.limit_denominator(_SIMPLE_DENOMINATOR)
    return exact(fraction) if exact(float(fraction)) == value else value


def exact_option(name: str, value: Any) -> Exact:
    """An option that must be a number of zero or more."""
    require_number(name, float(value) if isinstance(value, Decimal) else value, 0, 1e18)
    return exact(value)


def plain(value: Exact) -> int | float:
    """An exact number as an int when it is whole, and as a float otherwise."""
    return int(value) if value.denominator == 1 else float(value)


@dataclass(frozen=True)
class Scale:
    """The kernels count in whole steps of this size."""

    step: Fraction

    @classmethod
    def fitting(
        cls, values: Iterable[Exact], reach: Exact, source: str, what: str = "lengths"
    ) -> "Scale":
        """The largest step that divides every value. `reach` bounds every sum of them."""
        distinct = set(values)
        denominator = math.lcm(*(value.denominator for value in distinct))
        # A position with decimals must survive as a float; a whole one must fit a kernel's sums.
        digits = next((10**k for k in range(16) if 10**k % denominator == 0), 10**16)
        if denominator > 1 and reach * digits >= 10**15:
            raise InputError(
                f"{source}: the {what} have too many decimals to be added up exactly. "
                "Round them, to two decimals for instance."
            )
        if reach >= 2**59:
            raise InputError(f"{source}: the {what} add up to over 2^59. Use a larger unit.")
        return cls.dividing(distinct)

    @classmethod
    def dividing(cls, values: Iterable[Exact]) -> "Scale":
        """The largest step that divides every value, however fine it is."""
        distinct = set(values)
        denominator = math.lcm(*(value.denominator for value in distinct))
        divisor = math.gcd(*(int(value * denominator) for value in distinct)) or 1
        return cls(Fraction(divisor, denominator))

    def steps(self, values: Iterable[Exact]) -> np.ndarray:
        """Values that the step divides, as a read-only array of step counts."""
        top = self.step.numerator
        bottom = self.step.denominator
        return frozen([value * bottom // top for value in values])

    def measure(self, values: Iterable[Exact]) -> np.ndarray:
        """Any values in steps: integers where they are whole, and exact fractions otherwise."""
        counts = [value / self.step for value in values]
        if all(count.denominator == 1 and abs(count) < 2**60 for count in counts):
            return np.array([int(count) for count in counts], dtype=np.int64)
        return np.array(counts, dtype=object)

    def within(self, value: Any) -> int:
        """The most whole steps that are no more than `value`."""
        return max(-(2**60), min(2**60, math.floor(exact(value) / self.step)))

    def user(self, steps: Any) -> Any:
        """A count of steps, or an array of them, in the user's unit."""
        if not isinstance(steps, np.ndarray):
            return plain(exact(steps) * self.step)
        whole = steps * self.step.numerator
        values = whole if self.step.denominator == 1 else whole / self.step.denominator
        return values.astype(float) if values.dtype == object else values


def frozen(values: Any, dtype: Any = np.int64) -> np.ndarray:
    """A read-only copy."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array
