"""`sbp.compare`: instances × methods × seeds, on the study's grid."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from sbp.core.errors import InputError, notice, require_choice, require_whole
from sbp.core.files import FilePath
from sbp.core.run import Method, name_of
from sbp.study.grid import AnyProblem, Job, run_grid
from sbp.study.interval import Interval
from sbp.study.store import Store

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Names and labels may be anything that can be a dictionary's key.
Instances: TypeAlias = "Mapping[Any, AnyProblem] | Iterable[AnyProblem] | AnyProblem"
Methods = Mapping[Any, Method | tuple[Method, Mapping[str, Any]]] | list[Method] | Method


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """`runs` has a row for each run. `a + b` joins two comparisons."""

    runs: pd.DataFrame

    def __add__(self, other: "Comparison") -> "Comparison":
        runs = pd.concat([self.runs, other.runs], ignore_index=True)
        return Comparison(runs.drop_duplicates(["instance", "method", "seed"], keep="last"))

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html(classes="tex2jax_ignore mathjax_ignore")

    def summary(self) -> pd.DataFrame:
        """For each instance and method: the runs, those with a plan, their costs, and the bound."""
        runs = self.runs.astype({"cost": float})
        return runs.groupby(["instance", "method"], sort=False).agg(
            runs=("seed", "size"),
            plans=("cost", "count"),
            least=("cost", "min"),
            mean=("cost", "mean"),
            greatest=("cost", "max"),
            sd=("cost", "std"),
            bound=("lower_bound", "median"),
            iterations=("iterations", "mean"),
        )

    def difference(
        self, a: Hashable, b: Hashable, *, over: str = "runs", percent: bool = False
    ) -> Interval:
        """The cost of method `a` less that of `b`, paired by instance and seed, at 95%.

        Over "runs", the interval is about these very instances. Over "instances", each one's seeds
        are averaged first, and the interval is about the family that they were drawn from.
        With `percent`, each difference is a share of the cost of `b`.
        """
        require_choice("choice for over:", over, ("runs", "instances"))
        costs = self.runs.set_index(["instance", "seed", "method"]).cost.astype(float).unstack()
        for method in (a, b):
            if method not in costs:
                require_choice("method", method, map(str, costs))
        pairs = costs[[a, b]].set_axis(["a", "b"], axis=1)
        if lost := len(pairs.dropna(how="all")) - len(pairs.dropna()):
            notice(f"In {lost} pairs only one of {a} and {b} has a plan. They are left out.")
        pairs = pairs.dropna() if over == "runs" else pairs.dropna().groupby("instance").mean()
        return Interval.of((pairs.a - pairs.b) * (100 / pairs.b.abs() if percent else 1))

    def plot(
        self, ax: "Axes | None" = None, *, instance: Hashable = None, x: str | None = None
    ) -> "Axes":
        """Each method's mean best cost against work, in a band that holds 80% of its runs.

        `x` is "iterations" or "seconds"; by default, whichever limited the runs. With several
        instances and no `instance`, costs are in percent from the best found on each.
        """
        from sbp.core import style

        x = x or ("seconds" if (self.runs.stop_reason == "time_limit").any() else "iterations")
        require_choice("choice for x:", x, ("iterations", "seconds"))
        runs = self.runs if instance is None else self.runs[self.runs.instance == instance]
        if runs.empty:
            require_choice("instance", instance, map(str, self.runs.instance.unique()))
        ax = style.axes(ax, (9, 4.5))
        pooled = runs.instance.nunique() > 1
        runs = runs.dropna(subset="cost")
        end = max([*runs[x], 1e-3 if x == "seconds" else 2])
        work = np.geomspace(end / 1e3 if x == "seconds" else 1, end, 200)
        nearest = runs.iloc[np.argsort((runs.cost - runs.lower_bound).abs().to_numpy(float))]
        best = nearest.groupby("instance").cost.first().astype(float)
        lines = []
        names = []
        for k, (method, own) in enumerate(runs.groupby("method", sort=False)):
            curves = np.array([_curve(history, x, work) for history in own.history])
            if pooled:
                base = best[own.instance].to_numpy()[:, None]
                curves = 100 * np.abs(curves - base) / np.where(base, np.abs(base), 1)
            lines += ax.plot(work, curves.mean(axis=0), **style.series(k), markevery=(5 * k, 40))
            band = np.quantile(curves, [0.1, 0.9], axis=0)
            ax.fill_between(work, *band, color=lines[-1].get_color(), alpha=0.15, lw=0)
            names.append(style.literal(method))
        ax.set(xscale="log", xlabel=x, ylabel="% from the best found" if pooled else "best cost")
        ax.legend(lines, names, frameon=False)
        return ax


def _curve(history: Sequence[Sequence[float]], x: str, work: np.ndarray) -> np.ndarray:
    """A run's best cost after each amount of work; NaN before its first plan."""
    iterations, seconds, costs = np.array(history, dtype=float).T
    found = np.searchsorted(seconds if x == "seconds" else iterations, work, "right")
    return np.append(np.nan, costs)[found]


