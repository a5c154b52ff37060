"""The price reviews of the spot market, at which each link learns from recent offers and posts new asks.

A link keeps a fading memory of the offers that it has seen, and forgets faster when the traffic has clearly
changed. From that memory it works out its true cost for each unit, which its strategy turns into an ask.
"""

import numpy as np

from .....agents.traders import Traders
from .....scenarios.topology import Floats, Ints
from .opportunity_costs import improve_values, work_by_link
from .state import HOLDING, SpotState, reprice_all

_FIRST_CALLS_PER_LINK = 4
"""The calls per link before the first review. The spacing then doubles, so prices are soon about right."""
_CALLS_PER_LINK = 200
"""The usual number of calls per link between reviews, in which a link sees enough offers to learn from."""
_MAX_WORK_PER_CALL = 200
"""The most arithmetic operations that reviews may cost for each call. If need be, they are spaced wider."""
_WORK_PER_LEVEL = 10
"""The operations that a review is reckoned to spend on each level of a link, apart from the elimination."""
_WORK_PER_BATCH = 200_000
"""The arithmetic operations after which a review returns to Python, which alone can heed Ctrl-C."""
_EARLY_ROUNDS = 3
"""The rounds of policy iteration in an early review, while values are unsettled. Later, one keeps up."""
_USUAL_SAMPLE_EVERY = 6
"""Once reviews are at their usual spacing, links note the offers of one call in this many, to save time."""
_LONG_MEMORY = 0.93
"""The share of its past offers that a link usually keeps at a review, for a memory of about 14 reviews."""
_SHORT_MEMORY = 0.3
"""The share of its past offers that a link keeps after a surprise, so that it adapts in a review or two."""
_SURPRISING = 2.2
"""A link is surprised if its count of offers moves this many standard deviations, as chance seldom does."""
_SURPRISE_MEMORY = 0.5
"""The share of a link's surprise that carries over to the next review, so that a steady drift adds up."""
_MIX_MEMORY = 0.8
"""The share of a link's past mix of classes that a review keeps, as one moment's calls are a noisy sample."""
_FLOOR_WHEN_FULL = 0.25
"""A full link's least ask, as a share of the lowest revenue per unit: low enough to turn few calls away."""
_FLOOR_REACH = 0.45
"""The free bandwidth over which a link's least ask falls by a factor of e, in standard deviations of its
occupancy. It is short, so that a link with room asks next to nothing."""
_UNAFFORDABLE = 4.0
"""The cap on a unit's ask, as a multiple of the most that a call can earn. Any cap over 1 turns all away."""
_TINY = 1e-9
"""A tiny amount that keeps a divisor above 0, for a link that has seen or carried nothing yet."""


