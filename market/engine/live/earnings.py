"""Adds up what each agent of a live run has earned, from the ledger's accounts and from the calls.

The ledger knows the rents and the costs of LSPs, and what buyers and steady traffic earn. It learns what
calls earn, pay and cost only from the `earnings` event at the end of the run.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from ....logs.money.leases import LeaseAccounts
from ....scenarios.topology import Floats
from ...state.market_state import MarketState
from .live_calls import LiveCalls

_ROUNDING = 1e-12
"""A rate of earning under this share of the scenario's price scale counts as 0."""


class Earnings:
    """What each agent has earned up to the time to which the calls have been simulated."""

    def __init__(self, state: MarketState, live_calls: LiveCalls) -> None:
        self._state = state
        self._live_calls = live_calls
        self._from_calls: tuple[float, Floats] | None = None
        """A cache: a time, and what calls had by then earned each agent, net of their rents and costs."""
        self._last_asked = defaultdict[int, float](float)
        """What each agent had earned when `since_last_asked` was last called for it, by its number."""
        self.mark_warmup_over()

    def since_start(self, number: int) -> float:
        """Return an agent's payoff since time 0: its revenue and the rents that it got, less what it paid."""
        now = self._live_calls.now
        if self._from_calls is None or self._from_calls[0] != now:
            earned, received, costs = self._live_calls.totals()
            net = earned + received
            net[-len(costs) :] -= costs
            self._from_calls = now, net

        accounts = self._state.ledger.accounts
        assert isinstance(accounts, LeaseAccounts)
        return self._from_calls[1].item(number) + accounts.earned_until(self._state.account(number), now)

    def since_last_asked(self, number: int) -> float:
        """Return an agent's payoff since this was last called for it, or else since time 0."""
        before = self._last_asked[number]
        self._last_asked[number] = self.since_start(number)
        gain = self._last_asked[number] - before
        return gain if abs(gain) > self._noise() * self._live_calls.now else 0.0

    def _noise(self) -> float:
        """Return the rate of earning under which an amount is only what rounding has left of ended calls."""
        return _ROUNDING * self._state.topology.price_scale

    def mark_warmup_over(self) -> None:
        """Leave what calls have brought about so far out of the means that `record_means` gives."""
        self._warmup = self._live_calls.now
        self._in_warmup = self._live_calls.totals()

    def record_means(self, with_rents: bool) -> None:
        """Record what calls earned for each agent and cost each link, per unit of time after the warm-up.

        With `with_rents`, also record the rents that they paid on the spot market.
        """
        state = self._state
        topology = state.topology
        span = self._live_calls.now - self._warmup
        totals = zip(self._live_calls.totals(), self._in_warmup, strict=True)
        means = [(total - in_warmup) / span for total, in_warmup in totals]
        earned, received, costs = (np.where(abs(mean) > self._noise(), mean, 0.0) for mean in means)

        # The log lists the links and then the aggregates, each in the scenario's order.
        links = [topology.number(link) for link in state.scenario.links]
        log_order = np.append(links, np.argsort(topology.listed))
        cost_of = zip(topology.link_ids, costs.tolist(), strict=True)
        fields: dict[str, Any] = {
            "earned": earned[log_order].tolist(),
            "costs": {link_id: cost for link_id, cost in cost_of if cost},
        }
        if with_rents:
            fields["payments"] = received[log_order].tolist()
        state.record.add("earnings", **fields)
