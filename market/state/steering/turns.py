"""Decides when the learners and policies that control agents observe the market and choose new actions."""

from collections import defaultdict
from functools import partial

from ....agents.strategies.strategy import overrides
from ....agents.traders import Traders
from ....scenarios.scenario import Scenario
from .seat import Seat
from .steered import Stage, Steered, Team


class Turns:
    """The schedule by which a market's learners and policies choose new actions for the agents they control.

    The agents of one learner or policy are a team, which has a turn before each period of the run. Where
    auctions take time, it is also due a turn once its agents' quotes have been used. In a turn it reviews
    what has happened when the market next rests, and decides before any of its agents quotes again.
    """

    def __init__(self, traders: Traders, scenario: Scenario) -> None:
        self.team_of: dict[int, Team] = {}
        """The team of each agent whose learner or policy has turns within auctions, by the agent's number. A
        team is the agents whose actions are chosen together. The map is empty in most markets."""
        self.with_limits: set[int] = set()
        """The numbers of the agents whose learner or policy also chooses the most bandwidth that they will
        sell or hold."""
        self.awaits_wakings = False
        """Whether agents quote only when they wake at random, as on an exchange, so that a learner or a
        policy can put off choosing actions until one of its agents wakes."""
        self._mechanism_wakes_agents = False
        self._holdings = traders.holdings
        self._teams: list[Team] = []
        self._due: dict[Team, None] = {}
        """The teams of agents whose learner or policy is due to choose new actions, since their quotes have
        been used. It is an ordered set."""
        self._undecided: dict[Team, None] = {}
        """The teams of agents whose learner or policy has observed the latest results and has yet to choose
        new actions, as an ordered set."""
        self._decided: dict[Team, None] = {}
        """The teams of agents whose learner or policy has chosen actions since `take_changed` last reported,
        as an ordered set."""
        self._stage = Stage()
        self._followed_action: dict[Seat, object] = {}
        """For each agent that a learner or a policy controls, the action that its quotes were last based on,
        by its `Seat`. A different action means that it must quote again."""

        strategies = {
            number: agent.strategy
            for number, agent in traders.singles.items()
            if isinstance(agent.strategy, Steered)
        }
        if strategies:
            self._form_teams(traders, scenario, strategies)

    def _form_teams(self, traders: Traders, scenario: Scenario, strategies: dict[int, Steered]) -> None:
        """Group the agents that learners or policies control into teams, whose actions are chosen together.

        Each agent first gets a `Seat`, with its view and its action. Each class of strategy groups its own
        agents.
        """
        seats_by_class = defaultdict[type[Steered], list[Seat]](list)
        for number in _in_scenario_order(traders, scenario):
            if strategy := strategies.get(number):
                seat = Seat(traders, number, strategy.first_action)
                seats_by_class[type(strategy)].append(seat)
                self._followed_action[seat] = seat.action
                if overrides(strategy, "supply" if seat.role == "link" else "demand_limit"):
                    self.with_limits.add(number)

        for strategy_class, seats in seats_by_class.items():
            self._teams += strategy_class.teams(seats, scenario)

        for team in self._teams:
            for seat in team.seats:
                strategies[seat.number].places[seat.name] = seat, partial(self.note_use, seat.number)

    def give_turns_in_auctions(self, mechanism_wakes_agents: bool) -> None:
        """Let learners and policies choose again within each auction, whenever their quotes have been used.

        With `mechanism_wakes_agents`, each puts off its first choice until one of its agents wakes to quote.
        """
        self.team_of = {seat.number: team for team in self._teams for seat in team.seats}
        self._mechanism_wakes_agents = mechanism_wakes_agents

    def open_period(self, stage: Stage) -> None:
        """Have every learner or policy observe its agents and choose their actions, as a period opens."""
        if not self._teams:
            return
        self.awaits_wakings = self._mechanism_wakes_agents
        if not stage.progress:
            self._holdings.follow({"event": "revalue"})  # A call auction would leave the values blank.
        for team in self._teams:
            self._begin_turn(team, stage)
        self._stage = stage._replace(is_in_period=True)

    def end(self, stage: Stage) -> None:
        """Have every learner or policy observe its agents and choose once more, after the last period."""
        self.awaits_wakings = False
        for team in self._teams:
            self._begin_turn(team, stage)

    def give_due_turns(self) -> None:
        """Have each learner or policy whose agents' quotes have been used observe, and choose new actions.

        Call this between the market's events. On an exchange, the choice waits until one of its agents wakes.
        """
        for team in list(self._due):
            self._begin_turn(team, self._stage)

    def note_use(self, number: int) -> None:
        """Make the learner or policy that controls an agent, if any does, due to choose new actions.

        Call this when the agent has traded, has quoted in public or had the chance to, or has been told that
        no bid met an ask.
        """
        if team := self.team_of.get(number):
            self._due[team] = None

    def wake(self, number: int) -> None:
        """Have the learner or policy of an agent about to quote choose actions, if it has put that off."""
        team = self.team_of[number]
        if team in self._undecided:
            self._decide(team)

    def take_changed(self) -> list[int]:
        """Return the numbers of the agents that must quote again now, as their actions have changed.

        Each change is reported once.
        """
        if self.awaits_wakings or not self._decided:
            return []
        seats = [seat for team in self._decided for seat in team.seats]
        self._decided.clear()
        changed = {seat: seat.action for seat in seats if seat.action != self._followed_action[seat]}
        self._followed_action |= changed
        return [seat.number for seat in changed]

    def _begin_turn(self, team: Team, stage: Stage) -> None:
        """Have a team's learner or policy observe what has happened to its agents, and choose new actions.

        Any choice that it had put off is made first. If agents quote only when they wake, the new choice is
        put off until then.
        """
        if team in self._undecided:
            self._decide(team)
        self._due.pop(team, None)
        team.review(stage)
        self._undecided[team] = None
        if not self.awaits_wakings:
            self._decide(team)

    def _decide(self, team: Team) -> None:
        """Have a team's learner or policy choose its agents' next actions, and note that it has done so."""
        del self._undecided[team]
        self._decided[team] = None
        team.decide()


def _in_scenario_order(traders: Traders, scenario: Scenario) -> list[int]:
    """Return all agents' numbers: the links and then the LSP agents, each in the scenario's order."""
    return [traders.topology.number(agent) for agent in (*scenario.links, *scenario.aggregates)]
