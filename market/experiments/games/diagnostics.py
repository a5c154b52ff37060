"""What a game's runs show to be amiss with its file."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....logs.results.labels import amount
from ....scenarios.games.entry import Key
from .design import Design
from .samples import Samples
from .theory.equilibria import Play
from .theory.profiles import Profile, all_take
from .theory.table import Table

_UNLIKE = 0.1
"""Players are unlike if their payoffs are spread over this share of the largest,"""
_BY_CHANCE = 1e-3
"""and luck would spread them so with no more than this chance."""


def idle_choices(design: Design, tables: Sequence[Table]) -> Iterator[str]:
    """A warning for each varied param, or set of named choices, that changes no payoff in these tables."""
    for index, entry in enumerate(design.entries):
        for axis, name in enumerate(entry.axes):
            if len({key[axis] for key in tables[0].choices[index]}) > 1 and not any(
                _matters(table, index, axis) for table in tables
            ):
                what, place = (
                    (f"`{name}` has", ("vary", name)) if entry.row.vary else ("its choices have", ())
                )
                cause = f"{design.game.item(index)}: {what} no effect on its payoff, whatever the others do"
                yield design.game.document.remark(("players", index, *place), cause)


def _matters(table: Table, entry: int, axis: int) -> bool:
    first: dict[Key, int] = {}
    twins = [
        first.setdefault((*key[:axis], *key[axis + 1 :]), at) for at, key in enumerate(table.choices[entry])
    ]
    return np.abs(table.payoffs[entry] - table.payoffs[entry][:, twins]).max() > table.tolerance[entry]


def _usual_profile(table: Table, play: Play) -> Profile:
    """That in which all the players of each entry take its commonest choice."""
    shares = [play.shares(table, entry) for entry in table.entries]
    return all_take([max(own, key=own.__getitem__) for own in shares], table.players)


def unlike_players(design: Design, table: Table, play: Play, both: tuple[Samples, Samples]) -> Iterator[str]:
    """A warning for each entry whose players earn clearly different amounts by one choice."""
    from scipy.special import fdtrc

    profile = _usual_profile(table, play)
    for index, entry in enumerate(design.entries):
        if entry.count == 1:
            continue
        for samples in both:
            samples.run([profile])
        payoffs = np.vstack([samples.runs[profile].payoffs[index] for samples in both])
        means = payoffs.mean(axis=0)
        if np.ptp(means) <= max(_UNLIKE * np.abs(means).max(), table.tolerance[index]):
            continue
        # An analysis of variance by player and seed.
        noise = ((payoffs - payoffs.mean(axis=1, keepdims=True)).var(axis=0, ddof=1).sum()) / (
            entry.count - 1
        )
        ratio = len(payoffs) * means.var(ddof=1) / noise if noise else np.inf
        if fdtrc(entry.count - 1, (entry.count - 1) * (len(payoffs) - 1), ratio) <= _BY_CHANCE:
            ends = means.argsort()[[0, -1]].tolist()
            low, high = (f"{entry.players.names[at]} {amount(means.item(at))}" for at in ends)
            cause = (
                f"{design.game.item(index)}: its players are not alike: by one choice they earn from {low} "
                f"to {high}. Payoffs and regret are those of a player drawn by lot; for each one's own, "
                "give it an entry"
            )
            yield design.game.document.remark(("players", index), cause)
