"""Finds the most traffic that can be admitted when routers split it over their routes in fixed shares.

This is a linear program: admit as much as possible of each aggregate's volume without overloading a link. A
unit of traffic is worth 1, so at the optimal link prices (the duals) an aggregate is admitted whole if its
routes cost less than 1, and refused if they cost more.

HiGHS is given only a part of the program, by row and column generation. Its columns are the *doubtful*
aggregates, and every other one is assumed to be admitted whole or refused. Its rows are the *tight* links,
and every other one is assumed to have room. Whatever the solution shows to be wrongly assumed is added, and
the program is solved again, so the answer is exact.
"""

import math

import numpy as np

from ....scenarios.topology import Flags, Floats
from ...solvers.routing.splits import Splits

_TOLERANCE = 1e-9
"""Two loads, or two prices, that differ by less than this share count as equal."""
_FEW = 20_000
"""The most aggregates on overloaded links for which the LP for admitting the most traffic takes them all.

With more, it pays to estimate the links' prices first, and so to decide most aggregates without the LP.
"""
_ROUGH_STEPS = 100
"""How many primal-dual steps estimate links' prices, to shrink the LP that admits the most traffic.

A poor estimate costs time, but never exactness.
"""
_DOUBT_MARGIN = 0.1
"""How near to borderline an aggregate or a link must be, to start in the LP that admits the most traffic.

An aggregate does if its routes' estimated price is within this of 1, the worth of a unit of traffic. An
overloaded link does if its estimated load is within this share of its capacity, or above it.
"""


def most_admitted(splits: Splits, volume: Floats, capacity: Floats) -> Floats:
    """Return how much of each aggregate's volume to admit, for the greatest sum that overloads no link."""
    overloaded = splits.load(volume) > capacity * (1 + _TOLERANCE)
    if not overloaded.any():
        return volume

    doubtful = _crosses_any(splits, overloaded)
    tight = overloaded
    is_cheap = ~doubtful
    if doubtful.sum() > _FEW:
        load, cost = _estimate_optimum(splits, volume, capacity, overloaded)
        doubtful = abs(cost - 1) < _DOUBT_MARGIN
        is_cheap = cost < 1
        tight = overloaded & (load > (1 - _DOUBT_MARGIN) * capacity)

    while True:
        # Admit the aggregates that are surely cheap. If they alone overfill a link, its users are in doubt.
        granted = volume * (is_cheap & ~doubtful)
        room = capacity - splits.load(granted)
        overfilled = overloaded & (room < 0)
        if overfilled.any():
            doubtful |= _crosses_any(splits, overfilled)
            continue

        amounts, prices = _solve_on_tight_links(splits, volume * doubtful, room, tight)
        amounts = amounts + granted

        # Check what was assumed of the other aggregates and links.
        cost = splits.cost(prices)
        misjudged = ~doubtful & (np.where(is_cheap, cost - 1, 1 - cost) > _TOLERANCE)
        overlooked = overloaded & ~tight & (splits.load(amounts) > capacity * (1 + _TOLERANCE))
        if not (misjudged.any() or overlooked.any()):
            return amounts
        doubtful = doubtful | misjudged
        tight = tight | overlooked


def _crosses_any(splits: Splits, links: Flags) -> Flags:
    """Return whether each aggregate sends some of its traffic over any of the flagged links."""
    return splits.cost(links.astype(float)) > 0


def _estimate_optimum(
    splits: Splits, volume: Floats, capacity: Floats, overloaded: Flags
) -> tuple[Floats, Floats]:
    """Estimate each link's load and each aggregate's route price, if as much traffic as fits is admitted.

    The method is Pock and Chambolle's primal-dual algorithm, with a step size for each variable.
    """
    amount_step = volume / np.maximum(splits.cost(overloaded.astype(float)), _TOLERANCE)
    price_step = overloaded / np.maximum(splits.load(volume), _TOLERANCE)
    amounts = np.zeros(len(volume))
    prices = np.zeros(len(capacity))
    for _ in range(_ROUGH_STEPS):
        previous = amounts
        amounts = np.clip(amounts + amount_step * (1 - splits.cost(prices)), 0, volume)
        excess = splits.load(2 * amounts - previous) - capacity
        prices = np.maximum(0, prices + price_step * excess)
    return splits.load(amounts), splits.cost(prices)


def _solve_on_tight_links(
    splits: Splits, volume: Floats, room: Floats, tight: Flags
) -> tuple[Floats, Floats]:
    """Solve the LP that admits the most traffic, counting only the `room` of the links flagged as `tight`.

    Returns how much of each aggregate's `volume` is admitted, and each link's dual price.
    """
    from ...solvers.highs import Entries, Solver, unit_for

    # Aggregates that cross the tight links in the same shares get one column between them. They are found by
    # what they would pay at random prices, which serves as a hash of those shares.
    random_prices = tight * np.random.default_rng(0).uniform(1, 2, len(room))
    hashes = splits.cost(random_prices)
    amounts = volume.copy()
    prices = np.zeros(len(room))
    crossing = np.flatnonzero((hashes > 0) & (volume > 0))
    if not len(crossing):
        return amounts, prices
    _, representatives, column_of = np.unique(hashes[crossing], return_index=True, return_inverse=True)
    start, links, shares = splits.crossings(crossing[representatives], tight)

    scale = 1 / unit_for(math.ceil(room[tight].max()))
    scaled_volume = volume[crossing] * scale
    column_volume: Floats = np.bincount(column_of, scaled_volume).astype(np.float64)
    row_of_link = np.cumsum(tight) - 1
    entries = Entries(start[:-1], row_of_link[links], shares)

    solver = Solver(presolve=False)
    solver.add_rows(-np.inf, room[tight] * scale)
    solver.add_columns(-np.ones(len(column_volume)), 0.0, column_volume, entries)
    column_amounts = solver.solve()

    share_of_column = scaled_volume / column_volume[column_of]
    amounts[crossing] = column_amounts[column_of] / scale * share_of_column
    prices[tight] = -solver.duals()
    return amounts, prices
