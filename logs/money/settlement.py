"""Who pays what in a trade."""

from typing import Any, Literal


def settle(
    buying: bool, lsp_quote: float, link_quotes: list[float], k: float | Literal["auctioneer"]
) -> dict[str, Any]:
    """What each party receives; payers get negative amounts, and all sum to zero.

    The selling side gets the share `k` of the spread, and the buying side the rest. Links split their
    side's share equally.
    """
    profit = lsp_quote - sum(link_quotes) if buying else sum(link_quotes) - lsp_quote
    if k == "auctioneer":
        to_lsp = 0.0
        to_link = 0.0
        kept = profit
    else:
        to_links = profit * (k if buying else 1 - k)
        to_lsp = profit - to_links
        to_link = to_links / len(link_quotes)
        kept = 0.0
    if buying:
        return {
            "lsp": to_lsp - lsp_quote,
            "links": [to_link + quote for quote in link_quotes],
            "auctioneer": kept,
        }
    return {
        "lsp": to_lsp + lsp_quote,
        "links": [to_link - quote for quote in link_quotes],
        "auctioneer": kept,
    }


def settle_at_quotes(
    buying: bool, lsp_quote: float, link_quotes: list[float], taker: int | Literal["lsp"]
) -> dict[str, Any]:
    """The same where everyone settles at its quote but the `taker`: the LSP, or the link at that hop."""
    sign = 1 if buying else -1
    links = [sign * quote for quote in link_quotes]
    if taker != "lsp":
        links[taker] += sign * (lsp_quote - sum(link_quotes))
    return {"lsp": -sum(links), "links": links, "auctioneer": 0.0}
