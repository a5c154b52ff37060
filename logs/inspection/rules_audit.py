"""Checks the rules that a log can show, as they stood in the log's version."""

from collections import Counter, defaultdict
from itertools import repeat

from ...scenarios.scenario import aggregate_name
from ..journal.events import AuditError, Event, aggregate_of
from ..ledger import Ledger
from ..money.settlement import settle, settle_at_quotes
from .closing_audit import differ

_RULE_BOOK = 3
"""The first version in which a call auction is held to each party's own quote."""
_WITHIN_A_CALL = ("trade", "quoted", "reseed", "abort")
_ROUNDING = 1e-9


class _Call:
    """The call auction that is being carried out, and what each link has dealt in it."""

    def __init__(self, event: Event) -> None:
        self.prices: dict[str, float] = event["prices"]
        self.payments: dict[str, float] = event.get("payments", {})
        self.buy_back: dict[str, float] = event.get("buy_back", {})
        self.asks: dict[str, float] = {}
        self.sold = Counter[str]()
        self.received = defaultdict[str, float](float)
        self.turnover = 0.0


class RulesAudit:
    def __init__(self, ledger: Ledger, opening: Event) -> None:
        self._ledger = ledger
        self._sealed = False
        """Whether the present auction has had a sealed call."""
        self._may_pay = opening["may_pay"] if ledger.version >= _RULE_BOOK else False
        self._call: _Call | None = None

    def follow(self, event: Event) -> None:
        """Call before the ledger applies any event."""
        name = event["event"]
        if self._call and name not in _WITHIN_A_CALL:
            if self._ledger.version >= _RULE_BOOK:
                self._close(self._call)
            self._call = None
        if self._sealed and (name == "unit" or (name == "trade" and not self._call)):
            raise AuditError("a sealed auction goes on into rounds")
        if name == "call":
            if self._sealed:
                raise AuditError("a sealed auction is called twice")
            self._call = _Call(event)
            self._sealed = self._ledger.version >= _RULE_BOOK and event["sealed"]
        elif name in ("session", "revalue"):
            self._sealed = False

    def check_trade(self, event: Event) -> None:
        """Call before the ledger applies it."""
        ledger = self._ledger
        route = tuple(event["route"])
        change = event["bandwidth"] if event["kind"] == "buy" else -event["bandwidth"]
        for link in filter(ledger.supply.__contains__, route) if ledger.supply and change > 0 else ():
            sells_on = self._call and self._call.sold[link] + change <= 0
            if ledger.sold(link) + change > ledger.supply[link] and not sells_on:
                raise AuditError(f"link {link} sells more than the {ledger.supply[link]} that it offered")
        if self._call and ledger.version >= _RULE_BOOK:
            self._check_in_call(event, change, self._call)
            return
        self._check_settlement(event)
        if ledger.owners.budgets and (
            owner := ledger.overspent([(aggregate_of(event), route, change, event["payments"])])
        ):
            raise AuditError(f"owner {owner} spends more than its budget")

    def _check_settlement(self, event: Event) -> None:
        """A trade in rounds, or in a call auction of an earlier version, settles by a formula."""
        own = event["quotes"]["lsp"]
        links = event["quotes"]["links"]
        payments = event["payments"]
        buying = event["kind"] == "buy"
        scale = own + sum(links)
        if self._call or "taker" in event:
            due = settle_at_quotes(buying, own, links, "lsp" if self._call else event["taker"])
        else:
            due = settle(buying, own, links, self._ledger.scenario.market.settlement)
        if self._call and aggregate_name(*aggregate_of(event)) in self._call.payments:
            if not 0 <= (-payments["lsp"] if buying else payments["lsp"]) <= own * (1 + _ROUNDING):
                raise AuditError("the LSP's payment does not lie between 0 and its quote")
            due["lsp"] = payments["lsp"]
        owed = [due["lsp"], *due["links"]]
        paid = [payments["lsp"], *payments["links"]]
        if owed != paid and any(map(differ, owed, paid, repeat(scale))):
            raise AuditError("the payments do not follow from the quotes")
        if self._ledger.version > 1 and (buying or not self._call) and event["profit"] < -_ROUNDING * scale:
            raise AuditError("the bids do not cover the asks")

    def _check_in_call(self, event: Event, change: int, call: _Call) -> None:
        quotes = event["quotes"]
        payments = event["payments"]
        sign = 1 if change > 0 else -1
        money = (
            quotes["lsp"]
            + sum(quotes["links"])
            + abs(change) * sum(map(call.prices.__getitem__, event["route"]))
        )
        call.turnover += money
        slack = _ROUNDING * money
        if payments["lsp"] + sign * quotes["lsp"] < -slack:
            raise AuditError(
                "the LSP pays more than its bid" if change > 0 else "the LSP gets less than its ask"
            )
        if payments["auctioneer"] < -slack and not self._may_pay:
            raise AuditError("the auctioneer pays, which the mechanism does not declare")
        at_prices = not (call.payments or call.buy_back)
        if at_prices and payments["auctioneer"] > slack:
            raise AuditError("the payments do not follow from the call's prices")
        for link, quote, amount in zip(event["route"], quotes["links"], payments["links"], strict=True):
            if amount - sign * quote < -slack:
                raise AuditError(
                    f"link {link} {'gets less than its ask' if change > 0 else 'pays more than its bid'}"
                )
            if at_prices and amount > call.prices[link] * change + slack:
                raise AuditError("the payments do not follow from the call's prices")
            if change < 0 and link not in call.buy_back:
                raise AuditError(f"link {link} buys back without a bid")
            if link in call.buy_back:
                call.sold[link] += change
                call.received[link] += amount
                if change > 0:
                    call.asks[link] = quote / change

    def _close(self, call: _Call) -> None:
        """Check what only the whole call shows, since a party's purchases and sales in it net out."""
        owners = self._ledger.owners
        slack = _ROUNDING * call.turnover
        for link, sold in call.sold.items():
            if call.received[link] < sold * (call.asks[link] if sold > 0 else call.buy_back[link]) - slack:
                raise AuditError(f"link {link} ends the call auction worse off than it quoted")
        for owner, budget in owners.budgets.items():
            if owners.left(owner) < -slack - 1e-7 * budget:
                raise AuditError(f"owner {owner} spends more than its budget")
