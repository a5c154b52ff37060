"""95% confidence intervals: for a mean by Student's t, and for a share of bursty events, like blocking."""

import math
from collections import Counter
from collections.abc import Sequence

Interval = tuple[float | None, float | None, float | None]
"""A mean, and the low and high ends of its confidence interval. Each is None if there are too few values."""

_ROOT_BITS = 64
"""The fewest bits to which a square root is worked out, which is well over a float's 53."""
_LOW_QUANTILE = 0.025
_HIGH_QUANTILE = 0.975
_NORMAL_HALF_WIDTH = 1.96
"""Half the width of a normal distribution's 95% interval, in standard deviations."""
_LEAST_BURST = 1e-9
"""A floor on the estimated size of a burst of events, such as blocked calls, in a confidence interval.

It avoids dividing by 0 where the batches of the sample do not vary.
"""


class Sample:
    """A growing sample of finite numbers that gives their mean and its confidence interval.

    Only exact sums are kept, so no figure depends on the order or the grouping in which numbers were added.
    """

    def __init__(self) -> None:
        self._count = 0
        self._latest: float | None = None
        """The value that was added last, which is the mean of a sample of one."""
        self._scale = 1
        """A power of two by which every value is multiplied to make it whole, so that the sums are exact."""
        self._sum = 0
        self._sum_of_squares = 0

    def add(self, values: Sequence[float]) -> None:
        """Add these values to the sample."""
        if not values:
            return
        self._count += len(values)
        self._latest = values[-1]
        for value, times in Counter(values).items():
            numerator, denominator = float(value).as_integer_ratio()
            if denominator > self._scale:
                finer = denominator // self._scale
                self._sum *= finer
                self._sum_of_squares *= finer * finer
                self._scale = denominator
            whole = numerator * (self._scale // denominator)
            self._sum += times * whole
            self._sum_of_squares += times * whole * whole

    def mean_interval(self) -> Interval:
        """Return the mean and its 95% interval by Student's t. An interval needs two values."""
        count = self._count
        if count < 2:
            return self._latest, None, None
        mean = self._sum / (count * self._scale)
        scaled_variance = count * self._sum_of_squares - self._sum**2
        if not scaled_variance:
            return mean, mean, mean
        from scipy.special import stdtrit

        deviation = _root(scaled_variance, count * (count - 1) * self._scale**2)
        half_width = float(stdtrit(count - 1, _HIGH_QUANTILE)) * deviation / math.sqrt(count)
        return mean, mean - half_width, mean + half_width


def _root(numerator: int, denominator: int) -> float:
    """Return the float nearest to the square root of a fraction."""
    shift = max(0, _ROOT_BITS + (denominator.bit_length() - numerator.bit_length()) // 2)
    scaled = numerator << (2 * shift)
    root = math.isqrt(scaled // denominator)
    if root * root * denominator != scaled:
        root |= 1  # An inexact root must not look like a tie between two floats.
    return root / (1 << shift)


def mean_interval(values: Sequence[float]) -> Interval:
    """Return the mean of these values and its 95% interval by Student's t. An interval needs two values."""
    sample = Sample()
    sample.add(values)
    return sample.mean_interval()


def share_interval(hits: list[int], tries: list[int], burst: float) -> list[float]:
    """Return the low and high ends of a 95% interval for the share of tries that hit, such as blocked calls.

    Hits come in bursts, so few of them give a skewed estimate. They count as a Poisson number of equal
    bursts, whose size follows from how much the batches vary.

    Args:
        hits: The number of hits in each batch.
        tries: The number of tries in each batch.
        burst: The least size to assume for a burst if most batches have no hit, and so say little about it.
    """
    from scipy.special import gammaincinv

    hit_count = sum(hits)
    try_count = sum(tries)
    if not try_count:
        return [0.0, 1.0]
    batches = list(zip(hits, tries, strict=True))
    if 2 * hit_count > try_count:
        # The Poisson model suits the rarer outcome, so work with the misses.
        misses = [batch_tries - batch_hits for batch_hits, batch_tries in batches]
        low, high = share_interval(misses, tries, burst)
        return [1 - high, 1 - low]

    # A ratio's interval is that of each batch's excess over the overall share.
    share = hit_count / try_count
    excess = [(batch_hits - share * batch_tries) * len(batches) for batch_hits, batch_tries in batches]
    _, _, half_width = mean_interval(excess)  # The mean excess is 0, so the high end is the half-width.
    variance = ((half_width or 0.0) / _NORMAL_HALF_WIDTH) ** 2

    is_sparse = 2 * hits.count(0) > len(batches)
    burst_size = max(variance / max(hit_count, 1), burst if is_sparse else _LEAST_BURST)
    bursts = hit_count / burst_size

    # The exact interval for a Poisson count, from the gamma distribution.
    fewest_bursts = float(gammaincinv(bursts, _LOW_QUANTILE)) if hit_count else 0.0
    most_bursts = float(gammaincinv(bursts + 1, _HIGH_QUANTILE))
    return [fewest_bursts * burst_size / try_count, min(1.0, most_bursts * burst_size / try_count)]
