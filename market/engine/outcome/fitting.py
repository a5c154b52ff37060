"""The most traffic that fits on fixed splits: a linear program, of which HiGHS is given the doubtful part."""

import math

import numpy as np

from ....scenarios.topology import Flags, Floats
from ...solvers.routing.splits import Splits

_ROUNDING = 1e-9
"""Loads and prices are told apart by more than this share."""
_FEW = 20_000
"""With no more aggregates than this on overloaded links, all are doubtful."""
_ROUGH_STEPS = 100
"""With more, rough prices are found first, in so many steps."""
_DOUBT = 0.1
"""Then an aggregate is doubtful if its cost is this near to 1, and a link tight if this near to full."""


def admitted(splits: Splits, volume: Floats, capacity: Floats) -> Floats:
    """By aggregate, amounts with the greatest sum that overload no link.

    A unit is worth 1, and is admitted if its route costs less at the links' prices. The program grows until
    its prices bear out all that was taken for granted, so the answer is exact.
    """
    overloaded = splits.load(volume) > capacity * (1 + _ROUNDING)
    if not overloaded.any():
        return volume
    doubtful = splits.cost(overloaded.astype(float)) > 0
    tight = overloaded
    is_cheap = ~doubtful
    if doubtful.sum() > _FEW:
        load, cost = _roughly(splits, volume, capacity, overloaded)
        doubtful = abs(cost - 1) < _DOUBT
        is_cheap = cost < 1
        tight = overloaded & (load > (1 - _DOUBT) * capacity)
    while True:
        granted = volume * (is_cheap & ~doubtful)
        room = capacity - splits.load(granted)
        if (crowded := overloaded & (room < 0)).any():
            doubtful |= splits.cost(crowded.astype(float)) > 0
            continue
        amounts, prices = _solved(splits, volume * doubtful, room, tight)
        amounts = amounts + granted
        cost = splits.cost(prices)
        misjudged = ~doubtful & (np.where(is_cheap, cost - 1, 1 - cost) > _ROUNDING)
        overlooked = overloaded & ~tight & (splits.load(amounts) > capacity * (1 + _ROUNDING))
        if not (misjudged.any() or overlooked.any()):
            return amounts
        doubtful = doubtful | misjudged
        tight = tight | overlooked


def _roughly(splits: Splits, volume: Floats, capacity: Floats, overloaded: Flags) -> tuple[Floats, Floats]:
    """Links' loads and aggregates' costs near the optimum, by Pock and Chambolle's primal-dual steps."""
    amount_step = volume / np.maximum(splits.cost(overloaded.astype(float)), _ROUNDING)
    price_step = overloaded / np.maximum(splits.load(volume), _ROUNDING)
    amounts = np.zeros(len(volume))
    prices = np.zeros(len(capacity))
    for _ in range(_ROUGH_STEPS):
        earlier = amounts
        amounts = np.clip(amounts + amount_step * (1 - splits.cost(prices)), 0, volume)
        prices = np.maximum(0, prices + price_step * (splits.load(2 * amounts - earlier) - capacity))
    return splits.load(amounts), splits.cost(prices)


def _solved(splits: Splits, volume: Floats, room: Floats, tight: Flags) -> tuple[Floats, Floats]:
    """The best amounts, and the links' prices, if only the `tight` links set any limit."""
    from ...solvers.highs import Entries, Solver, unit_for

    # Aggregates that cross those links alike share a column. At prices with no pattern, only they pay alike.
    marks = splits.cost(tight * np.random.default_rng(0).uniform(1, 2, len(room)))
    amounts = volume.copy()
    prices = np.zeros(len(room))
    crossing = np.flatnonzero((marks > 0) & (volume > 0))
    if not len(crossing):
        return amounts, prices
    _, first, column = np.unique(marks[crossing], return_index=True, return_inverse=True)
    start, links, shares = splits.crossings(crossing[first], tight)
    scale = 1 / unit_for(math.ceil(room[tight].max()))
    limits = room[tight] * scale
    offered: Floats = np.bincount(column, volume[crossing] * scale).astype(np.float64)

    solver = Solver(presolve=False)
    solver.add_rows(-np.inf, limits)
    rows = (np.cumsum(tight) - 1)[links]
    solver.add_columns(-np.ones(len(offered)), 0.0, offered, Entries(start[:-1], rows, shares))
    amounts[crossing] = solver.solve()[column] / scale * (volume[crossing] * scale / offered[column])
    prices[tight] = -solver.duals()
    return amounts, prices
