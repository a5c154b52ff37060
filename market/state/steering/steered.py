"""Defines the strategy of agents that a learner or a policy controls, and the teams that group them."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from ....agents.agent import Agent
from ....agents.strategies.strategy import Strategy
from ....agents.tape import Trade
from ....scenarios.scenario import Scenario
from .seat import Action, Seat


class Stage(NamedTuple):
    """How far a run has got when a learner or a policy is shown its agents' results."""

    progress: float = 0.0
    """The share of the run's periods, which are its sessions or its intervals, that have ended."""
    is_in_period: bool = False
    """Whether a period is under way. This is False before a period's first event, and after its last."""
    is_over: bool = False
    """Whether the run's last period has ended."""
    is_cut_off: bool = False
    """Whether the run is over because it met a limit, rather than by the market's own rules."""


class Team:
    """A group of agents whose actions are chosen together, by one learner or policy.

    A turn is a call to `review`, and then one to `decide`. Nothing that the agents' actions could change
    happens between the two.
    """

    def __init__(self, seats: list[Seat]) -> None:
        self.seats = seats
        """A `Seat` for each agent in the team, which has that agent's view of the market and its present
        action."""

    def review(self, stage: Stage) -> None:
        """Let the team's learner or policy observe what has happened to its agents since it last looked.

        This is called before each period, at the end of the run, and whenever the market first rests between
        events after the team's quotes were used.
        """

    def decide(self) -> None:
        """Choose the next action of each agent in the team, or stop the market so that a learner can do so.

        This is called after each `review`, before the team's agents next quote.
        """


class Steered(Strategy):
    """The base of the strategies that quote by an action which a learner or a policy chooses for each agent.

    A subclass turns actions into quotes, and its `teams` says which agents' actions are chosen together.
    """

    first_action: Action = ()
    """The action that an agent follows until its learner or policy first chooses one."""

    @cached_property
    def places(self) -> dict[str, tuple[Seat, Callable[[], None]]]:
        """Each agent's `Seat` and a callback, by the agent's name.

        The seat has the agent's view of the market and its action. The callback reports that the agent's
        quotes were used, which makes its learner or policy due to choose new actions.
        """
        return {}

    @classmethod
    def teams(cls, seats: list[Seat], scenario: Scenario) -> list[Team]:
        """Group the agents that follow this strategy into teams, each run by one learner or policy.

        `seats` has each agent's view and action: the links and then the LSP agents, in the scenario's order.
        """
        raise NotImplementedError

    def action_of(self, agent: Agent) -> Action:
        """Return the action that an agent is to follow in the quote that it is being asked for."""
        seat, note_use = self.places[agent.name]
        if agent.duration is not None:  # Agents that quote in their own time have a turn each time.
            note_use()
        return seat.action

    def traded(self, trade: Trade, agent: Agent) -> None:
        """Remember the unit price of the agent's trade, and make its learner or policy due to act again."""
        seat, note_use = self.places[agent.name]
        price = trade.price if agent.role == "lsp" else trade.link_prices[trade.route.index(agent.name)]
        seat.own_price = price / trade.bandwidth
        note_use()

    def passed(self, agent: Agent) -> None:
        """Count that no bid met an ask, and make the agent's learner or policy due to choose new actions."""
        seat, note_use = self.places[agent.name]
        seat.count_pause()
        note_use()

    def closed(self, surplus: float, agent: Agent) -> None:
        """Note the agent's payoff up to the end of this session or interval."""
        seat, _ = self.places[agent.name]
        seat.earned_at_close = agent.earned
