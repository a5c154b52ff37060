"""The limits that strategies put on quantities: how much each link sells, and each LSP agent holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..scenarios.topology import Ints, ints
from .group_trader import GroupTrader
from .holdings.holdings import Holdings
from .link import LinkAgent
from .lsp import LspAgent

AnyTrader = LspAgent | LinkAgent | GroupTrader
"""An object that calls a strategy, for one agent or for a group."""

_NO_LIMIT = 2**62
"""The limit on steps of bandwidth held that stands for no limit at all.

It is beyond any holding, with room to add to in an int64.
"""


class QuantityLimits:
    """Asks strategies how much they will sell or hold, and withdraws the quotes that would exceed that."""

    def __init__(self, holdings: Holdings) -> None:
        topology = holdings.topology
        self._holdings = holdings
        self.offered: Ints = topology.capacity
        """The most bandwidth that each link is willing to have sold, in units."""
        self.withholding: Ints = ints([])
        """The indices of the links that offer less than their capacity."""
        self.step_limits: Ints = np.full(len(topology.aggregates), _NO_LIMIT)
        """The most steps of bandwidth that each LSP agent is willing to hold; a huge number for no limit."""
        self.limited: Ints = ints([])
        """The indices of the aggregates whose LSP agents will hold less than they could use."""

    def ask_supply(self, traders: Sequence[AnyTrader], capacity: Ints) -> Ints:
        """Ask these traders' links how much they offer. Return what every link offers, in units.

        A link with no capacity, such as one that is down, offers none whatever its strategy says.
        """
        offered = capacity.copy()
        for trader in traders:
            if isinstance(trader, LinkAgent) and capacity[trader.index]:
                offered[trader.index] = trader.supply(capacity.item(trader.index))
            elif isinstance(trader, GroupTrader):
                trader.cut_to_supply(offered)
        self.offered = offered.copy()
        self._list_withholding(capacity)
        return offered

    def revise_supply(self, agent: LinkAgent) -> bool:
        """Ask one link again how much of its full capacity it offers. Return whether that has changed."""
        capacity = self._holdings.topology.capacity
        offered = agent.supply(capacity.item(agent.index))
        if offered == self.offered.item(agent.index):
            return False
        self.offered[agent.index] = offered
        self._list_withholding(capacity)
        return True

    def _list_withholding(self, capacity: Ints) -> None:
        self.withholding = (self.offered < capacity).nonzero()[0]

    def ask_demand_limits(self, traders: Sequence[AnyTrader]) -> None:
        """Ask these traders' LSP agents how much they are willing to hold."""
        if not traders:
            return
        curves = self._holdings.curves
        step = curves.step[self._holdings.topology.class_of]
        demand = curves.last * step
        limits = demand.copy()
        for trader in traders:
            if isinstance(trader, LspAgent):
                limits[trader.index] = trader.demand_limit(demand.item(trader.index))
            elif isinstance(trader, GroupTrader):
                trader.cut_to_demand_limits(limits)
        self.step_limits = _in_steps(limits, demand, step)
        self._list_limited()

    def revise_demand_limit(self, agent: LspAgent) -> bool:
        """Ask one LSP agent again how much it is willing to hold. Return whether that has changed."""
        curves = self._holdings.curves
        step = curves.step.item(self._holdings.topology.class_of.item(agent.index))
        demand = curves.last.item(agent.index) * step
        step_limit = _in_steps(agent.demand_limit(demand), demand, step).item()
        if step_limit == self.step_limits.item(agent.index):
            return False
        self.step_limits[agent.index] = step_limit
        self._list_limited()
        return True

    def _list_limited(self) -> None:
        self.limited = (self.step_limits < _NO_LIMIT).nonzero()[0]

    def bars_sale(self, link: int, class_index: int) -> bool:
        """Return whether a link withholds bandwidth, and selling a lot of this class would eat into that."""
        if link not in self.withholding:
            return False
        unsold = self.offered[link] - self._holdings.sold()[link]
        return self._holdings.lots[class_index] > unsold

    def bars_purchase(self, aggregates: Any) -> Any:
        """Return whether one more lot would take an aggregate past the most that it is willing to hold.

        Given an array of aggregates, it answers for each.
        """
        positions = self._holdings.positions
        steps_in_lot = positions.lot[positions.class_of[aggregates]]
        return positions.held[aggregates] + steps_in_lot > self.step_limits[aggregates]

    def withdraw_barred_asks(self) -> None:
        """Take down each posted ask for a lot that is more than its link still offers."""
        quotes = self._holdings.quotes
        links = self.withholding
        unsold = (self.offered - self._holdings.sold())[links, None]
        quotes.link_ask[links] = np.where(quotes.lot > unsold, np.inf, quotes.link_ask[links])

    def withdraw_barred_bids(self) -> None:
        """Take down each posted bid for a lot that is more than its LSP agent is still willing to hold."""
        barred = self.limited[self.bars_purchase(self.limited)]
        self._holdings.quotes.lsp_bid[barred] = -np.inf


def _in_steps(limit: Any, demand: Any, step: Any) -> Ints:
    """Convert an LSP agent's limit on its holding from units to whole steps of `step` units.

    A limit that is not below `demand`, the most that the agent could use, becomes _NO_LIMIT.
    """
    return np.where(limit < demand, limit // step, _NO_LIMIT)
