"""Works out a run's result from its ledger."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ...agents.holdings.lsp_table import AGGREGATE, HOPS, SIZE, contents
from ...logs.results import measures
from ...logs.results.rates import traffic_warnings, with_traffic
from ...logs.results.result import Result
from ...logs.results.result_fields import Rows
from ...scenarios.scenario import Scenario
from ...scenarios.topology import Floats, ints
from ..auctioneer import Auctioneer
from ..floor import Floor
from ..prices.route_sets import Searcher
from .advice import advise, pooling_warnings


def outcome(auctioneer: Auctioneer, warnings: list[str], live: dict[str, Any] | None) -> Result:
    floor, sessions = auctioneer.floor, auctioneer.history
    stop = sessions[-1]["stop"]
    scenario, topology, ledger, curves = floor.scenario, floor.topology, floor.ledger, floor.curves
    steps = floor.holdings.positions.held
    held, revenues = steps * curves.step[topology.class_of], curves.revenues(steps)
    revenue, offered = math.fsum(revenues.tolist()), math.fsum(curves.offered.tolist())
    listed = np.argsort(topology.listed)
    columns = (column[listed].tolist() for column in (held, _blocking(floor, revenues), revenues))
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
    proof = floor.proof.result()
    prices = dict(zip(topology.link_ids, proof.prices.tolist(), strict=True))
    cost = ledger.exact_cost()
    bound, efficiency = floor.proof.measure(revenue, cost)
    auctioneer.complete_history()
    for row in aggregates[len(aggregates) - len(scenario.buyers) :]:
        row["values"] = list(floor.terms.buyers[row["class"]].values)
    by_length, by_extra = _route_shares(floor)
    agents, traffic = measures.agent_rows(ledger, ended=True), with_traffic(scenario, aggregates)
    return Result(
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
        advice=None if live else advise(floor, auctioneer.mechanism, stop, efficiency, proof.prices),
        auctioneer=ledger.accounts.auctioneer.payments,
        price_dispersion=measures.price_dispersion(ledger),
        fairness=measures.fairness(agents),
        warnings=warnings + pooling_warnings(floor) + traffic_warnings(traffic),
        traffic=traffic,
        sessions=sessions,
        strategies=measures.strategy_rows(agents),
        agents=agents,
        classes=_class_rows(scenario, aggregates),
        by_route_length=by_length,
        by_extra_hops=by_extra,
        links=[{**row, "shadow_price": prices[row["id"]]} for row in ledger.link_rows()],
        aggregates=aggregates,
        lsps=ledger.lsp_rows(),
    )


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


def _blocking(floor: Floor, revenues: Floats) -> Floats:
    """The share of offered revenue that is lost; all of it, for a class that pays nothing."""
    offered, idle = floor.curves.offered, floor.topology.load == 0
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


def _route_shares(floor: Floor) -> tuple[Rows, Rows]:
    """LSPs and bandwidth by hops, and by hops over the shortest route that has any capacity."""
    topology = floor.topology
    cost = np.where(topology.capacity > 0, 1.0, np.inf)
    searcher = Searcher(topology)
    shortest = searcher.cheapest(cost)[1][searcher.pairs.of_aggregate]
    rows = contents(floor.holdings.positions.lsps)[0]
    rows = rows[rows[:, SIZE] > 0]
    lengths, bandwidths = rows[:, HOPS], rows[:, SIZE]
    extras = lengths - ints(shortest[rows[:, AGGREGATE]])

    def shares(hops: np.ndarray) -> Rows:
        counts = sorted(Counter(hops.tolist()).items())
        return [
            {"hops": n, "lsps": count, "bandwidth": int(bandwidths[hops == n].sum())} for n, count in counts
        ]

    return shares(lengths), shares(extras)
