"""The four pictures of a comparison."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    PercentFormatter,
)

from sbp.core import style
from sbp.study.scores import LEVEL, Scores, corrected_p, friedman_p, percent_behind

Look = dict[str, Any]  # a method's colour, pattern and marker

_SIZE = (7.5, 4)  # inches
_POINTS = 200  # along a curve
_MARKED = 40  # of which one in so many has a marker
_MOST_BANDS = 5  # methods. More bands would hide one another.
_WIDE_RANGE = 20  # where a gap is so many times another, the scale is logarithmic above 1%
_HEADROOM = 3  # times the typical final gap. Poor first plans above that would flatten the curves.


def looks_of(everyone: pd.Index, drawn: pd.Index) -> list[Look]:
    """By a method's place in the whole comparison, so that it is the same in each picture."""
    return [style.series(int(place)) for place in everyone.get_indexer(drawn)]


class _Progress(NamedTuple):
    """One run's improvements."""

    row: int  # its instance, in the scores
    seed: int
    work: np.ndarray  # [improvement]: in iterations or seconds
    cost: np.ndarray  # [improvement]

    def best_after(self, work: np.ndarray) -> np.ndarray:
        """NaN before its first plan."""
        return np.append(np.nan, self.cost)[np.searchsorted(self.work, work, "right")]


def _progress_of(runs: pd.DataFrame, scores: Scores, x: str) -> list[list[_Progress]]:
    """Each method's runs on the instances that are scored."""
    found: list[list[_Progress]] = [[] for _ in scores.methods]
    rows = scores.instances.get_indexer(runs.instance)
    columns = scores.methods.get_indexer(runs.method)
    for row, column, seed, history in zip(rows, columns, runs.seed, runs.history, strict=True):
        if row >= 0:
            iterations, seconds, cost = np.array(history, dtype=float).reshape(-1, 3).T
            work = seconds if x == "seconds" else iterations
            found[column].append(_Progress(row, seed, work, cost))
    return found


def _work_axis(ax: Axes, runs: pd.DataFrame, x: str, earliest: float) -> np.ndarray:
    """Set a logarithmic axis up to the longest run, and return the amounts of work to draw."""
    punctual = runs[~runs.late] if x == "seconds" and "late" in runs else runs
    end = max((punctual if len(punctual) else runs)[x].max(), 1e-3 if x == "seconds" else 2)
    start = max(min(earliest, end / 10), end / 1e4 if x == "seconds" else 1)
    ax.set(xscale="log", xlabel=x, xlim=(start, end))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    if end < _WIDE_RANGE * start:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    return np.geomspace(start, end, _POINTS)


def _marked(k: int) -> slice:
    """The points of the k-th line that have markers: others for each, in case lines coincide."""
    return slice(13 * k % _MARKED, None, _MARKED)


def _legend(ax: Axes, scores: Scores) -> None:
    names = [style.literal(method) for method in scores.methods]
    lines = ax.lines[-len(names) :]
    for line, name in zip(lines, names, strict=True):
        line.set_label(name)  # for a user who draws the legend again
    ax.legend(lines, names, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), handlelength=3)


