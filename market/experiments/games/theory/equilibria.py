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
"""A small payoff table gets this many searches for a mixed equilibrium that may use any of its choices.

Each search costs many evaluations.
"""
_FEWEST_SEARCHES = 2
"""Even the largest payoff table gets this many searches for a mixed equilibrium among any of its choices."""
_ARRIVED = 0.05
"""A path of the replicator dynamics has reached an equilibrium if each choice's share ends this close."""
_PLAINLY_ARRIVED = _ARRIVED / 10
"""A path of the replicator dynamics that ends this close to a known equilibrium needs no exact solving."""
_SAME = 1e-5
"""Two mixed strategies are the same equilibrium if no choice's probability differs by more than this."""
_LINES_TRIED = 8
"""A newly found mixed equilibrium is compared with this many of the nearest known ones.

It is a duplicate if all mixed strategies on the line between the two are equilibria too.
"""
_POINTS_ON_LINE = 5
"""The number of evenly spaced points tested to see if the line between two equilibria is all equilibria.

The two ends are among them.
"""
_MOST_DUELLISTS = 6
"""Up to this many stable equilibria are ranked by comparing each pair for risk dominance.

Each pair costs a path of the replicator dynamics.
"""
_MOST_EXAMINED = 200
"""Only this many equilibria are tested for stability, as a table of equal payoffs may have thousands."""


@dataclass(eq=False)
class Play:
    """What all of a game's players do: a pure strategy `profile`, or a mixed strategy, `mix`."""

    mix: Floats
    """The probability of each choice of each player group, or if pure, the share of players taking it."""
    profile: Profile | None = None
    """How many players take each choice, or None if the play is mixed."""
    basin: float = 0.0
    """The share of the replicator dynamics' starting points that lead to this equilibrium."""

    @classmethod
    def pure(cls, table: Table, profile: Profile) -> Play:
        """Return the `Play` in which the players choose just as `profile` says, with no randomness."""
        takers = []
        for split, choices in zip(profile, table.choices, strict=True):
            counts = dict(split)
            takers += [counts.get(key, 0) for key in choices]
        return cls(table.normalised(np.array(takers, np.float64)), profile)

    @property
    def is_symmetric(self) -> bool:
        """Whether the players within each group all follow the same pure or mixed strategy."""
        return self.profile is None or all(len(split) <= 1 for split in self.profile)

    def shares(self, table: Table, entry: int) -> dict[ChoiceKey, float]:
        """Return the probability, or share of players, of each choice that player group `entry` uses."""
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
        """All equilibria that were found. Stable ones come first, by risk dominance and then by basin."""
        self._symmetric = [play for play in self.equilibria if play.is_symmetric]
        """The equilibria found so far in which a group's players all follow the same strategy.

        The replicator dynamics can reach no others.
        """
        self._symmetric_mixes = np.array([play.mix for play in self._symmetric]).reshape(-1, table.width)

        rng = stream(seed, "equilibria")
        self.paths = dynamics.paths(table, dynamics.starts(table, rng))
        """Each choice's share of players in the replicator dynamics, by start, step and choice."""
        self.reached = self._equilibria_reached(self.paths)
        """For each path of the replicator dynamics, the equilibrium that it reaches, or None."""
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
        """Return the equilibrium at `end`, where a path of the replicator dynamics ended, or else None.

        Any new equilibrium that solving from there finds is recorded, even if it is too far away to return.
        """
        distances = np.abs(self._symmetric_mixes - end).max(axis=1)
        if distances.min(initial=1) <= _PLAINLY_ARRIVED:
            return self._symmetric[distances.argmin()]
        mix = mixed.near(self.table, end)
        if mix is None:
            return None
        play = self._record(mix)
        return play if np.abs(mix - end).max() <= _ARRIVED else None

    def _follow_logit_path(self) -> None:
        """Follow the logit (quantal response) equilibria, and record the first Nash one found from them."""
        for rough in logit_path(self.table):
            mix = mixed.near(self.table, rough)
            if mix is not None:
                self._record(mix)
                return

    def _search_for_mixed(self, rng: np.random.Generator) -> None:
        """Search numerically for mixed equilibria, and record those that are found.

        The solver tries each support (set of choices in use) that it can afford, and then some starts with no
        support given.
        """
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
        """Return the `Play` for a mixed equilibrium, and add it to the `equilibria` if it is new.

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
        """Sort the `equilibria`, with the leading stable ones first, in order of risk dominance.

        Otherwise a wider basin of attraction goes first, then a symmetric equilibrium, and then a pure one.
        """
        self.equilibria.sort(key=lambda play: (-play.basin, not play.is_symmetric, play.profile is None))
        stable = [play for play in self.equilibria[:_MOST_EXAMINED] if play.basin or self._is_strict(play)]
        duellists = stable[:_MOST_DUELLISTS]
        losers = self._duel_losers(duellists)
        duellists.sort(key=losers.count)
        self.equilibria = list(dict.fromkeys([*duellists, *self.equilibria]))

    def _is_strict(self, play: Play) -> bool:
        """Return whether `play` is pure and symmetric, and any other choice would pay a player less."""
        if not (play.profile and play.is_symmetric):
            return False
        losses = -self.table.gains(play.mix[None])[0]
        does_lose = losses > self.table.by_choice(self.table.tolerance)
        return bool(does_lose[play.mix == 0].all())

    def _duel_losers(self, plays: list[Play]) -> list[Play]:
        """Compare each pair of equilibria for risk dominance, and return the loser of each decided pair.

        The replicator dynamics start with half of all players at each equilibrium, and the one that they
        reach wins. A grid makes equilibria of a true one's neighbours, which lose even with a wider basin.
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
    """Return the most that one player gains by changing its choice, by pure profile and player group."""
    regrets = np.zeros((np.prod(table.shape), len(table.players)))
    for entry, (numbers, payoffs) in enumerate(zip(table.outcomes, table.payoffs, strict=True)):
        gains = payoffs.max(axis=1, keepdims=True) - payoffs
        np.maximum.at(regrets[:, entry], numbers, gains)
    return regrets
