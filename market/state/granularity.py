"""Chooses how finely a market trades: its trading units, and the least profit that is worth a trade."""

import numpy as np

from ...agents.valuations.curves import Curves
from ...scenarios.scenario import MarketRules
from ...scenarios.topology import Topology

_LOTS_PER_AGGREGATE = 16
"""The coarsest automatic unit divides a typical aggregate into at least this many lots. Coarser lots would
stall further from the optimum, and finer ones only take more rounds."""
_UNIT_RATIO = 4
"""Each automatic unit is this many times the next. A smaller ratio has everyone quote afresh more often, and
a larger one leaves more rounds to each finer unit."""

_DEFAULT_PROFIT_SHARE = 1e-6
"""The default least profit as a share of the price scale. It ends the rounds once gains are negligible."""
_LOWEST_PROFIT_SHARE = 1e-8
"""The least profit is never under this share of the price scale, as a smaller gain may be rounding error."""
_LAST_GAIN_DIVISOR = 100
"""The default least profit is this many times less than what unsated demand gains from its last unit, so
that such demand can still buy."""


def trading_units(rules: MarketRules, topology: Topology, curves: Curves) -> list[int]:
    """Return the units in which a market trades, from coarse to fine.

    They are the scenario's if it lists any. Otherwise they start near a sixteenth of a typical aggregate,
    divide by 4, and end at 1.
    """
    if given := rules.units:
        return given

    units = [curves.grain]
    if len(topology.load):
        class_bandwidths = np.array([traffic_class.bandwidth for traffic_class in topology.classes])
        mean_volume = np.mean(topology.load * class_bandwidths[topology.class_of])
        median_capacity = np.sort(topology.capacity)[len(topology.links) // 2]
        coarsest = min(mean_volume, median_capacity) / _LOTS_PER_AGGREGATE
        while _UNIT_RATIO * units[0] <= coarsest:
            units.insert(0, _UNIT_RATIO * units[0])

    # A unit of under two steps gives every class the same lots as the unit 1 does.
    coarse_units = [unit for unit in units if unit >= 2 * curves.step.min()]
    return [*coarse_units, 1]


def least_profit(rules: MarketRules, topology: Topology, curves: Curves) -> float:
    """Return the profit per bandwidth unit that a trade must exceed.

    Unless the scenario sets it, it is a millionth of the price scale, or less if an aggregate whose demand is
    never sated may gain less than that.
    """
    least = rules.min_profit
    if least is None:
        is_unsated = np.isnan(curves.offered) & (curves.last > 0)
        last_point = (curves.first + curves.last)[is_unsated]
        step = curves.step[topology.class_of[is_unsated]]
        last_gains = (curves.points[last_point] - curves.points[last_point - 1]) / step
        limits = last_gains[last_gains > 0] / _LAST_GAIN_DIVISOR
        least = float(limits.min(initial=_DEFAULT_PROFIT_SHARE * topology.price_scale))
    return max(least, _LOWEST_PROFIT_SHARE * topology.price_scale)
