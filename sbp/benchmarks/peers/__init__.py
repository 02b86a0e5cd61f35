"""Other people's solvers, run on our problems. They need the extra `peers`.

Each returns a `Trace`. Its plan is in a form that the problem's `check` takes.
"""

from typing import Any, NamedTuple


class Trace(NamedTuple):
    """A peer's best plan, or None; whether it claims that none is better; and its time."""

    plan: Any
    proved: bool
    seconds: float
