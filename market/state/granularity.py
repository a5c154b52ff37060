"""Chooses how finely a market trades: its lot sizes, and the least profit that is worth a trade."""

import numpy as np

from ...agents.valuations.curves import Curves
from ...scenarios.scenario import MarketRules
from ...scenarios.topology import Topology

_LOTS_PER_AGGREGATE = 16
"""When lot sizes are chosen automatically, the largest divides a typical aggregate's traffic into at least
this many lots. Coarser lots would stall further from the optimum, and finer ones only take more rounds."""
_UNIT_RATIO = 4
"""When an auction's falling series of lot sizes is chosen automatically, each is this many times the next. A
smaller ratio has everyone quote afresh more often, and a larger one leaves more rounds to each finer size."""

_DEFAULT_PROFIT_SHARE = 1e-6
"""The default for the profit per unit that a trade must exceed, as a share of the market's price scale. It
ends trading once gains are negligible."""
_LOWEST_PROFIT_SHARE = 1e-8
"""The profit per unit that a trade must exceed is never set under this share of the market's price scale, as
a smaller gain may be rounding error."""
_LAST_GAIN_DIVISOR = 100
"""Some aggregates gain from every further unit of bandwidth. The default profit that a trade must exceed is
at most such an aggregate's gain from its last tabulated unit divided by this, so that it can still buy that
unit."""


def trading_units(rules: MarketRules, topology: Topology, curves: Curves) -> list[int]:
    """Return the lot sizes, in bandwidth units, in which a market trades one after another, largest first.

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
