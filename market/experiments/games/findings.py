"""What is reported of a play: its outcome on the table's seeds, and its regret on fresh ones."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....logs.results.intervals import mean_interval
from ....scenarios.games.entry import Key
from ....scenarios.topology import Floats
from .design import Design
from .samples import Samples
from .standpoints import Chances, Standpoint, chances, standard_errors, standpoints
from .theory.equilibria import Play
from .theory.profiles import Profile, truthful_profile
from .theory.table import Table

Finding = dict[str, Any]
_CONFIDENCE = 0.95


class Findings:
    def __init__(self, design: Design, table: Table, samples: Samples, fresh: Samples) -> None:
        self._design = design
        self._table = table
        self._samples = samples
        self._fresh = fresh

    def _options(self, play: Play) -> Iterator[tuple[Standpoint, list[Key]]]:
        """Each standpoint, with all the choices that are tried from it."""
        for view in standpoints(self._table, play):
            yield view, self._design.grids[view.entry].probes(list(view.own))

    def checked(self, plays: Sequence[Play]) -> list[Finding]:
        """Have the fresh seeds run, and return each play with its regret."""
        options = [list(self._options(play)) for play in plays]
        self._fresh.run(one for own in options for view, keys in own for one in view.needs(self._fresh, keys))
        return [
            {"kind": "pure" if play.profile else "mixed", **self._of_play(play), "basin": play.basin}
            | self._regret(own)
            for play, own in zip(plays, options, strict=True)
        ]

    def _of_play(self, play: Play) -> Finding:
        table = self._table
        entries = self._design.entries
        payoffs = dict.fromkeys((entry.name for entry in entries), 0.0)
        for view in standpoints(table, play):
            payoffs[entries[view.entry].name] += view.share * float(view.payoff(self._samples).mean())
        if play.profile:
            mix = self._counted(play.profile)
        else:
            mix = {
                entry.name: [
                    {"choice": entry.choice(key).label, "share": share}
                    for key, share in play.shares(table, index).items()
                ]
                for index, entry in enumerate(entries)
            }
        return {"mix": mix, "payoffs": payoffs, **self._of_market(chances(table, play))}

    def _counted(self, profile: Profile) -> Finding:
        return {
            entry.name: [
                {"choice": entry.choice(key).label, "share": count / entry.count, "players": count}
                for key, count in split
            ]
            for entry, split in zip(self._design.entries, profile, strict=True)
        }

    def truthful(self) -> Finding:
        return self._of_profile(truthful_profile(self._design.players))

    def cartel(self) -> Finding:
        """Of all the profiles that were run, that which pays most in all. Of equals, the most even."""
        runs = self._samples.runs
        truthful = truthful_profile(self._design.players)
        totals = {
            one: sum(own.mean(axis=0).sum() for own in runs[one].payoffs) for one in runs if one != truthful
        }
        enough = max(totals.values()) - (self._table.tolerance * self._design.players).sum()
        best = min((one for one in totals if totals[one] >= enough), key=lambda one: sum(map(len, one)))
        return {"mix": self._counted(best), **self._of_profile(best)}

    def _of_profile(self, profile: Profile) -> Finding:
        """It need not be in the table."""
        means = [self._tidied(own.mean(), at) for at, own in enumerate(self._samples.runs[profile].payoffs)]
        payoffs = {entry.name: float(mean) for entry, mean in zip(self._design.entries, means, strict=True)}
        return {"payoffs": payoffs, **self._of_market([(profile, 1.0)])}

    def _tidied(self, money: Floats, entry: int) -> Floats:
        """What is only rounding counts as 0."""
        return np.where(np.abs(money) > self._table.tolerance[entry], money, 0.0)

    def _of_market(self, profiles: Chances) -> Finding:
        runs = [self._samples.runs[one] for one, _ in profiles]
        odds = np.array([[p] for _, p in profiles])
        efficiency, weights = _weighted(np.array([one.efficiency for one in runs]), odds)
        mean, low, high = mean_interval((efficiency[weights > 0] / weights[weights > 0]).tolist())
        prices, weights = _weighted(np.array([one.mean_price for one in runs]), odds)
        price = float(prices.sum() / weights.sum()) if weights.any() else None
        return {"efficiency": mean, "efficiency_low": low, "efficiency_high": high, "mean_price": price}

    def _regret(self, options: list[tuple[Standpoint, list[Key]]]) -> Finding:
        """The true regret is one choice's gain, so the highest of all their limits is a limit for it."""
        regret = 0.0
        high = 0.0
        deviation = None
        for view, keys in options:
            gains, margins = self._gains(view, keys, _CONFIDENCE)
            high = max(high, float((gains + margins).max()))
            if gains[best := gains.argmax()] > regret:
                regret = float(gains[best])
                entry = self._design.entries[view.entry]
                label = entry.choice(keys[best]).label
                deviation = {"entry": entry.name, "choice": label, "low": regret - float(margins[best])}
        return {"regret": regret, "regret_high": high, "deviation": deviation}

    def _gains(self, view: Standpoint, keys: list[Key], confidence: float) -> tuple[Floats, Floats]:
        """Their means on the fresh seeds, and how far above that the true ones may lie."""
        from scipy.special import stdtrit

        gains = view.gains(self._fresh, keys)
        margins = stdtrit(self._fresh.count - 1, confidence) * standard_errors(gains)
        return self._tidied(gains.mean(axis=1), view.entry), self._tidied(margins, view.entry)

    def responses(self, play: Play) -> list[Finding]:
        """What each choice gains against a play that has been checked, with its 95% interval."""
        found = []
        for view, keys in self._options(play):
            entry = self._design.entries[view.entry]
            figures = self._gains(view, keys, (1 + _CONFIDENCE) / 2)
            rows = [
                {"choice": entry.choice(key).label, "gain": gain, "margin": margin}
                for key, gain, margin in zip(keys, *(one.tolist() for one in figures), strict=True)
            ]
            own = [entry.choice(key).label for key in view.own]
            found.append({"entry": entry.name, "from": own, "choices": rows})
        return found


def _weighted(figures: Floats, odds: Floats) -> tuple[Floats, Floats]:
    """By seed, over the profiles whose figure is not NaN: the sum of figure × odds, and of the odds."""
    return np.nansum(figures * odds, axis=0), (odds * ~np.isnan(figures)).sum(axis=0)
