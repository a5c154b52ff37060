"""The link agent."""

import math
from contextlib import suppress

import numpy as np

from ..scenarios.topology import Floats
from .agent import Agent, Surroundings
from .faults import AgentError, blame
from .holdings.holdings import Holdings
from .strategies.strategy import Strategy
from .trader import HIGHEST, Trader


class LinkAgent(Trader):
    """Sells one link's bandwidth to LSP agents, and buys it back.

    **It holds** the link's spare bandwidth and, under ``direct: link``, its direct LSPs.

    **It quotes** a lot of each class. The lot costs it the least revenue that its direct LSPs lose by freeing
    one, and is worth the most that they gain from one; with no direct LSPs both are just its `cost`.
    `holdings.moves` works these values out after every change, and the strategy turns them into prices.

    **It trades** by taking a lot that it sells from spare or from those LSPs, and putting one that it buys to
    their best use. `holdings.direct_use` makes that choice, which is logged with the trade.
    """

    def __init__(
        self, index: int, holdings: Holdings, strategy: Strategy, surroundings: Surroundings
    ) -> None:
        id, source, target, capacity = holdings.topology.links[index]
        super().__init__(strategy, Agent("link", id, (source, target), self.holds, id, surroundings))
        self.view.capacity = capacity
        self.index = index
        self._holdings = holdings
        self._classes = [kind.name for kind in holdings.topology.classes]
        self._supposed_sold = 0
        """While it quotes for one unit after another, those that it has priced; negative for bids."""

    def holds(self) -> int:
        """The bandwidth that it has not sold."""
        positions = self._holdings.positions
        return positions.spare.item(self.index) + positions.direct.item(self.index) - self._supposed_sold

    def bid(self, kind: int) -> float:
        """Its price for buying back a lot of one class, or -inf."""
        self.view.traffic_class, self.view.lot = self._classes[kind], self._holdings.lots[kind]
        return self._price(
            self.strategy.bid, self._holdings.positions.values.link_bid.item(self.index, kind), -math.inf
        )

    def ask(self, kind: int) -> float:
        """Its price for selling a lot of one class, or inf. It does not ask for one that it cannot free."""
        self.view.traffic_class, self.view.lot = self._classes[kind], self._holdings.lots[kind]
        cost = self._holdings.positions.values.link_ask.item(self.index, kind)
        return self._price(self.strategy.ask, cost, math.inf) if cost < math.inf else cost

    def post(self) -> None:
        """Put its bids and asks on the board. This is `bid` and `ask` written out, for speed."""
        holdings = self._holdings
        index = self.index
        view = self.view
        bid = self.strategy.bid
        ask = self.strategy.ask
        inf = math.inf
        values = holdings.positions.values
        bids = []
        asks = []
        rows = zip(
            self._classes,
            holdings.lots,
            values.link_bid[index].tolist(),
            values.link_ask[index].tolist(),
            strict=True,
        )
        try:
            for view.traffic_class, view.lot, value, cost in rows:
                price = bid(value, view)
                sound = type(price) is float and 0.0 <= price < HIGHEST
                bids.append(price if sound else self._checked(price, bid, value, -inf))
                price = ask(cost, view) if cost < inf else None
                sound = type(price) is float and 0.0 <= price < HIGHEST
                asks.append(price if sound else self._checked(price, ask, cost, inf))
        except AgentError:
            raise
        except (Exception, SystemExit) as error:
            raise blame(error, self._who(), self.strategy) from error
        holdings.quotes.link_bid[index] = bids
        holdings.quotes.link_ask[index] = asks

    def supply(self, capacity: int) -> int:
        """The most that it is willing to have sold."""
        self.view.traffic_class, self.view.lot = self._classes[0], 1
        return self._limit(self.strategy.supply, capacity)

    def unit_prices(self, side: str, costs: Floats) -> list[float]:
        """Its bids or asks in a call auction for successive units of these costs. Infinite for none."""
        self.view.traffic_class, self.view.lot = self._classes[0], 1
        method = getattr(self.strategy, side)
        sign = 1 if side == "ask" else -1
        prices = []
        try:
            for cost in costs.tolist():
                prices.append(self._price(method, cost, sign * math.inf))
                self._supposed_sold += sign * math.isfinite(prices[-1])
        finally:
            self._supposed_sold = 0
        return prices

    def spot(self, costs: Floats, grain: int) -> Floats:
        """Its asks for a unit on the spot market, when 1, 2, ... times `grain` are free."""
        self.view.traffic_class, self.view.lot = self._classes[0], 1
        answer = self.tell(self.strategy.spot, costs.copy(), grain * np.arange(1, len(costs) + 1))
        with suppress(ValueError, TypeError):
            if ((asks := np.broadcast_to(np.asarray(answer, np.float64), costs.shape)) >= 0).all():
                return asks
        cause = f"{self._who()}: spot must return a price of 0 or more for each item of `free`"
        raise AgentError.at(self.strategy.spot, cause)
