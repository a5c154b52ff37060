"""One steered agent: what it may see, and the action that it follows."""

import math

from ....agents.agent import Agent
from ....agents.traders import Traders
from ....logs.money.accounts import Account

Action = tuple[float, ...]


class Seat(Agent):
    """An `Agent` that can be looked at between its quotes. A link is shown for its narrowest class."""

    def __init__(self, traders: Traders, number: int, action: Action) -> None:
        trader = traders.singles[number]
        vars(self).update(vars(trader.view))
        topology = traders.topology
        holdings = traders.holdings
        self.number = number
        self.kind: int = topology.class_of.item(number) if self.role == "lsp" else 0
        self.traffic_class = self.traffic_class or topology.classes[0].name
        self.action = action
        """It holds until its team gives another."""
        self.own_price = 0.0
        """The unit price of its own last trade, or 0."""
        self._slot = holdings.quotes.slot(number, 0)
        self._lots = holdings.lots
        self._values = holdings.positions.values
        self._account = Account()
        self._banked = 0.0
        self._pauses = self._paused_in_round = 0

    @property
    def lot(self) -> int:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self._lots[self.kind]

    @property
    def top_rate(self) -> float:
        """The ceiling of one bandwidth unit."""
        return self._surroundings.top_rate

    @property
    def unit_value(self) -> float:
        """What one more lot is truly worth to it, for a unit."""
        return self._values.bid.item(self._slot) / self._lots[self.kind]

    @property
    def unit_cost(self) -> float | None:
        """What one lot less would lose it, for a unit. None if it has none to sell."""
        cost = self._values.ask.item(self._slot)
        return None if cost == math.inf else cost / self._lots[self.kind]

    @property
    def own_bid(self) -> float | None:
        """For a unit: its own bid that stands in public, or None."""
        board = self._surroundings.board
        return board.own(self._slot, "bid") if board else None

    @property
    def own_ask(self) -> float | None:
        board = self._surroundings.board
        return board.own(self._slot, "ask") if board else None

    @property
    def market_price(self) -> float:
        """The unit price of the market's last trade, or 0."""
        trades = self._surroundings.tape.trades
        return trades[-1].price / trades[-1].bandwidth if trades else 0.0

    @property
    def pauses(self) -> int:
        """How often nothing has crossed since the last trade."""
        return self._pauses if self._paused_in_round == self._surroundings.tape.round else 0

    def count_pause(self) -> None:
        self._pauses = self.pauses + 1
        self._paused_in_round = self.round

    def open(self, account: Account) -> None:
        """Follow this account, which is that of a new session."""
        self._account = account

    def bank(self) -> None:
        """Keep the payoff of a session that is ending."""
        self._banked += self._account.payoff

    def earned(self, is_in_session: bool) -> float:
        """Its payoffs in all sessions so far."""
        return self._banked + self._account.payoff if is_in_session else self._banked
