"""An estimate with its 95% interval."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from sbp.core.errors import InputError


class Interval(NamedTuple):
    """A mean, the ends of its 95% interval, and the size of the sample."""

    mean: float
    low: float
    high: float
    n: int = 1

    @classmethod
    def of(cls, values: ArrayLike) -> "Interval":
        """Student's interval, from independent values. For a paired test, give the differences."""
        sample = np.asarray(values, dtype=float)
        if sample.ndim != 1 or not len(sample) or not np.isfinite(sample).all():
            raise InputError("An interval needs a list of at least one number, all of them finite.")
        n = len(sample)
        mean = float(sample.mean())
        half = np.inf
        if n > 1:
            half = float(stats.t.ppf(0.975, n - 1) * sample.std(ddof=1) / np.sqrt(n))
        return cls(mean, mean - half, mean + half, n)

    @classmethod
    def share(cls, outcomes: ArrayLike) -> "Interval":
        """The percentage of independent outcomes that are true, with Clopper and Pearson's interval."""
        k = int(np.count_nonzero(outcomes))
        n = len(np.asarray(outcomes))
        low, high = stats.binomtest(k, n).proportion_ci()
        return cls(100 * k / n, 100 * float(low), 100 * float(high), n)

    def text(self, unit: str = "%", digits: int = 2) -> str:
        """The mean, and the interval in brackets."""
        values = self.mean, self.low, self.high
        mean, low, high = (f"{round(value, digits) + 0.0:.{digits}f}" for value in values)
        return f"{mean}{unit} [{low}, {high}]"
