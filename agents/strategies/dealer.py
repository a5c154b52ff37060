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
"""A `dealer` link's price in its first session, as a share of the price ceiling: the middle of the range."""
_LEAST_OPENING_PRICE = 0.05
"""The least price with which a `dealer` link starts trading again, as a share of the price ceiling.

A price of 0 could never grow.
"""
_MOST_PRICE = 2.0
"""The highest price that a `dealer` link sets from its unsold stock, as a multiple of the price ceiling.

Few lots earn that much.
"""
_STEEPEST_FALL = 0.3
"""The least factor by which a `dealer` link multiplies its price when it reprices from its unsold stock.

So one slack moment does not wipe the price out.
"""
_MOST_EXPONENT = 30
"""The cap on the exponent in a `dealer` link's markup for a lot, so that a wide lot cannot overflow it.

The exponent is the lot's size ÷ `Dealer.reach`.
"""
_LOTS_PER_LINK = 5
"""A `dealer` link scales its price curve to its widest lot, but to at most its capacity divided by this.

Without that cap, a small link would aim to keep all its capacity unsold.
"""
_LOT_RATIO = 32
"""The widest lot for which `dealer` links bid above true value, as a multiple of the narrowest lot.

It applies once the market has begun to make lots smaller. Wider lots were placed while trading was coarser,
and the room that one left would refill a tiny lot at a time. Links also stop haggling once their narrowest
lot is this far below their first widest.
"""
_SALE_DISCOUNT = 0.85
"""The factor by which a `dealer` link multiplies its price whenever trade stalls in its closing sale.

That sale is the last stage of its pricing, which sells off what is left.
"""
_SALE_PAUSES = 14
"""How many times trade may stall in a `dealer` link's closing sale before the rest goes at cost.

The price is cut each time, to about a tenth by then.
"""
MOST_HAGGLING = 100
"""The most times that `dealer` links haggle: adjust prices by the order book when no bid meets an ask.

Where no prices clear the market, haggling would never end.
"""


class Dealer(GroupStrategy):
    """A strategy by which a link marks up its bandwidth more, the less it has unsold (its stock).

    The premium that it adds to each unit's true worth is price × exp((target − stock) ÷ reach). At each
    pause, when no bid meets an ask, a link's price becomes what it adds at its present stock. After enough
    pauses it haggles, if it is shown the book, and then sells off what is left. LSP agents that follow this
    strategy are truthful.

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
    """The markup that each link adds to a unit's true worth when its unsold bandwidth equals `target`.

    It has an item for each agent in the group, and an LSP agent's is 0.
    """
    reach: Floats
    """For each link, the fall in its unsold bandwidth that multiplies its markup by e, in units."""
    target: Floats
    """For each link, the unsold bandwidth at which its markup for a unit is just its `price`, in units."""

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
        """How often no bid has met an ask since `opened`, not counting the times spent on haggling."""
        self.settled_price: Floats | None = None
        """Each link's last markup that was set from its unsold bandwidth, from which `opened` restarts.

        Later changes, by haggling or the closing sale, do not count. It is None before the first session.
        """
        self.haggling: Haggling | None = None
        """The state of the links' search for prices that clear the order book.

        It is None if they will search no more until `opened` is next called.
        """
        self.narrowest_lot = 0
        """The narrowest lot that any of the links quotes at present, in units."""
        self.first_widest_lot = 0
        """The widest lot that any of the agents quoted before the market began to shrink lots, in units."""
        self.widest_premium_lot = 0
        """The widest lot for which links bid more than its true value, in units."""

    def opened(self, group: Group) -> None:
        """Restart the links' pricing, for a new session or a new size of lot.

        Each link scales its `reach` and `target` to the present lots, and starts from its `settled_price`.
        """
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
        """Return bids and asks: each lot's true worth, plus a markup that grows as its link sells out.

        The markup is the integral of the premium over the units that would move. A bid for a lot wider than
        `widest_premium_lot` gets none.
        """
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
        """Set the links' new prices when no bid meets an ask.

        At first each link goes by its unsold bandwidth, then by the order book (haggling), and last it cuts
        its price to sell off what is left.
        """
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
        """Move the links' prices toward clearing the order book, and return whether they still haggle.

        They stop once prices clear it, if they are shown no book, or after MOST_HAGGLING tries.
        """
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
