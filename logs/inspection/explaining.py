"""Finds in a log why an aggregate or a link ended as it did, for `xfg explain`."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from ...scenarios.errors import InputError, listing, suggestion
from ...scenarios.routes import nodes_along
from ...scenarios.scenario import Scenario
from ..journal.events import AggregateKey, Event, aggregate_of
from ..journal.reader import LogLike
from ..ledger import Ledger
from ..results.measures import MONEY_COLUMNS
from .replaying import Playback

_HOP_COST = 1e-12
"""A tiny cost per link that makes the search for the cheapest route break ties by fewest hops.

It is a share of about the sum of all links' asks.
"""
_MOST_CLASSES_LISTED = 12
"""The most class names that an error message lists."""


def explain(
    log: LogLike,
    source: str | None = None,
    target: str | None = None,
    traffic_class: str | None = None,
    *,
    link: str | None = None,
) -> dict[str, Any]:
    """Audit a log, and return the trades, holdings and final quotes of one aggregate or of one link.

    Give either `source` and `target`, or `link`.

    Args:
        log: A transaction log, gzipped or not, or its run's folder.
        source: The node at which the aggregate starts. In a network of shared links, either end will do.
        target: The node at the aggregate's other end.
        traffic_class: The aggregate's class, which is needed only if the two nodes have several.
        link: The id of a link to explain in place of an aggregate.

    Returns:
        The dict that `xfg explain --json` prints. It has the agent's `lsps`, its `trades` as log events, the
        `renewals` of its leases in a live run, its final `quotes` (None if the log has none), its money as in
        `Result.agents`, the number of `sessions` and the replay's `warnings`.

        For a link it also has `link`, `capacity` and `spare`. For an aggregate it has `from`, `to`, `class`,
        `load` and `bandwidth`; the `cheapest_route` by the final asks; and `priced_out_by`, the fewest links
        on that route without whose asks the aggregate's bid would cover it.

    Raises:
        InputError: If the arguments do not name one aggregate or link of the run, or the file is no log.
        AuditError: If the log is not a true record of a run.

    Example:
        >>> from xfg.market import run
        >>> _ = run("triangle", "explained")
        >>> found = explain("explained", "A", "C")
        >>> found["bandwidth"], len(found["trades"]), found["priced_out_by"]
        (3, 2, ['A-B'])
    """
    names_aggregate = source is not None and target is not None
    names_link = link is not None
    if names_aggregate == names_link:
        raise InputError("name an aggregate with --from and --to, or a link with --link")

    playback = Playback(log)
    try:
        if link is not None:
            return _explain_link(playback, link)
        key = _find_aggregate(playback.ledger.scenario, str(source), str(target), traffic_class)
        return _explain_aggregate(playback, key)
    except InputError as error:
        raise InputError(error.cause, error.file or str(playback.reader.path), error.line) from None


def _find_aggregate(scenario: Scenario, source: str, target: str, traffic_class: str | None) -> AggregateKey:
    """Return the key of the one aggregate between two nodes, in `traffic_class` if that is given.

    Raise `InputError` if a node is unknown, or if no aggregate or several match.
    """
    for node in (source, target):
        if node not in scenario.nodes:
            raise InputError(f"there is no node `{node}`; {suggestion(node, scenario.nodes)}")

    directions = [(source, target)]
    if scenario.direction == "shared":
        directions.append((target, source))
    matches = [
        aggregate
        for aggregate in scenario.aggregates
        if (aggregate.source, aggregate.target) in directions
        and traffic_class in (None, aggregate.traffic_class)
    ]
    if not matches:
        raise InputError(f"there is no demand from {source} to {target} in {traffic_class or 'any class'}")
    if len(matches) > 1:
        classes = listing((aggregate.traffic_class for aggregate in matches), _MOST_CLASSES_LISTED)
        raise InputError(f"give --class, one of {classes}")
    return matches[0].key


class _Dealings(NamedTuple):
    """What a log holds about the LSPs of one aggregate or one link."""

    trades: list[Event]
    renewals: list[Event]
    """The rows of `renewal` events, each with its event's `time`."""
    quotes: Event | None
    """The log's last `quotes` event, if it has one."""


def _dealings(
    playback: Playback, wants_trade: Callable[[Event], bool], wants_renewal: Callable[[Event], bool]
) -> _Dealings:
    """Play a whole log, and return the trades and the renewed LSPs that the two functions accept."""
    trades = []
    renewals = []
    quotes = None
    for event in playback:
        if event["event"] == "trade" and wants_trade(event):
            trades.append(event)
        elif event["event"] == "renewal":
            renewals += [{"time": event["time"], **row} for row in event["lsps"] if wants_renewal(row)]
        elif event["event"] == "quotes":
            quotes = event
    return _Dealings(trades, renewals, quotes)


def _with_nodes(lsp: dict[str, Any], ledger: Ledger) -> dict[str, Any]:
    """Return a copy of an LSP's row with the `nodes` along its route added."""
    ends = {link: (ledger.links[link].source, ledger.links[link].target) for link in lsp["links"]}
    return {**lsp, "nodes": nodes_along(lsp["from"], lsp["links"], ends)}


