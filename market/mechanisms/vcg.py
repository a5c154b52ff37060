"""The auction of Vickrey, Clarke and Groves."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING

from ...scenarios.errors import InputError
from ..auction.plan import Plan
from .mechanism import Mechanism, Size

if TYPE_CHECKING:
    from ..auction.call import Call, Lsps
    from .program import Program, Solution

MOST_FLOWS, MOST_AGGREGATES = 300, 2000
MOST_NODES, MOST_NODES_IN_ALL = 2000, 20_000
"""The work that one plan, and all the plans of one auction, may take: nodes of branch and bound."""
_GAP = 1e-7
"""Plans count as equal within this share of the price scale for one step. A lie could gain as much."""
_CURE = "use clearing for a market of this size"


class Vcg(Mechanism):
    """The best plan by the quotes. Each owner pays the loss that it causes the others; sellers get their asks.

    An aggregate that has no owner is its own.
    """

    keeps_trading = False

    def refusal(self, size: Size) -> str | None:
        flows = size.links * size.origins * size.classes
        if flows > MOST_FLOWS:
            return f"links × origins × classes is {flows:,}, and the limit is {MOST_FLOWS}; {_CURE}"
        if size.aggregates > MOST_AGGREGATES:
            return f"there are {size.aggregates:,} aggregates, and the limit is {MOST_AGGREGATES:,}; {_CURE}"
        return None

    def plan(self, call: "Call") -> Plan:
        from .program import Program
        from .route_ties import share_across_routes

        program = Program(call)
        best = _exactly(call, program)
        call.prove(best.most_gain)
        lsps = share_across_routes(call, program.lsps(best))
        steps = call.steps(lsps)
        worth = call.curves.revenues(steps).tolist()
        gains = (worth - call.curves.revenues(call.holds)).tolist()
        costs = _costs(call, lsps)
        owners = defaultdict[str | int, list[int]](list)
        for a, aggregate in enumerate(call.aggregates):
            owners[call.owner(aggregate) or a].append(a)
        shares = {}
        for own in owners.values():
            if buyers := [a for a in own if steps[a] > call.holds[a]]:
                # An owner keeps what its presence adds to the gains of all, and pays the rest of its bids.
                added = math.fsum(program.gain * (best.columns - _exactly(call, program, own).columns))
                margins = [max(0.0, gains[a] - costs[a]) for a in buyers]
                kept = min(1.0, max(0.0, added) / (sum(margins) or 1.0))
                for a, margin in zip(buyers, margins, strict=True):
                    shares[a] = (gains[a] - kept * margin) / (gains[a] or 1.0)
        payments = {
            aggregate: shares.get(a, 1.0) * worth[a]
            for a, aggregate in enumerate(call.aggregates)
            if steps[a]
        }
        return Plan(call.for_plan(lsps), payments=payments, capped=True)


def _exactly(call: "Call", program: "Program", absent: list[int] | None = None) -> "Solution":
    gap = _GAP * call.network.price_scale * int(call.width.max(initial=1))
    found = program.solve(gap, MOST_NODES, absent or ())
    if found is None or not found.is_best or program.nodes > MOST_NODES_IN_ALL:
        limit = f"{MOST_NODES:,} nodes of search for one plan, or {MOST_NODES_IN_ALL:,} for an auction"
        raise InputError(f"mechanism vcg: its exact plans need more than the limit of {limit}; {_CURE}")
    return found


def _costs(call: "Call", lsps: "Lsps") -> dict[int, float]:
    """What the change in each aggregate's LSPs costs at the links' reserves."""
    costs = defaultdict[int, float](float)
    for sign, rows in ((1, lsps), (-1, call.named(call.held))):
        for (a, route), size in rows.items():
            costs[a] += sign * size * sum(map(call.reserves.__getitem__, route))
    return costs
