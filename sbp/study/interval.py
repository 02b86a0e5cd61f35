"""An estimate with its interval."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate, optimize, stats

from sbp.core.errors import InputError

# How far out the bootstrap's imagined value lies. These were chosen on simulated samples, such as
# those of tests/study/test_verdict.py, before any finding was run.
_REACH = 1.25  # times the distance of the farthest value
_REACH_OF_SKEW = 3  # and times what one tail is longer than the other
_MOST_DEVIATIONS = 7  # but no more than this, since a sample with an outlier has met its tail
# Fewer values than this say too little of their range, so Student's interval is the least.
_FEW = 10


def _numbers(values: ArrayLike) -> np.ndarray:
    sample = np.asarray(values, dtype=float)
    if sample.ndim != 1 or not len(sample) or not np.isfinite(sample).all():
        raise InputError("An interval needs a list of at least one number, all of them finite.")
    return sample


def _imagined(sample: np.ndarray, unseen: float) -> float:
    """A low value, at least as far from the mean as any of the sample's is on either side."""
    mean = sample.mean()
    down = mean - sample.min()
    up = sample.max() - mean
    farthest = max(down, up)
    reach = _REACH * farthest + _REACH_OF_SKEW * max(down - up, 0)
    reach = min(reach, _MOST_DEVIATIONS * sample.std())
    return float(mean - max(reach, farthest, unseen))


def _lowest_mean(values: np.ndarray, chance: float) -> float:
    """The mean of these values under random weights falls below this with the given chance.

    The weights are uniform on the simplex. The mean's density is then the B-spline whose knots are
    the values (Curry and Schoenberg, 1966), so nothing has to be drawn.
    """
    least = values.min()
    width = np.ptp(values)
    if not width:
        return float(least)
    inner = np.sort(values - least) / width
    degree = len(inner) - 1
    knots = np.concatenate([np.zeros(degree), inner, np.ones(degree + 1)])
    steps = np.arange(len(inner) + degree) >= degree
    cumulative = interpolate.BSpline.construct_fast(knots, steps.astype(float), degree)
    root = optimize.brentq(lambda x: (cumulative(x) if x < 1 else 1) - chance, 0, 1, xtol=1e-12)
    return float(least + width * root)


class Interval(NamedTuple):
    """A mean, the ends of its interval, and the size of the sample. By default it holds at 95%."""

    mean: float
    low: float
    high: float
    n: int = 1

    @classmethod
    def of(cls, values: ArrayLike, error: float = 0.05) -> "Interval":
        """Student's interval, from independent values. For a paired test, give the differences."""
        sample = _numbers(values)
        n = len(sample)
        mean = float(sample.mean())
        half = np.inf
        if n > 1:
            half = float(stats.t.ppf(1 - error / 2, n - 1) * sample.std(ddof=1) / np.sqrt(n))
        return cls(mean, mean - half, mean + half, n)

    @classmethod
    def share(cls, outcomes: ArrayLike) -> "Interval":
        """The percentage of independent outcomes that are true, with Clopper and Pearson's interval."""
        return _Share.counted(int(np.count_nonzero(outcomes)), len(np.asarray(outcomes)))

    @classmethod
    def bootstrap(
        cls,
        values: ArrayLike,
        error: float = 0.05,
        unseen: float = 0,
        limits: tuple[float, float] | None = None,
    ) -> "Interval":
        """For independent values that may be skewed or mostly zero. `error` is its chance to miss.

        This is the Bayesian bootstrap with one imagined value, which is very low for the lower end
        and very high for the upper (Gaffke, 2005). It stands for the rare case that a sample has
        missed. It lies at the `limits` that no value can pass, if there are any; and otherwise
        at or beyond the farthest value, and at least `unseen` from their mean. Ties alone give no interval.
        """
        sample = _numbers(values)
        mean = float(sample.mean())
        if not (limits or unseen or np.ptp(sample)):
            return cls(mean, -math.inf, math.inf, len(sample))
        least, most = limits or (_imagined(sample, unseen), -_imagined(-sample, unseen))
        low = _lowest_mean(np.append(sample, least), error / 2)
        high = -_lowest_mean(-np.append(sample, most), error / 2)
        if len(sample) < _FEW and not limits:
            student = cls.of(sample, error)
            low = min(low, student.low)
            high = max(high, student.high)
        return cls(mean, low, high, len(sample))

    def resized(self, n: int) -> "Interval":
        """What a sample of this size would give, if the mean and the spread stayed."""
        shrink = math.sqrt(self.n / n)
        low, high = (self.mean + (end - self.mean) * shrink for end in (self.low, self.high))
        return Interval(self.mean, low, high, n)

    def text(self, unit: str = "%", digits: int = 2) -> str:
        """The mean, and the interval in brackets."""
        values = self.mean, self.low, self.high
        mean, low, high = (f"{round(value, digits) + 0.0:.{digits}f}" for value in values)
        return f"{mean}{unit} [{low}, {high}]"


class _Share(Interval):
    """A share's interval does not shrink by the root of the sample's size."""

    @classmethod
    def counted(cls, true: int, n: int) -> "Interval":
        low, high = stats.binomtest(true, n).proportion_ci()
        return cls(100 * true / n, 100 * float(low), 100 * float(high), n)

    def resized(self, n: int) -> Interval:
        return self.counted(round(n * self.mean / 100), n)

    def __repr__(self) -> str:
        return repr(Interval(*self))
