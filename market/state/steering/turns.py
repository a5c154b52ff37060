"""Says when steered agents have their turns, alike for learners outside a market and policies in it."""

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
    """Those of all the teams in one market. `account` gives an agent's in the present session, by number."""

    def __init__(self, traders: Traders, scenario: Scenario, account: Callable[[int], Account]) -> None:
        self.team_of: dict[int, Team] = {}
        """By the number of each steered agent. It is empty in most markets."""
        self.with_limits: set[int] = set()
        """The steered agents that say how much they bring to market."""
        self.awaits_wakings = False
        """Whether agents quote only when they wake, so that a team can put off deciding until then."""
        self._account = account
        self._holdings = traders.holdings
        self._teams: list[Team] = []
        self._due: dict[Team, None] = {}
        """Those whose quotes have been put to use since their last turn."""
        self._undecided: dict[Team, None] = {}
        self._decided: dict[Team, None] = {}
        """Those that may have new actions."""
        self._stage = Stage()
        self._followed: dict[Seat, object] = {}
        """The action that each seat's quotes were last brought in line with."""
        steered = {
            number: agent.strategy
            for number, agent in traders.singles.items()
            if isinstance(agent.strategy, Steered)
        }
        kinds = defaultdict[type[Steered], list[Seat]](list)
        for number in _as_listed(traders, scenario) if steered else ():
            if strategy := steered.get(number):
                seat = Seat(traders, number, strategy.first_action)
                kinds[type(strategy)].append(seat)
                self._followed[seat] = seat.action
                if overrides(strategy, "supply" if seat.role == "link" else "demand_limit"):
                    self.with_limits.add(number)
        for kind, seats in kinds.items():
            self._teams += kind.teams(seats, scenario)
        for team in self._teams:
            for seat in team.seats:
                self.team_of[seat.number] = team
                steered[seat.number].places[seat.name] = seat, partial(self.note_use, seat.number)

    def open_session(self, sessions_ended: int, awaits_wakings: bool) -> None:
        """Every team has a turn before the session's first event."""
        self.awaits_wakings = awaits_wakings
        if not sessions_ended:
            self._holdings.follow({"event": "revalue"})  # A call auction would leave the values blank.
        for seat in self._followed:
            seat.open(self._account(seat.number))
        for team in self._teams:
            self._begin(team, Stage(sessions_ended))
        self._stage = Stage(sessions_ended, is_in_session=True)

    def end(self, sessions: int, is_cut_off: bool) -> None:
        self.awaits_wakings = False
        for team in self._teams:
            self._begin(team, Stage(sessions, is_over=True, is_cut_off=is_cut_off))

    def rest(self) -> None:
        """The market is between events. The teams whose quotes have been put to use have a turn."""
        for team in [*self._due]:
            self._begin(team, self._stage)

    def note_use(self, number: int) -> None:
        """An agent has quoted in public, or had the chance to."""
        if team := self.team_of.get(number):
            self._due[team] = None

    def wake(self, number: int) -> None:
        """A steered agent is about to quote."""
        if (team := self.team_of[number]) in self._undecided:
            self._decide(team)

    def take_changed(self) -> list[int]:
        """The agents that must quote again now, as they have new actions."""
        if self.awaits_wakings or not self._decided:
            return []
        seats = [seat for team in self._decided for seat in team.seats]
        self._decided.clear()
        changed = {seat: seat.action for seat in seats if seat.action != self._followed[seat]}
        self._followed |= changed
        return [seat.number for seat in changed]

    def _begin(self, team: Team, stage: Stage) -> None:
        if team in self._undecided:
            self._decide(team)
        self._due.pop(team, None)
        team.review(stage)
        self._undecided[team] = None
        if not self.awaits_wakings:
            self._decide(team)

    def _decide(self, team: Team) -> None:
        del self._undecided[team]
        self._decided[team] = None
        team.decide()


def _as_listed(traders: Traders, scenario: Scenario) -> list[int]:
    """All agents' numbers: the links and then the LSP agents, each in the scenario's order."""
    return [*map(traders.topology.number, (*scenario.links, *scenario.aggregates))]
