"""The sealed quotes of a call auction."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from ...agents.holdings.equal_shares import EQUAL
from ...agents.sealed.asks import collect_asks
from ...agents.sealed.bids import SealedBids
from ...agents.valuations.curves import Curves
from ...agents.valuations.link_costs import LinkCosts
from ...logs.journal.events import Route
from ...scenarios import limits
from ...scenarios.chance.streams import stream
from ...scenarios.scenario import Aggregate, Link
from ...scenarios.topology import Flags, Floats, Ints, ints
from ..solvers.prices.route_sets import Pairs, RouteSets, Searcher
from ..solvers.prices.schedules import Schedules
from ..solvers.prices.search import Equilibrium, find_prices
from ..solvers.prices.two_nodes import cross, joins_two_nodes
from ..state.market_state import MarketState
from .corrections import Corrections
from .quote_log import QuoteLog

Lsps = dict[tuple[int, Route], int]
"""Bandwidth by the aggregate's number and the route."""
_FEW_LINKS, _FEW_LINKS_BY_PAIRS = 500, 5000
"""Within both, work that grows with links × pairs of nodes takes no time to speak of."""
_MARGINAL = 1e-4
"""The price search is sharper than this share, so a bid that is further from its price is not at it."""


class Call:
    """What a mechanism may know: the network, and what every agent quotes.

    Bandwidth that live calls are using, or for which its holder gives no ask, is not for sale. The auction is
    for what comes on top of that.
    """

    def __init__(
        self, state: MarketState, supply: Ints, fee: float, log: QuoteLog | None, notes: Corrections
    ) -> None:
        self._state = state
        self._log = log
        self.notes = notes
        """What the user is to be told of the plans."""
        self.network = network = state.topology
        """The numbering that the arrays follow: that of `links` and `aggregates`."""
        self.direction = network.direction
        self.aggregates: list[Aggregate] = list(network.aggregates)
        self.width: Ints = state.curves.step[network.class_of]
        """The bandwidth of each aggregate's step."""
        self.min_profit = state.min_profit
        """What a trade must gain for each bandwidth unit."""
        self.given_min_profit = state.scenario.market.min_profit or 0.0
        """The same if the scenario sets it, and otherwise 0: the default is only there to end rounds."""
        self.fee = fee
        """What it must gain in all."""
        draws = stream(network.seed, "lots").random(len(network.aggregates) + len(network.links))
        self.draws: Floats = draws[: len(network.aggregates)]
        """This session's draw, by aggregate. The lowest gets what cannot be shared."""
        self.link_draws: Floats = draws[len(network.aggregates) :]

        present = list(state.holdings.lsps())
        busy = np.zeros(len(network.aggregates), np.int64)
        for lsp in present:
            busy[lsp.aggregate] += lsp.busy
        self._sealed = SealedBids(state.traders, busy // self.width, self.draws)
        self.kept: Ints = self._sealed.kept
        """The steps of each aggregate that are not for sale."""
        self.holds: Ints = state.holdings.positions.held - self.kept
        """Those that are."""
        self.held: dict[tuple[int, tuple[int, ...]], int] = {}
        """The same as bandwidth, by aggregate and the numbers of a route's links."""
        withheld = (self.kept * self.width - busy).tolist() if present else []
        sold = [0] * len(supply)
        for_sale = [0] * len(supply)
        for aggregate, route, bandwidth, in_use in present:
            size = self.held[aggregate, route] = max(0, bandwidth - in_use - withheld[aggregate])
            withheld[aggregate] -= bandwidth - in_use - size
            for link in route:
                sold[link] += bandwidth
                for_sale[link] += size

        stock = state.working_capacity()
        all_sold = ints(sold)
        self.sold: Ints = ints(for_sale)
        """What each link has sold of the bandwidth that is up for auction."""
        asks = collect_asks(state.traders, stock, supply, all_sold, self.sold)
        self.offered: Ints = asks.offered
        """The most that each link may have sold. It cannot take back what it sold before."""
        self.capacity: Ints = self.offered - all_sold + self.sold
        """The part of that which is up for auction."""
        self.link_prices: LinkCosts = asks.prices
        """For that part. A link that lists them has bids for what it has `sold`, and then asks."""
        self.listed: dict[str, int] = {
            network.link_ids[link]: link for link in asks.prices.is_listed.nonzero()[0].tolist()
        }
        """The numbers of those links."""
        self.reserve: Floats = asks.prices.rate
        self.buy_back: Floats = asks.buy_back
        """The most that each link pays for a unit that it does not sell on; of a list, the lowest."""
        self.links: list[Link] = [
            link if offered == link.capacity else link._replace(capacity=offered)
            for link, offered in zip(network.links, self.capacity.tolist(), strict=True)
        ]
        """With the capacity that each offers."""
        self.reserves: dict[str, float] = dict(zip(network.link_ids, self.reserve.tolist(), strict=True))
        """Each link's least price for a bandwidth unit."""
        self.buy_backs: dict[str, float] = dict(zip(network.link_ids, self.buy_back.tolist(), strict=True))
        self.known_equals: list[Ints] | None = None
        """The sets of equal links, once the auctioneer has looked for them."""
        self.known_fair: Lsps | None = None
        """The last plan in which the auctioneer found no tie to share."""
        self.headroom: Ints | None = None
        """What the sharing of ties must leave free on each link."""

    @property
    def lots(self) -> Floats:
        """Another name for `draws`."""
        return self.draws

    @property
    def link_lots(self) -> Floats:
        """Another name for `link_draws`."""
        return self.link_draws

    def keep_free(self, headroom: Ints) -> None:
        """Let no tie be shared in a way that leaves less than this on any link."""
        if headroom.any():
            self.headroom = headroom
            self.known_fair = None

    def asks(self, link: Link | str) -> list[tuple[int, float]]:
        """A link's prices for all that it offers: how many successive units have one, and that price.

        They never fall. If it has costs by unit, those for units that it has sold are its bids.
        """
        index = self.network.link_index[link if isinstance(link, str) else link.id]
        return self.link_prices.runs(index, self.capacity.item(index))

    def premium(self, links: Iterable[str], room: Mapping[str, int], change: int) -> float:
        """What these links quote over their reserves for so many more units, where this `room` is left.

        With a negative `change`, it is for the last that they sell.
        """
        total = 0.0
        for id in filter(self.listed.__contains__, links):
            link = self.listed[id]
            start = self.link_prices.start.item(link + 1) - room[id] + min(0, change)
            total += self.link_prices.rises[start : start + abs(change)].sum()
        return float(total)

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

    def steps_at(self, a: int, steps: int, price: float) -> tuple[int, int]:
        """From how many steps to how many an aggregate quotes this price, on either side of so many."""
        sizes, prices = self.curves.runs(a)
        ends = np.cumsum(sizes)
        near = (ends - sizes <= steps) & (steps <= ends) & (np.abs(prices - price) <= 10 * EQUAL * price)
        return int((ends - sizes)[near].min(initial=steps)), int(ends[near].max(initial=steps))

    @cached_property
    def is_steady(self) -> Flags:
        """By aggregate: whether it is steady traffic."""
        return self._sealed.is_steady

    def are_steady(self, aggregates: Ints) -> bool:
        """Whether all these are steady traffic."""
        return bool(self.is_steady[aggregates].all())

    def owner(self, aggregate: Aggregate) -> str | None:
        """The name of the aggregate's owner, if it has one."""
        return self._state.ledger.owners.of.get(self.aggregates[self.network.number(aggregate)].key)

    @property
    def spends(self) -> dict[int, float]:
        """Those that were named, by the aggregate's number."""
        return dict(self._sealed.spends)

    def ask_spends(self, capacity: Ints, price: Floats) -> dict[int, float]:
        """What the aggregates that name a spend would pay, by number. Ask before looking at any bids.

        Each is told the `capacity` of its route, and the last unit `price` there, which may be NaN.
        """
        if "curves" in vars(self):
            raise ValueError("ask for spends before looking at any bids")
        self._sealed.ask_spends(capacity, price)
        return self.spends

    @cached_property
    def curves(self) -> Curves:
        """The running sums of each aggregate's prices: asks for the steps that it holds, and then bids."""
        curves = self._sealed.collect()
        if self._log:
            self._log.sealed(curves, self._sealed.spends, self.capacity, self.link_prices)
        return curves

    @cached_property
    def _is_whole_truth(self) -> bool:
        """Whether all capacity is offered and all quotes are true values."""
        state = self._state
        same = self.curves is state.curves and self.capacity.tolist() == self.network.capacity.tolist()
        return same and self.link_prices.equals(state.costs)

    @cached_property
    def schedules(self) -> Schedules:
        """The quotes as falling demand schedules."""
        if self._is_whole_truth:
            return self._state.bound_search.schedules()
        return Schedules.of(self.curves, self.network.class_of)

    @cached_property
    def is_small(self) -> bool:
        """Whether a mechanism can afford to search its routes for ties, and for the lowest prices."""
        links = len(self.links)
        pairs = len(Pairs.of(self.network).source)
        return links <= _FEW_LINKS and links * pairs <= _FEW_LINKS_BY_PAIRS

    def equilibrium(self, routes: RouteSets | None = None, schedules: Schedules | None = None) -> Equilibrium:
        """The link `prices`, over their reserves, at which all links clear if connections may be split.

        `routes` are the only ones to use, and `schedules` replace the quotes.
        """
        market = self.network, schedules or self.schedules, self.capacity, self.link_prices
        if self.listed and routes is None and joins_two_nodes(self.network):
            return cross(*market, np.append(self.draws, self.link_draws))[0]
        if routes is None and schedules is None:
            # The bound's prices are found anyway, and are those that the search would find.
            found = (
                self._state.bound_search.searched()
                if self._is_whole_truth
                else find_prices(*market, searcher=self.searcher)
            )
            if not (self.is_small and self._may_be_tied(found)):
                return found
        return find_prices(*market, routes, self.network.seed if self.is_small else None, self.searcher)

    @cached_property
    def searcher(self) -> Searcher:
        return Searcher(self.network)

    def _may_be_tied(self, found: Equilibrium) -> bool:
        """Whether more rivals bid just their route's price than there are prices: other flows then clear."""
        pair = found.pairs.of_aggregate
        bids = self.curves.margins(ints(np.rint(found.taken / self.width)))
        price = found.route_prices[pair] * self.width
        marginal = [
            own
            for own, due, last, following in zip(*(one.tolist() for one in (pair, price, *bids)), strict=True)
            if 0 < due < math.inf and min(abs(last - due), abs(following - due)) <= _MARGINAL * due
        ]
        # Within a pair the auctioneer shares ties, unless an aggregate also moves what it holds.
        rivals = len(marginal if self.held else set(marginal))
        return rivals > 1 and rivals > int(np.count_nonzero(found.prices))

    def prove(self, gain: float) -> None:
        """Vouch that by these quotes no plan in whole steps gains more. The run's advice may then say so."""
        if self._is_whole_truth:
            self._state.whole_bound = gain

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

    def used(self, lsps: Lsps) -> Ints:
        """What these LSPs take of each link, by its number."""
        return self.capacity - ints(list(self.room(lsps).values()))

    def for_plan(self, lsps: Lsps) -> dict[tuple[Aggregate, Route], int]:
        """The same LSPs as a `Plan` takes them."""
        return {(self.aggregates[a], route): size for (a, route), size in lsps.items()}
