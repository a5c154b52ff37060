"""A table in Gambit's format for strategic games, which has a payoff for every player in every case."""

import math
import re
from collections.abc import Iterator

import numpy as np

from .learners import Board
from .table import Table

MOST_PAYOFFS = 2_000_000


def fits(table: Table) -> bool:
    cases = sum(count * math.log(len(own)) for count, own in zip(table.players, table.choices, strict=True))
    return cases + math.log(sum(table.players)) <= math.log(MOST_PAYOFFS)


def nfg_lines(table: Table, title: str, players: list[str], choices: list[list[str]]) -> Iterator[str]:
    """`choices` are by entry. Each line of payoffs is one case; the first player's choice changes fastest."""
    by_player = [own for own, count in zip(choices, table.players, strict=True) for _ in range(count)]
    yield f"NFG 1 R {_quoted(title)} {_listed(players)}\n"
    yield "{ " + "\n".join(map(_listed, by_player)) + "\n}\n\n"
    board = Board.of(table)
    sizes = board.choices.tolist()
    firsts = board.first_choice.tolist()
    cases = np.arange(math.prod(sizes))
    taken = [cases // math.prod(sizes[:player]) % size for player, size in enumerate(sizes)]
    profile = np.zeros(len(cases), np.int64)
    for first, choice in zip(firsts, taken, strict=True):
        profile = board.after[board.row[profile, first], choice]
    figures, places = np.unique(board.payoff, return_inverse=True)
    texts = np.array([np.format_float_positional(figure + 0.0, trim="-") for figure in figures], object)
    texts = texts[places.reshape(board.payoff.shape)]
    columns = [texts[board.row[profile, first + own], own] for first, own in zip(firsts, taken, strict=True)]
    for case in zip(*columns, strict=True):
        yield " ".join(case) + "\n"


def _listed(labels: list[str]) -> str:
    return "{ " + " ".join(map(_quoted, labels)) + " }"


def _quoted(label: str) -> str:
    """Gambit takes printable ASCII with single spaces, and misreads backslashes. The rest goes as U+XXXX."""
    return '"' + re.sub(r'[^ -~]|["\\]|(?<= ) |^ | $', lambda odd: f"U+{ord(odd[0]):04X}", label) + '"'
