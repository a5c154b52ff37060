"""The continuous double auction."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ...agents.params import between
from ...scenarios.errors import InputError, suggestion
from ...scenarios.scenario import Aggregate, Link, MarketRules
from .mechanism import Mechanism

if TYPE_CHECKING:
    from ..auction.auction import Auction
    from ..clock import Steps

Agent = Aggregate | Link

_COARSE_UNITS = 3
"""Each of these gets a part of the time, and all finer units share one more part.

Those move little of the volume, and their number depends only on the unit in which it is counted.
"""


class DoubleAuction(Mechanism):
    """Agents shout quotes at random times. One that crosses a route's standing quotes trades at their prices.

    A session lasts `duration`, and each agent wakes once in `wake` on average. Its quotes arrive `latency`
    later: a time, or times by agent's name or by role.
    """

    keeps_trading = False
    ignores = ("settlement", "patience")
    shortfall = (
        "in a double auction bandwidth goes to those who come first, and market.params.duration may end it "
        "while agents are still trading"
    )

    def __init__(
        self, duration: float = 50, wake: float = 1, latency: float | Mapping[str, float] = 0
    ) -> None:
        self.duration = between("duration", duration, 1e-9, 1e15)
        self.wake = between("wake", wake, 1e-9, 1e15)
        if self.duration / self.wake > 1e7:
            raise ValueError(f"each agent would wake {self.duration / self.wake:.3g} times; the limit is 1e7")
        given = latency if isinstance(latency, Mapping) else {"lsp": latency, "link": latency}
        self.latency = {name: between("latency", time, 0, 1e15) for name, time in given.items()}

    def conduct(self, auction: "Auction") -> "Steps":
        # There are no pauses, so patience only says when trades have cycled.
        auction.patience = MarketRules.patience
        session = _Session(auction, self._latencies(auction))
        for agent in (*auction.aggregates, *auction.links):
            auction.env.process(session.live(agent, self.wake))
        count = len(auction.units)
        part = self.duration / min(count, _COARSE_UNITS + 1)
        for place, unit in enumerate(auction.units):
            auction.set_unit(unit)
            session.board.lapsed()
            yield auction.env.timeout(part if place < _COARSE_UNITS else part / (count - _COARSE_UNITS))
        return "time_up"

    def _latencies(self, auction: "Auction") -> dict[Agent, float]:
        names: dict[Agent, tuple[str, ...]] = {link: (link.id, "link") for link in auction.links}
        names |= {row: (row.name, row.traffic_class, "lsp") for row in auction.aggregates}
        known = dict.fromkeys(name for own in names.values() for name in own)
        for name in (name for name in self.latency if name not in known and name != "lsp"):
            raise InputError(f"market.params.latency: there is no agent `{name}`; {suggestion(name, known)}")
        return {
            agent: next((self.latency[name] for name in own if name in self.latency), 0.0)
            for agent, own in names.items()
        }


class _Session:
    def __init__(self, auction: "Auction", latency: dict[Agent, float]) -> None:
        self.auction, self.env, self.latency = auction, auction.env, latency
        self.board = auction.board()
        self.called: set[Agent] = set()

    def live(self, agent: Agent, wake: float) -> "Steps":
        while True:
            yield self.env.timeout(self.auction.rng.exponential(wake))
            if self.latency[agent]:
                self.env.process(self.shout(agent))
            else:
                yield from self.shout(agent)

    def shout(self, agent: Agent) -> "Steps":
        """A link quotes each class, and any agent both sides. All whose quotes a trade voids shout again."""
        auction, board = self.auction, self.board
        self.called.discard(agent)
        kinds: list[Any] = auction.classes if isinstance(agent, Link) else [None]
        quotes = [(side, kind, auction.quote(agent, side, kind)) for kind in kinds for side in ("bid", "ask")]
        if self.latency[agent]:
            yield self.env.timeout(self.latency[agent])
        for side, kind, quote in quotes:
            if quote is None or (side == "bid" and not quote.price):
                board.withdraw(agent, side, kind)
            elif auction.stands(quote) and (deal := board.post(quote)):
                made = auction.trade(deal, taker=agent, takes=0)
                others = [other for other in board.lapsed() if other not in self.called]
                for index in auction.rng.permutation(len(others)).tolist():
                    self.called.add(others[index])
                    self.env.process(self.shout(others[index]))
                yield made
                return
