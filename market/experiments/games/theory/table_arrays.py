"""A payoff table as flat arrays, in which one player's change of choice is two look-ups."""

from typing import NamedTuple, Self

import numpy as np

from .....scenarios.topology import Floats, Ints, ints
from .table import Table


class TableArrays(NamedTuple):
    """A payoff table as arrays that a kernel can read.

    A *row* stands for one case of what a player's rivals choose. The rows of all entries are numbered end to
    end, and choices are numbered within their entry. In profile 0, every player takes its first choice.
    """

    payoff: Floats
    """What a player earns, by row and by its own choice."""
    profile_of: Ints
    """The number of the profile that a player and its rivals make, by row and by its own choice."""
    row_of: Ints
    """The row of a player in a profile, by that profile's number and the index of its choice in a mix."""
    first_row: Ints
    """For each player, the row at which its entry's rows start."""
    first_choice: Ints
    """For each player, the index in a mix at which its entry's choices start."""
    choice_count: Ints
    """The number of choices that each player has."""
    most_rows: int
    """The largest number of rows that any one entry has."""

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
