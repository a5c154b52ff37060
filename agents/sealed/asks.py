"""What links quote in a call auction: asks for the units that they offer, and bids to take others back."""

from typing import NamedTuple

import numpy as np

from ...scenarios.topology import Floats, Ints, ints
from ..group import Lots
from ..kernels.kernel import kernel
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
    if not (traders.links_quote or len(costs.units)):
        return SealedAsks(costs, np.maximum(supply, sold), costs.rate)
    first, link, cost, holdings = _units(costs.rate, costs.start, costs.units, stock, supply, sold, for_sale)
    bid = cost.copy()
    ask = cost.copy()
    for agent in traders.singles.values():
        if isinstance(agent, LinkAgent):
            start = first.item(agent.index)
            end = first.item(agent.index + 1)
            if costs.is_listed[agent.index]:
                middle = start + for_sale[agent.index]
                ask[middle:end] = agent.unit_prices("ask", cost[middle:end])
                bid[start:middle] = agent.unit_prices("bid", cost[start:middle][::-1])
            else:
                ask[start:end] = agent.unit_prices("ask", cost[start:end])
                if for_sale[agent.index]:
                    bid[start:end] = agent.unit_prices("bid", cost[start:end])
    for group in traders.groups:
        if len(group.links) and len(
            rows := spans(first[group.links], first[group.links + 1] - first[group.links])
        ):
            places = group.numbers.searchsorted(traders.first_link + link[rows])
            lots = Lots(places, np.ones_like(places), cost[rows], cost[rows], holdings[rows])
            bid[rows], ask[rows] = group.quote(lots)

    rate, offered, buy_back = _single_prices(costs.start, first, bid, ask, supply, sold)
    if not len(costs.units):
        return SealedAsks(LinkCosts.flat(rate), offered, buy_back)
    lists = [np.zeros(0)] * len(rate)
    for index in np.flatnonzero(costs.is_listed & (np.diff(first) > 0)).tolist():
        start = first[index]
        end = first[index + 1]
        middle = start + for_sale[index]
        asks = np.sort(ask[middle:end][ask[middle:end] < np.inf])
        # A list must not fall, and it does a link no harm to pay less than it bids.
        bids = np.sort(bid[start:middle].clip(0)).clip(max=asks.min(initial=np.inf))
        lists[index] = np.append(bids, asks)
        offered[index] = sold[index] + len(asks)
        rate[index] = buy_back[index] = lists[index][0] if len(lists[index]) else 0.0
    start = ints(np.cumsum([0, *map(len, lists)]))
    return SealedAsks(LinkCosts(rate, start, np.concatenate(lists)), offered, buy_back)


@kernel
def _units(
    rate: Floats, start: Ints, units: Floats, stock: Ints, supply: Ints, sold: Ints, for_sale: Ints
) -> tuple[Ints, Ints, Floats, Ints]:
    """Where each link's units to quote for start; and by unit, its link, its cost and what the link holds."""
    first = np.zeros(len(start), np.int64)
    for link in range(len(rate)):
        listed = max(supply[link], sold[link]) - sold[link] + for_sale[link]
        first[link + 1] = first[link] + (listed if start[link] < start[link + 1] else 1)
    links = np.zeros(first[-1], np.int64)
    cost = np.zeros(first[-1])
    holdings = np.zeros(first[-1], np.int64)
    for link in range(len(rate)):
        for row in range(first[link], first[link + 1]):
            links[row], cost[row], holdings[row] = link, rate[link], stock[link]
            if start[link] < start[link + 1]:
                unit = sold[link] - for_sale[link] + row - first[link]
                cost[row] = units[start[link] + unit]
                holdings[row] -= unit + (unit < sold[link])
    return first, links, cost, holdings


@kernel
def _single_prices(
    start: Ints, first: Ints, bid: Floats, ask: Floats, supply: Ints, sold: Ints
) -> tuple[Floats, Ints, Floats]:
    """By link: its ask, what it offers, and its bid. The prices of one with a list are left at 0."""
    rate = np.zeros(len(sold))
    offered = sold.copy()
    buy_back = np.zeros(len(sold))
    for link in range(len(sold)):
        if start[link] == start[link + 1]:
            rate[link], buy_back[link] = ask[first[link]], max(0.0, bid[first[link]])
        if rate[link] < np.inf:
            offered[link] = max(supply[link], sold[link])
        else:
            rate[link] = 0.0
    return rate, offered, buy_back
