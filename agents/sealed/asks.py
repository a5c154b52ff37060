"""What links quote in a call auction: asks for the units that they offer, and bids to take others back.

A link with one cost quotes for a single unit, and that price holds for all. A link with costs by unit is
*listed*: it quotes for each unit in turn, and its prices are sorted into one supply curve.

A link's bids stand whether or not it asks. Without an ask it ends with no more sold than it began with, and a
unit that it buys back passes to another buyer only at a price of at least the link's bid.
"""

from typing import NamedTuple

import numpy as np

from ...scenarios.topology import Floats, Ints, ints
from ..arithmetic.spans import spans
from ..group import Lots
from ..kernels.kernel import kernel
from ..link import LinkAgent
from ..traders import Traders
from ..valuations.link_costs import LinkCosts


class SealedAsks(NamedTuple):
    """All the links' sealed quotes in one call auction."""

    prices: LinkCosts
    """Each link's prices in a call auction: one for all its units, or a list with one for each unit.

    A list has the bids to buy back sold units first, and then the asks.
    """
    offered: Ints
    """The most units that each link may have sold. It is never less than the link has sold already."""
    buy_back: Floats
    """Each link's bid to buy back one unit. For a link that prices each unit apart, its lowest price."""


class _Units(NamedTuple):
    """The bandwidth units that links must price in a call auction, with a row for each, link by link."""

    first: Ints
    """The index of each link's first row among the units to be priced, with one more item for the end."""
    link: Ints
    """The link that each bandwidth unit to be priced belongs to."""
    cost: Floats
    """The true cost to its link of each bandwidth unit to be priced."""
    holdings: Ints
    """For each bandwidth unit to be priced, the unsold bandwidth that its link's strategy is shown."""


def collect_asks(traders: Traders, stock: Ints, supply: Ints, sold: Ints, for_sale: Ints) -> SealedAsks:
    """Ask every link for its sealed quotes in a call auction.

    The arrays are by link, in units: `stock` is its working capacity, `supply` the most that it is willing to
    have sold, and `for_sale` the part of what it has `sold` that the holders would give up.
    """
    costs = traders.holdings.costs
    any_is_listed = len(costs.units) > 0
    if not (traders.any_link_is_strategic or any_is_listed):
        return SealedAsks(costs, np.maximum(supply, sold), costs.rate)

    units = _Units(*_units_to_price(costs.rate, costs.start, costs.units, stock, supply, sold, for_sale))
    bid = units.cost.copy()
    ask = units.cost.copy()
    _ask_single_links(traders, units, for_sale, bid, ask)
    _ask_groups(traders, units, bid, ask)

    rate, offered, buy_back = _single_prices(costs.start, units.first, bid, ask, supply, sold, for_sale)
    if not any_is_listed:
        return SealedAsks(LinkCosts.flat(rate), offered, buy_back)

    lists = [np.zeros(0)] * len(rate)
    for link in np.flatnonzero(costs.is_listed & (np.diff(units.first) > 0)).tolist():
        start = units.first[link]
        first_unsold = start + for_sale[link]
        bids, asks = _sorted_prices(bid[start:first_unsold], ask[first_unsold : units.first[link + 1]])
        lists[link] = np.append(bids, asks)
        offered[link] = sold[link] + len(asks)
        rate[link] = lists[link][0] if len(lists[link]) else 0.0
        buy_back[link] = rate[link]
    list_starts = ints(np.cumsum([0, *map(len, lists)]))
    return SealedAsks(LinkCosts(rate, list_starts, np.concatenate(lists)), offered, buy_back)


def _ask_single_links(traders: Traders, units: _Units, for_sale: Ints, bid: Floats, ask: Floats) -> None:
    """Have each link that follows a `Strategy` write its prices for `units` into `bid` and `ask`."""
    costs = traders.holdings.costs
    for agent in traders.singles.values():
        if not isinstance(agent, LinkAgent):
            continue
        start = units.first.item(agent.index)
        end = units.first.item(agent.index + 1)
        if costs.is_listed[agent.index]:
            first_unsold = start + for_sale[agent.index]
            ask[first_unsold:end] = agent.unit_prices("ask", units.cost[first_unsold:end])
            # The link buys back its dearest unit first. The bids are sorted later.
            bid[start:first_unsold] = agent.unit_prices("bid", units.cost[start:first_unsold][::-1])
        else:
            ask[start:end] = agent.unit_prices("ask", units.cost[start:end])
            if for_sale[agent.index]:
                bid[start:end] = agent.unit_prices("bid", units.cost[start:end])


