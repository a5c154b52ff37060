"""Holds the parts of a running market, wired so that all of them follow from its record of events."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial

import numpy as np

from ...agents.holdings.holdings import Holdings
from ...agents.strategies.strategy import AnyStrategy
from ...agents.traders import Traders
from ...agents.valuations.curves import Curves, tabulate
from ...agents.valuations.valuation import Valuation, require_room
from ...logs.journal.events import AggregateKey, Event
from ...logs.ledger import Ledger
from ...logs.money.accounts import Account
from ...scenarios.population import AgentKey, ownership
from ...scenarios.scenario import Direct, Scenario, ValuesAndCosts, policy_of
from ...scenarios.streams import derive_seed, stream
from ...scenarios.topology import Floats, Ints, Topology
from ..solvers.prices.route_sets import Searcher
from .book.order_book import OrderBook
from .clock import Clock
from .exchange.loop_state import ExchangeLoop
from .exchange.public_quotes import PublicQuotes
from .exchange.workload import Workload
from .granularity import least_profit, trading_units
from .prepared import prepare
from .record import Record
from .steering.turns import Turns


class MarketState:
    """All the parts of a running market that outlast one auction: its ledger, agents, books and record.

    Each event goes to the ledger, the holdings and the strategies, in that order. The order book then reads
    the quotes that the agents post.
    """

    def __init__(
        self,
        scenario: Scenario,
        valuations: dict[str, Valuation],
        strategies: Mapping[AgentKey, AnyStrategy],
        direct: Direct,
        clock: Clock,
    ) -> None:
        rules = scenario.market
        self.scenario = scenario
        """The scenario as it was given, before any session draws new values and costs or applies a shock to
        them."""
        self.clock = clock
        """The clock that keeps the market's time and runs its processes."""
        self.ledger = Ledger(scenario, direct)
        """The ledger of who holds what, and of everyone's accounts."""
        self.terms = self.ledger.terms
        """The scenario with the values and costs that are now in force."""
        topology = Topology(self.terms)
        self.topology = topology
        """The network and its traffic as numbered arrays. Its seed is the one that ties are drawn from."""
        self.valuations = [valuations[traffic_class.name] for traffic_class in topology.classes]
        """The valuation of each traffic class, by class index."""
        self._prepare_terms()
        self.units = trading_units(rules, topology, self.curves)
        """The lot sizes, in bandwidth units, in which an auction trades one after another, from coarse to
        fine."""
        self.min_profit = least_profit(rules, topology, self.curves)
        """The profit per bandwidth unit that a trade must exceed."""

        links_speak = direct == "link" and policy_of(scenario).has_lsps
        self.holdings = Holdings(
            topology, self.curves, self.costs, self.min_profit, links_speak, rules.resale
        )
        """The ledger's LSPs as arrays, with each agent's true values and posted quotes."""
        ceiling = rules.ceiling or topology.top_rate
        self.traders = Traders(
            self.holdings, strategies, ownership(scenario), self.ledger.owners.left, ceiling
        )
        """All the market's agents, with their strategies."""
        self.turns = Turns(self.traders, scenario)
        """The schedule by which learners and trained policies choose their agents' actions."""
        self._exchange: tuple[ExchangeLoop, PublicQuotes] | None = None
        self._workload: tuple[Curves, Workload] | None = None
        """A cache for `workload`: the aggregates' revenue curves, and the estimate made from them of how much
        there is to trade. It is None until first use."""

        self.record = Record(self.ledger, clock)
        """The path by which every event reaches the ledger, the log and the agents."""
        if rules.redraw or rules.shocks:
            self.record.followers.append(self._follow_terms)
        self.record.followers.append(self.holdings.follow)
        if self.traders.active:
            self.record.followers.append(self.traders.follow)

    def _prepare_terms(self) -> None:
        """Set the revenue curves, link costs and search for the bound, by the present values and costs."""
        prepared = prepare(self.terms, self.topology, self.valuations)
        self.curves = prepared.curves
        """Each aggregate's true revenue by the steps of bandwidth that it holds, at the traffic loads that
        the scenario starts with."""
        self.costs = prepared.costs
        """The true cost to each link of the bandwidth in use."""
        self.bound_search = prepared.bound_search(self.topology)
        """The search for the upper bound on what any plan can earn at the present values and costs."""
        self.proven_best_gain: float | None = None
        """An upper bound on the gain from trade of any allocation in whole steps of bandwidth, if a mechanism
        has proven one from truthful quotes. Otherwise it is None."""

    @cached_property
    def rng(self) -> "np.random.Generator":
        """The mechanism's own random stream."""
        return stream(self.scenario.seed, "mechanism")

    @cached_property
    def book(self) -> OrderBook:
        """The order book that finds the best trade in each round. It is built on first use."""
        positions = self.holdings.positions
        spoken_for = positions.home >= 0
        return OrderBook(self.topology, positions.quotes, positions.lsps, spoken_for, self.min_profit)

    @cached_property
    def open_book_searcher(self) -> Searcher:
        """The finder of the cheapest routes that agents are shown, with all quotes, when no bid meets an ask.

        It serves all of a run's sessions, and breaks ties between routes by the seed of the session that
        first used it. `Call.searcher` cannot stand in for it, as that draws from each session's own seed.
        """
        return Searcher(self.topology)

    def exchange_loop(self) -> tuple[ExchangeLoop, PublicQuotes]:
        """Return the exchange's loop and the agents' view of its book, which serve all a run's sessions."""
        if self._exchange is None:
            loop = ExchangeLoop.among(self.traders, self.min_profit)
            public_quotes = PublicQuotes(loop.book, self.traders)
            self.traders.surroundings.tape.read_posted = partial(public_quotes.shouts, loop.shouts)
            self._exchange = loop, public_quotes
        return self._exchange

    def workload(self) -> Workload:
        """Return how much there is to trade on an exchange, at the present loads."""
        curves = self.holdings.curves
        if self._workload is None or self._workload[0] is not curves:
            self._workload = curves, Workload(self.topology, curves, self.scenario.market.units)
        return self._workload[1]

    def account(self, number: int) -> Account:
        """Return an agent's account in this session. Agents' numbers count the aggregates, then the links."""
        first_link = self.traders.first_link
        if number < first_link:
            return self.ledger.accounts.of(self.topology.aggregates[number].key)
        return self.ledger.accounts.of(self.topology.link_ids[number - first_link])

    def tabulate(self, loads: Floats) -> Curves:
        """Return the aggregates' true revenue curves at the given loads."""
        check_room = partial(require_room, self.terms)
        return tabulate(ValuesAndCosts.of(self.terms), self.topology, self.valuations, loads, check_room)

    def revenue_at_own_loads(self) -> Callable[[AggregateKey, int], float]:
        """Return a function that gives what some bandwidth earns an aggregate at the scenario's own loads."""
        aggregate_index = self.topology.aggregate_index
        gain_between = self.curves.reader()
        step = self.curves.step[self.topology.class_of].tolist()

        def revenue(key: AggregateKey, bandwidth: int) -> float:
            aggregate = aggregate_index[key]
            return gain_between(aggregate, 0, bandwidth // step[aggregate])

        return revenue

    def revenue_with(self, lsps: list[Event]) -> float:
        """Return what the present LSPs and the given ones together earn at the scenario's own loads."""
        return self.holdings.revenue(lsps, curves=self.curves)

    def working_capacity(self) -> Ints:
        """Return each link's capacity in units, with 0 for a link that is down."""
        topology = self.topology
        down = self.ledger.down
        if not down:
            return topology.capacity
        is_up = [link_id not in down for link_id in topology.link_ids]
        return topology.capacity * is_up

    def ask_supply(self) -> Ints:
        """Ask each link for the most that it is willing to have sold, record any limits, and return all."""
        offered = self.traders.ask_supply(self.working_capacity())
        self.record_supply()
        return offered

    def record_supply(self) -> None:
        """Record the supply of the links that offer less than their capacity, if that has changed."""
        link_ids = self.topology.link_ids
        offered = self.traders.limits.offered
        limits = {link_ids[link]: offered.item(link) for link in self.traders.limits.withholding.tolist()}
        if limits != self.ledger.supply:
            self.record.add("supply", links=limits)

    def open_session(self, session: int) -> None:
        """Start a session after the first. All LSPs and accounts are cleared, and ties are drawn afresh."""
        self._draw_ties(derive_seed(self.ledger.seed, "session", session))
        self.record.add("session", session=session)

    def _follow_terms(self, event: Event) -> None:
        """After an event, switch to the ledger's values and costs if the event has changed them."""
        terms = self.ledger.terms
        if terms is self.terms:
            return
        if terms.classes != self.terms.classes:  # A class's revenue was drawn again.
            self.topology = Topology(terms).reseeded(self.topology.seed)
        self.terms = terms
        self._prepare_terms()
        self.holdings.switch_curves(self.curves, self.costs)
        self.traders.set_ceiling(self.scenario.market.ceiling or terms.top_rate)

    def reseed(self, seed: int) -> None:
        """Switch to another seed for tie-breaking and for the strategies' and the mechanism's random draws.

        All agents then quote again.
        """
        self.rng = stream(seed, "mechanism")
        self._draw_ties(seed)
        self.record.add("reseed", seed=seed)

    def _draw_ties(self, seed: int) -> None:
        """Draw again from a seed the order in which agents and routes win ties."""
        self.topology = self.topology.reseeded(seed)
        self.holdings.redraw(seed)
        if "book" in vars(self):  # Asking for `self.book` would build one.
            self.book.redraw(self.topology)
