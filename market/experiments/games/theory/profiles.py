"""Strategy profiles of a game whose players are interchangeable within each entry (group of players).

A profile says only how many of each entry's players take each choice, and not which ones. So a symmetric
game has far fewer profiles than its players have combinations of choices.
"""

import math
from collections.abc import Iterator, Sequence

from .....scenarios.experiments.game_entry import TRUTHFUL, ChoiceKey

Split = tuple[tuple[ChoiceKey, int], ...]
"""How a group of a game's players divides among its choices: sorted pairs of a choice and a count over 0."""
Profile = tuple[Split, ...]
"""What all of a game's players choose: for each player group, how many take each choice.

With one player left out, it is called that player's *rivals*.
"""


def splits(players: int, choices: Sequence[ChoiceKey]) -> Iterator[Split]:
    """Yield every way to divide a number of players among these choices, which must be sorted."""
    if not players:
        yield ()
        return
    for index, choice in enumerate(choices):
        yield ((choice, players),)
        if players == 1 or index == len(choices) - 1:
            continue
        later_choices = choices[index + 1 :]
        for takers in range(players - 1, 0, -1):
            for rest in splits(players - takers, later_choices):
                yield (choice, takers), *rest


def profile_count(players: Sequence[int], choices: Sequence[int]) -> int:
    """Return a game's number of strategy profiles, given each group's numbers of players and choices."""
    return math.prod(math.comb(n + k - 1, n) for n, k in zip(players, choices, strict=True))


def rival_counts(players: Sequence[int], entry: int) -> list[int]:
    """Return the number of players in each of a game's groups, with one player of group `entry` left out."""
    return [count - 1 if index == entry else count for index, count in enumerate(players)]


def with_takers(split: Split, choice: ChoiceKey, more: int = 1) -> Split:
    """Return `split`, the count of players at each choice, with `more` added to the count of `choice`.

    `more` may be negative. A choice that is left with no players is dropped.
    """
    counts = dict(split)
    counts[choice] = counts.get(choice, 0) + more
    return tuple(sorted((key, count) for key, count in counts.items() if count))


def with_split(profile: Profile, entry: int, split: Split) -> Profile:
    """Return a copy of `profile` in which player group `entry` divides among its choices as `split` says."""
    return *profile[:entry], split, *profile[entry + 1 :]


def joined(rivals: Profile, entry: int, choice: ChoiceKey) -> Profile:
    """Return the strategy profile `rivals` with one more player of group `entry`, who takes `choice`."""
    return with_split(rivals, entry, with_takers(rivals[entry], choice))


def rivals_in(profile: Profile, entry: int, choice: ChoiceKey) -> Profile:
    """Return `profile` less one player of group `entry` who takes `choice`: what that player's rivals do."""
    return with_split(profile, entry, with_takers(profile[entry], choice, -1))


def all_take(choices: Sequence[ChoiceKey], players: Sequence[int]) -> Profile:
    """Return the strategy profile in which all `players[i]` players of each group i take `choices[i]`."""
    return tuple(((choice, count),) if count else () for choice, count in zip(choices, players, strict=True))


def truthful_profile(players: Sequence[int]) -> Profile:
    """Return the strategy profile in which every player is truthful, given the size of each player group."""
    return all_take([TRUTHFUL] * len(players), players)


def log_ways(split: Split) -> float:
    """Return the log of the number of ways to assign players to choices, given how many take each choice."""
    players = sum(count for _, count in split)
    return math.lgamma(players + 1) - sum(math.lgamma(count + 1) for _, count in split)


def drawn_splits(players: int, shares: dict[ChoiceKey, float]) -> Iterator[tuple[Split, float]]:
    """Yield each way that players can divide among choices, with its probability.

    Each player draws its choice independently, by the probabilities in `shares`.
    """
    for split in splits(players, sorted(shares)):
        log_chance_of_one_way = sum(count * math.log(shares[key]) for key, count in split)
        yield split, math.exp(log_ways(split) + log_chance_of_one_way)