def jobs_of(
    instances: Instances, methods: Methods, seeds: Any, limits: dict[str, Any]
) -> list[Job]:
    """The runs of a comparison. A method's own options come before the common limits."""
    if not isinstance(instances, Mapping):
        instances = dict(enumerate(instances if isinstance(instances, Iterable) else [instances]))
    if not isinstance(methods, Mapping):
        given = methods if isinstance(methods, list) else [methods]
        methods = {m if isinstance(m, str) else name_of(m): m for m in given}
        if len(methods) < len(given):
            raise InputError("Two methods have one name. Give them as a dictionary.")
    seeds = range(require_whole("seeds", seeds, 1)) if isinstance(seeds, Number) else seeds
    seeds = list(dict.fromkeys(require_whole("a seed", seed) for seed in seeds))
    if not (instances and methods and seeds):
        raise InputError("A comparison needs at least one instance, one method and one seed.")
    limits = {name: value for name, value in limits.items() if value is not None}
    jobs = []
    for instance, problem in instances.items():
        for label, entry in methods.items():
            method, options = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, {})
            if not (isinstance(options, Mapping) and (isinstance(method, str) or callable(method))):
                raise InputError(f"{label!r} must be a name, a function, or (either, {{options}}).")
            if shared := {"seed", "threads", "method"} & options.keys():
                raise InputError(f"{label!r} cannot set {min(shared)}: the comparison does.")
            labels = {"instance": instance, "method": label}
            jobs += [Job(problem, labels, method, **{**limits, **options}, seed=s) for s in seeds]
    return jobs


def compare(
    instances: Instances,
    methods: Methods,
    *,
    seeds: int | Iterable[int] = 10,
    iterations: int | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: FilePath | None = None,
    resume: bool = False,
) -> Comparison:
    """Run every method on every instance with every seed, each on one thread.

    Parameters
    ----------
    instances
        A dictionary from name to problem.
    methods
        A dictionary from label to a method's name, a generator function, or a pair of either and
        a dictionary of keywords for `solve`.
    seeds
        How many, counted from 0; or the seeds themselves.
    iterations, time_limit
        The limits of each run. With `iterations` the costs are the same wherever they are computed.
    jobs, scheduler
        How many runs at once, by default one for each core; or the address of a Dask scheduler.
    store, resume
        A folder that keeps each run as it ends. With `resume`, a stored run is used again unless
        its instance, its keywords, sbp, its function or anything that this reads has changed.

    Examples
    --------
    >>> import sbp
    >>> days = {ships: sbp.tugs.generate(ships) for ships in (4, 5)}
    >>> table = sbp.compare(days, ["tsd", "fat"], seeds=1, jobs=1)
    >>> table.runs.method.tolist()
    ['tsd', 'fat', 'tsd', 'fat']
    """
    if resume and store is None:
        raise InputError("resume needs a store: the folder that holds the runs.")
    runs = jobs_of(instances, methods, seeds, {"iterations": iterations, "time_limit": time_limit})
    folder = None if store is None else Store(Path(store))
    count = 0 if jobs is None else require_whole("jobs", jobs)
    return Comparison(run_grid(runs, "comparing", folder, resume, count, scheduler or ""))
