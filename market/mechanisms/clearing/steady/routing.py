"""Moves steady traffic to the routes of least metric, or to those that leave the most headroom."""

import math

import numpy as np

from .....scenarios.topology import Flags, Floats
from ....solvers.routing.routes import lengths
from .flows import Flows
from .moves import Peak, improve, utilisation

FULL = 0.999
"""A link whose utilisation cannot be brought under this must be full."""
_GAP, _GAP_IF_LARGE = 1e-7, 5e-4
"""It stops when the total metric, or the peak, is proven to be within this share of the least."""
_FIRST = 1e5
"""Where the peak comes first, it costs this many hops for each unit that is carried."""
_LAST = 1e4
"""Where it only breaks ties, a hop costs this many times the most that the peak can add to a link's price."""
_BINDING = 1e-3
"""A link holds the peak up if it bears this share of the peak's cost."""


def shorten(flows: Flows, spread: bool) -> None:
    """Take the least total metric. To `spread` is then to lower the peak over routes that are as short."""
    length = lengths(flows.call.network, math.inf)
    if not _descend(flows, length).any() and spread and flows.flow.any():
        is_open = flows.room > 0
        _descend(flows, _LAST * length, Peak(is_open, float(flows.call.offered[is_open].min())))


def lower_peak(flows: Flows, counted: Flags) -> None:
    """Take the lowest peak on the `counted` links. Any that prove to be full in every case drop out."""
    counted = counted & (flows.room > 0)
    weight = _FIRST * flows.flow.sum()
    while counted.any() and weight and flows.work > 0:
        prices = _descend(flows, flows.length, Peak(counted, weight))
        is_binding = counted & (prices * flows.call.offered > _BINDING * weight)
        if utilisation(flows)[counted].max() < FULL or not is_binding.any():
            return
        counted = counted & ~is_binding


def _descend(flows: Flows, length: Floats, peak: Peak | None = None) -> Floats:
    """Look for routes and move the flows, in turn. Returns the links' last prices."""
    close = _GAP if flows.call.is_small else _GAP_IF_LARGE
    prices = np.zeros(len(length))
    must_solve = bool(peak)  # Only a program puts a price on the peak.
    last = None
    while True:
        savings = flows.savings(length + prices)
        total = peak.weight * utilisation(flows)[peak.counted].max() if peak else (flows.load * length).sum()
        # With the same routes and savings as before, what is left is under the solver's tolerance.
        if (savings <= close * total or (savings, len(flows.flow)) == last) and not must_solve:
            return prices
        last = savings, len(flows.flow)
        if (found := improve(flows, length, peak=peak)) is None:
            return prices
        prices = found
        must_solve = False
