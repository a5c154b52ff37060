"""How finely a market trades: its units, and the least profit worth a trade."""

import numpy as np

from ...agents.valuations.curves import Curves
from ...scenarios.scenario import MarketRules
from ...scenarios.topology import Topology

_LOTS_AN_AGGREGATE, _UNIT_RATIO = 16, 4
"""Coarser lots would stall further from the optimum, and finer ones only take more rounds."""
_USUAL_PROFIT, _LEAST_PROFIT = 1e-6, 1e-8
"""As shares of the price scale. Less than the second is rounding error."""


def trading_units(rules: MarketRules, topology: Topology, curves: Curves) -> list[int]:
    """The scenario's units. `auto` starts near a sixteenth of a typical aggregate, and divides by 4."""
    if given := rules.units:
        return given
    units = [curves.grain]
    if len(topology.load):
        widths = np.array([kind.bandwidth for kind in topology.classes])[topology.class_of]
        typical = min(np.mean(topology.load * widths), np.sort(topology.capacity)[len(topology.links) // 2])
        while _UNIT_RATIO * units[0] <= typical / _LOTS_AN_AGGREGATE:
            units.insert(0, _UNIT_RATIO * units[0])
    return [*(unit for unit in units if unit >= 2 * curves.step.min()), 1]


def least_profit(rules: MarketRules, topology: Topology, curves: Curves) -> float:
    """By default a millionth of the price scale, or less if demand that is never sated may gain less."""
    least = rules.min_profit
    if least is None:
        unsated = np.isnan(curves.offered) & (curves.last > 0)
        end = (curves.first + curves.last)[unsated]
        gains = (curves.points[end] - curves.points[end - 1]) / curves.step[topology.class_of[unsated]]
        least = float((gains[gains > 0] / 100).min(initial=_USUAL_PROFIT * topology.price_scale))
    return max(least, _LEAST_PROFIT * topology.price_scale)
