"""A link that prices from its stock, as a dealer does."""

from typing import Any

from ..group import Group, Lots
from ..params import between
from .strategy import GroupStrategy

_FIRST_PRICE, _LEAST_OPENING_PRICE, _MOST_PRICE = 0.5, 0.05, 2.0
"""As shares of the top rate. A price of 0 could never be multiplied up, and few lots earn twice that rate."""
_STEEPEST_FALL = 0.3
"""The least that a price is multiplied by at a pause, so that one slack moment does not wipe it out."""
_LOTS_A_LINK = 5
"""Its scale is at most this part of its capacity, or a small link would keep all of that back."""
_LOT_RATIO = 32
"""Once the unit has fallen this far below the first lots, it haggles no more, and does not buy out lots that
are so much wider. Coarser units placed them, and the room that one left would refill a tiny lot at a time."""
_SALE_DISCOUNT, _SALE_PAUSES = 0.85, 14
"""These take a price to a tenth, after which what is left goes at cost."""
MOST_HAGGLING = 100
"""The pauses for which it haggles. Where no prices clear, it would never end."""


class Dealer(GroupStrategy):
    """On top of its true cost, a link quotes price × exp((target − stock) ÷ reach) for each unit of a lot.

    Whenever nothing crosses, `price` becomes what it quotes at its present stock, the reach grows by
    `flatten` and the target shrinks by `shrink`. After that many `pauses` it haggles, if it is shown the
    book, and then sells off what is left. `reach` and `target` start as multiples of the widest lot.
    """

    roles = ("link",)
    learns_at = dict.fromkeys(("flatten", "shrink", "pauses"), "passed")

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
        self.settled: Any = None
        """Its price at the last pause before it haggles or holds a sale."""
        self.finest = 0
        self.coarsest = 0
        """The narrowest lot that its links quote now, and the widest since the unit began to fall."""

    def opened(self, group: Group) -> None:
        import numpy as np

        from .haggling import Haggling

        self.exp = np.exp
        self.everyone = np.arange(len(group.names))
        lots = group.lots(self.everyone)
        self.first_lots = np.searchsorted(lots.agent, self.everyone)
        narrowest = np.minimum.reduceat(lots.size, self.first_lots)
        finest = narrowest[group.is_link].min(initial=lots.size.max())
        is_finer = finest < self.finest
        self.finest = finest
        self.coarsest = self.coarsest if is_finer else lots.size.max()
        self.most_lot = _LOT_RATIO * finest if is_finer else self.coarsest
        widest = np.maximum.reduceat(np.where(lots.size > self.most_lot, 1, lots.size), self.first_lots)
        scale = np.minimum(widest, group.capacity / _LOTS_A_LINK)
        self.reach = np.maximum(self.first_reach * scale, narrowest)
        self.target = self.first_target * scale
        top = group.top_rate
        price = _FIRST_PRICE * top if self.settled is None else self.settled.clip(_LEAST_OPENING_PRICE * top)
        self.price = self.settled = price * group.is_link
        self.paused = 0
        self.haggling: Haggling | None = Haggling(group) if self.coarsest <= self.most_lot else None

    def quote(self, lots: Lots, group: Group) -> tuple[Any, Any]:
        reach = self.reach[lots.agent]
        price = self.price + self.haggling.recall if self.haggling and self.haggling.pauses else self.price
        present = price[lots.agent] * self.exp((self.target[lots.agent] - lots.holdings) / reach) * reach
        growth = self.exp((lots.size / reach).clip(0, 30))
        premium = present * (1 - 1 / growth) * (lots.size <= self.most_lot)
        return lots.value + premium, lots.cost + present * (growth - 1)

    def passed(self, group: Group) -> None:
        stock = group.lots(self.everyone).holdings[self.first_lots]
        if self.paused + 1 > self.pauses and self._haggle(stock, group):
            return
        self.paused += 1
        if self.paused > self.pauses:
            self.price = self.price * (_SALE_DISCOUNT if self.paused < self.pauses + _SALE_PAUSES else 0)
            return
        change = self.exp((self.target - stock) / self.reach).clip(_STEEPEST_FALL)
        self.price = self.settled = (self.price * change).clip(0, _MOST_PRICE * group.top_rate)
        self.reach = self.reach * self.flatten
        self.target = self.target * self.shrink

    def _haggle(self, stock: Any, group: Group) -> bool:
        """False once it has done with that."""
        haggling = self.haggling
        prices = None
        if haggling and group.book is not None and haggling.pauses < MOST_HAGGLING:
            if not haggling.recall.any():
                self.price = self.price * self.exp((self.target - stock) / self.reach)
                self.target = stock
            prices = haggling.next_prices(self.price, stock, group.book)
        if prices is None:
            self.haggling = None
        else:
            self.price = prices
        return prices is not None
