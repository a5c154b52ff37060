"""The auction of Vickrey, Clarke and Groves."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ...scenarios.errors import InputError
from ..auction.plan import Plan
from .mechanism import Mechanism, Size

if TYPE_CHECKING:
    from ..auction.call import Call, Lsps
    from .program import Program, Solution

MOST_FLOWS, MOST_AGGREGATES = 300, 2000
MOST_NODES, MOST_WORK = 2000, 200_000_000
"""The limits for one plan, in nodes of branch and bound; and for an auction, in `Program.work`."""
_SAMPLE = 0.05
"""Once this share of the work is spent, an auction that is on course to pass the limit is refused at once."""
_GAP = 1e-7
"""Plans count as equal within this share of the price scale for one step. A lie could gain as much."""
_CURE = "use clearing for a market of this size"


class Vcg(Mechanism):
    """The best plan by the quotes. Each owner pays the loss that it causes the others.

    Sellers get their asks. An aggregate that has no owner is its own. A buyer also pays the scenario's
    `min_profit`, since a bar that cost nothing to clear would reward overbidding.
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

        charge = call.given_min_profit
        program = Program(call, charge)
        best = _best_plan(call, program)
        if not charge:
            call.prove(best.most_gain)
        lsps = share_across_routes(call, program.lsps(best))
        steps = call.steps(lsps)
        worth = call.curves.revenues(steps)
        gains = (worth - call.curves.revenues(call.holds)).tolist()
        costs = _costs(call, lsps)
        for a, bought in enumerate(((steps - call.holds).clip(0) * call.width).tolist()):
            costs[a] += charge * bought
        is_buyer = (steps > call.holds).tolist()
        owners = defaultdict[str | int, list[int]](list)
        for a, aggregate in enumerate(call.aggregates):
            owners[call.owner(aggregate) or a].append(a)
        winners = [own for own in owners.values() if any(is_buyer[a] for a in own)]
        payments = {call.aggregates[a]: worth.item(a) for a, _ in lsps}
        for done, own in enumerate(winners, 1):
            if program.work > MOST_WORK * max(_SAMPLE, done / (1 + len(winners))):
                raise _too_hard(f"{MOST_WORK:,} steps of work for an auction")
            # An owner keeps what its presence adds to the gains of all, and pays the rest of its bids.
            added = math.fsum(program.gain * (best.columns - _best_plan(call, program, own).columns))
            margins = {a: gains[a] - costs[a] for a in own if is_buyer[a] and gains[a] > max(0.0, costs[a])}
            kept = min(1.0, max(0.0, added) / (sum(margins.values()) or 1.0))
            for a, margin in margins.items():
                payments[call.aggregates[a]] *= max(0.0, gains[a] - kept * margin) / gains[a]
        return Plan(call.for_plan(lsps), payments=payments, capped=True)


def _best_plan(call: "Call", program: "Program", absent: Iterable[int] = ()) -> "Solution":
    gap = _GAP * call.network.price_scale * int(call.width.max(initial=1))
    if (found := program.solve(gap, MOST_NODES, absent)) is None or not found.is_best:
        raise _too_hard(f"{MOST_NODES:,} nodes of search for one plan")
    return found


def _too_hard(limit: str) -> InputError:
    return InputError(f"mechanism vcg: its exact plans would pass the limit of {limit}; {_CURE}")


def _costs(call: "Call", lsps: "Lsps") -> dict[int, float]:
    """What the change in each aggregate's LSPs costs at the links' mean asks."""
    from ..auction.rules.link_quotes import LinkQuotes
    from ..auction.rules.packages import changes_to

    asks = LinkQuotes.of(call, changes_to(call, lsps)).ask
    costs = defaultdict[int, float](float)
    for sign, rows in ((1, lsps), (-1, call.named(call.held))):
        for (a, route), size in rows.items():
            costs[a] += sign * size * sum(map(asks.__getitem__, route))
    return costs
