"""The ledger, which is the one record of who holds what.

Its state changes only when an event is applied, so a run and the replay of its log share this code. Every
trade passes through here, so that path makes as few calls as it can.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from hashlib import sha256
from typing import Any

import orjson

from ..scenarios.scenario import Direct, Scenario
from ..scenarios.terms import Terms
from .journal.events import VERSION, AggregateKey, Event, Party, Route, aggregate_of
from .money.accounts import Accounts
from .money.leases import LeaseAccounts
from .money.owners import Owners

Lsps = dict[AggregateKey, dict[Route, int]]
"""The bandwidth of every LSP, in units, by aggregate and then by route."""

_BUDGET_ROUNDING = 1e-9
"""How far trades may take an owner over its budget by rounding, as a share of their LSPs' payments."""


class Ledger:
    """Every LSP's bandwidth, every link's spare bandwidth and every agent's account, as events leave them.

    Args:
        scenario: The scenario that is run.
        direct: Who speaks for direct LSPs: "link" for their links, or "trade" if they trade for themselves.
        version: The version of the log whose events are applied. Old logs are booked by their own rules.
    """

    def __init__(self, scenario: Scenario, direct: Direct, version: int = VERSION) -> None:
        self.scenario = scenario
        self.direct = direct
        self.version = version
        self._changing_terms = Terms(scenario)
        self.terms = self._changing_terms.present
        """The scenario with the values and costs that are now in force."""
        self.session = 1
        """The number of the present session, counting from 1."""
        self.earlier_payoffs = [0.0] * (len(scenario.links) + len(scenario.aggregates))
        """Each agent's total payoff over the sessions before this one: link agents first, then LSP agents."""
        self.seed = scenario.seed
        """The seed from which later sessions draw their values and costs. A `reseed` event changes it."""
        self.links = {link.id: link for link in scenario.links}
        """The scenario's links, by id."""
        self.owners = Owners(scenario)
        self.rounds = 0
        """The number of trades so far, in all sessions."""
        self.down: set[str] = set()
        """The ids of the links that have failed. Such a link has no bandwidth, spare or held."""
        self.supply: dict[str, int] = {}
        """The most bandwidth units that a link will sell in all, by id, for links that withhold capacity."""
        self._start_session()

    def _start_session(self) -> None:
        """Make all bandwidth spare, and open empty accounts."""
        self.spare = {link.id: link.capacity for link in self.scenario.links}
        """The bandwidth that no LSP holds, in units, by link id."""
        self.lsps: Lsps = {row.key: {} for row in self.scenario.aggregates}
        """The bandwidth of every LSP, in units, by aggregate and then by route. No LSP is empty."""
        self.revenue = 0.0
        """What all LSPs earn per unit of time, by their true valuations."""
        self.cost = 0.0
        """What the bandwidth in use costs its links, as a running sum that gathers rounding errors."""

        # Version 1 had no rents: a live run's payments added up over its auctions.
        if self.scenario.live and self.version > 1:
            self.accounts: Accounts = LeaseAccounts(self.scenario, self.scenario.live, self.version)
        else:
            self.accounts = Accounts(self.scenario)
        self.owners.start_session(self.accounts)

    def apply(self, event: Event) -> None:
        """Bring the holdings and the accounts up to date with an event, which is taken on trust."""
        match event["event"]:
            case "trade":
                self._trade(event)
                return
            case "take_up":
                self._resize_direct_lsps(event)
            case "start":
                self._resize_listed_lsps(event, sign=1)
            case "fail":
                self._fail(event)
            case "repair":
                self._repair(event)
            case "renewal":
                self._resize_listed_lsps(event, sign=-1)
            case "shock":
                self._shock(event)
            case "load":
                self._change_steady_loads(event)
            case "supply":
                self.supply = event["links"]
            case "session":
                self._next_session()
            case "reseed":
                self.seed = event["seed"]
        self.accounts.apply(event)
        self.revenue = event.get("revenue", self.revenue)

    def _trade(self, event: Event) -> None:
        key = (event["from"], event["to"], event["class"])
        bandwidth = event["bandwidth"]
        change = bandwidth if event["kind"] == "buy" else -bandwidth
        self.accounts.opening_is_final = True
        held_before = self._resize_lsp(key, tuple(event["route"]), change, event)
        if event["direct"]:
            self._resize_direct_lsps(event)
        self.accounts.trade(key, event, held_before)
        self.rounds = event["round"]
        self.revenue = event["revenue"]

    def _fail(self, event: Event) -> None:
        """Remove the LSPs that a failure breaks, and then the failed links' bandwidth."""
        if self.version > 1:
            self.accounts.opening_is_final = True
        self._resize_listed_lsps(event, sign=-1)
        self.down.update(event["links"])
        for link in event["links"]:
            self.spare[link] -= self.links[link].capacity

    def _repair(self, event: Event) -> None:
        """Bring back the repaired links' bandwidth, and then the LSPs that the event lists."""
        self.down.difference_update(event["links"])
        for link in event["links"]:
            self.spare[link] += self.links[link].capacity
        self._resize_listed_lsps(event, sign=1)

    def _shock(self, event: Event) -> None:
        """Change values and costs by a live run's shock, and book what the present LSPs gain by it."""
        costs_before = {link: self.link_cost(link) for link in self.terms.costly}
        self._changing_terms.strike([event["shock"]])
        self.terms = self._changing_terms.present
        for link in self.terms.costly:
            rise = self.link_cost(link) - costs_before.get(link, 0.0)
            self.cost += rise
            self.accounts.charge(link, rise, event["time"])
        for key in self.accounts.steady.loads:
            self._book_steady_revenue(key, event["time"])

    def _change_steady_loads(self, event: Event) -> None:
        """Give the steady traffic of a live run the loads that a `load` event lists, if it lists any."""
        for key in self.accounts.steady.set_loads(event.get("steady", ())):
            self._book_steady_revenue(key, event["time"])

    def _book_steady_revenue(self, key: AggregateKey, time: float) -> None:
        """Book what a live run's buyer or steady traffic earns by its LSPs, from `time` on."""
        steady = self.accounts.steady
        revenues = self._revenues_by_holder(key, self.lsps[key].items(), partial(steady.revenue, self.terms))
        for holder, rise in steady.restate(key, revenues, time).items():
            self.accounts.earn(holder, rise, time)

    def _next_session(self) -> None:
        """Start the market's next session with no LSPs and empty accounts, keeping a total of past payoffs.

        Agents' values and costs change if the scenario redraws them or schedules a change for that session.
        """
        self.earlier_payoffs = [
            total + account.payoff for total, account in zip(self.earlier_payoffs, self.accounts, strict=True)
        ]
        self.session += 1
        self._changing_terms.open_session(self.session, self.seed)
        self.terms = self._changing_terms.present
        self._start_session()

    def _resize_listed_lsps(self, event: Event, sign: int) -> None:
        """Add the bandwidth of the `lsps` that an event lists, or take it away if `sign` is -1."""
        for row in event["lsps"]:
            self._resize_lsp(aggregate_of(row), tuple(row["links"]), sign * row["bandwidth"], event)

    def _resize_direct_lsps(self, event: Event) -> None:
        """Resize the one-link (direct) LSPs that link agents manage, as an event's `direct` rows say."""
        for row in event["direct"]:
            key = self.direct_on(row["link"], row["class"])
            self._resize_lsp(key, (row["link"],), row["bandwidth"], event)

    def _resize_lsp(self, key: AggregateKey, route: Route, change: int, event: Event) -> int:
        """Move `change` units from a route's spare bandwidth to an LSP, and return the LSP's old bandwidth.

        The links' costs, and any steady revenue in a live run, are booked from the time of `event`.
        """
        lsps = self.lsps[key]
        spare = self.spare
        costly = self.terms.costly

        held_before = lsps.get(route, 0)
        held_after = held_before + change
        if held_after:
            lsps[route] = held_after
        else:
            lsps.pop(route, None)

        if costly:
            for link in filter(costly.__contains__, route):
                used = self.links[link].capacity - spare[link]
                cost = self.terms.cost_of(link, used, used + change)
                self.cost += cost
                self.accounts.charge(link, cost, event["time"])
        for link in route:
            spare[link] -= change
        if key in self.accounts.steady.loads:
            self._book_steady_revenue(key, event["time"])
        return held_before

    def direct_on(self, link: str, traffic_class: str) -> AggregateKey:
        """Return the key of the aggregate of a class between a link's two ends. The scenario may lack it."""
        _, source, target, _ = self.links[link]
        if self.scenario.direction == "shared" and (source, target, traffic_class) not in self.lsps:
            return target, source, traffic_class
        return source, target, traffic_class

    def sold(self, link: str) -> int:
        """Return the bandwidth that a link has sold: all in use, less any one-link LSPs that it manages."""
        used = self.links[link].capacity - self.spare[link]
        if self.direct == "link":
            for traffic_class in self.scenario.classes:
                key = self.direct_on(link, traffic_class.name)
                used -= self.lsps.get(key, {}).get((link,), 0)
        return used

    def overspent(self, trades: Iterable[tuple[AggregateKey, Route, int, Event]]) -> str | None:
        """Return an owner whom some trades would together take past its budget, or None if there is none.

        Each trade is an aggregate, a route, the change in the LSP's bandwidth, and the payments.
        """
        outlays = []
        turnover = 0.0
        for key, route, change, payments in trades:
            share_sold = max(0, -change) / (self.lsps[key].get(route) or 1)
            amounts = self.accounts.outlays(key, route, share_sold, payments)
            outlays += zip((key, *route), amounts, strict=True)
            turnover += abs(payments["lsp"])
        return self.owners.overspent(outlays, _BUDGET_ROUNDING * turnover)

    def held(self, key: AggregateKey) -> int:
        """Return the bandwidth that an aggregate holds on all its LSPs, in units."""
        return sum(self.lsps[key].values())

    def holder(self, key: AggregateKey, route: Route) -> Party:
        """Return the agent that manages an LSP and is credited with its revenue.

        That is the link's id for a one-link LSP, if links manage those and it is not a buyer's with private
        values. Otherwise it is the aggregate's key.
        """
        if len(route) == 1 and self.direct == "link" and key[2] not in self.scenario.buyers:
            return route[0]
        return key

    def appraise(
        self, revenue: Callable[[AggregateKey, int], float], more: list[Event] | None = None
    ) -> list[float]:
        """Return what each agent's LSPs earn less its costs: link agents first, then LSP agents.

        Args:
            revenue: A function that gives what an aggregate earns with a total bandwidth.
            more: Rows of further LSPs, to count as if they were held too.
        """
        lsps_of = {key: list(lsps.items()) for key, lsps in self.lsps.items()}
        for row in more or ():
            lsps_of[aggregate_of(row)].append((tuple(row["links"]), row["bandwidth"]))

        values: dict[Party, float] = dict.fromkeys([*self.links, *self.lsps], 0.0)
        used = dict.fromkeys(self.terms.costly, 0)
        for key, lsps in lsps_of.items():
            for holder, earned in self._revenues_by_holder(key, lsps, revenue):
                values[holder] += earned
            for route, bandwidth in lsps:
                for link in filter(used.__contains__, route):
                    used[link] += bandwidth

        for link, bandwidth in used.items():
            values[link] -= self.terms.cost_of(link, 0, bandwidth)
        return list(values.values())

    def _revenues_by_holder(
        self,
        key: AggregateKey,
        lsps: Iterable[tuple[Route, int]],
        revenue: Callable[[AggregateKey, int], float],
    ) -> Iterator[tuple[Party, float]]:
        """Yield the holder of each of an aggregate's LSPs, and what that LSP earns.

        The LSPs are counted shortest first, and each earns what it adds to those before it.
        """
        held = 0
        earned = 0.0
        for route, bandwidth in sorted(lsps, key=lambda lsp: (len(lsp[0]), lsp[0])):
            earned_before = earned
            held += bandwidth
            earned = revenue(key, held)
            yield self.holder(key, route), earned - earned_before

    def prices(self) -> dict[str, float]:
        """Return the last price per bandwidth unit on each link that has traded in this session, by id."""
        return {link: account.last_price for link, account in self.accounts.links.items() if account.trades}

    def link_cost(self, link: str) -> float:
        """Return what the bandwidth in use on a link costs that link."""
        used = 0 if link in self.down else self.links[link].capacity - self.spare[link]
        return self.terms.cost_of(link, 0, used)

    def exact_cost(self) -> float:
        """Return what the bandwidth in use costs all links, without the rounding errors of `cost`."""
        return math.fsum(map(self.link_cost, self.terms.costly))

    def cost_of_lsps(self, lsps: list[Event]) -> float:
        """Return what these rows of LSPs would cost their links in this session, if there were no others."""
        used = Counter[str]()
        for lsp in lsps:
            for link in lsp["links"]:
                used[link] += lsp["bandwidth"]
        return math.fsum(self.terms.cost_of(link, 0, used[link]) for link in self.terms.costly)

    def link_rows(self) -> list[dict[str, Any]]:
        """Return a row for each link, with its ends, its capacity, its spare bandwidth and any costs.

        These rows are a replay's `links`. A result's `links` add to them: see `results/tables.py`.
        """
        flat_costs = self.terms.costs
        unit_costs = self.terms.unit_costs
        rows = []
        for link, source, target, capacity in self.scenario.links:
            row: dict[str, Any] = {
                "id": link,
                "from": source,
                "to": target,
                "capacity": capacity,
                "spare": self.spare[link],
            }
            if flat_costs or unit_costs:
                row["cost"] = None if link in unit_costs else flat_costs.get(link, 0.0)
            if unit_costs:
                row["costs"] = list(unit_costs.get(link, ()))
            rows.append(row)
        return rows

    def lsp_rows(self) -> list[dict[str, Any]]:
        """Return a row for each LSP that is now held, with its aggregate, its links and its bandwidth."""
        return lsp_rows(self.lsps)

    def digest(self) -> str:
        """Return the SHA-256 of every link's spare bandwidth and every aggregate's LSPs."""
        holdings = [sorted(lsps.items()) for lsps in self.lsps.values()]
        return sha256(orjson.dumps([list(self.spare.values()), holdings])).hexdigest()


def lsp_rows(lsps: Lsps) -> list[dict[str, Any]]:
    """Return a row for each LSP, with its aggregate, its links and its bandwidth.

    These rows are the `lsps` of a result and of a replay. To add a column, see `results/tables.py`.
    """
    return [
        {"from": source, "to": target, "class": traffic_class, "links": list(route), "bandwidth": bandwidth}
        for (source, target, traffic_class), routes in lsps.items()
        for route, bandwidth in sorted(routes.items())
    ]
