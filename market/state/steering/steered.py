"""The strategy of steered agents, and the teams in which they take their turns."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from ....agents.agent import Agent
from ....agents.strategies.strategy import Strategy
from ....agents.tape import Trade
from ....scenarios.scenario import Scenario
from .seat import Action, Seat


class Stage(NamedTuple):
    """How far a run has come."""

    sessions_ended: int = 0
    is_in_session: bool = False
    """False before a session's first event, and after its last."""
    is_over: bool = False
    is_cut_off: bool = False
    """Whether it is over because the auctioneer cut its last session short."""


class Team:
    """Seats that take their turns together. A turn is a `review`, and then a call to `decide`.

    Nothing that their actions could change happens between the two.
    """

    def __init__(self, seats: list[Seat]) -> None:
        self.seats = seats

    def review(self, stage: Stage) -> None:
        """Called when the market first rests after their quotes were used, and around each session."""

    def decide(self) -> None:
        """Called before they next quote. It may set their actions, or have the market stopped for that."""


class Steered(Strategy):
    """Its agents follow the `action` of their seats. A subclass says how, and forms the `teams`."""

    first_action: Action = ()

    @cached_property
    def places(self) -> dict[str, tuple[Seat, Callable[[], None]]]:
        """By name: each of its agents' seat, and what to call when its quotes are put to use."""
        return {}

    @classmethod
    def teams(cls, seats: list[Seat], scenario: Scenario) -> list[Team]:
        """Given all the seats of this class in a market, as its result lists the agents."""
        raise NotImplementedError

    def action_of(self, agent: Agent) -> Action:
        """For a quote that is being asked for."""
        seat, note_use = self.places[agent.name]
        if agent.duration is not None:  # Agents that quote in their own time have a turn each time.
            note_use()
        return seat.action

    def traded(self, trade: Trade, agent: Agent) -> None:
        seat, note_use = self.places[agent.name]
        price = trade.price if agent.role == "lsp" else trade.link_prices[trade.route.index(agent.name)]
        seat.own_price = price / trade.bandwidth
        note_use()

    def passed(self, agent: Agent) -> None:
        seat, note_use = self.places[agent.name]
        seat.count_pause()
        note_use()

    def closed(self, surplus: float, agent: Agent) -> None:
        self.places[agent.name][0].bank()
