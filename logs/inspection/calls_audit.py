"""Audits each logged call (connection) of a live run, to check where it went and what it earned.

A run logs its calls only with `log_calls`.

A call here is a connection that arrives, holds bandwidth for a time and ends. It is not a call auction.
"""

import heapq
import math
from collections import Counter, defaultdict
from typing import Any, NamedTuple

from ...scenarios.aggregates import TrafficClass
from ...scenarios.policies import POLICIES
from ...scenarios.routes import RouteChecker
from ..journal.events import AggregateKey, AuditError, Event, Route, aggregate_of
from ..ledger import Ledger
from .tolerance import LONG_SUM_FACTOR, ROUNDING, differ


class _Connection(NamedTuple):
    """A call that was admitted. Connections sort by the time at which they end."""

    end: float
    """The simulated time at which the call ends, unless a failure drops it."""
    key: AggregateKey
    route: Route
    value: float
    """What the call is worth for each unit of time."""
    rents: tuple[float, ...]
    """What the call pays each link on its route per unit of time; empty unless calls pay for routes."""


class CallsAudit:
    """Audits a live run's logged calls: that each had room, kept it, and earned and paid as stated.

    `live` is the scenario's `live` section.
    """

    def __init__(self, ledger: Ledger, live: dict[str, Any]) -> None:
        self._ledger = ledger
        self._live = live
        self._policy = POLICIES[live["policy"]]
        self._classes = {traffic_class.name: traffic_class for traffic_class in ledger.scenario.classes}
        self._routes = RouteChecker(ledger.scenario)
        self._in_progress: list[_Connection] = []
        """The calls in progress, as a heap with the one that ends first on top."""
        self._in_use = Counter[str | tuple[AggregateKey, Route]]()
        """The bandwidth that calls in progress use, by link id and also by LSP (aggregate and route)."""
        self._unit_costs = self._present_unit_costs()
        """The links' costs by which the calls in progress are booked, for a unit of bandwidth and of time."""
        self._costs = defaultdict[str, float](float)
        """What carrying calls costs each link per unit of time after the warm-up, by link id."""
        self._top_cost = 0.0
        """The most that any admitted call costs one link in a unit of time."""
        self._earned = dict.fromkeys([*ledger.links, *ledger.lsps], 0.0)
        """What each agent's calls earn, per unit of time after the warm-up."""
        self._payments = dict(self._earned)
        """Each agent's net income per unit of time from the rents that calls pay to the links they cross."""
        self._top_revenue = 0.0
        """The most that any admitted call earns in a unit of time."""

    def follow(self, event: Event) -> None:
        """End the calls that are over by an event's time, and audit the event against those in progress.

        The ledger must have applied the event already.
        """
        time = event["time"]
        while self._in_progress and self._in_progress[0].end <= time:
            self._occupy(heapq.heappop(self._in_progress), sign=-1)

        match event["event"]:
            case "arrival" if event["route"]:
                rents = tuple(event["prices"]) if self._policy.prices_calls else ()
                end = time + event["holding"]
                route = tuple(event["route"])
                self._admit(_Connection(end, aggregate_of(event), route, self._value_of(event), rents), time)
            case "shock":
                self._change_costs(time)
            case "trade" | "take_up" | "renewal":
                self._check_calls_keep_bandwidth(event)
            case "fail":
                self._drop(set(event["links"]), time)
            case "earnings":
                self._check_earnings(event)

    def _value_of(self, arrival: Event) -> float:
        """Return what an arriving call is worth. A drawn value must be one that it could draw."""
        key = aggregate_of(arrival)
        terms = self._ledger.terms
        if not self._classes[key[2]].call_value:
            return terms.revenue_of(key)
        possible = terms.call_value_of(key)
        highest = math.inf if possible.is_exponential else possible.top
        if not possible.lowest <= arrival["value"] <= highest:
            raise AuditError("the call's value is outside the range of its `call_value`")
        return arrival["value"]

    def _present_unit_costs(self) -> dict[str, float]:
        """Return what a unit in use by calls now costs each link. On LSPs the ledger books that instead."""
        return {} if self._policy.has_lsps else self._ledger.terms.costs

    def _change_costs(self, time: float) -> None:
        """Book the rest of each call in progress at the links' costs that hold from `time` on."""
        for call in self._in_progress:
            self._earn(call, time, sign=-1)
        self._unit_costs = self._present_unit_costs()
        for call in self._in_progress:
            self._earn(call, time, sign=1)

    def _class_of(self, call: _Connection) -> TrafficClass:
        return self._classes[call.key[2]]

    def _is_overfull(self, key: AggregateKey, route: Route) -> bool:
        """Return whether the calls on an LSP use more bandwidth than the LSP holds."""
        return self._in_use[key, route] > self._ledger.lsps[key].get(route, 0)

    def _check_calls_keep_bandwidth(self, event: Event) -> None:
        """Check that each LSP that an event resized still has room for the calls in progress on it."""
        direct_on = self._ledger.direct_on
        lsps = [(direct_on(row["link"], row["class"]), (row["link"],)) for row in event.get("direct", ())]
        lsps += [(aggregate_of(row), tuple(row["links"])) for row in event.get("lsps", ())]
        if "route" in event:
            lsps.append((aggregate_of(event), tuple(event["route"])))
        for key, route in lsps:
            if self._is_overfull(key, route):
                raise AuditError("bandwidth that calls are using changes hands")

    def _check_earnings(self, event: Event) -> None:
        """Check the earnings, payments and costs that the run states against those of the logged calls."""
        # Amounts that are booked and taken back leave a rounding error, even where nothing is left of them.
        # So the tolerance follows the size of one call as well as the total.
        scale = LONG_SUM_FACTOR * (sum(self._earned.values()) + self._top_revenue)
        if any(differ(a, b, scale) for a, b in zip(event["earned"], self._earned.values(), strict=True)):
            raise AuditError("the earnings are not those of the logged calls")

        stated = event.get("payments") or [0.0] * len(self._payments)
        if any(differ(a, b, scale) for a, b in zip(stated, self._payments.values(), strict=True)):
            raise AuditError("the payments are not those of the logged purchases")

        for link in self._ledger.links:
            cost = self._costs[link]
            cost_scale = scale + LONG_SUM_FACTOR * (cost + self._top_cost)
            if differ(event["costs"].get(link, 0.0), cost, cost_scale):
                raise AuditError(f"the cost of link {link} is not that of the logged calls")

    def _admit(self, call: _Connection, time: float) -> None:
        """Check a new call's route and rents, put the call in progress, and check that there was room."""
        _, key, route, value, rents = call
        if fault := self._routes.fault(key[0], key[1], route):
            raise AuditError(fault)
        if self._policy.prices_calls and not (len(rents) == len(route) and min(rents) >= 0):
            raise AuditError("each link on the route needs one price of 0 or more")
        if sum(rents) > value * (1 + ROUNDING):
            raise AuditError("the call pays more than it earns")

        self._top_revenue = max(self._top_revenue, value)
        heapq.heappush(self._in_progress, call)
        self._occupy(call, sign=1)
        self._earn(call, time, sign=1)
        self._check_room(call)

    def _check_room(self, call: _Connection) -> None:
        """Check that a call that was just admitted overfills neither its LSP nor any of its links.

        No link may be down. Where calls use no LSPs, no link may carry more than it offered to sell.
        """
        ledger = self._ledger
        if self._policy.has_lsps and self._is_overfull(call.key, call.route):
            raise AuditError("the call's LSP has no room for it")
        for link in call.route:
            if link in ledger.down or self._in_use[link] > ledger.links[link].capacity:
                raise AuditError(f"link {link} has no room for the call")
            if not self._policy.has_lsps and self._in_use[link] > ledger.supply.get(link, math.inf):
                raise AuditError(f"link {link} sells more than the {ledger.supply[link]} that it offered")

    def _drop(self, failed_links: set[str], time: float) -> None:
        """End the calls that cross a failed link, and take back what they would have earned after `time`."""
        surviving = []
        for call in self._in_progress:
            if failed_links.isdisjoint(call.route):
                surviving.append(call)
            else:
                self._occupy(call, sign=-1)
                self._earn(call, time, sign=-1)
        self._in_progress = sorted(surviving)  # A sorted list is a heap.

    def _occupy(self, call: _Connection, sign: int) -> None:
        """Count a call's bandwidth as in use on its links and its LSP, or free it if `sign` is -1."""
        change = sign * self._class_of(call).bandwidth
        for link in call.route:
            self._in_use[link] += change
        self._in_use[call.key, call.route] += change

    def _earn(self, call: _Connection, start: float, sign: int) -> None:
        """Book what a call earns, pays and costs from `start` to its end, or undo that if `sign` is -1.

        Only the time between the warm-up and the end of the run counts.
        """
        warmup = self._live["warmup"]
        duration = self._live["duration"]
        measured_time = max(0.0, min(call.end, duration) - max(start, warmup))
        weight = sign * (measured_time / (duration - warmup))

        holder = self._ledger.holder(call.key, call.route) if self._policy.has_lsps else call.key
        self._earned[holder] += weight * call.value
        for link, rent in zip(call.route, call.rents, strict=False):
            self._payments[link] += weight * rent
            self._payments[call.key] -= weight * rent
        for link in filter(self._unit_costs.__contains__, call.route):
            cost = self._class_of(call).bandwidth * self._unit_costs[link]
            self._costs[link] += weight * cost
            self._top_cost = max(self._top_cost, cost)
