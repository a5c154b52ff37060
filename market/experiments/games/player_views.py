"""How a play of a game looks to one player: what it earns, and what it would gain by another choice."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ....scenarios.experiments.game_entry import ChoiceKey
from ....scenarios.topology import Floats
from .samples import Samples
from .theory.equilibria import Play
from .theory.profiles import Profile, drawn_splits, rival_counts, rivals_in
from .theory.table import Table

Distribution = list[tuple[Profile, float]]
"""A probability distribution over profiles, or over a player's rivals, as pairs of each and its chance."""


def profile_distribution(table: Table, play: Play) -> Distribution:
    """Return the profiles that a play can lead to, with their probabilities."""
    if play.profile:
        return [(play.profile, 1.0)]
    return _drawn_profiles(table, play, table.players)


def _drawn_profiles(table: Table, play: Play, players: Sequence[int]) -> Distribution:
    """Return the distribution of profiles when these numbers of each entry's players draw from a mix."""
    by_entry = [drawn_splits(players[entry], play.shares(table, entry)) for entry in table.entries]
    distribution = []
    for drawn in product(*by_entry):
        profile = tuple(split for split, _ in drawn)
        distribution.append((profile, math.prod(chance for _, chance in drawn)))
    return distribution


class PlayerView(NamedTuple):
    """One player's situation in a play: what it chooses itself, and what it expects of its rivals."""

    entry: int
    """The index of the player's entry."""
    share: float
    """The share of the entry's players who are in this situation."""
    own_mix: dict[ChoiceKey, float]
    """The probability of each choice that the player may take."""
    rivals: Distribution
    """What all the other players may choose, with the probability of each case."""

    def profiles_needed(self, samples: Samples, choices: Sequence[ChoiceKey]) -> Iterator[Profile]:
        """Yield the profiles that must have been run to find the `payoff`, and these choices' `gains`."""
        for rivals, _ in self.rivals:
            for choice in (*self.own_mix, *choices):
                yield from samples.profiles_needed(rivals, self.entry, choice)

    def earnings(self, samples: Samples, choice: ChoiceKey) -> Floats:
        """Return what the player can expect to earn by one choice, on each seed."""
        return sum(chance * samples.earnings(rivals, self.entry, choice) for rivals, chance in self.rivals)

    def payoff(self, samples: Samples) -> Floats:
        """Return what the player can expect to earn by keeping to the play, on each seed."""
        return sum(share * self.earnings(samples, choice) for choice, share in self.own_mix.items())

    def gains(self, samples: Samples, choices: Sequence[ChoiceKey]) -> Floats:
        """Return what the player gains by leaving the play for each of these choices, by choice and seed."""
        return np.array([self.earnings(samples, choice) for choice in choices]) - self.payoff(samples)


def player_views(table: Table, play: Play) -> list[PlayerView]:
    """Return a view for each situation that a player can be in.

    A mixed play has one for each entry. A pure play has one for each choice that an entry's players take.
    """
    views = []
    if play.profile:
        for entry, split in enumerate(play.profile):
            for key, count in split:
                certain_rivals = [(rivals_in(play.profile, entry, key), 1.0)]
                views.append(PlayerView(entry, count / table.players[entry], {key: 1.0}, certain_rivals))
    else:
        for entry in table.entries:
            drawn_rivals = _drawn_profiles(table, play, rival_counts(table.players, entry))
            views.append(PlayerView(entry, 1.0, play.shares(table, entry), drawn_rivals))
    return views


def standard_errors(by_seed: Floats) -> Floats:
    """Return the standard errors of the means along the last axis, which are 0 if there is only one seed."""
    count = by_seed.shape[-1]
    return by_seed.std(axis=-1, ddof=1 if count > 1 else 0) / math.sqrt(count)
