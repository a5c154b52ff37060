"""Decides when steered agents have their turns, alike for learners outside a market and policies in it."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from ....agents.strategies.strategy import overrides
from ....agents.traders import Traders
from ....logs.money.accounts import Account
from ....scenarios.scenario import Scenario
from .seat import Seat
from .steered import Stage, Steered, Team


class Turns:
    """The schedule of turns for all the teams of steered agents in one market.

    A team is due a turn once its quotes have been used. It reviews when the market next rests, and decides
    before any of its agents quotes again. `account` gives an agent's account in this session, by its number.
    """

    def __init__(self, traders: Traders, scenario: Scenario, account: Callable[[int], Account]) -> None:
        self.team_of: dict[int, Team] = {}
        """The team of each steered agent, by the agent's number. It is empty in most markets."""
        self.with_limits: set[int] = set()
        """The numbers of the steered agents that choose their own supply or demand limit."""
        self.awaits_wakings = False
        """Whether agents quote only when they wake, so that a team can put off deciding until then."""
        self._account = account
        self._holdings = traders.holdings
        self._teams: list[Team] = []
        self._due: dict[Team, None] = {}
        """The teams whose quotes have been used since their last turn, as an ordered set."""
        self._undecided: dict[Team, None] = {}
        """The teams that have reviewed and have yet to decide, as an ordered set."""
        self._decided: dict[Team, None] = {}
        """The teams that have decided since `take_changed` last looked, as an ordered set."""
        self._stage = Stage()
        self._followed_action: dict[Seat, object] = {}
        """The action that each seat's quotes were last brought in line with."""

        strategies = {
            number: agent.strategy
            for number, agent in traders.singles.items()
            if isinstance(agent.strategy, Steered)
        }
        if strategies:
            self._form_teams(traders, scenario, strategies)

    def _form_teams(self, traders: Traders, scenario: Scenario, strategies: dict[int, Steered]) -> None:
        """Give each steered agent a seat, and have each class of strategy group its seats into teams."""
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
                self.team_of[seat.number] = team
                strategies[seat.number].places[seat.name] = seat, partial(self.note_use, seat.number)

    def open_session(self, sessions_ended: int, awaits_wakings: bool) -> None:
        """Give every team a turn before a session's first event."""
        self.awaits_wakings = awaits_wakings
        if not sessions_ended:
            self._holdings.follow({"event": "revalue"})  # A call auction would leave the values blank.
        for seat in self._followed_action:
            seat.open(self._account(seat.number))
        for team in self._teams:
            self._begin_turn(team, Stage(sessions_ended))
        self._stage = Stage(sessions_ended, is_in_session=True)

    def end(self, sessions: int, is_cut_off: bool) -> None:
        """Give every team its last turn, once the run's sessions are over."""
        self.awaits_wakings = False
        for team in self._teams:
            self._begin_turn(team, Stage(sessions, is_over=True, is_cut_off=is_cut_off))

    def give_due_turns(self) -> None:
        """Give a turn to each team whose quotes have been used. Call this between the market's events."""
        for team in list(self._due):
            self._begin_turn(team, self._stage)

    def note_use(self, number: int) -> None:
        """Make an agent's team due a turn, as the agent has quoted in public or had the chance to."""
        if team := self.team_of.get(number):
            self._due[team] = None

    def wake(self, number: int) -> None:
        """Have the team of a steered agent that is about to quote decide, if it has put that off."""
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
        """Have a team finish any earlier turn and review. It decides at once, unless it awaits a waking."""
        if team in self._undecided:
            self._decide(team)
        self._due.pop(team, None)
        team.review(stage)
        self._undecided[team] = None
        if not self.awaits_wakings:
            self._decide(team)

    def _decide(self, team: Team) -> None:
        """Finish a team's turn by having it choose its actions."""
        del self._undecided[team]
        self._decided[team] = None
        team.decide()


def _in_scenario_order(traders: Traders, scenario: Scenario) -> list[int]:
    """Return all agents' numbers: the links and then the LSP agents, each in the scenario's order."""
    return [traders.topology.number(agent) for agent in (*scenario.links, *scenario.aggregates)]
