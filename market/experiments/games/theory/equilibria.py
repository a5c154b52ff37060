"""Finds and ranks the Nash equilibria of a payoff table.

Every profile is tested, so all pure equilibria are found. Mixed ones are sought from the ends of paths of the
replicator dynamics, along the logit path if none of those settles, and then support by support. Some may be
missed. The stable equilibria are ranked by risk dominance, and the rest follow.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .....scenarios.experiments.game_entry import ChoiceKey
from .....scenarios.streams import stream
from .....scenarios.topology import Floats
from . import dynamics, mixed
from .logit import logit_path
from .profiles import Profile
from .table import Table

_MOST_SEARCHES = 40
"""A small table gets this many searches with no given support, each of which costs many evaluations."""
_FEWEST_SEARCHES = 2
"""Even the largest table gets this many searches with no given support."""
_ARRIVED = 0.05
"""A path has reached an equilibrium if it ends with every share this close."""
_PLAINLY_ARRIVED = _ARRIVED / 10
"""A path that ends this close to a known equilibrium has reached it, and needs no solving."""
_SAME = 1e-5
"""Two mixes are the same equilibrium if no share differs by more than this."""
_LINES_TRIED = 8
"""A new mix is tested for a line of equilibria to this many of the nearest known ones, to bound the work."""
_POINTS_ON_LINE = 5
"""A line between two mixes counts as all equilibria if this many even points are, its ends included."""
_MOST_DUELLISTS = 6
"""Up to this many stable equilibria are ranked by duels. Each pair of them costs a path of the dynamics."""
_MOST_EXAMINED = 200
"""Only this many equilibria are tested for stability, as a table of equal payoffs may have thousands."""


@dataclass(eq=False)
class Play:
    """What all players do: in a pure play they take a `profile`, and in a mixed one each draws from `mix`."""

    mix: Floats
    """The share of each choice of each entry. In a pure play, it is the share of the players that take it."""
    profile: Profile | None = None
    """How many players take each choice, or None if the play is mixed."""
    basin: float = 0.0
    """The share of the replicator dynamics' starts that lead to this play."""

    @classmethod
    def pure(cls, table: Table, profile: Profile) -> Play:
        """Return the play in which the players take one of a table's profiles."""
        takers = []
        for split, choices in zip(profile, table.choices, strict=True):
            counts = dict(split)
            takers += [counts.get(key, 0) for key in choices]
        return cls(table.normalised(np.array(takers, np.float64)), profile)

    @property
    def is_symmetric(self) -> bool:
        """Whether the players of each entry all do the same, so that `mix` says everything."""
        return self.profile is None or all(len(split) <= 1 for split in self.profile)

    def shares(self, table: Table, entry: int) -> dict[ChoiceKey, float]:
        """Return the share of each choice that an entry uses in this play."""
        pairs = zip(table.choices[entry], self.mix[table.parts[entry]].tolist(), strict=True)
        return {key: share for key, share in pairs if share > 0}


