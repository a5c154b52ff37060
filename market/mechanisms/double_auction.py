"""The `double-auction` mechanism: a continuous double auction.

This module checks the params and sets the session's length. The exchange itself is `Auction.exchange`.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...agents.params import between, flag
from ...scenarios.scenario import MarketRules
from ..state.exchange.latency import too_many_in_flight
from .mechanism import MarketSize, Mechanism

if TYPE_CHECKING:
    from ..auction.auction import Auction
    from ..state.clock import ProcessGenerator

_LEAST_WAKINGS = 50
"""The fewest chances to quote that an agent gets, on average, in a double auction of default length.

Prices need that many to settle.
"""
_WAKINGS_AN_ORDER = 10
"""How many chances to quote an agent should get for each order to fill, as most quotes do not trade."""
_MOST_DEFAULT_WAKINGS_IN_ALL = 200_000_000
"""The most chances to quote, over all agents, in a double auction of default length. They take minutes."""
_MOST_WAKINGS = 1e7
"""The most times that an agent may wake to quote in a double auction, which is `duration` ÷ `wake`.

The limit catches a slip in either.
"""
_SHORTEST_TIME = 1e-9
"""The least `duration` or `wake` that a double auction accepts: small enough for any unit of time."""
_LONGEST_TIME = 1e15
"""The greatest `duration`, `wake` or `latency` that a double auction accepts: enough for any unit of time."""


class DoubleAuction(Mechanism):
    """A continuous double auction, in which agents wake at random times and post quotes in public.

    A quote that meets the standing quotes along a route trades at once, at their prices.

    Args:
        duration: How long a session lasts. By default it grows with the amount that there is to trade.
        wake: The mean time between one agent's wakings.
        latency: How long a quote takes to reach the exchange: one time, or a time for each agent by name.
        improve: Whether a new quote must beat the best one that stands.
    """

    keeps_trading = False
    by_agent = ("latency",)
    ignores = ("settlement", "patience")
    shortfall = (
        "in a double auction bandwidth goes to those who come first, and market.params.duration may end it "
        "while agents are still trading"
    )

    def __init__(
        self,
        duration: float | None = None,
        wake: float = 1,
        latency: float | Mapping[str, float] = 0,
        improve: bool = False,
    ) -> None:
        if duration is not None:
            duration = between("duration", duration, _SHORTEST_TIME, _LONGEST_TIME)
        self.duration = duration
        self.wake = between("wake", wake, _SHORTEST_TIME, _LONGEST_TIME)
        if self.duration and self.duration / self.wake > _MOST_WAKINGS:
            raise ValueError(f"each agent would wake {self.duration / self.wake:.3g} times; the limit is 1e7")
        if isinstance(latency, Mapping):
            latency = {name: between("latency", time, 0, _LONGEST_TIME) for name, time in latency.items()}
        else:
            latency = between("latency", latency, 0, _LONGEST_TIME)
        self.latency = latency
        self.improve = flag("improve", improve)
        # A subclass with its own `conduct` may ask for quotes outside the exchange.
        self.wakes_agents = type(self).conduct is DoubleAuction.conduct

    def refusal(self, size: MarketSize) -> str | None:
        """Refuse latencies that would leave too many quotes on their way to the exchange at once.

        A default duration is known only once the session opens, so the exchange checks again then.
        """
        if not (self.duration and self.wakes_agents):
            return None
        if isinstance(self.latency, Mapping):
            latency = np.array([*self.latency.values()])
        else:
            latency = np.full(size.links + size.aggregates, self.latency)
        return too_many_in_flight(latency, self.duration, self.wake, size.classes)

    def session_duration(self, auction: "Auction") -> float:
        """Return the given duration, or else one in which the busiest agent can fill its orders."""
        if self.duration:
            return self.duration
        agent_count = len(auction.aggregates) + len(auction.links)
        needed = _WAKINGS_AN_ORDER * auction.workload.orders
        affordable = _MOST_DEFAULT_WAKINGS_IN_ALL // agent_count
        wakings = min(needed, affordable, _MOST_WAKINGS)
        return self.wake * max(_LEAST_WAKINGS, wakings)

    def conduct(self, auction: "Auction") -> "ProcessGenerator":
        """Run the exchange for one session, giving each lot size in turn an equal part of the time."""
        # There are no pauses, so patience only says when trades have cycled.
        auction.patience = MarketRules.patience
        duration = self.session_duration(auction)
        exchange = auction.exchange(duration, self.wake, self.latency, self.improve)
        orders_in_time = duration / self.wake / _WAKINGS_AN_ORDER
        units = auction.workload.units(orders_in_time)
        for number, unit in enumerate(units, 1):
            end_time = duration * (number / len(units))
            yield from exchange.run(unit, end_time)
        return "time_up"
