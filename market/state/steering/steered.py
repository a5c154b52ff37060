"""Defines the strategy that steered agents follow, and the teams in which they take their turns."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from ....agents.agent import Agent
from ....agents.strategies.strategy import Strategy
from ....agents.tape import Trade
from ....scenarios.scenario import Scenario
from .seat import Action, Seat


class Stage(NamedTuple):
    """The point that a run has reached when a team of steered agents has a turn."""

    sessions_ended: int = 0
    """The number of sessions that have ended."""
    is_in_session: bool = False
    """Whether a session is under way. This is False before a session's first event, and after its last."""
    is_over: bool = False
    """Whether the run's last session has ended."""
    is_cut_off: bool = False
    """Whether the run is over because the auctioneer cut its last session short."""


class Team:
    """A group of steered agents whose actions are chosen together, by one learner or policy.

    A turn is a call to `review`, and then one to `decide`. Nothing that the agents' actions could change
    happens between the two.
    """

    def __init__(self, seats: list[Seat]) -> None:
        self.seats = seats
        """The seat of each agent in the team."""

    def review(self, stage: Stage) -> None:
        """Look at what has happened to the team's agents since their last turn.

        This is called before each session, at the end of the run, and whenever the market first rests between
        events after the team's quotes were used.
        """

    def decide(self) -> None:
        """Set the actions of the team's seats, or have the market stopped so that a learner can set them.

        This is called after each `review`, before the team's agents next quote.
        """


class Steered(Strategy):
    """The base of strategies whose agents follow the `action` of their seats.

    A subclass turns actions into quotes, and groups the seats into `teams`.
    """

    first_action: Action = ()
    """The action that an agent follows until its team first decides."""

    @cached_property
    def places(self) -> dict[str, tuple[Seat, Callable[[], None]]]:
        """Each agent's seat, and the function that reports a use of its quotes, by the agent's name."""
        return {}

    @classmethod
    def teams(cls, seats: list[Seat], scenario: Scenario) -> list[Team]:
        """Group into teams all the seats that follow this class, given in the order of a result's agents."""
        raise NotImplementedError

    def action_of(self, agent: Agent) -> Action:
        """Return the action that an agent is to follow in the quote that it is being asked for."""
        seat, note_use = self.places[agent.name]
        if agent.duration is not None:  # Agents that quote in their own time have a turn each time.
            note_use()
        return seat.action

    def traded(self, trade: Trade, agent: Agent) -> None:
        """Remember the unit price of the agent's trade, and earn its team a turn."""
        seat, note_use = self.places[agent.name]
        price = trade.price if agent.role == "lsp" else trade.link_prices[trade.route.index(agent.name)]
        seat.own_price = price / trade.bandwidth
        note_use()

    def passed(self, agent: Agent) -> None:
        """Count a pause in which no bid met an ask, and earn the agent's team a turn."""
        seat, note_use = self.places[agent.name]
        seat.count_pause()
        note_use()

    def closed(self, surplus: float, agent: Agent) -> None:
        """Add the payoff of the session that is ending to the agent's total."""
        seat, _ = self.places[agent.name]
        seat.bank()
