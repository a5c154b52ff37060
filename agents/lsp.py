"""The LSP agent."""

import math
from numbers import Real

import numpy as np

from ..scenarios.population import stream_name
from ..scenarios.scenario import aggregate_name
from ..scenarios.topology import Floats
from .agent import Agent, Surroundings
from .faults import AgentError
from .holdings.holdings import Holdings
from .strategies.strategy import Strategy
from .trader import HIGHEST, Trader


def ranking(worths: Floats) -> Floats:
    """A key that sorts the most valuable lots first, and leaves alone those that differ only by rounding."""
    return -worths.astype(np.float32)


def in_order(worths: Floats, prices: Floats) -> Floats:
    """The highest prices stand for the most valuable lots, whichever lot each was drawn for.

    The lots up to the last with an infinite price are not on the market, and stay as they are.
    """
    if len(prices) < 2:
        return prices
    start = int(np.flatnonzero(prices == np.inf).max(initial=-1)) + 1
    prices[start + np.argsort(ranking(worths[start:]), kind="stable")] = -np.sort(-prices[start:])
    return prices


class LspAgent(Trader):
    """Buys and sells bandwidth for one aggregate.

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
        key = source, target, traffic_class
        drawn_as = stream_name(*key, topology.shared)
        super().__init__(
            strategy, Agent("lsp", aggregate_name(*key), key[:2], self.holds, drawn_as, surroundings)
        )
        self.view.traffic_class = key[2]
        self.index = index
        self._holdings = holdings
        self._kind: int = topology.class_of.item(index)
        self._step: int = holdings.curves.step.item(self._kind)
        self._supposed_sold = 0
        """While it asks for one lot after another, the bandwidth of those that it has priced."""

    def holds(self) -> int:
        """The bandwidth on all of the aggregate's LSPs."""
        return self._holdings.positions.held.item(self.index) * self._step - self._supposed_sold

    def bid(self) -> float:
        """Its price for one more lot, or -inf."""
        self.view.lot = self._holdings.lots[self._kind]
        return self._price(
            self.strategy.bid, self._holdings.positions.values.lsp_bid.item(self.index), -math.inf
        )

    def ask(self) -> float:
        """Its price for giving up a lot, or inf. It does not ask for one that it does not have."""
        self.view.lot = self._holdings.lots[self._kind]
        cost = self._holdings.positions.values.lsp_ask.item(self.index)
        return self._price(self.strategy.ask, cost, math.inf) if cost < math.inf else cost

    def post(self) -> None:
        """Put its bid and ask on the board."""
        quotes = self._holdings.quotes
        quotes.lsp_bid[self.index], quotes.lsp_ask[self.index] = self.bid(), self.ask()

    def demand_limit(self, demand: int) -> int:
        """The most that it is willing to hold."""
        self.view.lot = self._step
        return self._limit(self.strategy.demand_limit, demand)

    def schedule(self, side: str, worths: Floats, lot: int) -> Floats:
        """Its prices in a call auction: bids for successive lots more, or asks for those that it holds."""
        self.view.lot = lot
        if side == "bid":
            return in_order(
                worths, np.array([self._price(self.strategy.bid, v, 0.0) for v in worths.tolist()])
            )
        asks = np.full(len(worths), math.inf)
        try:
            for place in reversed(range(len(worths))):
                asks[place] = self._price(self.strategy.ask, worths.item(place), math.inf)
                if asks[place] == math.inf:
                    break
                self._supposed_sold += lot
        finally:
            self._supposed_sold = 0
        return in_order(worths, asks)

    def spend(self, values: Floats, lot: int, capacity: int, price: float | None) -> float | None:
        """What it pays for a share of a route, if it names a sum."""
        self.view.lot = lot
        spend = self.tell(self.strategy.spend, values, capacity, price)
        if spend is not None and not (isinstance(spend, Real) and 0 <= float(spend) < HIGHEST):
            cause = f"{self._who()}: spend returned {spend!r}; return from 0 to {HIGHEST:g}, or None"
            raise AgentError.at(self.strategy.spend, cause)
        return None if spend is None else float(spend)
