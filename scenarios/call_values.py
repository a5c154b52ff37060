"""The distributions from which calls draw what they are worth, as a class's `call_value` gives them."""

import math
from typing import Any, NamedTuple, Self

_EXPONENTIAL_TOP = 5.0
"""How many times its mean an exponential value is reckoned to reach. Under 1% of calls are worth more."""


class CallValue(NamedTuple):
    """The distribution of what one call is worth for a unit of time.

    A call is worth `offset` + `spread` × X, but at least `floor`. X is uniform between 0 and 1, or
    exponential with a mean of 1. Calls that are all worth the same have a `spread` of 0. A shock turns any
    such distribution into another.
    """

    offset: float
    spread: float = 0.0
    is_exponential: bool = False
    floor: float = 0.0

    @classmethod
    def of(cls, written: dict[str, Any]) -> Self:
        """Return the distribution for a checked ``{uniform: [low, high]}`` or ``{exponential: mean}``."""
        if "exponential" in written:
            return cls(0.0, written["exponential"], is_exponential=True)
        low, high = written["uniform"]
        return cls(low, high - low)

    @property
    def mean(self) -> float:
        """What a call is worth on average."""
        return self.floor + self.mean_excess(self.floor)

    @property
    def lowest(self) -> float:
        """The least that a call is worth."""
        return max(self.floor, self.offset)

    @property
    def top(self) -> float:
        """The most that a call is worth. An exponential value has no limit, but seldom passes this."""
        top_draw = _EXPONENTIAL_TOP if self.is_exponential else 1.0
        return max(self.floor, self.offset + self.spread * top_draw)

    def exceeded_by(self, share: float) -> float:
        """Return the value that this share of the calls exceed. The share must be above 0."""
        draw = -math.log(share) if self.is_exponential else 1 - share
        return max(self.floor, self.offset + self.spread * draw)

    def mean_excess(self, price: float) -> float:
        """Return the mean over all calls of what each is worth above a price, which is at least `floor`."""
        if not self.spread:
            return max(0.0, self.offset - price)
        draw = (price - self.offset) / self.spread
        if draw <= 0:
            mean_draw = 1.0 if self.is_exponential else 0.5
            return self.offset + self.spread * mean_draw - price
        if self.is_exponential:
            return self.spread * math.exp(-draw)
        return self.spread * max(0.0, 1 - draw) ** 2 / 2
