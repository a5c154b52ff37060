"""Finds the top of a jagged hill.

Whole units make a payoff jump as a price passes each one's value. Halving gaps then settles on whichever
tooth the grid happened to hit well. A parabola through points across the hill averages over the teeth.
"""

from itertools import product

import numpy as np

from ....scenarios.games.entry import Key
from .design import Design
from .ranges import Grid, moved
from .samples import Samples
from .standpoints import Standpoint, standard_errors
from .theory.profiles import all_take
from .theory.table import Table

_CLEAR = 3
"""A dip is real if it is so many standard errors deep."""
_HILL = 0.6
"""The hill is where a choice earns this share of the most that any does."""
_WIDEST = 0.25
"""Half of it is taken to be no more than this share of the range."""
_POINTS = 9
_PACES = (0.5, 0.5, 0.5, 0.33, 0.25, 0.2)
"""In each round, all move this share of the way to their parabolas' tops."""
_CLIFF = 0.25
"""If some choice gains this share of the payoff at the top, that is the edge of a cliff, and no hill."""
_FOCUS = 1 / 32
"""Refining goes on within this share of the hill's half width."""


def is_jagged(samples: Samples, grid: Grid, view: Standpoint, table: Table) -> bool:
    """Whether, along some range, a choice of the table earns clearly less than one on each side of it."""
    for centre, axis in product(view.own, grid.fine_ranges):
        gains = view.gains(samples, [key for key in grid.choices if moved(key, axis, centre[axis]) == centre])
        means = gains.mean(axis=1)
        margins = _CLEAR * standard_errors(gains) + table.tolerance[view.entry]
        sides = np.maximum.accumulate(means - margins), np.maximum.accumulate((means - margins)[::-1])[::-1]
        if (means + margins < np.minimum(*sides)).any():
            return True
    return False


def focus(design: Design, samples: Samples, views: list[Standpoint]) -> bool:
    """From a play, seek one in which each entry is at the top of its parabolas, and focus the grids there.

    False if there is none.
    """
    grids = design.grids
    centres = [_centre(grid, [one for one in views if one.entry == at]) for at, grid in enumerate(grids)]
    lines = [(entry, axis) for entry, grid in enumerate(grids) for axis in grid.fine_ranges]

    def earnings(across: list[list[float]]) -> list[list[float]]:
        """For each of the lines: what one player earns at these values, if all others are at the centres."""
        cells = []
        for (entry, axis), values in zip(lines, across, strict=True):
            rivals = all_take(centres, [count - (at == entry) for at, count in enumerate(design.players)])
            cells.append([(rivals, entry, moved(centres[entry], axis, value)) for value in values])
        samples.run(profile for line in cells for cell in line for profile in samples.needs(*cell))
        return [[samples.mean_earnings(*cell) for cell in line] for line in cells]

    across = [grids[entry].values_tried(axis) for entry, axis in lines]
    widths = []
    for (entry, axis), values, earned in zip(lines, across, earnings(across), strict=True):
        hill = np.array(values)[np.array(earned) >= max(earned) - (1 - _HILL) * abs(max(earned))]
        low, high = grids[entry].ranges[axis]
        widths.append(min(float(np.ptp(hill)) / 2, _WIDEST * (high - low)))
    if not all(widths):
        return False
    for pace in _PACES:
        across = [
            grids[entry].window(centres[entry], axis, width, _POINTS)
            for (entry, axis), width in zip(lines, widths, strict=True)
        ]
        for (entry, axis), values, earned in zip(lines, across, earnings(across), strict=True):
            now = centres[entry][axis]
            centres[entry] = moved(centres[entry], axis, now + pace * (_top(values, earned) - now))
    last = earnings(
        [[centres[entry][axis], *values] for (entry, axis), values in zip(lines, across, strict=True)]
    )
    if any(max(others) - own > _CLIFF * abs(own) for own, *others in last):
        return False
    for entry in dict.fromkeys(entry for entry, _ in lines):
        radii = {axis: _FOCUS * width for (at, axis), width in zip(lines, widths, strict=True) if at == entry}
        grids[entry].focus(centres[entry], radii)
    return True


def _centre(grid: Grid, views: list[Standpoint]) -> Key:
    """An entry's commonest choice, with the mean of each range."""
    shares = [(view.share * share, key) for view in views for key, share in view.own.items()]
    centre = max(shares)[1]
    for axis in grid.fine_ranges:
        centre = moved(centre, axis, sum(share * key[axis] for share, key in shares))
    return centre


def _top(values: list[float], earned: list[float]) -> float:
    parabola = np.polynomial.Polynomial.fit(values, earned, 2)
    if parabola.coef[2] >= 0:
        return values[int(np.argmax(earned))]
    return min(max(float(parabola.deriv().roots()[0]), values[0]), values[-1])
