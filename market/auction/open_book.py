"""The quotes that stand, as agents are shown them."""

import numpy as np

from ...agents.tape import Standing
from ...scenarios.topology import Ints
from ..state.market_state import MarketState

_HOP = 1e-9
"""As a share of the price scale, so that the shorter of two equally cheap routes is shown."""


def standing_quotes(state: MarketState, supply: Ints | None) -> tuple[Standing, ...]:
    """A row for each aggregate."""
    network = state.topology
    quotes = state.holdings.quotes
    lots = state.holdings.lots
    ids = network.link_ids
    kinds = network.class_of.tolist()
    searcher = state.book_searcher
    held: list[list[tuple[str, ...]]] = [[] for _ in kinds]
    for a, route, bandwidth, busy in state.holdings.lsps():
        if bandwidth - busy >= lots[kinds[a]]:
            held[a].append(tuple(ids[link] for link in route))
    by_class = {}
    for kind in dict.fromkeys(kinds):
        bids = quotes.link_bid[:, kind]
        asks = quotes.link_ask[:, kind]
        price = np.where(asks < np.inf, asks, bids.clip(0)) + _HOP * network.price_scale * lots[kind]
        wide_enough = (network.capacity if supply is None else supply) >= lots[kind]
        routes = searcher.cheapest(np.where(wide_enough, price, np.inf))[0].by_pair()
        by_class[kind] = routes, *(dict(zip(ids, side.tolist(), strict=True)) for side in (bids, asks))
    rows = []
    for a, (kind, pair) in enumerate(zip(kinds, searcher.pairs.of_aggregate.tolist(), strict=True)):
        routes, bids, asks = by_class[kind]
        cheapest = tuple(ids[link] for route in routes[pair] for link in route)
        rows.append(
            Standing(
                lots[kind], quotes.lsp_bid.item(a), quotes.lsp_ask.item(a), held[a], cheapest, bids, asks
            )
        )
    return tuple(rows)
