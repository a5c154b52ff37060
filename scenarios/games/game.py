"""A game: one scenario, in which some agents or owners choose their strategies."""

from dataclasses import replace

from ..errors import InputError, listing
from ..experiment import Experiment, ExperimentLike
from ..population import Rule, Who, assign, ownership
from ..resolving.agent_rules import resolve_selector
from ..schema.game_file import VERSION, GameFile
from ..text.document import Place
from .entry import Entry, Players

_SELECTORS = ("role", "share", "class", "node", "link", "from", "to", "agent", "owner")
_SEEDS_CHECKED = 20
"""Where the seed draws who owns what, so many seeds are searched for an agent that is in two entries."""


class Game(Experiment[GameFile]):
    def __init__(self, source: ExperimentLike) -> None:
        super().__init__(source, "game", GameFile, VERSION)
        self.scenario = self.scenario_with({})
        self._selectors = [self._selector(index) for index in range(len(self.spec.players))]
        self.entries = [Entry(row, self._players(index)) for index, row in enumerate(self.spec.players)]
        is_drawn = any("share" in owner for owner in self.scenario.owners)
        for replication in range(_SEEDS_CHECKED if is_drawn and self.entries[1:] else 1):
            self._require_apart(self.scenario.seed + replication)

    def fault(self, index: int, place: Place, cause: str) -> InputError:
        """An error at a place within one of the `players`."""
        return self.document.fault(("players", index, *place), f"{self.item(index)}: {cause}")

    def item(self, index: int) -> str:
        return f"player {self.spec.players[index].name}"

    def _selector(self, index: int) -> Rule:
        rows = self.spec.players
        if any(row.name == rows[index].name for row in rows[:index]):
            raise self.fault(index, ("name",), "another entry has this name")
        scenario = replace(self.scenario, document=self.document)
        rule = resolve_selector(rows[index], scenario, ("players", index), self.item(index))
        return {key: rule[key] for key in _SELECTORS if key in rule}

    def _taken(self, selectors: list[Rule]) -> list[Who]:
        """The agents that the last of these would take, if they were the scenario's only rules."""
        owners = [{key: row[key] for key in row if key != "strategy"} for row in self.scenario.owners]
        rules = assign(replace(self.scenario, agents=selectors, owners=owners))
        return sorted(who for who, rule in rules.items() if rule == len(selectors) - 1)

    def _players(self, index: int) -> Players:
        """An entry with a `share` leaves the rest to later ones. Who is in it is drawn once for all seeds."""
        name = self.spec.players[index].name
        selector = self._selectors[index]
        if "owner" in selector:
            owners = list(dict.fromkeys(selector["owner"]))
            for owner in owners:
                if not self._taken([{**selector, "owner": [owner]}]):
                    raise self.fault(index, (), f"it matches no agent of owner {owner}")
            return Players(name, owners, selector)
        sharing = [rule for rule in self._selectors[:index] if "share" in rule]
        if not (taken := self._taken([*sharing, selector])):
            whole = {key: value for key, value in selector.items() if key != "share"}
            if not (matching := self._taken([whole])):
                raise self.fault(index, (), "it matches no agent")
            cause = "earlier entries leave it none" if self._taken([selector]) else "its share rounds to none"
            raise self.fault(index, (), f"{cause} of the {len(matching):,} agent(s) that it matches")
        return Players(name, [agent for _, agent in taken], None)

    def _require_apart(self, seed: int) -> None:
        """An owner plays for all its agents, since their payoffs are its own."""
        owners = ownership(replace(self.scenario, seed=seed))
        entry_of: dict[str, str] = {}
        for index, entry in enumerate(self.entries):
            agents = entry.players.names
            if entry.players.owned:
                agents = [agent for (_, agent), owner in owners.items() if owner in entry.players.names]
            if twice := [agent for agent in agents if agent in entry_of]:
                cause = f"{listing(twice, 3)} also play(s) in entry {entry_of[twice[0]]}"
                cure = "an agent may be in one entry only, and an owner plays for all of its own"
                raise self.fault(index, (), f"{cause}; {cure}")
            entry_of |= dict.fromkeys(agents, entry.name)
