"""Writes a payoff table in Gambit's NFG format for strategic games.

The format knows nothing of interchangeable players. It has a payoff for every player in every *case*, which
is a combination of one choice for each player.
"""

import math
import re
from collections.abc import Iterator

import numpy as np

from .table import Table
from .table_arrays import TableArrays

MOST_PAYOFFS = 2_000_000
"""A game is not exported to Gambit's NFG format if the file would hold more payoffs than this.

Their number grows exponentially with the players.
"""
_UNREADABLE = re.compile(r'[^ -~]|["\\]|(?<= ) |^ | $')
"""Matches what Gambit misreads in a label: quotes, backslashes, extra spaces, non-ASCII and control codes."""


def fits(table: Table) -> bool:
    """Return whether a payoff table's export to Gambit's NFG format has at most `MOST_PAYOFFS` payoffs."""
    by_entry = zip(table.players, table.choices, strict=True)
    log_cases = sum(players * math.log(len(choices)) for players, choices in by_entry)
    return log_cases + math.log(sum(table.players)) <= math.log(MOST_PAYOFFS)


def nfg_lines(table: Table, title: str, players: list[str], choices: list[list[str]]) -> Iterator[str]:
    """Yield the text of a payoff table in Gambit's NFG format, given labels for the players and choices.

    `choices` has a list for each player group. Each line of payoffs is one combination of the players'
    choices, and the first player's choice changes fastest.
    """
    choices_by_player = [own for own, count in zip(choices, table.players, strict=True) for _ in range(count)]
    yield f"NFG 1 R {_quoted(title)} {_listed(players)}\n"
    yield "{ " + "\n".join(map(_listed, choices_by_player)) + "\n}\n\n"

    # A case's number has a digit for each player's choice.
    arrays = TableArrays.of(table)
    choice_counts = arrays.choice_count.tolist()
    first_choices = arrays.first_choice.tolist()
    cases = np.arange(math.prod(choice_counts))
    taken = [cases // math.prod(choice_counts[:player]) % count for player, count in enumerate(choice_counts)]

    # Find each case's profile, by moving one player after another from its first choice to the one taken.
    profiles = np.zeros(len(cases), np.int64)
    for first, choice in zip(first_choices, taken, strict=True):
        profiles = arrays.profile_of[arrays.row_of[profiles, first], choice]

    # Each distinct payoff is formatted once. Adding 0.0 turns -0.0 into 0.0.
    distinct, indices = np.unique(arrays.payoff, return_inverse=True)
    texts = np.array([np.format_float_positional(payoff + 0.0, trim="-") for payoff in distinct], object)
    payoff_texts = texts[indices.reshape(arrays.payoff.shape)]
    columns = [
        payoff_texts[arrays.row_of[profiles, first + choice], choice]
        for first, choice in zip(first_choices, taken, strict=True)
    ]
    for case in zip(*columns, strict=True):
        yield " ".join(case) + "\n"


def _listed(labels: list[str]) -> str:
    return "{ " + " ".join(map(_quoted, labels)) + " }"


def _quoted(label: str) -> str:
    """Put a label in quotes, with each character that Gambit would misread written as U+XXXX."""
    readable = _UNREADABLE.sub(lambda match: f"U+{ord(match[0]):04X}", label)
    return f'"{readable}"'
