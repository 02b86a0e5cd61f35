"""What another stretch of quay would buy."""

import dataclasses
from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sbp.berth import terms
from sbp.berth.problem import Berthing, Problem
from sbp.berth.solve import solve
from sbp.core.errors import InputError
from sbp.core.result import require_problem
from sbp.core.units import exact, exact_option, plain
from sbp.tables.times import Intervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def waiting_curve(
    problem: Problem,
    lengths: Iterable[float] | None = None,
    *,
    plot: "bool | Axes" = False,
    **limits: Any,
) -> pd.DataFrame:
    """The least priced waiting on wharves of these lengths: `wharf_length`, `cost`, `lower_bound`.

    The curve ends at the shortest wharf on which no ship waits, which is added if no length reaches
    it. By default it has six lengths up to that one. `cost` is empty where no plan was found.

    Parameters
    ----------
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
    data = problem.data if problem.data.waiting else _with_terms(problem)
    assert data.waiting
    if len(data.waiting.quays) > 1:
        raise InputError("waiting_curve is for one wharf. Read the calls without `quays`.")
    if limits.get("iterations") is None:
        limits.setdefault("time_limit", 1)
    by_auto: dict[str, Any] = limits | {"method": "auto"}
    free = solve(Problem(data._replace(wharf=None, waiting=None)), **by_auto)
    if lengths is None:
        most = free.cost or problem.density
        lengths = [*np.unique(np.ceil(most * np.linspace(0.75, 0.95, 5))).tolist()]
    wharves = sorted({exact_option("a length", length) for length in lengths})
    if free.cost is not None and (not wharves or wharves[-1] < exact(free.cost)):
        wharves.append(exact(free.cost))
    rows = []
    start = None
    for wharf in wharves:
        quay = data.waiting.quays[0]._replace(length=wharf)
        shorter = data._replace(wharf=wharf, waiting=data.waiting._replace(quays=(quay,)))
        if free.cost is not None and wharf >= exact(free.cost):
            start = Berthing(free.solution, *np.zeros((2, len(problem)), dtype=np.int64))
        result = solve(Problem(shorter), initial=start, **limits)
        start = start if result.solution is None else result.solution
        bound = np.inf if result.status == "infeasible" else result.lower_bound
        rows.append((plain(wharf), np.nan if result.cost is None else result.cost, bound))
    curve = pd.DataFrame(rows, columns=["wharf_length", "cost", "lower_bound"])
    curve["lower_bound"] = curve.lower_bound[::-1].cummax()  # a shorter wharf is never better
    if plot:
        _draw(curve, problem, None if plot is True else plot)
    return curve


def _with_terms(problem: Problem) -> Any:
    """A problem that was read without `wait`, with the terms in its table."""
    data = problem.data
    timeline = problem.data.timeline
    table = data.table.take(range(len(problem)))
    table.options = dataclasses.replace(table.options, columns={}, skip_bad_rows=False)
    table.forms = dict(table.forms)
    table.match(terms.FIELDS, plan=True)
    start, end = ([timeline.moments[k] for k in ranks] for ranks in data.ships[1:3])
    unit = Fraction(1, 10**6) if timeline.dated else None
    reader = terms.Reader(
        table, Intervals(start, end, timeline.dated, unit=unit), (terms.Quay("", 0),), None
    )
    return data._replace(waiting=reader.terms(table.settle(can_skip=False)))


def _draw(curve: pd.DataFrame, problem: Problem, ax: Any) -> None:
    from sbp.core import style

    ax = style.axes(ax, (7, 4))
    unit = problem.data.unit
    ax.plot(curve.wharf_length, curve.cost, **style.series(0), label="our plan")
    ax.plot(curve.wharf_length, curve.lower_bound, **style.series(1), label="no plan has less")
    ax.set_xlabel("wharf length" + f" ({unit})" * bool(unit))
    ax.set_ylabel("waiting" + " (hours)" * problem.data.timeline.dated + ", times its price")
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
