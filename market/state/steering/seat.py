"""Defines `Seat`, through which a learner or a policy observes one agent and sets that agent's action."""

import math

from ....agents.agent import Agent
from ....agents.traders import Traders

Action = tuple[float, ...]
"""The numbers that a learner or a policy chooses for an agent, from which its strategy makes quotes."""


class Seat(Agent):
    """The view of the market, and the present action, of an agent that a learner or a policy controls.

    Unlike a plain `Agent`, a seat can be read between the agent's quotes. A link is shown for its narrowest
    class.
    """

    def __init__(self, traders: Traders, number: int, action: Action) -> None:
        # A seat starts as a copy of the view that the agent's strategy is given.
        trader = traders.singles[number]
        vars(self).update(vars(trader.view))

        topology = traders.topology
        holdings = traders.holdings
        self.number = number
        """The agent's number, which counts the aggregates and then the links."""
        self.kind: int = topology.class_of.item(number) if self.role == "lsp" else 0
        """The index of the traffic class whose lots and prices this view reports: an LSP agent's own class,
        or the first class for a link."""
        self.traffic_class = self.traffic_class or topology.classes[0].name
        self.action = action
        """The numbers from which the agent's strategy makes its quotes, until its learner or policy chooses
        others."""
        self.own_price = 0.0
        """The price of a bandwidth unit in the agent's own last trade, or 0 before its first."""
        self.earned_at_close = 0.0
        """The agent's payoff from time 0 until the end of the last session or interval."""

        self._slot = holdings.quotes.slot(number, 0)
        """The agent's place in the arrays of quotes and of true values."""
        self._lots = holdings.lots
        self._values = holdings.positions.values
        self._pauses = 0
        self._paused_in_round = 0
        """The round in which the market last paused because no bid met an ask. The count of such pauses holds
        only for that round, and so returns to 0 with the next trade."""

    @property
    def lot(self) -> int:  # pyright: ignore[reportIncompatibleVariableOverride]
        """The bandwidth of the lot that the agent now quotes for, in units."""
        return self._lots[self.kind]

    @property
    def top_rate(self) -> float:
        """The price ceiling for one bandwidth unit."""
        return self._surroundings.top_rate

    @property
    def unit_value(self) -> float:
        """The true worth to the agent of one more lot, per bandwidth unit."""
        return self._values.bid.item(self._slot) / self._lots[self.kind]

    @property
    def unit_cost(self) -> float | None:
        """The agent's true loss from one lot less, per bandwidth unit, or None if it has none to sell."""
        cost = self._values.ask.item(self._slot)
        return None if cost == math.inf else cost / self._lots[self.kind]

    @property
    def own_bid(self) -> float | None:
        """The agent's own bid that stands in public, per bandwidth unit, or None."""
        board = self._surroundings.board
        return board.own(self._slot, "bid") if board else None

    @property
    def own_ask(self) -> float | None:
        """The agent's own ask that stands in public, per bandwidth unit, or None."""
        board = self._surroundings.board
        return board.own(self._slot, "ask") if board else None

    @property
    def market_price(self) -> float:
        """The price of a bandwidth unit in the market's last trade, or 0 before the first."""
        trades = self._surroundings.tape.trades
        return trades[-1].price / trades[-1].bandwidth if trades else 0.0

    @property
    def time_of_day(self) -> float:
        """The share that has passed of the first `period` under `live.profiles`, or else of a live run."""
        return self._surroundings.standings.time_of_day()

    @property
    def occupancy(self) -> float:
        """The share of a link's capacity, or of an LSP agent's bandwidth, that calls are using."""
        return self._surroundings.standings.occupancy(self.number)

    @property
    def demand(self) -> float:
        """The bandwidth that was offered to the agent as traffic in a live run's last interval, in units."""
        return self._surroundings.standings.demand(self.number)

    @property
    def pauses(self) -> int:
        """The number of pauses, in which no bid met an ask, since the market's last trade."""
        return self._pauses if self._paused_in_round == self._surroundings.tape.round else 0

    def count_pause(self) -> None:
        self._pauses = self.pauses + 1
        self._paused_in_round = self.round
