"""The spot market's price reviews: the regular steps at which each link works out and posts new asks.

A call's *offer* to a link is the most that it would have paid that link. A link keeps a fading memory of
these offers, and forgets faster when their number shows that traffic has changed. From that memory it works
out its true cost for each unit, which its strategy turns into an ask.
"""

import numpy as np

from .....agents.traders import Traders
from .....scenarios.topology import Floats, Ints
from ..traffic import Worths
from .opportunity_costs import improve_values, work_by_link
from .state import HOLDING, SpotState, empty_tables, reprice_all

_FIRST_CALLS_PER_LINK = 4
"""How many calls, per link, arrive on the spot market before links first revise their opening prices.

The number of calls between revisions then doubles each time, so prices are soon about right.
"""
_CALLS_PER_LINK = 200
"""How many calls, per link, usually arrive on the spot market between two revisions of links' prices.

That is enough for a link to learn what calls would pay it.
"""
_MAX_WORK_PER_CALL = 200
"""The most arithmetic operations per arriving call that links may spend on revising their spot prices.

Where the usual schedule would cost more, prices are revised less often.
"""
_WORK_PER_LEVEL = 10
"""The estimated arithmetic operations to revise one entry of a link's table of spot asks.

The table has an entry for each amount of free bandwidth. The work of Gaussian elimination is counted apart.
"""
_WORK_PER_BATCH = 200_000
"""About how many arithmetic operations compiled code spends on links' spot prices in one go.

It then returns to Python, which alone can heed Ctrl-C.
"""
_EARLY_ROUNDS = 3
"""The rounds of policy iteration with which a link recomputes its spot prices early in a run.

Once prices have settled, one round each time is enough.
"""
_USUAL_SAMPLE_EVERY = 6
"""Once spot prices have settled, links note what a call would have paid them for one call in this many.

Sampling saves time. Until then, they note it for every call.
"""
_LONG_MEMORY = 0.93
"""The weight that a link usually gives its record of past demand, each time it revises its spot prices.

The record says what calls would have paid the link. At this weight it covers about 14 revisions.
"""
_SHORT_MEMORY = 0.3
"""The weight that a link gives its record of past demand, on revising spot prices after traffic shifts.

The record says what calls would have paid the link. A shift is a change in the number of such calls that
chance does not explain. The weight is low, so that prices adapt within a revision or two.
"""
_SURPRISING = 2.2
"""The standard deviations by which demand for a link must differ from forecast to count as a real change.

Demand is the number of calls that would have paid the link something on the spot market. Past this threshold,
which chance seldom reaches, the link forgets old demand faster.
"""
_SURPRISE_MEMORY = 0.5
"""The share of a link's error in forecasting demand that carries over to its next revision of spot prices.

So a steady drift in the number of calls adds up, until the link treats it as a change in traffic.
"""
_LARGE_SHOCK = 0.1
"""The share by which a shock must move a class's mean value for links to forget all past calls.

Their number need not change, so nothing else would tell a link that its record is out of date.
"""
_MIX_MEMORY = 0.8
"""The weight that a link gives its past mix of traffic classes, each time it revises its spot prices.

The calls in progress at one moment would be too noisy a sample of that mix.
"""
_FLOOR_WHEN_FULL = 0.25
"""The floor under a full link's opportunity cost for a unit of bandwidth on the spot market.

It is a share of the lowest mean value per unit of any traffic class, and low enough to turn few calls away.
"""
_FLOOR_REACH = 0.45
"""How slowly the floor under a link's opportunity cost on the spot market falls as bandwidth comes free.

The floor falls by a factor of e over this many standard deviations of the link's occupancy. That is short, so
that a link with room asks next to nothing.
"""
_UNAFFORDABLE = 8.0
"""The cap on a link's spot ask for one unit, as a multiple of the top value of any call.

It is more than a call would pay, even one with the highest exponential value that can be drawn.
"""
_TINY = 1e-9
"""A tiny amount that prevents division by 0 in the spot pricing of a link that has had no calls yet."""


