"""Turns a mechanism's plan for a call auction into trades that obey the auctioneer's rules.

The plan is checked (`plan_checks.py`), its ties are shared (`rules/ties.py`), the steps that nobody would
agree to are left out (`rules/trimming.py`), and the payments are worked out (`rules/settling.py`).
"""

import math

import numpy as np

from ..state.market_state import MarketState
from .call import Call, Lsps
from .corrections import NO_MONEY, OVER_BID, RAISED, UNDER_RESERVE, UNFAIR, Corrections
from .plan import InvalidPlan, Plan
from .plan_checks import checked_lsps, checked_payments, checked_prices, checked_sales
from .rules.equal_links import equal_links
from .rules.link_quotes import LinkQuotes
from .rules.packages import changes_to
from .rules.settling import SLACK, Settlement
from .rules.ties import share_ties
from .rules.trade_terms import TradeTerms
from .rules.trimming import without_idle_sales, without_losing_steps


class Execution:
    """The trades that carry out one plan, once it has been checked and corrected.

    The constructor does all the planning, and raises `InvalidPlan` for a fault that cannot be corrected.
    Nothing is recorded until `announce` and `trade` are called.
    """

    def __init__(
        self, state: MarketState, call: Call, plan: Plan, may_pay: bool, corrections: Corrections
    ) -> None:
        if not isinstance(plan, Plan):
            raise InvalidPlan(f"it is a {type(plan).__name__}; give a Plan")
        notes = corrections.only(NO_MONEY, RAISED) if plan.capped else corrections
        self._state = state
        self._call = call
        self._notes = notes
        self._width: list[int] = call.width.tolist()
        """The size of each aggregate's step, in bandwidth units. Its LSPs hold only whole steps."""
        self._held_steps: list[int] = state.holdings.positions.held.tolist()
        """The steps of bandwidth that each aggregate holds in all, kept up to date as the plan's trades are
        made."""
        self._true_gain = state.holdings.curves.reader()
        """The function that gives the change in an aggregate's true revenue when it goes from one number of
        steps of bandwidth to another."""

        call.curves  # noqa: B018 - the bids are collected now, or a strategy's fault would pass for the plan's.
        try:
            planned = checked_lsps(call, plan, state.scenario)
            sold = checked_sales(call, planned)
            named_prices = checked_prices(plan, sold)
            self._note_prices_under_asks(named_prices, planned, sold)
            named_prices = {link: float(price) for link, price in named_prices.items()}
            self._payments = checked_payments(call, plan)
            """The sums that the plan has aggregates pay in place of prices, by aggregate number."""
        except (ValueError, TypeError, AttributeError, IndexError) as error:
            raise InvalidPlan(str(error)) from None

        fair = self._with_ties_shared(planned)
        bid_shares = self._payments_as_bid_shares(planned, fair) if self._payments else {}
        min_profit = call.given_min_profit
        profitable = without_losing_steps(call, fair, min_profit, notes)
        final = without_idle_sales(call, profitable, notes)

        changes = changes_to(call, final)
        self._prices = self._link_prices(named_prices, sold, LinkQuotes.of(call, changes).ask)
        """The price of a bandwidth unit on every link, by link id."""
        self._settlement = Settlement(
            call, self._prices, bid_shares, plan.passed_on, may_pay, min_profit, notes
        )
        self.packages = self._settlement.settle(changes)
        """The trades that lead from the present LSPs to the plan's, in packages that are each made whole or
        not at all."""

    def _note_prices_under_asks(self, prices: dict[str, float], planned: Lsps, sold: dict[str, int]) -> None:
        """Note a correction for each link that the plan would have sell for less than it asks."""
        call = self._call
        changes = changes_to(call, planned) if call.listed else {}
        for link, ask in LinkQuotes.of(call, changes).ask.items():
            if sold[link] and prices.get(link, ask) * SLACK < ask:
                self._notes.note(UNDER_RESERVE, f"{prices[link]:.6g} on link {link}, which asks {ask:.6g}")

    def _with_ties_shared(self, planned: Lsps) -> Lsps:
        """Return the planned LSPs with bandwidth shared fairly among agents that quote the same price.

        If that changes the LSPs, note a correction, so that the user is warned.
        """
        fair = share_ties(self._call, planned)
        if fair is not planned and fair != planned:
            favoured, route = next(lsp for lsp, size in planned.items() if fair.get(lsp, 0) < size)
            self._notes.note(UNFAIR, f"{self._name(favoured)} on {', '.join(route)}")
        return fair

    def _payments_as_bid_shares(self, planned: Lsps, fair: Lsps) -> dict[int, float]:
        """Return each aggregate's payment as a share of what it bids for the planned LSPs.

        A share still applies when the rules change what the aggregate gets. An aggregate that gets its only
        steps from the sharing of a tie pays the mean share of those who give steps up.
        """
        call = self._call
        planned_steps = call.steps(planned)
        fair_steps = call.steps(fair)
        bids = call.curves.revenues(planned_steps).tolist()

        shares = {}
        for aggregate, amount in self._payments.items():
            bid = bids[aggregate]
            if amount > bid * SLACK:
                case = f"{amount:.6g} from {self._name(aggregate)}, which bid {bid:.6g} for what it gets"
                self._notes.note(OVER_BID, case)
            if bid:
                shares[aggregate] = min(1.0, amount / bid)
            elif planned_steps[aggregate]:
                shares[aggregate] = 0.0

        givers = np.flatnonzero(fair_steps < planned_steps).tolist()
        givers_shares = [shares[giver] for giver in givers if giver in shares]
        if givers_shares:
            newcomers = np.flatnonzero((fair_steps > planned_steps) & (planned_steps == 0)).tolist()
            shares |= dict.fromkeys(newcomers, math.fsum(givers_shares) / len(givers_shares))
        return shares

    def _link_prices(
        self, named_prices: dict[str, float], sold: dict[str, int], asks: dict[str, float]
    ) -> dict[str, float]:
        """Return each link's unit price: the plan's if it names one, but never less than the link's ask.

        Sharing a tie moves sales between equal links, so those all get the mean price of their planned sales.
        """
        call = self._call
        prices = {link: max(named_prices.get(link, ask), ask) for link, ask in asks.items()}
        for numbers in equal_links(call):
            links = [call.network.link_ids[number] for number in numbers.tolist()]
            total_sold = sum(sold[link] for link in links)
            if total_sold and len({prices[link] for link in links}) > 1:
                mean = math.fsum(prices[link] * (sold[link] / total_sold) for link in links)
                for link in links:
                    prices[link] = max(mean, asks[link]) if link in call.listed else mean
        return prices

    def _name(self, aggregate: int) -> str:
        return self._call.aggregates[aggregate].name

    def announce(self, sealed: bool) -> None:
        """Log a call auction's outcome as a "call" event, with its link prices and any payments.

        `sealed` says whether the auction ends with the plan's trades.
        """
        fields: dict[str, object] = {"sealed": sealed, "prices": self._prices}
        if self._payments:
            fields["payments"] = {self._name(payer): amount for payer, amount in self._payments.items()}
        if self._call.held:
            sales = (trade for package in self.packages for trade in package if trade.change < 0)
            link_bids = self._settlement.link_quotes.bid
            fields["buy_back"] = {link: link_bids[link] for trade in sales for link in trade.route}
        self._state.record.add("call", **fields)

    def is_affordable(self, package: list[TradeTerms]) -> bool:
        """Return whether all owners' budgets cover a `package`, a set of trades that must be made together.

        If they do not, note a correction, so that the user is warned.
        """
        ledger = self._state.ledger
        aggregates = self._call.aggregates
        if not ledger.owners.budgets:
            return True
        trades = (
            (aggregates[trade.aggregate].key, trade.route, trade.change, trade.payments())
            for trade in package
        )
        if ledger.overspent(trades):
            first = package[0]
            self._notes.note(NO_MONEY, f"{self._name(first.aggregate)} on {', '.join(first.route)}")
            return False
        return True

    def trade(self, terms: TradeTerms) -> None:
        """Make one of the plan's trades, by putting it on record."""
        aggregate = terms.aggregate
        change = terms.change
        steps_before = self._held_steps[aggregate]
        steps_after = steps_before + change // self._width[aggregate]
        self._held_steps[aggregate] = steps_after

        unit_quotes = self._settlement.link_quotes
        if change > 0:
            link_quotes = [unit_quotes.ask[link] * change for link in terms.route]
        else:
            # A link pays more than its own bid only to sell the bandwidth on. The payment is then its bid.
            bids = (-change * unit_quotes.bid[link] for link in terms.route)
            link_quotes = list(map(max, bids, terms.link_amounts, strict=False))

        self._state.record.add_trade(
            buying=change > 0,
            aggregate=self._call.aggregates[aggregate],
            route=list(terms.route),
            bandwidth=abs(change),
            quote=terms.quote,
            link_quotes=link_quotes,
            payments=terms.payments(),
            value=self._true_gain(aggregate, steps_before, steps_after),
            direct=[],
        )
