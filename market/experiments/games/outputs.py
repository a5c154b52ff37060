"""A game's tables on disk, and the parts of game.json that its report draws."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....logs.files import replacing, write_csv
from ....logs.results.games.files import EQUILIBRIA, NFG, PAYOFFS
from ....logs.results.games.wording import choice_text
from ....logs.results.intervals import mean_interval
from .design import Design
from .findings import Finding
from .learning import known_means
from .samples import Samples
from .theory import gambit
from .theory.equilibria import Solution
from .theory.profiles import all_take, rivals_in
from .theory.table import Table

_MOST_CHOICES = 60
"""A larger matrix is left to payoffs.csv."""
_PATHS = 30
_FEW_CHOICES = 3
"""With more in any entry, only the path from equal shares is kept."""
_STRIDE = 0.025
"""A path has a point whenever its shares have moved this far."""


def _labels(design: Design, table: Table) -> list[list[Any]]:
    pairs = zip(design.entries, table.choices, strict=True)
    return [[entry.choice(key).label for key in keys] for entry, keys in pairs]


def write_payoffs(folder: Path, design: Design, table: Table, samples: Samples) -> None:
    def rows() -> Iterator[list[Any]]:
        for number, profile in enumerate(table.profiles(), 1):
            runs = samples.runs[profile]
            of_market = known_means(np.array([runs.efficiency, runs.mean_price]))
            for index, (entry, split) in enumerate(zip(design.entries, profile, strict=True)):
                for key, count in split:
                    earned = samples.earnings(rivals_in(profile, index, key), index, key)
                    who = entry.name, choice_text(entry.choice(key).label), count
                    yield [number, *who, *mean_interval(earned.tolist()), *of_market]

    figures = "payoff", "payoff_low", "payoff_high", "efficiency", "mean_price"
    write_csv(folder / PAYOFFS, ["profile", "entry", "choice", "players", *figures], rows())


def write_equilibria(folder: Path, equilibria: list[Finding]) -> None:
    figures = "efficiency", "mean_price", "regret", "regret_high", "basin"
    rows = (
        [
            *(number, one["kind"], entry, choice_text(row["choice"]), row["share"], one["payoffs"][entry]),
            *(one[name] for name in figures),
        ]
        for number, one in enumerate(equilibria, 1)
        for entry, mix in one["mix"].items()
        for row in mix
    )
    write_csv(
        folder / EQUILIBRIA, ["equilibrium", "kind", "entry", "choice", "share", "payoff", *figures], rows
    )


def write_nfg(folder: Path, design: Design, table: Table) -> bool:
    """False if the game is too large for that."""
    if not gambit.fits(table):
        return False
    players = [f"{entry.name}: {name}" for entry in design.entries for name in entry.players.names]
    choices = [[*map(choice_text, own)] for own in _labels(design, table)]
    with replacing(folder / NFG) as file:
        file.writelines(gambit.nfg_lines(table, design.game.name, players, choices))
    return True


def entry_rows(design: Design, table: Table, solution: Solution) -> list[Finding]:
    """Each entry's players and choices. A range has the `step` that it was refined to."""
    rows = []
    for index, (entry, labels) in enumerate(zip(design.entries, _labels(design, table), strict=True)):
        grid = design.grids[index]
        centres = list(solution.foremost.shares(table, index))
        ranges = {
            name: {"between": list(grid.ranges[axis]), "step": grid.step(centres, axis)}
            for axis, name in enumerate(entry.axes)
            if axis in grid.ranges
        }
        rows.append({"name": entry.name, "players": entry.players.names, "choices": labels, "ranges": ranges})
    return rows


def matrices(design: Design, table: Table, samples: Samples) -> list[Finding]:
    """For each entry whose rivals can all take one choice: a player's payoff, by its choice and by theirs."""
    found = []
    labels = _labels(design, table)
    for index, entry in enumerate(design.entries):
        counts = [count - (at == index) for at, count in enumerate(table.players)]
        theirs = [labels[at] for at in table.entries if counts[at]]
        if not theirs or any(own != theirs[0] for own in theirs) or max(map(len, labels)) > _MOST_CHOICES:
            continue
        columns = [
            all_take(
                [keys[column if count else 0] for keys, count in zip(table.choices, counts, strict=True)],
                counts,
            )
            for column in range(len(theirs[0]))
        ]
        payoffs = [
            [samples.mean_earnings(rivals, index, key) for rivals in columns] for key in table.choices[index]
        ]
        found.append(
            {"entry": entry.name, "choices": labels[index], "against": theirs[0], "payoffs": payoffs}
        )
    return found


def dynamics(solution: Solution) -> list[Finding]:
    """Paths, each with the number of the equilibrium that it `reaches`. A point is a step, and then a mix."""
    count = _PATHS if max(map(len, solution.table.choices)) <= _FEW_CHOICES else 1
    numbers = {play: number for number, play in enumerate(solution.equilibria, 1)}
    found = []
    for path, play in zip(solution.paths[:count].astype(np.float64), solution.reached, strict=False):
        strides = np.abs(np.diff(path, axis=0, prepend=path[:1])).max(axis=1).cumsum() // _STRIDE
        steps = np.unique(strides, return_index=True)[1].tolist()
        steps = list(dict.fromkeys([*steps, min(2 * steps[-1] + 1, len(path) - 1)]))
        points = [[step, *path[step].round(4).tolist()] for step in steps]
        found.append({"reaches": play and numbers[play], "points": points})
    return found
