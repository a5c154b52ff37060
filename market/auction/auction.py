"""One auction, as its mechanism sees it."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np
import simpy

from ...logs.journal.events import Event
from ...logs.money.settlement import settle, settle_at_quotes
from ...scenarios.routes import RouteChecker
from ...scenarios.scenario import Aggregate, Link
from ...scenarios.topology import Ints
from ..state.clock import BriefEnvironment, ProcessGenerator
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
from .stopping import Watch
from .vouching import Vouchers


class Auction:
    """All that a mechanism can do: ask for quotes, and make the trades that they allow.

    It has an `env` of its own, which starts at 0. Whatever still runs in it ends with the auction.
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
        self.env = BriefEnvironment()
        self.network = state.topology
        self.direction = state.topology.direction
        self.links: list[Link] = list(state.topology.links)
        self.aggregates: list[Aggregate] = list(state.topology.aggregates)
        self.classes = [kind.name for kind in state.topology.classes]
        """Those that links quote for."""
        self.units = list(units)
        self.patience = state.scenario.market.patience
        self.min_profit = state.min_profit
        """What a trade must gain for each bandwidth unit."""
        self.fee = fee
        """What it must gain in all."""
        self.unit: int | None = None
        """The unit of the lots that agents quote for; None until they are first asked."""
        self.in_rounds = False
        """Whether the latest trades were sought among everyone's quotes."""
        self.stop: str | None = None
        """Set if the auctioneer cuts the auction short."""
        self._state = state
        self._may_pay = may_pay
        self._is_sealed = is_sealed
        """Asked only once there is a plan, since a mechanism may decide that as it plans."""
        self._corrections = corrections
        self._horizon = horizon
        """When anything outside the auction next happens, in the auction's time."""
        self._watch = Watch(state)
        self._vouchers = Vouchers()
        self._supply: Ints | None = None
        self._call: Call | None = None
        """The last call, for as long as its quotes stand."""
        self._log = QuoteLog(state) if state.scenario.market.log_quotes else None
        self._paused = False
        self._routes = RouteChecker(state.scenario)

    @property
    def rng(self) -> np.random.Generator:
        """The mechanism's own random stream."""
        return self._state.rng

    def call(self) -> Call:
        """Collect sealed quotes from everyone."""
        self._supply = self._ask_limits()
        self._call = Call(self._state, self._supply, self.fee, self._log, self._corrections)
        return self._call

    def _ask_limits(self) -> Ints:
        """Have all say how much they bring to market, and return the links' supply."""
        self._state.traders.ask_demand_limits()
        return self._state.ask_supply()

    def carry_out(self, plan: Plan) -> ProcessGenerator:
        """Trade from the present LSPs to the plan's, on the quotes of the last call. Use ``yield from``."""
        state = self._state
        self.unit = None
        self.in_rounds = False
        execution = Execution(state, self._call or self.call(), plan, self._may_pay, self._corrections)
        execution.announce(self._is_sealed())
        for package in execution.packages:
            if state.ledger.rounds + len(package) > self._watch.last_round:
                yield self._cut_short("max_rounds")
            for terms in package if execution.is_affordable(package) else ():
                self._call = None
                execution.trade(terms)
                yield self.env.timeout(1)

    def set_unit(self, unit: int) -> None:
        """Have everyone quote for lots of this size. Links first serve their direct LSPs."""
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
        """The trade with the most profit per bandwidth unit, bar the inverse of the last, or None."""
        state = self._state
        if self.unit is None:
            self.set_unit(1)
        self.in_rounds = True
        if state.traders.active:
            state.traders.post()
        if self._log:
            self._log.fresh()
        return self._vouchers.issue_deal(best_deal(state, self.fee))

    def allow_inverse(self) -> None:
        """Let `best_trade` reverse the last trade."""
        self._state.holdings.quotes.forget_last_trade()

    def pause(self, open_book: bool = False) -> simpy.Event:
        """Tell the agents that nothing crosses, and with `open_book` show them the quotes that stand.

        Yielding the event lets those who steer them react.
        """
        self._state.traders.pause(standing_quotes(self._state, self._supply) if open_book else None)
        if open_book:
            self.allow_inverse()
        self._paused = True
        return self.env.timeout(0)

    def ask_again(self) -> bool:
        """Pause, unless that was just done, and have the agents quote afresh. False if no quote changes."""
        state = self._state
        if not self._paused:
            state.traders.tell("passed")
        self._paused = False
        changed = state.traders.active and state.traders.post_again()
        if changed and self._log:
            self._log.fresh()
        state.book.read(self.fee)
        return changed

    def board(self) -> Board:
        """A new public board, with no quotes on it."""
        if self.unit is None:
            self.set_unit(1)
        return Board(self._state, self.fee, self._vouchers)

    @property
    def workload(self) -> Workload:
        return self._state.workload()

    def exchange(
        self, duration: float, wake: float, latency: float | Mapping[str, float], improve: bool
    ) -> Exchange:
        """A board to which the agents come by themselves, each once in `wake` on average."""

        def trade(deal: Deal, taker: Aggregate | Link) -> simpy.Event:
            self._vouchers.issue_deal(deal)
            return self.trade(deal, taker=taker, takes=0)

        exchange = Exchange(self._state, self.env, self.set_unit, trade, self._horizon)
        exchange.open(duration, wake, latency, improve, self.fee)
        return exchange

    def quote(
        self, agent: Aggregate | Link, side: Literal["bid", "ask"], traffic_class: str | None = None
    ) -> Quote | None:
        """Ask one agent for its bid or ask; a link for one class, by default the first. None for no quote."""
        if side not in ("bid", "ask"):
            raise ValueError(f"the side is {side!r}; give bid or ask")
        if self.unit is None:
            self.set_unit(1)
        state = self._state
        network = self.network
        number = self.network.number(agent)
        if isinstance(agent, Link):
            kind = 0 if traffic_class is None else network.class_index[traffic_class]
            traffic_class = self.classes[kind]
            trader = state.traders.agent(number)
            able = side == "ask" or trader.holds() < network.links[trader.index].capacity
        else:
            traffic_class = self.aggregates[number].traffic_class
            kind = network.class_of.item(number)
            able = side == "bid" or state.holdings.positions.held.item(number) > 0
        if not able or math.isinf(price := state.traders.price(number, kind, side)):
            return None
        if self._log:
            self._log.one(number, kind, side, price)
        edition = state.holdings.quotes.edition.item(number)
        return self._vouchers.issue_quote(
            Quote(agent, side, traffic_class, state.holdings.lots[kind], price, edition)
        )

    def stands(self, quote: Quote) -> bool:
        """Whether a quote still holds. It lapses when the unit changes, or its agent or its owner trades."""
        return quote.edition == self._state.holdings.quotes.edition.item(self.network.number(quote.agent))

    def lsps(self, aggregate: Aggregate) -> dict[tuple[str, ...], int]:
        """The bandwidth that the aggregate could sell, by route."""
        ids = self.network.link_ids
        number = self.network.number(aggregate)
        key = self.aggregates[number].key
        return {
            route: lsp.bandwidth - lsp.busy
            for lsp in self._state.holdings.lsps(number)
            if self._state.ledger.holder(key, route := tuple(ids[link] for link in lsp.route)) == key
        }

    def match(self, quote: Quote, link_quotes: Sequence[Quote]) -> Deal | None:
        """The trade of an LSP agent's quote with those of the links on a route. None if it cannot pay."""
        aggregate = quote.agent
        buying = quote.side == "bid"
        if isinstance(aggregate, Link) or not all(isinstance(other.agent, Link) for other in link_quotes):
            raise ValueError("match takes an aggregate's quote, and then those of the links on its route")
        route = [other.agent[0] for other in link_quotes]
        kinds = self.network.class_index
        if cause := self._routes.fault(aggregate.source, aggregate.target, route):
            raise ValueError(cause)
        if any(
            other.side == quote.side or kinds[other.traffic_class] != kinds[quote.traffic_class]
            for other in link_quotes
        ):
            raise ValueError("a bid trades with asks and an ask with bids, all for one class")
        if not all(map(self.stands, (quote, *link_quotes))):
            raise ValueError("a quote has lapsed, as its agent's position has changed; ask for it again")
        for given in (quote, *link_quotes):
            self._vouchers.require_quote(given)
        if self._state.ledger.holder(aggregate.key, tuple(route)) != aggregate.key:
            raise ValueError(f"link {route[0]} speaks for this direct LSP")
        if not buying and self.lsps(aggregate).get(tuple(route), 0) < quote.bandwidth:
            raise ValueError(f"the aggregate has no lot to sell on {', '.join(route)}")
        prices = [other.price for other in link_quotes]
        kind = "buy" if buying else "sell"
        network = self.network
        round = self._state.ledger.rounds + 1
        numbers = network.aggregate_index[aggregate.key], np.array([network.link_index[id] for id in route])
        deal = Deal(round, kind, aggregate, route, quote.bandwidth, quote.price, prices, numbers)
        if self._overspent(deal, settle(buying, quote.price, prices, "auctioneer")):
            return None
        return self._vouchers.issue_deal(
            deal if deal.profit > self.min_profit * deal.bandwidth + self.fee else None
        )

    def _overspent(self, deal: Deal, payments: Event) -> str | None:
        change = deal.bandwidth if deal.kind == "buy" else -deal.bandwidth
        return self._state.ledger.overspent([(deal.aggregate.key, tuple(deal.route), change, payments)])

    def trade(self, deal: Deal, *, taker: Aggregate | Link | None = None, takes: float = 1) -> simpy.Event:
        """Make the trade, and return the event to wait for, which `takes` some time.

        It settles by the scenario's rule; or with a `taker`, at everyone else's quotes.
        """
        state = self._state
        if not isinstance(deal, Deal):
            raise ValueError(f"trade takes a deal from `match`, `post` or `best_trade`, not {deal!r}")
        round, kind, aggregate, route, bandwidth, quote, link_quotes, (index, links) = deal
        if round != state.ledger.rounds + 1:
            raise ValueError("this deal is out of date, as another trade was made since")
        if round > self._watch.last_round:
            return self._cut_short("max_rounds")
        self._vouchers.redeem(deal)
        self._call = None
        buying = kind == "buy"
        hop = None
        if taker is None:
            payments = settle(buying, quote, link_quotes, state.scenario.market.settlement)
        else:
            if not (taker.id in route if isinstance(taker, Link) else self.network.number(taker) == index):
                raise ValueError("the taker has no part in this deal")
            hop = route.index(taker.id) if isinstance(taker, Link) else "lsp"
            payments = settle_at_quotes(buying, quote, link_quotes, hop)
        if state.traders.budgeted and (owner := self._overspent(deal, payments)):
            raise ValueError(f"this deal would take owner {owner} past its budget")
        change = bandwidth if buying else -bandwidth
        value, direct = state.holdings.consequences(index, links, change)
        state.record.add_trade(
            buying, aggregate, route, bandwidth, quote, link_quotes, payments, value, direct, hop
        )
        if state.traders.active and self._watch.in_a_cycle((index, *links.tolist()), change, self.patience):
            return self._cut_short("cycle")
        return self.env.timeout(takes)

    def _cut_short(self, stop: str) -> simpy.Event:
        """An event that never comes."""
        self.stop = stop
        return self.env.event()
