"""An entry of a game: a set of interchangeable players, and the choices that each of them has.

A *profile* says how many of an entry's players take each choice. It gives the choices to numbered *seats*,
and each replication draws which player sits in which seat.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from ..population import Rule
from ..schema.game_file import PlayerRow, Range
from ..streams import derive_seed

ChoiceKey = tuple[float, ...]
"""The coordinates of a choice: for each of `Entry.axes`, an index in a list or a number in a range."""
TRUTHFUL: ChoiceKey = ()
"""The key of the choice to quote truthfully, which serves as a baseline for every entry."""
_MOST_ROTATED = 4
"""The most players that an entry may have and still rotate through its seats, rather than be drawn anew.

More players would keep the same neighbours for too many seeds, which makes standard errors seem too small.
"""


class Choice(NamedTuple):
    """A strategy, with its params, that a player of a game may choose."""

    label: str | dict[str, Any]
    """What results call the choice: its name, or the values of the params that are varied."""
    strategy: str
    params: dict[str, Any]


class Players(NamedTuple):
    """The players of one entry of a game, which is all that a single run needs to know of the entry."""

    entry: str
    """The name of the entry that the players belong to."""
    names: list[str]
    """The name of each player, which is an agent or an owner."""
    owned_agents: Rule | None
    """The selectors of the agents that follow their owner's choice, or None if the players are not owners."""

    def seating(self, first_seed: int, replication: int) -> list[int]:
        """Return the index of the player in each seat, in a replication that counts from 0.

        A large entry's seating is drawn for each replication. A small entry's players instead move round
        by one seat each time, and are drawn again once each has had every seat.
        """
        lap_length = len(self.names) if len(self.names) <= _MOST_ROTATED else 1
        lap, shift = divmod(replication, lap_length)
        draws = [derive_seed(first_seed, "seats", self.entry, lap, name) for name in self.names]
        order = sorted(range(len(draws)), key=draws.__getitem__)
        return order[shift:] + order[:shift]

    def seats(self, counts: list[int]) -> list[list[int]]:
        """Return the seats that take each of a profile's choices, given how many players take each choice.

        Profiles with the same counts have the same seats, so that their choices are compared on the same
        players. Other profiles start at other seats, so that a mix of profiles is not measured on a few.
        """
        first_seat = derive_seed(0, *counts)
        seat_count = len(self.names)
        spans = pairwise(accumulate(counts, initial=first_seat))
        return [[seat % seat_count for seat in range(start, end)] for start, end in spans]

    def rule(self, names: list[str], strategy: str, params: dict[str, Any]) -> Rule:
        """Return a rule for a scenario's `agents` that makes the named players follow a strategy."""
        selectors = {"agent": names} if self.owned_agents is None else {**self.owned_agents, "owner": names}
        return {**selectors, "strategy": strategy, "params": params, "override": True}


@dataclass(frozen=True)
class Entry:
    """One row of a game's `players` list, together with the agents or owners that it selects."""

    row: PlayerRow
    players: Players

    @property
    def name(self) -> str:
        return self.row.name

    @property
    def count(self) -> int:
        """The number of players in the entry."""
        return len(self.players.names)

    @property
    def axes(self) -> dict[str, list[Any] | Range]:
        """The dimensions of the entry's choices: each varied param's values, or the names of `choices`."""
        return self.row.vary or {"choices": list(self.row.choices or ())}

    def choice(self, key: ChoiceKey) -> Choice:
        """Return the strategy and params that lie at some coordinates on the entry's axes."""
        if key == TRUTHFUL:
            return Choice("truthful", "truthful", {})
        values = {
            name: coordinate if isinstance(axis, Range) else axis[int(coordinate)]
            for (name, axis), coordinate in zip(self.axes.items(), key, strict=True)
        }
        if self.row.choices:
            name = str(values["choices"])
            chosen = self.row.choices[name]
            return Choice(name, chosen.strategy, chosen.params)
        return Choice(values, str(self.row.strategy), self.row.params | values)
