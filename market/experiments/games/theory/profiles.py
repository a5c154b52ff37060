"""Profiles of a game whose players are interchangeable within each entry."""

import math
from collections.abc import Iterator, Sequence

from .....scenarios.games.entry import TRUTHFUL, Key

Split = tuple[tuple[Key, int], ...]
"""How many of an entry's players take each choice that any takes, in the order of the keys."""
Profile = tuple[Split, ...]
"""A split for each entry. One that lacks a player is that player's *rivals*."""


def splits(players: int, choices: Sequence[Key]) -> Iterator[Split]:
    """All of them, given the choices in order."""
    if not players:
        yield ()
        return
    for place, choice in enumerate(choices):
        yield ((choice, players),)
        later = choices[place + 1 :] if players > 1 else ()
        for taking in range(players - 1, 0, -1) if later else ():
            for rest in splits(players - taking, later):
                yield (choice, taking), *rest


def profile_count(players: Sequence[int], choices: Sequence[int]) -> int:
    """For entries with these numbers of players and of choices."""
    return math.prod(math.comb(n + k - 1, n) for n, k in zip(players, choices, strict=True))


def with_more(split: Split, choice: Key, more: int = 1) -> Split:
    counts = dict(split)
    counts[choice] = counts.get(choice, 0) + more
    return tuple(sorted(pair for pair in counts.items() if pair[1]))


def with_split(profile: Profile, entry: int, split: Split) -> Profile:
    return *profile[:entry], split, *profile[entry + 1 :]


def joined(rivals: Profile, entry: int, choice: Key) -> Profile:
    """The profile in which the missing player takes this choice."""
    return with_split(rivals, entry, with_more(rivals[entry], choice))


def rivals_in(profile: Profile, entry: int, choice: Key) -> Profile:
    """Those of a player who takes this choice."""
    return with_split(profile, entry, with_more(profile[entry], choice, -1))


def all_take(choices: Sequence[Key], players: Sequence[int]) -> Profile:
    """So many players of each entry take that entry's choice."""
    return tuple(((choice, count),) if count else () for choice, count in zip(choices, players, strict=True))


def truthful_profile(players: Sequence[int]) -> Profile:
    return all_take([TRUTHFUL] * len(players), players)


def log_ways(split: Split) -> float:
    """The logarithm of the number of ways to deal a split to its players."""
    return math.lgamma(sum(count for _, count in split) + 1) - sum(math.lgamma(n + 1) for _, n in split)


def drawn_splits(players: int, mix: dict[Key, float]) -> Iterator[tuple[Split, float]]:
    """Each with its chance, if the players draw their choices independently with these shares."""
    for split in splits(players, sorted(mix)):
        yield split, math.exp(log_ways(split) + sum(count * math.log(mix[key]) for key, count in split))
