"""Works out a run's result from its ledger."""

import math
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from ....logs.journal.events import AggregateKey
from ....logs.ledger import Lsps, lsp_rows
from ....logs.results import measures
from ....logs.results.rates import goes_short, traffic_warnings, with_traffic
from ....logs.results.result import Result
from ....logs.results.result_fields import Rows
from ....scenarios.scenario import Scenario
from ....scenarios.topology import Floats, Topology
from ...solvers.prices.route_sets import Searcher
from ...state.market_state import MarketState
from ..auctioneer import Auctioneer
from .advice import advise, pooling_warnings
from .baseline import add_baseline, has_baseline, metric_warnings
from .upgrades import find_upgrades


def outcome(auctioneer: Auctioneer, warnings: list[str], live: dict[str, Any] | None) -> Result:
    state = auctioneer.state
    sessions = auctioneer.history
    stop = sessions[-1]["stop"]
    scenario = state.scenario
    topology = state.topology
    ledger = state.ledger
    curves = state.curves
    steps = state.holdings.positions.held
    held = steps * curves.step[topology.class_of]
    revenues = curves.revenues(steps)
    revenue = math.fsum(revenues.tolist())
    offered = math.fsum(curves.offered.tolist())
    listed = np.argsort(topology.listed)
    columns = (column[listed].tolist() for column in (held, _blocking(state, revenues), revenues))
    aggregates = [
        {
            "from": source,
            "to": target,
            "class": traffic_class,
            "load": load,
            "bandwidth": bandwidth,
            "blocking": blocking if blocking == blocking else None,
            "revenue": earned,
        }
        for (source, target, traffic_class, load), bandwidth, blocking, earned in zip(
            scenario.aggregates, *columns, strict=True
        )
    ]
    bound_search = state.bound_search.result()
    prices = dict(zip(topology.link_ids, bound_search.prices.tolist(), strict=True))
    cost = ledger.exact_cost()
    bound, efficiency = state.bound_search.measure(revenue, cost)
    auctioneer.complete_history()
    for row in aggregates[len(aggregates) - len(scenario.buyers) :]:
        row["values"] = list(state.terms.buyers[row["class"]].values)
    tables: dict[str, Any] = {
        "lsps": partial(lsp_rows, ledger.lsps),
        "by_route_length": partial(_route_shares, ledger.lsps, None),
        "by_extra_hops": partial(_route_shares, ledger.lsps, topology.bare()),
    }
    agents = measures.agent_rows(ledger, ended=True)
    traffic = with_traffic(scenario, aggregates)
    links = [
        {**row, "shadow_price": prices[row["id"]], "utilisation": _utilisation(row, ledger.down)}
        for row in ledger.link_rows()
    ]
    if traffic and auctioneer.mechanism.prefers_headroom:
        traffic["prefer"] = "headroom"
    if has_baseline(scenario):
        add_baseline(topology, links, traffic)
    if goes_short(traffic):
        best = state.terms, topology.bare(), curves, state.costs, state.bound_search
        tables["upgrades"] = partial(find_upgrades, *best, revenue - cost)
    return Result.deferring(
        tables,
        scenario=scenario.name,
        seed=scenario.seed,
        mechanism=scenario.market.mechanism,
        direction=scenario.direction,
        nodes=scenario.node_rows(),
        stop=stop,
        rounds=ledger.rounds,
        revenue=revenue,
        offered_revenue=None if math.isnan(offered) else offered,
        bound=bound,
        efficiency=efficiency,
        direct=ledger.direct,
        cost=cost,
        owners=measures.owner_rows(ledger, agents),
        gains_share=measures.gains_share(ledger, revenue, bound),
        live=live and _with_money(live, measures.live_payoffs(ledger) or {}),
        advice=None if live else advise(state, auctioneer.mechanism, stop, efficiency, bound_search.prices),
        auctioneer=ledger.accounts.auctioneer.payments,
        price_dispersion=measures.price_dispersion(ledger),
        fairness=measures.fairness(agents),
        warnings=warnings + pooling_warnings(state) + metric_warnings(scenario) + traffic_warnings(traffic),
        traffic=traffic,
        sessions=sessions,
        strategies=measures.strategy_rows(agents),
        agents=agents,
        classes=_class_rows(scenario, aggregates),
        links=links,
        aggregates=aggregates,
    )


def _utilisation(link: dict[str, Any], down: set[str]) -> float:
    """Nothing is in use on a link that is down or has no capacity."""
    capacity = link["capacity"]
    return (capacity - link["spare"]) / capacity if capacity and link["id"] not in down else 0.0


def _with_money(live: dict[str, Any], money: dict[str, Any]) -> dict[str, Any]:
    share = (live["revenue_rate"] - money["cost_rate"]) / live["bound"] if live["bound"] > 0 else None
    return {**live, "bound_share": share, **money}


def closing_fields(result: Result) -> dict[str, Any]:
    """What the log's last line claims, for replay to check."""
    fields = {name: getattr(result, name) for name in ("stop", "rounds", "revenue", "bound", "gains_share")}
    fields["payoffs"] = [row["payoff"] for row in result.agents]
    if result.live:
        fields["revenue_rate"] = result.live["revenue_rate"]
        fields["live_payoffs"] = [row["live_payoff"] for row in result.agents]
    return fields


def _blocking(state: MarketState, revenues: Floats) -> Floats:
    """The share of offered revenue that is lost; all of it, for a class that pays nothing."""
    offered = state.curves.offered
    idle = state.topology.load == 0
    return np.clip(1 - np.divide(revenues, offered, out=idle.astype(float), where=offered != 0), 0, 1)


def _class_rows(scenario: Scenario, aggregates: Rows) -> Rows:
    members: dict[str, Rows] = {kind.name: [] for kind in scenario.traded_classes}
    by_class = {name: members[kind.name] for name, kind in scenario.class_of.items()}
    for row in aggregates:
        by_class[row["class"]].append(row)
    return [_class_row(name, rows) for name, rows in members.items()]


def _class_row(name: str, rows: Rows) -> dict[str, Any]:
    load = math.fsum([row["load"] for row in rows])
    blocks = load > 0 and rows[0]["blocking"] is not None
    return {
        "name": name,
        "load": load,
        "bandwidth": sum([row["bandwidth"] for row in rows]),
        "blocking": math.fsum([row["load"] * row["blocking"] for row in rows]) / load if blocks else None,
        "revenue": math.fsum([row["revenue"] for row in rows]),
    }


def _route_shares(lsps: Lsps, topology: Topology | None) -> Rows:
    """LSPs and bandwidth by hops; or given the topology, by hops over the fewest."""
    fewest = topology.derive(_fewest_hops) if topology else {}
    sizes = defaultdict[int, list[int]](list)
    for key, routes in lsps.items():
        for route, bandwidth in routes.items():
            sizes[len(route) - fewest.get(key, 0)].append(bandwidth)
    return [{"hops": hops, "lsps": len(own), "bandwidth": sum(own)} for hops, own in sorted(sizes.items())]


def _fewest_hops(topology: Topology) -> dict[AggregateKey, int]:
    """For each aggregate that has a route with any capacity."""
    searcher = Searcher(topology)
    hops = searcher.cheapest(np.where(topology.capacity > 0, 1.0, np.inf))[1][searcher.pairs.of_aggregate]
    rows = zip(topology.aggregate_index, hops.tolist(), strict=True)
    return {key: int(count) for key, count in rows if count < math.inf}
