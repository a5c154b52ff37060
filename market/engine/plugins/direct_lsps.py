"""Says, from a scenario alone, which one-hop (direct) LSPs have their link's agent trade on their behalf.

Under `market.direct: link`, an aggregate between neighbouring nodes does not quote for its direct LSP. The
link's agent does, and weighs that LSP's revenue in its own bids and asks.
"""

from collections.abc import Iterator

from ....scenarios.aggregates import Aggregate
from ....scenarios.errors import listing
from ....scenarios.scenario import Scenario

NodePairs = set[tuple[str, str]]
"""A set of ordered pairs of nodes, by their names."""


def with_reverses(scenario: Scenario, pairs: NodePairs) -> NodePairs:
    """Return the pairs of nodes, with each one's reverse too if the scenario's links are shared both ways."""
    if scenario.direction == "shared":
        return pairs | {(target, source) for source, target in pairs}
    return pairs


def aggregates_spoken_for(scenario: Scenario) -> Iterator[Aggregate]:
    """Yield the aggregates between neighbouring nodes, for whose one-hop LSPs the link's agent would trade.

    That happens under `market.direct: link`. The scenario's `buyers` are left out, as they always bid
    themselves.
    """
    neighbours = with_reverses(scenario, {(link.source, link.target) for link in scenario.links})
    for aggregate in scenario.aggregates:
        is_direct = (aggregate.source, aggregate.target) in neighbours
        if is_direct and aggregate.traffic_class not in scenario.buyers:
            yield aggregate


def pairs_spoken_for(scenario: Scenario) -> NodePairs:
    """Return the (source, target) of each link that would trade on behalf of a one-hop LSP over it.

    Links do so under `market.direct: link`.
    """
    pairs = {(aggregate.source, aggregate.target) for aggregate in aggregates_spoken_for(scenario)}
    return with_reverses(scenario, pairs)


def links_unfit_to_speak(scenario: Scenario) -> list[str]:
    """Return the ids of the links that cannot trade on behalf of the one-hop LSPs over them.

    These links list a separate cost for each unit, but a link can weigh such LSPs only against a single cost.
    """
    if not scenario.unit_costs:
        return []
    pairs = pairs_spoken_for(scenario)
    return [
        link.id
        for link in scenario.links
        if link.id in scenario.unit_costs and (link.source, link.target) in pairs
    ]


def describe_spoken_for(aggregate_names: list[str]) -> str:
    """Return the end of a warning that a strategy or a budget does not apply to some one-hop LSPs.

    The words name the aggregates, and say that their links trade on their behalf and how to change that.
    """
    count = len(aggregate_names)
    return (
        f"the direct LSPs of {count:,} aggregate(s) between neighbours ({listing(aggregate_names, 3)}), "
        "as their links speak for them; set market.direct to trade to have them bid"
    )
