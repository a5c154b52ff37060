"""All the agents of a run."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..scenarios.population import Who
from ..scenarios.scenario import aggregate_name
from ..scenarios.topology import Flags, Floats, Ints, ints
from .agent import PublicBoard, Surroundings
from .group_trader import GroupTrader
from .holdings.holdings import Event, Holdings
from .holdings.reach import Reach
from .link import LinkAgent
from .lsp import LspAgent
from .owner import Owner
from .quotes import ASK, BID, SIDES, mark
from .strategies.compiled.population import Population
from .strategies.compiled.strategy_state import CompiledStrategy
from .strategies.strategy import AnyStrategy, GroupStrategy, Truthful, overrides
from .tape import Shout, Standing, Trade

_NO_LIMIT = 2**62


class Traders:
    """Tells agents what happens, and has them quote. Their numbers count the aggregates, then the links.

    `Holdings` posts every agent's true values as its quotes. That is all that a truthful agent would do, so
    only those that have `strategies` are called to post theirs.
    """

    def __init__(
        self,
        holdings: Holdings,
        strategies: Mapping[Who, AnyStrategy],
        owners: Mapping[Who, str],
        left: Callable[[str], float],
        ceiling: float,
    ) -> None:
        self.holdings = holdings
        self.topology = topology = holdings.topology
        self.around = around = Surroundings(topology.seed, ceiling, left)
        self.first_link = len(topology.aggregates)
        self.singles: dict[int, LspAgent | LinkAgent] = {}
        """Those with a `Strategy`."""
        grouped = defaultdict[int, list[int]](list)
        owned = defaultdict[str, list[int]](list)
        names = self.names() if strategies or owners else []
        for number, who in enumerate(names):
            if isinstance(strategy := strategies.get(who), GroupStrategy):
                grouped[id(strategy)].append(number)
            elif strategy is not None:
                self.singles[number] = self._single(number, strategy)
                self.singles[number].view.owner = owners.get(who)
            if who in owners:
                owned[owners[who]].append(number)
        self.groups: list[GroupTrader] = []
        place_of = np.zeros(self.first_link + len(topology.links), np.int64)
        self._streams: Ints = np.zeros(len(place_of), np.uint64)
        for numbers in grouped.values():
            strategy: Any = strategies[names[numbers[0]]]
            self.groups.append(
                GroupTrader(ints(numbers), place_of, self._streams, holdings, strategy, around)
            )
            self.groups[-1].view.owner = owners.get(names[numbers[0]])
        self.group_of = {number: group for group in self.groups for number in group.numbers.tolist()}
        self.strategic: Ints = ints([*self.singles, *self.group_of])
        self.links_quote = any(number >= self.first_link for number in (*self.singles, *self.group_of))
        """Whether any link has a strategy."""
        every = [Owner(name, ints(numbers), holdings, around) for name, numbers in owned.items()]
        self.owner_of = {number: owner for owner in every for number in owner.numbers.tolist()}
        self.budgeted = [owner for owner in every if owner.left < math.inf]
        self.active = bool(len(self.strategic) or every)
        """Whether any quote can differ from a true value."""
        self._told = {
            news: [one for one in (*self.singles.values(), *self.groups) if overrides(one.strategy, news)]
            for news in ("opened", "heard", "passed", "supply", "demand_limit")
        }
        self.has_listeners = bool(self._told["heard"])
        self._compiled = [
            (group.strategy, group.numbers)
            for group in self.groups
            if isinstance(group.strategy, CompiledStrategy)
        ]
        self._attentive = bool(self._compiled) and self.population.is_attentive
        self._reaches: dict[int, Reach] = {}
        self.offered: Ints = topology.capacity
        """The most that each link is willing to have sold."""
        self.withholding: Ints = ints([])
        """The links that offer less than their capacity."""
        self.step_limits: Ints = np.full(self.first_link, _NO_LIMIT)
        """The most steps that each LSP agent is willing to hold."""
        self.limited: Ints = ints([])
        """The LSP agents that will hold less than they could use."""

    @cached_property
    def population(self) -> Population:
        """The minds of those whose strategies are compiled."""
        return Population(self._compiled, self.holdings, self._streams, self.around)

    def reach(self, width: int) -> Reach:
        """How far steps of this width can go."""
        if width not in self._reaches:
            self._reaches[width] = Reach(self.topology, width)
        return self._reaches[width]

    def plug_ins(self) -> Flags:
        """By number: whether an agent's quotes can only be had from Python."""
        in_python = np.zeros(len(self._streams), np.bool_)
        for number, agent in self.singles.items():
            in_python[number] = overrides(agent.strategy, "bid") or overrides(agent.strategy, "ask")
        for group in self.groups:
            in_python[group.numbers] = (
                getattr(group.strategy.quote, "__func__", None) is not CompiledStrategy.quote
            )
        return in_python

    @cached_property
    def budgets(self) -> tuple[Ints, Floats]:
        """By number, the place of each agent's owner among the `budgeted`, or -1; and by place, its funds."""
        payer = np.full(len(self._streams), -1)
        for place, owner in enumerate(self.budgeted):
            payer[owner.numbers] = place
        return payer, np.zeros(len(self.budgeted))

    def count_funds(self) -> None:
        """Bring the funds in `budgets` up to date."""
        if self.budgeted:
            self.budgets[1][:] = [owner.left for owner in self.budgeted]

    def open(self, session: int, ceiling: float, now: Callable[[], float], duration: float | None) -> None:
        """Begin a session, whose time is told by `now`."""
        around = self.around
        around.session = session
        around.top_rate = ceiling
        around.now = now
        around.duration = duration
        around.board = None
        if self._compiled:
            self.population.open_session(ceiling)
        self.tell("opened")

    def show(self, board: PublicBoard) -> None:
        """Let agents see these quotes until the session ends."""
        self.around.board = board
        if self._compiled:
            self.population.state.is_public[0] = True

    def names(self) -> list[Who]:
        lsps = [("lsp", row.name) for row in self.topology.aggregates]
        return lsps + [("link", id) for id in self.topology.link_ids]

    def _single(self, number: int, strategy: Any) -> LspAgent | LinkAgent:
        if number < self.first_link:
            return LspAgent(number, self.holdings, strategy, self.around)
        return LinkAgent(number - self.first_link, self.holdings, strategy, self.around)

    def agent(self, number: int) -> Any:
        """The `LspAgent` or `LinkAgent`, which is truthful if it has no `Strategy`."""
        return self.singles.get(number) or self._single(number, Truthful())

    def follow(self, event: Event) -> None:
        """Make a trade public, and tell those who made it."""
        if event["event"] == "trade":
            trade = self.around.tape.publish(event)
            topology = self.topology
            numbers = [topology.aggregate_index[trade.key]]
            numbers += [self.first_link + topology.link_index[link] for link in trade.route]
            for agent in filter(None, map(self.singles.get, numbers)):
                agent.tell(agent.strategy.traded, trade)
            self.publish(self._shout_of(trade, event), numbers)
            for owner in dict.fromkeys(filter(None, map(self.owner_of.get, numbers))):
                owner.quote_again()
        elif event["event"] == "reseed":
            self.around.seed = event["seed"]
            self.around.streams.clear()
            for group in self.groups:
                group.reseed(event["seed"])

    def _shout_of(self, trade: Trade, event: Event) -> Shout:
        taker = event.get("taker")
        (own, other) = ("bid", "ask") if trade.kind == "buy" else ("ask", "bid")
        if isinstance(taker, int):
            id, source, target, _ = self.topology.links[self.topology.link_index[trade.route[taker]]]
            price = event["quotes"]["links"][taker]
            return Shout(
                "link", id, other, source, target, trade.traffic_class, trade.bandwidth, price, trade
            )
        side, price = (own, event["quotes"]["lsp"]) if taker else (None, trade.price)
        return Shout("lsp", aggregate_name(*trade.key), side, *trade.key, trade.bandwidth, price, trade)

    def publish(self, shout: Shout, numbers: list[int]) -> None:
        """`numbers` has the agent that made a quote, or a trade's LSP agent and then its links."""
        self.around.tape.add(shout)
        if self._attentive:
            self.population.hear(shout, numbers)
        self.tell("heard", shout)

    def announce(self, posted: int) -> None:
        """Tell plug-ins of an exchange's quotes up to this count. The compiled strategies have heard them."""
        tape = self.around.tape
        while self.has_listeners and tape.posted < posted:
            tape.posted += 1
            self.tell("heard", tape.shouts()[-1])
        tape.posted = posted

    def tell(self, news: str, *details: Any) -> None:
        """Call the method of that name in every strategy that has its own."""
        for one in self._told[news]:
            one.tell(getattr(one.strategy, news), *details)

    def pause(self, book: tuple[Standing, ...] | None) -> None:
        """Tell the strategies that nothing crosses, showing them the `book` meanwhile."""
        self.around.tape.book = book
        self.tell("passed")
        self.around.tape.book = None

    def close(self, surplus: Floats) -> None:
        """End a session, in which the `strategic` agents made these gains."""
        for agent, gain in zip(self.singles.values(), surplus.tolist(), strict=False):
            agent.tell(agent.strategy.closed, gain)
        start = len(self.singles)
        for group in self.groups:
            group.tell(group.strategy.closed, surplus[start : (start := start + len(group.numbers))])

    def post(self) -> None:
        """Have the agents whose values changed post their quotes."""
        groups: Iterable[GroupTrader] = self.groups
        if self.singles or len(self.groups) > 2:
            fresh = self.holdings.quotes.fresh()
            for agent in filter(None, map(self.singles.get, fresh)):
                agent.post()
            groups = dict.fromkeys(filter(None, map(self.group_of.get, fresh))) if self.groups else ()
        for group in groups:
            group.post()
        for owner in self.budgeted:
            owner.cap_bids()
        if len(links := self.withholding):
            quotes = self.holdings.quotes
            unsold = (self.offered - self.holdings.sold())[links, None]
            quotes.link_ask[links] = np.where(quotes.lot > unsold, np.inf, quotes.link_ask[links])
        if len(lsps := self.limited):
            self.holdings.quotes.lsp_bid[lsps[self._is_sated(lsps)]] = -np.inf

    def _is_sated(self, aggregates: Any) -> Any:
        """Whether one more lot would take each of these past its limit."""
        positions = self.holdings.positions
        lots = positions.lot[positions.class_of[aggregates]]
        return positions.held[aggregates] + lots > self.step_limits[aggregates]

    def post_again(self) -> bool:
        """Have all strategies quote afresh. False if no quote changes."""
        quotes = self.holdings.quotes
        bid = quotes.bid.copy()
        ask = quotes.ask.copy()
        mark(quotes, self.strategic)
        self.post()
        return not (np.array_equal(bid, quotes.bid) and np.array_equal(ask, quotes.ask))

    def price(self, number: int, kind: int, side: str) -> float:
        """One agent's bid or ask, a link's for one class, within its budget and limits. Infinite for none."""
        link = number - self.first_link
        which = () if link < 0 else (kind,)
        limited = side == "ask" and len(self.withholding) and link in self.withholding
        if limited and self.holdings.lots[kind] > self.offered[link] - self.holdings.sold()[link]:
            return math.inf
        if side == "bid" and link < 0 and len(self.limited) and self._is_sated(number):
            return -math.inf
        if group := self.group_of.get(number):
            price = group.quotes_of(number)[SIDES.index(side)].item(sum(which))
        else:
            price = getattr(self.agent(number), side)(*which)
        if side == "bid" and self.budgeted and (owner := self.owner_of.get(number)):
            return owner.afforded(price, kind)
        return price

    def ask_for(self, number: int, quotes: Floats) -> None:
        """Have one agent fill in its prices, by class and side, wherever there is a number. None is NaN."""
        if group := self.group_of.get(number):
            prices = np.column_stack(group.quotes_of(number))
            own = quotes[: len(prices)]
            own[:] = np.where(np.isfinite(prices + own), prices, np.nan)
            return
        agent = self.singles[number]
        is_link = number >= self.first_link
        for kind in range(len(quotes) if is_link else 1):
            for side, method in ((BID, agent.bid), (ASK, agent.ask)):
                if not math.isnan(quotes.item(kind, side)):
                    price: float = method(kind) if is_link else method()  # pyright: ignore[reportCallIssue]
                    quotes[kind, side] = price if math.isfinite(price) else math.nan

    def ask_supply(self, capacity: Ints) -> Ints:
        """The most that each link is willing to have sold. From now on no ask goes past that.

        A link with no capacity, such as one that is down, offers none whatever its strategy says.
        """
        offered = capacity.copy()
        for one in self._told["supply"]:
            if isinstance(one, LinkAgent) and capacity[one.index]:
                offered[one.index] = one.supply(capacity.item(one.index))
            elif isinstance(one, GroupTrader):
                one.ask_limits("supply", offered)
        self.offered = offered.copy()
        self.withholding = (offered < capacity).nonzero()[0]
        return offered

    def ask_demand_limits(self) -> None:
        """From now on no bid goes past what its LSP agent is willing to hold."""
        if not (asked := self._told["demand_limit"]):
            return
        curves = self.holdings.curves
        step = curves.step[self.topology.class_of]
        demand = curves.last * step
        limits = demand.copy()
        for one in asked:
            if isinstance(one, LspAgent):
                limits[one.index] = one.demand_limit(demand.item(one.index))
            elif isinstance(one, GroupTrader):
                one.ask_limits("demand_limit", limits)
        self.step_limits = np.where(limits < demand, limits // step, _NO_LIMIT)
        self.limited = (limits < demand).nonzero()[0]

    def ask_limit_again(self, number: int) -> bool:
        """Have one agent with a `Strategy` revise its supply or its demand limit. False if that stays."""
        agent = self.singles[number]
        if isinstance(agent, LinkAgent):
            capacity = self.topology.capacity
            limit = agent.supply(capacity.item(agent.index))
            if limit == self.offered.item(agent.index):
                return False
            self.offered[agent.index] = limit
            self.withholding = (self.offered < capacity).nonzero()[0]
            return True
        curves = self.holdings.curves
        steps = curves.last.item(number)
        step = curves.step.item(self.topology.class_of.item(number))
        limit = agent.demand_limit(steps * step)
        limit = limit // step if limit < steps * step else _NO_LIMIT
        if limit == self.step_limits.item(number):
            return False
        self.step_limits[number] = limit
        self.limited = (self.step_limits < _NO_LIMIT).nonzero()[0]
        return True

    def spot_asks(self, asks: Floats, grain: Ints, levels: Ints) -> None:
        """Turn links' true costs into asks. Column i is for a unit when (i + 1) × `grain` are free."""
        for agent in self.singles.values():
            if isinstance(agent, LinkAgent) and overrides(agent.strategy, "spot"):
                link = agent.index
                asks[link, : levels[link]] = agent.spot(asks[link, : levels[link]], grain[link])
        for group in self.groups:
            group.spot(asks, grain)

    def standing_quotes(self) -> dict[str, Any]:
        """LSP agents' in the scenario's order, and links' by id and class. The log shows no quote as null."""
        quotes = self.holdings.quotes
        topology = self.topology
        listed = np.argsort(topology.listed)
        names = [kind.name for kind in topology.classes]
        rows = zip(topology.link_ids, quotes.link_bid.tolist(), quotes.link_ask.tolist(), strict=True)
        return {
            "lsps": {"bid": quotes.lsp_bid[listed].tolist(), "ask": quotes.lsp_ask[listed].tolist()},
            "links": {
                id: {name: {"bid": bid, "ask": ask} for name, bid, ask in zip(names, bids, asks, strict=True)}
                for id, bids, asks in rows
            },
        }
