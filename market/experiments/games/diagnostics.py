"""Warnings about a game's file that only its runs can reveal: choices with no effect, and unlike players."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....logs.results.formatting import amount
from ....scenarios.experiments.game_entry import ChoiceKey
from ....scenarios.topology import Floats
from .design import GameDesign
from .samples import Samples
from .theory.equilibria import Play
from .theory.profiles import Profile, all_take
from .theory.table import Table

_UNLIKE_SPREAD = 0.1
"""Players of one group count as alike if their mean payoffs differ by at most this share of the largest."""
_SIGNIFICANCE = 1e-3
"""The p-value at or under which a game warns that supposedly interchangeable players earn unequally.

It is low, so that luck seldom raises a false alarm.
"""


def idle_choices(design: GameDesign, tables: Sequence[Table]) -> Iterator[str]:
    """Yield a warning for each param that a game's players vary, but that never changes their own payoff.

    A player group's list of named choices is tested in the same way. All the payoff `tables` are searched.
    """
    for index, entry in enumerate(design.entries):
        for axis, name in enumerate(entry.axes):
            values = {key[axis] for key in tables[0].choices[index]}
            if len(values) <= 1 or any(_axis_matters(table, index, axis) for table in tables):
                continue
            subject = f"`{name}` has" if entry.row.vary else "its choices have"
            place = ("vary", name) if entry.row.vary else ()
            cause = f"{design.game.item(index)}: {subject} no effect on its payoff, whatever the others do"
            yield design.game.document.message_at(("players", index, *place), cause)


def _axis_matters(table: Table, entry: int, axis: int) -> bool:
    """Return whether one varied parameter (`axis`) ever changes the payoff of the player group `entry`."""
    # Each choice is compared with the first one that agrees with it on all the other axes.
    first_with: dict[ChoiceKey, int] = {}
    counterparts = []
    for index, key in enumerate(table.choices[entry]):
        other_axes = (*key[:axis], *key[axis + 1 :])
        counterparts.append(first_with.setdefault(other_axes, index))
    payoffs = table.payoffs[entry]
    return np.abs(payoffs - payoffs[:, counterparts]).max() > table.tolerance[entry]


def unlike_players(
    design: GameDesign, table: Table, play: Play, sample_sets: Sequence[Samples]
) -> Iterator[str]:
    """Yield a warning for each player group whose members earn clearly different amounts by one choice.

    They are compared on all the seeds of `sample_sets`, with each group taking its commonest choice in
    `play`.
    """
    profile = _commonest_choices(table, play)
    for index, entry in enumerate(design.entries):
        if entry.count == 1:
            continue
        for samples in sample_sets:
            samples.run([profile])
        payoffs = np.vstack([samples.runs[profile].payoffs[index] for samples in sample_sets])
        means = payoffs.mean(axis=0)
        if np.ptp(means) <= max(_UNLIKE_SPREAD * np.abs(means).max(), table.tolerance[index]):
            continue
        if _p_value_of_equal_means(payoffs) <= _SIGNIFICANCE:
            worst_and_best = means.argsort()[[0, -1]].tolist()
            low, high = (f"{entry.players.names[one]} {amount(means.item(one))}" for one in worst_and_best)
            cause = (
                f"{design.game.item(index)}: its players are not alike: by one choice they earn from {low} "
                f"to {high}. Payoffs and regret are those of a player drawn by lot; for each one's own, "
                "give it an entry"
            )
            yield design.game.document.message_at(("players", index), cause)


def _commonest_choices(table: Table, play: Play) -> Profile:
    """Return the profile in which each group's players all take the choice they use most in `play`."""
    shares_by_entry = [play.shares(table, entry) for entry in table.entries]
    return all_take([max(shares, key=shares.__getitem__) for shares in shares_by_entry], table.players)


def _p_value_of_equal_means(payoffs: Floats) -> float:
    """Return the chance that luck alone spreads the players' means so far, given payoffs by seed and player.

    This is the F test of a two-way analysis of variance.
    """
    from scipy.special import fdtrc

    seeds, players = payoffs.shape
    over_seed_mean = payoffs - payoffs.mean(axis=1, keepdims=True)
    noise = over_seed_mean.var(axis=0, ddof=1).sum() / (players - 1)
    f_ratio = seeds * payoffs.mean(axis=0).var(ddof=1) / noise if noise else np.inf
    return float(fdtrc(players - 1, (players - 1) * (seeds - 1), f_ratio))