def _ask_groups(traders: Traders, units: _Units, bid: Floats, ask: Floats) -> None:
    """Have each `GroupStrategy` write its links' prices for `units` into `bid` and `ask`."""
    for group in traders.groups:
        if not len(group.links):
            continue
        starts = units.first[group.links]
        rows = spans(starts, units.first[group.links + 1] - starts)
        if len(rows):
            places = group.numbers.searchsorted(traders.first_link + units.link[rows])
            sizes = np.ones_like(places)
            lots = Lots(places, sizes, units.cost[rows], units.cost[rows], units.holdings[rows])
            bid[rows], ask[rows] = group.quote(lots)


def _sorted_prices(bids: Floats, asks: Floats) -> tuple[Floats, Floats]:
    """Sort a link's bids and asks for single units so that together they make one rising supply curve.

    Infinite asks are dropped, and bids are clipped to lie from 0 to the lowest ask.
    """
    asks = np.sort(asks[asks < np.inf])
    # A list must not fall, and it does a link no harm to pay less than it bids.
    bids = np.sort(bids.clip(0)).clip(max=asks.min(initial=np.inf))
    return bids, asks


@kernel
def _units_to_price(
    rate: Floats, start: Ints, units: Floats, stock: Ints, supply: Ints, sold: Ints, for_sale: Ints
) -> tuple[Ints, Ints, Floats, Ints]:
    """List the bandwidth units that links must price in a call auction, as the fields of `_Units`.

    The first three arguments are the fields of the true `LinkCosts`. A link with one cost gets one row. A
    link with a cost for each unit gets a row for each unit that it could buy back, and then one for each that
    it still offers.
    """
    first = np.zeros(len(start), np.int64)
    for link in range(len(rate)):
        rows = 1
        if start[link] < start[link + 1]:
            rows = for_sale[link] + max(0, supply[link] - sold[link])
        first[link + 1] = first[link] + rows

    links = np.zeros(first[-1], np.int64)
    cost = np.zeros(first[-1])
    holdings = np.zeros(first[-1], np.int64)
    for link in range(len(rate)):
        is_listed = start[link] < start[link + 1]
        for row in range(first[link], first[link + 1]):
            links[row] = link
            if is_listed:
                unit = sold[link] - for_sale[link] + row - first[link]
                cost[row] = units[start[link] + unit]
                # The units before this one count as sold, and so does this one if it is to be bought back.
                supposed_sold = unit + 1 if unit < sold[link] else unit
                holdings[row] = stock[link] - supposed_sold
            else:
                cost[row] = rate[link]
                holdings[row] = stock[link] - sold[link]
    return first, links, cost, holdings


@kernel
def _single_prices(
    start: Ints, first: Ints, bid: Floats, ask: Floats, supply: Ints, sold: Ints, for_sale: Ints
) -> tuple[Floats, Ints, Floats]:
    """Return each link's reserve price for a unit, the most that it may have sold, and its bid for a unit.

    A plan counts each unit that it leaves with a link as worth the reserve price. That is the link's ask. But
    a link that makes no ask, or whose supply is used up, has only the units that it could buy back, so its
    reserve is at least its bid. The prices of a link that prices each unit apart are left at 0.
    """
    rate = np.zeros(len(sold))
    offered = sold.copy()
    buy_back = np.zeros(len(sold))
    for link in range(len(sold)):
        if start[link] < start[link + 1]:
            continue
        row = first[link]
        buy_back[link] = max(0.0, bid[row])
        if ask[row] < np.inf:
            rate[link] = ask[row]
            offered[link] = max(supply[link], sold[link])
        if for_sale[link] and offered[link] == sold[link]:
            rate[link] = max(rate[link], buy_back[link])
    return rate, offered, buy_back
