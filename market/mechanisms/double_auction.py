"""The continuous double auction."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ...agents.params import between, one_of
from ...scenarios.errors import InputError, suggestion
from ...scenarios.scenario import Aggregate, Link, MarketRules
from .mechanism import Mechanism

if TYPE_CHECKING:
    from ..auction.auction import Auction
    from ..clock import Steps

Agent = Aggregate | Link

_LEAST_WAKINGS, _WAKINGS_AN_ORDER = 50, 5
"""By default each agent wakes so often: at least, and for each order that the busiest agent has to fill."""
_USUAL_WORK = 200_000_000
"""But all agents together wake no more often than this, which takes minutes."""
_MOST_WAKINGS = 1e7


class DoubleAuction(Mechanism):
    """Agents shout quotes at random times. One that meets a route's standing quotes trades at their prices.

    A session lasts `duration`, and each agent wakes once in `wake` on average. Its quotes arrive `latency`
    later: a time, or times by agent's name or by role. With `improve`, a quote must beat the best one.
    """

    keeps_trading = False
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
        given = latency if isinstance(latency, Mapping) else {"lsp": latency, "link": latency}
        self.latency = {name: between("latency", time, 0, 1e15) for name, time in given.items()}
        self.improve = one_of("improve", improve, "true", "false") == "true"

    def session_duration(self, auction: "Auction") -> float:
        if self.duration:
            return self.duration
        agents = len(auction.aggregates) + len(auction.links)
        wakings = min(_WAKINGS_AN_ORDER * auction.workload.orders, _USUAL_WORK // agents)
        return self.wake * max(_LEAST_WAKINGS, wakings)

    def conduct(self, auction: "Auction") -> "Steps":
        # There are no pauses, so patience only says when trades have cycled.
        auction.patience = MarketRules.patience
        duration = self.session_duration(auction)
        exchange = auction.exchange(duration, self.wake, self._latencies(auction), self.improve)
        units = auction.workload.units(duration / self.wake / _WAKINGS_AN_ORDER)
        for place, unit in enumerate(units, 1):
            auction.set_unit(unit)
            yield from exchange.run(duration * (place / len(units)))
        return "time_up"

    def _latencies(self, auction: "Auction") -> dict[Agent, float]:
        if not any(self.latency.values()) and self.latency.keys() <= {"lsp", "link"}:
            return {}
        names: dict[Agent, tuple[str, ...]] = {link: (link.id, "link") for link in auction.links}
        names |= {row: (row.name, row.traffic_class, "lsp") for row in auction.aggregates}
        known = dict.fromkeys(name for own in names.values() for name in own)
        for name in (name for name in self.latency if name not in known and name != "lsp"):
            raise InputError(f"market.params.latency: there is no agent `{name}`; {suggestion(name, known)}")
        return {
            agent: next((self.latency[name] for name in own if name in self.latency), 0.0)
            for agent, own in names.items()
        }
