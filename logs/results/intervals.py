"""Confidence intervals."""

import math
from collections import Counter
from collections.abc import Sequence

Interval = tuple[float | None, float | None, float | None]
"""A mean, and the low and high ends of its interval."""

_ROOT_BITS = 64
"""A square root is worked out to at least this many bits, which is well over a float's 53."""


class Sample:
    """Finite values, of which only exact sums are kept. So no figure depends on their order or grouping."""

    def __init__(self) -> None:
        self._count = 0
        self._latest: float | None = None
        self._scale = 1
        """A power of two that makes every value a whole number. The sums are of those numbers."""
        self._sum = 0
        self._squares = 0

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
                self._squares *= finer * finer
                self._scale = denominator
            whole = numerator * (self._scale // denominator)
            self._sum += times * whole
            self._squares += times * whole * whole

    def mean_interval(self) -> Interval:
        """Return the mean and its 95% interval by Student's t. An interval needs two values."""
        count = self._count
        if count < 2:
            return self._latest, None, None
        mean = self._sum / (count * self._scale)
        spread = count * self._squares - self._sum**2
        if not spread:
            return mean, mean, mean
        from scipy.special import stdtrit

        deviation = _root(spread, count * (count - 1) * self._scale**2)
        half = float(stdtrit(count - 1, 0.975)) * deviation / math.sqrt(count)
        return mean, mean - half, mean + half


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
    """A 95% interval for the share of all tries that hit, from their counts in batches.

    Hits come in bursts, so few of them give a skewed estimate. They count as a Poisson number of equal
    bursts, whose size follows from the batches' spread; or is at least `burst`, if most batches have none.
    """
    from scipy.special import gammaincinv

    hit = sum(hits)
    total = sum(tries)
    if not total:
        return [0.0, 1.0]
    if 2 * hit > total:
        misses = [count - some for some, count in zip(hits, tries, strict=True)]
        return [1 - end for end in reversed(share_interval(misses, tries, burst))]
    # A ratio's interval is that of each batch's excess over the overall share.
    excess = [(some - hit / total * count) * len(hits) for some, count in zip(hits, tries, strict=True)]
    size = ((mean_interval(excess)[2] or 0.0) / 1.96) ** 2 / max(hit, 1)
    size = max(size, burst if 2 * hits.count(0) > len(hits) else 1e-9)
    low = float(gammaincinv(hit / size, 0.025)) if hit else 0.0
    return [low * size / total, min(1.0, float(gammaincinv(hit / size + 1, 0.975)) * size / total)]
