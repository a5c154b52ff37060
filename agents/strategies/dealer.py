"""The `dealer` strategy, by which a link prices its bandwidth from how much it has in stock.

A link that is short of stock raises its price, and one with spare lowers it. This is the method of
multipliers, done by each link alone. A link's *stock* is the bandwidth that it has not sold.
"""

import numpy as np

from ...scenarios.topology import Floats, Ints
from ..group import Group, Lots
from ..params import between
from .haggling import Haggling
from .strategy import GroupStrategy

_FIRST_PRICE = 0.5
"""A link's price in its first session, as a share of the ceiling: the middle of the price range."""
_LEAST_OPENING_PRICE = 0.05
"""The least price that a link reopens with, as a share of the ceiling. A price of 0 could never grow."""
_MOST_PRICE = 2.0
"""The highest price that a link sets at a pause, as a multiple of the ceiling. Few lots earn that much."""
_STEEPEST_FALL = 0.3
"""The least that a price is multiplied by at a pause, so that one slack moment does not wipe it out."""
_MOST_EXPONENT = 30
"""The cap on a lot's size ÷ reach in a price's exponent, so that a very wide lot cannot overflow it."""
_LOTS_PER_LINK = 5
"""A link sizes its reach and target for a lot no wider than its capacity divided by this.

Otherwise a small link would aim to keep all its capacity in stock.
"""
_LOT_RATIO = 32
"""How many times wider than the narrowest lot another may be, once the trading unit has begun to fall.

Links bid no premium for wider lots: coarser units placed those, and the room that one left would refill a
tiny lot at a time. They also stop haggling once their narrowest lot is this far below their first widest.
"""
_SALE_DISCOUNT = 0.85
"""The factor by which a link cuts its price at each pause of its closing sale."""
_SALE_PAUSES = 14
"""How many pauses the closing sale lasts. That takes a price to about a tenth; the rest then goes at cost."""
MOST_HAGGLING = 100
"""The most pauses for which dealers haggle. Where no prices clear the market, haggling would never end."""


