"""Holds the terms of one trade in a plan: the bandwidth that moves, and the money."""

from dataclasses import dataclass

from ....logs.journal.events import Event, Route


@dataclass(slots=True)
class TradeTerms:
    """The terms on which one aggregate buys or sells bandwidth on one route.

    A buyer pays the links' amounts plus the auctioneer's. A seller gets the links' less the auctioneer's.
    """

    aggregate: int
    """The number of the aggregate that trades."""
    route: Route
    """The ids of the links that trade, from the aggregate's source."""
    change: int
    """The bandwidth that the aggregate gains, in units. It is negative for a sale."""
    link_amounts: list[float]
    """The money that each link gets in a purchase, or pays in a sale, by hop."""
    to_auctioneer: float = 0.0
    """The money that the auctioneer keeps, which is negative if it pays."""
    quote: float = 0.0
    """The aggregate's bid or ask for this trade: a part of what it quoted for all its trades in the plan
    together."""

    @property
    def paid(self) -> float:
        """The money that the aggregate pays, which is negative if it is paid."""
        to_links = sum(self.link_amounts) if self.change > 0 else -sum(self.link_amounts)
        return self.to_auctioneer + to_links

    def by_link(self) -> list[tuple[str, float]]:
        """Return the id of each link on the route, with the money that it gets or pays in this trade."""
        return list(zip(self.route, self.link_amounts, strict=True))

    def payments(self) -> Event:
        """Return what each party receives, in the form that the log has."""
        to_links = self.link_amounts if self.change > 0 else [-amount for amount in self.link_amounts]
        return {"lsp": -self.paid, "links": to_links, "auctioneer": self.to_auctioneer}

    def pass_to_links(self) -> None:
        """Have the links take the auctioneer's gain from this trade, or bear its loss on a sale."""
        gain = self.to_auctioneer
        amounts = self.link_amounts
        if self.change < 0 and gain > 0:
            # The links pay less, in proportion, so that none pays less than nothing.
            self.link_amounts = [amount * max(0.0, 1 - gain / sum(amounts)) for amount in amounts]
        else:
            # The links get more for a purchase, or pay more for a sale, in equal parts.
            self.link_amounts = [amount + abs(gain) / len(amounts) for amount in amounts]
        self.to_auctioneer -= gain


def split_quote(gain: float, trades: list[TradeTerms]) -> None:
    """Set each trade's `quote` to a part of `gain`, the aggregate's net bid for all these trades.

    No purchase's quote is less than what the aggregate pays for it, and no sale's is more than what it gets.

    The surplus goes to the purchases by their bandwidth, or if there are none to the sales by their proceeds.
    """
    if len(trades) == 1:
        trades[0].quote = abs(max(gain, trades[0].paid))
        return
    surplus = max(0.0, gain - sum(trade.paid for trade in trades))
    weights = [max(0, trade.change) for trade in trades]
    if not any(weights):
        weights = [-trade.paid for trade in trades]
    total_weight = sum(weights) or 1
    for trade, weight in zip(trades, weights, strict=True):
        trade.quote = abs(trade.paid + surplus * weight / total_weight)
