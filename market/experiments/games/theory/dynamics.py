"""Replicator dynamics: each choice's share grows in proportion to what it earns over its entry's mean.

Many paths are followed at once, in discrete steps that multiply each share by the exponential of its gain.
Where the paths end shows which equilibria are stable, and how wide their basins of attraction are.
"""

import numpy as np

from .....scenarios.topology import Floats
from .table import Table

_MOST_STARTS = 100
"""A small table is followed from this many starts, which measures its basins in whole percents."""
_FEWEST_STARTS = 8
"""Even the largest table, whose paths are costly, is followed from this many starts."""
_MOST_STEPS = 2000
"""A path in a small table ends after this many steps, as one that circles would never settle."""
_FEWEST_STEPS = 600
"""Even in the largest table a path may take this many steps, so that it has time to arrive."""
_PACE = 0.06
"""In a step, the share of the choice that gains most grows by up to this much of itself.

That changes the speed along a path, but not the path: it is as quick where payoffs are nearly level.
"""
_BRAKE = 0.5
"""The pace is multiplied by this after a step that overshot, which damps oscillation."""
_RECOVERY = 1.1
"""The pace is multiplied by this after any other step, so it recovers more slowly than it brakes."""
_LEAST_SHARE = 1e-6
"""No share falls below this, so that a choice which has died out returns if it pays again."""
_SETTLING_STEPS = 100
"""A path's end is its mean over this many last steps, which evens out any small oscillation."""
_AT_REST = 0.01
"""All paths stop early once no share has changed by over this much of itself in `_SETTLING_STEPS` steps."""


def starts(table: Table, rng: np.random.Generator) -> Floats:
    """Return the mixes from which paths start. The first has equal shares, and the rest are uniform draws."""
    count = table.affordable(_MOST_STARTS, _FEWEST_STARTS)
    weights = rng.exponential(size=(count, table.width))
    weights[0] = 1
    return table.normalised(weights)


def paths(table: Table, starts: Floats) -> Floats:
    """Follow the dynamics from each of these mixes, and return the shares by start, step and choice."""
    steps = table.affordable(_MOST_STEPS, _FEWEST_STEPS)
    history = np.empty((len(starts), steps + 1, table.width), np.float32)
    mixes = table.normalised(np.maximum(starts, _LEAST_SHARE))
    history[:, 0] = mixes
    pace = np.full((len(starts), 1), _PACE)
    last_gains = np.zeros(mixes.shape)

    for step in range(1, steps + 1):
        gains = table.gains(mixes)
        # A step has overshot if the gains now point against those that it followed.
        has_overshot = (mixes * gains * last_gains).sum(axis=1, keepdims=True) < 0
        pace = np.minimum(pace * np.where(has_overshot, _BRAKE, _RECOVERY), _PACE)
        regret = np.maximum(gains.max(axis=1, keepdims=True), table.tolerance.min())
        grown = mixes * np.exp(pace * gains / regret)
        mixes = table.normalised(np.maximum(grown, _LEAST_SHARE))
        history[:, step] = mixes
        last_gains = gains

        if step % _SETTLING_STEPS == 0:
            recent = history[:, step - _SETTLING_STEPS : step + 1]
            if (np.ptp(recent, axis=1) <= _AT_REST * mixes).all():
                return history[:, : step + 1]
    return history


def ends(table: Table, paths: Floats) -> Floats:
    """Return the mix at which each path ends, as its mean over the last steps."""
    return table.normalised(paths[:, -_SETTLING_STEPS:].mean(axis=1, dtype=np.float64))
