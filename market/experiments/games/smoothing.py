"""Finds a player's best value of a continuous parameter when its payoff is jagged in that parameter.

Whole units make a payoff jump as a price passes each one's value, so it looks like a hill with teeth. Halving
gaps then settles on whichever tooth the grid happened to hit well. A parabola through points across the hill
averages over the teeth. So each entry moves toward the top of such a parabola, in a few rounds of damped best
responses, and refining then starts again from there.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ....scenarios.experiments.game_entry import ChoiceKey
from .design import GameDesign
from .grid import Grid, moved
from .player_views import PlayerView, standard_errors
from .samples import Samples
from .theory.profiles import all_take, rival_counts
from .theory.table import Table

_CLEAR_ERRORS = 3
"""A payoff counts as jagged if a choice earns this many standard errors less than one on each side.

The margin is allowed on both the dip and the peaks, so that noise seldom passes for a dip.
"""
_HILL_SHARE = 0.6
"""A payoff's hill is the span of a parameter's values that earn at least this share of the best payoff.

A parabola is fitted across that width, within `_WIDEST_RADIUS`, to smooth a jagged payoff.
"""
_WIDEST_RADIUS = 0.25
"""A parabola that smooths a jagged payoff spans at most this share of the parameter's range each way.

A parabola fits only near the payoff's peak.
"""
_PARABOLA_POINTS = 9
"""A jagged payoff is smoothed by a parabola fitted at this many values of the player's parameter.

More would average out more of the jumps, but each costs runs.
"""
_PACES = (0.5, 0.5, 0.5, 0.33, 0.25, 0.2)
"""For each round of damped best responses, the share of the way that players move to their best choice.

The best choice is the top of a parabola fitted to a jagged payoff. The share falls, so that they settle.
"""
_CLIFF_GAIN = 0.25
"""Smoothing a jagged payoff is given up if a nearby choice beats the fitted peak by over this share.

The payoff then has a sudden drop there, which a parabola cannot describe.
"""
_FOCUS_SHARE = 1 / 32
"""After a jagged payoff is smoothed, the search for an equilibrium restarts this close to its peak.

