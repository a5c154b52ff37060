"""How `dealer` links find prices that clear a thin market, where their unsold stock says too little.

A link that is sold out cannot tell from its stock whether anyone still wants it, nor can any link tell that
its holders have a cheaper route. The open book shows both. So at each pause, a sold-out link raises its price
toward the bids that go unmet, a link with stock cuts its price, and a link whose holder has a cheaper route
bids to buy the holder out. This is Walras's tâtonnement, and it rests only where link prices support what
everyone holds.
"""

from collections.abc import Iterable

import numpy as np

from ...scenarios.topology import Flags, Floats, Ints
from ..group import Group
from ..tape import Standing

# Three tolerances let haggling end near the best plan. Together they lose well under a tenth of its worth.
_UNMET_TOLERANCE = 0.02
"""`dealer` links ignore an unmet bid whose excess over its route's price is at most this share of it."""
_SAVING_TOLERANCE = 0.04
"""`dealer` links leave an LSP on its route if the cheapest would save at most this share of its ask."""
_IDLE_TOLERANCE = 0.01
"""The worth of unsold bandwidth that `dealer` links tolerate, as a share of the LSP agents' total asks.

With no more than that unsold, and no price that must rise, they stop haggling.
"""

_FIRST_CUT = 0.2
"""The share by which a `dealer` link with unsold bandwidth first cuts its price in haggling."""
_LEAST_CUT = 0.02
"""The smallest share by which a `dealer` link cuts its price in haggling, so that it keeps moving."""
_MOST_CUT = 0.7
"""The largest share by which a `dealer` link cuts its price at once, so that the price is not wiped out."""
_CUT_GROWTH = 1.5
"""The factor by which a `dealer` link's price cut grows each time that its bandwidth stays unsold."""
_CUT_DECAY = 0.5
"""The factor by which a `dealer` link's next price cut shrinks once it has stopped cutting.

The last cut may have overshot.
"""
_RISE_DECAY = 0.97
"""The factor by which `dealer` links' price rises shrink with each round of haggling.

Links that all rise at once overshoot.
"""
_LEAST_MOVE = 0.5
"""Each price move is scaled by a random share from this up to 1, so that no cycle of prices repeats."""
_BUYOUT_PREMIUM = 0.05
"""The share by which `dealer` links first bid over an LSP agent's ask, to move it to a cheaper route."""
_BUYOUT_RAISE = 0.1
"""The share of an LSP agent's ask that `dealer` links add to their bid with each repeated buyout.

A buyout is a bid to buy back the agent's bandwidth, so that it moves to a cheaper route.
"""


class Haggling:
    """The state of a search by `dealer` links for prices that clear the order book.

    Arrays have an item for each agent in the strategy's group, and prices are for one unit.
    """

    def __init__(self, group: Group) -> None:
        self.pauses = 0
        """How many times the links have haggled: once each time that no bid met an ask."""
        self.buyout: Floats = np.zeros(len(group.names))
        """What each link briefly adds to its price, to buy back from LSP agents that have a cheaper route."""
        self._group = group
        self._place_of_link = {name: place for place, name in enumerate(group.names) if group.is_link[place]}
        self._cut = np.full(len(group.names), _FIRST_CUT)
        """The share by which each link cuts its price when it has unsold bandwidth."""
        self._was_cutting = np.zeros(len(group.names), np.bool_)
        self._buyouts_in_a_row = 0

    def next_prices(self, price: Floats, stock: Ints, book: Iterable[Standing]) -> Floats | None:
        """Return the links' next prices given the order book, or None if the present ones clear it."""
        self.pauses += 1
        if self.buyout.any():
            # The quotes that stand include the buyout, and so say nothing about these prices.
            self.buyout = np.zeros(len(price))
            return price

        rise = np.zeros(len(price))
        buyout = np.zeros(len(price))
        holders_asks = 0.0
        for row in book:
            self._read_row(row, rise, buyout)
            if row.ask < np.inf:
                holders_asks += sum([row.ask] * len(row.routes))
        idle_worth = np.where(rise > 0, 0.0, price * stock)
        if not (rise.any() or buyout.any()) and idle_worth.sum() <= _IDLE_TOLERANCE * holders_asks:
            return None

        self.buyout = buyout
        self._buyouts_in_a_row = self._buyouts_in_a_row + 1 if buyout.any() else 0
        is_cutting = idle_worth > 0
        self._adapt_cuts(is_cutting)
        move = rise * _RISE_DECAY**self.pauses - np.where(is_cutting, self._cut, 0.0) * price
        random_share = 1 - (1 - _LEAST_MOVE) * self._group.random(np.arange(len(price)))
        return price + random_share * move

    def _adapt_cuts(self, is_cutting: Flags) -> None:
        """Deepen the price cut of each link that must cut again, and ease that of each that has stopped."""
        factor = np.where(is_cutting, _CUT_GROWTH, _CUT_DECAY)
        self._cut *= np.where(self._was_cutting, factor, 1.0)
        self._cut = self._cut.clip(_LEAST_CUT, _MOST_CUT)
        self._was_cutting = is_cutting

    def _read_row(self, row: Standing, rise: Floats, buyout: Floats) -> None:
        """Work out what one LSP agent's quotes imply for links' prices, and update `rise` and `buyout`.

        `rise` has the price rise of each sold-out link that stands in the agent's way. `buyout` has what each
        link must add to its bid to buy the agent off a route that is dearer than its cheapest.
        """
        if not row.cheapest:
            return
        sold_out = [link for link in row.cheapest if row.link_asks[link] == np.inf]
        cheapest_prices = {
            link: max(0.0, row.link_bids[link]) if link in sold_out else row.link_asks[link]
            for link in row.cheapest
        }

        # If the agent bids more than its cheapest route's price, the sold-out links on it are too cheap.
        unmet = row.bid - sum(cheapest_prices.values())
        if unmet > _UNMET_TOLERANCE * abs(row.bid):
            self._spread(unmet / row.bandwidth, sold_out, rise)

        # If it holds a dearer route, either sold-out links keep it from moving, or it should be bought out.
        for route in row.routes:
            to_leave = [link for link in route if link not in cheapest_prices]
            refund = sum(row.link_bids[link] for link in to_leave)
            outlay = sum(price for link, price in cheapest_prices.items() if link not in route)
            saving = refund - outlay
            if not saving > _SAVING_TOLERANCE * row.ask:
                continue
            in_the_way = [link for link in sold_out if link not in route]
            if in_the_way:
                self._spread(saving / row.bandwidth, in_the_way, rise)
            else:
                offer = row.ask * (1 + _BUYOUT_PREMIUM + _BUYOUT_RAISE * self._buyouts_in_a_row)
                lacking = offer - sum(max(0.0, row.link_bids[link]) for link in route)
                self._spread(lacking / row.bandwidth, to_leave, buyout)

    def _spread(self, amount: float, links: list[str], moves: Floats) -> None:
        """Divide a price increase equally among those of `links` that follow this strategy.

        Each one's item of `moves` is raised to its share, unless it is higher already.
        """
        places = [self._place_of_link[link] for link in links if link in self._place_of_link]
        moves[places] = np.maximum(moves[places], amount / max(1, len(places)))
