"""Replicator dynamics: a choice's share of a player group grows with what it earns over the group's mean.

Many paths are followed at once, in discrete steps that multiply each share by the exponential of its gain.
Where the paths end shows which equilibria are stable, and how wide their basins of attraction are.
"""

import numpy as np

from .....scenarios.topology import Floats
from .table import Table

_MOST_STARTS = 100
"""The replicator dynamics of a small payoff table are followed from this many starting points.

That measures the equilibria's basins of attraction in whole percents.
"""
_FEWEST_STARTS = 8
"""The replicator dynamics are followed from at least this many starts, however large the payoff table."""
_MOST_STEPS = 2000
"""A path of the replicator dynamics ends after at most this many steps, as one may circle for ever."""
_FEWEST_STEPS = 600
"""A path of the replicator dynamics may take at least this many steps, however large the payoff table."""
_PACE = 0.06
"""The largest step of the replicator dynamics: the best choice's share grows by this much of itself.

That changes the speed along a path, but not the path: it is as quick where payoffs are nearly level.
"""
_BRAKE = 0.5
"""The replicator dynamics' step size is multiplied by this after an overshoot, to damp oscillation."""
_RECOVERY = 1.1
"""The replicator dynamics' step size is multiplied by this after a step that did not overshoot.

It recovers more slowly than it brakes, and never exceeds `_PACE`.
"""
_LEAST_SHARE = 1e-6
"""The least share of players that a choice keeps in the replicator dynamics, so that it can come back."""
_SETTLING_STEPS = 100
"""A path of the replicator dynamics ends at its mean over this many last steps, to even out wobbles."""
_AT_REST = 0.01
"""The replicator dynamics stop once no choice's share of players moves by over this much of itself.

The movement is measured over `_SETTLING_STEPS` steps, and all paths must be at rest.
"""


def starts(table: Table, rng: np.random.Generator) -> Floats:
    """Return the mixed strategies that the replicator dynamics start from: an even one, then random ones."""
    count = table.affordable(_MOST_STARTS, _FEWEST_STARTS)
    weights = rng.exponential(size=(count, table.width))
    weights[0] = 1
    return table.normalised(weights)


def paths(table: Table, starts: Floats) -> Floats:
    """Follow the replicator dynamics from each start. Return players' shares by start, step and choice."""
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
    """Return the mixed strategy at which each path of the replicator dynamics ends: its last steps' mean."""
    return table.normalised(paths[:, -_SETTLING_STEPS:].mean(axis=1, dtype=np.float64))
