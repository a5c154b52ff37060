"""Makes sure that a mechanism trades only on quotes that the agents really gave."""

from .deal import Deal, Quote

_FIXED_FIELDS = ("kind", "aggregate", "route", "bandwidth")
"""The fields of a `Deal` that say what is traded, and that a mechanism may not alter."""


class QuoteRegistry:
    """Remembers the quotes and deals that an auction has handed to its mechanism, and checks those returned.

    A mechanism may alter a price in its agent's favour, by lowering a bid or raising an ask, but not the
    other way.
    """

    def __init__(self) -> None:
        self._quotes: dict[tuple[object, ...], Quote] = {}
        """The highest bid or lowest ask that each agent has given since its quotes last lapsed, by agent,
        side and traffic class."""
        self._deals: dict[int, Deal] = {}
        """The deals handed out since the last trade, by the `id` of their `numbers`. An altered copy of a
        deal shares that tuple with the original."""

    def register_quote(self, quote: Quote) -> Quote:
        """Remember a quote that an agent has given, and return it."""
        key = quote.agent, quote.side, quote.traffic_class
        known = self._quotes.get(key)
        if (
            known is None
            or known.edition != quote.edition
            or not _allows(known.side, known.price, quote.price)
        ):
            self._quotes[key] = quote
        return quote

    def check_quote(self, quote: Quote) -> None:
        """Raise a ValueError unless the agent really gave this quote, or a higher bid or a lower ask."""
        known = self._quotes.get((quote.agent, quote.side, quote.traffic_class))
        if known is quote:
            return
        if known and known.bandwidth == quote.bandwidth and _allows(quote.side, known.price, quote.price):
            return
        raise ValueError(f"no such quote was given: a {quote.side} of {quote.price} for {quote.bandwidth}")

    def register_deal(self, deal: Deal | None) -> Deal | None:
        """Remember a deal that the agents' quotes allow, if there is one, and return it."""
        if deal:
            self._deals[id(deal.numbers)] = deal
        return deal

    def redeem(self, deal: Deal) -> None:
        """Check a deal that is about to be made, and forget all deals, which the trade puts out of date.

        Raise a ValueError unless the deal was handed out, or is a permitted alteration of one that was.
        """
        known = self._deals.get(id(deal.numbers))
        if known is not deal and not (known and _is_permitted_alteration(deal, known)):
            raise ValueError("this deal is not one that the agents' quotes allow")
        self._deals.clear()


def _is_permitted_alteration(deal: Deal, original: Deal) -> bool:
    """Return whether a mechanism's altered copy of a deal may be made in place of the `original`.

    It must trade the same bandwidth between the same parties, raise no bid, lower no ask, and make no loss.
    """
    lsp_side = "bid" if deal.kind == "buy" else "ask"
    link_side = "ask" if deal.kind == "buy" else "bid"
    if not all(getattr(deal, name) == getattr(original, name) for name in _FIXED_FIELDS):
        return False
    if not _allows(lsp_side, original.quote, deal.quote):
        return False
    for given, used in zip(original.link_quotes, deal.link_quotes, strict=True):
        if not _allows(link_side, given, used):
            return False
    return deal.profit >= 0


def _allows(side: str, given: float, used: float) -> bool:
    """Return whether an agent that has `given` a bid or an ask would also accept the price `used`."""
    if side == "bid":
        return 0 <= used <= given
    return used >= given
