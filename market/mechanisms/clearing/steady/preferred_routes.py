"""Moves steady traffic to the routes of least total metric, or to those with the lowest peak utilisation.

Both are multicommodity flow problems, solved by column generation. A linear program moves the flows on their
present routes, and its duals price the links. Each demand's cheapest route at those prices is then added.
What all flows could save by moving to those routes bounds the distance from the optimum, and ends the loop.
"""

import math

import numpy as np

from .....scenarios.topology import Flags, Floats
from ....solvers.routing.routes import link_lengths
from .flows import Flows
from .move_program import Peak, improve_flows, utilisation

FULL = 0.999
"""The utilisation from which a link counts as full. It is under 1, as solving stops short of the optimum."""
_GAP = 1e-7
"""The relative gap from the least metric or peak utilisation at which a small market's routing stops."""
_GAP_IF_LARGE = 5e-4
"""The relative gap from the least total metric or peak utilisation at which a large market's routing stops.

Each further digit takes more solves.
"""
_PEAK_FIRST = 1e5
"""The weight of peak link utilisation when routing minimises it, in hops for each unit carried.

It is so large that route length only breaks ties.
"""
_LENGTH_FIRST = 1e4
"""The weight of a hop when routing minimises length, and peak link utilisation only breaks ties.

It is a multiple of the most that the peak adds to a link's price.
"""
_BINDING = 1e-3
"""The share of peak utilisation's cost that a link's dual price must bear, to count as a bottleneck."""


def minimise_metric(flows: Flows, spreads_ties: bool) -> None:
    """Move the flows to the routes of least total metric.

    With `spreads_ties`, and if no link limits the shortest routes, a tie between equally short routes is then
    broken for the lowest peak utilisation.
    """
    length = link_lengths(flows.call.network, math.inf)
    prices = _generate_columns(flows, length)
    if spreads_ties and not prices.any() and flows.flow.any():
        is_usable = flows.room > 0
        # With this weight, the peak adds at most 1 to the price of a unit on any link.
        weight = float(flows.call.offered[is_usable].min())
        _generate_columns(flows, _LENGTH_FIRST * length, Peak(is_usable, weight))


def minimise_peak(flows: Flows, is_counted: Flags) -> None:
    """Move the flows so that the highest utilisation among the counted links is as low as it can be.

    Links that prove to be full under any routing stop being counted, and the rest are tried again.
    """
    is_counted = is_counted & (flows.room > 0)
    weight = _PEAK_FIRST * flows.flow.sum()
    while is_counted.any() and weight and flows.work_left > 0:
        prices = _generate_columns(flows, flows.link_length, Peak(is_counted, weight))
        is_binding = is_counted & (prices * flows.call.offered > _BINDING * weight)
        if utilisation(flows)[is_counted].max() < FULL or not is_binding.any():
            return
        is_counted = is_counted & ~is_binding


def _generate_columns(flows: Flows, length: Floats, peak: Peak | None = None) -> Floats:
    """Add routes and move the flows in turn, to minimise their total `length` plus the cost of any `peak`.

    Returns the links' last dual prices.
    """
    gap = _GAP if flows.call.is_small else _GAP_IF_LARGE
    prices = np.zeros(len(length))
    must_solve = peak is not None  # Only a program puts a price on the peak.
    last_progress = None
    while True:
        saving = flows.renew_and_measure_saving(length + prices)
        if peak is None:
            objective = (flows.load * length).sum()
        else:
            objective = peak.weight * utilisation(flows)[peak.is_counted].max()
        # With the same saving and as many routes as before, what is left is under the solver's tolerance.
        progress = (saving, len(flows.flow))
        has_converged = saving <= gap * objective or progress == last_progress
        if has_converged and not must_solve:
            return prices
        last_progress = progress

        new_prices = improve_flows(flows, length, peak=peak)
        if new_prices is None:
            return prices
        prices = new_prices
        must_solve = False
