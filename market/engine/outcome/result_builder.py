"""Builds a finished run's `Result` from its trades, its agents' true values and its bound on revenue."""

import math
from functools import partial
from typing import Any

from ....logs.ledger import lsp_rows
from ....logs.results import measures
from ....logs.results.result import Result
from ....logs.results.traffic import add_traffic, goes_short, traffic_warnings
from ...state.market_state import MarketState
from ..timeline import Timeline
from . import tables
from .advice import pooling_warnings
from .baseline import add_baseline, has_baseline, metric_warnings
from .upgrades import find_upgrades


def build_result(timeline: Timeline, warnings: list[str]) -> Result:
    """Return the result of a market that has stopped trading.

    This waits, if need be, for the search for the upper bound on revenue to finish.

    Args:
        timeline: The market's timeline, which has its state and its auctioneer.
        warnings: The warnings so far. Those about the outcome are added to them.
    """
    auctioneer = timeline.auctioneer
    state = auctioneer.state
    scenario = state.scenario
    ledger = state.ledger

    # The headline figures come from true values, whatever the agents quoted.
    revenues = state.curves.revenues(state.holdings.positions.held)
    revenue = math.fsum(revenues.tolist())
    offered_revenue = math.fsum(state.curves.offered.tolist())
    shadow_prices = state.bound_search.result().prices
    cost = ledger.exact_cost()
    bound, efficiency = state.bound_search.measure(revenue, cost)
    auctioneer.measure_sessions()
    stop = auctioneer.session_rows[-1]["stop"]

    aggregates = tables.aggregate_rows(state, revenues)
    links = tables.link_rows(state, shadow_prices)
    agents = measures.agent_rows(ledger, ended=True)
    traffic = add_traffic(scenario, aggregates)  # Also gives each aggregate its `offered` and `carried`.
    if traffic and auctioneer.mechanism.prefers_headroom:
        traffic["prefer"] = "headroom"
    if has_baseline(scenario):
        add_baseline(state.topology, links, traffic)

    return Result.deferring(
        _deferred_tables(state, traffic, revenue - cost),
        scenario=scenario.name,
        seed=scenario.seed,
        mechanism=scenario.market.mechanism,
        direction=scenario.direction,
        nodes=scenario.node_rows(),
        stop=stop,
        rounds=ledger.rounds,
        revenue=revenue,
        offered_revenue=None if math.isnan(offered_revenue) else offered_revenue,
        bound=bound,
        efficiency=efficiency,
        direct=ledger.direct,
        cost=cost,
        owners=measures.owner_rows(ledger, agents),
        gains_share=measures.gains_share(ledger, revenue, bound),
        live=timeline.figures(),
        advice=timeline.advice(efficiency),
        auctioneer=ledger.accounts.auctioneer.payments,
        price_dispersion=measures.price_dispersion(ledger),
        fairness=measures.fairness(agents),
        warnings=warnings + pooling_warnings(state) + metric_warnings(scenario) + traffic_warnings(traffic),
        traffic=traffic,
        sessions=auctioneer.session_rows,
        strategies=measures.strategy_rows(agents),
        agents=agents,
        classes=tables.class_rows(scenario, aggregates),
        links=links,
        aggregates=aggregates,
    )


def _deferred_tables(state: MarketState, traffic: dict[str, Any] | None, earned: float) -> dict[str, Any]:
    """Return, by name, a function for each table that is made only when it is first read.

    These tables take time, and most of a study's runs never read them. `earned` is revenue less cost.
    """
    lsps = state.ledger.lsps
    deferred: dict[str, Any] = {
        "lsps": partial(lsp_rows, lsps),
        "by_route_length": partial(tables.route_length_rows, lsps),
        "by_extra_hops": partial(tables.extra_hops_rows, lsps, state.topology.bare()),
    }
    if goes_short(traffic):
        deferred["upgrades"] = partial(
            find_upgrades,
            state.terms,
            state.topology.bare(),
            state.curves,
            state.costs,
            state.bound_search,
            earned,
        )
    return deferred


def closing_fields(timeline: Timeline, result: Result) -> dict[str, Any]:
    """Return the figures of a result that go into the log's last event, for a replay to check."""
    fields = {name: getattr(result, name) for name in ("stop", "rounds", "revenue", "bound", "gains_share")}
    fields["payoffs"] = [row["payoff"] for row in result.agents]
    return fields | timeline.closing_fields(result)
