"""Writes a game's tables, and makes the parts of game.json that its report draws."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....logs.files import replacing, write_csv
from ....logs.results.game_result import EQUILIBRIA, NFG, PAYOFFS
from ....logs.results.game_summary import choice_text
from ....logs.results.intervals import mean_interval
from ....scenarios.topology import Floats
from .design import GameDesign
from .findings import Finding
from .learning import known_means
from .samples import Samples
from .theory import gambit
from .theory.equilibria import SolvedGame
from .theory.profiles import Profile, all_take, rival_counts, rivals_in
from .theory.table import Table

_MOST_MATRIX_CHOICES = 60
"""If any player has more choices than this, a game's report draws no payoff matrix."""
_MOST_PATHS = 30
"""A game's report draws up to this many paths of the replicator dynamics, so its chart is not crowded."""
_MOST_CHOICES_FOR_PATHS = 3
"""If any player has more choices than this, a game's report draws one path of the replicator dynamics.

It is the path that starts with an equal share of the players at each choice.
"""
_PATH_STRIDE = 0.025
"""A drawn path of the replicator dynamics gets a point each time the choices' shares move this far.

That keeps game.json small.
"""
_SHARE_DIGITS = 4
"""game.json rounds each choice's share of players to this many decimals in the replicator dynamics."""


def _choice_labels(design: GameDesign, table: Table) -> list[list[Any]]:
    """Return the labels of each player group's choices in a payoff table: names, or the params varied."""
    pairs = zip(design.entries, table.choices, strict=True)
    return [[entry.choice(key).label for key in keys] for entry, keys in pairs]


def write_payoffs(folder: Path, design: GameDesign, table: Table, samples: Samples) -> None:
    """Write payoffs.csv, which has a row for each choice that is taken in each profile of a table."""

    def rows() -> Iterator[list[Any]]:
        for number, profile in enumerate(table.profiles(), 1):
            runs = samples.runs[profile]
            market_figures = known_means(np.array([runs.efficiency, runs.mean_price]))
            for index, (entry, split) in enumerate(zip(design.entries, profile, strict=True)):
                for key, count in split:
                    earned = samples.earnings(rivals_in(profile, index, key), index, key)
                    choice = choice_text(entry.choice(key).label)
                    payoff_interval = mean_interval(earned.tolist())
                    yield [number, entry.name, choice, count, *payoff_interval, *market_figures]

    figures = "payoff", "payoff_low", "payoff_high", "efficiency", "mean_price"
    write_csv(folder / PAYOFFS, ["profile", "entry", "choice", "players", *figures], rows())


def write_equilibria(folder: Path, equilibria: list[Finding]) -> None:
    """Write equilibria.csv, which has a row for each choice that is used in each equilibrium."""
    figures = "efficiency", "mean_price", "regret", "regret_high", "basin"

    def rows() -> Iterator[list[Any]]:
        for number, equilibrium in enumerate(equilibria, 1):
            own_figures = [equilibrium[name] for name in figures]
            for entry, mix in equilibrium["mix"].items():
                payoff = equilibrium["payoffs"][entry]
                for item in mix:
                    choice = choice_text(item["choice"])
                    yield [number, equilibrium["kind"], entry, choice, item["share"], payoff, *own_figures]

    columns = ["equilibrium", "kind", "entry", "choice", "share", "payoff", *figures]
    write_csv(folder / EQUILIBRIA, columns, rows())


def write_nfg(folder: Path, design: GameDesign, table: Table) -> bool:
    """Write a table as game.nfg for Gambit, unless it is too large. Return whether the file was written."""
    if not gambit.fits(table):
        return False
    players = [f"{entry.name}: {name}" for entry in design.entries for name in entry.players.names]
    choices = [[*map(choice_text, labels)] for labels in _choice_labels(design, table)]
    with replacing(folder / NFG) as file:
        file.writelines(gambit.nfg_lines(table, design.game.name, players, choices))
    return True


