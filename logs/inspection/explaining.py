"""Why an aggregate or a link ended as it did."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from ...scenarios.errors import InputError, listing, suggestion
from ...scenarios.routes import nodes_along
from ...scenarios.scenario import Scenario
from ..journal.events import AggregateKey, Event
from ..journal.reader import LogLike
from ..ledger import Ledger
from ..results.measures import MONEY
from .replaying import Playback


def explain(
    log: LogLike,
    source: str | None = None,
    target: str | None = None,
    traffic_class: str | None = None,
    *,
    link: str | None = None,
) -> dict[str, Any]:
    """The trades, holdings and final quotes of one aggregate, or of one link."""
    if (link is None) == (source is None or target is None):
        raise InputError("name an aggregate with --from and --to, or a link with --link")
    playback = Playback(log)
    try:
        if link is not None:
            return _explain_link(playback, link)
        return _explain_aggregate(
            playback, _find(playback.ledger.scenario, str(source), str(target), traffic_class)
        )
    except InputError as error:
        raise InputError(error.cause, error.file or str(playback.reader.path), error.line) from None


def _find(scenario: Scenario, source: str, target: str, traffic_class: str | None) -> AggregateKey:
    for node in (source, target):
        if node not in scenario.nodes:
            raise InputError(f"there is no node `{node}`; {suggestion(node, scenario.nodes)}")
    ways = [(source, target), (target, source)][: 2 if scenario.direction == "shared" else 1]
    keys = [row.key for row in scenario.aggregates if row[:2] in ways and traffic_class in (None, row[2])]
    if not keys:
        raise InputError(f"there is no demand from {source} to {target} in {traffic_class or 'any class'}")
    if len(keys) > 1:
        raise InputError(f"give --class, one of {listing((key[2] for key in keys), 12)}")
    return keys[0]


def _gather(playback: Playback, involved: Callable[[Event], bool]) -> tuple[list[Event], Event | None]:
    """The trades that someone was involved in, and the last quotes if the log has them."""
    trades = []
    quotes = None
    for event in playback:
        if event["event"] == "trade" and involved(event):
            trades.append(event)
        elif event["event"] == "quotes":
            quotes = event
    return trades, quotes


def _with_nodes(lsp: dict[str, Any], ledger: Ledger) -> dict[str, Any]:
    ends = {link: ledger.links[link][1:3] for link in lsp["links"]}
    return {**lsp, "nodes": nodes_along(lsp["from"], lsp["links"], ends)}


def _money(agent: dict[str, Any], ledger: Ledger) -> dict[str, Any]:
    return {"sessions": ledger.session, **{name: agent[name] for name in MONEY if name in agent}}


def _explain_link(playback: Playback, link: str) -> dict[str, Any]:
    ledger = playback.ledger
    if link not in ledger.links:
        raise InputError(f"there is no link `{link}`; {suggestion(link, ledger.links)}")
    trades, quotes = _gather(playback, lambda trade: link in trade["route"])
    state = playback.state()
    return {
        "link": link,
        "capacity": ledger.links[link].capacity,
        "spare": ledger.spare[link],
        **_money(state.agents[list(ledger.links).index(link)], ledger),
        "quotes": quotes and quotes["links"][link],
        "lsps": sorted(
            (_with_nodes(row, ledger) for row in state.lsps if link in row["links"]),
            key=lambda row: -row["bandwidth"],
        ),
        "trades": trades,
        "warnings": state.warnings,
    }


def _explain_aggregate(playback: Playback, key: AggregateKey) -> dict[str, Any]:
    ledger = playback.ledger

    def involved(trade: Event) -> bool:
        moved = (ledger.direct_on(change["link"], change["class"]) for change in trade["direct"])
        return (trade["from"], trade["to"], trade["class"]) == key or key in moved

    trades, quotes = _gather(playback, involved)
    state = playback.state()
    index = list(ledger.lsps).index(key)
    own = quotes and {side: quotes["lsps"][side][index] for side in ("bid", "ask")}
    route = _cheapest_route(ledger, key, quotes) if quotes else []
    return {
        "from": key[0],
        "to": key[1],
        "class": key[2],
        "load": ledger.scenario.aggregates[index].load,
        "bandwidth": ledger.held(key),
        **_money(state.agents[len(ledger.links) + index], ledger),
        "quotes": own,
        "cheapest_route": route,
        "priced_out_by": _culprits(route, own["bid"]) if own and own["bid"] is not None else [],
        "lsps": [
            _with_nodes(row, ledger) for row in state.lsps if (row["from"], row["to"], row["class"]) == key
        ],
        "trades": trades,
        "warnings": state.warnings,
    }


def _cheapest_route(ledger: Ledger, key: AggregateKey, quotes: Event) -> list[dict[str, Any]]:
    """Of the routes it may buy, the one with the lowest asks, or else the fewest links that do not sell."""
    import networkx as nx

    scenario = ledger.scenario
    asks = {
        link.id: quotes["links"][link.id][scenario.class_of[key[2]].name]["ask"] for link in scenario.links
    }
    refusal = 1 + sum(ask or 0 for ask in asks.values())
    cost = {id: refusal if ask is None else ask + 1e-12 * refusal for id, ask in asks.items()}
    graph = nx.Graph() if scenario.direction == "shared" else nx.DiGraph()
    graph.add_nodes_from(key[:2])
    for id, source, target, _ in sorted(scenario.links, key=lambda link: -cost[link.id]):
        graph.add_edge(source, target, id=id, weight=cost[id])
    graph.remove_edges_from([key[:2]] if ledger.holder(key, ("",)) != key else [])
    try:
        links = [graph.edges[hop]["id"] for hop in pairwise(nx.dijkstra_path(graph, *key[:2]))]
    except nx.NetworkXNoPath:
        return []
    return [{"link": link, "ask": asks[link]} for link in links]


def _culprits(route: list[dict[str, Any]], bid: float) -> list[str]:
    """The fewest links without whose asks the bid would cover the route, dearest first."""
    culprits = [hop["link"] for hop in route if hop["ask"] is None]
    selling = sorted((hop for hop in route if hop["ask"]), key=lambda hop: -hop["ask"])
    while selling and sum(hop["ask"] for hop in selling) >= bid:
        culprits.append(selling.pop(0)["link"])
    return culprits
