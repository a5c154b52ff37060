"""What one player of a game earns in a given strategy profile, and would gain by another choice."""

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
"""Pairs of a strategy profile and its probability. A profile is of all players, or of one's rivals."""


def profile_distribution(table: Table, play: Play) -> Distribution:
    """Return the pure strategy profiles that can come of a pure or mixed `play`, with their probabilities."""
    if play.profile:
        return [(play.profile, 1.0)]
    return _drawn_profiles(table, play, table.players)


def _drawn_profiles(table: Table, play: Play, players: Sequence[int]) -> Distribution:
    """Return each pure profile and its probability, if players draw their choices by the mix of `play`.

    `players` says how many of each player group draw.
    """
    by_entry = [drawn_splits(players[entry], play.shares(table, entry)) for entry in table.entries]
    distribution = []
    for drawn in product(*by_entry):
        profile = tuple(split for split, _ in drawn)
        distribution.append((profile, math.prod(chance for _, chance in drawn)))
    return distribution


class PlayerView(NamedTuple):
    """One player's situation in a pure or mixed strategy profile: its own choice, and its rivals'."""

    entry: int
    """The index of the player's entry: its group of interchangeable players in the game."""
    share: float
    """The share of the player's group who choose as it does, which is 1 for a mixed strategy."""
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
        """Return what the player can expect to earn by keeping to its own strategy, on each seed."""
        return sum(share * self.earnings(samples, choice) for choice, share in self.own_mix.items())

    def gains(self, samples: Samples, choices: Sequence[ChoiceKey]) -> Floats:
        """Return what the player gains by switching alone to each of these choices, by choice and seed."""
        return np.array([self.earnings(samples, choice) for choice in choices]) - self.payoff(samples)


def player_views(table: Table, play: Play) -> list[PlayerView]:
    """Return each distinct situation (own choice and rivals' choices) that a player has in `play`.

    A mixed play has one for each player group. A pure play has one for each choice that a group's players
    take.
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
