"""Checks each event of a log against the ledger as it then stands.

This file checks the order of events, routes, amounts and sums. It leaves the market's rules to
`rules_audit.py`, a live run's calls to `calls_audit.py`, and stated totals to `closing_audit.py`.
"""

from collections import deque

from ...scenarios.routes import RouteChecker
from ...scenarios.terms import timed_shocks
from ..journal.events import AggregateKey, AuditError, Event, aggregate_of
from ..ledger import Ledger
from .calls_audit import CallsAudit
from .closing_audit import check_appraisal, check_close
from .rules_audit import RulesAudit
from .tolerance import differ
from .true_values import TrueValues


class Auditor:
    """Applies events to a ledger, raising `AuditError` at the first that no honest run could have written.

    `opening` is the log's `open` event, from which the ledger was made.
    """

    def __init__(self, ledger: Ledger, opening: Event) -> None:
        self._ledger = ledger
        self._seq = 0
        """The sequence number of the latest event."""
        self._time = 0.0
        """The simulated time of the latest event."""
        self._has_ended = False
        self._shocks_due = deque(timed_shocks(ledger.scenario))
        """The times and indices of the live run's shocks that have yet to strike, in order."""
        self._rules = RulesAudit(ledger, opening)
        self._values = TrueValues(ledger.terms)
        self._routes = RouteChecker(ledger.scenario)
        live = ledger.scenario.live
        self._calls = CallsAudit(ledger, live) if live and live["log_calls"] else None

    @property
    def values(self) -> TrueValues:
        """The calculator of what bandwidth truly earns each aggregate, by the present values."""
        if self._values.scenario is not self._ledger.terms:
            self._values = TrueValues(self._ledger.terms)
        return self._values

    def apply(self, event: Event) -> None:
        """Check the log's next event, and apply it to the ledger."""
        self._check_order(event)
        self._rules.follow(event)

        match event["event"]:
            case "trade":
                self._check_trade(event)
                self._apply_bandwidth_changes(event, event["value"])
            case "take_up":
                self._apply_bandwidth_changes(event, 0.0)
            case "start" | "fail" | "repair":
                self._apply_listed_lsps(event)
            case "renewal":
                self._apply_renewal(event)
            case "shock":
                self._check_shock(event)
                self._ledger.apply(event)
            case "close":
                check_close(event, self._ledger, self.values)
                self._ledger.apply(event)
                self._has_ended = True
            case "abort":
                self._has_ended = True
            case "session" | "quotes" | "revalue" | "load" | "sample" | "arrival" | "reseed":
                self._ledger.apply(event)
            case "appraisal" | "earnings" | "supply":
                self._ledger.apply(event)
            case "unit" | "call" | "quoted":
                pass
            case other:
                raise AuditError(f"unknown event {other!r}")

        if "values" in event:
            check_appraisal(event["values"], self._ledger, self.values)
        if self._calls:
            self._calls.follow(event)

    def _check_order(self, event: Event) -> None:
        """Check that an event's number, time and session follow on, and that the log has not ended."""
        due = self._seq + 1
        if event["seq"] != due:
            raise AuditError(f"seq is {event['seq']} where {due} is due: a line is missing or repeated")
        if self._has_ended:
            raise AuditError("the log goes on after its end")
        if not event["time"] >= self._time:
            raise AuditError(f"time runs backwards, from {self._time} to {event['time']}")
        if self._shocks_due and event["time"] > self._shocks_due[0][0]:
            raise AuditError(f"shock {self._shocks_due[0][1] + 1} is missing")
        self._seq = event["seq"]
        self._time = event["time"]
        if event["event"] == "session" and event["session"] != self._ledger.session + 1:
            raise AuditError(f"session is {event['session']} where {self._ledger.session + 1} is due")

    def _check_shock(self, event: Event) -> None:
        """Check that a `shock` event is the next that the scenario schedules, and comes at its time."""
        if not self._shocks_due or self._shocks_due.popleft() != (event["time"], event["shock"]):
            raise AuditError("the scenario has no such shock at this time")

    def _check_trade(self, event: Event) -> None:
        """Check a trade's round, bandwidth, route and money, before the ledger applies the trade."""
        ledger = self._ledger
        route = event["route"]
        bandwidth = event["bandwidth"]
        key = aggregate_of(event)
        if event["round"] != ledger.rounds + 1:
            raise AuditError(f"round is {event['round']} where {ledger.rounds + 1} is due")
        self._check_amount(key, bandwidth)
        if bandwidth <= 0 or event["kind"] not in ("buy", "sell"):
            raise AuditError("a trade must buy or sell some bandwidth")
        self._check_route(key, route)
        if event["kind"] == "sell" and ledger.lsps[key].get(tuple(route), 0) < bandwidth:
            raise AuditError("the LSP sells bandwidth that it does not hold")

        quotes = event["quotes"]
        payments = event["payments"]
        if not len(quotes["links"]) == len(payments["links"]) == len(route):
            raise AuditError("each link on the route needs one quote and one payment")
        lsp_quote = quotes["lsp"]
        route_quote = sum(quotes["links"])
        profit = lsp_quote - route_quote if event["kind"] == "buy" else route_quote - lsp_quote
        scale = lsp_quote + route_quote
        if differ(profit, event["profit"], scale):
            raise AuditError(f"profit is {event['profit']}, but the quotes give {profit}")
        if differ(payments["lsp"] + sum(payments["links"]), -payments["auctioneer"], scale):
            raise AuditError("the payments do not sum to zero")

        self._rules.check_trade(event)

    def _check_amount(self, key: AggregateKey, bandwidth: int) -> None:
        """Check that an aggregate exists, and that `bandwidth` is a multiple of the least it can trade."""
        source, target, traffic_class = key
        if key not in self._ledger.lsps:
            raise AuditError(
                f"the scenario has no aggregate from {source} to {target} in class {traffic_class}"
            )
        if type(bandwidth) is not int or bandwidth % self._values.steps[traffic_class]:
            raise AuditError(f"bandwidth {bandwidth} is not a whole number of connections")

    def _check_route(self, key: AggregateKey, route: list[str]) -> None:
        """Check that a route leads from an aggregate's source to its target without a loop."""
        if fault := self._routes.fault(key[0], key[1], route):
            raise AuditError(fault)

    def _apply_listed_lsps(self, event: Event) -> None:
        """Check and apply a `start`, `fail` or `repair` event, which lists whole LSPs."""
        ledger = self._ledger
        is_failure = event["event"] == "fail"
        for link in event.get("links", ()):
            is_down = link in ledger.down
            if is_down == is_failure:
                raise AuditError(f"link {link} is {'down' if is_down else 'up'} already")
        for row in event["lsps"]:
            key = aggregate_of(row)
            self._check_amount(key, row["bandwidth"])
            self._check_route(key, row["links"])
            if is_failure and ledger.lsps[key].get(tuple(row["links"])) != row["bandwidth"]:
                raise AuditError("a broken LSP is not one that was held")

        ledger.apply(event)
        for link in ledger.spare:
            self._check_not_oversold(link)

    def _apply_renewal(self, event: Event) -> None:
        """Check and apply a `renewal` event, which gives LSPs new rents and may take bandwidth from them."""
        ledger = self._ledger
        for row in event["lsps"]:
            key = aggregate_of(row)
            self._check_amount(key, row["bandwidth"])
            held = ledger.lsps[key].get(tuple(row["links"]), 0)
            if not (held and 0 <= row["bandwidth"] <= held):
                raise AuditError("a renewed lease is for bandwidth that is not held")

            rents = row["rents"]
            paid = [rents["auctioneer"], *rents["links"]]
            if differ(sum(paid), -rents["lsp"], sum(map(abs, paid))):
                raise AuditError("the rents do not sum to zero")
            if min(rents["links"]) < 0 or (row["bandwidth"] == held and any(paid)):
                raise AuditError("a link pays rent, or is paid for an LSP that was given up")

        ledger.apply(event)
        self._rules.check_budgets()

    def _apply_bandwidth_changes(self, event: Event, trader_gain: float) -> None:
        """Apply an event that moves bandwidth, and check that no link is oversold and revenue adds up.

        The event is a `trade`, or a `take_up`, in which links resize their own one-link (direct) LSPs without
        trading. Changes to those LSPs are checked too. `trader_gain` is the change in the trading aggregate's
        revenue, or 0 if there is no trade.
        """
        ledger = self._ledger
        revenue_before = ledger.revenue
        for change in event["direct"]:
            if ledger.direct != "link" or change["class"] in ledger.scenario.buyers:
                raise AuditError("a link moves a direct LSP that trades for itself")
            self._check_amount(ledger.direct_on(change["link"], change["class"]), change["bandwidth"])

        ledger.apply(event)

        gain = trader_gain
        for change in event["direct"]:
            link = change["link"]
            gain += change["value"]
            key = ledger.direct_on(link, change["class"])
            if ledger.lsps[key].get((link,), 0) < 0:
                raise AuditError(f"link {link} takes more from its direct LSP than that holds")
            self._check_not_oversold(link)
        if "route" in event and min(map(ledger.spare.__getitem__, event["route"])) < 0:
            most_oversold = min(event["route"], key=ledger.spare.__getitem__)
            self._check_not_oversold(most_oversold)

        expected = revenue_before + gain
        if differ(expected, ledger.revenue, abs(revenue_before) + abs(gain)):
            raise AuditError(f"revenue is {ledger.revenue}, but the changes in value give {expected}")

    def _check_not_oversold(self, link: str) -> None:
        if self._ledger.spare[link] < 0:
            raise AuditError(f"link {link} is oversold by {-self._ledger.spare[link]}")
