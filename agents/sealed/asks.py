"""What links quote in a call auction: asks for the units that they offer, and bids to take others back."""

from typing import NamedTuple

import numpy as np

from ...scenarios.topology import Floats, Ints, ints
from ..group import Lots
from ..link import LinkAgent
from ..traders import Traders
from ..valuations.link_costs import LinkCosts, spans


class SealedAsks(NamedTuple):
    prices: LinkCosts
    """For the units that are up for auction. A list has bids for those that are sold, and then asks."""
    offered: Ints
    """The most that each link may have sold. It cannot take back what it sold before."""
    buy_back: Floats
    """Each link's bid for a unit; the lowest, if it has a list."""


def collect_asks(traders: Traders, stock: Ints, supply: Ints, sold: Ints, for_sale: Ints) -> SealedAsks:
    """A link with one cost quotes for one unit, and a link with costs by unit for each.

    By link: `stock` is its working capacity, `supply` the most that it is willing to have sold, and
    `for_sale` the part of what it has `sold` that the holders would give up.
    """
    costs = traders.holdings.costs
    kept = sold - for_sale
    counts = np.where(costs.is_listed, np.maximum(supply, sold) - kept, 1)
    first = np.cumsum(counts) - counts
    link = np.repeat(np.arange(len(counts)), counts)
    unit = spans(kept, counts)
    is_listed = costs.is_listed[link]
    is_sold = is_listed & (unit < sold[link])
    cost = costs.rate[link]
    cost[is_listed] = costs.units[(costs.start[link] + unit)[is_listed]]

    bid, ask = cost.copy(), cost.copy()
    for agent in traders.singles.values():
        if isinstance(agent, LinkAgent):
            start, end = first[agent.index], first[agent.index] + counts[agent.index]
            if costs.is_listed[agent.index]:
                middle = start + for_sale[agent.index]
                ask[middle:end] = agent.unit_prices("ask", cost[middle:end])
                bid[start:middle] = agent.unit_prices("bid", cost[start:middle][::-1])
            else:
                ask[start:end] = agent.unit_prices("ask", cost[start:end])
                if for_sale[agent.index]:
                    bid[start:end] = agent.unit_prices("bid", cost[start:end])
    holdings = stock[link] - is_listed * (unit + is_sold)
    for group in traders.groups:
        if len(rows := spans(first[group.links], counts[group.links])):
            places = ints(np.searchsorted(group.numbers, traders.first_link + link[rows]))
            lots = Lots(places, np.ones_like(places), cost[rows], cost[rows], holdings[rows])
            bid[rows], ask[rows] = group.quote(lots)
    bid = bid.clip(0)

    rate, buy_back = np.zeros((2, len(counts)))
    flat = link[~is_listed]
    rate[flat], buy_back[flat] = ask[~is_listed], bid[~is_listed]
    offered = np.maximum(np.where(rate < np.inf, supply, 0), sold)
    rate[rate == np.inf] = 0.0
    lists = [np.zeros(0)] * len(counts)
    for index in np.flatnonzero(costs.is_listed & (counts > 0)).tolist():
        rows = slice(first[index], first[index] + counts[index])
        asks = np.sort(ask[rows][~is_sold[rows] & (ask[rows] < np.inf)])
        # A list must not fall, and it does a link no harm to pay less than it bids.
        bids = np.sort(bid[rows][is_sold[rows]]).clip(max=asks.min(initial=np.inf))
        lists[index] = np.append(bids, asks)
        offered[index] = sold[index] + len(asks)
        rate[index] = buy_back[index] = lists[index][0] if len(lists[index]) else 0.0
    start = ints(np.cumsum([0, *map(len, lists)]))
    return SealedAsks(LinkCosts(rate, start, np.concatenate(lists)), offered, buy_back)
