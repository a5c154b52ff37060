"""A payoff table, and what each choice earns against a mix.

A *mix* is an array with a share for each choice of each entry, end to end. Sums are by `einsum`, whose
rounding does not depend on a number of threads.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise, product

import numpy as np

from .....scenarios.games.entry import Key
from .....scenarios.topology import Floats, Ints, ints
from .profiles import Profile, Split, log_ways, splits, with_more

_ROUNDING = 1e-7
"""Payoffs that differ by this share of their entry's largest count as equal, as prices are no sharper."""
_SMALL = 20_000
"""A table of so many payoffs costs about as much to multiply as it does to call numpy."""
_TINY = 1e-300


class _Draw:
    """The splits of some players, with the chance of each when they draw their choices."""

    def __init__(self, players: int, choices: Sequence[Key]) -> None:
        self.splits = list(splits(players, choices))
        self._players = players
        self._choices = choices

    @cached_property
    def counts(self) -> Floats:
        """By split and choice."""
        place = {key: index for index, key in enumerate(self._choices)}
        counts = np.zeros((len(self.splits), len(place)))
        for row, split in enumerate(self.splits):
            for key, count in split:
                counts[row, place[key]] = count
        return counts

    @cached_property
    def _log_ways(self) -> Floats:
        return np.array([*map(log_ways, self.splits)])

    def chances(self, shares: Floats) -> Floats:
        """A row for each row of shares. It is a polynomial, which a solver may also try below 0."""
        if self._players <= 1:
            return shares if self._players else np.ones((len(shares), 1))
        logs = np.log(np.maximum(np.abs(shares), _TINY))
        chances = np.exp(self._log_ways + np.einsum("sc,pc->sp", logs, self.counts))
        if (negative := shares < 0).any():
            chances *= 1 - 2 * (np.einsum("sc,pc->sp", negative * 1.0, self.counts) % 2)
        return chances


class Table:
    """Each entry has so many `players` and these `choices`, in order.

    `earned(rivals, entry, choice)` is what one player of that entry earns by that choice.
    """

    def __init__(
        self,
        players: Sequence[int],
        choices: Sequence[Sequence[Key]],
        earned: Callable[[Profile, int, Key], float],
    ) -> None:
        self.players = players
        self.choices = choices
        self.entries = range(len(players))
        self.parts = [slice(*ends) for ends in pairwise([0, *accumulate(map(len, choices))])]
        """Where each entry's shares lie in a mix."""
        self.width = self.parts[-1].stop
        self._entry_of = np.repeat(self.entries, [*map(len, choices)])
        self._whole = [_Draw(count, own) for count, own in zip(players, choices, strict=True)]
        self._less_one = [_Draw(count - 1, own) for count, own in zip(players, choices, strict=True)]
        self.shape = tuple(len(draw.splits) for draw in self._whole)
        """Profiles are numbered as the cells of an array of this shape."""
        self.payoffs: list[Floats] = []
        """For each entry, by rivals and choice. Rivals are numbered as profiles are."""
        for entry in self.entries:
            rows = product(*(draw.splits for draw in self._rivals(entry)))
            self.payoffs.append(
                np.array([[earned(row, entry, key) for key in choices[entry]] for row in rows])
            )
        self.size = sum(payoffs.size for payoffs in self.payoffs)
        self.scale: Floats = np.array([np.abs(payoffs).max() or 1.0 for payoffs in self.payoffs])
        self.tolerance: Floats = _ROUNDING * self.scale

    def _rivals(self, entry: int) -> list[_Draw]:
        return [*self._whole[:entry], self._less_one[entry], *self._whole[entry + 1 :]]

    def profiles(self) -> Iterator[Profile]:
        return product(*(draw.splits for draw in self._whole))

    def profile(self, number: int) -> Profile:
        places = np.unravel_index(number, self.shape)
        return tuple(draw.splits[place] for draw, place in zip(self._whole, places, strict=True))

    @cached_property
    def outcomes(self) -> list[Ints]:
        """For each entry, by rivals and choice: the number of the profile that they make together."""
        numbers = np.arange(np.prod(self.shape)).reshape(self.shape)
        outcomes = []
        for entry, choices in enumerate(self.choices):
            place: dict[Split, int] = {split: index for index, split in enumerate(self._whole[entry].splits)}
            grown = ints(
                [[place[with_more(one, key)] for key in choices] for one in self._less_one[entry].splits]
            )
            by_choice = np.moveaxis(numbers.take(grown, entry), entry + 1, -1)
            outcomes.append(np.ascontiguousarray(by_choice.reshape(-1, len(choices))))
        return outcomes

    @cached_property
    def mean_payoffs(self) -> Floats:
        """By profile and entry: the mean for one player."""
        means = np.zeros((np.prod(self.shape), len(self.players)))
        for entry, (numbers, payoffs) in enumerate(zip(self.outcomes, self.payoffs, strict=True)):
            shape = [len(draw.splits) for draw in self._rivals(entry)]
            taking = self._less_one[entry].counts[np.unravel_index(np.arange(len(numbers)), shape)[entry]] + 1
            means[:, entry] = np.bincount(numbers.ravel(), (taking * payoffs).ravel()) / self.players[entry]
        return means

    def values(self, mixes: Floats) -> Floats:
        """For each of these mixes: what one player earns by each choice, if all the others play that mix."""
        values = np.empty(mixes.shape)
        whole = {}
        if self.entries[1:]:
            whole = {entry: self._whole[entry].chances(mixes[:, self.parts[entry]]) for entry in self.entries}
        for entry, part in enumerate(self.parts):
            own = whole | {entry: self._less_one[entry].chances(mixes[:, part])}
            chances = own[0]
            for other in self.entries[1:]:
                chances = (chances[:, :, None] * own[other][:, None, :]).reshape(len(mixes), -1)
            values[:, part] = np.einsum("sp,pc->sc", chances, self.payoffs[entry])
        return values

    def by_choice(self, by_entry: Floats) -> Floats:
        """Each entry's figure, once for each of its choices."""
        return by_entry[..., self._entry_of]

    def sums(self, by_choice: Floats) -> Floats:
        """Each entry's, over its choices."""
        return np.add.reduceat(by_choice, [part.start for part in self.parts], axis=-1)

    def normalised(self, weights: Floats) -> Floats:
        return weights / self.by_choice(self.sums(weights))

    def gains(self, mixes: Floats) -> Floats:
        """What one player gains by leaving the mix for each choice."""
        values = self.values(mixes)
        return values - self.by_choice(self.sums(mixes * values))

    def is_equilibrium(self, mixes: Floats) -> Floats:
        return (self.gains(mixes) <= self.by_choice(self.tolerance)).all(axis=1)

    def affordable(self, most: int, least: int, singly: bool = False) -> int:
        """How many mixes to follow: the `most` in a small table, and fewer in proportion in a large one.

        Those that are followed `singly` also pay for numpy's calls, which grow with the entries.
        """
        cost = max(self.size, _SMALL * len(self.players) ** 2 // 4 if singly else 0)
        return max(least, min(most, most * _SMALL // cost))
