"""Works out each link's mean ask and bid for the bandwidth that a call auction's plan buys and sells."""

from collections import Counter
from typing import NamedTuple, Self

from ..call import Call
from .packages import Changes


class LinkQuotes(NamedTuple):
    """Each link's mean prices per bandwidth unit for the units that some trades move.

    They differ from the link's reserve and buy-back price only if it lists a price for each unit. Since asks
    never fall, a link loses nothing by them if one of the purchases is left out.
    """

    ask: dict[str, float]
    """Each link's mean ask per unit for all the bandwidth that the trades buy from it, by link id. That
    includes bandwidth that it buys back from one LSP to sell to another."""
    net_ask: dict[str, float]
    """Each link's mean ask per unit for its net sales, the bandwidth that it sells less what it buys back, by
    link id."""
    bid: dict[str, float]
    """Each link's mean bid per unit for its net purchases, the bandwidth that it buys back less what it
    sells, by link id."""

    @classmethod
    def of(cls, call: Call, changes: dict[int, Changes]) -> Self:
        """Return the links' mean quotes for the given changes to each aggregate's LSPs."""
        if not call.listed:
            return cls(call.reserves, call.reserves, call.buy_backs)

        gross_sales = Counter[str]()
        net_sales = Counter[str]()
        for own_changes in changes.values():
            for route, change in own_changes:
                for link in route:
                    if link in call.listed:
                        gross_sales[link] += max(0, change)
                        net_sales[link] += change

        ask = dict(call.reserves)
        net_ask = dict(call.reserves)
        bid = dict(call.buy_backs)
        for link, number in call.listed.items():
            unit_prices = call.link_prices.by_unit(number)
            sold_before = call.sold.item(number)
            sold_after = sold_before + net_sales[link]
            if gross_sales[link]:
                ask[link] = float(unit_prices[sold_after - gross_sales[link] : sold_after].mean())
            if sold_after > sold_before:
                net_ask[link] = float(unit_prices[sold_before:sold_after].mean())
            elif sold_after < sold_before:
                bid[link] = float(unit_prices[sold_after:sold_before].mean())
        return cls(ask, net_ask, bid)
