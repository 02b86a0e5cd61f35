"""How methods are scored and tested against one another. The instance is the unit.

The tests are those that Demšar recommends (Statistical comparisons of classifiers over multiple data
sets, JMLR 7, 2006): Friedman's on all methods at once, and Wilcoxon's signed ranks on each two.
"""

import itertools
import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from sbp.core.errors import InputError, listing, notice

LEVEL = 0.05  # two methods differ if their corrected p-value is below this
_MOST_COUNTED = 13  # differences, for which every choice of signs is tried


def labels_of(values: Iterable[Hashable], name: str) -> pd.Index:
    """The distinct labels in order of appearance. A tuple stays one label."""
    return pd.Index(list(dict.fromkeys(values)), name=name, tupleize_cols=False)


def percent_behind(cost: np.ndarray, best: np.ndarray, sign: np.ndarray) -> np.ndarray:
    """How much worse a cost is than the best, in percent of that; or of 1, where the best is 0."""
    return 100 * sign * (cost - best) / np.where(best == 0, 1, np.abs(best)) + 0.0  # never -0.0


class Scores(NamedTuple):
    """What each method reached on each instance, with its seeds averaged."""

    instances: pd.Index
    methods: pd.Index
    sign: np.ndarray  # [instance, 1]: -1 where the greatest cost is sought, and otherwise 1
    reference: np.ndarray  # [instance, 1]: as given; else the best of any run; else NaN
    given: np.ndarray  # [instance, 1]: whether the reference was given
    cost: np.ndarray  # [instance, method]: the mean over the runs that have a plan, or NaN
    failed: np.ndarray  # [instance, method]: the share of runs with no plan; NaN if it never ran

    @classmethod
    def of(cls, runs: pd.DataFrame) -> "Scores":
        """From a row for each run. It needs only `instance`, `method` and `cost`."""
        instances = labels_of(runs.instance, "instance")
        methods = labels_of(runs.method, "method")
        table = runs.reindex(columns=["cost", "reference", "maximize"]).astype(float)
        table["row"] = instances.get_indexer(runs.instance)
        table["column"] = methods.get_indexer(runs.method)
        table["sign"] = np.where(table.maximize == 1, -1, 1)
        sign = table.groupby("row").sign.first()

        def best(name: str) -> pd.Series:
            return sign * (table.sign * table[name]).groupby(table.row).min()

        given = best("reference")
        cells = table.groupby(["row", "column"]).cost
        return cls(
            instances=instances,
            methods=methods,
            sign=sign.to_numpy()[:, None],
            reference=given.fillna(best("cost")).to_numpy()[:, None],
            given=given.notna().to_numpy()[:, None],
            cost=cells.agg(_exact_mean).unstack().to_numpy(),
            failed=(1 - cells.count() / cells.size()).unstack().to_numpy(),
        )

    def common(self) -> "Scores":
        """On the instances that every method ran."""
        whole = ~np.isnan(self.failed).any(axis=1)
        if not whole.any():
            raise InputError("There is no instance on which all these methods ran.")
        if not whole.all():
            notice(
                f"Left out, since not every method ran on them: {listing(self.instances[~whole], 8)}."
            )
        by_instance = {
            name: value[whole] for name, value in self._asdict().items() if name != "methods"
        }
        return self._replace(**by_instance)

    def reference_name(self) -> str:
        """For an axis or a heading."""
        return "best known" if self.given.all() else "best found"

    def gaps(self) -> np.ndarray:
        """[instance, method]: percent behind the reference; infinite if a run has no plan."""
        return np.where(
            self.failed > 0, np.inf, percent_behind(self.cost, self.reference, self.sign)
        )

    def standings(self) -> np.ndarray:
        """[instance, method]: the gaps, with runs that have no plan behind all that have one.

        Fewer such runs come first, and among equally many the lower mean of the others.
        """
        gaps = np.nan_to_num(percent_behind(self.cost, self.reference, self.sign))
        shares = np.unique(np.append(self.failed, 0))
        beyond_any_gap = 4 * (np.abs(gaps).max() + 1)
        return gaps + beyond_any_gap * np.searchsorted(shares, self.failed)

    def ranks(self) -> np.ndarray:
        """[instance, method]: 1 for the best. Methods that tie share their ranks."""
        return stats.rankdata(self.standings(), axis=1)


def _exact_mean(costs: pd.Series) -> float:
    """The same for the same costs in any order, so that a tie stays one."""
    found = costs.dropna()
    if found.nunique() < 2:
        return found.max()
    return math.fsum(found) / len(found)


def friedman_p(ranks: np.ndarray) -> float:
    """The chance of mean ranks so far apart, if all methods were equally good."""
    if ranks.shape[1] < 2:
        return math.nan
    if (ranks == ranks[:, :1]).all():
        return 1.0
    if ranks.shape[1] == 2:  # SciPy asks for three. For two, the statistic is the sign test's.
        return float(stats.chisquare(np.count_nonzero(ranks == 1, axis=0)).pvalue)
    return float(stats.friedmanchisquare(*ranks.T).pvalue)


def wilcoxon_p(differences: np.ndarray) -> float:
    """The two-sided p-value of Wilcoxon's signed-rank test. Zeros are left out."""
    signed = differences[differences != 0]
    if len(signed) > _MOST_COUNTED:
        return float(stats.wilcoxon(differences).pvalue)
    # SciPy would take a second for each pair, or approximate if there were many zeros.
    ranks = stats.rankdata(np.abs(signed))
    every_sum = np.array(list(itertools.product((0, 1), repeat=len(signed)))) @ ranks
    observed = ranks[signed > 0].sum()
    return min(1.0, 2 * float(min(np.mean(every_sum <= observed), np.mean(every_sum >= observed))))


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's correction (1979): the least of m p-values times m, the next times m - 1, and so on."""
    order = np.argsort(p, kind="stable")
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)


def pairs_of(scores: Scores) -> pd.DataFrame:
    """A row for each two methods. `a` and `b` are their numbers, and `wins` are those of `a`."""
    standings = scores.standings()
    count = math.comb(len(scores.methods), 2)
    # A method that wins on all of n instances has p = 2 / 2**n, which Holm multiplies by the count.
    if count and len(standings) < (needed := math.floor(math.log2(2 * count / LEVEL)) + 1):
        notice(
            f"To tell any two of {len(scores.methods)} methods apart takes at least {needed} "
            f"instances, and there are {len(standings)}."
        )
    rows = []
    for a, b in itertools.combinations(range(len(scores.methods)), 2):
        lead = standings[:, b] - standings[:, a]
        p = wilcoxon_p(lead)
        rows.append((a, b, np.count_nonzero(lead > 0), np.count_nonzero(lead < 0), p))
    pairs = pd.DataFrame(rows, columns=["a", "b", "wins", "losses", "p"])
    return pairs.assign(p_holm=holm(pairs.p.to_numpy(float)))


def corrected_p(scores: Scores) -> np.ndarray:
    """[method, method]: each pair's `p_holm`, and 1 for a method with itself."""
    p = np.ones((len(scores.methods),) * 2)
    for pair in pairs_of(scores).itertuples():
        p[pair.a, pair.b] = p[pair.b, pair.a] = pair.p_holm
    return p
