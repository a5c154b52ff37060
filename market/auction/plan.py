"""Defines the plan in which a mechanism gives the outcome of a call auction."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from ...scenarios.aggregates import Aggregate


class _Allocation(NamedTuple):
    """The LSPs and the link prices of a call auction's outcome: the named tuple that `Plan` extends."""

    lsps: Mapping[tuple[Aggregate, tuple[str, ...]], int]
    """The bandwidth of each LSP to end up with, in units, by aggregate and route. A route is a tuple of link
    ids, in order from the aggregate's source."""
    prices: Mapping[str, float]
    """The price of a bandwidth unit on each link, by link id. A link that is left out gets what it asks."""


class Plan(_Allocation):
    """The outcome of a call auction: the LSPs to end up with, and what they cost.

    Return a plan from `Mechanism.plan`, or pass one to `Auction.carry_out`. The auctioneer trades only the
    differences from the present LSPs. A plan unpacks as ``lsps, prices``.

    A plan that oversells a link, or has a broken route or a part of a step, stops the run. One that breaks
    the rule book in another way, such as by charging more than a bid or by favouring one side of a tie, is
    corrected with a warning.

    Args:
        lsps: The bandwidth of each LSP in units, by aggregate and route. A route is a tuple of link ids, in
            order from the aggregate's source. Leave out bandwidth that is not for sale (`Call.kept`), which
            stays where it is.
        prices: The price of a bandwidth unit, by link id. It defaults to the link's mean ask for what it
            sells, and is never less.
        payments: Sums to use in place of prices: what an aggregate pays for all its LSPs, or what a link,
            keyed by its id, gets for all that it sells.
        capped: Whether the corrections are the mechanism's own rule, and so need no warning. A broken budget
            still gets one, as does a payment that had to be raised.
        passed_on: Whether a buyer's links share what is left over from its payment. If not, the auctioneer
            keeps it.

    Example:
        This mechanism gives each link to the aggregate between its ends.

        >>> from xfg.market import Mechanism, Plan, run
        >>> class DirectOnly(Mechanism):
        ...     keeps_trading = False
        ...     def plan(self, call):
        ...         lsps = {}
        ...         for link in call.links:
        ...             for aggregate in call.aggregates:
        ...                 if (aggregate.source, aggregate.target) == (link.source, link.target):
        ...                     lsps[aggregate, (link.id,)] = link.capacity
        ...         return Plan(lsps)
        >>> result = run("triangle", set={"market.mechanism": "DirectOnly"}, plugins=[DirectOnly])
        >>> round(result.revenue, 3)
        2.769
    """

    payments: Mapping[Aggregate | str, float] = {}
    """Lump sums to use in place of the plan's unit prices: what an aggregate pays for all its LSPs, or what a
    link, keyed by its id, gets for all that it sells."""
    capped = False
    """Whether the mechanism relies on the auctioneer to correct its plan, as by capping a price at the
    buyer's bid, so that the user is not warned of corrections. A broken budget or a raised payment still gets
    a warning."""
    passed_on = False
    """Whether the links on a buyer's route share any part of its payment that exceeds their prices. If not,
    the auctioneer keeps that part."""

    def __new__(
        cls,
        lsps: Mapping[tuple[Aggregate, tuple[str, ...]], int],
        prices: Mapping[str, float] | None = None,
        *,
        payments: Mapping[Any, float] | None = None,
        capped: bool = False,
        passed_on: bool = False,
    ) -> Self:
        plan = super().__new__(cls, lsps, {} if prices is None else prices)
        plan.payments = {} if payments is None else payments
        plan.capped = capped
        plan.passed_on = passed_on
        return plan

    def _replace(self, **changes: Any) -> Self:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Return a copy of the plan with some changes. The keyword-only settings are carried over too."""
        return type(self)(**{**self._asdict(), **vars(self), **changes})


class InvalidPlan(Exception):
    """The error for a plan that cannot be corrected or carried out, such as one that oversells a link."""
