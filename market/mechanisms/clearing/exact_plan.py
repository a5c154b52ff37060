"""Solves a small market as an integer program, if its rounded plan may gain less than the best one."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...auction.call import Call, Lsps


class _Tier(NamedTuple):
    """How hard to look for the best plan in the markets up to some size."""

    most_arcs: int
    """The largest market in this size tier, by its integer program's number of link flow variables."""
    relative_gap: float
    """The share of the best plan's gain that may be missed."""
    most_nodes: int
    """The most nodes of branch and bound."""


_TIERS = (
    _Tier(most_arcs=600, relative_gap=1e-4, most_nodes=5000),
    _Tier(most_arcs=3000, relative_gap=9e-4, most_nodes=300),
)
"""The sizes of market that are solved exactly, smallest first.

Larger programs take longer for each node, so they aim only for the 99.9% that the rule book promises.
"""
_IMPROVEMENT_DIVISOR = 100
"""The divisor of the solver's optimality gap that gives the least improvement worth having.

An integer program's plan that beats the rounded plan by less counts as a tie, and is not taken.
"""


def improve_exactly(call: Call, lsps: Lsps, bound: float, missed: float) -> Lsps:
    """Return a better plan than `lsps` if the market is small and an integer program finds one, else `lsps`.

    `bound` is the most that any plan could gain if connections were split. `lsps` are known to fall short of
    it by no more than `missed`, which may be infinite.
    """
    network = call.network
    # This is under any gap that is worked out below, and saves working that out.
    if missed < _TIERS[0].relative_gap / 2 * min(bound / 2, network.price_scale):
        return lsps
    arcs = _arc_columns(call)
    tier = next((tier for tier in _TIERS if arcs <= tier.most_arcs), None)
    if tier is None:
        return lsps

    gain = _gain(call, lsps)
    volume = max(sum(lsps.values()), int(call.width.max(initial=1)))
    # The gain is capped at the price scale, so that a huge bid does not make the others look like rounding.
    gap = tier.relative_gap * min(max(gain, bound / 2), volume * network.price_scale)
    if bound - gain <= gap:
        return lsps
    return _solve(call, lsps, gap / 2, tier.most_nodes)


def _arc_columns(call: Call) -> int:
    """Return about how many flow variables the market's integer program would have.

    There is one for each source node, width of connection, and direction of a link.
    """
    network = call.network
    origins = np.minimum(network.source, network.target) if network.shared else network.source
    commodities = set(zip(origins.tolist(), call.width.tolist(), strict=True))
    arcs_a_link = 2 if network.shared else 1
    return len(commodities) * len(network.links) * arcs_a_link


def _solve(call: Call, lsps: Lsps, gap: float, most_nodes: int) -> Lsps:
    """Return the integer program's plan if it is clearly better than `lsps`, and otherwise `lsps`."""
    from ...solvers.highs import Unsolved
    from ..integer_program import IntegerProgram

    program = IntegerProgram(call)
    with suppress(Unsolved):
        solution = program.solve(gap, most_nodes)
        if solution is not None:
            call.prove(solution.most_gain)
            solved = program.lsps(solution)
            if _gain(call, solved) > _gain(call, lsps) + gap / _IMPROVEMENT_DIVISOR:
                return solved
    return lsps


def _gain(call: Call, lsps: Lsps) -> float:
    """Return the sum of the bids for these LSPs, less their links' asks."""
    used = call.used(lsps)
    bids = call.curves.revenues(call.steps(lsps)).sum()
    return float(bids - used @ call.reserve - call.link_prices.premium(used).sum())