class PriceReviews:
    """Has every link of the spot market work out its costs and post new asks, each time a review is due.

    Reviews follow the count of calls, so that neither the unit of time nor the size of the loads matters.

    Args:
        spot: The spot market, whose prices are set here.
        traders: The market's agents, whose strategies turn links' true costs into asks.
        supply: The units that each link offers in all.
    """

    def __init__(self, spot: SpotState, traders: Traders, supply: Ints) -> None:
        links = len(supply)
        self.spot = spot
        self._traders = traders
        self._link_costs = traders.holdings.positions.cost
        self._supply = supply
        self._last_review_time = 0.0

        self._value = np.zeros_like(spot.cumulative_ask)
        """What each link expects to earn from later calls, by link and by level of free bandwidth."""
        self._carried = np.tile(_TINY * spot.width, (links, 1))
        """A fading sum of the bandwidth that calls used at past reviews, by link and class."""
        self._offers = np.zeros_like(spot.offers)
        """A fading sum of the offers that links have seen, laid out as `SpotState.offers` is."""
        self._span = np.zeros(links)
        """The length of time that each link's remembered offers cover, faded as they are."""
        self._surprise = np.zeros(links)
        """How far each link's recent counts of offers lie from what it expected, in standard deviations."""

        self._spacing = _FIRST_CALLS_PER_LINK * links
        """The number of calls from the coming review to the one after it."""
        self._usual_spacing = _usual_spacing(spot)
        batch_of_link = np.cumsum(work_by_link(spot)) // _WORK_PER_BATCH
        self._batches = np.split(np.arange(links), np.flatnonzero(np.diff(batch_of_link)) + 1)
        """The indices of the links, in the groups that the kernel takes in one call."""

        top_rate = traders.topology.top_rate
        self._price_floor = _price_floor(spot, supply, top_rate)
        self._price_cap = _UNAFFORDABLE * top_rate * spot.width.max()
        """A price per unit that no call can pay. Asks are cut to it, so that their sums stay finite."""

    def review(self, now: float, room: Ints, carried: Floats) -> None:
        """Have each link learn from the offers since the last review and post new asks, and plan the next.

        Args:
            now: The time of the review.
            room: The units that each link has free.
            carried: The bandwidth of the calls in progress, by link and class.
        """
        spot = self.spot
        elapsed = now - self._last_review_time
        self._last_review_time = now
        is_settled = self._spacing == self._usual_spacing
        self._carried = _MIX_MEMORY * self._carried + carried + _TINY
        if elapsed:
            self._remember_offers(elapsed)
            self._improve_values(rounds=1 if is_settled else _EARLY_ROUNDS)
        self._post_asks(room)

        sample_every = _USUAL_SAMPLE_EVERY if is_settled else 1
        spot.update(sample_every=sample_every, next_review=spot.calls_seen + self._spacing)
        self._spacing = min(self._usual_spacing, 2 * self._spacing)

    def _remember_offers(self, elapsed: float) -> None:
        """Move the offers of the last `elapsed` units of time into each link's fading memory.

        A link has a long memory, until its count of offers differs from it by more than chance explains.
        """
        fresh = self.spot.offers
        seen = self._count_samples(fresh)
        expected = self._count_samples(self._offers) * elapsed / np.maximum(self._span, _TINY * elapsed)
        # A count of calls is about Poisson, so its variance is about its mean.
        deviations = (seen - expected) / np.sqrt(expected + seen / 2 + 1)
        self._surprise = _SURPRISE_MEMORY * self._surprise + deviations

        kept_share = np.where(np.abs(self._surprise) > _SURPRISING, _SHORT_MEMORY, _LONG_MEMORY)
        self._surprise *= kept_share
        self._offers = kept_share[:, None, None, None] * self._offers + fresh
        self._span = kept_share * self._span + elapsed
        fresh[:] = 0

    def _count_samples(self, offers: Floats) -> Floats:
        """Return how many sampled calls each link's histogram stands for, at the present rate of sampling."""
        holding_per_sample = self.spot.holding_time * self.spot.sample_every
        holding_by_class = offers[..., HOLDING].sum(axis=2)
        return (holding_by_class / holding_per_sample).sum(axis=1)

    def _improve_values(self, rounds: int) -> None:
        mix = self._carried / self._carried.sum(axis=1, keepdims=True)
        for links in self._batches:
            improve_values(
                self.spot,
                links,
                self._offers,
                self._span,
                mix,
                self._supply,
                self._link_costs,
                self._value,
                rounds,
            )

    def _post_asks(self, room: Ints) -> None:
        """Turn each link's values into its table of asks, and set its prices for the room that it has."""
        spot = self.spot
        grain = spot.grain[:, None]
        opportunity_costs = np.diff(self._value) / grain
        asks = np.maximum(opportunity_costs, self._price_floor) + self._link_costs[:, None]
        self._traders.spot_asks(asks, spot.grain, spot.levels)  # Strategies change the asks in place.
        np.cumsum(asks.clip(max=self._price_cap) * grain, axis=1, out=spot.cumulative_ask[:, 1:])
        reprice_all(spot, room)


def _usual_spacing(spot: SpotState) -> int:
    """Return the number of calls between reviews once prices have settled."""
    band = np.ceil(spot.width.max() / spot.grain)
    work = spot.levels * (band**2 + _WORK_PER_LEVEL)
    return int(max(_CALLS_PER_LINK * len(spot.grain), work.sum() / _MAX_WORK_PER_CALL))


def _price_floor(spot: SpotState, supply: Ints, top_rate: float) -> Floats:
    """Return the least opportunity cost of a unit, by link and by level of free bandwidth.

    Without a floor all links could settle at 0. While every link asks nothing, no call would pay for any one
    of them, so none would learn that it is scarce.
    """
    unit_revenues = spot.revenue / spot.width
    lowest_revenue = unit_revenues[unit_revenues > 0].min(initial=top_rate)
    free = spot.grain[:, None] * np.arange(spot.cumulative_ask.shape[1] - 1)
    reach = _FLOOR_REACH * np.sqrt(supply * spot.width.min() + 1.0)
    return _FLOOR_WHEN_FULL * lowest_revenue * np.exp(-free / reach[:, None])
