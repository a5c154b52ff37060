"""Defines `Auction`, through which a mechanism asks for quotes and makes trades."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np
import simpy

from ...logs.journal.events import Event
from ...logs.money.settlement import settle, settle_at_quotes
from ...scenarios.aggregates import Aggregate
from ...scenarios.links import Link
from ...scenarios.routes import RouteChecker
from ...scenarios.topology import Ints
from ..state.clock import AuctionEnvironment, ProcessGenerator
from ..state.exchange.workload import Workload
from ..state.market_state import MarketState
from .board import Board
from .call import Call
from .corrections import Corrections
from .deal import Deal, Quote
from .exchange import Exchange
from .execution import Execution
from .matching import best_deal
from .open_book import standing_quotes
from .plan import Plan
from .quote_log import QuoteLog
from .quote_registry import QuoteRegistry
from .stopping import StoppingRule


class Auction:
    """One auction as its mechanism sees it: a way to ask for quotes, and to make the trades that they allow.

    The engine makes an auction for each session and passes it to `Mechanism.conduct`, which is a SimPy
    process in the auction's `env`. A mechanism can trade in any of five ways:

    - In rounds: `set_unit`, `best_trade` and `trade`, with `pause` and `ask_again` when nothing crosses.
    - With agents of its own choosing: `quote`, `match` and `trade`.
    - On a public board that it runs itself: `board`, `quote` and `trade`.
    - On an exchange to which agents come by themselves: `exchange`.
    - In a sealed call auction: `call` and `carry_out`.

    A mechanism sees quotes and never true values. It must yield each trade before it makes the next.

    Example:
        This mechanism makes the most profitable trade until none is left.

        >>> from xfg.market import Mechanism, run
        >>> class Greedy(Mechanism):
        ...     links_may_speak = True
        ...     def conduct(self, auction):
        ...         while deal := auction.best_trade():
        ...             print(deal.kind, deal.route, round(deal.profit, 3))
        ...             yield auction.trade(deal)
        >>> result = run("triangle", set={"market.mechanism": "Greedy"}, plugins=[Greedy])
        buy ['A-B', 'B-C'] 0.644
        buy ['A-B', 'B-C'] 0.384
    """

    def __init__(
        self,
        state: MarketState,
        units: list[int],
        fee: float,
        may_pay: bool,
        is_sealed: Callable[[], bool],
        corrections: Corrections,
        horizon: Callable[[], float],
    ) -> None:
        self.env = AuctionEnvironment()
        """The auction's own SimPy environment, whose time starts at 0. A mechanism may start other processes
        in it, and they end with the auction."""
        self.network = state.topology
        """The network and its traffic as numbered arrays, in the order of `links` and `aggregates`."""
        self.direction = state.topology.direction
        """The scenario's `network.direction`. If it is "shared", a route may cross a link either way."""
        self.links: list[Link] = list(state.topology.links)
        """All the network's links, each with its full capacity."""
        self.aggregates: list[Aggregate] = list(state.topology.aggregates)
        """All the aggregates, in sorted order. To serve them fairly, shuffle them with `rng`."""
        self.classes = [traffic_class.name for traffic_class in state.topology.classes]
        """The names of the traffic classes. A link quotes once for each."""
        self.units = list(units)
        """The lot sizes, in bandwidth units, in which the scenario wants the auction to trade one after
        another, from coarse to fine."""
        self.patience = state.scenario.market.patience
        """How many times in a row an auction in rounds may pause, when no bid meets an ask, for the agents to
        revise their quotes. It also limits how often trades may return to one allocation before the
        auctioneer stops them as a cycle. A mechanism may change it."""
        self.min_profit = state.min_profit
        """The profit per bandwidth unit that a trade must exceed."""
        self.fee = fee
        """The profit that each trade must make on top of `min_profit`, whatever its size. In a live run,
        which simulates traffic over time, it is the scenario's `trade_cost` divided by the time over which a
        trade must earn that. Otherwise it is 0."""
        self.unit: int | None = None
        """The lot size, in bandwidth units, that agents now quote for. It is None before they are first
        asked, and after a call auction's plan is carried out."""
        self.in_rounds = False
        """Whether the mechanism has called `best_trade` since the auction began, or since it last carried out
        a call auction's plan."""
        self.stop: str | None = None
        """The reason why the auctioneer cut the auction short, "max_rounds" or "cycle", or None."""

        self._state = state
        self._may_pay = may_pay
        """Whether the mechanism lets the auctioneer pay out more than it takes in."""
        self._is_sealed = is_sealed
        """The function that tells whether the auction ends once a call auction's plan is carried out. It is
        asked again once there is a plan, since a mechanism may decide that as it plans."""
        self._corrections = corrections
        self._horizon = horizon
        """The function that tells when anything outside the auction next happens, in the auction's time."""
        self._stopping_rule = StoppingRule(state)
        self._registry = QuoteRegistry()
        self._supply: Ints | None = None
        """The most bandwidth that each link is willing to have sold in all, or None until the links are
        asked."""
        self._call: Call | None = None
        """The sealed quotes of the latest call auction, or None once a trade or a new lot size has put them
        out of date."""
        self._quote_log = QuoteLog(state) if state.scenario.market.log_quotes else None
        self._has_paused = False
        """Whether `pause` has told the agents that no bid meets an ask, and `ask_again` has yet to follow."""
        self._route_checker = RouteChecker(state.scenario)
        self._tell_whether_sealed()

    def _tell_whether_sealed(self) -> None:
        """Tell the compiled strategies whether the auction is sealed, as far as that is known by now."""
        traders = self._state.traders
        if traders.groups:
            traders.population.note_auction(self._is_sealed())

    @property
    def rng(self) -> np.random.Generator:
        """The mechanism's own random stream. Draw from no other, or runs will not repeat."""
        return self._state.rng

    # Call auctions

    def call(self) -> Call:
        """Open a call auction, by asking every agent for its sealed quotes.

        Returns:
            The quotes, from which to make a plan for `carry_out`. They stand until the next trade or unit.
        """
        self._supply = self._ask_limits()
        self._call = Call(self._state, self._supply, self.fee, self._quote_log, self._corrections)
        return self._call

    def _ask_limits(self) -> Ints:
        """Ask the aggregates for the most they will hold, and the links for the most they will sell.

        Return the links' answers, in bandwidth units.
        """
        self._state.traders.ask_demand_limits()
        return self._state.ask_supply()

    def carry_out(self, plan: Plan) -> ProcessGenerator:
        """Trade from the present LSPs to those of a plan. Use ``yield from``.

        The plan is first held to the rule book by the quotes of the last `call`, or of a new one if those no
        longer stand. Each of its trades takes one unit of time.

        Args:
            plan: The LSPs to end up with, and what they cost.

        Returns:
            A generator of the SimPy events that the mechanism must wait for.

        Raises:
            InvalidPlan: If the plan cannot be corrected, as when it oversells a link. This stops the run.
        """
        state = self._state
        self.unit = None
        self.in_rounds = False
        execution = Execution(state, self._call or self.call(), plan, self._may_pay, self._corrections)
        execution.announce(self._is_sealed())
        self._tell_whether_sealed()
        for package in execution.packages:
            if state.ledger.rounds + len(package) > self._stopping_rule.last_round:
                yield self._cut_short("max_rounds")
            if not execution.is_affordable(package):
                continue
            for terms in package:
                self._call = None
                execution.trade(terms)
                yield self.env.timeout(1)

    # Rounds

    def set_unit(self, unit: int) -> None:
        """Have all agents quote for lots of a new size. All earlier quotes lapse.

        Links that speak for their direct LSPs first give them any spare bandwidth that they gain from.

        Args:
            unit: The trading unit, in bandwidth units. Each class's lot is the most whole steps that fit in
                it, and at least one step. A mechanism that never sets a unit gets 1.

        Raises:
            ValueError: If the unit is not a whole number of 1 or more.
        """
        if not (isinstance(unit, int) and unit > 0):
            raise ValueError(f"the unit is {unit!r}; give a whole number of 1 or more")
        state = self._state
        self.unit = unit
        self._call = None
        if self._supply is None:
            self._supply = self._ask_limits()

        state.record.add("unit", unit=unit)
        if direct := state.holdings.take_up():
            revenue = state.ledger.revenue + sum(row["value"] for row in direct)
            state.record.add("take_up", direct=direct, revenue=revenue)
        state.traders.tell("opened")

    def best_trade(self) -> Deal | None:
        """Find the trade of one lot with the most profit per bandwidth unit, by everyone's quotes.

        The inverse of the last trade is left out. In a tie, a sale goes before a purchase, and a purchase
        over fewer links before one over more. Otherwise tied agents take turns, in an order drawn from the
        seed.

        Returns:
            The deal, to pass to `trade`, or None if no trade's profit exceeds `min_profit` and `fee`.
        """
        state = self._state
        if self.unit is None:
            self.set_unit(1)
        self.in_rounds = True
        if state.traders.active:
            state.traders.post()
        if self._quote_log:
            self._quote_log.add_fresh_quotes()
        return self._registry.register_deal(best_deal(state, self.fee))

    def allow_inverse(self) -> None:
        """Let `best_trade` offer the trade that reverses the last one."""
        self._state.holdings.quotes.forget_last_trade()

    def pause(self, open_book: bool = False) -> simpy.Event:
        """Tell the agents that no bid meets an ask, so that they can revise their prices for `ask_again`.

        Args:
            open_book: Whether to show the agents everyone's standing quotes. This also lets the next trade
                reverse the last.

        Returns:
            An event that takes no time. Yield it, so that learners who steer agents can react.
        """
        shown = standing_quotes(self._state, self._supply) if open_book else None
        self._state.traders.pause(shown)
        if open_book:
            self.allow_inverse()
        self._has_paused = True
        return self.env.timeout(0)

    def ask_again(self) -> bool:
        """Have all agents quote afresh, after telling them that no bid met an ask unless `pause` just did.

        Returns:
            Whether any quote changed.
        """
        state = self._state
        if not self._has_paused:
            state.traders.tell("passed")
        self._has_paused = False
        has_changed = state.traders.active and state.traders.post_again()
        if has_changed and self._quote_log:
            self._quote_log.add_fresh_quotes()
        state.book.read(self.fee)
        return has_changed

    # Quotes that stand in public

    def board(self) -> Board:
        """Open a public board, on which the mechanism can post the quotes that it gets from `quote`.

        Returns:
            A new, empty board. Agents see it, in place of any earlier one, until the auction ends.
        """
        if self.unit is None:
            self.set_unit(1)
        return Board(self._state, self.fee, self._registry)

    @property
    def workload(self) -> Workload:
        """An estimate of how much there is to trade, from which to choose an exchange's duration and lots."""
        return self._state.workload()

    def exchange(
        self, duration: float, wake: float, latency: float | Mapping[str, float], improve: bool
    ) -> Exchange:
        """Open an exchange: a public book to which the agents come by themselves, at random times.

        Args:
            duration: The length of the session.
            wake: The mean time between one agent's wakings.
            latency: The time that quotes take to reach the book, or such times by agent name. An agent that
                is left out has none.
            improve: Whether a quote is refused unless it beats the best that stands for the same goods.

        Returns:
            The exchange. Nothing trades until the mechanism yields from its `run`.

        Raises:
            InputError: If the latency would keep too many quotes in flight at once.
        """

        def trade(deal: Deal, taker: Aggregate | Link) -> simpy.Event:
            self._registry.register_deal(deal)
            return self.trade(deal, taker=taker, takes=0)

        exchange = Exchange(self._state, self.env, self.set_unit, trade, self._horizon)
        exchange.open(duration, wake, latency, improve, self.fee)
        return exchange

    # Single agents' quotes

    def quote(
        self, agent: Aggregate | Link, side: Literal["bid", "ask"], traffic_class: str | None = None
    ) -> Quote | None:
        """Ask one agent for its price for one lot.

        Args:
            agent: One of `aggregates` or of `links`.
            side: "bid" for the price at which it would buy, or "ask" for that at which it would sell.
            traffic_class: For a link, the name of the class whose lot is meant. The default is the first of
                `classes`. An aggregate always quotes for its own class.

        Returns:
            The quote, or None if the agent gives none, or has nothing to sell or to buy back.

        Raises:
            ValueError: If the side is neither "bid" nor "ask".
        """
        if side not in ("bid", "ask"):
            raise ValueError(f"the side is {side!r}; give bid or ask")
        if self.unit is None:
            self.set_unit(1)
        state = self._state
        network = self.network
        number = network.number(agent)

        if isinstance(agent, Link):
            class_index = 0 if traffic_class is None else network.class_index[traffic_class]
            traffic_class = self.classes[class_index]
            link_agent = state.traders.agent(number)
            can_trade = side == "ask" or link_agent.holds() < network.links[link_agent.index].capacity
        else:
            traffic_class = self.aggregates[number].traffic_class
            class_index = network.class_of.item(number)
            can_trade = side == "bid" or state.holdings.positions.held.item(number) > 0
        if not can_trade:
            return None

        price = state.traders.price(number, class_index, side)
        if math.isinf(price):
            return None
        if self._quote_log:
            self._quote_log.add_quote(number, class_index, side, price)
        lot = state.holdings.lots[class_index]
        edition = state.holdings.quotes.edition.item(number)
        return self._registry.register_quote(Quote(agent, side, traffic_class, lot, price, edition))

    def stands(self, quote: Quote) -> bool:
        """Tell whether an agent's earlier quote is still valid, so that a trade can be made on it.

        Args:
            quote: A quote that `quote` returned.

        Returns:
            False once the quote has lapsed, as it does when the unit changes, or when its agent or that
            agent's owner trades.
        """
        number = self.network.number(quote.agent)
        return quote.edition == self._state.holdings.quotes.edition.item(number)

    def lsps(self, aggregate: Aggregate) -> dict[tuple[str, ...], int]:
        """List the bandwidth that an aggregate could sell.

        Args:
            aggregate: One of `aggregates`.

        Returns:
            The units that live calls are not using on each of its LSPs, by route as a tuple of link ids. A
            direct LSP that a link speaks for is left out.
        """
        link_ids = self.network.link_ids
        number = self.network.number(aggregate)
        key = self.aggregates[number].key
        for_sale = {}
        for lsp in self._state.holdings.lsps(number):
            route = tuple(link_ids[link] for link in lsp.route)
            if self._state.ledger.holder(key, route) == key:
                for_sale[route] = lsp.bandwidth - lsp.busy
        return for_sale

    def match(self, quote: Quote, link_quotes: Sequence[Quote]) -> Deal | None:
        """Make a deal of an LSP agent's quote and the quotes of the links on one route.

        Args:
            quote: An aggregate's bid to buy a lot, or its ask to sell one.
            link_quotes: Each link's quote on the other side and for the same class, in order from the
                aggregate's source.

        Returns:
            The deal, to pass to `trade`. It is None if the profit does not exceed `min_profit` and `fee`, or
            if an owner could not afford the deal.

        Raises:
            ValueError: If the links are not a route for the aggregate, if the sides or the classes do not
                fit, if a quote has lapsed or was never given, if a link speaks for the LSP, or if the
                aggregate has no lot to sell on the route.
        """
        aggregate = quote.agent
        if isinstance(aggregate, Link) or not all(isinstance(other.agent, Link) for other in link_quotes):
            raise ValueError("match takes an aggregate's quote, and then those of the links on its route")
        route = [other.agent[0] for other in link_quotes]  # A link's first field is its id.
        self._check_match(aggregate, route, quote, link_quotes)

        network = self.network
        buying = quote.side == "bid"
        link_prices = [other.price for other in link_quotes]
        links = np.array([network.link_index[link_id] for link_id in route])
        deal = Deal(
            round=self._state.ledger.rounds + 1,
            kind="buy" if buying else "sell",
            aggregate=aggregate,
            route=route,
            bandwidth=quote.bandwidth,
            quote=quote.price,
            link_quotes=link_prices,
            numbers=(network.aggregate_index[aggregate.key], links),
        )

        # A buyer must be able to pay its whole quote, however the deal is settled.
        if self._owner_over_budget(deal, settle(buying, quote.price, link_prices, "auctioneer")):
            return None
        if deal.profit > self.min_profit * deal.bandwidth + self.fee:
            return self._registry.register_deal(deal)
        return None

    def _check_match(
        self, aggregate: Aggregate, route: list[str], quote: Quote, link_quotes: Sequence[Quote]
    ) -> None:
        """Raise a ValueError unless an aggregate's quote may trade with those of the links on a route."""
        if cause := self._route_checker.fault(aggregate.source, aggregate.target, route):
            raise ValueError(cause)
        class_index = self.network.class_index
        for other in link_quotes:
            if (
                other.side == quote.side
                or class_index[other.traffic_class] != class_index[quote.traffic_class]
            ):
                raise ValueError("a bid trades with asks and an ask with bids, all for one class")

        all_quotes = quote, *link_quotes
        if not all(map(self.stands, all_quotes)):
            raise ValueError("a quote has lapsed, as its agent's position has changed; ask for it again")
        for given in all_quotes:
            self._registry.check_quote(given)

        if self._state.ledger.holder(aggregate.key, tuple(route)) != aggregate.key:
            raise ValueError(f"link {route[0]} speaks for this direct LSP")
        if quote.side != "bid" and self.lsps(aggregate).get(tuple(route), 0) < quote.bandwidth:
            raise ValueError(f"the aggregate has no lot to sell on {', '.join(route)}")

    # Making trades

    def trade(self, deal: Deal, *, taker: Aggregate | Link | None = None, takes: float = 1) -> simpy.Event:
        """Make a trade. Yield the event that this returns before making another.

        Args:
            deal: A deal from `best_trade`, `match` or `Board.post`, with no trade made since.
            taker: The party that takes the others' quotes, and so gets the whole profit. Without one, the
                profit is split by the scenario's `market.settlement`.
            takes: The time that the trade takes, on the auction's clock.

        Returns:
            The event to wait for. If the auction has run out of rounds or its trades are in a cycle, the
            event never comes, and the auction ends with the reason in `stop`.

        Raises:
            ValueError: If the deal is out of date, is not one that the agents' quotes allow, or would take an
                owner past its budget, or if the taker has no part in it.
        """
        state = self._state
        if not isinstance(deal, Deal):
            raise ValueError(f"trade takes a deal from `match`, `post` or `best_trade`, not {deal!r}")
        deal_round, kind, aggregate, route, bandwidth, quote, link_quotes, (number, links) = deal
        if deal_round != state.ledger.rounds + 1:
            raise ValueError("this deal is out of date, as another trade was made since")
        if deal_round > self._stopping_rule.last_round:
            return self._cut_short("max_rounds")
        self._registry.redeem(deal)
        self._call = None

        buying = kind == "buy"
        if taker is None:
            taker_place = None
            payments = settle(buying, quote, link_quotes, state.scenario.market.settlement)
        else:
            taker_place = self._place_in_deal(taker, deal)
            payments = settle_at_quotes(buying, quote, link_quotes, taker_place)
        if state.traders.budgeted and (owner := self._owner_over_budget(deal, payments)):
            raise ValueError(f"this deal would take owner {owner} past its budget")

        change = bandwidth if buying else -bandwidth
        value, direct = state.holdings.consequences(number, links, change)
        state.record.add_trade(
            buying, aggregate, route, bandwidth, quote, link_quotes, payments, value, direct, taker_place
        )

        if state.traders.active:  # Truthful agents never cycle.
            is_cycle = self._stopping_rule.note_trade((number, *links.tolist()), change, self.patience)
            if is_cycle:
                return self._cut_short("cycle")
        return self.env.timeout(takes)

    def _place_in_deal(self, taker: Aggregate | Link, deal: Deal) -> int | Literal["lsp"]:
        """Return the log's label for the `taker`, the party to a deal that accepts the others' quotes.

        A link's label is its index in the deal's route, and the aggregate's is "lsp".
        """
        if isinstance(taker, Link):
            if taker.id in deal.route:
                return deal.route.index(taker.id)
        elif self.network.number(taker) == deal.numbers[0]:
            return "lsp"
        raise ValueError("the taker has no part in this deal")

    def _owner_over_budget(self, deal: Deal, payments: Event) -> str | None:
        """Return the name of an owner that a deal with these payments would take past its budget, or None."""
        change = deal.bandwidth if deal.kind == "buy" else -deal.bandwidth
        return self._state.ledger.overspent([(deal.aggregate.key, tuple(deal.route), change, payments)])

    def _cut_short(self, reason: str) -> simpy.Event:
        """End the auction early, and keep the `reason` in `stop`.

        Return a SimPy event that never fires, so that the mechanism which waits for it goes no further.
        """
        self.stop = reason
        return self.env.event()
