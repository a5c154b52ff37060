"""Audits a log's trades against the market's rules on quotes, payments, budgets and links' offers.

The rules are those of docs/reference/rules.md that a log can show, as they stood in the log's version.
"""

from collections import Counter, defaultdict
from itertools import repeat

from ...scenarios.aggregates import aggregate_name
from ..journal.events import AuditError, Event, Route, aggregate_of
from ..ledger import Ledger
from ..money.settlement import settle, settle_at_quotes
from .tolerance import ROUNDING, differ

_RULE_BOOK_VERSION = 3
"""The first log version in which no party to a call auction may trade on worse terms than it quoted."""
_EVENTS_WITHIN_A_CALL = ("trade", "quoted", "reseed", "abort")
"""The kinds of log event that may occur during a call auction. Any other marks the auction's end."""
_BUDGET_ROUNDING = 1e-7
"""The share of its budget by which an owner may end a call auction overspent, to allow for rounding."""


class _CallAuction:
    """The audit's record of one call auction: its announced prices, and links' trades in it so far."""

    def __init__(self, event: Event) -> None:
        self.prices: dict[str, float] = event["prices"]
        """The auction's price per unit on each link, by id."""
        self.payments: dict[str, float] = event.get("payments", {})
        """What aggregates pay in place of the links' prices, by name, if the mechanism sets payments."""
        self.buy_back_bids: dict[str, float] = event.get("buy_back", {})
        """The bid per unit of each link that buys bandwidth back in this auction, by id."""
        self.asks: dict[str, float] = {}
        """The ask per unit at which a link last sold in this auction, by id, for links that also buy back."""
        self.net_sold = Counter[str]()
        """The bandwidth that a link has sold in this auction less what it has bought back from LSPs, by id.

        Only links that bid to buy back are counted.
        """
        self.net_received = defaultdict[str, float](float)
        """The money that a link has received in this auction less what it has paid, by id.

        Only links that bid to buy bandwidth back from LSPs are counted.
        """
        self.scale = 0.0
        """The sum of the quotes and prices of the auction's trades, which sizes the rounding tolerance."""


