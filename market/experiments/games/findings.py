"""Describes a game's equilibria and other outcomes for game.json: payoffs, efficiency and regret.

A play's *regret* is the most that one player gains by another choice. An equilibrium has none on the seeds
from which it was found, so only fresh seeds can show how far it is from a true one.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....logs.results.intervals import mean_interval
from ....scenarios.experiments.game_entry import ChoiceKey
from ....scenarios.topology import Floats
from .design import GameDesign
from .player_views import Distribution, PlayerView, player_views, profile_distribution, standard_errors
from .samples import Samples
from .theory.equilibria import Play
from .theory.profiles import Profile, truthful_profile
from .theory.table import Table

Finding = dict[str, Any]
"""One object in game.json, such as an equilibrium."""

_CONFIDENCE = 0.95
"""The confidence level of the intervals on what a game's player would gain by changing its choice."""


class _Deviations(NamedTuple):
    """One player's situation in a candidate equilibrium, and the choices to test for a gain by switching."""

    view: PlayerView
    choices: list[ChoiceKey]


class Findings:
    """Describes the equilibria and other outcomes of a game's final payoff table, for game.json.

    Payoffs come from `samples`, the runs that filled the table. What a player gains by changing its choice is
    measured on `fresh`, which are runs on other seeds.
    """

    def __init__(self, design: GameDesign, table: Table, samples: Samples, fresh: Samples) -> None:
        self._design = design
        self._table = table
        self._samples = samples
        self._fresh = fresh

    def with_regret(self, plays: Sequence[Play]) -> list[Finding]:
        """Describe each of these candidate equilibria, with the most that one player gains by deviating.

        That gain is the regret. This does the runs that measure it, on seeds that the payoff table did not
        use.
        """
        deviations_by_play = [self._deviations(play) for play in plays]
        needed: list[Profile] = []
        for deviations in deviations_by_play:
            for view, choices in deviations:
                needed += view.profiles_needed(self._fresh, choices)
        self._fresh.run(needed)
        return [
            self._describe(play) | self._regret(deviations)
            for play, deviations in zip(plays, deviations_by_play, strict=True)
        ]

    def responses(self, play: Play) -> list[Finding]:
        """Return what one player gains by switching to each choice while the others keep to `play`.

        Each gain comes with the half width of its 95% interval.

        The play must have been given to `with_regret`, which does the runs.
        """
        two_sided = (1 + _CONFIDENCE) / 2
        responses = []
        for view, choices in self._deviations(play):
            entry = self._design.entries[view.entry]
            gains, margins = self._gains_and_margins(view, choices, two_sided)
            rows = [
                {"choice": entry.choice(key).label, "gain": gain, "margin": margin}
                for key, gain, margin in zip(choices, gains.tolist(), margins.tolist(), strict=True)
            ]
            played = [entry.choice(key).label for key in view.own_mix]
            responses.append({"entry": entry.name, "from": played, "choices": rows})
        return responses

    def truthful(self) -> Finding:
        """Return the payoffs, efficiency and price of the market in which all players are truthful."""
        return self._profile_outcome(truthful_profile(self._design.players))

    def cartel(self) -> Finding:
        """Describe the strategy profile that pays the players most in total, as a cartel would choose.

        All profiles that were run on the payoff table's seeds count, except the truthful market. Of equal
        profiles, the one with the fewest distinct choices wins.
        """
        truthful = truthful_profile(self._design.players)
        totals = {
            profile: sum(payoffs.mean(axis=0).sum() for payoffs in runs.payoffs)
            for profile, runs in self._samples.runs.items()
            if profile != truthful
        }
        enough = max(totals.values()) - (self._table.tolerance * self._design.players).sum()
        richest = [profile for profile, total in totals.items() if total >= enough]
        best = min(richest, key=lambda profile: sum(map(len, profile)))
        return {"mix": self._pure_mix(best), **self._profile_outcome(best)}

    def _deviations(self, play: Play) -> list[_Deviations]:
        return [
            _Deviations(view, self._design.grids[view.entry].deviations(list(view.own_mix)))
            for view in player_views(self._table, play)
        ]

    def _describe(self, play: Play) -> Finding:
        """Return who chooses what in `play`, with its expected payoffs, efficiency and price.

        The figures come from the runs that filled the payoff table.
        """
        entries = self._design.entries
        payoffs = dict.fromkeys((entry.name for entry in entries), 0.0)
        for view in player_views(self._table, play):
            payoffs[entries[view.entry].name] += view.share * float(view.payoff(self._samples).mean())
        return {
            "kind": "pure" if play.profile else "mixed",
            "mix": self._pure_mix(play.profile) if play.profile else self._drawn_mix(play),
            "payoffs": payoffs,
            **self._market_outcome(profile_distribution(self._table, play)),
            "basin": play.basin,
        }

    def _pure_mix(self, profile: Profile) -> Finding:
        """Return a pure profile's `mix` for game.json: the choices that each player group takes.

        Each choice comes with the share and the number of the group's players that take it.
        """
        return {
            entry.name: [
                {"choice": entry.choice(key).label, "share": count / entry.count, "players": count}
                for key, count in split
            ]
            for entry, split in zip(self._design.entries, profile, strict=True)
        }

    def _drawn_mix(self, play: Play) -> Finding:
        """Return a mixed strategy's `mix` for game.json: each player group's choices and their chances."""
        return {
            entry.name: [
                {"choice": entry.choice(key).label, "share": share}
                for key, share in play.shares(self._table, index).items()
            ]
            for index, entry in enumerate(self._design.entries)
        }

    def _profile_outcome(self, profile: Profile) -> Finding:
        """Return the payoffs, efficiency and price of any profile that was run, in the table or not."""
        runs = self._samples.runs[profile]
        payoffs = {
            entry.name: float(self._without_rounding(runs.payoffs[index].mean(), index))
            for index, entry in enumerate(self._design.entries)
        }
        return {"payoffs": payoffs, **self._market_outcome([(profile, 1.0)])}

    def _market_outcome(self, distribution: Distribution) -> Finding:
        """Return the expected efficiency, with its interval, and the expected price over some profiles."""
        runs = [self._samples.runs[profile] for profile, _ in distribution]
        chances = np.array([[chance] for _, chance in distribution])

        sums, weights = _weighted_sums(np.array([one.efficiency for one in runs]), chances)
        is_known = weights > 0
        mean, low, high = mean_interval((sums[is_known] / weights[is_known]).tolist())

        sums, weights = _weighted_sums(np.array([one.mean_price for one in runs]), chances)
        price = float(sums.sum() / weights.sum()) if weights.any() else None
        return {"efficiency": mean, "efficiency_low": low, "efficiency_high": high, "mean_price": price}

    def _regret(self, deviations: list[_Deviations]) -> Finding:
        """Return the regret of a candidate equilibrium: the most that one player gains by deviating.

        The result also has the regret's upper confidence limit, and the deviation that gains most, if any
        gains. The true regret is one choice's gain, so the highest of all the choices' limits is a limit for
        it.
        """
        regret = 0.0
        upper_limit = 0.0
        best_deviation = None
        for view, choices in deviations:
            gains, margins = self._gains_and_margins(view, choices, _CONFIDENCE)
            upper_limit = max(upper_limit, float((gains + margins).max()))
            best = gains.argmax()
            if gains[best] > regret:
                regret = float(gains[best])
                entry = self._design.entries[view.entry]
                label = entry.choice(choices[best]).label
                best_deviation = {"entry": entry.name, "choice": label, "low": regret - float(margins[best])}
        return {"regret": regret, "regret_high": upper_limit, "deviation": best_deviation}

    def _gains_and_margins(
        self, view: PlayerView, choices: list[ChoiceKey], confidence: float
    ) -> tuple[Floats, Floats]:
        """Return a player's mean gain by switching to each choice, and each mean's margin of error.

        The gains are measured on seeds that the payoff table did not use. A margin is one-sided, by Student's
        t.
        """
        from scipy.special import stdtrit

        gains = view.gains(self._fresh, choices)
        margins = stdtrit(self._fresh.seed_count - 1, confidence) * standard_errors(gains)
        means = gains.mean(axis=1)
        return self._without_rounding(means, view.entry), self._without_rounding(margins, view.entry)

    def _without_rounding(self, money: Floats, entry: int) -> Floats:
        """Return amounts of money, with 0 for any that is a mere rounding error to player group `entry`."""
        return np.where(np.abs(money) > self._table.tolerance[entry], money, 0.0)


def _weighted_sums(figures: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Return, for each seed, the numerator and denominator of a figure's mean over strategy profiles.

    `figures` is by profile and seed, and `chances` has the profiles' weights. A figure that is NaN counts in
    neither sum.
    """
    is_known = ~np.isnan(figures)
    return np.nansum(figures * chances, axis=0), (chances * is_known).sum(axis=0)
