"""What another stretch of quay would buy."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sbp.berth.io.data import BerthData, WaitingData
from sbp.berth.io.waiting import read_afterwards
from sbp.berth.problem import Problem, WaitingProblem, WharfProblem
from sbp.berth.result import Berthing
from sbp.berth.solve import solve
from sbp.berth.waiting import timing
from sbp.berth.waiting.check import appraise
from sbp.core.errors import InputError, require_choice
from sbp.core.result import AnyPlan, require_problem
from sbp.core.units import Exact, exact, exact_option, frozen, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_SHARES = np.linspace(0.75, 0.95, 5)  # of the wharf on which no ship waits
_SHARES_OF_A_QUAY = np.arange(8, 14) / 10


def waiting_curve(
    problem: Problem,
    lengths: Iterable[float] | None = None,
    *,
    quay: str | None = None,
    plot: "bool | Axes" = False,
    **limits: Any,
) -> pd.DataFrame:
    """The least priced waiting on wharves of these lengths: `wharf_length`, `cost`, `lower_bound`.

    The curve ends at the shortest wharf on which no ship waits for another, which is added if no
    length reaches it. By default it has six lengths up to that one. `cost` is empty where no plan
    was found.

    Parameters
    ----------
    quay
        Of several quays, the one whose length varies. The others stay as they are, and no length is
        added. By default the lengths run from 0.8 to 1.3 times its own.
    plot
        True, or the axes, to draw the curve too.
    **limits
        Keywords of `solve`, for each length. By default each takes up to a second.

    Examples
    --------
    >>> from sbp import berth
    >>> curve = berth.waiting_curve(berth.generate(6, density=20), [18], iterations=1000)
    >>> curve.wharf_length.tolist(), curve.cost.tolist()[-1]
    ([18, 20], 0)
    """
    require_problem(problem, Problem)
    data = problem.data
    waiting = problem.waiting if isinstance(problem, WaitingProblem) else read_afterwards(data)
    k = _number_of(waiting, quay)
    if limits.get("iterations") is None:
        limits.setdefault("time_limit", 1)
    wharves, no_wait = _lengths_to_try(data, waiting, k, lengths, limits)
    rows = []
    start: AnyPlan | None = None  # a plan for one wharf is valid on any longer one
    for wharf in wharves:
        on_wharf = on_quay_of(data, waiting, k, wharf)
        plans = [plan for plan in (no_wait, start) if plan is not None]
        valid = [plan for plan in map(partial(appraise, on_wharf), plans) if not plan.fault]
        result = solve(
            on_wharf, initial=min(valid, key=lambda plan: plan.cost, default=None), **limits
        )
        if result.solution is not None:
            start = result.solution
        bound = np.inf if result.status == "infeasible" else result.lower_bound
        rows.append((plain(wharf), np.nan if result.cost is None else result.cost, bound))
    curve = pd.DataFrame(rows, columns=["wharf_length", "cost", "lower_bound"])
    # With stays by place, a longer wharf may shorten the stay from which a delay is counted.
    if not any(waiting.stays):
        curve["lower_bound"] = curve.lower_bound[::-1].cummax()  # a shorter wharf is never better
    if plot:
        _draw(curve, problem, None if plot is True else plot)
    return curve


def _number_of(waiting: WaitingData, quay: str | None) -> int:
    names = [own.name for own in waiting.quays]
    if quay is None and len(names) > 1:
        raise InputError(f"Say which quay's length is to vary, as in quay={names[0]!r}.")
    if quay is not None:
        require_choice("quay", quay, filter(None, names))
    return 0 if quay is None else names.index(quay)


def _lengths_to_try(
    data: BerthData,
    waiting: WaitingData,
    quay: int,
    lengths: Iterable[float] | None,
    limits: dict[str, Any],
) -> tuple[list[Exact], Berthing | None]:
    """In rising order. Of one wharf, also the plan in which no ship waits for another, if any."""
    if len(waiting.quays) > 1:
        if lengths is None:
            lengths = np.ceil(float(waiting.quays[quay].length) * _SHARES_OF_A_QUAY).tolist()
        return sorted({exact_option("a length", length) for length in lengths}), None
    alone, waits = _each_alone(data, waiting)
    by_auto: dict[str, Any] = limits | {"method": "auto"}
    no_wait = solve(alone, **by_auto)
    if lengths is None:
        lengths = np.ceil((no_wait.cost or alone.density) * _USUAL_SHARES).tolist()
    wharves = sorted({exact_option("a length", length) for length in lengths})
    if no_wait.cost is None:
        return wharves, None
    if not wharves or wharves[-1] < exact(no_wait.cost):
        wharves.append(exact(no_wait.cost))
    zeros = np.zeros(len(alone), dtype=np.int64)
    return wharves, Berthing(no_wait.require_solution(), waiting=waits, quay=zeros)


def _each_alone(data: BerthData, waiting: WaitingData) -> tuple[WharfProblem, np.ndarray]:
    """The ships as they hold the wharf if none waits for another; and their waits for other causes.

    Each counts with its longest stay, since its place is not yet known.
    """
    problem = WaitingProblem(data, waiting)
    start = np.maximum(waiting.arrival, waiting.opening_hours()[0][0])
    start = np.maximum(start, timing.next_windows(problem, waiting.tide_in, start)[0])
    longer = [max((stay.ticks for stay in own), default=0) for own in waiting.stays]
    ready = start + np.maximum(waiting.stay, longer)
    leaves = np.maximum(ready, timing.next_windows(problem, waiting.tide_out, ready)[0])
    free = np.where(waiting.stay > 0, leaves + waiting.changeover, start)
    ticks, ranks = np.unique(np.concatenate([start, free]), return_inverse=True)
    arrival, departure = ranks.reshape(2, -1)
    ships = data.ships._replace(arrival=frozen(arrival), departure=frozen(departure))
    timeline = waiting.moments(ticks.tolist(), data.timeline)
    alone = WharfProblem(data._replace(ships=ships, timeline=timeline, wharf=None))
    return alone, waiting.wait_scale.user(start - waiting.arrival)


def on_quay_of(data: BerthData, waiting: WaitingData, quay: int, length: Exact) -> WaitingProblem:
    """The same ships, with another length for one quay."""
    quays = list(waiting.quays)
    quays[quay] = quays[quay]._replace(length=length)
    if len(quays) == 1:
        data = data._replace(wharf=length)
    return WaitingProblem(data, waiting._replace(quays=tuple(quays)))


def _draw(curve: pd.DataFrame, problem: Problem, ax: "Axes | None") -> None:
    from sbp.core import style

    ax = style.axes(ax, (7, 4))
    unit = problem.data.unit
    ax.plot(curve.wharf_length, curve.cost, **style.series(0), label="our plan")
    ax.plot(curve.wharf_length, curve.lower_bound, **style.series(1), label="no plan has less")
    ax.set_xlabel(f"wharf length ({unit})" if unit else "wharf length")
    waiting = "waiting (hours)" if problem.data.timeline.dated else "waiting"
    ax.set_ylabel(f"{waiting}, times its price")
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