def _share_axis(ax: Axes, of_what: str) -> None:
    ax.set(ylabel=f"share of the {of_what}", ylim=(-0.02, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def _spread_small_gaps(ax: Axes, axis: str) -> None:
    """A scale that is linear up to 1%, and logarithmic beyond."""
    getattr(ax, f"set_{axis}scale")("symlog", linthresh=1)
    getattr(ax, f"{axis}axis").set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def _worst_plans(scores: Scores, progress: Sequence[Sequence[_Progress]]) -> np.ndarray:
    """[instance]: the worst cost that any run has had as its best."""
    sign = scores.sign[:, 0]
    worst = np.full(len(sign), np.nan)
    for run in itertools.chain(*progress):
        if len(run.cost):
            worst[run.row] = np.fmax(worst[run.row], sign[run.row] * run.cost[0])
    return sign * worst


def _fit_to_gaps(ax: Axes, work: np.ndarray, curves: np.ndarray) -> None:
    """Choose scale and limits so that the ends of the curves, [method, point], can be told apart."""
    gaps = np.nan_to_num(curves)
    typical_end = np.median(gaps[:, -1])
    if gaps.max() > _WIDE_RANGE * max(1, typical_end):
        _spread_small_gaps(ax, "y")
    elif typical_end > 0:
        top = min(ax.get_ylim()[1], max(_HEADROOM * typical_end, 1.15 * gaps[:, -1].max()))
        first_in_view = work[(curves <= top).any(axis=0)][0]
        ax.set_ylim(min(0, gaps.min()) - 0.03 * top, top)
        ax.set_xlim(left=max(work[0], min(first_in_view / 1.5, work[-1] / _WIDE_RANGE)))


def convergence(
    ax: Axes | None, runs: pd.DataFrame, scores: Scores, looks: list[Look], x: str
) -> Axes:
    """Each method's mean best cost against work, in a band that holds 80% of its seeds.

    A curve starts with the method's first plan. From then on, a run that has none counts as the
    worst plan seen on its instance: to leave it out would reward the method for failing.
    """
    ax = style.axes(ax, _SIZE)
    progress = _progress_of(runs, scores, x)
    firsts = [run.work[0] for run in itertools.chain(*progress) if len(run.work)]
    work = _work_axis(ax, runs, x, min(firsts, default=0))
    worst = _worst_plans(scores, progress)
    pooled = len(scores.instances) > 1
    for k, own in enumerate(progress):
        own = [run for run in own if not np.isnan(worst[run.row])]  # else no method has a plan
        rows = [run.row for run in own]
        curves = np.array([run.best_after(work) for run in own]).reshape(-1, _POINTS)
        begun = ~np.isnan(curves).all(axis=0)
        curves = np.where(np.isnan(curves), worst[rows, None], curves)
        if pooled:
            curves = percent_behind(curves, scores.reference[rows], scores.sign[rows])
        by_instance = pd.DataFrame(curves).groupby(np.array(rows))
        mean = by_instance.mean().mean().to_numpy(float)
        ax.plot(work, np.where(begun, mean, np.nan), **looks[k], markevery=_marked(k))
        if len(progress) <= _MOST_BANDS and begun.any():
            # Each run's distance from its instance's mean: instances differ more than seeds do.
            luck = curves - by_instance.transform("mean")
            by_seed = luck.groupby(np.array([run.seed for run in own])).mean()
            low, high = mean + np.quantile(by_seed, [0.1, 0.9], axis=0)
            ax.fill_between(work, low, high, where=begun, color=looks[k]["color"], alpha=0.12, lw=0)
    ax.set_ylabel(f"% from the {scores.reference_name()}" if pooled else "best cost")
    if pooled:
        _fit_to_gaps(ax, work, np.array([line.get_ydata() for line in ax.lines[-len(progress) :]]))
    if (scores.failed > 0).any():
        ax.set_title("A run with no plan counts as the worst plan seen", loc="right", size=9)
    _legend(ax, scores)
    return ax


def profile(ax: Axes | None, scores: Scores, looks: list[Look]) -> Axes:
    """Dolan and Moré's performance profile (2002), of the mean costs, with its ratio as a percentage."""
    ax = style.axes(ax, _SIZE)
    signed = np.where(scores.failed > 0, np.inf, scores.sign * scores.cost)
    best = signed.min(axis=1, keepdims=True)
    behind = percent_behind(signed, np.where(np.isfinite(best), best, 0), np.ones_like(best))
    steps = behind[np.isfinite(behind)]
    end = 1.05 * (steps.max(initial=0) or 1)
    marks = np.linspace(0, end, _POINTS)
    if end > _WIDE_RANGE * max(0.5, np.median(steps) if len(steps) else 1):
        _spread_small_gaps(ax, "x")
        marks = np.append(0, np.geomspace(0.1, end, _POINTS - 1))
    _draw_shares(ax, list(behind.T), marks, looks)
    ax.set(
        xlabel="% behind the best method on the instance, at most", xlim=(-0.01 * min(end, 5), end)
    )
    _share_axis(ax, "instances")
    _legend(ax, scores)
    return ax


def _draw_shares(ax: Axes, samples: list[np.ndarray], marks: np.ndarray, looks: list[Look]) -> None:
    """Each sample's exact distribution function, over the range of the marks."""
    for k, sample in enumerate(samples):
        x = np.union1d(marks, sample[(sample > marks[0]) & (sample < marks[-1])])
        share = np.searchsorted(np.sort(sample), x, "right") / len(sample)
        marked = np.searchsorted(x, marks[_marked(k)]).tolist()
        ax.plot(x, share, **looks[k], markevery=marked, drawstyle="steps-post")


def time_to_target(
    ax: Axes | None, runs: pd.DataFrame, scores: Scores, looks: list[Look], x: str, within: float
) -> Axes:
    """The share of each method's runs that has come `within` so many percent of the reference."""
    ax = style.axes(ax, _SIZE)

    def needed(run: _Progress) -> float:
        gaps = percent_behind(run.cost, scores.reference[run.row], scores.sign[run.row])
        return run.work[gaps <= within + 1e-9].min(initial=math.inf)

    times = [np.array([needed(run) for run in own]) for own in _progress_of(runs, scores, x)]
    _draw_shares(ax, times, _work_axis(ax, runs, x, min(map(min, times)) / 2), looks)
    where = f"within {within:g}% of" if within else "at"
    _share_axis(ax, f"runs {where} the {scores.reference_name()}")
    _legend(ax, scores)
    return ax


def groups_of(alike: np.ndarray) -> Iterator[list[int]]:
    """Sets of methods of which no two differ, such that each two that do not are in some set.

    `alike` is [method, method], in the order of their ranks.
    """
    joined = np.eye(len(alike), dtype=bool)
    for a, b in itertools.combinations(range(len(alike)), 2):
        if alike[a, b] and not joined[a, b]:
            group = [a, b]
            for other in range(len(alike)):
                if other not in group and alike[other, group].all():
                    group.append(other)
            joined[np.ix_(group, group)] = True
            yield sorted(group)


def ranks(ax: Axes | None, scores: Scores, looks: list[Look]) -> Axes:
    """Demšar's critical-difference diagram (2006), with the methods named at both sides.

    Its bars rest on Wilcoxon's test of each pair, as Benavoli, Corani and Mangili advise (2016),
    so that a third method cannot change whether two differ, but for Holm's correction.
    """
    by_instance = scores.ranks()
    mean = by_instance.mean(axis=0)
    order = np.argsort(mean, kind="stable")
    count = len(order)
    groups = list(groups_of(corrected_p(scores)[np.ix_(order, order)] >= LEVEL))
    left = math.ceil(count / 2)
    first_name = 0.8 + 0.5 * len(groups)  # in lines below the axis
    depth = first_name + left - 0.4
    ax = style.axes(ax, (_SIZE[0], 1.1 + 0.27 * depth))
    margin = 0.04 * count
    for place, k in enumerate(order):
        on_left = place < left
        edge = 1 - margin if on_left else count + margin
        level = first_name + (place if on_left else count - 1 - place)
        look = looks[k] | {"ls": "-", "ms": 6}
        ax.plot([mean[k], mean[k], edge], [0, level, level], **look, markevery=[2], clip_on=False)
        name = f"{style.literal(scores.methods[k])} ({mean[k]:.2f})"
        offset = (-7 if on_left else 7, 0)
        side = "right" if on_left else "left"
        ax.annotate(name, (edge, level), offset, textcoords="offset points", ha=side, va="center")
    for line, group in enumerate(groups):
        members = mean[order[group]]
        ax.plot(members, [0.6 + 0.5 * line] * len(group), "o-", color="black", lw=2.5, ms=5)
    p = friedman_p(by_instance)
    test = "" if math.isnan(p) else f" (Friedman: p {'< 0.001' if p < 0.001 else f'= {p:.3f}'})"
    ax.set(xlim=(1 - margin, count + margin), ylim=(depth, 0), yticks=[])
    ax.set_title(f"mean rank over {len(by_instance)} instances{test}", size=10)
    said = "A bar joins methods that cannot be told apart" if groups else "All methods differ"
    if count > 1:
        ax.set_xlabel(f"{said} (Wilcoxon and Holm, at {LEVEL:.0%}).", size=9)
    ax.xaxis.tick_top()
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    ax.spines[:].set_visible(False)
    ax.spines["top"].set(visible=True, bounds=(1, count))
    return ax
