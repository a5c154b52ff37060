"""Gathers everyone's standing quotes, which a mechanism may show to the agents when no bid meets an ask."""

from typing import NamedTuple

import numpy as np

from ...agents.tape import Standing
from ...scenarios.topology import Ints
from ..state.market_state import MarketState

_HOP_SHARE = 1e-9
"""The share of the price scale that is added to each link's price per unit, so that a tie between equally
cheap routes goes to the shorter. It is too small to outweigh a real difference in price."""


class _ClassQuotes(NamedTuple):
    """What the links quote for one traffic class's lot, and the cheapest routes at those prices."""

    routes: list[list[list[int]]]
    """The cheapest route of each pair of nodes as link numbers, in a list that is empty if there is none."""
    link_bids: dict[str, float]
    """Each link's bid for a lot, by link id."""
    link_asks: dict[str, float]
    """Each link's ask for a lot, by link id."""


def standing_quotes(state: MarketState, supply: Ints | None) -> tuple[Standing, ...]:
    """Return for each aggregate its own quotes, its routes, and what the links quote for its lot.

    `supply` is the most that each link is willing to have sold, or None if the links have not been asked.
    """
    network = state.topology
    quotes = state.holdings.quotes
    lots = state.holdings.lots
    link_ids = network.link_ids
    class_of = network.class_of.tolist()
    pair_of = state.open_book_searcher.pairs.of_aggregate.tolist()

    routes_to_sell: list[list[tuple[str, ...]]] = [[] for _ in class_of]
    for aggregate, route, bandwidth, busy in state.holdings.lsps():
        if bandwidth - busy >= lots[class_of[aggregate]]:
            routes_to_sell[aggregate].append(tuple(link_ids[link] for link in route))

    capacity = network.capacity if supply is None else supply
    by_class = {index: _class_quotes(state, index, capacity) for index in dict.fromkeys(class_of)}

    rows = []
    for aggregate, (class_index, pair) in enumerate(zip(class_of, pair_of, strict=True)):
        routes, link_bids, link_asks = by_class[class_index]
        cheapest = tuple(link_ids[link] for route in routes[pair] for link in route)
        bid = quotes.lsp_bid.item(aggregate)
        ask = quotes.lsp_ask.item(aggregate)
        rows.append(
            Standing(lots[class_index], bid, ask, routes_to_sell[aggregate], cheapest, link_bids, link_asks)
        )
    return tuple(rows)


def _class_quotes(state: MarketState, class_index: int, capacity: Ints) -> _ClassQuotes:
    """Return the links' quotes for one class, and the cheapest routes over the links that can hold a lot."""
    network = state.topology
    lot = state.holdings.lots[class_index]
    bids = state.holdings.quotes.link_bid[:, class_index]
    asks = state.holdings.quotes.link_ask[:, class_index]

    # A link that has no ask counts at its bid.
    price = np.where(asks < np.inf, asks, bids.clip(0)) + _HOP_SHARE * network.price_scale * lot
    routes, _ = state.open_book_searcher.cheapest(np.where(capacity >= lot, price, np.inf))
    return _ClassQuotes(
        routes.by_pair(),
        dict(zip(network.link_ids, bids.tolist(), strict=True)),
        dict(zip(network.link_ids, asks.tolist(), strict=True)),
    )
