"""Finds the top of a payoff that is jagged along a range of choices.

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
"""A dip must exceed this many standard errors on each side, so that noise seldom passes for a tooth."""
_HILL_SHARE = 0.6
"""The hill is where a choice earns at least this share of the most that any does."""
_WIDEST_RADIUS = 0.25
"""Half of the hill is taken to be at most this share of the range, as a parabola fits only near the top."""
_PARABOLA_POINTS = 9
"""A parabola is fitted through this many points. More would average more teeth, but each costs a profile."""
_PACES = (0.5, 0.5, 0.5, 0.33, 0.25, 0.2)
"""The share of the way to their parabolas' tops that all move in each round. It falls, so they settle."""
_CLIFF_GAIN = 0.25
"""If some choice gains over this share of the payoff at the top, that is the edge of a cliff, not a hill."""
_FOCUS_SHARE = 1 / 32
"""Refining starts again within this share of the hill's half width from the top."""


class _Range(NamedTuple):
    """One range of choices that takes fractions."""

    entry: int
    axis: int


def is_jagged(samples: Samples, grid: Grid, view: PlayerView, table: Table) -> bool:
    """Return whether, along some range, a choice of the table earns clearly less than one on each side."""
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
    """Seek choices at which every entry is at the top of its parabolas, and focus the grids there.

    The search starts from the play that `views` describe. If the payoffs make no hills, the grids are left as
    they are, and False is returned.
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
    """A search in which each entry's players all take one choice, which moves along its fractional ranges."""

    def __init__(self, design: GameDesign, samples: Samples, views: list[PlayerView]) -> None:
        self._grids = design.grids
        self._players = design.players
        self._samples = samples
        self.centres = [
            _mean_choice(grid, [view for view in views if view.entry == entry])
            for entry, grid in enumerate(design.grids)
        ]
        """The choice at which each entry stands."""
        self._ranges = [
            _Range(entry, axis) for entry, grid in enumerate(design.grids) for axis in grid.fractional_axes
        ]

    def hill_radii(self) -> dict[_Range, float]:
        """Return half the width of the hill on each range, judged from the values that the grid has tried."""
        tried = {one: self._grids[one.entry].values_tried(one.axis) for one in self._ranges}
        radii = {}
        for one, earned in self._earnings(tried).items():
            foot = max(earned) - (1 - _HILL_SHARE) * abs(max(earned))
            hill = np.array(tried[one])[np.array(earned) >= foot]
            low, high = self._grids[one.entry].ranges[one.axis]
            radii[one] = min(float(np.ptp(hill)) / 2, _WIDEST_RADIUS * (high - low))
        return radii

    def windows(self, radii: dict[_Range, float]) -> dict[_Range, list[float]]:
        """Return evenly spaced values across the hill on each range, around the present centres."""
        return {
            one: self._grids[one.entry].window(self.centres[one.entry], one.axis, radius, _PARABOLA_POINTS)
            for one, radius in radii.items()
        }

    def move_toward_tops(self, windows: dict[_Range, list[float]], pace: float) -> None:
        """Fit a parabola over each range's window, and move the share `pace` of the way to its top."""
        for one, earned in self._earnings(windows).items():
            centre = self.centres[one.entry]
            distance = _parabola_top(windows[one], earned) - centre[one.axis]
            self.centres[one.entry] = moved(centre, one.axis, centre[one.axis] + pace * distance)

    def is_at_cliff(self, windows: dict[_Range, list[float]]) -> bool:
        """Return whether some value in a window earns far more than the centre does."""
        centre_first = {one: [self.centres[one.entry][one.axis], *values] for one, values in windows.items()}
        return any(
            max(elsewhere) - at_centre > _CLIFF_GAIN * abs(at_centre)
            for at_centre, *elsewhere in self._earnings(centre_first).values()
        )

    def _earnings(self, values: dict[_Range, list[float]]) -> dict[_Range, list[float]]:
        """Return what one player earns at these values of each range, if all others are at the centres."""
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
    """Return an entry's commonest choice, moved on each fractional range to its players' mean there."""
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
