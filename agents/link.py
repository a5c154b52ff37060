"""The link agent, which sells one link's bandwidth at the prices that its `Strategy` gives."""

import math
from contextlib import suppress

import numpy as np

from ..scenarios.topology import Floats, Ints
from .agent import Agent, Surroundings
from .faults import AgentError, blame
from .holdings.holdings import Holdings
from .strategies.strategy import Strategy
from .trader import PRICE_LIMIT, Trader


class LinkAgent(Trader):
    """The agent that sells one link's bandwidth to LSP agents, and buys it back.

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
        link = holdings.topology.links[index]
        number = holdings.topology.number(link)
        view = Agent("link", link.id, (link.source, link.target), self.holds, link.id, surroundings, number)
        view.capacity = link.capacity
        super().__init__(strategy, view)
        self.index = index
        """The link's index among the topology's links."""
        self._holdings = holdings
        self._class_names = [traffic_class.name for traffic_class in holdings.topology.classes]
        self._supposed_sold = 0
        """The units that the strategy is shown as sold while `unit_prices` asks it about one after another.

        It is negative while the link bids to buy units back.
        """

    def holds(self) -> int:
        """Return the bandwidth that the link has not sold to LSP agents, in units."""
        positions = self._holdings.positions
        return positions.spare.item(self.index) + positions.direct.item(self.index) - self._supposed_sold

    def bid(self, class_index: int) -> float:
        """Return the link's price for buying back a lot of one class, or -inf for no bid."""
        self.view.traffic_class = self._class_names[class_index]
        self.view.lot = self._holdings.lots[class_index]
        value = self._holdings.positions.values.link_bid.item(self.index, class_index)
        return self._price(self.strategy.bid, value, -math.inf)

    def ask(self, class_index: int) -> float:
        """Return the link's price for selling a lot of one class, or inf if it will not or cannot."""
        self.view.traffic_class = self._class_names[class_index]
        self.view.lot = self._holdings.lots[class_index]
        cost = self._holdings.positions.values.link_ask.item(self.index, class_index)
        return self._price(self.strategy.ask, cost, math.inf) if cost < math.inf else cost

    def post(self) -> None:
        """Write the link's bid and ask for each class into the market's `Quotes`.

        This runs after every trade on the link, so `bid`, `ask` and `_price` are written out here for speed.
        """
        holdings = self._holdings
        index = self.index
        view = self.view
        bid = self.strategy.bid
        ask = self.strategy.ask
        inf = math.inf
        true_values = holdings.positions.values
        values = true_values.link_bid[index].tolist()
        costs = true_values.link_ask[index].tolist()

        bids = []
        asks = []
        try:
            for name, lot, value, cost in zip(self._class_names, holdings.lots, values, costs, strict=True):
                view.traffic_class = name
                view.lot = lot

                price = bid(value, view)
                is_valid = type(price) is float and 0.0 <= price < PRICE_LIMIT
                bids.append(price if is_valid else self._checked_price(price, bid, value, -inf))

                price = ask(cost, view) if cost < inf else None
                is_valid = type(price) is float and 0.0 <= price < PRICE_LIMIT
                asks.append(price if is_valid else self._checked_price(price, ask, cost, inf))
        except AgentError:
            raise
        except (Exception, SystemExit) as error:
            raise blame(error, self._who(), self.strategy) from error

        holdings.quotes.link_bid[index] = bids
        holdings.quotes.link_ask[index] = asks

    def supply(self, capacity: int) -> int:
        """Return the most of this capacity that the link is willing to have sold, in units."""
        self._show_one_unit()
        return self._limit(self.strategy.supply, capacity)

    def unit_prices(self, side: str, costs: Floats) -> list[float]:
        """Return the link's bids or asks in a call auction, for successive units that have these costs.

        The strategy sees its holdings change as if each unit that it priced had traded. A unit with no quote
        gets an infinite price.
        """
        self._show_one_unit()
        method = getattr(self.strategy, side)
        sign = 1 if side == "ask" else -1
        prices = []
        try:
            for cost in costs.tolist():
                price = self._price(method, cost, sign * math.inf)
                prices.append(price)
                if math.isfinite(price):
                    self._supposed_sold += sign
        finally:
            self._supposed_sold = 0
        return prices

    def spot(self, costs: Floats, free: Ints) -> Floats:
        """Return the link's spot-market asks for one unit, given its true cost at each amount in `free`."""
        self._show_one_unit()
        answer = self.tell(self.strategy.spot, costs.copy(), free.copy())
        asks = np.empty_like(costs)
        with suppress(ValueError, TypeError):
            asks[:] = answer
            if asks.min() >= 0:
                return asks
        cause = f"{self._who()}: spot must return a price of 0 or more for each item of `free`"
        raise AgentError.at(self.strategy.spot, cause)

    def _show_one_unit(self) -> None:
        """Set the lot that the strategy sees to one unit of the class with the least bandwidth.

        This is for questions that concern no particular class, such as the link's supply.
        """
        self.view.traffic_class = self._class_names[0]
        self.view.lot = 1
