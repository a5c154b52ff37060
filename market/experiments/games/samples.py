"""The runs of a game's profiles on one set of seeds, and what they say each choice earns."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ....agents.faults import AgentError
from ....logs.results.study_result import JOURNAL
from ....scenarios.errors import InputError
from ....scenarios.games.entry import Key
from ....scenarios.topology import Floats, ints
from ..studies.completing import Runner
from ..studies.measures import Row
from ..studies.trial import Trial
from .design import Design
from .theory.profiles import Profile, joined, with_split

_FEWEST_FOR_LUCK = 8
"""With fewer seeds, the weight to give to luck cannot be told."""
_WHICH = ("stage", "profile", "replication")
"""A stored run is checked by these, as another machine's rounding may have led it to other profiles."""


class Roster:
    """Numbers a game's runs in the order in which they are asked for, which follows from earlier results."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self.folder = runner.store.folder
        self.runs = 0

    def rows(
        self, count: int, trial: Callable[[int, int], Trial], labels: Callable[[int], Row]
    ) -> Iterator[Row]:
        """Do so many more, and yield them. The functions take a place among them; `trial` also a number."""
        first = self.runs + 1
        numbers = range(first, first + count)
        self.runs += count
        done = self._runner.complete(
            numbers,
            lambda runs: (trial(run - first, run) for run in runs),
            lambda one: {"run": one.run, "seed": one.seed, **labels(one.run - first)},
        )
        for row in done:
            if row["status"] != "ok":
                which = ", ".join(filter(None, (f"run {row['run']}", f"seed {row['seed']}", row["profile"])))
                raise AgentError(
                    f"{row['error']}\nThat was in {which}. A game needs every run, so it stops here."
                )
        for place, row in enumerate(self._runner.store.rows(numbers)):
            if any(row[key] != value for key, value in labels(place).items() if key in _WHICH):
                cause = (
                    f"run {row['run']} is not the one that this game now needs; give --force to start afresh"
                )
                raise InputError(cause, str(self.folder / JOURNAL))
            yield row


class Runs(NamedTuple):
    """Those of one profile, by seed."""

    payoffs: list[Floats]
    """For each entry, by seed and player."""
    efficiency: Floats
    mean_price: Floats
    """Both are NaN where there is none."""


class Samples:
    """Every profile is run on the same seeds, so that differences between profiles have little noise."""

    def __init__(self, design: Design, roster: Roster, stage: str, first_seed: int, count: int) -> None:
        self._design = design
        self._roster = roster
        self._stage = stage
        self._first_seed = first_seed
        self.count = count
        self.runs: dict[Profile, Runs] = {}
        self._seatings = [
            ints([entry.players.seating(first_seed, replication) for replication in range(count)])
            for entry in design.entries
        ]
        self._earnings: dict[tuple[Profile, int, Key], Floats] = {}

    def run(self, profiles: Iterable[Profile]) -> None:
        """Those that have not been run. They go seed by seed, so that a worker prepares each market once."""
        new = [profile for profile in dict.fromkeys(profiles) if profile not in self.runs]
        design = self._design
        count = self.count
        known = len(self.runs)
        texts = [*map(design.text_of, new)]

        def trial(place: int, run: int) -> Trial:
            replication, index = divmod(place, len(new))
            return design.trial(run, new[index], replication, self._first_seed + replication)

        def labels(place: int) -> Row:
            replication, index = divmod(place, len(new))
            which = {"cell": known + index + 1, "replication": replication + 1}
            return {"stage": self._stage, "profile": texts[index], **which, "splits": new[index]}

        payoffs = [np.empty((len(new), count, players)) for players in design.players]
        of_market = np.empty((len(new), 2, count))
        for place, row in enumerate(self._roster.rows(len(new) * count, trial, labels)):
            replication, index = divmod(place, len(new))
            of_market[index, :, replication] = row["efficiency"], row["mean_price"]
            for own, earned in zip(payoffs, row["payoffs"], strict=True):
                own[index, replication] = earned
        for index, profile in enumerate(new):
            self.runs[profile] = Runs([own[index] for own in payoffs], *of_market[index])

    def _yardsticks(self, rivals: Profile, entry: int, choice: Key) -> list[tuple[Profile, float]]:
        """The profiles in which the whole entry does as some of these rivals do, with their shares."""
        players = self._design.players[entry]
        if self.count < _FEWEST_FOR_LUCK or all(key == choice for key, _ in rivals[entry]):
            return []
        return [(with_split(rivals, entry, ((key, players),)), n / (players - 1)) for key, n in rivals[entry]]

    def needs(self, rivals: Profile, entry: int, choice: Key) -> list[Profile]:
        """The profiles that `earnings` reads."""
        return [joined(rivals, entry, choice), *(one for one, _ in self._yardsticks(rivals, entry, choice))]

    def earnings(self, rivals: Profile, entry: int, choice: Key) -> Floats:
        """By seed: what a player earns by this choice, less the part that it owes to the luck of its seat.

        Its luck is what it earns over its entry's mean where all of them choose alike. That is 0 on average,
        and is taken off as far as it explains the payoff: a control variate.
        """
        if (known := self._earnings.get((rivals, entry, choice))) is not None:
            return known
        profile = joined(rivals, entry, choice)
        taken = dict(profile[entry])
        seats = self._design.entries[entry].players.seats(list(taken.values()))
        takers = self._seatings[entry][:, seats[list(taken).index(choice)]]

        def of_takers(payoffs: Floats) -> Floats:
            return np.take_along_axis(payoffs, takers, axis=1).mean(axis=1)

        earned = of_takers(self.runs[profile].payoffs[entry])
        if yardsticks := self._yardsticks(rivals, entry, choice):
            usual: Floats = sum(share * self.runs[one].payoffs[entry] for one, share in yardsticks)
            luck = of_takers(usual) - usual.mean(axis=1)
            earned = earned - _weight(luck, earned - usual.mean(axis=1), np.abs(usual).max()) * luck
        self._earnings[rivals, entry, choice] = earned
        return earned

    def mean_earnings(self, rivals: Profile, entry: int, choice: Key) -> float:
        return float(self.earnings(rivals, entry, choice).mean())


def _weight(luck: Floats, excess: Floats, scale: float) -> float:
    """The slope of the excess on the luck, from 0 to 1."""
    luck = luck - luck.mean()
    if np.abs(luck).max() <= 1e-9 * scale:
        return 0.0
    return min(1.0, max(0.0, round(float((luck * (excess - excess.mean())).sum() / (luck * luck).sum()), 9)))
