"""A group of interchangeable players in a game (an *entry*), and the strategies that they choose among.

A *profile* says how many of an entry's players take each choice. It gives the choices to numbered *seats*,
and each replication draws which player sits in which seat.

A stored game holds a hash of each entry's `repr`. If a class or a field here is renamed, no stored game
will resume.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from ..population import Rule
from ..schema.game_file import PlayerRow, Range
from ..streams import derive_seed

ChoiceKey = tuple[float, ...]
"""A tuple that identifies one of the strategies which a game's player may choose.

It has a number for each of `Entry.axes`: an index into a list of values, or a value within a range.
"""
TRUTHFUL: ChoiceKey = ()
"""The special `ChoiceKey` for bidding and asking one's true values: the baseline for all a game's players."""
_MOST_ROTATED = 4
"""The largest group of a game's players whose order is rotated from seed to seed, rather than reshuffled.

The order decides which player makes which choice. Rotating more players would give them the same neighbours
for too many seeds, which makes standard errors seem too small.
"""


class Choice(NamedTuple):
    """A strategy, with its params, that a player of a game may choose."""

    label: str | dict[str, Any]
    """The choice's name in a game's results, or, if it has none, the values of its varied parameters."""
    strategy: str
    params: dict[str, Any]


class Players(NamedTuple):
    """One group of interchangeable players in a game: the group's name, and the agents or owners in it."""

    entry: str
    """The name of this group of players, as the game file's `players` list gives it."""
    names: list[str]
    """The name of each player, which is an agent or an owner."""
    owned: Rule | None
    """If the players are owners, the rule that picks which of their agents follow their choice, else None."""

    def seating(self, first_seed: int, replication: int) -> list[int]:
        """Return a shuffled order of the group's players, which decides who makes which choice in one run.

        Item i is the index of the player in position (seat) i. `replication` numbers the run's seed, from 0.
        A large group's seating is drawn for each replication. A small group's players instead move round by
        one seat each time, and are drawn again once each has had every seat.
        """
        lap_length = len(self.names) if len(self.names) <= _MOST_ROTATED else 1
        lap, shift = divmod(replication, lap_length)
        draws = [derive_seed(first_seed, "seats", self.entry, lap, name) for name in self.names]
        order = sorted(range(len(draws)), key=draws.__getitem__)
        return order[shift:] + order[:shift]

    def seats(self, counts: list[int]) -> list[list[int]]:
        """Return which positions (seats) in the group's order of players make each choice.

        `counts` says how many players make each choice. Each choice gets that many consecutive seats,
        wrapping round. Profiles with the same counts have the same seats, so that their choices are compared
        on the same players. Other profiles start at other seats, so that a mix of profiles is not measured on
        a few.
        """
        first_seat = derive_seed(0, *counts)
        seat_count = len(self.names)
        spans = pairwise(accumulate(counts, initial=first_seat))
        return [[seat % seat_count for seat in range(start, end)] for start, end in spans]

    def rule(self, names: list[str], strategy: str, params: dict[str, Any]) -> Rule:
        """Return a rule for a scenario's `agents` that makes the named players follow a strategy."""
        selectors = {"agent": names} if self.owned is None else {**self.owned, "owner": names}
        return {**selectors, "strategy": strategy, "params": params, "override": True}


@dataclass(frozen=True)
class Entry:
    """A group of interchangeable players in a game, and their choices: one row of the file's `players`."""

    row: PlayerRow
    players: Players

    @property
    def name(self) -> str:
        return self.row.name

    @property
    def count(self) -> int:
        """The number of players in this group of a game's players."""
        return len(self.players.names)

    @property
    def axes(self) -> dict[str, list[Any] | Range]:
        """What this group of players chooses among: the list or range of values of each varied parameter.

        A group with named strategies instead has the one key "choices", with the list of their names.
        """
        return self.row.vary or {"choices": list(self.row.choices or ())}

    def choice(self, key: ChoiceKey) -> Choice:
        """Return the strategy and parameters that `key` identifies among this group of players' choices.

        `key` has an index or a value for each of `axes`. The empty key means truthful quoting.
        """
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
