"""Defines `Call`, which holds the sealed quotes from which a mechanism plans a call auction."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...agents.holdings.equal_shares import EQUAL
from ...agents.holdings.lsp_table import Lsp
from ...agents.sealed.asks import collect_asks
from ...agents.sealed.bids import SealedBids
from ...agents.valuations.curves import Curves
from ...agents.valuations.link_costs import LinkCosts
from ...logs.journal.events import Route
from ...scenarios import limits
from ...scenarios.aggregates import Aggregate
from ...scenarios.links import Link
from ...scenarios.streams import stream
from ...scenarios.topology import Flags, Floats, Ints, ints
from ..solvers.prices.route_sets import Pairs, RouteSets, Searcher
from ..solvers.prices.schedules import Schedules
from ..solvers.prices.search import Equilibrium, find_prices
from ..solvers.prices.two_nodes import cross, joins_two_nodes
from ..state.market_state import MarketState
from .corrections import Corrections
from .quote_log import QuoteLog

Lsps = dict[tuple[int, Route], int]
"""The bandwidth of each of some LSPs in units, by the aggregate's number and the route's link ids."""

_FEW_LINKS = 500
"""The most links that a market may have to count as small, and so get a call auction's search for the lowest
prices that clear it. With more links, that search would be slow."""
_FEW_LINKS_BY_PAIRS = 5000
"""A market counts as small only if its number of links times its number of node pairs with traffic is at most
this. Work that grows with that product, such as a search for tied routes, then takes no time to speak of."""
_MARGINAL_SHARE = 1e-4
"""A bid that differs from its route's clearing price by at most this share of the price may be tied at that
price. The price search's own error is smaller, so a bid that is further off is not tied."""
_SAME_PRICE_SHARE = 10 * EQUAL
"""When tied quotes are shared out, a quote within this share of their common price counts as at that price.
It is wider than the tolerance between two equal quotes, since a tie can be a chain of quotes that are each
equal to the next."""