class SolvedGame:
    """The equilibria of a payoff table, with the paths of the replicator dynamics that lead to them.

    Unless it is `thorough`, the costly search by supports is made only if no symmetric equilibrium is known.
    """

    def __init__(self, table: Table, seed: int, thorough: bool = True) -> None:
        self.table = table
        self._regrets = _pure_regrets(table)
        stable_profiles = np.flatnonzero((self._regrets <= table.tolerance).all(axis=1)).tolist()
        self.equilibria = [Play.pure(table, table.profile(number)) for number in stable_profiles]
        """All equilibria that were found. Stable ones come first, by fewest duels lost and then by basin."""
        self._symmetric = [play for play in self.equilibria if play.is_symmetric]
        """The symmetric equilibria found so far, which are the only ones that a path can reach."""
        self._symmetric_mixes = np.array([play.mix for play in self._symmetric]).reshape(-1, table.width)

        rng = stream(seed, "equilibria")
        self.paths = dynamics.paths(table, dynamics.starts(table, rng))
        """The shares along the paths of the replicator dynamics, by start, step and choice."""
        self.reached = self._equilibria_reached(self.paths)
        """For each of the `paths`, the equilibrium that it reaches, or None if it does not settle."""
        for play in dict.fromkeys(filter(None, self.reached)):
            play.basin = self.reached.count(play) / len(self.reached)

        if not any(self.reached):
            self._follow_logit_path()
        if sum(table.players) > 1 and (thorough or not self._symmetric):
            self._search_for_mixed(rng)
        self._rank()

    @property
    def foremost(self) -> Play:
        """The first equilibrium, or if none was found, the pure profile of least regret."""
        if self.equilibria:
            return self.equilibria[0]
        least_regret = int(self._regrets.max(axis=1).argmin())
        return Play.pure(self.table, self.table.profile(least_regret))

    def _equilibria_reached(self, paths: Floats) -> list[Play | None]:
        return [self._equilibrium_at(end) for end in dynamics.ends(self.table, paths)]

    def _equilibrium_at(self, end: Floats) -> Play | None:
        """Return the equilibrium at the end of a path, or None. Any that is found on the way is recorded."""
        distances = np.abs(self._symmetric_mixes - end).max(axis=1)
        if distances.min(initial=1) <= _PLAINLY_ARRIVED:
            return self._symmetric[distances.argmin()]
        mix = mixed.near(self.table, end)
        if mix is None:
            return None
        play = self._record(mix)
        return play if np.abs(mix - end).max() <= _ARRIVED else None

    def _follow_logit_path(self) -> None:
        """Record the first equilibrium that can be solved for from a point on the logit path."""
        for rough in logit_path(self.table):
            mix = mixed.near(self.table, rough)
            if mix is not None:
                self._record(mix)
                return

    def _search_for_mixed(self, rng: np.random.Generator) -> None:
        """Record the equilibria that a solver finds on each support, and from some further starts."""
        table = self.table
        usage = self.paths.mean(axis=(0, 1), dtype=np.float64)
        found = [mixed.on_support(table, start) for start in mixed.support_starts(table, usage, rng)]

        # A path that circles an equilibrium has it near its mean. Up to half the starts are such means.
        unsettled = [path for path, play in zip(self.paths, self.reached, strict=True) if not play]
        count = table.affordable(_MOST_SEARCHES, _FEWEST_SEARCHES, singly=True)
        starts = [path.mean(axis=0) for path in unsettled[: count // 2]]
        starts.extend(self.paths[:, 0])
        found += [mixed.anywhere(table, start.astype(np.float64), usage) for start in starts[:count]]

        for mix in found:
            if mix is not None:
                self._record(mix)

    def _record(self, mix: Floats) -> Play:
        """Return the play for an equilibrium mix, and add it to the `equilibria` if it is new.

        A mix is not new if a line of equilibria joins it to a known one that uses no further choice.
        """
        distances = np.abs(self._symmetric_mixes - mix).max(axis=1)
        uses_further_choice = self._symmetric_mixes[:, mix == 0].any(axis=1)
        candidates = np.flatnonzero(~uses_further_choice | (distances <= _SAME))
        nearest = candidates[distances[candidates].argsort(kind="stable")[:_LINES_TRIED]]
        for index in nearest.tolist():
            line = np.linspace(self._symmetric_mixes[index], mix, _POINTS_ON_LINE)
            if distances[index] <= _SAME or self.table.is_equilibrium(line).all():
                return self._symmetric[index]

        play = Play(mix)
        self.equilibria.append(play)
        self._symmetric.append(play)
        self._symmetric_mixes = np.vstack([self._symmetric_mixes, mix])
        return play

    def _rank(self) -> None:
        """Sort the `equilibria`: by basin, symmetric first and pure first, but led by the duellists."""
        self.equilibria.sort(key=lambda play: (-play.basin, not play.is_symmetric, play.profile is None))
        stable = [play for play in self.equilibria[:_MOST_EXAMINED] if play.basin or self._is_strict(play)]
        duellists = stable[:_MOST_DUELLISTS]
        losers = self._duel_losers(duellists)
        duellists.sort(key=losers.count)
        self.equilibria = list(dict.fromkeys([*duellists, *self.equilibria]))

    def _is_strict(self, play: Play) -> bool:
        """Return whether a play is pure and symmetric, and any other choice loses. That makes it stable."""
        if not (play.profile and play.is_symmetric):
            return False
        losses = -self.table.gains(play.mix[None])[0]
        does_lose = losses > self.table.by_choice(self.table.tolerance)
        return bool(does_lose[play.mix == 0].all())

    def _duel_losers(self, plays: list[Play]) -> list[Play]:
        """Hold a duel between each pair of equilibria, and return the loser of each that has one.

        In a duel, the dynamics start with half of all players at each equilibrium. The one that they reach is
        risk dominant. A grid makes equilibria of a true one's neighbours, which lose even with a wider basin.
        """
        duels = list(combinations(plays, 2))
        if not duels:
            return []
        starts = np.array([(one.mix + other.mix) / 2 for one, other in duels])
        winners = self._equilibria_reached(dynamics.paths(self.table, starts))
        losers = []
        for (one, other), winner in zip(duels, winners, strict=True):
            if winner is one:
                losers.append(other)
            elif winner is other:
                losers.append(one)
        return losers


def _pure_regrets(table: Table) -> Floats:
    """Return the most that any of an entry's players gains by another choice, by profile and entry."""
    regrets = np.zeros((np.prod(table.shape), len(table.players)))
    for entry, (numbers, payoffs) in enumerate(zip(table.outcomes, table.payoffs, strict=True)):
        gains = payoffs.max(axis=1, keepdims=True) - payoffs
        np.maximum.at(regrets[:, entry], numbers, gains)
    return regrets
