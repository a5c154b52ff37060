"""The trading floor: a market's parts, wired so that all follow from the record."""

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
from ...scenarios.chance.streams import derive, stream
from ...scenarios.population import Who, ownership
from ...scenarios.scenario import Direct, Scenario, Worths
from ...scenarios.topology import Floats, Ints, Topology
from ..solvers.prices.route_sets import Searcher
from .book.order_book import OrderBook
from .clock import Clock
from .exchange.loop import Loop
from .exchange.sight import Sight
from .exchange.workload import Workload
from .granularity import least_profit, trading_units
from .prepared import prepare
from .record import Record
from .steering.turns import Turns


class MarketState:
    """An event goes to the ledger, the holdings and the strategies, in turn. The book reads their board."""

    def __init__(
        self,
        scenario: Scenario,
        valuations: dict[str, Valuation],
        strategies: Mapping[Who, AnyStrategy],
        direct: Direct,
        clock: Clock,
    ) -> None:
        self.scenario = scenario
        self.clock = clock
        self.ledger = Ledger(scenario, direct)
        self.terms = self.ledger.terms
        """The scenario with the values and costs of the present session."""
        self.topology = topology = Topology(self.terms)
        self.valuations = [valuations[kind.name] for kind in topology.classes]
        self._prepare()
        self.units = trading_units(scenario.market, topology, self.curves)
        self.min_profit = least_profit(scenario.market, topology, self.curves)

        self.holdings = Holdings(
            topology, self.curves, self.costs, self.min_profit, direct == "link", scenario.market.resale
        )
        self.ceiling = scenario.market.ceiling or topology.top_rate
        """That of a bandwidth unit, in the present session."""
        self.traders = Traders(
            self.holdings, strategies, ownership(scenario), self.ledger.owners.left, self.ceiling
        )
        self.turns = Turns(self.traders, scenario, self.account)
        self._exchange: tuple[Loop, Sight] | None = None
        self._workload: tuple[Curves, Workload] | None = None
        self.record = Record(self.ledger, clock)
        if scenario.market.redraw or scenario.market.shocks:
            self.record.followers.append(self._follow_terms)
        self.record.followers.append(self.holdings.follow)
        if self.traders.active:
            self.record.followers.append(self.traders.follow)

    def _prepare(self) -> None:
        prepared = prepare(self.terms, self.topology, self.valuations)
        self.curves = prepared.curves
        """At the scenario's own loads."""
        self.costs = prepared.costs
        self.bound_search = prepared.bound_search(self.topology)
        self.whole_bound: float | None = None
        """The most that a plan in whole steps can gain, if a mechanism has proven that from true quotes."""

    @cached_property
    def rng(self) -> "np.random.Generator":
        """The mechanism's."""
        return stream(self.scenario.seed, "mechanism")

    @cached_property
    def book(self) -> OrderBook:
        positions = self.holdings.positions
        return OrderBook(
            self.topology, positions.quotes, positions.lsps, positions.home >= 0, self.min_profit
        )

    @cached_property
    def book_searcher(self) -> Searcher:
        """Finds the routes that agents are shown. One serves all of a run's sessions."""
        return Searcher(self.topology)

    def exchange_loop(self) -> tuple[Loop, Sight]:
        """One serves all of a run's sessions."""
        if self._exchange is None:
            loop = Loop.among(self.traders, self.min_profit)
            sight = Sight(loop.book, self.traders)
            self.traders.around.tape.read_posted = partial(sight.shouts, loop.shouts)
            self._exchange = loop, sight
        return self._exchange

    def workload(self) -> Workload:
        curves = self.holdings.curves
        if self._workload is None or self._workload[0] is not curves:
            self._workload = curves, Workload(self.topology, curves, self.scenario.market.units)
        return self._workload[1]

    def account(self, number: int) -> Account:
        """That of an agent, by its number among the traders."""
        topology = self.topology
        first = self.traders.first_link
        party = topology.aggregates[number].key if number < first else topology.link_ids[number - first]
        return self.ledger.accounts.of(party)

    def tabulate(self, loads: Floats) -> Curves:
        room = partial(require_room, self.terms)
        return tabulate(Worths.of(self.terms), self.topology, self.valuations, loads, room)

    def revenue_at_own_loads(self) -> Callable[[AggregateKey, int], float]:
        """Gives what some bandwidth earns an aggregate."""
        index = self.topology.aggregate_index
        read = self.curves.reader()
        step = self.curves.step[self.topology.class_of].tolist()
        return lambda key, bandwidth: read(index[key], 0, bandwidth // step[index[key]])

    def revenue_with(self, lsps: list[Event]) -> float:
        """What the LSPs, with these added, earn at the scenario's own loads."""
        return self.holdings.revenue(lsps, curves=self.curves)

    def working_capacity(self) -> Ints:
        """Each link's, or 0 if it is down."""
        topology = self.topology
        down = self.ledger.down
        return topology.capacity * [id not in down for id in topology.link_ids] if down else topology.capacity

    def ask_supply(self) -> Ints:
        """The most that each link is willing to have sold. Any that holds back goes on record."""
        offered = self.traders.ask_supply(self.working_capacity())
        self.record_supply()
        return offered

    def record_supply(self) -> None:
        ids = self.topology.link_ids
        offered = self.traders.offered
        limits = {ids[link]: offered.item(link) for link in self.traders.withholding.tolist()}
        if limits != self.ledger.supply:
            self.record.add("supply", links=limits)

    def open_session(self, session: int) -> None:
        """Start a session after the first. All LSPs and accounts are cleared, and ties are drawn afresh."""
        self._draw_ties(derive(self.ledger.seed, "session", session))
        self.record.add("session", session=session)

    def _follow_terms(self, event: Event) -> None:
        """Take up the values and costs of a session that has others than the last."""
        if self.terms is not self.ledger.terms:
            self.terms = self.ledger.terms
            self._prepare()
            self.holdings.value_by(self.curves, self.costs)
            self.ceiling = self.scenario.market.ceiling or self.terms.top_rate

    def reseed(self, seed: int) -> None:
        """Draw ties, and all that strategies and the mechanism draw, from another seed. All quote again."""
        self.rng = stream(seed, "mechanism")
        self._draw_ties(seed)
        self.record.add("reseed", seed=seed)

    def _draw_ties(self, seed: int) -> None:
        self.topology = self.topology.reseeded(seed)
        self.holdings.redraw(seed)
        if "book" in vars(self):
            self.book.redraw(self.topology)
