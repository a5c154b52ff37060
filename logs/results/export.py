"""Converts a result for other tools: to a networkx graph, to GraphML, and to pandas data frames."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .result_fields import ResultFields

if TYPE_CHECKING:
    import networkx as nx

_EDGE_ATTRIBUTES = ("id", "capacity", "spare", "shadow_price", "utilisation", "igp_utilisation")
"""The keys of a link's row that become attributes of its edge in a graph, if the row has them."""


def joined(items: Sequence[Any]) -> str:
    """Return a list's items joined by `|`, to be one cell of a table or one attribute of a graph."""
    if items and type(items[0]) is str:
        return "|".join(items)
    return "|".join(map(str, items))


def to_networkx(result: ResultFields) -> "nx.MultiGraph":
    """Return a result's network as a graph whose edges are keyed by link id and hold the links' figures."""
    import networkx as nx

    graph = nx.MultiGraph() if result.direction == "shared" else nx.MultiDiGraph()
    graph.graph.update(
        name=result.scenario, revenue=result.revenue, bound=result.bound, efficiency=result.efficiency
    )
    for node in result.nodes:
        graph.add_node(node["name"], **{key: node[key] for key in ("x", "y") if key in node})

    lsp_counts = dict.fromkeys((row["id"] for row in result.links), 0)
    for lsp in result.lsps:
        for link in lsp["links"]:
            lsp_counts[link] += 1
    for row in result.links:
        figures = {key: row[key] for key in _EDGE_ATTRIBUTES if key in row}
        if row.get("costs"):
            figures["costs"] = joined(row["costs"])
        elif "cost" in row:
            figures["cost"] = row["cost"]
        graph.add_edge(row["from"], row["to"], row["id"], **figures, lsps=lsp_counts[row["id"]])
    return graph


def to_graphml(result: ResultFields) -> str:
    """Return a result's network as the text of a GraphML file."""
    import networkx as nx

    output = io.BytesIO()
    nx.write_graphml(to_networkx(result), output)
    return output.getvalue().decode()


def data_frame(rows: Sequence[Any], columns: Sequence[str]) -> Any:
    """Return rows as a pandas data frame, or raise `ImportError` with advice if pandas is not installed."""
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("data frames need pandas: pip install pandas") from None
    return pd.DataFrame(rows, columns=list(columns))
