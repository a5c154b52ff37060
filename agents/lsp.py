"""The LSP agent, which buys and sells one aggregate's bandwidth at the prices that its `Strategy` gives."""

import math
from numbers import Real

import numpy as np

from ..scenarios.aggregates import aggregate_name
from ..scenarios.population import stream_name
from ..scenarios.topology import Floats
from .agent import Agent, Surroundings
from .faults import AgentError
from .holdings.holdings import Holdings
from .strategies.strategy import Strategy
from .trader import PRICE_LIMIT, Trader


def most_valuable_first(worths: Floats) -> Floats:
    """Return a sort key that puts the most valuable lots first.

    The key has single precision, so that a stable sort leaves alone lots that differ only by rounding.
    """
    return -worths.astype(np.float32)


def sort_by_worth(worths: Floats, prices: Floats) -> Floats:
    """Reorder an agent's `prices` in place so that the highest go to its most valuable lots; return them.

    The lots up to the last one with an infinite price are not on the market, and keep their prices.
    """
    if len(prices) < 2:
        return prices
    start = int(np.flatnonzero(prices == np.inf).max(initial=-1)) + 1
    order = np.argsort(most_valuable_first(worths[start:]), kind="stable")
    prices[start + order] = -np.sort(-prices[start:])
    return prices


class LspAgent(Trader):
    """The agent that buys and sells bandwidth for one aggregate.

    **It holds** the aggregate's LSPs, except a direct one that its link speaks for.

    **It quotes** one bid and one ask, for a lot on any route. The lot is worth the revenue that it adds to
    the aggregate's, and costs the revenue lost without it. `holdings.moves` works these values out after
    every change, and the strategy turns them into prices.

    **It trades** by buying a lot from all the links on a route at once, or selling one back to them. It never
    sells bandwidth that calls are using.
    """

    def __init__(
        self, index: int, holdings: Holdings, strategy: Strategy, surroundings: Surroundings
    ) -> None:
        topology = holdings.topology
        source, target, traffic_class, _ = topology.aggregates[index]
        name = aggregate_name(source, target, traffic_class)
        stream = stream_name(source, target, traffic_class, topology.shared)
        view = Agent("lsp", name, (source, target), self.holds, stream, surroundings, index)
        view.traffic_class = traffic_class
        super().__init__(strategy, view)
        self.index = index
        """The aggregate's index among the topology's aggregates."""
        self._holdings = holdings
        self._class_index: int = topology.class_of.item(index)
        self._step: int = holdings.curves.step.item(self._class_index)
        self._supposed_sold = 0
        """The bandwidth that the strategy is shown as sold while `schedule` collects its asks lot by lot."""

    def holds(self) -> int:
        """Return the bandwidth on all of the aggregate's LSPs, in units."""
        return self._holdings.positions.held.item(self.index) * self._step - self._supposed_sold

    def bid(self) -> float:
        """Return the agent's price for one more lot, or -inf for no bid."""
        self.view.lot = self._holdings.lots[self._class_index]
        value = self._holdings.positions.values.lsp_bid.item(self.index)
        return self._price(self.strategy.bid, value, -math.inf)

    def ask(self) -> float:
        """Return the agent's price for giving up a lot, or inf if it will not or has none."""
        self.view.lot = self._holdings.lots[self._class_index]
        cost = self._holdings.positions.values.lsp_ask.item(self.index)
        return self._price(self.strategy.ask, cost, math.inf) if cost < math.inf else cost

    def post(self) -> None:
        """Write the agent's bid and ask into the market's `Quotes`."""
        bid = self.bid()
        ask = self.ask()
        quotes = self._holdings.quotes
        quotes.lsp_bid[self.index] = bid
        quotes.lsp_ask[self.index] = ask

    def demand_limit(self, demand: int) -> int:
        """Return the most of this demand that the agent is willing to hold, in units."""
        self.view.lot = self._step
        return self._limit(self.strategy.demand_limit, demand)

    def schedule(self, side: str, worths: Floats, lot: int) -> Floats:
        """Return the agent's prices in a call auction, for successive lots of `lot` units and these worths.

        Bids are for lots that it lacks, with 0 for no bid. Asks are for lots that it holds, with inf for no
        ask. It sells its last lot first, so the lots before one with no ask get none either.
        """
        self.view.lot = lot
        if side == "bid":
            bids = [self._price(self.strategy.bid, worth, 0.0) for worth in worths.tolist()]
            return sort_by_worth(worths, np.array(bids))

        asks = np.full(len(worths), math.inf)
        try:
            for place in reversed(range(len(worths))):
                asks[place] = self._price(self.strategy.ask, worths.item(place), math.inf)
                if asks[place] == math.inf:
                    break
                self._supposed_sold += lot
        finally:
            self._supposed_sold = 0
        return sort_by_worth(worths, asks)

    def spend(self, values: Floats, lot: int, capacity: int, price: float | None) -> float | None:
        """Ask the strategy what sum of money it pays for a share of its route, and check the answer.

        Returns None if the strategy would rather bid as usual.
        """
        self.view.lot = lot
        spend = self.tell(self.strategy.spend, values, capacity, price)
        if spend is None:
            return None
        if not (isinstance(spend, Real) and 0 <= float(spend) < PRICE_LIMIT):
            cause = f"{self._who()}: spend returned {spend!r}; return from 0 to {PRICE_LIMIT:g}, or None"
            raise AgentError.at(self.strategy.spend, cause)
        return float(spend)
