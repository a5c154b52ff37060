"""Checks a mechanism's plan, holds it to the rules, and turns it into trades."""

import math

import numpy as np

from ...scenarios.routes import RouteChecker
from ...scenarios.scenario import Aggregate, Link
from ..state.market_state import MarketState
from .call import Call, Lsps
from .corrections import NO_MONEY, OVER_BID, RAISED, UNDER_RESERVE, UNFAIR, Corrections
from .plan import InvalidPlan, Plan
from .rules.link_quotes import LinkQuotes
from .rules.packages import changes_to, without_idle_sales, without_losing_steps
from .rules.settling import SLACK, Settlement, Terms
from .rules.ties import equal_links, share


class Execution:
    """`packages` holds the trades that lead from the present LSPs to the plan's.

    Each is made whole, or not.
    """

    def __init__(
        self, state: MarketState, call: Call, plan: Plan, may_pay: bool, corrections: Corrections
    ) -> None:
        if not isinstance(plan, Plan):
            raise InvalidPlan(f"it is a {type(plan).__name__}; give a Plan")
        self._state = state
        self._call = call
        self._notes = corrections.only(NO_MONEY, RAISED) if plan.capped else corrections
        self._width: list[int] = call.width.tolist()
        self._held: list[int] = state.holdings.positions.held.tolist()
        self._true = state.holdings.curves.reader()
        call.curves  # noqa: B018 - a strategy's fault must not pass for the plan's.
        try:
            planned = self._checked_lsps(plan)
            sold = dict(zip(call.network.link_ids, call.used(planned).tolist(), strict=True))
            given = self._checked_prices(plan, planned, sold)
            self._payments = self._checked_payments(plan)
        except (ValueError, TypeError, AttributeError, IndexError) as error:
            raise InvalidPlan(str(error)) from None
        fair = share(call, planned)
        if fair is not planned and fair != planned:
            a, route = next(lsp for lsp, size in planned.items() if fair.get(lsp, 0) < size)
            self._notes.note(UNFAIR, f"{self._name(a)} on {', '.join(route)}")
        shares = self._shares_of_bids(planned, fair) if self._payments else {}
        least = call.given_min_profit
        wanted = without_idle_sales(call, without_losing_steps(call, fair, least, self._notes), self._notes)
        changes = changes_to(call, wanted)
        self._prices = self._link_prices(given, sold, LinkQuotes.of(call, changes).ask)
        self._settlement = Settlement(call, self._prices, shares, plan.passed_on, may_pay, least, self._notes)
        self.packages = self._settlement.settle(changes)

    def _number(self, aggregate: Aggregate) -> int:
        try:
            return self._call.network.number(aggregate)
        except KeyError:
            raise ValueError(f"there is no aggregate {aggregate}") from None

    def _checked_lsps(self, plan: Plan) -> Lsps:
        aggregates = self._call.aggregates
        fault = RouteChecker(self._state.scenario).fault
        lsps = {}
        for (aggregate, route), bandwidth in plan.lsps.items():
            a = self._number(aggregate)
            if cause := fault(aggregates[a].source, aggregates[a].target, route):
                raise ValueError(cause)
            if not bandwidth >= 0 or bandwidth % self._width[a]:
                raise ValueError(f"{bandwidth} is not a whole number of connections for {aggregate}")
            if bandwidth:
                lsps[a, route] = int(bandwidth)
        return lsps

    def _checked_prices(self, plan: Plan, lsps: Lsps, sold: dict[str, int]) -> dict[str, float]:
        call = self._call
        if oversold := [id for id, most in zip(sold, call.capacity.tolist(), strict=True) if sold[id] > most]:
            raise ValueError(f"link {oversold[0]} is oversold")
        receipts = {link: amount for link, amount in plan.payments.items() if isinstance(link, str)}
        for link, amount in (*plan.prices.items(), *receipts.items()):
            if link not in sold or not 0 <= amount < math.inf:
                raise ValueError(f"link {link} cannot have the price {amount}")
            if amount and link in receipts and not sold[link]:
                raise ValueError(f"link {link} is paid {amount} but sells nothing")
        given = {**plan.prices, **{link: amount / (sold[link] or 1) for link, amount in receipts.items()}}
        for link, ask in LinkQuotes.of(call, changes_to(call, lsps) if call.listed else {}).ask.items():
            if sold[link] and given.get(link, ask) * SLACK < ask:
                self._notes.note(UNDER_RESERVE, f"{given[link]:.6g} on link {link}, which asks {ask:.6g}")
        return {link: float(price) for link, price in given.items()}

    def _link_prices(
        self, given: dict[str, float], sold: dict[str, int], asks: dict[str, float]
    ) -> dict[str, float]:
        prices = {link: max(given.get(link, ask), ask) for link, ask in asks.items()}
        # A link that gets a share from an equal one gets that one's price, too.
        for links in equal_links(self._call):
            ids = [self._call.network.link_ids[link] for link in links.tolist()]
            if total := sum(sold[id] for id in ids):
                mean = math.fsum(prices[id] * (sold[id] / total) for id in ids)
                if len({prices[id] for id in ids}) > 1:
                    prices |= {id: max(mean, asks[id]) if id in self._call.listed else mean for id in ids}
        return prices

    def _checked_payments(self, plan: Plan) -> dict[int, float]:
        payments = {}
        for aggregate, amount in plan.payments.items():
            if isinstance(aggregate, Link):
                raise ValueError(f"give the payment of link {aggregate.id} under its id")
            if not isinstance(aggregate, str):
                if not 0 <= amount < math.inf:
                    raise ValueError(f"{aggregate} cannot pay {amount}")
                payments[self._number(aggregate)] = float(amount)
        return payments

    def _shares_of_bids(self, planned: Lsps, fair: Lsps) -> dict[int, float]:
        """Each payment as a share of what its aggregate bids for the planned LSPs.

        One that gets a step only by lot pays the mean share of those who give such steps up.
        """
        call = self._call
        shares = {}
        before = call.steps(planned)
        after = call.steps(fair)
        bids = call.curves.revenues(before).tolist()
        for a, amount in self._payments.items():
            if amount > bids[a] * SLACK:
                case = f"{amount:.6g} from {self._name(a)}, which bid {bids[a]:.6g} for what it gets"
                self._notes.note(OVER_BID, case)
            if bids[a] or before[a]:
                shares[a] = min(1.0, amount / bids[a]) if bids[a] else 0.0
        if given_up := [shares[a] for a in np.flatnonzero(after < before).tolist() if a in shares]:
            newcomers = np.flatnonzero((after > before) & (before == 0)).tolist()
            shares |= dict.fromkeys(newcomers, math.fsum(given_up) / len(given_up))
        return shares

    def _name(self, aggregate: int) -> str:
        return self._call.aggregates[aggregate].name

    def announce(self, sealed: bool) -> None:
        """Put the plan's prices on record, and whether nothing follows its trades."""
        fields: dict[str, object] = {"sealed": sealed, "prices": self._prices}
        if self._payments:
            fields["payments"] = {self._name(a): amount for a, amount in self._payments.items()}
        if self._call.held:
            sales = (trade for package in self.packages for trade in package if trade.change < 0)
            buy_back = self._settlement.quotes.bid
            fields["buy_back"] = {link: buy_back[link] for trade in sales for link in trade.route}
        self._state.record.add("call", **fields)

    def is_affordable(self, package: list[Terms]) -> bool:
        """Whether every owner is within its budget once all these trades are made."""
        ledger = self._state.ledger
        aggregates = self._call.aggregates
        if not ledger.owners.budgets:
            return True
        trades = ((aggregates[one.aggregate].key, one.route, one.change, one.payments()) for one in package)
        if ledger.overspent(trades):
            first = package[0]
            self._notes.note(NO_MONEY, f"{self._name(first.aggregate)} on {', '.join(first.route)}")
            return False
        return True

    def trade(self, terms: Terms) -> None:
        a = terms.aggregate
        change = terms.change
        quotes = self._settlement.quotes
        before = self._held[a]
        after = self._held[a] = before + change // self._width[a]
        if change > 0:
            link_quotes = [quotes.ask[link] * change for link in terms.route]
        else:
            # A link pays more than its own bid only to sell the bandwidth on.
            bids = (-change * quotes.bid[link] for link in terms.route)
            link_quotes = list(map(max, bids, terms.links, strict=False))
        self._state.record.add_trade(
            change > 0,
            self._call.aggregates[a],
            list(terms.route),
            abs(change),
            terms.quote,
            link_quotes,
            terms.payments(),
            self._true(a, before, after),
            [],
        )
