"""A game's payoff table, and what each choice earns against a mixed strategy.

A *mix* is an array with a share for each choice of each entry (group of interchangeable players), end to
end. Each entry's shares sum to 1. Sums are by `einsum`, whose rounding does not depend on a number of
threads.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise, product

import numpy as np

from .....scenarios.experiments.game_entry import ChoiceKey
from .....scenarios.topology import Floats, Ints, ints
from .profiles import Profile, Split, log_ways, splits, with_takers

_ROUNDING = 1e-7
"""Payoffs count as equal if they differ by at most this share of their player group's largest payoff.

Prices are no more exact than that.
"""
_SMALL_TABLE = 20_000
"""Searches for equilibria are cut down in proportion once a payoff table has more payoffs than this.

At this size the arithmetic costs about as much as calling numpy does.

At this size the arithmetic costs about as much as calling numpy does.
"""
_TINY_SHARE = 1e-300
"""This stands in for a choice's probability of 0 where its logarithm is needed."""


class _Multinomial:
    """All the ways for players to divide among choices, and how likely each is if they choose at random."""

    def __init__(self, players: int, choices: Sequence[ChoiceKey]) -> None:
        self.splits = list(splits(players, choices))
        self._players = players
        self._choices = choices

    @cached_property
    def counts(self) -> Floats:
        """How many players take each choice (column), in each way of dividing the players (row)."""
        column_of = {key: index for index, key in enumerate(self._choices)}
        counts = np.zeros((len(self.splits), len(column_of)))
        for row, split in enumerate(self.splits):
            for key, count in split:
                counts[row, column_of[key]] = count
        return counts

    @cached_property
    def _log_ways(self) -> Floats:
        return np.array([*map(log_ways, self.splits)])

    def chances(self, shares: Floats) -> Floats:
        """Return the probability of each way that the players can divide among the choices.

        There is a row for each row of `shares`, the choices' probabilities. A result is a polynomial in the
        shares, and stays so for the negative ones that a solver may try.
        """
        if self._players == 0:
            return np.ones((len(shares), 1))
        if self._players == 1:
            return shares
        logs = np.log(np.maximum(np.abs(shares), _TINY_SHARE))
        chances = np.exp(self._log_ways + np.einsum("sc,pc->sp", logs, self.counts))

        is_negative = shares < 0
        if is_negative.any():  # An odd number of negative factors makes a product negative.
            negative_factors = np.einsum("sc,pc->sp", is_negative.astype(np.float64), self.counts)
            chances *= 1 - 2 * (negative_factors % 2)
        return chances


