"""The data behind the replay on a run's page: its map, the panel beside the map, and its tables.

To keep the page small, rows are lists, and refer to nodes, classes and groups by index. assets/state.js and
assets/tables.js unpack them.
"""

from ....scenarios.scenario import policy_of
from ...results.payoff_tables import has_named_groups, money_headings
from ...results.queries import dearest_links
from ...results.result import Result
from ..chart import rounded
from ..frames import Frames
from ..layout import place_nodes
from .parts import Content


def viewer_data(result: Result, frames: Frames) -> Content:
    """Return the network, the agents and the frames that the page's replay of a run steps through."""
    scenario = frames.ledger.scenario
    policy = policy_of(scenario)
    node_index = {name: index for index, name in enumerate(scenario.nodes)}
    class_names = [*(traffic_class.name for traffic_class in scenario.classes), *scenario.buyers]
    class_index = {name: index for index, name in enumerate(class_names)}

    prices = {link["id"]: rounded(link["shadow_price"]) for link in dearest_links(result)}
    links = [
        [
            link["id"],
            node_index[link["from"]],
            node_index[link["to"]],
            link["capacity"],
            prices.get(link["id"], 0),
        ]
        for link in result.links
    ]
    aggregates = [
        [node_index[source], node_index[target], class_index[class_name], rounded(load)]
        for source, target, class_name, load in scenario.aggregates
    ]
    return {
        "map": True,
        "pooled": not policy.has_lsps,
        "caption": policy.caption,
        "directed": scenario.direction != "shared",
        "nodes": [[name, x, y] for name, (x, y) in place_nodes(scenario).items()],
        "links": links,
        "classes": list(class_index),
        "steady": [traffic_class.name for traffic_class in scenario.classes if traffic_class.is_steady],
        "buyers": len(scenario.buyers),
        "aggregates": aggregates,
        **_agent_table(result),
        "frames": frames.for_page(),
    }


def _agent_table(result: Result) -> Content:
    """Return the data for the report page's table of each agent's strategy, trades and money at the end.

    `words` and `money` are the headings of its columns of words and of money. `groups` has each distinct set
    of words. Each row of `agents` is an index into `groups`, the number of trades, and the amounts of money.
    """
    word_headings = {"strategy": "Strategy"}
    if has_named_groups(result):
        word_headings = {"group": "Group", **word_headings}
    money = money_headings(result)

    group_index: dict[tuple[str, ...], int] = {}
    rows = []
    for agent in result.agents:
        words = tuple(agent[key] for key in word_headings)
        group = group_index.setdefault(words, len(group_index))
        rows.append([group, agent["trades"], *(rounded(agent[key]) for key in money)])
    return {
        "words": list(word_headings.values()),
        "groups": list(group_index),
        "money": list(money.values()),
        "agents": rows,
    }
