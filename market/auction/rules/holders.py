"""Breaks ties among those who hold LSPs on one route in a call auction.

Holders with equal asks sell alike, and a bid that only equals their ask displaces none of them. What cannot
be shared goes by the session's draws.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....agents.holdings.equal_shares import EQUAL, share_in_proportion, weights
from ....logs.journal.events import Route
from ....scenarios.topology import ints
from ..call import Call, Lsps

_Lsp = tuple[int, Route]
"""An LSP's key: its aggregate's number, and its route's link ids."""


def share_sales(call: Call, lsps: Lsps, same_as: Mapping[str, str]) -> Lsps:
    """Return a plan's LSPs with sales spread fairly among aggregates that ask the same on one route.

    An aggregate that both buys and sells is left as it is planned. Each link in `same_as` counts as the other
    link named there, and may end up oversold.
    """
    if not call.held:
        return lsps
    held = call.named(call.held)
    sellers = {
        aggregate for (aggregate, route), size in held.items() if lsps.get((aggregate, route), 0) < size
    }
    if not sellers:
        return lsps
    buyers = {
        aggregate for (aggregate, route), size in lsps.items() if size > held.get((aggregate, route), 0)
    }

    # LSPs are rivals if they cross the same links with steps of the same width.
    rivals = defaultdict[tuple[Route, int], list[_Lsp]](list)
    for aggregate, route in held | lsps:
        if aggregate not in buyers or aggregate not in sellers:
            links = tuple(sorted(same_as.get(link, link) for link in route))
            rivals[links, call.width.item(aggregate)].append((aggregate, route))

    sales = _Sales(call, held, lsps)
    for group in rivals.values():
        for tied, ask in sales.ties(group):
            has_one_lsp_each = len({aggregate for aggregate, _ in tied}) == len(tied)
            if has_one_lsp_each:
                sales.share(tied, ask)
    return {lsp: size for lsp, size in sales.lsps.items() if size}


class _Holder(NamedTuple):
    """An existing LSP that offers some of its bandwidth for sale at the same ask as rival LSPs do."""

    lsp: _Lsp
    sold: int
    """The number of steps of bandwidth that the plan has the LSP sell at the price at which it ties with its
    rivals."""
    offered: int
    """The number of steps of bandwidth that the LSP offers at the price at which it ties with its rivals,
    whether they are sold or not."""


class _Sales:
    """A working copy of a plan's LSPs, in which sales can be moved from one holder to another."""

    def __init__(self, call: Call, held: Lsps, lsps: Lsps) -> None:
        self._call = call
        self._held = held
        self.lsps = dict(lsps)
        """The bandwidth of each of the plan's LSPs, with the sales moved between holders so far. Some may be
        empty."""
        steps = call.steps(lsps)
        self._steps: list[int] = steps.tolist()
        """The steps of bandwidth that each aggregate ends up with, given the sales moved between holders so
        far."""
        last_quotes, next_quotes = call.curves.margins(steps)
        self._last_quote: list[float] = last_quotes.tolist()
        """Each aggregate's price for the last step of bandwidth that it holds under the plan, before any
        sales are moved."""
        self._next_quote: list[float] = next_quotes.tolist()
        """Each aggregate's price for one step of bandwidth more than it holds under the plan, before any
        sales are moved."""

    def _steps_bought(self, lsp: _Lsp) -> int:
        """Return the steps of bandwidth that the plan has an LSP buy, as a negative number if it sells."""
        aggregate, _ = lsp
        return (self.lsps.get(lsp, 0) - self._held.get(lsp, 0)) // self._call.width.item(aggregate)

    def _add_steps(self, lsp: _Lsp, steps: int) -> None:
        aggregate, _ = lsp
        self.lsps[lsp] = self.lsps.get(lsp, 0) + steps * self._call.width.item(aggregate)
        self._steps[aggregate] += steps

    def ties(self, rivals: list[_Lsp]) -> list[tuple[list[_Lsp], float]]:
        """Find the groups of LSPs on one route that quote the same price, each with that price.

        A tie is an ask at which one LSP sells, while another sells, keeps or buys a step at the same price.
        """
        sold = [(self._next_quote[lsp[0]], True, lsp) for lsp in rivals if self._steps_bought(lsp) < 0]
        owned = [(self._last_quote[lsp[0]], False, lsp) for lsp in rivals if self.lsps.get(lsp)]

        # For each distinct price, note the LSPs that quote it and whether each sells at it.
        by_price: list[tuple[float, dict[_Lsp, bool]]] = []
        for price, is_sale, lsp in sorted(sold + owned):
            if not by_price or price - by_price[-1][0] > EQUAL * price:
                by_price.append((price, {}))
            _, sells = by_price[-1]
            sells[lsp] = is_sale or sells.get(lsp, False)
        return [(list(sells), price) for price, sells in by_price if len(sells) > 1 and any(sells.values())]

    def share(self, tied: list[_Lsp], ask: float) -> None:
        """Spread sales fairly among the `tied` LSPs, which all quote the price `ask` on one route.

        Purchases at just that price gain nothing, so they are cancelled against the sales first. The sales
        that remain are divided among the LSPs that offer bandwidth at that price.
        """
        call = self._call
        holders: list[_Holder] = []
        purchases: list[tuple[_Lsp, int]] = []
        for lsp in sorted(tied, key=lambda lsp: -call.draws[lsp[0]]):  # The highest draw gives way first.
            aggregate, _ = lsp
            steps = self._steps[aggregate]
            bought = self._steps_bought(lsp)
            fewest, most = call.steps_at(aggregate, steps, ask)
            if bought > 0:
                purchases.append((lsp, min(bought, steps - fewest)))
            elif steps <= call.holds[aggregate]:
                sold = min(-bought, most - steps)
                unsold = min(self.lsps.get(lsp, 0) // call.width.item(aggregate), steps - fewest)
                if sold + unsold:
                    holders.append(_Holder(lsp, sold, sold + unsold))

        to_sell = sum(holder.sold for holder in holders)
        for lsp, bought in purchases:
            undone = min(bought, to_sell)
            self._add_steps(lsp, -undone)
            to_sell -= undone

        if holders:
            members = ints([holder.lsp[0] for holder in holders])
            offered = ints([holder.offered for holder in holders])
            weight = weights(offered, call.are_steady(members))
            fair_sales = share_in_proportion(
                to_sell, np.zeros_like(offered), offered, weight, call.draws[members]
            )
            for holder, fair_sale in zip(holders, fair_sales.tolist(), strict=True):
                self._add_steps(holder.lsp, holder.sold - fair_sale)
