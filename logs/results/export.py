"""A result as a graph and as data frames."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .result_fields import ResultFields

if TYPE_CHECKING:
    import networkx as nx

_FIGURES = ("id", "capacity", "spare", "shadow_price", "utilisation", "igp_utilisation")
"""What an edge takes from its link, where that has it."""


def joined(items: Sequence[Any]) -> str:
    """A list as one cell of a table, or one attribute of a graph."""
    return "|".join(items if items and type(items[0]) is str else map(str, items))


def to_networkx(result: ResultFields) -> "nx.MultiGraph":
    import networkx as nx

    graph = nx.MultiGraph() if result.direction == "shared" else nx.MultiDiGraph()
    graph.graph.update(
        name=result.scenario, revenue=result.revenue, bound=result.bound, efficiency=result.efficiency
    )
    for node in result.nodes:
        graph.add_node(node["name"], **{key: node[key] for key in "xy" if key in node})
    lsps = dict.fromkeys((row["id"] for row in result.links), 0)
    for lsp in result.lsps:
        for link in lsp["links"]:
            lsps[link] += 1
    for row in result.links:
        figures = {key: row[key] for key in _FIGURES if key in row}
        if row.get("costs"):
            figures["costs"] = joined(row["costs"])
        elif "cost" in row:
            figures["cost"] = row["cost"]
        graph.add_edge(row["from"], row["to"], row["id"], **figures, lsps=lsps[row["id"]])
    return graph


def to_graphml(result: ResultFields) -> str:
    import networkx as nx

    nx.write_graphml(to_networkx(result), data := io.BytesIO())
    return data.getvalue().decode()


def data_frame(rows: Sequence[Any], columns: Sequence[str]) -> Any:
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("data frames need pandas: pip install pandas") from None
    return pd.DataFrame(rows, columns=list(columns))
