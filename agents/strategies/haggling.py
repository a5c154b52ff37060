"""How dealers find prices that clear a thin market, where stock alone says too little.

A link that is sold out cannot tell from its stock whether anyone still wants it, nor can any link tell that
its holders have a cheaper way. The open book shows both. This is Walras's tâtonnement, and it rests only
where link prices support what everyone holds.
"""

from collections.abc import Iterable

import numpy as np

from ...scenarios.topology import Floats, Ints
from ..group import Group
from ..tape import Standing

_UNMET, _SAVING, _IDLE = 0.02, 0.04, 0.01
"""What is let be: a bid over its route's price by this share, a route dearer than the cheapest by this share
of its holder's ask, and unsold stock worth this share of all holders' asks. Together they lose well under a
tenth."""
_FIRST_CUT, _LEAST_CUT, _MOST_CUT = 0.2, 0.02, 0.7
"""The share by which a link with stock cuts its price."""
_BOLDER, _SHYER = 1.5, 0.5
"""The cut grows while the stock stays, and shrinks once it has gone."""
_FADE = 0.97
"""Rises shrink at each pause, since links that all rise at once overshoot together."""
_LEAST_MOVE = 0.5
"""Each move is drawn from this share of its size upward, so that no cycle repeats itself."""
_PREMIUM, _RAISE = 0.05, 0.1
"""How far over a holder's ask a link bids to have it change routes, and how much further at each refusal."""


class Haggling:
    """Its arrays are by place in the group, and per bandwidth unit."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self._place = {name: place for place, name in enumerate(group.names) if group.is_link[place]}
        self._cut = np.full(len(group.names), _FIRST_CUT)
        self._was_cutting = np.zeros(len(group.names), np.bool_)
        self._refusals = 0
        self.pauses = 0
        self.recall: Floats = np.zeros(len(group.names))
        """What a link adds to its price for one pause, to buy back from holders who have a cheaper route."""

    def next_prices(self, price: Floats, stock: Ints, book: Iterable[Standing]) -> Floats | None:
        """None if the present ones clear the market."""
        self.pauses += 1
        if self.recall.any():
            self.recall = 0 * price
            return price  # The quotes that stand are the recall's, and say nothing of these prices.
        rise = 0 * price
        recall = 0 * price
        turnover = 0.0
        for row in book:
            self._read(row, rise, recall)
            turnover += sum(row.ask for _ in row.routes if row.ask < np.inf)
        idle = np.where(rise > 0, 0.0, price * stock)
        if not (rise.any() or recall.any()) and idle.sum() <= _IDLE * turnover:
            return None
        self.recall = recall
        self._refusals = self._refusals + 1 if recall.any() else 0
        cutting = idle > 0
        self._cut *= np.where(self._was_cutting, np.where(cutting, _BOLDER, _SHYER), 1.0)
        self._cut = self._cut.clip(_LEAST_CUT, _MOST_CUT)
        self._was_cutting = cutting
        size = 1 - (1 - _LEAST_MOVE) * self._group.random(np.arange(len(price)))
        return price + size * (rise * _FADE**self.pauses - cutting * self._cut * price)

    def _read(self, row: Standing, rise: Floats, recall: Floats) -> None:
        """Note what more this agent would pay the sold-out links, and which links should buy it out."""
        sold_out = [link for link in row.cheapest if row.link_asks[link] == np.inf]
        cost = {
            link: max(0.0, row.link_bids[link]) if link in sold_out else row.link_asks[link]
            for link in row.cheapest
        }
        if (unmet := row.bid - sum(cost.values())) > _UNMET * abs(row.bid):
            self._spread(unmet / row.bandwidth, sold_out, rise)
        for route in row.routes if row.cheapest else ():
            dear = [link for link in route if link not in cost]
            saving = sum(row.link_bids[link] for link in dear) - sum(
                cost[link] for link in cost if link not in route
            )
            if saving > _SAVING * row.ask:
                if in_the_way := [link for link in sold_out if link not in route]:
                    self._spread(saving / row.bandwidth, in_the_way, rise)
                else:
                    bid = row.ask * (1 + _PREMIUM + _RAISE * self._refusals)
                    lacking = bid - sum(max(0.0, row.link_bids[link]) for link in route)
                    self._spread(lacking / row.bandwidth, dear, recall)

    def _spread(self, amount: float, links: list[str], moves: Floats) -> None:
        places = [self._place[link] for link in links if link in self._place]
        moves[places] = np.maximum(moves[places], amount / max(1, len(places)))