class RulesAudit:
    """Checks that logged trades respect agents' quotes, owners' budgets and what links offered to sell.

    It also checks that a sealed-bid auction clears just once, with no trading after it. `opening` is the
    log's `open` event.
    """

    def __init__(self, ledger: Ledger, opening: Event) -> None:
        self._ledger = ledger
        self._has_rule_book = ledger.version >= _RULE_BOOK_VERSION
        """Whether the log's version has the rule that nobody in a call auction does worse than it quoted."""
        self._is_sealed = False
        """Whether a sealed-bid auction has cleared, which bars more trading until the market reopens."""
        self._auctioneer_may_pay = opening["may_pay"] if self._has_rule_book else False
        self._call: _CallAuction | None = None
        """The call auction whose trades are being carried out, if there is one."""

    def follow(self, event: Event) -> None:
        """Track where call auctions begin and end. Call this for each event, before the ledger applies it."""
        name = event["event"]
        if self._call and name not in _EVENTS_WITHIN_A_CALL:
            if self._has_rule_book:
                self._check_whole_call(self._call)
            self._call = None

        if self._is_sealed and (name == "unit" or (name == "trade" and not self._call)):
            raise AuditError("a sealed auction goes on into rounds")
        if name == "call":
            if self._is_sealed:
                raise AuditError("a sealed auction is called twice")
            self._call = _CallAuction(event)
            self._is_sealed = self._has_rule_book and event["sealed"]
        elif name in ("session", "revalue"):
            self._is_sealed = False

    def check_trade(self, event: Event) -> None:
        """Check a trade against its quotes, owners' budgets and what its links offered to sell.

        Call this before the ledger applies the trade.
        """
        ledger = self._ledger
        route = tuple(event["route"])
        change = event["bandwidth"] if event["kind"] == "buy" else -event["bandwidth"]
        if ledger.supply and change > 0:
            self._check_supply(route, change)
        if self._call and self._has_rule_book:
            self._check_trade_in_call(event, change, self._call)
            return

        self._check_settlement(event)
        if ledger.owners.budgets:
            owner = ledger.overspent([(aggregate_of(event), route, change, event["payments"])])
            if owner:
                raise AuditError(f"owner {owner} spends more than its budget")

    def _check_supply(self, route: Route, bandwidth: int) -> None:
        """Check that a purchase takes no link on its route past what that link offered to sell."""
        ledger = self._ledger
        for link in filter(ledger.supply.__contains__, route):
            # A link may always sell on what it has bought back in the same call auction.
            sells_on = self._call and self._call.net_sold[link] + bandwidth <= 0
            if ledger.sold(link) + bandwidth > ledger.supply[link] and not sells_on:
                raise AuditError(f"link {link} sells more than the {ledger.supply[link]} that it offered")

    def _check_settlement(self, event: Event) -> None:
        """Check that a trade's payments follow from its quotes by the settlement formula.

        The bids must also cover the asks, except in a log of version 1 and in a call auction's sales. A call
        auction's trades come here only if the log is older than `_RULE_BOOK_VERSION`.
        """
        lsp_quote = event["quotes"]["lsp"]
        link_quotes = event["quotes"]["links"]
        payments = event["payments"]
        buying = event["kind"] == "buy"
        scale = lsp_quote + sum(link_quotes)

        if self._call:
            due = settle_at_quotes(buying, lsp_quote, link_quotes, "lsp")
        elif "taker" in event:
            due = settle_at_quotes(buying, lsp_quote, link_quotes, event["taker"])
        else:
            due = settle(buying, lsp_quote, link_quotes, self._ledger.scenario.market.settlement)
        if self._call and aggregate_name(*aggregate_of(event)) in self._call.payments:
            # The mechanism set this LSP's payment, so only its range can be checked.
            price = -payments["lsp"] if buying else payments["lsp"]
            if not 0 <= price <= lsp_quote * (1 + ROUNDING):
                raise AuditError("the LSP's payment does not lie between 0 and its quote")
            due["lsp"] = payments["lsp"]

        owed = [due["lsp"], *due["links"]]
        paid = [payments["lsp"], *payments["links"]]
        if owed != paid and any(map(differ, owed, paid, repeat(scale))):
            raise AuditError("the payments do not follow from the quotes")
        must_profit = self._ledger.version > 1 and (buying or not self._call)
        if must_profit and event["profit"] < -ROUNDING * scale:
            raise AuditError("the bids do not cover the asks")

    def _check_trade_in_call(self, event: Event, change: int, call: _CallAuction) -> None:
        """Check that no party to a call auction's trade does worse than it quoted, and tally the trade.

        `change` is the bandwidth that the LSP gains, which is negative for a sale.
        """
        quotes = event["quotes"]
        payments = event["payments"]
        buying = change > 0
        sign = 1 if buying else -1
        route_price = sum(map(call.prices.__getitem__, event["route"]))
        scale = quotes["lsp"] + sum(quotes["links"]) + abs(change) * route_price
        call.scale += scale
        slack = ROUNDING * scale

        if payments["lsp"] + sign * quotes["lsp"] < -slack:
            raise AuditError("the LSP pays more than its bid" if buying else "the LSP gets less than its ask")
        if payments["auctioneer"] < -slack and not self._auctioneer_may_pay:
            raise AuditError("the auctioneer pays, which the mechanism does not declare")
        settles_at_prices = not (call.payments or call.buy_back_bids)
        if settles_at_prices and payments["auctioneer"] > slack:
            raise AuditError("the payments do not follow from the call's prices")

        for link, quote, amount in zip(event["route"], quotes["links"], payments["links"], strict=True):
            if amount - sign * quote < -slack:
                fault = "gets less than its ask" if buying else "pays more than its bid"
                raise AuditError(f"link {link} {fault}")
            if settles_at_prices and amount > call.prices[link] * change + slack:
                raise AuditError("the payments do not follow from the call's prices")
            if link in call.buy_back_bids:
                call.net_sold[link] += change
                call.net_received[link] += amount
                if buying:
                    call.asks[link] = quote / change
            elif not buying:
                raise AuditError(f"link {link} buys back without a bid")

    def _check_whole_call(self, call: _CallAuction) -> None:
        """Check that a finished call auction left no link worse off than it quoted, and no owner overspent.

        Single trades cannot show this, since a party's purchases and sales in the auction net out.
        """
        slack = ROUNDING * call.scale
        for link, sold in call.net_sold.items():
            unit_quote = call.asks[link] if sold > 0 else call.buy_back_bids[link]
            if call.net_received[link] < sold * unit_quote - slack:
                raise AuditError(f"link {link} ends the call auction worse off than it quoted")
        self.check_budgets(slack)

    def check_budgets(self, slack: float = 0.0) -> None:
        """Check that no owner has spent more than its budget, by more than `slack` and rounding."""
        owners = self._ledger.owners
        for owner, budget in owners.budgets.items():
            if owners.left(owner) < -slack - _BUDGET_ROUNDING * budget:
                raise AuditError(f"owner {owner} spends more than its budget")