def entry_rows(design: GameDesign, table: Table, solved: SolvedGame) -> list[Finding]:
    """Return game.json's `players`: the name, members and choices of each player group.

    Each parameter that is picked from a range also gets its `step`: how far the choices of the foremost
    equilibrium are, at most, from the next values tried.
    """
    rows = []
    for index, (entry, labels) in enumerate(zip(design.entries, _choice_labels(design, table), strict=True)):
        grid = design.grids[index]
        played = list(solved.foremost.shares(table, index))
        ranges = {
            name: {"between": list(grid.ranges[axis]), "step": grid.widest_gap(played, axis)}
            for axis, name in enumerate(entry.axes)
            if axis in grid.ranges
        }
        rows.append({"name": entry.name, "players": entry.players.names, "choices": labels, "ranges": ranges})
    return rows


def payoff_matrices(design: GameDesign, table: Table, samples: Samples) -> list[Finding]:
    """Return game.json's `matrices`: a player's payoff by its own choice, and the one all its rivals take.

    A player group has a matrix only if all the rivals of its players have the same choices. There are no
    matrices if any group has too many choices to draw.
    """
    labels = _choice_labels(design, table)
    if max(map(len, labels)) > _MOST_MATRIX_CHOICES:
        return []
    matrices = []
    for index, entry in enumerate(design.entries):
        counts = rival_counts(table.players, index)
        rivals_labels = [labels[other] for other in table.entries if counts[other]]
        if not rivals_labels or any(own != rivals_labels[0] for own in rivals_labels):
            continue
        against = rivals_labels[0]
        columns = [_rivals_all_taking(table, counts, column) for column in range(len(against))]
        payoffs = [
            [samples.mean_earnings(rivals, index, key) for rivals in columns] for key in table.choices[index]
        ]
        matrices.append(
            {"entry": entry.name, "choices": labels[index], "against": against, "payoffs": payoffs}
        )
    return matrices


def _rivals_all_taking(table: Table, counts: list[int], choice_index: int) -> Profile:
    """Return the profile of one player's rivals, in which each takes its choice number `choice_index`.

    `counts` has the number of rivals in each player group.
    """
    # An entry with no rivals may have fewer choices, and it does not matter which stands for it.
    choices = [keys[choice_index if count else 0] for keys, count in zip(table.choices, counts, strict=True)]
    return all_take(choices, counts)


def dynamics_paths(solved: SolvedGame) -> list[Finding]:
    """Return game.json's `dynamics`: paths of the replicator dynamics, and the equilibrium each reaches.

    Each of a path's `points` is a step's number, followed by every choice's share of players at that step.
    """
    has_few_choices = max(map(len, solved.table.choices)) <= _MOST_CHOICES_FOR_PATHS
    kept_paths = solved.paths[: _MOST_PATHS if has_few_choices else 1].astype(np.float64)
    number_of = {play: number for number, play in enumerate(solved.equilibria, 1)}
    rows = []
    for path, play in zip(kept_paths, solved.reached, strict=False):
        points = [[step, *path[step].round(_SHARE_DIGITS).tolist()] for step in _steps_to_draw(path)]
        rows.append({"reaches": number_of[play] if play else None, "points": points})
    return rows


def _steps_to_draw(path: Floats) -> list[int]:
    """Return the indices of the steps that are worth drawing in a path of the replicator dynamics.

    There is one each time the path has moved another `_PATH_STRIDE`, and a later one that shows it at rest.
    """
    moves = np.abs(np.diff(path, axis=0, prepend=path[:1])).max(axis=1)
    strides_made = moves.cumsum() // _PATH_STRIDE
    _, first_step_of_each = np.unique(strides_made, return_index=True)
    steps = first_step_of_each.tolist()
    later = min(2 * steps[-1] + 1, len(path) - 1)
    return steps if later == steps[-1] else [*steps, later]