It is a share of the half width over which the smoothing parabola was fitted.
"""


class _Range(NamedTuple):
    """Identifies one continuous parameter in a game, by the indices of its player group and of itself."""

    entry: int
    axis: int


def is_jagged(samples: Samples, grid: Grid, view: PlayerView, table: Table) -> bool:
    """Return whether a player's payoff has a dip along some continuous parameter that it chooses.

    A dip is a choice in the payoff table that earns clearly less than some choice on each side of it.
    """
    for centre, axis in product(view.own_mix, grid.fractional_axes):
        along_axis = [key for key in grid.choices if moved(key, axis, centre[axis]) == centre]
        gains = view.gains(samples, along_axis)
        means = gains.mean(axis=1)
        margins = _CLEAR_ERRORS * standard_errors(gains) + table.tolerance[view.entry]

        lower_limits = means - margins
        best_to_left = np.maximum.accumulate(lower_limits)
        best_to_right = np.maximum.accumulate(lower_limits[::-1])[::-1]
        if (means + margins < np.minimum(best_to_left, best_to_right)).any():
            return True
    return False


def focus_on_hilltops(design: GameDesign, samples: Samples, views: list[PlayerView]) -> bool:
    """Smooth a game's jagged payoffs with parabolas, and restart its grids of choices at their peaks.

    The search starts from the players' choices in `views`, and moves every player group toward its peak. If
    the payoffs have no broad peaks, the grids are left as they are, and False is returned.
    """
    climb = _HillClimb(design, samples, views)
    radii = climb.hill_radii()
    if not all(radii.values()):
        return False

    windows: dict[_Range, list[float]] = {}
    for pace in _PACES:
        windows = climb.windows(radii)
        climb.move_toward_tops(windows, pace)
    if climb.is_at_cliff(windows):
        return False

    for entry, grid in enumerate(design.grids):
        if grid.fractional_axes:
            focus_radii = {axis: _FOCUS_SHARE * radii[_Range(entry, axis)] for axis in grid.fractional_axes}
            grid.focus(climb.centres[entry], focus_radii)
    return True


class _HillClimb:
    """A search for an equilibrium of jagged payoffs, by moving toward the peaks of fitted parabolas.

    All the players of a group take one choice, which moves along each of its continuous parameters.
    """

    def __init__(self, design: GameDesign, samples: Samples, views: list[PlayerView]) -> None:
        self._grids = design.grids
        self._players = design.players
        self._samples = samples
        self.centres = [
            _mean_choice(grid, [view for view in views if view.entry == entry])
            for entry, grid in enumerate(design.grids)
        ]
        """The choice that all the players of each group take at this point in the search."""
        self._ranges = [
            _Range(entry, axis) for entry, grid in enumerate(design.grids) for axis in grid.fractional_axes
        ]

    def hill_radii(self) -> dict[_Range, float]:
        """Return, for each continuous parameter, half the span of the tried values that pay well.

        A value pays well if it earns `_HILL_SHARE` of the best payoff. The result is capped by
        `_WIDEST_RADIUS`.
        """
        tried = {one: self._grids[one.entry].values_tried(one.axis) for one in self._ranges}
        radii = {}
        for one, earned in self._earnings(tried).items():
            foot = max(earned) - (1 - _HILL_SHARE) * abs(max(earned))
            hill = np.array(tried[one])[np.array(earned) >= foot]
            low, high = self._grids[one.entry].ranges[one.axis]
            radii[one] = min(float(np.ptp(hill)) / 2, _WIDEST_RADIUS * (high - low))
        return radii

    def windows(self, radii: dict[_Range, float]) -> dict[_Range, list[float]]:
        """Return evenly spaced values of each parameter, within its radius of the present choice."""
        return {
            one: self._grids[one.entry].window(self.centres[one.entry], one.axis, radius, _PARABOLA_POINTS)
            for one, radius in radii.items()
        }

    def move_toward_tops(self, windows: dict[_Range, list[float]], pace: float) -> None:
        """Move each parameter the share `pace` of the way to the peak of a parabola fitted to its payoffs.

        `windows` has the values of each parameter at which the payoffs are measured.
        """
        for one, earned in self._earnings(windows).items():
            centre = self.centres[one.entry]
            distance = _parabola_top(windows[one], earned) - centre[one.axis]
            self.centres[one.entry] = moved(centre, one.axis, centre[one.axis] + pace * distance)

    def is_at_cliff(self, windows: dict[_Range, list[float]]) -> bool:
        """Return whether some parameter value in `windows` earns far more than the present choice does."""
        centre_first = {one: [self.centres[one.entry][one.axis], *values] for one, values in windows.items()}
        return any(
            max(elsewhere) - at_centre > _CLIFF_GAIN * abs(at_centre)
            for at_centre, *elsewhere in self._earnings(centre_first).values()
        )

    def _earnings(self, values: dict[_Range, list[float]]) -> dict[_Range, list[float]]:
        """Return what one player earns at these values of each parameter, if no rival changes its choice."""
        cases = {}
        for one, own_values in values.items():
            rivals = all_take(self.centres, rival_counts(self._players, one.entry))
            choices = [moved(self.centres[one.entry], one.axis, value) for value in own_values]
            cases[one] = [(rivals, one.entry, choice) for choice in choices]

        samples = self._samples
        all_cases = [case for own_cases in cases.values() for case in own_cases]
        samples.run(profile for case in all_cases for profile in samples.profiles_needed(*case))
        return {one: [samples.mean_earnings(*case) for case in own_cases] for one, own_cases in cases.items()}


def _mean_choice(grid: Grid, views: list[PlayerView]) -> ChoiceKey:
    """Return a player group's commonest choice, with each continuous parameter set to the group's mean."""
    shares = [(view.share * share, key) for view in views for key, share in view.own_mix.items()]
    _, choice = max(shares)
    for axis in grid.fractional_axes:
        choice = moved(choice, axis, sum(share * key[axis] for share, key in shares))
    return choice


def _parabola_top(values: list[float], earned: list[float]) -> float:
    """Return where a parabola fitted to the earnings peaks, within the span of these sorted values.

    If the parabola has no peak, return the value that earns most.
    """
    parabola = np.polynomial.Polynomial.fit(values, earned, 2)
    if parabola.coef[2] >= 0:
        return values[int(np.argmax(earned))]
    peak = float(parabola.deriv().roots()[0])
    return min(max(peak, values[0]), values[-1])