class Table:
    """The payoff table of a game whose players come in entries: groups of interchangeable players.

    `players` has each entry's number of players, and `choices` its sorted choices. The table is filled from
    `earned(rivals, entry, choice)`, which is what one player of that entry earns by that choice.
    """

    def __init__(
        self,
        players: Sequence[int],
        choices: Sequence[Sequence[ChoiceKey]],
        earned: Callable[[Profile, int, ChoiceKey], float],
    ) -> None:
        self.players = players
        self.choices = choices
        self.entries = range(len(players))
        """The indices of the game's entries, which are its groups of interchangeable players."""
        choice_counts = [len(own) for own in choices]
        self.parts = [slice(start, stop) for start, stop in pairwise(accumulate(choice_counts, initial=0))]
        """Each player group's slice of a mixed-strategy array, which has all groups' choices end to end."""
        self.width = self.parts[-1].stop
        """The number of choices of all player groups together: the length of a mixed-strategy array."""
        self._entry_of = np.repeat(self.entries, choice_counts)
        """The index of the player group that each item of a mixed-strategy array belongs to."""

        self._all_players = [_Multinomial(count, own) for count, own in zip(players, choices, strict=True)]
        """For each player group, all the ways in which its players can divide among its choices."""
        self._all_but_one = [
            _Multinomial(count - 1, own) for count, own in zip(players, choices, strict=True)
        ]
        """For each player group, all the ways for all but one of its players to divide among its choices."""
        self.shape = tuple(len(own.splits) for own in self._all_players)
        """For each player group, the number of ways in which its players can divide among its choices.

        Strategy profiles are numbered as the cells of an array of this shape.
        """

        self.payoffs: list[Floats] = []
        """For each player group, one player's payoff by what its rivals choose (row) and its own choice.

        The rivals' combinations are numbered as profiles are.
        """
        for entry in self.entries:
            all_rivals = product(*(own.splits for own in self._rivals_of(entry)))
            rows = [[earned(rivals, entry, key) for key in choices[entry]] for rivals in all_rivals]
            self.payoffs.append(np.array(rows))
        self.size = sum(payoffs.size for payoffs in self.payoffs)
        """The number of payoffs in the table."""
        self.scale: Floats = np.array([np.abs(payoffs).max() or 1.0 for payoffs in self.payoffs])
        """The size of each player group's largest payoff or loss, or 1 if all its payoffs are 0."""
        self.tolerance: Floats = _ROUNDING * self.scale
        """For each player group, the largest difference at which two payoffs still count as equal."""

    def _rivals_of(self, entry: int) -> list[_Multinomial]:
        """Return how each player group can divide among its choices, with one player of `entry` left out."""
        return [*self._all_players[:entry], self._all_but_one[entry], *self._all_players[entry + 1 :]]

    def profiles(self) -> Iterator[Profile]:
        """Yield all the table's profiles, in the order of their numbers."""
        return product(*(own.splits for own in self._all_players))

    def profile(self, number: int) -> Profile:
        """Return the profile that has this number. Numbers start at 0."""
        indices = np.unravel_index(number, self.shape)
        return tuple(own.splits[index] for own, index in zip(self._all_players, indices, strict=True))

    @cached_property
    def outcomes(self) -> list[Ints]:
        """For each player group, the number of the strategy profile that one player's choice completes.

        Each array has a row for each combination of the rivals' choices, and a column for each own choice.
        """
        numbers = np.arange(np.prod(self.shape)).reshape(self.shape)
        outcomes = []
        for entry, choices in enumerate(self.choices):
            full_splits = self._all_players[entry].splits
            index_of: dict[Split, int] = {split: index for index, split in enumerate(full_splits)}
            # The index of the entry's full split, by the split of the others and the player's own choice.
            completed = [
                [index_of[with_takers(others, key)] for key in choices]
                for others in self._all_but_one[entry].splits
            ]
            choice_last = np.moveaxis(numbers.take(ints(completed), entry), entry + 1, -1)
            outcomes.append(np.ascontiguousarray(choice_last.reshape(-1, len(choices))))
        return outcomes

    @cached_property
    def mean_payoffs(self) -> Floats:
        """The mean payoff of a group's players, by strategy profile and player group."""
        means = np.zeros((np.prod(self.shape), len(self.players)))
        for entry, (numbers, payoffs) in enumerate(zip(self.outcomes, self.payoffs, strict=True)):
            rivals_shape = [len(own.splits) for own in self._rivals_of(entry)]
            split_of_others = np.unravel_index(np.arange(len(numbers)), rivals_shape)[entry]
            takers = self._all_but_one[entry].counts[split_of_others] + 1  # The player itself is one more.
            totals = np.bincount(numbers.ravel(), (takers * payoffs).ravel())
            means[:, entry] = totals / self.players[entry]
        return means

    def values(self, mixes: Floats) -> Floats:
        """Return one player's expected payoff from each choice, if all others follow a mixed strategy.

        There is a row for each mixed strategy in `mixes`.
        """
        values = np.empty(mixes.shape)
        of_whole_entries = {}
        if len(self.entries) > 1:
            for entry, part in enumerate(self.parts):
                of_whole_entries[entry] = self._all_players[entry].chances(mixes[:, part])

        for entry, part in enumerate(self.parts):
            by_entry = of_whole_entries | {entry: self._all_but_one[entry].chances(mixes[:, part])}
            # Entries draw independently, so the chances of the rivals are an outer product.
            chances = by_entry[0]
            for other in self.entries[1:]:
                chances = (chances[:, :, None] * by_entry[other][:, None, :]).reshape(len(mixes), -1)
            values[:, part] = np.einsum("sp,pc->sc", chances, self.payoffs[entry])
        return values

    def by_choice(self, by_entry: Floats) -> Floats:
        """Expand one figure for each player group into one for each of its choices, along the last axis."""
        return by_entry[..., self._entry_of]

    def sums(self, by_choice: Floats) -> Floats:
        """Sum one figure for each choice into one for each player group, along the last axis."""
        return np.add.reduceat(by_choice, [part.start for part in self.parts], axis=-1)

    def normalised(self, weights: Floats) -> Floats:
        """Scale the choices' weights into probabilities that sum to 1 within each player group."""
        return weights / self.by_choice(self.sums(weights))

    def gains(self, mixes: Floats) -> Floats:
        """Return what one player gains by leaving each mixed strategy for each single choice."""
        values = self.values(mixes)
        return values - self.by_choice(self.sums(mixes * values))

    def is_equilibrium(self, mixes: Floats) -> Floats:
        """Return, for each mixed strategy, whether no player gains over the `tolerance` by leaving it."""
        return (self.gains(mixes) <= self.by_choice(self.tolerance)).all(axis=1)

    def affordable(self, most: int, least: int, singly: bool = False) -> int:
        """Return how many starts or steps a search for equilibria may take: `most`, if the table is small.

        A larger table gets fewer in proportion, down to the `least`. A search that evaluates mixed strategies
        `singly` also pays for numpy's calls, whose number grows with the square of the player groups.
        """
        cost = self.size
        if singly:
            cost = max(cost, _SMALL_TABLE * len(self.players) ** 2 // 4)
        return max(least, min(most, most * _SMALL_TABLE // cost))
