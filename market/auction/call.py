"""The sealed quotes of a call auction."""

from functools import cached_property

import numpy as np

from ...agents.sealed_bids import SealedBids
from ...agents.valuations.curves import Curves
from ...logs.journal.events import Route
from ...scenarios import limits
from ...scenarios.scenario import Aggregate, Link
from ...scenarios.streams import stream
from ...scenarios.topology import Floats, Ints, ints
from ..floor import Floor
from ..prices.route_sets import RouteSets
from ..prices.schedules import Schedules
from ..prices.search import Equilibrium, find_prices
from .quote_log import QuoteLog

Lsps = dict[tuple[int, Route], int]
"""Bandwidth by the aggregate's number and the route."""


class Call:
    """What a mechanism may know: the network, and what every agent quotes.

    Bandwidth that live calls are using, or for which its holder gives no ask, is not for sale. The auction is
    for what comes on top of that.
    """

    def __init__(self, floor: Floor, supply: Ints, fee: float, log: QuoteLog | None) -> None:
        self._floor = floor
        self._log = log
        self.network = network = floor.topology
        """The numbering that the arrays follow: that of `links` and `aggregates`."""
        self.direction = network.direction
        self.aggregates: list[Aggregate] = list(network.aggregates)
        self.width: Ints = floor.curves.step[network.class_of]
        """The bandwidth of each aggregate's step."""
        self.min_profit = floor.min_profit
        """What a trade must gain for each bandwidth unit."""
        self.fee = fee
        """What it must gain in all."""
        lots = stream(network.seed, "lots").random(len(network.aggregates) + len(network.links))
        self.lots: Floats = lots[: len(network.aggregates)]
        """This session's draw, by aggregate. The lowest gets what cannot be shared."""
        self.link_lots: Floats = lots[len(network.aggregates) :]

        present = list(floor.holdings.lsps())
        busy = np.zeros(len(network.aggregates), np.int64)
        for lsp in present:
            busy[lsp.aggregate] += lsp.busy
        self._sealed = SealedBids(floor.traders, busy // self.width, self.lots)
        self.kept: Ints = self._sealed.kept
        """The steps of each aggregate that are not for sale."""
        self.holds: Ints = floor.holdings.positions.held - self.kept
        """Those that are."""
        self.held: dict[tuple[int, tuple[int, ...]], int] = {}
        """The same as bandwidth, by aggregate and the numbers of a route's links."""
        withheld = (self.kept * self.width - busy).tolist()
        sold, for_sale = [0] * len(supply), [0] * len(supply)
        for aggregate, route, bandwidth, in_use in present:
            size = self.held[aggregate, route] = max(0, bandwidth - in_use - withheld[aggregate])
            withheld[aggregate] -= bandwidth - in_use - size
            for link in route:
                sold[link] += bandwidth
                for_sale[link] += size

        stock = np.where([id in floor.ledger.down for id in network.link_ids], 0, network.capacity)
        bid, ask = floor.traders.unit_quotes(stock, ints(for_sale) > 0)
        self.offered: Ints = np.maximum(np.where(ask < np.inf, supply, 0), sold)
        """The most that each link may have sold. It cannot take back what it sold before."""
        self.capacity: Ints = self.offered - sold + for_sale
        """The part of that which is up for auction."""
        self.reserve: Floats = np.where(ask < np.inf, ask, 0.0)
        self.buy_back: Floats = bid.clip(0)
        """The most that each link pays for a unit that it does not sell on."""
        self.links: list[Link] = [
            link._replace(capacity=offered)
            for link, offered in zip(network.links, self.capacity.tolist(), strict=True)
        ]
        """With the capacity that each offers."""
        self.reserves: dict[str, float] = dict(zip(network.link_ids, self.reserve.tolist(), strict=True))
        """Each link's least price for a bandwidth unit."""

    def step(self, aggregate: Aggregate) -> int:
        """The bandwidth of which the aggregate's LSPs hold a multiple."""
        return self.width.item(self.network.number(aggregate))

    def bids(self, aggregate: Aggregate) -> list[float]:
        """What the aggregate's first step is worth to it by its quotes, its second, and so on."""
        index = self.network.number(aggregate)
        if not (self.curves.slope[index] or index in self.curves.bent):
            return np.diff(self.curves.at(index, np.arange(self.curves.last[index] + 1))).tolist()
        sizes, prices = self.curves.runs(index)
        if sizes.sum() > limits.CURVE_POINTS:
            raise ValueError(f"{sizes.sum():,} bids are too many for a list; ask for call.runs(aggregate)")
        return np.repeat(prices, sizes).tolist()

    def runs(self, aggregate: Aggregate) -> list[tuple[int, float]]:
        """The same for any volume: how many successive steps have one price, and that price."""
        sizes, prices = self.curves.runs(self.network.number(aggregate))
        return list(zip(sizes.tolist(), prices.tolist(), strict=True))

    def owner(self, aggregate: Aggregate) -> str | None:
        """The name of the aggregate's owner, if it has one."""
        return self._floor.ledger.owners.of.get(self.aggregates[self.network.number(aggregate)].key)

    def ask_spends(self, capacity: Ints, price: Floats) -> dict[int, float]:
        """What the aggregates that name a spend would pay, by number. Ask before looking at any bids.

        Each is told the `capacity` of its route, and the last unit `price` there, which may be NaN.
        """
        if "curves" in vars(self):
            raise ValueError("ask for spends before looking at any bids")
        self._sealed.ask_spends(capacity, price)
        return dict(self._sealed.spends)

    @cached_property
    def curves(self) -> Curves:
        """The running sums of each aggregate's prices: asks for the steps that it holds, and then bids."""
        curves = self._sealed.collect()
        if self._log:
            self._log.sealed(curves, self._sealed.spends, self.capacity, self.reserve)
        return curves

    @cached_property
    def _is_whole_truth(self) -> bool:
        """Whether all capacity is offered and all quotes are true values."""
        floor = self._floor
        same = self.curves is floor.curves and np.array_equal(self.capacity, self.network.capacity)
        return same and np.array_equal(self.reserve, floor.costs)

    @cached_property
    def schedules(self) -> Schedules:
        """The quotes as falling demand schedules."""
        if self._is_whole_truth:
            return self._floor.proof.schedules()
        return Schedules.of(self.curves, self.network.class_of)

    def equilibrium(self, routes: RouteSets | None = None) -> Equilibrium:
        """The link `prices`, over their reserves, at which all links clear if connections may be split."""
        if self._is_whole_truth and routes is None:
            return self._floor.proof.result()  # The bound's prices, which are found anyway.
        return find_prices(self.network, self.schedules, self.capacity, self.reserve, routes)

    def prove(self, gain: float) -> None:
        """Vouch that by these quotes no plan in whole steps gains more. The run's advice may then say so."""
        if self._is_whole_truth:
            self._floor.proof.whole_bound = gain

    def named(self, lsps: dict[tuple[int, tuple[int, ...]], int]) -> Lsps:
        """The LSPs that hold anything, with ids for their links' numbers."""
        name = self.network.link_ids.__getitem__
        return {(a, tuple(map(name, route))): size for (a, route), size in lsps.items() if size}

    def steps(self, lsps: Lsps) -> Ints:
        """How many steps these LSPs give each aggregate."""
        totals = [0] * len(self.aggregates)
        for (aggregate, _), size in lsps.items():
            totals[aggregate] += size
        return ints(totals) // self.width

    def room(self, lsps: Lsps) -> dict[str, int]:
        """What these LSPs leave of each link's capacity."""
        room = dict(zip(self.network.link_ids, self.capacity.tolist(), strict=True))
        for (_, route), size in lsps.items():
            for link in route:
                room[link] -= size
        return room

    def for_plan(self, lsps: Lsps) -> dict[tuple[Aggregate, Route], int]:
        """The same LSPs as a `Plan` takes them."""
        return {(self.aggregates[a], route): size for (a, route), size in lsps.items()}
