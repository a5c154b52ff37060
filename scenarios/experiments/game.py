"""A game: one scenario, in which some agents or owners choose their strategies."""

from dataclasses import replace

from ..errors import InputError, listing
from ..population import AgentKey, Rule, assign_rules, ownership
from ..resolving.agent_rules import resolve_selector
from ..schema.game_file import VERSION, GameFile
from ..text.document import Place
from .experiment import Experiment, ExperimentLike
from .game_entry import Entry, Players

_SELECTOR_KEYS = ("role", "share", "class", "node", "link", "from", "to", "agent", "owner")
"""The keys by which a row of a game file's `players` selects the agents or owners who play."""
_SEEDS_CHECKED = 20
"""How many seeds are tried to check that no agent is in two groups of players, when ownership is random.

More seeds would catch rarer overlaps, but each one costs a pass over all agents.
"""


class Game(Experiment[GameFile]):
    """A game file that has been read and checked: its scenario, and its groups of players (`entries`)."""

    def __init__(self, source: ExperimentLike) -> None:
        super().__init__(source, "game", GameFile, VERSION)
        self.scenario = self.scenario_with({})
        self._selectors = [self._resolve_selector(index) for index in range(len(self.spec.players))]
        self.entries = [Entry(row, self._find_players(index)) for index, row in enumerate(self.spec.players)]

        ownership_is_drawn = any("share" in owner for owner in self.scenario.owners)
        seed_count = _SEEDS_CHECKED if ownership_is_drawn and len(self.entries) > 1 else 1
        for replication in range(seed_count):
            self._require_disjoint_entries(self.scenario.seed + replication)

    def fault(self, index: int, place: Place, cause: str) -> InputError:
        """Return an error that points into row `index` of the game's `players`, at the keys in `place`."""
        return self.document.fault(("players", index, *place), f"{self.item(index)}: {cause}")

    def item(self, index: int) -> str:
        """Return how error messages name row `index` of the game's `players`, such as "player sellers"."""
        return f"player {self.spec.players[index].name}"

    def _resolve_selector(self, index: int) -> Rule:
        """Check row `index` of the game's `players`, and return its keys that select agents or owners."""
        row = self.spec.players[index]
        if any(earlier.name == row.name for earlier in self.spec.players[:index]):
            raise self.fault(index, ("name",), "another entry has this name")
        scenario = replace(self.scenario, document=self.document)  # Errors then point at the game's file.
        rule = resolve_selector(row, scenario, ("players", index), self.item(index))
        return {key: rule[key] for key in _SELECTOR_KEYS if key in rule}

    def _taken_by_last(self, selectors: list[Rule]) -> list[AgentKey]:
        """Return the agents that the last of `selectors` picks, after the earlier ones have picked theirs.

        Each selector is a rule that picks agents. The scenario's own strategy rules are ignored.
        """
        # An owner with a strategy would take its agents before any selector could.
        owners = [{key: row[key] for key in row if key != "strategy"} for row in self.scenario.owners]
        rule_of = assign_rules(replace(self.scenario, agents=selectors, owners=owners))
        last = len(selectors) - 1
        return sorted(agent for agent, rule_index in rule_of.items() if rule_index == last)

    def _find_players(self, index: int) -> Players:
        """Return the agents or owners that row `index` of the game's `players` selects. It must have some.

        An entry with a `share` leaves the rest to later entries. Its share is drawn once for all seeds.
        """
        name = self.spec.players[index].name
        selector = self._selectors[index]
        if "owner" in selector:
            owners = list(dict.fromkeys(selector["owner"]))
            for owner in owners:
                if not self._taken_by_last([{**selector, "owner": [owner]}]):
                    raise self.fault(index, (), f"it matches no agent of owner {owner}")
            return Players(name, owners, selector)

        earlier_shares = [rule for rule in self._selectors[:index] if "share" in rule]
        taken = self._taken_by_last([*earlier_shares, selector])
        if not taken:
            raise self.fault(index, (), self._why_no_players(selector))
        return Players(name, [agent_name for _, agent_name in taken], None)

    def _why_no_players(self, selector: Rule) -> str:
        """Return the error message that explains why a row of a game's `players` selects no agent."""
        without_share = {key: value for key, value in selector.items() if key != "share"}
        matching = self._taken_by_last([without_share])
        if not matching:
            return "it matches no agent"
        takes_some_alone = bool(self._taken_by_last([selector]))
        cause = "earlier entries leave it none" if takes_some_alone else "its share rounds to none"
        return f"{cause} of the {len(matching):,} agent(s) that it matches"

    def _require_disjoint_entries(self, seed: int) -> None:
        """Raise an error if, under this seed, an agent belongs to two of the game's groups of players.

        An owner plays for all of its agents, since their payoffs are its own.
        """
        owner_of = ownership(replace(self.scenario, seed=seed))
        entry_of: dict[str, str] = {}
        for index, entry in enumerate(self.entries):
            agents = entry.players.names
            if entry.players.owned:
                agents = [agent for (_, agent), owner in owner_of.items() if owner in entry.players.names]
            if repeated := [agent for agent in agents if agent in entry_of]:
                cause = f"{listing(repeated, 3)} also play(s) in entry {entry_of[repeated[0]]}"
                cure = "an agent may be in one entry only, and an owner plays for all of its own"
                raise self.fault(index, (), f"{cause}; {cure}")
            entry_of |= dict.fromkeys(agents, entry.name)
