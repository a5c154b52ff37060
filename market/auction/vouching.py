"""Makes sure that a mechanism trades only on quotes that the agents gave."""

from .deal import Deal, Quote

_GOODS = ("kind", "aggregate", "route", "bandwidth")


class Vouchers:
    """Remembers the quotes and deals that were handed out.

    A mechanism may alter one to be kinder to its agent, by lowering a bid or raising an ask, but not the
    other way.
    """

    def __init__(self) -> None:
        self._quotes: dict[tuple[object, ...], Quote] = {}
        """For each agent, side and class: the keenest quote of its latest edition."""
        self._deals: dict[int, Deal] = {}

    def issue_quote(self, quote: Quote) -> Quote:
        known = self._quotes.get(key := (quote.agent, quote.side, quote.traffic_class))
        if (
            known is None
            or known.edition != quote.edition
            or not _allows(known.side, known.price, quote.price)
        ):
            self._quotes[key] = quote
        return quote

    def require_quote(self, quote: Quote) -> None:
        known = self._quotes.get((quote.agent, quote.side, quote.traffic_class))
        if known is not quote and not (
            known and known.bandwidth == quote.bandwidth and _allows(quote.side, known.price, quote.price)
        ):
            raise ValueError(
                f"no such quote was given: a {quote.side} of {quote.price} for {quote.bandwidth}"
            )

    def issue_deal(self, deal: Deal | None) -> Deal | None:
        if deal:
            self._deals[id(deal.numbers)] = deal
        return deal

    def redeem(self, deal: Deal) -> None:
        """Check a deal that is about to be made, which outdates all others."""
        known = self._deals.get(id(deal.numbers))
        if known is not deal:
            own, others = ("bid", "ask") if deal.kind == "buy" else ("ask", "bid")
            if not (
                known
                and all(getattr(deal, name) == getattr(known, name) for name in _GOODS)
                and _allows(own, known.quote, deal.quote)
                and all(
                    _allows(others, *pair) for pair in zip(known.link_quotes, deal.link_quotes, strict=True)
                )
                and deal.profit >= 0
            ):
                raise ValueError("this deal is not one that the agents' quotes allow")
        self._deals.clear()


def _allows(side: str, given: float, used: float) -> bool:
    return 0 <= used <= given if side == "bid" else used >= given
