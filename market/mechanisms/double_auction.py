"""The continuous double auction."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...agents.params import between, flag
from ...scenarios.scenario import MarketRules
from ..state.exchange.latency import too_many_in_flight
from .mechanism import Mechanism, Size

if TYPE_CHECKING:
    from ..auction.auction import Auction
    from ..state.clock import ProcessGenerator

_LEAST_WAKINGS, _WAKINGS_AN_ORDER = 50, 10
"""By default each agent wakes so often: at least, and for each order that the busiest agent has to fill."""
_USUAL_WORK = 200_000_000
"""But all agents together wake no more often than this, which takes minutes."""
_MOST_WAKINGS = 1e7


class DoubleAuction(Mechanism):
    """Agents shout quotes at random times. One that meets a route's standing quotes trades at their prices.

    A session lasts `duration`, and each agent wakes once in `wake` on average. Its quotes arrive `latency`
    later: a time, or times by agent. With `improve`, a quote must beat the best one.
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
        self.duration = None if duration is None else between("duration", duration, 1e-9, 1e15)
        self.wake = between("wake", wake, 1e-9, 1e15)
        if self.duration and self.duration / self.wake > _MOST_WAKINGS:
            raise ValueError(f"each agent would wake {self.duration / self.wake:.3g} times; the limit is 1e7")
        self.latency = (
            {name: between("latency", time, 0, 1e15) for name, time in latency.items()}
            if isinstance(latency, Mapping)
            else between("latency", latency, 0, 1e15)
        )
        self.improve = flag("improve", improve)
        self.wakes_agents = type(self).conduct is DoubleAuction.conduct

    def refusal(self, size: Size) -> str | None:
        """A default duration is known only once the session opens, so the exchange checks again then."""
        if not (self.duration and self.wakes_agents):
            return None
        if isinstance(self.latency, Mapping):
            latency = np.array([*self.latency.values()])
        else:
            latency = np.full(size.links + size.aggregates, self.latency)
        return too_many_in_flight(latency, self.duration, self.wake, size.classes)

    def session_duration(self, auction: "Auction") -> float:
        if self.duration:
            return self.duration
        agents = len(auction.aggregates) + len(auction.links)
        wakings = min(_WAKINGS_AN_ORDER * auction.workload.orders, _USUAL_WORK // agents, _MOST_WAKINGS)
        return self.wake * max(_LEAST_WAKINGS, wakings)

    def conduct(self, auction: "Auction") -> "ProcessGenerator":
        # There are no pauses, so patience only says when trades have cycled.
        auction.patience = MarketRules.patience
        duration = self.session_duration(auction)
        exchange = auction.exchange(duration, self.wake, self.latency, self.improve)
        units = auction.workload.units(duration / self.wake / _WAKINGS_AN_ORDER)
        for place, unit in enumerate(units, 1):
            yield from exchange.run(unit, duration * (place / len(units)))
        return "time_up"
