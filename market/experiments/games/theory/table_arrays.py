"""A payoff table as flat arrays, in which one player's change of choice is two look-ups."""

from typing import NamedTuple, Self

import numpy as np

from .....scenarios.topology import Floats, Ints, ints
from .table import Table


class TableArrays(NamedTuple):
    """A game's payoff table as flat arrays that compiled code can read.

    A *row* stands for one case of what a player's rivals choose. The rows of all entries are numbered end to
    end, and choices are numbered within their entry. In profile 0, every player takes its first choice.
    """

    payoff: Floats
    """What a player earns, by the combination of its rivals' choices (row) and its own choice."""
    profile_of: Ints
    """The strategy profile's number, by the combination of a player's rivals' choices and its own choice."""
    row_of: Ints
    """The row of `payoff` that stands for what a player's rivals choose in a strategy profile.

    It is indexed by the profile's number, and by the player's own choice among all groups' choices end to
    end.
    """
    first_row: Ints
    """For each player, the first of the rows of `payoff` that belong to its player group."""
    first_choice: Ints
    """For each player, the index of its group's first choice, among all groups' choices end to end."""
    choice_count: Ints
    """The number of choices that each player has."""
    most_rows: int
    """The most combinations of rivals' choices (rows of `payoff`) that any player can face."""

    @classmethod
    def of(cls, table: Table) -> Self:
        row_counts = [len(payoffs) for payoffs in table.payoffs]
        row_starts = np.cumsum([0, *row_counts])
        choice_counts = [len(choices) for choices in table.choices]

        payoff = np.zeros((row_starts[-1], max(choice_counts)))
        profile_of = np.zeros(payoff.shape, np.int64)
        row_of = np.zeros((np.prod(table.shape), table.width), np.int64)
        for entry, part in enumerate(table.parts):
            rows = np.arange(row_starts[entry], row_starts[entry + 1])
            block = np.s_[row_starts[entry] : row_starts[entry + 1], : choice_counts[entry]]
            payoff[block] = table.payoffs[entry]
            profile_of[block] = table.outcomes[entry]
            row_of[profile_of[block], np.arange(part.start, part.stop)] = rows[:, None]

        first_row = np.repeat(ints(row_starts[:-1]), table.players)
        first_choice = np.repeat(ints([part.start for part in table.parts]), table.players)
        choice_count = np.repeat(ints(choice_counts), table.players)
        return cls(payoff, profile_of, row_of, first_row, first_choice, choice_count, max(row_counts))
