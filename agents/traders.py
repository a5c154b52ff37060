"""All the agents of a run, behind one object through which the market asks them and tells them things."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..scenarios.aggregates import aggregate_name
from ..scenarios.population import AgentKey
from ..scenarios.topology import Flags, Floats, Ints, ints
from .agent import PublicBoard, Surroundings
from .group_trader import GroupTrader
from .holdings.holdings import Event, Holdings
from .holdings.reach import Reach
from .link import LinkAgent
from .lsp import LspAgent
from .owner import Owner
from .quantity_limits import AnyTrader, QuantityLimits
from .quotes import ASK, BID, SIDES, mark
from .strategies.compiled.population import Population
from .strategies.compiled.strategy_state import CompiledStrategy
from .strategies.strategy import AnyStrategy, GroupStrategy, Truthful, overrides
from .tape import Shout, Standing, Trade

_FEW_GROUPS = 2
"""With up to this many `GroupStrategy` groups, each one searches the agents due to quote for its own.

With more, it is quicker first to find which groups have any agent due.
"""


class Traders:
    """All the agents of a run. It tells them what happens, and has them quote.

    An agent's *number* is its index among all agents: the aggregates' LSP agents first, and then the links.
    `Holdings` posts every agent's true values as its quotes. That is all that a truthful agent would do, so
    only the agents that have a strategy are called here.

    Args:
        holdings: Every agent's position and true values.
        strategies: The strategy of each agent that is not truthful, by its role and name.
        owners: The owner's name for each agent that has one, by its role and name.
        left: A function that gives what is left of an owner's budget, from the owner's name.
        ceiling: The first price ceiling for one bandwidth unit.
    """

    def __init__(
        self,
        holdings: Holdings,
        strategies: Mapping[AgentKey, AnyStrategy],
        owners: Mapping[AgentKey, str],
        left: Callable[[str], float],
        ceiling: float,
    ) -> None:
        self.holdings = holdings
        self.topology = holdings.topology
        self.surroundings = Surroundings(self.topology.seed, ceiling, left)
        """The state of the market that all agents share."""
        self.first_link = len(self.topology.aggregates)
        """The agent number of the first link, which is also the number of LSP agents."""
        self._count = self.first_link + len(self.topology.links)
        self._streams: Ints = np.zeros(self._count, np.uint64)
        """The random-stream state of each agent that follows a `GroupStrategy`, by index among all agents."""

        self.singles: dict[int, LspAgent | LinkAgent] = {}
        """The agents that follow a `Strategy`, and so are called one by one, by index among all agents."""
        self.groups: list[GroupTrader] = []
        """A trader for each `GroupStrategy`, which calls it for all the agents that follow it."""
        names = self.names() if strategies or owners else []
        self._add_traders(names, strategies, owners)
        self._group_of = {number: group for group in self.groups for number in group.numbers.tolist()}
        self.strategic: Ints = ints([*self.singles, *self._group_of])
        """The indices of the agents that have a strategy: those called one by one, then each group's."""
        self.any_link_is_strategic = bool((self.strategic >= self.first_link).any())

        all_owners = self._make_owners(names, owners)
        self._owner_of = {number: owner for owner in all_owners for number in owner.numbers.tolist()}
        self.budgeted = [owner for owner in all_owners if owner.left < math.inf]
        """The owners that have a budget."""
        self.active = bool(len(self.strategic) or all_owners)
        """Whether any agent has a strategy or an owner, so that a quote can differ from a true value."""

        traders = [*self.singles.values(), *self.groups]
        self._overriding: dict[str, list[AnyTrader]] = {
            method: [trader for trader in traders if overrides(trader.strategy, method)]
            for method in ("opened", "heard", "passed", "tick", "closed", "supply", "demand_limit")
        }
        """The traders whose strategy has its own version of a method, by the method's name."""
        self.has_listeners = bool(self._overriding["heard"])
        """Whether any strategy overrides `heard`, and so is called after each public quote and trade."""
        self._compiled = [
            (group.strategy, group.numbers)
            for group in self.groups
            if isinstance(group.strategy, CompiledStrategy)
        ]
        self._compiled_use_shouts = bool(self._compiled) and self.population.uses_shouts

        self._reaches: dict[int, Reach] = {}
        self.limits = QuantityLimits(holdings)
        """How much each link is willing to sell, and each LSP agent to hold."""

    def _add_traders(
        self,
        names: list[AgentKey],
        strategies: Mapping[AgentKey, AnyStrategy],
        owners: Mapping[AgentKey, str],
    ) -> None:
        """Make the objects that call the agents' strategies, in `singles` and `groups`.

        An agent with a `Strategy` gets its own, and agents that share one `GroupStrategy` instance share one.
        """
        members = defaultdict[int, list[int]](list)
        for number, who in enumerate(names):
            strategy = strategies.get(who)
            if isinstance(strategy, GroupStrategy):
                members[id(strategy)].append(number)
            elif strategy is not None:
                self.singles[number] = self._make_single(number, strategy)
                self.singles[number].view.owner = owners.get(who)

        place_of = np.zeros(self._count, np.int64)
        for numbers in members.values():
            first_member = names[numbers[0]]
            shared: Any = strategies[first_member]
            group = GroupTrader(
                ints(numbers), place_of, self._streams, self.holdings, shared, self.surroundings
            )
            group.view.owner = owners.get(first_member)
            self.groups.append(group)

    def _make_single(self, number: int, strategy: Any) -> LspAgent | LinkAgent:
        if number < self.first_link:
            return LspAgent(number, self.holdings, strategy, self.surroundings)
        return LinkAgent(number - self.first_link, self.holdings, strategy, self.surroundings)

    def _make_owners(self, names: list[AgentKey], owners: Mapping[AgentKey, str]) -> list[Owner]:
        owned = defaultdict[str, list[int]](list)
        for number, who in enumerate(names):
            if who in owners:
                owned[owners[who]].append(number)
        return [
            Owner(name, ints(numbers), self.holdings, self.surroundings) for name, numbers in owned.items()
        ]

    # Who the agents are.

    def names(self) -> list[AgentKey]:
        """Return every agent's role and name: the LSP agents' first, and then the links'."""
        lsps = [("lsp", aggregate.name) for aggregate in self.topology.aggregates]
        return lsps + [("link", link_id) for link_id in self.topology.link_ids]

    def agent(self, number: int) -> Any:
        """Return the `LspAgent` or `LinkAgent` of this number: a truthful one if it has no `Strategy`."""
        return self.singles.get(number) or self._make_single(number, Truthful())

    @cached_property
    def population(self) -> Population:
        """The state of all agents whose strategies are compiled."""
        return Population(self._compiled, self.holdings, self._streams, self.surroundings)

    def is_asked_in_python(self) -> Flags:
        """Return whether each agent's quotes can only be had by calling Python, by number."""
        in_python = np.zeros(self._count, np.bool_)
        for number, agent in self.singles.items():
            in_python[number] = overrides(agent.strategy, "bid") or overrides(agent.strategy, "ask")
        for group in self.groups:
            quote_function = getattr(group.strategy.quote, "__func__", None)
            in_python[group.numbers] = quote_function is not CompiledStrategy.quote
        return in_python

    def reach(self, width: int) -> Reach:
        """Return upper bounds on how many steps of `width` units each aggregate could ever get."""
        if width not in self._reaches:
            self._reaches[width] = Reach(self.topology, width)
        return self._reaches[width]

    @cached_property
    def budgets(self) -> tuple[Ints, Floats]:
        """The owners' budgets as two arrays, for kernels.

        The first has the index of each agent's owner in `budgeted`, by agent number, or -1 for no budget. The
        second has what each of those owners may still bid, as of the last `count_funds`.
        """
        payer = np.full(self._count, -1)
        for index, owner in enumerate(self.budgeted):
            payer[owner.numbers] = index
        return payer, np.zeros(len(self.budgeted))

    def count_funds(self) -> None:
        """Refresh the array in `budgets` that tells kernels what each owner may still bid."""
        if self.budgeted:
            _, funds = self.budgets
            funds[:] = [owner.left for owner in self.budgeted]

    # Telling the agents what happens.

    def open(self, session: int, session_time: Callable[[], float], duration: float | None) -> None:
        """Begin a session, whose time is given by the function `session_time`, and tell the strategies."""
        self.surroundings.session = session
        self.surroundings.session_time = session_time
        self.surroundings.duration = duration
        self.surroundings.board = None
        if self._compiled:
            self.population.open_session()
        self.tell("opened")

    def set_ceiling(self, ceiling: float) -> None:
        """Give the strategies a new price ceiling for one bandwidth unit."""
        self.surroundings.top_rate = ceiling
        if self._compiled:
            self.population.state.ceiling[0] = ceiling

    def show(self, board: PublicBoard) -> None:
        """Let the agents see the quotes that stand on this board, until the session ends."""
        self.surroundings.board = board
        if self._compiled:
            self.population.state.is_public[0] = True

    def follow(self, event: Event) -> None:
        """React to a log event that is a trade or a new seed.

        A trade is announced to the strategies, and all agents of its parties' owners become due to quote. A
        new seed restarts the agents' random streams.
        """
        if event["event"] == "trade":
            trade = self.surroundings.tape.publish(event)
            topology = self.topology
            parties = [topology.aggregate_index[trade.key]]
            parties += [self.first_link + topology.link_index[link] for link in trade.route]
            for agent in filter(None, map(self.singles.get, parties)):
                agent.tell(agent.strategy.traded, trade)
            self.publish(self._shout_of(trade, event), parties)
            owners = filter(None, map(self._owner_of.get, parties))
            for owner in dict.fromkeys(owners):
                owner.quote_again()
        elif event["event"] == "reseed":
            self.surroundings.seed = event["seed"]
            self.surroundings.streams.clear()
            for group in self.groups:
                group.reseed(event["seed"])

    def _shout_of(self, trade: Trade, event: Event) -> Shout:
        """Return the `Shout` that announces a trade: the quote that came last and so made it (the taker's).

        The event's `taker` is a link's index on the route, or a word for the LSP agent. A trade from sealed
        quotes has none.
        """
        taker = event.get("taker")
        if isinstance(taker, int):
            link_id, source, target, _ = self.topology.links[self.topology.link_index[trade.route[taker]]]
            side = "ask" if trade.kind == "buy" else "bid"
            price = event["quotes"]["links"][taker]
            return Shout(
                "link", link_id, side, source, target, trade.traffic_class, trade.bandwidth, price, trade
            )
        if taker:
            side = "bid" if trade.kind == "buy" else "ask"
            price = event["quotes"]["lsp"]
        else:
            side = None
            price = trade.price
        return Shout("lsp", aggregate_name(*trade.key), side, *trade.key, trade.bandwidth, price, trade)

    def publish(self, shout: Shout, numbers: list[int]) -> None:
        """Add a quote or a trade to the public record, and let all strategies hear it.

        `numbers` has the agent that made a quote, or a trade's LSP agent and then its links.
        """
        self.surroundings.tape.add(shout)
        if self._compiled_use_shouts:
            self.population.hear(shout, numbers)
        self.tell("heard", shout)

    def announce(self, posted: int) -> None:
        """Tell the strategies of an exchange's new quotes, given how many it has `posted` in all.

        The compiled strategies have already heard those quotes inside the exchange's kernel.
        """
        tape = self.surroundings.tape
        while self.has_listeners and tape.posted < posted:
            tape.posted += 1
            self.tell("heard", tape.shouts()[-1])
        tape.posted = posted

    def tell(self, method: str, *arguments: Any) -> None:
        """Call the method of this name, such as "passed", in every strategy that overrides it."""
        for trader in self._overriding[method]:
            trader.tell(getattr(trader.strategy, method), *arguments)

    def pause(self, book: tuple[Standing, ...] | None) -> None:
        """Tell the strategies that no bid meets an ask, showing them the `book` meanwhile if one is given."""
        self.surroundings.tape.book = book
        self.tell("passed")
        self.surroundings.tape.book = None

    def close(self, gain_of: Callable[[int], float]) -> None:
        """End a session or an interval, and tell the strategies what their agents gained in it.

        `gain_of` gives that from an agent's number. It is asked once for each agent whose strategy listens.
        """
        for trader in self._overriding["closed"]:
            if isinstance(trader, GroupTrader):
                gain = np.array([gain_of(number) for number in trader.numbers.tolist()], np.float64)
            else:
                gain = gain_of(trader.view._number)
            trader.tell(trader.strategy.closed, gain)

    # Asking the agents for prices.

    def post(self) -> None:
        """Have the agents that are due to quote post their prices, within all budgets and limits."""
        groups: Iterable[GroupTrader] = self.groups
        if self.singles or len(self.groups) > _FEW_GROUPS:
            due = self.holdings.quotes.fresh()
            for agent in filter(None, map(self.singles.get, due)):
                agent.post()
            if self.groups:
                groups = dict.fromkeys(filter(None, map(self._group_of.get, due)))
        for group in groups:
            group.post()

        for owner in self.budgeted:
            owner.cap_bids()
        limits = self.limits
        if len(limits.withholding):
            limits.withdraw_barred_asks()
        if len(limits.limited):
            limits.withdraw_barred_bids()

    def post_again(self) -> bool:
        """Have every agent that has a strategy quote afresh. Return whether any quote changed."""
        quotes = self.holdings.quotes
        bids_before = quotes.bid.copy()
        asks_before = quotes.ask.copy()
        mark(quotes, self.strategic)
        self.post()
        return not (np.array_equal(bids_before, quotes.bid) and np.array_equal(asks_before, quotes.ask))

    def price(self, number: int, class_index: int, side: str) -> float:
        """Return one agent's bid or ask for a lot of one class, within its budget and limits.

        No bid is -inf, and no ask is inf.
        """
        link = number - self.first_link
        is_link = link >= 0
        limits = self.limits
        if side == "ask" and len(limits.withholding) and limits.bars_sale(link, class_index):
            return math.inf
        if side == "bid" and not is_link and len(limits.limited) and limits.bars_purchase(number):
            return -math.inf

        if group := self._group_of.get(number):
            prices = group.quotes_of(number)[SIDES.index(side)]
            price = prices.item(class_index if is_link else 0)
        else:
            quote = getattr(self.agent(number), side)
            price = quote(class_index) if is_link else quote()

        if side == "bid" and self.budgeted and (owner := self._owner_of.get(number)):
            return owner.affordable(price, class_index)
        return price

    def fill_in_quotes(self, number: int, quotes: Floats) -> None:
        """Have one agent that has a strategy fill in its prices for an exchange.

        `quotes` is by class and side, and an LSP agent uses only the first row. An item that is NaN is not
        wanted, and stays so. Each other item becomes the agent's price, or NaN if it gives none.
        """
        if group := self._group_of.get(number):
            prices = np.column_stack(group.quotes_of(number))
            own_rows = quotes[: len(prices)]
            is_wanted_and_given = np.isfinite(prices + own_rows)
            own_rows[:] = np.where(is_wanted_and_given, prices, np.nan)
            return

        agent: Any = self.singles[number]
        is_link = number >= self.first_link
        for row in range(len(quotes) if is_link else 1):
            for side, quote in ((BID, agent.bid), (ASK, agent.ask)):
                if not math.isnan(quotes.item(row, side)):
                    price = quote(row) if is_link else quote()
                    quotes[row, side] = price if math.isfinite(price) else math.nan

    def unit_asks(self) -> Floats:
        """Return what each link asks for one unit at its own cost, between auctions.

        A link that makes no ask gets infinity.
        """
        self.surroundings.board = None  # The last auction's public quotes stand no longer.
        asks = self.holdings.costs.rate.copy()
        for agent in self.singles.values():
            if isinstance(agent, LinkAgent):
                [asks[agent.index]] = agent.unit_prices("ask", asks[agent.index : agent.index + 1])
        for group in self.groups:
            if len(group.links):
                asks[group.links] = group.unit_asks(asks[group.links])
        return asks

    def spot_asks(self, asks: Floats, free: Ints, entries: Ints) -> None:
        """Turn the links' true spot costs in `asks` into their asks, in place.

        `asks` has a row for each link, of which the first `entries[link]` columns are in use. Each item is
        for one unit, when the link has as much free as the same item of `free` says.
        """
        for agent in self.singles.values():
            if isinstance(agent, LinkAgent) and overrides(agent.strategy, "spot"):
                in_use = agent.index, slice(entries[agent.index])
                asks[in_use] = agent.spot(asks[in_use], free[in_use])
        for group in self.groups:
            group.spot(asks, free, entries)

    def standing_quotes(self) -> dict[str, Any]:
        """Return all posted quotes for the log: LSP agents' in the scenario's order, links' by id and class.

        A missing quote is infinite here, and null in the log.
        """
        quotes = self.holdings.quotes
        topology = self.topology
        as_listed = np.argsort(topology.listed)
        lsps = {"bid": quotes.lsp_bid[as_listed].tolist(), "ask": quotes.lsp_ask[as_listed].tolist()}

        class_names = [traffic_class.name for traffic_class in topology.classes]
        links = {}
        rows = zip(topology.link_ids, quotes.link_bid.tolist(), quotes.link_ask.tolist(), strict=True)
        for link_id, bids, asks in rows:
            by_class = zip(class_names, bids, asks, strict=True)
            links[link_id] = {name: {"bid": bid, "ask": ask} for name, bid, ask in by_class}
        return {"lsps": lsps, "links": links}

    # Asking the agents for quantities. `QuantityLimits` keeps the answers.

    def ask_supply(self, capacity: Ints) -> Ints:
        """Ask each link for the most of its `capacity` that it is willing to sell, and return that.

        From then on, asks for more than that are withdrawn.
        """
        return self.limits.ask_supply(self._overriding["supply"], capacity)

    def ask_demand_limits(self) -> None:
        """Ask how much each LSP agent is willing to hold. Bids then keep to that."""
        self.limits.ask_demand_limits(self._overriding["demand_limit"])

    def ask_limit_again(self, number: int) -> bool:
        """Have one agent with a `Strategy` revise its supply or demand limit. Return whether that changed."""
        agent = self.singles[number]
        if isinstance(agent, LinkAgent):
            return self.limits.revise_supply(agent)
        return self.limits.revise_demand_limit(agent)