def _money(agent: dict[str, Any], ledger: Ledger) -> dict[str, Any]:
    """Return the money columns of an agent's result row, with the run's number of `sessions` added."""
    amounts = {name: agent[name] for name in MONEY_COLUMNS if name in agent}
    return {"sessions": ledger.session, **amounts}


def _explain_link(playback: Playback, link: str) -> dict[str, Any]:
    ledger = playback.ledger
    if link not in ledger.links:
        raise InputError(f"there is no link `{link}`; {suggestion(link, ledger.links)}")

    trades, renewals, quotes = _dealings(
        playback, lambda trade: link in trade["route"], lambda lsp: link in lsp["links"]
    )
    state = playback.state()
    agent = state.agents[list(ledger.links).index(link)]
    lsps = [_with_nodes(row, ledger) for row in state.lsps if link in row["links"]]
    return {
        "link": link,
        "capacity": ledger.links[link].capacity,
        "spare": ledger.spare[link],
        **_money(agent, ledger),
        "quotes": quotes["links"][link] if quotes else None,
        "lsps": sorted(lsps, key=lambda row: -row["bandwidth"]),
        "trades": trades,
        "renewals": renewals,
        "warnings": state.warnings,
    }


def _explain_aggregate(playback: Playback, key: AggregateKey) -> dict[str, Any]:
    ledger = playback.ledger

    def is_involved(trade: Event) -> bool:
        resized_direct = (ledger.direct_on(change["link"], change["class"]) for change in trade["direct"])
        return aggregate_of(trade) == key or key in resized_direct

    trades, renewals, quotes = _dealings(playback, is_involved, lambda lsp: aggregate_of(lsp) == key)
    state = playback.state()
    index = list(ledger.lsps).index(key)
    agent = state.agents[len(ledger.links) + index]

    own_quotes = None
    route = []
    priced_out_by = []
    if quotes:
        own_quotes = {side: quotes["lsps"][side][index] for side in ("bid", "ask")}
        route = _cheapest_route(ledger, key, quotes)
        if own_quotes["bid"] is not None:
            priced_out_by = _links_that_price_out(route, own_quotes["bid"])

    source, target, traffic_class = key
    return {
        "from": source,
        "to": target,
        "class": traffic_class,
        "load": ledger.scenario.aggregates[index].load,
        "bandwidth": ledger.held(key),
        **_money(agent, ledger),
        "quotes": own_quotes,
        "cheapest_route": route,
        "priced_out_by": priced_out_by,
        "lsps": [_with_nodes(row, ledger) for row in state.lsps if aggregate_of(row) == key],
        "trades": trades,
        "renewals": renewals,
        "warnings": state.warnings,
    }


def _cheapest_route(ledger: Ledger, key: AggregateKey, quotes: Event) -> list[dict[str, Any]]:
    """Return the `link` and the `ask` of each hop on the cheapest route that an aggregate may buy.

    If every route has a link that makes no ask, it is the route with the fewest such links. The list is empty
    if there is no route at all.
    """
    import networkx as nx

    scenario = ledger.scenario
    source, target, class_name = key
    quoted_class = scenario.class_of[class_name].name
    asks = {link.id: quotes["links"][link.id][quoted_class]["ask"] for link in scenario.links}
    # A link that does not sell costs more than all the others together.
    no_ask_cost = 1 + sum(ask or 0 for ask in asks.values())
    cost = {link: no_ask_cost if ask is None else ask + _HOP_COST * no_ask_cost for link, ask in asks.items()}

    graph = nx.Graph() if scenario.direction == "shared" else nx.DiGraph()
    graph.add_nodes_from((source, target))
    # Of parallel links, the graph keeps the last one added, which is the cheapest.
    for link in sorted(scenario.links, key=lambda link: -cost[link.id]):
        graph.add_edge(link.source, link.target, id=link.id, weight=cost[link.id])
    any_direct_route = ("",)
    if ledger.holder(key, any_direct_route) != key:
        # Links speak for this aggregate's direct LSPs, so it buys only routes of several links.
        graph.remove_edges_from([(source, target)])

    try:
        nodes = nx.dijkstra_path(graph, source, target)
    except nx.NetworkXNoPath:
        return []
    links = [graph.edges[hop]["id"] for hop in pairwise(nodes)]
    return [{"link": link, "ask": asks[link]} for link in links]


def _links_that_price_out(route: list[dict[str, Any]], bid: float) -> list[str]:
    """Return the links to blame for a route's being too dear for `bid`.

    They are the links that make no ask, and then the dearest, until the asks of the rest sum to less than the
    bid or to nothing.
    """
    links = [hop["link"] for hop in route if hop["ask"] is None]
    charging = sorted((hop for hop in route if hop["ask"]), key=lambda hop: -hop["ask"])
    while charging and sum(hop["ask"] for hop in charging) >= bid:
        dearest = charging.pop(0)
        links.append(dearest["link"])
    return links