class PriceReviews:
    """Revises the links' prices on the spot market, where each call rents its own route.

    At each revision, or *review*, a link estimates from recent calls what selling a unit would cost it in
    later sales, and its strategy turns that cost into an ask. Reviews follow the count of calls, so that
    neither the unit of time nor the size of the loads matters.

    Args:
        spot: The spot market, whose prices are set here.
        traders: The market's agents, whose strategies turn links' true costs into asks.
        supply: The units that each link offers in all.
        worths: What the calls are worth.
    """

    def __init__(self, spot: SpotState, traders: Traders, supply: Ints, worths: Worths) -> None:
        links = len(supply)
        self.spot = spot
        self._traders = traders
        self._last_review_time = 0.0

        self._carried = np.tile(_TINY * spot.width, (links, 1))
        """A fading sum of the bandwidth in use at past revisions of spot prices, by link and class."""
        self._offers = np.zeros_like(spot.offers)
        """Each link's histogram of the most that past calls would have paid it; older calls weigh less.

        It is laid out as `SpotState.offers` is.
        """
        self._span = np.zeros(links)
        """The length of time that each link's record of past calls covers, with older time weighted less.

        Dividing the record, `_offers`, by this gives rates of demand.
        """
        self._surprise = np.zeros(links)
        """How far the number of calls willing to pay each link has lately been from the link's forecast.

        It is a fading sum of differences, in standard deviations.
        """

        self._spacing = _FIRST_CALLS_PER_LINK * links
        """How many calls will arrive between the next revision of spot prices and the one after it."""
        self._worths = worths
        self._offer(supply)

    def _offer(self, supply: Ints) -> None:
        """Lay out the links' tables for offering `supply` units, with nothing yet known of their worth."""
        spot = self.spot
        spot.update(**empty_tables(spot.width, supply, with_tails=self._traders.any_link_is_strategic))
        self._supply = supply
        columns = np.arange(spot.entries.max())
        levels = spot.levels[:, None]
        self._steps = np.where(columns < levels, spot.grain[:, None], spot.tail_grain[:, None])
        """The bandwidth that each entry of a link's table of asks covers, by link and entry."""
        self._free = np.cumsum(self._steps, axis=1)
        """The free bandwidth for which each entry of a link's table gives the ask, by link and entry."""
        self._cost_index = np.minimum(columns, levels - 1) + levels.max() * np.arange(len(supply))[:, None]
        """Where each entry's cost is in the flattened costs by link and level. A tail has the last one."""
        self._value = np.zeros((len(supply), levels.max() + 1))
        """What each link expects to earn from later calls, by link and by level of free bandwidth."""
        self._usual_spacing = _usual_spacing(spot)
        batch_of_link = np.cumsum(work_by_link(spot)) // _WORK_PER_BATCH
        self._batches = np.split(np.arange(len(supply)), np.flatnonzero(np.diff(batch_of_link)) + 1)
        """The links' indices, split into groups small enough for one call of the compiled `improve_values`.
        """
        self._set_price_range()

    def set_supply(self, supply: Ints) -> None:
        """Have the links offer other amounts in all, and work out afresh what their bandwidth is worth."""
        self._offer(supply)
        if self._span.all():
            self._improve_values(_EARLY_ROUNDS)

    def follow_shock(self, worths: Worths, now: float) -> None:
        """Take up what calls are worth from `now` on. After a large change, links start learning afresh."""
        means_before = self._worths.class_mean
        self._worths = worths
        self._set_price_range()
        if np.allclose(worths.class_mean, means_before, _LARGE_SHOCK, 0):
            return
        spot = self.spot
        spot.offers[:] = 0
        self._offers[:] = 0
        self._span[:] = 0
        self._last_review_time = now
        self._spacing = _FIRST_CALLS_PER_LINK * len(self._supply)
        spot.update(sample_every=1, next_review=spot.calls_seen + self._spacing)

    def _set_price_range(self) -> None:
        """Suit the range of the links' prices to what calls are now worth."""
        spot = self.spot
        worths = self._worths
        spot.top_value[:] = worths.class_top
        self._price_floor = _price_floor(spot, self._supply, worths.class_mean)
        self._price_cap = _UNAFFORDABLE * (worths.class_top.max() or 1.0)
        """A price per unit that no call can pay. Asks are cut to it, so that their sums stay finite."""

    def review(self, now: float, room: Ints, carried: Floats) -> None:
        """Have each link revise its spot asks from recent calls' demand, and schedule the next time.

        Args:
            now: The time of the review.
            room: The units that each link has free.
            carried: The bandwidth of the calls in progress, by link and class.
        """
        spot = self.spot
        elapsed = now - self._last_review_time
        self._last_review_time = now
        is_settled = self._spacing >= self._usual_spacing
        self._carried = _MIX_MEMORY * self._carried + carried + _TINY
        if elapsed:
            self._remember_offers(elapsed)
            self._improve_values(rounds=1 if is_settled else _EARLY_ROUNDS)
        self.post_asks(room)

        sample_every = _USUAL_SAMPLE_EVERY if is_settled else 1
        spot.update(sample_every=sample_every, next_review=spot.calls_seen + self._spacing)
        self._spacing = min(self._usual_spacing, 2 * self._spacing)

    def _remember_offers(self, elapsed: float) -> None:
        """Add what calls would have paid each link in the last `elapsed` time to the link's fading record.

        Older calls fade slowly, unless the number of new ones differs from the record by more than chance
        explains. The histogram of new calls is then cleared.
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
        """Return how many sampled calls each link's histogram of calls' willingness to pay amounts to.

        Only one call in `spot.sample_every` is sampled, and the present value of that is assumed.
        """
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
                self._traders.holdings.costs.rate,
                self._value,
                rounds,
            )

    def post_asks(self, room: Ints) -> None:
        """Rebuild each link's table of spot asks, and set its prices for its free bandwidth, `room`.

        A unit's true cost is the future earnings lost by selling it, subject to a floor, plus the link's own
        cost. The link's strategy turns that into an ask.
        """
        spot = self.spot
        opportunity_costs = (self._value[:, 1:] - self._value[:, :-1]) / spot.grain[:, None]
        own_costs = self._traders.holdings.costs.rate[:, None]
        asks = (np.maximum(opportunity_costs, self._price_floor) + own_costs).take(self._cost_index)
        self._traders.spot_asks(asks, self._free, spot.entries)  # Strategies change the asks in place.
        asks_by_step = np.minimum(asks, self._price_cap) * self._steps
        asks_by_step.cumsum(axis=1, out=spot.cumulative_ask[:, 1:])
        reprice_all(spot, room)


def _usual_spacing(spot: SpotState) -> int:
    """Return how many calls arrive between two revisions of links' spot prices, once those have settled."""
    band = np.ceil(spot.width.max() / spot.grain)
    work = spot.levels * (band**2 + _WORK_PER_LEVEL)
    return int(max(_CALLS_PER_LINK * len(spot.grain), work.sum() / _MAX_WORK_PER_CALL))


def _price_floor(spot: SpotState, supply: Ints, mean_values: Floats) -> Floats:
    """Return the floor under a link's opportunity cost for a unit, by link and by how much bandwidth is free.

    Without a floor all links could settle at 0. While every link asks nothing, no call would pay for any one
    of them, so none would learn that it is scarce.
    """
    unit_values = mean_values / spot.width
    lowest_value = min(unit_values[unit_values > 0], default=1.0)
    free = spot.grain[:, None] * np.arange(spot.levels.max())
    reach = _FLOOR_REACH * np.sqrt(supply * spot.width.min() + 1.0)
    return _FLOOR_WHEN_FULL * lowest_value * np.exp(-free / reach[:, None])
