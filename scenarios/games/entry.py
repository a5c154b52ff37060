"""An entry of a game: interchangeable players, and their choices."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from ..chance.streams import derive
from ..population import Rule
from ..schema.game_file import PlayerRow, Range

Key = tuple[float, ...]
"""Stands for a choice: for each of its entry's `axes`, a place in a list or a number in a range."""
TRUTHFUL: Key = ()
_FEW = 4
"""More players than this would keep their neighbours for too many seeds, and errors would seem too small."""


class Choice(NamedTuple):
    label: str | dict[str, Any]
    """Its name, or the params that are varied."""
    strategy: str
    params: dict[str, Any]


class Players(NamedTuple):
    """All that a run needs to know of an entry."""

    entry: str
    names: list[str]
    owned: Rule | None
    """If the players are owners: the selectors of their agents that follow the choice."""

    def seating(self, first_seed: int, replication: int) -> list[int]:
        """The player in each seat. Replications count from 0.

        It is drawn for each seed. A few players move round by one seat instead, until each has had them all.
        """
        lap, turn = divmod(replication, len(self.names) if len(self.names) <= _FEW else 1)
        lots = [derive(first_seed, "seats", self.entry, lap, name) for name in self.names]
        order = sorted(range(len(lots)), key=lots.__getitem__)
        return order[turn:] + order[:turn]

    def seats(self, counts: list[int]) -> list[list[int]]:
        """The seats of each of a profile's choices, given how many take each.

        Profiles with the same counts have the same seats, so that their choices are compared on the same
        players. Others start elsewhere, so that a mix of many profiles is not measured on a few.
        """
        first = derive(0, *counts)
        size = len(self.names)
        spans = pairwise(accumulate(counts, initial=first))
        return [[seat % size for seat in range(*span)] for span in spans]

    def rule(self, names: list[str], strategy: str, params: dict[str, Any]) -> Rule:
        """The rule under `agents` by which these of them follow a strategy."""
        who = {"agent": names} if self.owned is None else {**self.owned, "owner": names}
        return {**who, "strategy": strategy, "params": params, "override": True}


@dataclass(frozen=True)
class Entry:
    row: PlayerRow
    players: Players

    @property
    def name(self) -> str:
        return self.row.name

    @property
    def count(self) -> int:
        return len(self.players.names)

    @property
    def axes(self) -> dict[str, list[Any] | Range]:
        """What tells its choices apart: each varied param with its values, or else their names."""
        return self.row.vary or {"choices": list(self.row.choices or ())}

    def choice(self, key: Key) -> Choice:
        if key == TRUTHFUL:
            return Choice("truthful", "truthful", {})
        values = {
            name: place if isinstance(axis, Range) else axis[int(place)]
            for (name, axis), place in zip(self.axes.items(), key, strict=True)
        }
        if self.row.choices:
            named = self.row.choices[name := str(values["choices"])]
            return Choice(name, named.strategy, named.params)
        return Choice(values, str(self.row.strategy), self.row.params | values)