class Call:
    """The sealed quotes of a call auction, which with the network are all that its mechanism may know.

    The engine passes a call to `Mechanism.plan`, and `Auction.call` returns one. Most mechanisms need only
    `links`, `aggregates`, `reserves`, `asks`, `step` and `bids`. The other members give the same facts as
    arrays, in which an aggregate's or a link's *number* is its place in `aggregates` or `links`.

    Aggregates may hold LSPs already. Bandwidth that live calls are using, or for which its holder gives no
    ask, is not for sale, and the auction is only for what comes on top of it. Three attributes say what is
    held:

    - `kept` has the steps that are *not* for sale, for each aggregate.
    - `holds` has the steps that *are* for sale, for each aggregate.
    - `held` has the same bandwidth as `holds`, but in units, and for each LSP.

    Example:
        >>> from xfg.market import Mechanism, run
        >>> class Onlooker(Mechanism):
        ...     keeps_trading = False
        ...     def plan(self, call):
        ...         for aggregate in call.aggregates:
        ...             first, second, *_ = call.bids(aggregate)
        ...             print(aggregate.source, aggregate.target, round(first, 3), round(second, 3))
        >>> result = run("triangle", set={"market.mechanism": "Onlooker"}, plugins=[Onlooker])
        A B 0.5 0.3
        A C 0.8 0.738
        B C 0.5 0.3
    """

    def __init__(
        self, state: MarketState, supply: Ints, fee: float, log: QuoteLog | None, notes: Corrections
    ) -> None:
        network = state.topology
        self._state = state
        self._quote_log = log
        self.notes = notes
        """The tally of the corrections that the auctioneer has made to the mechanism's plans in this run,
        from which the user gets warnings."""
        self.network = network
        """The network and its traffic as numbered arrays, in the order of `links` and `aggregates`."""
        self.direction = network.direction
        """The scenario's `network.direction`. If it is "shared", a route may cross a link either way."""
        self.aggregates: list[Aggregate] = list(network.aggregates)
        """All the aggregates. An aggregate's number is its place in this list."""
        self.width: Ints = state.curves.step[network.class_of]
        """The size of each aggregate's step, in bandwidth units. Its LSPs hold only whole steps."""
        self.min_profit = state.min_profit
        """The profit per bandwidth unit that a trade must exceed: the scenario's, or a tiny default."""
        self.given_min_profit = state.scenario.market.min_profit or 0.0
        """The least profit per bandwidth unit that a trade must make, if the scenario sets one, and otherwise
        0. A call auction's plan is held only to this. The tiny default in `min_profit` serves only to end
        trading in rounds."""
        self.fee = fee
        """The profit that each trade must make on top of `min_profit`, whatever its size. In a live run,
        which simulates traffic over time, it is the scenario's `trade_cost` divided by the time over which a
        trade must earn that. Otherwise it is 0."""

        draws = stream(network.seed, "lots").random(len(network.aggregates) + len(network.links))
        self.draws: Floats = draws[: len(network.aggregates)]
        """Each aggregate's lottery number for this session, from 0 to 1. When aggregates quote the same
        price, bandwidth that cannot be divided evenly among them goes to the lowest number."""
        self.link_draws: Floats = draws[len(network.aggregates) :]
        """Each link's lottery number for this session, from 0 to 1. When parallel links ask the same price,
        sales that cannot be divided evenly among them go to the lowest number."""

        # The holders' asks come first, since they decide how much is for sale.
        lsps = list(state.holdings.lsps())
        busy = np.zeros(len(network.aggregates), np.int64)
        for lsp in lsps:
            busy[lsp.aggregate] += lsp.busy
        self._sealed_bids = SealedBids(state.traders, busy // self.width, self.draws)
        self.kept: Ints = self._sealed_bids.kept
        """The number of steps of bandwidth that each aggregate holds and that are NOT for sale: those that
        connections in progress are using, those for which it gives no ask, or all if the scenario forbids
        resale. A plan leaves them out. An aggregate's whole holding is `kept` plus `holds`."""
        self.holds: Ints = state.holdings.positions.held - self.kept
        """The number of steps of bandwidth that each aggregate holds and that ARE for sale, on all its routes
        together. `kept` counts its other steps, and `held` gives these same steps by route."""
        withheld = (self.kept * self.width - busy).tolist() if lsps else []
        stock = _take_stock(lsps, withheld, len(supply))
        self.held: dict[tuple[int, tuple[int, ...]], int] = stock.for_sale_by_lsp
        """The bandwidth that is for sale on each existing LSP, in units, by the aggregate's number and the
        numbers of the route's links. It may be 0. An aggregate's entries add up to its `holds` × `width`, and
        include nothing that is `kept`. `named` turns the link numbers into ids."""

        self.sold: Ints = stock.for_sale_by_link
        """The bandwidth on each link that existing LSPs hold and that their aggregates offer for resale, in
        units."""
        asks = collect_asks(state.traders, state.working_capacity(), supply, stock.sold_by_link, self.sold)
        self.offered: Ints = asks.offered
        """The most bandwidth that each link is willing to have sold in all, in units. It is never less than
        what the link has sold already."""
        self.capacity: Ints = self.offered - stock.sold_by_link + self.sold
        """The bandwidth that a plan may use on each link, in units: what the link has `offered`, less what
        existing LSPs hold and do not offer for resale."""
        self.link_prices: LinkCosts = asks.prices
        """The links' prices for each bandwidth unit that a plan may use. A link that prices each unit
        separately has first its bids to buy back the units that it has `sold`, and then its asks for the
        rest."""
        self.listed: dict[str, int] = {
            network.link_ids[link]: link for link in asks.prices.is_listed.nonzero()[0].tolist()
        }
        """The links that quote a separate price for each bandwidth unit, as a map from link id to link
        number."""
        self.reserve: Floats = asks.prices.rate
        """Each link's least price for a bandwidth unit, as an array by link number."""
        self.buy_back: Floats = asks.buy_back
        """The most that each link pays to buy back a bandwidth unit that it does not sell to anyone else, as
        an array by link number. For a link that prices each unit separately, it is the lowest of those
        prices."""
        self.links: list[Link] = [
            link if capacity == link.capacity else link._replace(capacity=capacity)
            for link, capacity in zip(network.links, self.capacity.tolist(), strict=True)
        ]
        """All the links, each with the capacity that a plan may use. A link's number is its place here."""
        self.reserves: dict[str, float] = dict(zip(network.link_ids, self.reserve.tolist(), strict=True))
        """Each link's least price for a bandwidth unit, by link id."""
        self.buy_backs: dict[str, float] = dict(zip(network.link_ids, self.buy_back.tolist(), strict=True))
        """The most that each link pays to buy back a bandwidth unit that it does not sell to anyone else, by
        link id."""

        self.headroom: Ints | None = None
        """The bandwidth that the auctioneer must leave free on each link when it moves a plan's purchases to
        treat equal quotes alike, in units. It is None, for no such limit, until `keep_free` sets it."""

        # The rules for ties fill these two caches, which are kept here since they last as long as the quotes.
        self.known_equals: list[Ints] | None = None
        """The auctioneer's cache of the sets of equal parallel links, each an array of link numbers. It is
        None until the auctioneer first looks for ties. A mechanism has no need of it."""
        self.known_fair: Lsps | None = None
        """The auctioneer's cache of the last planned LSPs that already treated equal quotes alike, and so
        need no second check, or None. A mechanism has no need of it."""

    # The links' quotes

    def asks(self, link: Link | str) -> list[tuple[int, float]]:
        """List a link's prices for all the bandwidth that it offers.

        Args:
            link: One of `links`, or its id.

        Returns:
            Pairs of a number of successive units and the price of each. The prices never fall. If the link
            has costs by unit, the prices of the units that it has already sold are its bids.
        """
        number = self.network.link_index[link if isinstance(link, str) else link.id]
        return self.link_prices.runs(number, self.capacity.item(number))

    def premium(self, links: Iterable[str], room: Mapping[str, int], change: int) -> float:
        """Add up how far some links' prices exceed their reserve prices, for the next or last units sold.

        Only the links that price each unit separately, which are in `listed`, quote above their reserves.

        Args:
            links: The ids of the links, such as a route's.
            room: The units that a plan leaves unsold on each link, by link id, as `room` returns them.
            change: The number of further units to price. If it is negative, that many of the last units sold
                are priced instead.

        Returns:
            The sum over those links and units of the price less the link's reserve.
        """
        total = 0.0
        for link_id in links:
            if link_id in self.listed:
                list_end = self.link_prices.start.item(self.listed[link_id] + 1)
                start = list_end - room[link_id] + min(0, change)
                total += self.link_prices.rises[start : start + abs(change)].sum()
        return float(total)

    # The aggregates' quotes

    def step(self, aggregate: Aggregate) -> int:
        """Return the bandwidth of which each of an aggregate's LSPs must hold a multiple.

        Args:
            aggregate: One of `aggregates`.

        Returns:
            The bandwidth of the aggregate's step, in units.
        """
        return self.width.item(self.network.number(aggregate))

    def bids(self, aggregate: Aggregate) -> list[float]:
        """List an aggregate's price for each successive step of bandwidth that it could hold.

        Args:
            aggregate: One of `aggregates`.

        Returns:
            Its prices for its first step beyond those `kept`, its second, and so on. For the steps that it
            `holds` already, these are its asks.

        Raises:
            ValueError: If the steps are too many to list. Use `runs` for those.
        """
        number = self.network.number(aggregate)
        curves = self.curves
        is_in_runs = curves.slope[number] or number in curves.bent
        if not is_in_runs:
            running_sums = curves.at(number, np.arange(curves.last[number] + 1))
            return np.diff(running_sums).tolist()

        sizes, prices = curves.runs(number)
        if sizes.sum() > limits.CURVE_POINTS:
            raise ValueError(f"{sizes.sum():,} bids are too many for a list; ask for call.runs(aggregate)")
        return np.repeat(prices, sizes).tolist()

    def runs(self, aggregate: Aggregate) -> list[tuple[int, float]]:
        """List an aggregate's prices for successive steps of bandwidth, with equal ones grouped in runs.

        These are the prices of `bids`, in a short form that suits any volume.

        Args:
            aggregate: One of `aggregates`.

        Returns:
            Pairs of a number of successive steps and the price of each.
        """
        sizes, prices = self.curves.runs(self.network.number(aggregate))
        return list(zip(sizes.tolist(), prices.tolist(), strict=True))

    def steps_at(self, a: int, steps: int, price: float) -> tuple[int, int]:
        """Find the range of holdings around `steps` over which an aggregate quotes one price for each step.

        Args:
            a: The aggregate's number.
            steps: The number of steps to start from.
            price: The price of one step.

        Returns:
            The fewest and the most steps. Both are `steps` if neither the last step nor the next has that
            price.
        """
        sizes, prices = self.curves.runs(a)
        ends = np.cumsum(sizes)
        starts = ends - sizes
        has_price = np.abs(prices - price) <= _SAME_PRICE_SHARE * price
        is_tied = (starts <= steps) & (steps <= ends) & has_price
        return int(starts[is_tied].min(initial=steps)), int(ends[is_tied].max(initial=steps))

    @cached_property
    def is_steady(self) -> Flags:
        """Whether each aggregate is steady traffic, whose units all earn alike, as an array by number."""
        return self._sealed_bids.is_steady

    def are_steady(self, aggregates: Ints) -> bool:
        """Tell whether some aggregates are all steady traffic, which earns the same from every unit.

        Args:
            aggregates: The aggregates' numbers.

        Returns:
            True if every one of them `is_steady`.
        """
        return bool(self.is_steady[aggregates].all())

    def owner(self, aggregate: Aggregate) -> str | None:
        """Look up who owns an aggregate.

        Args:
            aggregate: One of `aggregates`.

        Returns:
            The owner's name, or None if the aggregate has no owner.
        """
        key = self.aggregates[self.network.number(aggregate)].key
        return self._state.ledger.owners.of.get(key)

    @property
    def spends(self) -> dict[int, float]:
        """The money that each aggregate has offered for a share of its route, by aggregate number.

        `ask_spends` collects these offers, which take the place of bids in Kelly's mechanism.
        """
        return dict(self._sealed_bids.spends)

    def ask_spends(self, capacity: Ints, price: Floats) -> dict[int, float]:
        """Ask each aggregate what it would spend for a share of its route, as Kelly's mechanism does.

        Call this before looking at any bids, and set `takes_spends` on the mechanism.

        Args:
            capacity: The capacity of each aggregate's route in units, by aggregate number. An aggregate with
                0 is not asked.
            price: The last price of a unit on each aggregate's route, or NaN, by aggregate number.

        Returns:
            The spend of each aggregate that names one, by aggregate number. The others bid as usual.

        Raises:
            ValueError: If the bids have been collected already.
        """
        if "curves" in vars(self):
            raise ValueError("ask for spends before looking at any bids")
        self._sealed_bids.ask_spends(capacity, price)
        return self.spends

    @cached_property
    def curves(self) -> Curves:
        """Each aggregate's quotes as a curve of total price against the steps of bandwidth held.

        The curve sums its asks for the steps that it `holds`, and then its bids for more. The agents are
        asked for their bids when this is first read.
        """
        curves = self._sealed_bids.collect()
        if self._quote_log:
            spends = self._sealed_bids.spends
            self._quote_log.add_sealed_quotes(curves, spends, self.capacity, self.link_prices)
        return curves

    # Prices that clear

    @cached_property
    def _is_whole_truth(self) -> bool:
        """Whether the links offer all their capacity, and all agents quote their true values and costs.

        The search for the upper bound on earnings assumes just that, so its results can then be used here.
        """
        state = self._state
        return (
            self.curves is state.curves
            and self.capacity.tolist() == self.network.capacity.tolist()
            and self.link_prices.equals(state.costs)
        )

    @cached_property
    def schedules(self) -> Schedules:
        """The aggregates' quotes as demand schedules that never rise, as `equilibrium` reads them."""
        if self._is_whole_truth:
            return self._state.bound_search.schedules()
        return Schedules.of(self.curves, self.network.class_of)

    @cached_property
    def is_small(self) -> bool:
        """Whether the market is small enough to search for tied routes and the lowest clearing prices.

        A small market has up to 500 links, and links × pairs of nodes with traffic is at most 5,000.
        """
        links = len(self.links)
        pairs = len(Pairs.of(self.network).source)
        return links <= _FEW_LINKS and links * pairs <= _FEW_LINKS_BY_PAIRS

    def equilibrium(self, routes: RouteSets | None = None, schedules: Schedules | None = None) -> Equilibrium:
        """Find the link prices at which all links clear at once, if connections may be split.

        Args:
            routes: The only routes that may be used. By default any may.
            schedules: Demand schedules to use in place of the aggregates' own.

        Returns:
            The competitive equilibrium. Its `prices` are for a unit on each link, above the link's reserve.
            It also has the `routes` in use, the `flow` on each, and the bandwidth `taken` by each aggregate.
        """
        network = self.network
        market = network, schedules or self.schedules, self.capacity, self.link_prices
        if self.listed and routes is None and joins_two_nodes(network):
            return cross(*market, np.append(self.draws, self.link_draws))[0]

        if routes is None and schedules is None:
            if self._is_whole_truth:
                # The bound's prices are found anyway, and are those that the search would find.
                found = self._state.bound_search.equilibrium()
            else:
                found = find_prices(*market, searcher=self.searcher)
            if not (self.is_small and self._may_be_tied(found)):
                return found

        # In a small market the search is given the seed, so that a draw decides among tied flows.
        tie_seed = network.seed if self.is_small else None
        return find_prices(*market, routes, tie_seed, self.searcher)

    @cached_property
    def searcher(self) -> Searcher:
        """A finder of each pair's cheapest route, which breaks ties between routes by this session's seed."""
        return Searcher(self.network)

    def _may_be_tied(self, found: Equilibrium) -> bool:
        """Return whether the prices of the equilibrium `found` might also clear with different flows.

        They might if the rivals that bid just their route's price outnumber the links that have a price.
        """
        pair_of = found.pairs.of_aggregate
        last_bids, next_bids = self.curves.margins(ints(np.rint(found.taken / self.width)))
        step_prices = found.route_prices[pair_of] * self.width
        columns = pair_of.tolist(), step_prices.tolist(), last_bids.tolist(), next_bids.tolist()

        marginal_pairs = []
        for pair, price, last_bid, next_bid in zip(*columns, strict=True):
            gap = min(abs(last_bid - price), abs(next_bid - price))
            if 0 < price < math.inf and gap <= _MARGINAL_SHARE * price:
                marginal_pairs.append(pair)

        # Within a pair the auctioneer shares ties, unless an aggregate also moves what it holds.
        rivals = len(marginal_pairs) if self.held else len(set(marginal_pairs))
        return rivals > 1 and rivals > int(np.count_nonzero(found.prices))

    def prove(self, gain: float) -> None:
        """Report that the mechanism has proven an upper bound on any plan's gain from trade at these quotes.

        The bound is for plans in whole steps of bandwidth. If the quotes are all true values, the run's
        advice may then say that no plan can do better.

        Args:
            gain: The most that any plan's bids can exceed the links' asks.
        """
        if self._is_whole_truth:
            self._state.proven_best_gain = gain

    # Ties

    @property
    def lots(self) -> Floats:
        """Each aggregate's lottery number for breaking ties. This is another name for `draws`."""
        return self.draws

    @property
    def link_lots(self) -> Floats:
        """Each link's lottery number for breaking ties. This is another name for `link_draws`."""
        return self.link_draws

    def keep_free(self, headroom: Ints) -> None:
        """Have the auctioneer leave room on links when it moves purchases to treat equal quotes alike.

        Args:
            headroom: The units to leave free on each link, by link number. If all are 0, nothing changes.
        """
        if headroom.any():
            self.headroom = headroom
            self.known_fair = None

    # LSPs by aggregate number

    def named(self, lsps: dict[tuple[int, tuple[int, ...]], int]) -> Lsps:
        """Turn the link numbers in some LSPs' routes into link ids.

        Args:
            lsps: Bandwidth by aggregate number and a route's link numbers, as in `held`.

        Returns:
            The same bandwidth by aggregate number and a route's link ids, without the LSPs that are empty.
        """
        id_of = self.network.link_ids.__getitem__
        return {
            (aggregate, tuple(map(id_of, route))): size for (aggregate, route), size in lsps.items() if size
        }

    def steps(self, lsps: Lsps) -> Ints:
        """Count the steps of bandwidth that some LSPs give each aggregate.

        Args:
            lsps: Bandwidth by aggregate number and a route's link ids.

        Returns:
            The steps on all of each aggregate's routes together, by aggregate number.
        """
        totals = [0] * len(self.aggregates)
        for (aggregate, _), size in lsps.items():
            totals[aggregate] += size
        return ints(totals) // self.width

    def room(self, lsps: Lsps) -> dict[str, int]:
        """Work out what some LSPs leave of each link's `capacity`.

        Args:
            lsps: Bandwidth by aggregate number and a route's link ids.

        Returns:
            The units that are left, by link id. A link that is oversold has a negative number.
        """
        room = dict(zip(self.network.link_ids, self.capacity.tolist(), strict=True))
        for (_, route), size in lsps.items():
            for link in route:
                room[link] -= size
        return room

    def used(self, lsps: Lsps) -> Ints:
        """Work out how much of each link some LSPs use.

        Args:
            lsps: Bandwidth by aggregate number and a route's link ids.

        Returns:
            The units in use, by link number.
        """
        return self.capacity - ints(list(self.room(lsps).values()))

    def for_plan(self, lsps: Lsps) -> dict[tuple[Aggregate, Route], int]:
        """Return some LSPs keyed by `Aggregate` objects in place of aggregate numbers, as `Plan` needs.

        Args:
            lsps: Bandwidth by aggregate number and a route's link ids.

        Returns:
            The same bandwidth, with each aggregate in place of its number.
        """
        return {(self.aggregates[aggregate], route): size for (aggregate, route), size in lsps.items()}


class _Stock(NamedTuple):
    """The bandwidth that the existing LSPs hold when a call auction opens, and the part that is for sale."""

    for_sale_by_lsp: dict[tuple[int, tuple[int, ...]], int]
    """The units that are for sale on each LSP, by aggregate number and the route's link numbers."""
    for_sale_by_link: Ints
    """The units on each link that their holders offer for sale."""
    sold_by_link: Ints
    """The units on each link that LSPs hold, whether for sale or not."""


def _take_stock(lsps: list[Lsp], withheld: list[int], links: int) -> _Stock:
    """Work out how much of the existing LSPs is for sale.

    `withheld` has the idle units that each aggregate will not sell. They are taken from its first LSPs, and
    the list is counted down as they are.
    """
    for_sale_by_lsp = {}
    for_sale_by_link = [0] * links
    sold_by_link = [0] * links
    for aggregate, route, bandwidth, busy in lsps:
        idle = bandwidth - busy
        for_sale = max(0, idle - withheld[aggregate])
        withheld[aggregate] -= idle - for_sale
        for_sale_by_lsp[aggregate, route] = for_sale
        for link in route:
            sold_by_link[link] += bandwidth
            for_sale_by_link[link] += for_sale
    return _Stock(for_sale_by_lsp, ints(for_sale_by_link), ints(sold_by_link))
