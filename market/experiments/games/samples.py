"""Runs a game's profiles on one set of seeds, and estimates from them what each choice earns.

Two methods lessen the noise. All profiles share their seeds (common random numbers). And a player's luck,
such as its drawn values, is measured and subtracted (a control variate).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ....scenarios.experiments.game_entry import ChoiceKey
from ....scenarios.topology import Floats, Ints, ints
from ..studies.measures import Row
from ..studies.trial import Trial
from .design import GameDesign
from .run_sequence import RunSequence
from .theory.profiles import Profile, joined, with_split

_FEWEST_FOR_LUCK = 8
"""Payoff estimates are corrected for a player's luck (a control variate) only with this many seeds.

With fewer, the correction's coefficient cannot be estimated.
"""
_NEGLIGIBLE_LUCK = 1e-9
"""Payoffs are not corrected for a player's luck if it varies by at most this share of the largest one.

Luck is what the player's random draws earn it over its group's mean. So little of it is only rounding.
"""
_COEFFICIENT_DIGITS = 9
"""The regression slope that corrects a payoff for a player's luck is rounded to this many decimals.

That drops its own rounding errors.
"""


class ProfileRuns(NamedTuple):
    """The market's results on each seed for one strategy profile (who chooses what) of a game."""

    payoffs: list[Floats]
    """For each player group, the payoffs of its players, by seed and player."""
    efficiency: Floats
    """The market's efficiency on each seed, or NaN where it has none."""
    mean_price: Floats
    """The market's mean price on each seed, or NaN where it has none."""


