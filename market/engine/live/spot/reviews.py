"""Links review their spot prices after every so many calls."""

import numpy as np

from .....agents.traders import Traders
from .....scenarios.topology import Floats, Ints
from .opportunity import improve, work_by_link
from .state import Spot, reprice_all

_FIRST_CALLS_A_LINK = 4
"""The first reviews come this soon, and their spacing then doubles, so that prices are soon about right."""
_CALLS_A_LINK = 200
"""The usual spacing of reviews, in which a link sees enough offers to learn from."""
_WORK_A_CALL = 200
"""Reviews are spaced more widely if their arithmetic would come to more than this for each call."""
_WORK_AT_ONCE = 200_000
"""The arithmetic after which a review returns to Python, which alone can heed Ctrl-C."""
_EARLY_ROUNDS = 3
"""The rounds of policy iteration while values are far from settled. Later, one keeps up."""
_SKIP = 6
"""Once reviews have slowed to their usual pace, links look at one call in this many."""
_LONG_MEMORY, _SHORT_MEMORY = 0.93, 0.3
"""The share of past offers that a review keeps: usually, and after a surprise."""
_SURPRISING = 2.2
"""In standard deviations. Chance alone seldom moves the count of offers this far."""
_MIX_MEMORY = 0.8
"""The share of the past mix of classes that a review keeps, as one moment's calls are a noisy sample."""


class Reviews:
    """They follow the count of calls, so that neither the unit of time nor the size of the loads matters."""

    def __init__(self, spot: Spot, traders: Traders, supply: Ints) -> None:
        self.spot = spot
        self._traders = traders
        self._costs = traders.holdings.positions.cost
        self._supply = supply
        links = len(supply)
        self._value = np.zeros_like(spot.total)
        self._carried = np.tile(1e-9 * spot.width, (links, 1))
        self._offers = np.zeros_like(spot.offers)
        self._time = 0.0
        self._span = np.zeros(links)
        self._surprise = np.zeros(links)
        band = np.ceil(spot.width.max() / spot.grain)
        work = spot.levels * (band**2 + 10)
        self._spacing = _FIRST_CALLS_A_LINK * links
        self._usual_spacing = int(max(_CALLS_A_LINK * links, work.sum() / _WORK_A_CALL))
        batch = np.cumsum(work_by_link(spot)) // _WORK_AT_ONCE
        self._batches = np.split(np.arange(links), np.flatnonzero(np.diff(batch)) + 1)
        """The links, in the groups that the kernel takes at once."""
        top = traders.topology.top_rate
        rates = spot.revenue / spot.width
        free = spot.grain[:, None] * np.arange(spot.total.shape[1] - 1)
        reach = 0.45 * np.sqrt(supply * spot.width.min() + 1.0)
        self._least = 0.25 * rates[rates > 0].min(initial=top) * np.exp(-free / reach[:, None])
        """While every link asks nothing, no call would pay for any, and none learns that it is scarce."""
        self._dearest = 4.0 * top * spot.width.max()
        """A price per unit that no call can pay."""

    def _learn(self, elapsed: float) -> None:
        """A link has a long memory, until recent offers differ from it by more than chance explains."""
        fresh = self.spot.offers
        per_look = self.spot.holding_time * self.spot.look_every
        seen, known = (
            (offers[..., 0].sum(axis=2) / per_look).sum(axis=1) for offers in (fresh, self._offers)
        )
        expected = known * elapsed / np.maximum(self._span, 1e-9 * elapsed)
        self._surprise = 0.5 * self._surprise + (seen - expected) / np.sqrt(expected + seen / 2 + 1)
        keep = np.where(np.abs(self._surprise) > _SURPRISING, _SHORT_MEMORY, _LONG_MEMORY)
        self._surprise *= keep
        self._offers = keep[:, None, None, None] * self._offers + fresh
        self._span = keep * self._span + elapsed
        fresh[:] = 0

    def review(self, now: float, room: Ints, carried: Floats) -> None:
        """`carried` has the bandwidth of the calls in progress, by link and class."""
        spot = self.spot
        elapsed = now - self._time
        self._time = now
        settled = self._spacing == self._usual_spacing
        self._carried = _MIX_MEMORY * self._carried + carried + 1e-9
        if elapsed:
            self._learn(elapsed)
            mix = self._carried / self._carried.sum(axis=1, keepdims=True)
            rounds = 1 if settled else _EARLY_ROUNDS
            for links in self._batches:
                improve(
                    spot, links, self._offers, self._span, mix, self._supply, self._costs, self._value, rounds
                )
        asks = np.maximum(np.diff(self._value) / spot.grain[:, None], self._least) + self._costs[:, None]
        self._traders.spot_asks(asks, spot.grain, spot.levels)
        np.cumsum(asks.clip(max=self._dearest) * spot.grain[:, None], axis=1, out=spot.total[:, 1:])
        reprice_all(spot, room)
        spot.update(look_every=_SKIP if settled else 1, next_review=spot.calls_seen + self._spacing)
        self._spacing = min(self._usual_spacing, 2 * self._spacing)
