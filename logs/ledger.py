"""Who holds what. State changes only by applying an event, so a run and its replay share this code."""

import math
from collections.abc import Callable, Iterable
from hashlib import sha256
from typing import Any

import orjson

from ..scenarios.scenario import Direct, Scenario
from ..scenarios.sessions import changes_at, in_session
from .journal.events import VERSION, AggregateKey, Event, Route, aggregate_of
from .money.accounts import Accounts
from .money.leases import LeaseAccounts
from .money.owners import Owners

Lsps = dict[AggregateKey, dict[Route, int]]


class Ledger:
    """`direct` says who speaks for direct LSPs, and `version` is that of the log."""

    def __init__(self, scenario: Scenario, direct: Direct, version: int = VERSION) -> None:
        self.scenario = scenario
        self.terms = in_session(scenario, 1, scenario.seed)
        """The scenario with the values and costs of the present session."""
        self.session = 1
        self.earlier_payoffs = [0.0] * (len(scenario.links) + len(scenario.aggregates))
        """Each agent's sum over the sessions before this one, in the order of the accounts."""
        self.seed = scenario.seed
        """What later sessions draw from, which a fork may change."""
        self.direct = direct
        self.version = version
        self.links = {link.id: link for link in scenario.links}
        self.owners = Owners(scenario)
        self.rounds = 0
        self.down: set[str] = set()
        """Links that have failed. They have no bandwidth, spare or held."""
        self.supply: dict[str, int] = {}
        """The most that a link is willing to have sold, where that is less than its capacity."""
        self._reset()

    def _reset(self) -> None:
        self.spare = {link.id: link.capacity for link in self.scenario.links}
        self.lsps: Lsps = {row.key: {} for row in self.scenario.aggregates}
        """Each aggregate's bandwidth by route."""
        self.revenue = self.cost = 0.0
        """What the LSPs earn, and what their bandwidth costs its links."""
        # Version 1 had no rents: a live run's payments added up over its auctions.
        if self.scenario.live and self.version > 1:
            # In version 2, rents that an owner received added to its budget.
            self.accounts: Accounts = LeaseAccounts(self.scenario, gross=self.version > 2)
        else:
            self.accounts = Accounts(self.scenario)
        self.owners.open(self.accounts)

    def apply(self, event: Event) -> None:
        match event["event"]:
            case "trade":
                self._trade(event)
                return
            case "take_up":
                self._move_direct(event)
            case "start":
                self._move_all(event, 1)
            case "fail":
                self.accounts.opened |= self.version > 1
                self._move_all(event, -1)
                self.down.update(event["links"])
                for link in event["links"]:
                    self.spare[link] -= self.links[link].capacity
            case "repair":
                self.down.difference_update(event["links"])
                for link in event["links"]:
                    self.spare[link] += self.links[link].capacity
                self._move_all(event, 1)
            case "supply":
                self.supply = event["links"]
            case "session":
                self._next_session()
            case "reseed":
                self.seed = event["seed"]
        self.accounts.apply(event)
        self.revenue = event.get("revenue", self.revenue)

    def _next_session(self) -> None:
        self.earlier_payoffs = [
            total + account.payoff for total, account in zip(self.earlier_payoffs, self.accounts, strict=True)
        ]
        self.session += 1
        if changes_at(self.scenario, self.session):
            self.terms = in_session(self.scenario, self.session, self.seed)
        self._reset()

    def _trade(self, event: Event) -> None:
        key = (event["from"], event["to"], event["class"])
        bandwidth = event["bandwidth"]
        self.accounts.opened, change = True, bandwidth if event["kind"] == "buy" else -bandwidth
        held = self._move(key, tuple(event["route"]), change, event)
        if event["direct"]:
            self._move_direct(event)
        self.accounts.trade(key, event, held)
        self.rounds = event["round"]
        self.revenue = event["revenue"]

    def _move_all(self, event: Event, sign: int) -> None:
        for row in event["lsps"]:
            self._move(aggregate_of(row), tuple(row["links"]), sign * row["bandwidth"], event)

    def _move_direct(self, event: Event) -> None:
        for row in event["direct"]:
            self._move(self.direct_on(row["link"], row["class"]), (row["link"],), row["bandwidth"], event)

    def _move(self, key: AggregateKey, route: Route, bandwidth: int, event: Event) -> int:
        """Returns what the LSP held before."""
        lsps = self.lsps[key]
        spare = self.spare
        costly = self.terms.costly
        if total := lsps.get(route, 0) + bandwidth:
            lsps[route] = total
        else:
            lsps.pop(route, None)
        if costly:
            for link in filter(costly.__contains__, route):
                used = self.links[link].capacity - spare[link]
                cost = self.terms.cost_of(link, used, used + bandwidth)
                self.cost += cost
                self.accounts.charge(link, cost, event["time"])
        for link in route:
            spare[link] -= bandwidth
        return total - bandwidth

    def direct_on(self, link: str, traffic_class: str) -> AggregateKey:
        """The aggregate that would be direct on a link."""
        _, source, target, _ = self.links[link]
        if self.scenario.direction == "shared" and (source, target, traffic_class) not in self.lsps:
            return target, source, traffic_class
        return source, target, traffic_class

    def sold(self, link: str) -> int:
        """The bandwidth that LSP agents hold on a link."""
        used = self.links[link].capacity - self.spare[link]
        for kind in self.scenario.classes if self.direct == "link" else ():
            used -= self.lsps.get(self.direct_on(link, kind.name), {}).get((link,), 0)
        return used

    def overspent(self, trades: Iterable[tuple[AggregateKey, Route, int, Event]]) -> str | None:
        """An owner whom these trades together would take past its budget, by more than rounding.

        Each is an aggregate, a route, the change in bandwidth and the payments.
        """
        outlays = []
        turnover = 0.0
        for key, route, change, payments in trades:
            sold = max(0, -change) / (self.lsps[key].get(route) or 1)
            outlays += zip((key, *route), self.accounts.outlays(key, route, sold, payments), strict=True)
            turnover += abs(payments["lsp"])
        return self.owners.overspent(outlays, 1e-9 * turnover)

    def held(self, key: AggregateKey) -> int:
        return sum(self.lsps[key].values())

    def holder(self, key: AggregateKey, route: Route) -> AggregateKey | str:
        """The agent that speaks for an LSP: its aggregate, or the id of its link."""
        return (
            route[0]
            if len(route) == 1 and self.direct == "link" and key[2] not in self.scenario.buyers
            else key
        )

    def appraise(
        self, revenue: Callable[[AggregateKey, int], float], more: list[Event] | None = None
    ) -> list[float]:
        """What each agent's LSPs earn less its costs, with `more` added. Direct LSPs count first."""
        values: dict[AggregateKey | str, float] = dict.fromkeys([*self.links, *self.lsps], 0.0)
        every = {key: list(lsps.items()) for key, lsps in self.lsps.items()}
        for row in more or ():
            every[aggregate_of(row)].append((tuple(row["links"]), row["bandwidth"]))
        used = dict.fromkeys(self.terms.costly, 0)
        for key, lsps in every.items():
            held = 0
            earned = 0.0
            for route, bandwidth in sorted(lsps, key=lambda lsp: (len(lsp[0]), lsp[0])):
                held, before, earned = held + bandwidth, earned, revenue(key, held + bandwidth)
                values[self.holder(key, route)] += earned - before
                for link in filter(used.__contains__, route):
                    used[link] += bandwidth
        for link, bandwidth in used.items():
            values[link] -= self.terms.cost_of(link, 0, bandwidth)
        return list(values.values())

    def prices(self) -> dict[str, float]:
        """The last price per bandwidth unit on each link that has traded."""
        return {id: account.price for id, account in self.accounts.links.items() if account.trades}

    def link_cost(self, link: str) -> float:
        """What the bandwidth in use costs a link."""
        used = 0 if link in self.down else self.links[link].capacity - self.spare[link]
        return self.terms.cost_of(link, 0, used)

    def exact_cost(self) -> float:
        """`cost` without the rounding errors that it gathers."""
        return math.fsum(map(self.link_cost, self.terms.costly))

    def link_rows(self) -> list[dict[str, Any]]:
        costs = self.terms.costs
        listed = self.terms.unit_costs
        return [
            {"id": id, "from": source, "to": target, "capacity": capacity, "spare": self.spare[id]}
            | ({"cost": None if id in listed else costs.get(id, 0.0)} if costs or listed else {})
            | ({"costs": list(listed.get(id, ()))} if listed else {})
            for id, source, target, capacity in self.scenario.links
        ]

    def lsp_rows(self) -> list[dict[str, Any]]:
        return lsp_rows(self.lsps)

    def digest(self) -> str:
        """SHA-256 of every link's spare bandwidth and every aggregate's LSPs, in the scenario's order."""
        holdings = [sorted(lsps.items()) for lsps in self.lsps.values()]
        return sha256(orjson.dumps([list(self.spare.values()), holdings])).hexdigest()


def lsp_rows(lsps: Lsps) -> list[dict[str, Any]]:
    return [
        {"from": source, "to": target, "class": traffic_class, "links": list(route), "bandwidth": bandwidth}
        for (source, target, traffic_class), routes in lsps.items()
        for route, bandwidth in sorted(routes.items())
    ]
