"""Solves a small market exactly, where rounding has left a gap."""

from contextlib import suppress

import numpy as np

from ...auction.call import Call, Lsps

_TIERS = ((600, 1e-4, 5000), (3000, 9e-4, 300))
"""Up to how many arcs in all flows, within what share of the best plan, and in how many nodes of search."""


def best_plan(call: Call, lsps: Lsps, bound: float, missed: float) -> Lsps:
    """`lsps`, or a better plan.

    `bound` is the most that any could gain if connections were split, and `lsps` have `missed` no more of it.
    """
    network = call.network
    if missed < _TIERS[0][1] / 2 * min(bound / 2, network.price_scale):
        return lsps
    ends = np.minimum(network.source, network.target) if network.shared else network.source
    flows = len(set(zip(ends.tolist(), call.width.tolist(), strict=True)))
    arcs = flows * len(network.links) * (1 + network.shared)
    for most_arcs, share, most_nodes in _TIERS:
        if arcs <= most_arcs:
            # A huge bid must not make the others look like a rounding error.
            gain = _gain(call, lsps)
            volume = max(sum(lsps.values()), int(call.width.max(initial=1)))
            gap = share * min(max(gain, bound / 2), volume * network.price_scale)
            return lsps if bound - gain <= gap else _searched(call, lsps, gap / 2, most_nodes)
    return lsps


def _searched(call: Call, lsps: Lsps, gap: float, most_nodes: int) -> Lsps:
    from ...solvers.highs import Unsolved
    from ..program import Program

    program = Program(call)
    with suppress(Unsolved):
        if found := program.solve(gap, most_nodes):
            call.prove(found.most_gain)
            if _gain(call, better := program.lsps(found)) > _gain(call, lsps) + gap / 100:
                return better
    return lsps


def _gain(call: Call, lsps: Lsps) -> float:
    used = call.used(lsps)
    revenue = call.curves.revenues(call.steps(lsps)).sum()
    return float(revenue - used @ call.reserve - call.link_prices.premium(used).sum())
