"""The arrays in which agents post their bids and asks. They are all that the order book knows of the agents.

Agents are numbered with the aggregates' LSP agents first, and then the links. An LSP agent has one *slot* in
the arrays, and a link has one for each class.
"""

from typing import Self

import numpy as np

from ..scenarios.topology import Flags, Floats, Ints
from .kernels.kernel import Struct, kernel

# The items of `Quotes.fresh_count`.
LSPS, LINKS = range(2)

# The two sides of the market, as indices and by name.
BID, ASK = range(2)
SIDES = ("bid", "ask")

# The items of `Quotes.last_trade`.
ROW, BOUGHT = range(2)
NO_TRADE = -1
"""The value in `Quotes.last_trade` that means that the next trade is free to reverse any earlier one."""


class Quotes(Struct):
    """Every agent's bid and ask for one lot. No bid is -inf, and no ask is +inf.

    An agent is *fresh* if its quotes have changed, or are due to, since the order book last read them.
    """

    lot: Ints
    """The bandwidth of a lot in units, by class."""
    bid: Floats
    """All bids in one array: one for each aggregate, and then one for each link and traffic class."""
    ask: Floats
    """All asks in one array: one for each aggregate, and then one for each link and traffic class."""
    lsp_bid: Floats
    """The LSP agents' bids, by aggregate. This is a view of part of `bid`."""
    lsp_ask: Floats
    """The LSP agents' asks, by aggregate. This is a view of part of `ask`."""
    link_bid: Floats
    """The links' bids, by link and class. This is a view of part of `bid`."""
    link_ask: Floats
    """The links' asks, by link and class. This is a view of part of `ask`."""
    fresh_lsps: Ints
    """The aggregates whose new quotes the order book has yet to read.

    Only the first `fresh_count[LSPS]` items are in use.
    """
    fresh_links: Ints
    """The links whose new quotes the order book has yet to read.

    Only the first `fresh_count[LINKS]` items are in use.
    """
    fresh_count: Ints
    """How many LSP agents, and how many links, have new quotes that the order book has yet to read.

    The counts are at the indices LSPS and LINKS, and say how much of `fresh_lsps` and `fresh_links` is in
    use.
    """
    lsp_is_fresh: Flags
    """Whether each aggregate has new quotes for the order book to read, and so is in `fresh_lsps`."""
    link_is_fresh: Flags
    """Whether each link has new quotes for the order book to read, and so is in `fresh_links`."""
    edition: Ints
    """A version number for each agent's quotes, which rises whenever they go out of date."""
    last_trade: Ints
    """The latest trade, which the next one may not reverse.

    At ROW is its LSP's row in the `LspTable`, or NO_TRADE. At BOUGHT is the bandwidth that the LSP bought,
    which is negative for a sale.
    """

    @classmethod
    def blank(cls, aggregates: int, links: int, lot: Ints) -> Self:
        """Make arrays with no quotes in them, for these numbers of aggregates and links."""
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
        """Allow the next trade to reverse the last one."""
        self.last_trade[ROW] = NO_TRADE

    def slot(self, agent: int, class_index: int) -> int:
        """Return the index of an agent's quotes in `bid` and `ask`. The class matters only for a link."""
        link = agent - len(self.lsp_bid)
        return agent if link < 0 else len(self.lsp_bid) + link * len(self.lot) + class_index

    def slots(self, agents: Ints) -> Ints:
        """Return the indices of all these agents' quotes in `bid` and `ask`, with the LSP agents' first."""
        aggregates = len(self.lsp_bid)
        classes = len(self.lot)
        links = agents[agents >= aggregates] - aggregates
        link_slots = aggregates + links[:, None] * classes + np.arange(classes)
        return np.append(agents[agents < aggregates], link_slots)

    def fresh(self) -> list[int]:
        """Return the agents whose new quotes the order book has yet to read, by index among all agents."""
        lsp_count, link_count = self.fresh_count.tolist()
        first_link = len(self.lsp_bid)
        lsps = self.fresh_lsps[:lsp_count].tolist()
        links = self.fresh_links[:link_count].tolist()
        return lsps + [first_link + link for link in links]


@kernel
def mark_lsp(quotes: Quotes, aggregate: int) -> None:
    """Let an LSP agent's quotes lapse, and list it among those that must quote and be read again."""
    quotes.edition[aggregate] += 1
    if not quotes.lsp_is_fresh[aggregate]:
        quotes.lsp_is_fresh[aggregate] = True
        quotes.fresh_lsps[quotes.fresh_count[LSPS]] = aggregate
        quotes.fresh_count[LSPS] += 1


@kernel
def mark_link(quotes: Quotes, link: int) -> None:
    """Let a link's quotes lapse, and list it among those that must quote and be read again."""
    quotes.edition[len(quotes.lsp_bid) + link] += 1
    if not quotes.link_is_fresh[link]:
        quotes.link_is_fresh[link] = True
        quotes.fresh_links[quotes.fresh_count[LINKS]] = link
        quotes.fresh_count[LINKS] += 1


@kernel
def mark(quotes: Quotes, agents: Ints) -> None:
    """Let the quotes of the agents with these numbers lapse, so that they quote again."""
    for agent in agents:
        if agent < len(quotes.lsp_bid):
            mark_lsp(quotes, agent)
        else:
            mark_link(quotes, agent - len(quotes.lsp_bid))
