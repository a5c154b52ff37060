"""Which scenarios run sooner as plain Python than the compiler takes even to load."""

from ..scenarios.scenario import Scenario

# Within all of these limits, plain Python ends in about the time that the compiler takes to load.
_AGGREGATES = 8
_LINKS = 12
_NODES = 8
_TRADES = 500
_CALLS = 5000
_EVENTS = 3
"""Each scripted event costs a price search, for the fluid bound."""
_REOPENINGS_PER_PLAN = 5
"""This many reopenings make about as many trades as an opening plan does."""


def is_small(scenario: Scenario) -> bool:
    """It depends on the scenario alone, never on the cache, so that the same run gives the same bytes."""
    if len(scenario.aggregates) > _AGGREGATES or len(scenario.links) > _LINKS or len(scenario.nodes) > _NODES:
        return False
    if scenario.market.params:
        return False
    classes = scenario.class_of
    auctions = scenario.market.sessions
    if (live := scenario.live) and (policy := scenario.policy):
        changing = live["failures"] or live["profiles"] or "matrices" in live or len(live["events"]) > _EVENTS
        calls = live["duration"] * sum(
            row.load / classes[row.traffic_class].holding_time for row in scenario.aggregates
        )
        if changing or calls > _CALLS or policy.always_compiled:
            return False
        if policy.reopens:
            auctions += live["duration"] / live["interval"] / _REOPENINGS_PER_PLAN
    # An Erlang-B aggregate is sated at about this many connections. Others may buy all that there is.
    trades = sum(2 * row.load + 10 for row in scenario.aggregates)
    if any(classes[row.traffic_class].valuation != "erlang-b" for row in scenario.aggregates):
        trades = max(trades, sum(link.capacity for link in scenario.links))
    return trades * auctions <= _TRADES
