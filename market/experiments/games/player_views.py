"""How a play looks to one player: what it earns, and what it would gain by another choice."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ....scenarios.games.entry import Key
from ....scenarios.topology import Floats
from .samples import Samples
from .theory.equilibria import Play
from .theory.profiles import Profile, drawn_splits, rivals_in
from .theory.table import Table

Chances = list[tuple[Profile, float]]


def chances(table: Table, play: Play, without: int | None = None) -> Chances:
    """The profiles that a mix leads to; or the rivals of one player of an entry."""
    if play.profile and without is None:
        return [(play.profile, 1.0)]
    draws = [
        drawn_splits(table.players[at] - (at == without), play.shares(table, at)) for at in table.entries
    ]
    return [(tuple(split for split, _ in one), math.prod(odds for _, odds in one)) for one in product(*draws)]


class Standpoint(NamedTuple):
    entry: int
    share: float
    """Of the entry's players, those who stand here."""
    own: dict[Key, float]
    rivals: Chances

    def needs(self, samples: Samples, choices: Sequence[Key]) -> Iterator[Profile]:
        for rivals, _ in self.rivals:
            for choice in (*self.own, *choices):
                yield from samples.needs(rivals, self.entry, choice)

    def earnings(self, samples: Samples, choice: Key) -> Floats:
        """By seed, as are the next two."""
        return sum(odds * samples.earnings(rivals, self.entry, choice) for rivals, odds in self.rivals)

    def payoff(self, samples: Samples) -> Floats:
        return sum(share * self.earnings(samples, choice) for choice, share in self.own.items())

    def gains(self, samples: Samples, choices: Sequence[Key]) -> Floats:
        """A row for each of these choices."""
        return np.array([self.earnings(samples, choice) for choice in choices]) - self.payoff(samples)


def standpoints(table: Table, play: Play) -> list[Standpoint]:
    """One for each entry; or in a pure play, for each choice that some of its players take."""
    if not (profile := play.profile):
        return [Standpoint(at, 1.0, play.shares(table, at), chances(table, play, at)) for at in table.entries]
    return [
        Standpoint(entry, count / table.players[entry], {key: 1.0}, [(rivals_in(profile, entry, key), 1.0)])
        for entry, split in enumerate(profile)
        for key, count in split
    ]


def standard_errors(by_seed: Floats) -> Floats:
    """Those of the means along the last axis; 0 with one seed."""
    count = by_seed.shape[-1]
    return by_seed.std(axis=-1, ddof=1 if count > 1 else 0) / math.sqrt(count)
