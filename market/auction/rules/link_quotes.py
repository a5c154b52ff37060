"""What links quote, on average, for the units that a plan moves."""

from collections import Counter
from typing import NamedTuple, Self

from ..call import Call
from .packages import Changes


class LinkQuotes(NamedTuple):
    """By link id, for one unit. Since asks never fall, a link loses nothing if a purchase is left out."""

    ask: dict[str, float]
    """For all that is bought from the link, which includes what it sells on."""
    net_ask: dict[str, float]
    """For what it sells beyond what it takes back."""
    bid: dict[str, float]
    """For what it takes back beyond what it sells."""

    @classmethod
    def of(cls, call: Call, changes: dict[int, Changes]) -> Self:
        if not call.listed:
            return cls(call.reserves, call.reserves, call.buy_backs)
        prices = call.link_prices
        ask = dict(call.reserves)
        net_ask = dict(call.reserves)
        bid = dict(call.buy_backs)
        bought = Counter[str]()
        net = Counter[str]()
        for rows in changes.values():
            for route, size in rows:
                for id in filter(call.listed.__contains__, route):
                    bought[id] += max(0, size)
                    net[id] += size
        for id, link in call.listed.items():
            units = prices.by_unit(link)
            before = call.sold.item(link)
            after = before + net[id]
            ask[id] = float(units[after - bought[id] : after].mean()) if bought[id] else call.reserves[id]
            if after > before:
                net_ask[id] = float(units[before:after].mean())
            elif after < before:
                bid[id] = float(units[after:before].mean())
        return cls(ask, net_ask, bid)
