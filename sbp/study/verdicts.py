"""Verdicts on a paper's claims, computed from 95% intervals by rules that are fixed here."""

from typing import Any, NamedTuple

from sbp.study.interval import Interval

REPRODUCED, PARTLY, NOT_REPRODUCED = "reproduced", "partly", "not reproduced"


class Claim(NamedTuple):
    """A row of a notebook's table of verdicts. `evidence` names a table of that notebook."""

    claim: str
    published: str
    ours: str
    verdict: str
    evidence: str


def positive(interval: Interval) -> str:
    """For "A beats B": reproduced if the whole interval is above 0, partly if only the mean is."""
    return REPRODUCED if interval.low > 0 else PARTLY if interval.mean > 0 else NOT_REPRODUCED


def about(interval: Interval, published: float) -> str:
    """For "by about x": reproduced if the mean is within a third of x, and surely on its side.

    Partly, if the effect is surely there but has another size, and at least a third of x.
    """
    if (
        min(interval.low * published, interval.high * published) <= 0
        or interval.mean / published < 1 / 3
    ):
        return NOT_REPRODUCED
    return REPRODUCED if abs(interval.mean - published) <= abs(published) / 3 else PARTLY


def negligible(interval: Interval, margin: float) -> str:
    """For "no effect": reproduced if the interval is within the margin, partly if the mean is."""
    if max(-interval.low, interval.high) <= margin:
        return REPRODUCED
    return PARTLY if abs(interval.mean) <= margin else NOT_REPRODUCED


def together(*verdicts: str) -> str:
    """For a claim of several parts: their verdict if they agree; else partly, if any part holds."""
    if len(set(verdicts)) == 1:
        return verdicts[0]
    return PARTLY if REPRODUCED in verdicts else NOT_REPRODUCED


def holds(*facts: Any) -> str:
    """For exact facts, which need no interval."""
    return together(*(REPRODUCED if fact else NOT_REPRODUCED for fact in facts))


def untestable(claim: str, published: str, why: str) -> Claim:
    """A claim that rests on something that was never published, or is lost."""
    return Claim(claim, published, why, "not testable", "")
