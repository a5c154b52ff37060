"""The formulas for who pays what in a trade. The market settles by them, and the audit checks by them."""

from typing import Any, Literal


def settle(
    buying: bool, lsp_quote: float, link_quotes: list[float], k: float | Literal["auctioneer"]
) -> dict[str, Any]:
    """Return the payments of a trade that settles between its quotes, as in a k-double auction.

    Args:
        buying: Whether the LSP buys from the links, rather than sells to them.
        lsp_quote: The LSP's bid or ask for the whole lot.
        link_quotes: The quote of each link on the route.
        k: The selling side's share of the spread. The buying side gets the rest, and links split their
            side's share equally. With "auctioneer", the auctioneer keeps the whole spread.

    Returns:
        What the `lsp`, each of the `links` and the `auctioneer` receive. Payers get negative amounts, and
        all sum to zero.
    """
    profit = lsp_quote - sum(link_quotes) if buying else sum(link_quotes) - lsp_quote
    if k == "auctioneer":
        to_lsp = 0.0
        to_link = 0.0
        to_auctioneer = profit
    else:
        to_links = profit * (k if buying else 1 - k)
        to_lsp = profit - to_links
        to_link = to_links / len(link_quotes)
        to_auctioneer = 0.0

    if buying:
        return {
            "lsp": to_lsp - lsp_quote,
            "links": [to_link + quote for quote in link_quotes],
            "auctioneer": to_auctioneer,
        }
    return {
        "lsp": to_lsp + lsp_quote,
        "links": [to_link - quote for quote in link_quotes],
        "auctioneer": to_auctioneer,
    }


def settle_at_quotes(
    buying: bool, lsp_quote: float, link_quotes: list[float], taker: int | Literal["lsp"]
) -> dict[str, Any]:
    """Return a trade's payments when one party, the `taker`, accepts the others' standing quotes.

    The others trade at exactly their quotes, so the taker gets the whole spread between bid and ask. `taker`
    is "lsp", or a link's index on the route. The other arguments and the result are as for `settle`.
    """
    sign = 1 if buying else -1
    links = [sign * quote for quote in link_quotes]
    if taker != "lsp":
        links[taker] += sign * (lsp_quote - sum(link_quotes))
    return {"lsp": -sum(links), "links": links, "auctioneer": 0.0}
