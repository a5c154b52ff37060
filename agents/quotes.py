"""The board on which agents post their prices. It is all that the order book knows of them."""

from typing import Self

import numpy as np

from ..scenarios.topology import Flags, Floats, Ints
from .kernels.kernel import Struct, kernel

LSPS, LINKS = 0, 1
BID, ASK = 0, 1
SIDES = ("bid", "ask")
ROW, BOUGHT = 0, 1
NO_TRADE = -1


class Quotes(Struct):
    """Prices of one lot. No bid is -inf, and no ask is +inf.

    Agents that have quoted since the order book last looked are listed in `fresh_lsps` and `fresh_links`.
    """

    lot: Ints
    """The bandwidth of a lot, by class."""
    bid: Floats
    """The aggregates', then the links' by class. The four fields after `ask` are parts of these two."""
    ask: Floats
    lsp_bid: Floats
    lsp_ask: Floats
    link_bid: Floats
    """By link and class."""
    link_ask: Floats
    fresh_lsps: Ints
    fresh_links: Ints
    fresh_count: Ints
    """The lengths of the two lists, at LSPS and LINKS."""
    lsp_is_fresh: Flags
    link_is_fresh: Flags
    edition: Ints
    """By number: the aggregates, then the links. Counts up whenever an agent's earlier quotes lapse."""
    last_trade: Ints
    """The LSP's ROW, or NO_TRADE, and the bandwidth that it BOUGHT. The inverse of this trade is barred."""

    @classmethod
    def blank(cls, aggregates: int, links: int, lot: Ints) -> Self:
        bid = np.full(aggregates + links * len(lot), -np.inf)
        ask = -bid
        return cls.of(
            lot=lot,
            bid=bid,
            ask=ask,
            lsp_bid=bid[:aggregates],
            lsp_ask=ask[:aggregates],
            link_bid=bid[aggregates:].reshape(links, len(lot)),
            link_ask=ask[aggregates:].reshape(links, len(lot)),
            fresh_lsps=np.zeros(aggregates, np.int64),
            fresh_links=np.zeros(links, np.int64),
            fresh_count=np.zeros(2, np.int64),
            lsp_is_fresh=np.zeros(aggregates, np.bool_),
            link_is_fresh=np.zeros(links, np.bool_),
            edition=np.zeros(aggregates + links, np.int64),
            last_trade=np.full(2, NO_TRADE),
        )

    def forget_last_trade(self) -> None:
        """Lift the bar on its inverse."""
        self.last_trade[ROW] = NO_TRADE

    def slot(self, agent: int, kind: int) -> int:
        """Where an agent's quotes stand in `bid` and `ask`; a link's, for one class."""
        link = agent - len(self.lsp_bid)
        return agent if link < 0 else len(self.lsp_bid) + link * len(self.lot) + kind

    def slots(self, agents: Ints) -> Ints:
        """Where these agents' quotes stand in `bid` and `ask`."""
        aggregates = len(self.lsp_bid)
        classes = len(self.lot)
        links = agents[agents >= aggregates] - aggregates
        by_class = aggregates + links[:, None] * classes + np.arange(classes)
        return np.append(agents[agents < aggregates], by_class)

    def fresh(self) -> list[int]:
        """The numbers of the agents in the two lists."""
        (lsps, links), first = self.fresh_count.tolist(), len(self.lsp_bid)
        return [
            *self.fresh_lsps[:lsps].tolist(),
            *[first + link for link in self.fresh_links[:links].tolist()],
        ]


@kernel
def mark_lsp(quotes: Quotes, aggregate: int) -> None:
    quotes.edition[aggregate] += 1
    if not quotes.lsp_is_fresh[aggregate]:
        quotes.lsp_is_fresh[aggregate] = True
        quotes.fresh_lsps[quotes.fresh_count[LSPS]] = aggregate
        quotes.fresh_count[LSPS] += 1


@kernel
def mark_link(quotes: Quotes, link: int) -> None:
    quotes.edition[len(quotes.lsp_bid) + link] += 1
    if not quotes.link_is_fresh[link]:
        quotes.link_is_fresh[link] = True
        quotes.fresh_links[quotes.fresh_count[LINKS]] = link
        quotes.fresh_count[LINKS] += 1


@kernel
def mark(quotes: Quotes, agents: Ints) -> None:
    """Have the agents with these numbers quote again."""
    for agent in agents:
        if agent < len(quotes.lsp_bid):
            mark_lsp(quotes, agent)
        else:
            mark_link(quotes, agent - len(quotes.lsp_bid))