class Dealer(GroupStrategy):
    """A strategy by which a link adds price × exp((target − stock) ÷ reach) to each unit's true worth.

    At each pause, when no bid meets an ask, a link's price becomes what it adds at its present stock. After
    enough pauses it haggles, if it is shown the book, and then sells off what is left. LSP agents that follow
    this strategy are truthful.

    Args:
        reach: The fall in stock that multiplies a link's premium by e, at first, in its widest lots.
        target: The stock at which a link adds just its price, at first, in its widest lots.
        flatten: The factor by which the reach grows at each pause.
        shrink: The factor by which the target shrinks at each pause.
        pauses: The number of pauses at which a link sets its price from its stock.
    """

    roles = ("link",)
    learns_at = {"flatten": "passed", "shrink": "passed", "pauses": "passed"}

    price: Floats
    """What each link adds to a unit's worth when its stock is on target, by place. An LSP agent's is 0."""
    reach: Floats
    """The fall in stock that multiplies each link's premium by e, in units, by place."""
    target: Floats
    """The stock at which each link adds just its `price`, in units, by place."""

    def __init__(
        self,
        reach: float = 4.5,
        target: float = 3,
        flatten: float = 1.12,
        shrink: float = 0.92,
        pauses: int = 30,
    ) -> None:
        self.first_reach = between("reach", reach, 0.1, 100)
        self.first_target = between("target", target, 0, 20)
        self.flatten = between("flatten", flatten, 1, 1.5)
        self.shrink = between("shrink", shrink)
        self.pauses = between("pauses", pauses, 0, 1000)
        self.pauses_so_far = 0
        """The pauses since the dealers last opened, not counting those at which they haggled."""
        self.settled_price: Floats | None = None
        """Each link's last price before it haggled or held its sale, by place. It reopens with this."""
        self.haggling: Haggling | None = None
        """The state of the dealers' haggling, or None if they will haggle no more until they reopen."""
        self.narrowest_lot = 0
        """The narrowest lot that any of the links quotes at present, in units."""
        self.first_widest_lot = 0
        """The widest lot that any of the agents quoted before the trading unit began to fall, in units."""
        self.widest_premium_lot = 0
        """The widest lot for which links bid more than its true value, in units."""

    def opened(self, group: Group) -> None:
        """Start the schedule of pauses again, scaled to the present lots and from the last settled prices."""
        self._places = np.arange(len(group.names))
        lots = group.lots(self._places)
        self._first_lot_of = np.searchsorted(lots.agent, self._places)
        narrowest = np.minimum.reduceat(lots.size, self._first_lot_of)
        self._note_lot_sizes(narrowest[group.is_link].min(initial=lots.size.max()), lots.size.max())

        counted_sizes = np.where(lots.size > self.widest_premium_lot, 1, lots.size)
        widest = np.maximum.reduceat(counted_sizes, self._first_lot_of)
        scale = np.minimum(widest, group.capacity / _LOTS_PER_LINK)
        self.reach = np.maximum(self.first_reach * scale, narrowest)
        self.target = self.first_target * scale

        if self.settled_price is None:
            price = _FIRST_PRICE * group.top_rate
        else:
            price = self.settled_price.clip(_LEAST_OPENING_PRICE * group.top_rate)
        self.price = np.where(group.is_link, price, 0.0)
        self.settled_price = self.price

        self.pauses_so_far = 0
        self.haggling = Haggling(group) if self.first_widest_lot <= self.widest_premium_lot else None

    def _note_lot_sizes(self, narrowest: int, widest: int) -> None:
        unit_has_fallen = narrowest < self.narrowest_lot
        self.narrowest_lot = narrowest
        if unit_has_fallen:
            self.widest_premium_lot = _LOT_RATIO * narrowest
        else:
            self.first_widest_lot = widest
            self.widest_premium_lot = widest

    def quote(self, lots: Lots, group: Group) -> tuple[Floats, Floats]:
        """Add to each lot's true worth the integral of the premium over the units that would move."""
        price = self.price
        if self.haggling and self.haggling.pauses:
            price = price + self.haggling.buyout
        reach = self.reach[lots.agent]
        shortage = self.target[lots.agent] - lots.holdings

        # `area` is the integral of the premium from the present stock upward, without end.
        area = price[lots.agent] * np.exp(shortage / reach) * reach
        growth = np.exp((lots.size / reach).clip(0, _MOST_EXPONENT))
        gets_premium = lots.size <= self.widest_premium_lot
        bid_premium = area * (1 - 1 / growth) * gets_premium
        ask_premium = area * (growth - 1)
        return lots.value + bid_premium, lots.cost + ask_premium

    def passed(self, group: Group) -> None:
        """Set new prices: from stock at first, then by haggling, and last by a closing sale."""
        stock = group.lots(self._places).holdings[self._first_lot_of]
        if self.pauses_so_far + 1 <= self.pauses:
            self.pauses_so_far += 1
            self._price_from_stock(stock, group.top_rate)
        elif not self._haggle(stock, group):
            self.pauses_so_far += 1
            is_sale_over = self.pauses_so_far >= self.pauses + _SALE_PAUSES
            self.price = self.price * (0 if is_sale_over else _SALE_DISCOUNT)

    def _price_from_stock(self, stock: Ints, ceiling: float) -> None:
        change = np.exp((self.target - stock) / self.reach).clip(_STEEPEST_FALL)
        self.price = (self.price * change).clip(0, _MOST_PRICE * ceiling)
        self.settled_price = self.price
        self.reach = self.reach * self.flatten
        self.target = self.target * self.shrink

    def _haggle(self, stock: Ints, group: Group) -> bool:
        """Set the next prices from the open book. Return False if the dealers have finished haggling."""
        haggling = self.haggling
        if not haggling or group.book is None or haggling.pauses >= MOST_HAGGLING:
            self.haggling = None
            return False

        if not haggling.buyout.any():
            # Move the target to the present stock without changing any quote, so that `price` is the premium.
            self.price = self.price * np.exp((self.target - stock) / self.reach)
            self.target = stock
        prices = haggling.next_prices(self.price, stock, group.book)
        if prices is None:
            self.haggling = None
            return False
        self.price = prices
        return True
