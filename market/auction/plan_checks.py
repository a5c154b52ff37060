"""Checks that a mechanism's plan makes sense, and puts it in the form that the rules work on.

Each function raises a ValueError for a fault that cannot be corrected.
"""

import math

from ...scenarios.aggregates import Aggregate
from ...scenarios.links import Link
from ...scenarios.routes import RouteChecker
from ...scenarios.scenario import Scenario
from .call import Call, Lsps
from .plan import Plan


def checked_lsps(call: Call, plan: Plan, scenario: Scenario) -> Lsps:
    """Return a plan's LSPs, keyed by aggregate number and route, without those that are empty.

    Raise a ValueError for an unknown aggregate, a broken route, or a bandwidth that is not a whole number of
    the aggregate's steps.
    """
    width = call.width.tolist()
    route_fault = RouteChecker(scenario).fault
    lsps = {}
    for (aggregate, route), bandwidth in plan.lsps.items():
        number = _number(call, aggregate)
        known = call.aggregates[number]
        if cause := route_fault(known.source, known.target, route):
            raise ValueError(cause)
        if not bandwidth >= 0 or bandwidth % width[number]:  # Written so that NaN fails too.
            raise ValueError(f"{bandwidth} is not a whole number of connections for {aggregate}")
        if bandwidth:
            lsps[number, route] = int(bandwidth)
    return lsps


def checked_sales(call: Call, lsps: Lsps) -> dict[str, int]:
    """Return the units that some LSPs take of each link, by link id, if no link is oversold."""
    sold = dict(zip(call.network.link_ids, call.used(lsps).tolist(), strict=True))
    for (link, units), capacity in zip(sold.items(), call.capacity.tolist(), strict=True):
        if units > capacity:
            raise ValueError(f"link {link} is oversold")
    return sold


def checked_prices(plan: Plan, sold: dict[str, int]) -> dict[str, float]:
    """Return the unit prices that a plan names, by link id, if all are finite and none is negative.

    A payment to a link counts as a price for each of the units that the link has `sold`.
    """
    receipts = {link: amount for link, amount in plan.payments.items() if isinstance(link, str)}
    for link, amount in (*plan.prices.items(), *receipts.items()):
        if link not in sold or not 0 <= amount < math.inf:
            raise ValueError(f"link {link} cannot have the price {amount}")
        if amount and link in receipts and not sold[link]:
            raise ValueError(f"link {link} is paid {amount} but sells nothing")
    unit_receipts = {link: amount / (sold[link] or 1) for link, amount in receipts.items()}
    return {**plan.prices, **unit_receipts}


def checked_payments(call: Call, plan: Plan) -> dict[int, float]:
    """Return the sums that a plan has aggregates pay, by aggregate number, if each is a proper amount."""
    payments = {}
    for party, amount in plan.payments.items():
        if isinstance(party, Link):
            raise ValueError(f"give the payment of link {party.id} under its id")
        if isinstance(party, str):
            continue  # This is a link's id, whose payment counts as a price.
        if not 0 <= amount < math.inf:
            raise ValueError(f"{party} cannot pay {amount}")
        payments[_number(call, party)] = float(amount)
    return payments


def _number(call: Call, aggregate: Aggregate) -> int:
    """Return the number of an aggregate that a plan names, if the market has it."""
    try:
        return call.network.number(aggregate)
    except KeyError:
        raise ValueError(f"there is no aggregate {aggregate}") from None
