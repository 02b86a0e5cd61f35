"""Verdicts on a paper's lesser claims, each from one interval. docs/study.md explains them.

Each function takes the claim in words, its evidence, and these keywords: `measure`, what the
numbers are; `where`, its place in the paper; `evidence`, a table of the notebook; and a `note`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from sbp.study.interval import Interval

VERDICTS = ("reproduced", "partly", "not reproduced", "inconclusive", "not testable")
_YES, _PARTLY, _NO, _OPEN, _UNTESTABLE = VERDICTS
_ABOUT = 1 / 3  # of the published effect, to either side


class Claim(NamedTuple):
    """One single claim. It holds if the truth lies from `claimed_low` to `claimed_high`."""

    claim: str
    verdict: str
    where: str
    measure: str = ""
    published: float = math.nan
    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    n: int | None = None
    claimed_low: float = math.nan
    claimed_high: float = math.nan
    needed: int | None = None  # the sample that would decide it, if the estimate stayed
    evidence: str = ""
    note: str = ""


def _judged(
    claim: str,
    ours: Interval,
    rule: Callable[[float, float], str],
    span: tuple[float, float],
    **facts: Any,
) -> Claim:
    verdict = rule(ours.low, ours.high)
    needed = None
    size = ours.n
    while verdict == _OPEN and needed is None and size < 10**6:
        size += 1 + size // 100
        larger = ours.resized(size)
        needed = None if rule(larger.low, larger.high) == _OPEN else size
    judged: dict[str, Any] = {
        "estimate": ours.mean,
        "low": ours.low,
        "high": ours.high,
        "n": ours.n,
        "claimed_low": span[0],
        "claimed_high": span[1],
        "needed": needed,
    }
    return Claim(claim, verdict, **(judged | facts))


def about(claim: str, ours: Interval, published: float, *, null: float = 0, **facts: Any) -> Claim:
    """An effect of about `published`, where `null` would be no effect."""
    effect = published - null

    def rule(low: float, high: float) -> str:
        low, mean, high = sorted((value - null) / effect for value in (low, ours.mean, high))
        if low <= 0:
            return _NO if high < 1 - _ABOUT else _OPEN
        if abs(mean - 1) <= _ABOUT:
            return _YES
        return _OPEN if low <= 1 <= high else _PARTLY

    span = published - _ABOUT * abs(effect), published + _ABOUT * abs(effect)
    return _judged(claim, ours, rule, span, published=published, **facts)


def exceeds(
    claim: str, ours: Interval, null: float = 0, *, margin: float = 0, **facts: Any
) -> Claim:
    """More than `null`, such as "A beats B". `published` may give the paper's own figure.

    `margin` is the least effect that would count. Fix it beforehand. Without one, no sample can
    exclude a claim whose effect is exactly nothing.
    """
    least = null + margin

    def rule(low: float, high: float) -> str:
        if low > least:
            return _YES
        return _NO if high <= least else _OPEN

    if margin:
        facts["note"] = (
            f"An effect under {margin:g} would not count. {facts.get('note', '')}".strip()
        )
    return _judged(claim, ours, rule, (least, math.inf), **facts)


def within(claim: str, ours: Interval, least: float, most: float, **facts: Any) -> Claim:
    """From `least` to `most`, as in "at most 17%" or "no difference", with its margin."""

    def rule(low: float, high: float) -> str:
        if least <= low and high <= most:
            return _YES
        return _NO if high < least or most < low else _OPEN

    return _judged(claim, ours, rule, (least, most), **facts)


def fact(
    claim: str, ours: float, published: float, *, n: int = 1, rounding: float = 0, **facts: Any
) -> Claim:
    """A number that involves no chance, such as a bound, or a count over `n` exact cases."""
    span = published - rounding, published + rounding
    return within(claim, Interval(ours, ours, ours, n), *span, published=published, **facts)


def untestable(claim: str, note: str, **facts: Any) -> Claim:
    """A claim that rests on something lost, or that our reconstruction could not refute."""
    return Claim(claim, _UNTESTABLE, note=note, **facts)
