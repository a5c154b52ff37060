"""Replicator dynamics: each choice's share grows in proportion to what it earns over its entry's mean."""

import numpy as np

from .....scenarios.topology import Floats
from .table import Table

_MOST_STARTS, _FEWEST_STARTS = 100, 8
_MOST_STEPS, _FEWEST_STEPS = 2000, 600
_PACE = 0.06
"""In a step, the share of the choice that gains most grows by up to this much of itself.

That changes the speed along a path, but not the path: it is as quick where payoffs are nearly level.
"""
_BRAKE, _RELEASE = 0.5, 1.1
"""The pace falls by the first when a step has overshot, and otherwise recovers by the second."""
_MUTANTS = 1e-6
"""No share falls below this, so that a choice which has died out returns if it pays again."""
_SETTLING = 100
"""Where a path ends is its mean over so many last steps."""
_AT_REST = 0.01
"""All stop early once no share has changed by this much of itself in that time."""


def starts(table: Table, rng: np.random.Generator) -> Floats:
    """The first has equal shares, and the rest are drawn from all mixes."""
    weights = rng.exponential(size=(table.affordable(_MOST_STARTS, _FEWEST_STARTS), table.width))
    weights[0] = 1
    return table.normalised(weights)


def paths(table: Table, starts: Floats) -> Floats:
    """Mixes by start and step."""
    steps = table.affordable(_MOST_STEPS, _FEWEST_STEPS)
    mixes = np.empty((len(starts), steps + 1, table.width), np.float32)
    mixes[:, 0] = mix = table.normalised(np.maximum(starts, _MUTANTS))
    pace = np.full((len(starts), 1), _PACE)
    before = np.zeros(mix.shape)
    for step in range(1, steps + 1):
        gains = table.gains(mix)
        has_overshot = (mix * gains * before).sum(axis=1, keepdims=True) < 0
        pace = np.minimum(pace * np.where(has_overshot, _BRAKE, _RELEASE), _PACE)
        regret = np.maximum(gains.max(axis=1, keepdims=True), table.tolerance.min())
        mixes[:, step] = mix = table.normalised(np.maximum(mix * np.exp(pace * gains / regret), _MUTANTS))
        before = gains
        if (
            step % _SETTLING == 0
            and (np.ptp(mixes[:, step - _SETTLING : step + 1], axis=1) <= _AT_REST * mix).all()
        ):
            return mixes[:, : step + 1]
    return mixes


def ends(table: Table, paths: Floats) -> Floats:
    return table.normalised(paths[:, -_SETTLING:].mean(axis=1, dtype=np.float64))
