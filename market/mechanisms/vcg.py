"""The `vcg` mechanism: the auction of Vickrey, Clarke and Groves, with Clarke's pivot rule.

An integer program finds the best plan by the quotes. It is then solved again without each winning owner. An
owner keeps just what its presence adds to the gains of all, and pays the rest of its bids, so it cannot gain
by lying about them. One exact solve for each winner limits the mechanism to small markets.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ...scenarios.aggregates import Aggregate
from ...scenarios.errors import InputError
from ..auction.plan import Plan
from .mechanism import MarketSize, Mechanism

if TYPE_CHECKING:
    from ..auction.call import Call, Lsps
    from .integer_program import IntegerProgram, IntegerSolution

MOST_FLOWS = 300
"""The largest market that the VCG auction accepts, in links × source nodes × traffic classes.

That product sets the size of its integer program.
"""
MOST_AGGREGATES = 2000
"""The most aggregates that the VCG auction accepts. Each may win, and so need a solve of its own."""
MOST_NODES = 2000
"""The most nodes of branch and bound for one plan. It is a count, so that every machine refuses alike."""
MOST_WORK = 200_000_000
"""The most work for all the solves of one auction, in simplex iterations × columns."""
_SAMPLE = 0.05
"""The share of its work limit, `MOST_WORK`, that a VCG auction may use before its total is forecast.

The first few solves are a poor guide to the rest.

After that, an auction that is on course to pass the limit is refused at once.
"""
_GAP = 1e-7
"""The difference in gain within which the VCG auction counts two plans as equally good.

It is a share of the market's price scale for one of the widest connections.

A lie could gain as much, so it is far tighter than `clearing` needs.
"""
_CURE = "use clearing for a market of this size"
"""The advice that ends each message by which a market is refused."""


class Vcg(Mechanism):
    """A sealed auction for the best plan by the quotes. Each owner pays the loss that it causes the others.

    Sellers get their asks. An aggregate that has no owner counts as its own owner. A buyer also pays the
    scenario's `min_profit`, since a bar that cost nothing to clear would reward overbidding.
    """

    keeps_trading = False

    def refusal(self, size: MarketSize) -> str | None:
        flows = size.links * size.origins * size.classes
        if flows > MOST_FLOWS:
            return f"links × origins × classes is {flows:,}, and the limit is {MOST_FLOWS}; {_CURE}"
        if size.aggregates > MOST_AGGREGATES:
            return f"there are {size.aggregates:,} aggregates, and the limit is {MOST_AGGREGATES:,}; {_CURE}"
        return None

    def plan(self, call: "Call") -> Plan:
        from .integer_program import IntegerProgram
        from .route_ties import share_across_routes

        charge = call.given_min_profit
        program = IntegerProgram(call, charge)
        best = _solve_exactly(call, program)
        if not charge:
            call.prove(best.most_gain)
        lsps = share_across_routes(call, program.lsps(best))
        payments = _payments(call, program, best, lsps, charge)
        return Plan(call.for_plan(lsps), payments=payments, capped=True)


def _solve_exactly(call: "Call", program: "IntegerProgram", absent: Iterable[int] = ()) -> "IntegerSolution":
    """Return the best plan in which the `absent` aggregates do not trade, or refuse it as too hard."""
    gap = _GAP * call.network.price_scale * int(call.width.max(initial=1))
    solution = program.solve(gap, MOST_NODES, absent)
    if solution is None or not solution.is_best:
        raise _too_hard(f"{MOST_NODES:,} nodes of search for one plan")
    return solution


def _too_hard(limit: str) -> InputError:
    return InputError(f"mechanism vcg: its exact plans would pass the limit of {limit}; {_CURE}")


def _payments(
    call: "Call", program: "IntegerProgram", best: "IntegerSolution", lsps: "Lsps", charge: float
) -> dict[Aggregate | str, float]:
    """Return each aggregate's VCG payment for all its LSPs: its bids, less its part of its owner's rebate.

    An owner's rebate is what its presence adds to the gains of all. It is divided among the owner's buying
    aggregates in proportion to their margins, which are their bids less the cost of what they buy.
    """
    steps = call.steps(lsps)
    bids_in_all = call.curves.revenues(steps)
    bids_for_change = (bids_in_all - call.curves.revenues(call.holds)).tolist()
    costs = _costs_of_change(call, lsps)
    units_bought = (steps - call.holds).clip(0) * call.width
    for aggregate, units in enumerate(units_bought.tolist()):
        costs[aggregate] += charge * units
    buys = (steps > call.holds).tolist()

    payments: dict[Aggregate | str, float] = {
        call.aggregates[aggregate]: bids_in_all.item(aggregate) for aggregate, _ in lsps
    }
    winners = [owned for owned in _aggregates_by_owner(call) if any(buys[aggregate] for aggregate in owned)]
    for solves_done, owned in enumerate(winners, 1):
        progress = solves_done / (1 + len(winners))
        if program.work > MOST_WORK * max(_SAMPLE, progress):
            raise _too_hard(f"{MOST_WORK:,} steps of work for an auction")
        without_owner = _solve_exactly(call, program, owned)
        rebate = math.fsum(program.gain * (best.columns - without_owner.columns))

        margins = {
            aggregate: bids_for_change[aggregate] - costs[aggregate]
            for aggregate in owned
            if buys[aggregate] and bids_for_change[aggregate] > max(0.0, costs[aggregate])
        }
        share_rebated = min(1.0, max(0.0, rebate) / (sum(margins.values()) or 1.0))
        for aggregate, margin in margins.items():
            bid = bids_for_change[aggregate]
            payments[call.aggregates[aggregate]] *= max(0.0, bid - share_rebated * margin) / bid
    return payments


def _aggregates_by_owner(call: "Call") -> Iterable[list[int]]:
    """Return the numbers of each owner's aggregates. An aggregate without an owner is in a list by itself."""
    by_owner = defaultdict[str | int, list[int]](list)
    for number, aggregate in enumerate(call.aggregates):
        by_owner[call.owner(aggregate) or number].append(number)
    return by_owner.values()


def _costs_of_change(call: "Call", lsps: "Lsps") -> dict[int, float]:
    """Return what it costs each aggregate to go from its present LSPs to these, at the links' mean asks."""
    from ..auction.rules.link_quotes import LinkQuotes
    from ..auction.rules.packages import changes_to

    asks = LinkQuotes.of(call, changes_to(call, lsps)).ask
    costs = defaultdict[int, float](float)
    for (aggregate, route), bandwidth in lsps.items():
        costs[aggregate] += bandwidth * sum(map(asks.__getitem__, route))
    for (aggregate, route), bandwidth in call.named(call.held).items():
        costs[aggregate] -= bandwidth * sum(map(asks.__getitem__, route))
    return costs
