"""Follows the calls of a log that holds them, to check where they went and what they earned."""

import heapq
import math
from collections import Counter
from typing import Any, NamedTuple

from ...scenarios.policies import POLICIES
from ...scenarios.routes import RouteChecker
from ..journal.events import AggregateKey, AuditError, Event, Route, aggregate_of
from ..ledger import Ledger
from .closing_audit import differ

_SLACK = 100
"""How much wider than usual the tolerance is for sums over all the calls of a run."""


class _Call(NamedTuple):
    end: float
    key: AggregateKey
    route: Route
    rents: tuple[float, ...]


class CallsAudit:
    def __init__(self, ledger: Ledger, live: dict[str, Any]) -> None:
        self.ledger = ledger
        self.live = live
        self.policy = POLICIES[live["policy"]]
        self.classes = {kind.name: kind for kind in ledger.scenario.classes}
        self.routes = RouteChecker(ledger.scenario)
        self.ongoing: list[_Call] = []
        self.in_use = Counter[str | tuple[AggregateKey, Route]]()
        """Bandwidth by link, and by LSP."""
        self.costs = dict.fromkeys(() if self.policy.has_lsps else ledger.scenario.costs, 0.0)
        self.earned = dict.fromkeys([*ledger.links, *ledger.lsps], 0.0)
        self.payments = dict(self.earned)
        self.top_revenue = 0.0
        """The most that any admitted call earns in a unit of time."""

    def follow(self, event: Event) -> None:
        """Call once the ledger has applied the event."""
        time = event["time"]
        while self.ongoing and self.ongoing[0].end <= time:
            self._occupy(heapq.heappop(self.ongoing), -1)
        match event["event"]:
            case "arrival" if event["route"]:
                rents = tuple(event["prices"]) if self.policy.prices_calls else ()
                self._admit(
                    _Call(time + event["holding"], aggregate_of(event), tuple(event["route"]), rents), time
                )
            case "trade" | "take_up":
                lsps = [
                    (self.ledger.direct_on(row["link"], row["class"]), (row["link"],))
                    for row in event["direct"]
                ]
                for key, route in (
                    [*lsps, (aggregate_of(event), tuple(event["route"]))] if "route" in event else lsps
                ):
                    if self.in_use[key, route] > self.ledger.lsps[key].get(route, 0):
                        raise AuditError("bandwidth that calls are using changes hands")
            case "fail":
                self._drop(set(event["links"]), time)
            case "earnings":
                self._check_earnings(event)

    def _check_earnings(self, event: Event) -> None:
        # Amounts that are booked and taken back leave a rounding error, even where nothing is left of them.
        # So the tolerance follows the size of one call as well as the total.
        scale = _SLACK * (sum(self.earned.values()) + self.top_revenue)
        if any(differ(a, b, scale) for a, b in zip(event["earned"], self.earned.values(), strict=True)):
            raise AuditError("the earnings are not those of the logged calls")
        stated = event.get("payments") or [0.0] * len(self.payments)
        if any(differ(a, b, scale) for a, b in zip(stated, self.payments.values(), strict=True)):
            raise AuditError("the payments are not those of the logged purchases")
        widest = max(kind.bandwidth for kind in self.classes.values())
        for link, cost in self.costs.items():
            one_call = widest * self.ledger.scenario.costs[link]
            if differ(event["costs"].get(link, 0.0), cost, scale + _SLACK * (cost + one_call)):
                raise AuditError(f"the cost of link {link} is not that of the logged calls")

    def _admit(self, call: _Call, time: float) -> None:
        ledger = self.ledger
        _, key, route, rents = call
        if fault := self.routes.fault(key[0], key[1], route):
            raise AuditError(fault)
        if self.policy.prices_calls and not (len(rents) == len(route) and min(rents) >= 0):
            raise AuditError("each link on the route needs one price of 0 or more")
        if sum(rents) > self.classes[key[2]].revenue * (1 + 1e-9):
            raise AuditError("the call pays more than it earns")
        self.top_revenue = max(self.top_revenue, self.classes[key[2]].revenue)
        heapq.heappush(self.ongoing, call)
        self._occupy(call, 1)
        self._earn(call, time, 1)
        if self.policy.has_lsps and self.in_use[key, route] > ledger.lsps[key].get(route, 0):
            raise AuditError("the call's LSP has no room for it")
        for link in route:
            if link in ledger.down or self.in_use[link] > ledger.links[link].capacity:
                raise AuditError(f"link {link} has no room for the call")
            if not self.policy.has_lsps and self.in_use[link] > ledger.supply.get(link, math.inf):
                raise AuditError(f"link {link} sells more than the {ledger.supply[link]} that it offered")

    def _drop(self, failed: set[str], time: float) -> None:
        for call in self.ongoing:
            if not failed.isdisjoint(call.route):
                self._occupy(call, -1)
                self._earn(call, time, -1)
        self.ongoing = sorted(call for call in self.ongoing if failed.isdisjoint(call.route))

    def _occupy(self, call: _Call, sign: int) -> None:
        for part in (*call.route, (call.key, call.route)):
            self.in_use[part] += sign * self.classes[call.key[2]].bandwidth

    def _earn(self, call: _Call, start: float, sign: int) -> None:
        """Book what the call earns from `start` to its end, or take that back."""
        warmup = self.live["warmup"]
        duration = self.live["duration"]
        share = max(0.0, min(call.end, duration) - max(start, warmup)) / (duration - warmup)
        holder = self.ledger.holder(call.key, call.route) if self.policy.has_lsps else call.key
        self.earned[holder] += sign * share * self.classes[call.key[2]].revenue
        for link, rent in zip(call.route, call.rents, strict=False):
            self.payments[link] += sign * share * rent
            self.payments[call.key] -= sign * share * rent
        for link in filter(self.costs.__contains__, call.route):
            self.costs[link] += (
                sign * share * self.classes[call.key[2]].bandwidth * self.ledger.scenario.costs[link]
            )
