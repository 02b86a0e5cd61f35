"""The runs of a comparison, and what a paper needs from them: tables, tests and pictures."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sbp.core.errors import InputError, listing, notice, require_choice, require_number
from sbp.core.files import FilePath, write_atomically
from sbp.study import latex
from sbp.study.interval import Interval
from sbp.study.scores import Scores, friedman_p, labels_of, pairs_of
from sbp.study.worker import solution_from

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RUN = ["instance", "method", "seed"]  # the columns that name one
_KINDS = ("convergence", "profile", "time_to_target", "ranks")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """`runs` has a row for each run. `a + b` joins two comparisons."""

    runs: pd.DataFrame

    def __add__(self, other: "Comparison") -> "Comparison":
        runs = pd.concat([self.runs, other.runs], ignore_index=True)
        if "instance_hash" in runs:
            versions = runs.groupby("instance", sort=False).instance_hash.nunique()
            if unlike := versions.index[versions > 1].tolist():
                raise InputError(
                    f"These names stand for different instances in the two comparisons: "
                    f"{listing(unlike, 8)}. Give the instances as a dictionary, with distinct names."
                )
        if "limits" in self.runs and "limits" in other.runs:
            ours, theirs = (
                side.runs[["instance", "limits"]].drop_duplicates() for side in (self, other)
            )
            both = ours.merge(theirs, on="instance")
            if len(both) and not (both.limits_x == both.limits_y).any():
                first = both.iloc[0]
                notice(f"The two had unlike limits: {first.limits_x}, and {first.limits_y}.")
        again = runs.duplicated(_RUN, keep="last")
        if again.any():
            notice(
                f"{again.sum()} runs of {listing(runs.method[again].unique(), 8)} are in both "
                "comparisons, and the second's are kept. To keep both, give other labels or seeds."
            )
        # Each method keeps its place, and so its colour.
        first_seen = runs.groupby(_RUN, sort=False).ngroup()[~again]
        return Comparison(runs.loc[first_seen.sort_values().index].reset_index(drop=True))

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html(classes="tex2jax_ignore mathjax_ignore")

    def summary(self) -> pd.DataFrame:
        """For each instance and method: the runs, those with a plan, their costs, bound and work."""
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
            seconds=("seconds", "mean"),
        )

    def gaps(self) -> pd.DataFrame:
        """By how many percent each method's mean cost is worse than each instance's reference.

        It is infinite if one of the runs has no plan, and NaN if the method did not run there.
        """
        scores = Scores.of(self.runs)
        if len(zero := scores.instances[scores.reference[:, 0] == 0]):
            notice(f"The reference of {listing(zero, 8)} is 0, so the gaps there are percent of 1.")
        return pd.DataFrame(scores.gaps(), scores.instances, scores.methods)

    def ranks(self) -> pd.DataFrame:
        """Each method's `mean_rank` over the instances, the best first. A run with no plan ranks last.

        `.attrs["friedman_p"]` is the chance of ranks so far apart, if all were equally good.
        """
        scores = Scores.of(self.runs).common()
        ranks = scores.ranks()
        table = pd.DataFrame({"mean_rank": ranks.mean(axis=0)}, scores.methods)
        table = table.sort_values("mean_rank", kind="stable")
        table.attrs["friedman_p"] = friedman_p(ranks)
        return table

    def pairs(self) -> pd.DataFrame:
        """For each two methods `a` and `b`: on how many instances `a` wins, and on how many it loses.

        `p` is from Wilcoxon's two-sided signed-rank test on their gaps. `p_holm` allows for the
        number of pairs: where it is below 0.05, the two differ.
        """
        scores = Scores.of(self.runs).common()
        pairs = pairs_of(scores)
        return pairs.assign(**{side: [scores.methods[k] for k in pairs[side]] for side in "ab"})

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
        if pairs.empty:
            raise InputError(f"There is no run in which both {a} and {b} have a plan.")
        if percent and (pairs.b == 0).any():
            raise InputError(
                f"{b} has a cost of 0, of which there is no percentage. Leave out `percent`."
            )
        return Interval.of((pairs.a - pairs.b) * (100 / pairs.b.abs() if percent else 1))

    def solution(self, instance: Hashable, method: Hashable, seed: int | None = None) -> Any:
        """A run's best plan, as the `solution` of a result. With no `seed`, that of the best run."""
        runs = _having(_having(self.runs, "instance", instance), "method", method)
        if seed is not None:
            runs = _having(runs, "seed", seed)
        signed = Scores.of(runs).sign[0, 0] * runs.cost.to_numpy(float)
        if np.isnan(signed).all():
            raise InputError(f"{method} found no plan for {instance} within its limit.")
        stored = runs.solution.iloc[np.nanargmin(signed)]
        if stored is None:
            raise InputError(
                f"The plan of {method} that counts is lost: a late one took its place."
            )
        return solution_from(stored)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        kind: str = "convergence",
        instance: Hashable = None,
        x: str | None = None,
        within: float = 0,
    ) -> "Axes":
        """Draw the comparison, and return the axes. A method has one colour in all kinds.

        Parameters
        ----------
        kind
            "convergence": each method's mean best cost against work. With several instances it is in
            percent from their references.
            "profile": on what share of the instances a method is within so much of the best method.
            "time_to_target": what share of the runs has reached the reference, against work.
            "ranks": the mean ranks, with bars that join the methods which `pairs` cannot tell apart.
        instance
            Draw this one alone.
        x
            The work: "iterations" or "seconds". By default, whichever limited the runs.
        within
            For "time_to_target": the percent by which a run may miss the reference.
        """
        from sbp.study import plots

        if isinstance(ax, str):
            raise InputError(f"The first argument is the axes. Write kind={ax!r}.")
        require_choice("kind of plot", kind, _KINDS)
        x = x or self._limited_by()
        require_choice("choice for x:", x, ("iterations", "seconds"))
        runs = self.runs if instance is None else _having(self.runs, "instance", instance)
        scores = Scores.of(runs).common()
        looks = plots.looks_of(labels_of(self.runs.method, "method"), scores.methods)
        if kind == "convergence":
            return plots.convergence(ax, runs, scores, looks, x)
        if kind == "time_to_target":
            return plots.time_to_target(
                ax, runs, scores, looks, x, require_number("within", within)
            )
        return (plots.profile if kind == "profile" else plots.ranks)(ax, scores, looks)

    def _limited_by(self) -> str:
        out_of_time = (self.runs.stop_reason == "time_limit").any()
        out_of_work = (self.runs.stop_reason == "iterations").any()
        timed = "timed" in self.runs and self.runs.timed.all()
        return "seconds" if out_of_time or (timed and not out_of_work) else "iterations"

    def to_latex(
        self, path: FilePath | None = None, *, caption: str | None = None, label: str | None = None
    ) -> str:
        """The gaps as a LaTeX `tabular` for the package booktabs, with the best of each row in bold.

        Below them stand each method's mean gap, its mean rank, and its `p_holm` against the method
        of the best rank. With a `caption`, which is LaTeX, it is a whole `table` with this `label`.
        """
        text = latex.table_of(Scores.of(self.runs).common(), caption, label)
        if path is not None:
            write_atomically(path, text)
        return text


def _having(runs: pd.DataFrame, column: str, label: Hashable) -> pd.DataFrame:
    chosen = runs[[own == label for own in runs[column]]]
    if chosen.empty:
        known = labels_of(runs[column], column)
        if all(isinstance(own, str) for own in known):
            require_choice(column, label, known)
        raise InputError(f"Unknown {column} {label!r}. Choose from: {listing(map(repr, known))}.")
    return chosen
