"""A table's equilibria: all the pure ones, and the mixed ones that many starts lead to."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .....scenarios.chance.streams import stream
from .....scenarios.games.entry import Key
from .....scenarios.topology import Floats
from . import dynamics, mixed
from .logit import logit_path
from .profiles import Profile
from .table import Table

_MOST_SEARCHES, _FEWEST_SEARCHES = 40, 2
_ARRIVED = 0.05
"""A path has reached an equilibrium if it ends with every share this close."""
_SAME = 1e-5
_LINES_TRIED = 8
_DUELLISTS, _MOST_EXAMINED = 6, 200
"""So many stable equilibria meet in duels, of so many that are looked at."""


@dataclass(eq=False)
class Play:
    """What all players do. In a pure play they take a `profile`, and in a mixed one each draws from `mix`."""

    mix: Floats
    profile: Profile | None = None
    basin: float = 0.0
    """The share of the dynamics' starts that lead to it."""

    @classmethod
    def pure(cls, table: Table, profile: Profile) -> "Play":
        counts = [dict(split) for split in profile]
        weights = [own.get(key, 0) for own, keys in zip(counts, table.choices, strict=True) for key in keys]
        return cls(table.normalised(np.array(weights, np.float64)), profile)

    @property
    def is_even(self) -> bool:
        """Whether the players of each entry all do the same, so that `mix` says everything."""
        return not any(split[1:] for split in self.profile or ())

    def shares(self, table: Table, entry: int) -> dict[Key, float]:
        """Those over 0."""
        pairs = zip(table.choices[entry], self.mix[table.parts[entry]].tolist(), strict=True)
        return {key: share for key, share in pairs if share > 0}


class Solution:
    """Unless it is `thorough`, it seeks mixed equilibria only until it has one."""

    def __init__(self, table: Table, seed: int, thorough: bool = True) -> None:
        self.table = table
        self._regrets = _pure_regrets(table)
        numbers = np.flatnonzero((self._regrets <= table.tolerance).all(axis=1)).tolist()
        self.equilibria = [Play.pure(table, table.profile(number)) for number in numbers]
        """Stable ones come first: by the fewest duels lost, and then by basin."""
        self._even = [play for play in self.equilibria if play.is_even]
        self._mixes = np.array([play.mix for play in self._even]).reshape(-1, table.width)
        rng = stream(seed, "equilibria")
        self.paths = dynamics.paths(table, dynamics.starts(table, rng))
        self.reached = self._arrivals(self.paths)
        """For each of the `paths`, its equilibrium, or None if it does not settle."""
        for play in dict.fromkeys(filter(None, self.reached)):
            play.basin = self.reached.count(play) / len(self.reached)
        if not any(self.reached):
            self._follow_logit()
        if sum(table.players) > 1 and (thorough or not self._even):
            self._search(rng)
        self.equilibria.sort(key=lambda play: (-play.basin, not play.is_even, play.profile is None))
        stable = [play for play in self.equilibria[:_MOST_EXAMINED] if play.basin or self._is_strict(play)]
        stable = sorted(stable[:_DUELLISTS], key=self._losers(stable[:_DUELLISTS]).count)
        self.equilibria = list(dict.fromkeys([*stable, *self.equilibria]))

    def _is_strict(self, play: Play) -> bool:
        """Whether it is pure and even, and any other choice loses. Then paths that start near it reach it."""
        if not (play.profile and play.is_even):
            return False
        losses = -self.table.gains(play.mix[None])[0]
        return bool((losses > self.table.by_choice(self.table.tolerance))[play.mix == 0].all())

    def _losers(self, plays: list[Play]) -> list[Play]:
        """In a duel, half of all players start from each of two equilibria. The winner is the less risky.

        A grid makes equilibria of the neighbours of a true one, which lose even with a wider basin.
        """
        if not (duels := list(combinations(plays, 2))):
            return []
        starts = np.array([(one.mix + other.mix) / 2 for one, other in duels])
        winners = self._arrivals(dynamics.paths(self.table, starts))
        return [
            duel[duel[0] is winner] for duel, winner in zip(duels, winners, strict=True) if winner in duel
        ]

    def _arrivals(self, paths: Floats) -> list[Play | None]:
        return [self._arrival(end) for end in dynamics.ends(self.table, paths)]

    def _arrival(self, end: Floats) -> Play | None:
        distances = np.abs(self._mixes - end).max(axis=1)
        if distances.min(initial=1) <= _ARRIVED / 10:
            return self._even[distances.argmin()]
        if (mix := mixed.near(self.table, end)) is None:
            return None
        play = self._admitted(mix)
        return play if np.abs(mix - end).max() <= _ARRIVED else None

    def _follow_logit(self) -> None:
        for near in logit_path(self.table):
            if (mix := mixed.near(self.table, near)) is not None:
                self._admitted(mix)
                return

    def _search(self, rng: np.random.Generator) -> None:
        table = self.table
        use = self.paths.mean(axis=(0, 1), dtype=np.float64)
        found = [mixed.on_support(table, start) for start in mixed.support_starts(table, use, rng)]
        # A path that circles an equilibrium has it near its mean.
        circles = [path.mean(axis=0) for path, end in zip(self.paths, self.reached, strict=True) if not end]
        count = table.affordable(_MOST_SEARCHES, _FEWEST_SEARCHES, singly=True)
        for start in [*circles[: count // 2], *self.paths[:, 0]][:count]:
            found.append(mixed.anywhere(table, start.astype(np.float64), use))
        for mix in found:
            if mix is not None:
                self._admitted(mix)

    def _admitted(self, mix: Floats) -> Play:
        """It is new, unless a line of equilibria joins it to a known one that uses no further choice."""
        distances = np.abs(self._mixes - mix).max(axis=1)
        within = np.flatnonzero(~self._mixes[:, mix == 0].any(axis=1) | (distances <= _SAME))
        for index in within[distances[within].argsort(kind="stable")[:_LINES_TRIED]].tolist():
            line = np.linspace(self._mixes[index], mix, 5)
            if distances[index] <= _SAME or self.table.is_equilibrium(line).all():
                return self._even[index]
        play = Play(mix)
        self.equilibria.append(play)
        self._even.append(play)
        self._mixes = np.vstack([self._mixes, mix])
        return play

    @property
    def foremost(self) -> Play:
        """The first equilibrium, or if none was found, the pure profile of least regret."""
        if self.equilibria:
            return self.equilibria[0]
        return Play.pure(self.table, self.table.profile(int(self._regrets.max(axis=1).argmin())))


def _pure_regrets(table: Table) -> Floats:
    """By profile and entry: the most that one of its players gains by another choice."""
    regrets = np.zeros((np.prod(table.shape), len(table.players)))
    for entry, (numbers, payoffs) in enumerate(zip(table.outcomes, table.payoffs, strict=True)):
        np.maximum.at(regrets[:, entry], numbers, payoffs.max(axis=1, keepdims=True) - payoffs)
    return regrets
