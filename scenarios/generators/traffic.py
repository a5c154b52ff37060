"""Makes up traffic for `traffic.all_pairs` and `traffic.gravity`: pairs of nodes, and a gravity model."""

from collections import Counter
from itertools import combinations, permutations

from ..importers.source import RawDemand
from ..links import Link
from ..schema.scenario_file import Gravity, PairSample
from ..streams import stream

Pair = tuple[str, str]
"""The names of a demand's source node and target node."""


def count_pairs(node_count: int, shared: bool) -> int:
    """Return the number of pairs of nodes: unordered if links are undirected (`shared`), else ordered."""
    return node_count * (node_count - 1) // (2 if shared else 1)


def choose_pairs(nodes: list[str], shared: bool, spec: PairSample) -> list[Pair]:
    """Return all pairs of nodes in sorted order, or a random sample of them if `spec` asks for one."""
    count = count_pairs(len(nodes), shared)
    pairs = combinations(sorted(nodes), 2) if shared else permutations(sorted(nodes), 2)
    if not spec.sample or spec.sample >= count:
        return list(pairs)
    chosen = set(stream(spec.seed, "pairs").choice(count, spec.sample, replace=False).tolist())
    return [pair for index, pair in enumerate(pairs) if index in chosen]


def node_weights(nodes: list[str], links: list[Link], spec: Gravity) -> Counter[str]:
    """Return each node's weight in a gravity model: as given, random, or its links' capacity or number."""
    weights = Counter[str]()
    if isinstance(spec.weights, dict):
        weights.update(spec.weights)
    elif spec.weights == "random":
        weights.update({name: stream(spec.seed, "gravity", name).exponential() for name in nodes})
    else:
        for link in links:
            weight = link.capacity if spec.weights == "capacity" else 1
            weights.update({link.source: weight, link.target: weight})
    return weights


def gravity(pairs: list[Pair], weights: Counter[str], total: float) -> list[RawDemand]:
    """Split a total volume over pairs of nodes, in proportion to the product of each pair's weights."""
    products = [
        (source, target, weights[source] * weights[target])
        for source, target in pairs
        if weights[source] and weights[target]
    ]
    scale = total / (sum(product for _, _, product in products) or 1)
    return [RawDemand(source, target, scale * product) for source, target, product in products]