class Samples:
    """The results of a game's profiles on `seed_count` consecutive seeds, which all profiles share.

    `stage` is what runs.csv calls these runs. Profiles are run only when they are asked for, each once.
    """

    def __init__(
        self, design: GameDesign, sequence: RunSequence, stage: str, first_seed: int, seed_count: int
    ) -> None:
        self._design = design
        self._sequence = sequence
        self._stage = stage
        self._first_seed = first_seed
        self.seed_count = seed_count
        self.runs: dict[Profile, ProfileRuns] = {}
        """The results of each profile that has been run."""
        self._seatings = [
            ints([entry.players.seating(first_seed, replication) for replication in range(seed_count)])
            for entry in design.entries
        ]
        """For each player group, the order in which its players are dealt choices on each seed.

        Each array has a player's index, by seed and seat. A seat is a position in that order.
        """
        self._cached_earnings: dict[tuple[Profile, int, ChoiceKey], Floats] = {}

    def run(self, profiles: Iterable[Profile]) -> None:
        """Run each of these profiles on every seed, unless it has been run, and add it to `runs`.

        The runs go seed by seed, so that a worker prepares each seed's market once.
        """
        new = [profile for profile in dict.fromkeys(profiles) if profile not in self.runs]
        design = self._design
        earlier_count = len(self.runs)
        texts = [design.profile_text(profile) for profile in new]

        def make_trial(run_index: int, run: int) -> Trial:
            replication, index = divmod(run_index, len(new))
            return design.trial(run, new[index], replication, self._first_seed + replication)

        def labels(run_index: int) -> Row:
            replication, index = divmod(run_index, len(new))
            return {
                "stage": self._stage,
                "profile": texts[index],
                "cell": earlier_count + index + 1,
                "replication": replication + 1,
                "splits": new[index],
            }

        payoffs = [np.empty((len(new), self.seed_count, players)) for players in design.players]
        efficiency = np.empty((len(new), self.seed_count))
        mean_price = np.empty((len(new), self.seed_count))
        rows = self._sequence.next_rows(len(new) * self.seed_count, make_trial, labels)
        for run_index, row in enumerate(rows):
            replication, index = divmod(run_index, len(new))
            efficiency[index, replication] = row["efficiency"]  # numpy stores None as NaN.
            mean_price[index, replication] = row["mean_price"]
            for of_entry, earned in zip(payoffs, row["payoffs"], strict=True):
                of_entry[index, replication] = earned

        for index, profile in enumerate(new):
            own_payoffs = [of_entry[index] for of_entry in payoffs]
            self.runs[profile] = ProfileRuns(own_payoffs, efficiency[index], mean_price[index])

    def profiles_needed(self, rivals: Profile, entry: int, choice: ChoiceKey) -> list[Profile]:
        """Return the profiles that must have been run before `earnings` is called with these arguments."""
        controls = [profile for profile, _ in self._control_profiles(rivals, entry, choice)]
        return [joined(rivals, entry, choice), *controls]

    def earnings(self, rivals: Profile, entry: int, choice: ChoiceKey) -> Floats:
        """Return what a player of group `entry` earns by `choice` against these rivals, on each seed.

        The figures are corrected for the player's luck: what it earns over its group's mean where all of that
        group choose alike. That is 0 on average, and is subtracted as far as it explains the payoff.
        """
        cached = self._cached_earnings.get((rivals, entry, choice))
        if cached is not None:
            return cached
        profile = joined(rivals, entry, choice)
        takers = self._takers(profile, entry, choice)

        def mean_of_takers(payoffs: Floats) -> Floats:
            return np.take_along_axis(payoffs, takers, axis=1).mean(axis=1)

        earned = mean_of_takers(self.runs[profile].payoffs[entry])
        if controls := self._control_profiles(rivals, entry, choice):
            usual: Floats = sum(weight * self.runs[control].payoffs[entry] for control, weight in controls)
            entry_mean = usual.mean(axis=1)
            luck = mean_of_takers(usual) - entry_mean
            coefficient = _luck_coefficient(luck, earned - entry_mean, np.abs(usual).max())
            earned = earned - coefficient * luck
        self._cached_earnings[rivals, entry, choice] = earned
        return earned

    def mean_earnings(self, rivals: Profile, entry: int, choice: ChoiceKey) -> float:
        """Return the mean of `earnings` over the seeds, which is the payoff that a table holds."""
        return float(self.earnings(rivals, entry, choice).mean())

    def _takers(self, profile: Profile, entry: int, choice: ChoiceKey) -> Ints:
        """Return the indices of group `entry`'s players who take `choice` in `profile`, a row per seed."""
        counts = dict(profile[entry])
        seats_by_choice = self._design.entries[entry].players.seats(list(counts.values()))
        seats = seats_by_choice[list(counts).index(choice)]
        return self._seatings[entry][:, seats]

    def _control_profiles(
        self, rivals: Profile, entry: int, choice: ChoiceKey
    ) -> list[tuple[Profile, float]]:
        """Return the weighted profiles that measure a player's luck, which is subtracted from its payoff.

        Luck is what the player earns over the mean of its group, `entry`, when the whole group chooses alike.
        In each profile the group takes one choice of the player's rivals within it, weighted by their share.

        The list is empty with too few seeds, or if the group already chooses alike, as the payoff is then a
        mean over all its players and holds no luck.
        """
        own_rivals = rivals[entry]
        if self.seed_count < _FEWEST_FOR_LUCK or all(key == choice for key, _ in own_rivals):
            return []
        players = self._design.players[entry]
        return [
            (with_split(rivals, entry, ((key, players),)), count / (players - 1)) for key, count in own_rivals
        ]


def _luck_coefficient(luck: Floats, excess: Floats, largest_payoff: float) -> float:
    """Return the least-squares slope of a player's `excess` earnings on its `luck`, clipped to 0 to 1.

    `luck` is a control variate: what the player's random draws earn it on each seed. If it barely varies, the
    slope is 0.
    """
    luck = luck - luck.mean()
    if np.abs(luck).max() <= _NEGLIGIBLE_LUCK * largest_payoff:
        return 0.0
    slope = float((luck * (excess - excess.mean())).sum() / (luck * luck).sum())
    return min(1.0, max(0.0, round(slope, _COEFFICIENT_DIGITS)))
