"""Checks each event of a log against the ledger as it then stands."""

from ...scenarios.routes import RouteChecker
from ..journal.events import AggregateKey, AuditError, Event, aggregate_of
from ..ledger import Ledger
from .calls_audit import CallsAudit
from .closing_audit import TrueValues, check_close, differ
from .rules_audit import RulesAudit


class Auditor:
    """Applies events to a ledger, raising `AuditError` at the first that no honest run could have written."""

    def __init__(self, ledger: Ledger, opening: Event) -> None:
        self.ledger = ledger
        self.seq = 0
        self.time = 0.0
        self.closed = False
        self.rules = RulesAudit(ledger, opening)
        self._values = TrueValues(ledger.terms)
        self.routes = RouteChecker(ledger.scenario)
        live = ledger.scenario.live
        self.calls = CallsAudit(ledger, live) if live and live["log_calls"] else None

    @property
    def values(self) -> TrueValues:
        """Those of the present session."""
        if self._values.scenario is not self.ledger.terms:
            self._values = TrueValues(self.ledger.terms)
        return self._values

    def apply(self, event: Event) -> None:
        if event["seq"] != self.seq + 1:
            raise AuditError(
                f"seq is {event['seq']} where {self.seq + 1} is due: a line is missing or repeated"
            )
        if self.closed:
            raise AuditError("the log goes on after its end")
        if not event["time"] >= self.time:
            raise AuditError(f"time runs backwards, from {self.time} to {event['time']}")
        self.seq = event["seq"]
        self.time = event["time"]
        if event["event"] == "session" and event["session"] != self.ledger.session + 1:
            raise AuditError(f"session is {event['session']} where {self.ledger.session + 1} is due")
        self.rules.follow(event)
        match event["event"]:
            case "trade":
                self._check_trade(event)
                self._apply_holdings(event, event["value"])
            case "take_up":
                self._apply_holdings(event, 0.0)
            case "start" | "fail" | "repair":
                self._apply_lsps(event)
            case "close":
                check_close(event, self.ledger, self.values)
                self.ledger.apply(event)
                self.closed = True
            case "abort":
                self.closed = True
            case "session" | "quotes" | "revalue" | "load" | "sample" | "arrival" | "reseed":
                self.ledger.apply(event)
            case "appraisal" | "earnings" | "supply":
                self.ledger.apply(event)
            case "unit" | "call" | "quoted":
                pass
            case other:
                raise AuditError(f"unknown event {other!r}")
        if "values" in event:
            self.values.check_appraisal(event["values"], self.ledger)
        if self.calls:
            self.calls.follow(event)

    def _check_trade(self, event: Event) -> None:
        ledger = self.ledger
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
        own = quotes["lsp"]
        links = sum(quotes["links"])
        profit = own - links if event["kind"] == "buy" else links - own
        if differ(profit, event["profit"], own + links):
            raise AuditError(f"profit is {event['profit']}, but the quotes give {profit}")
        if differ(payments["lsp"] + sum(payments["links"]), -payments["auctioneer"], own + links):
            raise AuditError("the payments do not sum to zero")
        self.rules.check_trade(event)

    def _check_amount(self, key: AggregateKey, bandwidth: int) -> None:
        if key not in self.ledger.lsps:
            raise AuditError(f"the scenario has no aggregate from {key[0]} to {key[1]} in class {key[2]}")
        if type(bandwidth) is not int or bandwidth % self._values.steps[key[2]]:
            raise AuditError(f"bandwidth {bandwidth} is not a whole number of connections")

    def _check_route(self, key: AggregateKey, route: list[str]) -> None:
        if fault := self.routes.fault(key[0], key[1], route):
            raise AuditError(fault)

    def _apply_lsps(self, event: Event) -> None:
        failing = event["event"] == "fail"
        for link in event.get("links", ()):
            if (link in self.ledger.down) == failing:
                raise AuditError(f"link {link} is {'down' if failing else 'up'} already")
        for row in event["lsps"]:
            key = aggregate_of(row)
            self._check_amount(key, row["bandwidth"])
            self._check_route(key, row["links"])
            if failing and self.ledger.lsps[key].get(tuple(row["links"])) != row["bandwidth"]:
                raise AuditError("a broken LSP is not one that was held")
        self.ledger.apply(event)
        for link in self.ledger.spare:
            self._check_room(link)

    def _apply_holdings(self, event: Event, gain: float) -> None:
        ledger = self.ledger
        before = self.ledger.revenue
        for change in event["direct"]:
            if ledger.direct != "link" or change["class"] in ledger.scenario.buyers:
                raise AuditError("a link moves a direct LSP that trades for itself")
            self._check_amount(ledger.direct_on(change["link"], change["class"]), change["bandwidth"])
        ledger.apply(event)
        for change in event["direct"]:
            link = change["link"]
            gain += change["value"]
            if ledger.lsps[ledger.direct_on(link, change["class"])].get((link,), 0) < 0:
                raise AuditError(f"link {link} takes more from its direct LSP than that holds")
            self._check_room(link)
        if "route" in event and min(map(ledger.spare.__getitem__, event["route"])) < 0:
            self._check_room(min(event["route"], key=ledger.spare.__getitem__))
        if differ(before + gain, ledger.revenue, abs(before) + abs(gain)):
            raise AuditError(f"revenue is {ledger.revenue}, but the changes in value give {before + gain}")

    def _check_room(self, link: str) -> None:
        if self.ledger.spare[link] < 0:
            raise AuditError(f"link {link} is oversold by {-self.ledger.spare[link]}")
