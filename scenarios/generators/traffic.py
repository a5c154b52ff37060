"""Traffic that a scenario makes up: pairs of nodes, and a gravity model over them."""

from collections import Counter
from itertools import combinations, permutations

from ..chance.streams import stream
from ..importers.source import RawDemand
from ..scenario import Link
from ..schema.scenario_file import Gravity, PairSample

Pair = tuple[str, str]


def count_pairs(nodes: int, shared: bool) -> int:
    return nodes * (nodes - 1) // (2 if shared else 1)


def choose_pairs(nodes: list[str], shared: bool, spec: PairSample) -> list[Pair]:
    count = count_pairs(len(nodes), shared)
    pairs = (combinations if shared else permutations)(sorted(nodes), 2)
    if not spec.sample or spec.sample >= count:
        return list(pairs)
    chosen = set(stream(spec.seed, "pairs").choice(count, spec.sample, replace=False).tolist())
    return [pair for index, pair in enumerate(pairs) if index in chosen]


def node_weights(nodes: list[str], links: list[Link], spec: Gravity) -> Counter[str]:
    weights = Counter[str]()
    if isinstance(spec.weights, dict):
        weights.update(spec.weights)
    elif spec.weights == "random":
        weights.update({name: stream(spec.seed, "gravity", name).exponential() for name in nodes})
    else:
        for link in links:
            weights.update(
                dict.fromkeys((link.source, link.target), link.capacity if spec.weights == "capacity" else 1)
            )
    return weights


def gravity(pairs: list[Pair], weights: Counter[str], total: float) -> list[RawDemand]:
    """Each pair's volume is in proportion to the product of its nodes' weights."""
    pulls = [(a, b, weights[a] * weights[b]) for a, b in pairs if weights[a] and weights[b]]
    scale = total / (sum(pull for _, _, pull in pulls) or 1)
    return [RawDemand(a, b, scale * pull) for a, b, pull in pulls]
