"""A scenario's network and traffic as numbered arrays, which mechanisms and compiled kernels work on."""

import math
from collections.abc import Callable, Hashable
from typing import Annotated, Any, NamedTuple, Self

import numpy as np

from .aggregates import BUYERS, Aggregate
from .links import Direction, Link
from .lru_cache import LruCache
from .scenario import Scenario

# Not NDArray, whose stubs take `a[b[i]]` for an array, as they would nearly every line of a kernel.
Ints = Annotated[Any, "array of int64"]
Floats = Annotated[Any, "array of float64"]
Flags = Annotated[Any, "array of bool"]

_TOLERATED_SPREAD = 100
"""The most by which the price that scales numerical tolerances may exceed the lowest revenue per unit.

It is a ratio. That price starts at the highest revenue per unit, and is divided by ten until it fits. Within
this ratio, tolerances that are made for the highest revenue still tell the lowest ones apart.
"""
_MOST_SCALE_CUTS = 30
"""The most times that the price which scales numerical tolerances is divided by ten to suit low values.

The limit stops one tiny value from taking the tolerances near 0.
"""
_NUMBERINGS_ROOM = 100_000
"""The size limit of the cache of networks' index arrays, as a total of nodes, links and aggregates."""
_DERIVED_BYTES = 64_000_000
"""The size limit in bytes of the cache of results computed from a network, such as adjacency lists."""
_MOST_DERIVED = 1000
"""The most entries in the cache of results computed from a network, such as adjacency lists.

It is high because `Topology.derive` caches several results for each network.
"""
_BYTES_PER_ITEM = 100
"""A rough size in bytes for any Python object that is not an array, such as an item of a list."""

_numberings = LruCache[dict[str, Any]](_NUMBERINGS_ROOM)
"""A cache of the index arrays and tables of a `Topology`, by the network and traffic they were built from."""
_derivations = LruCache[tuple[Any]](_DERIVED_BYTES, _MOST_DERIVED)
"""A cache of results computed from a network by `Topology.derive`, such as adjacency lists.

Each is wrapped in a tuple, so that a result of None can be cached.
"""


def ints(values: object) -> Ints:
    """Return the values as a new array of int64."""
    return np.array(values, np.int64)


def make_read_only(*values: object) -> None:
    """Make each numpy array among the values read-only, so that runs can share it safely."""
    for value in values:
        if isinstance(value, np.ndarray):
            value.setflags(write=False)


def _estimate_bytes(value: Any) -> int:
    """Estimate the memory of an array, a flat list or dict, or a tuple or an object that holds those."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, list | dict):
        return _BYTES_PER_ITEM * len(value)
    parts = value if isinstance(value, tuple) else getattr(value, "__dict__", {}).values()
    return _BYTES_PER_ITEM + sum(map(_estimate_bytes, parts))


class _Layout(NamedTuple):
    """The nodes, links, aggregates and classes from which a `Topology` builds its index arrays.

    It holds all that the arrays depend on, so it also serves as the key under which they are cached.
    """

    direction: Direction
    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    aggregates: tuple[Aggregate, ...]
    buyers: tuple[str, ...]
    metrics: tuple[tuple[str, float], ...]
    """The id and the routing metric of each link that has a metric."""
    classes: tuple[tuple[str, int], ...]
    """The name and the bandwidth of each traded class, in the order of the class indexes."""


class Topology:
    """A scenario's nodes, links, classes and aggregates, numbered from 0, with arrays by those numbers.

    A mechanism gets one as the `network` of its auction. It holds the network and its traffic, and no
    agent's strategy. Everything is numbered in sorted order, so that no outcome depends on the order in a
    file. Scenarios with the same network and traffic share the numbering, so its arrays are read-only.

    Args:
        scenario: The scenario to number.

    Example:
        >>> from xfg.scenarios import load
        >>> network = Topology(load("triangle"))
        >>> network.link_ids
        ['A-B', 'A-C', 'B-C']
        >>> network.capacity.tolist()
        [4, 1, 4]
    """

    def __init__(self, scenario: Scenario) -> None:
        classes = sorted(
            scenario.traded_classes, key=lambda traffic_class: (traffic_class.bandwidth, traffic_class.name)
        )
        layout = _Layout(
            scenario.direction,
            tuple(scenario.nodes),
            tuple(scenario.links),
            tuple(scenario.aggregates),
            tuple(scenario.buyers),
            tuple(scenario.metrics.items()),
            tuple((traffic_class.name, traffic_class.bandwidth) for traffic_class in classes),
        )
        numbering = _numberings.get(layout)
        if numbering is None:
            self._number(layout)  # No other attribute is set yet, so this can read only the layout.
            numbering = dict(vars(self))
            make_read_only(*numbering.values())
            _numberings.keep(layout, numbering, len(self.nodes) + len(self.links) + len(self.aggregates))
        vars(self).update(numbering)
        self._numbering = numbering
        """The topology's index arrays and tables, by attribute name.

        All topologies with the same network and traffic share them.
        """

        self.classes = classes
        """The traffic classes (with any class for buyers) by class index, in order of rising bandwidth."""
        self._derived: dict[Any, Any] = {}
        """This run's own store of results computed from the network by `derive`, such as adjacency lists.

        They stay here even if the cache that all runs share drops them.
        """
        self.seed = scenario.seed
        """The seed from which ties are broken."""

        rates = [classes[index].revenue / classes[index].bandwidth for index in self._classes_with_traffic]
        values_vary = bool(scenario.revenues) or any(traffic_class.call_value for traffic_class in classes)
        self.top_rate = scenario.top_rate if values_vary else (max(rates, default=0.0) or 1.0)
        """The highest revenue per bandwidth unit of any class with traffic, or 1 if none earns anything.

        If a shock or a `call_value` makes values vary within a class, it is `Scenario.top_rate`.
        """
        private_values = [value for buyer in scenario.buyers.values() for value in buyer.values]
        self.price_scale = _price_scale(self.top_rate, rates + private_values)
        """A reference price per bandwidth unit, of which the numerical tolerances on prices are fractions.

        It is the highest revenue per unit, divided by a power of ten if the lowest is far smaller.
        """

    def _number(self, layout: _Layout) -> None:
        """Index the nodes, classes, links and aggregates, and build the arrays by those indexes."""
        self.identity = object()
        """An object that stands for the topology's index arrays in cache keys.

        Topologies that share those arrays have the same object.
        """
        self.direction = layout.direction
        """How links carry traffic: both ways on one capacity ("shared"), "duplex" or "one-way"."""
        self.shared = layout.direction == "shared"
        """Whether each link carries traffic both ways on one capacity."""
        self.nodes = sorted(layout.nodes)
        """The name of each node, by node index."""
        self.class_index = {name: index for index, (name, _) in enumerate(layout.classes)}
        """The index of each class, by its name. A buyer's name gives the index of the class `buyers`."""
        for buyer in layout.buyers:
            self.class_index[buyer] = self.class_index[BUYERS]

        node_index = {name: index for index, name in enumerate(self.nodes)}
        self._number_links(layout, node_index)
        self._number_aggregates(layout, node_index)
        self.direct = self._find_direct_aggregates(layout)
        """The aggregate with the same ends as a link, or -1 if none does, by link and then by class index.

        It is -1 for the class `buyers`, since no link speaks for a buyer.
        """

    def _number_links(self, layout: _Layout, node_index: dict[str, int]) -> None:
        self.links = sorted(
            layout.links, key=lambda link: (self.ends(link.source, link.target), link.capacity, link.id)
        )
        """The links, by link index. They are sorted by their ends, so parallel links are neighbours."""
        self.link_ids = [link.id for link in self.links]
        """The id of each link, by link index."""
        self.link_index = {link_id: index for index, link_id in enumerate(self.link_ids)}
        """The index of each link, by link id."""
        self.tail = ints([node_index[link.source] for link in self.links])
        """The index of the node where each link starts, by link index."""
        self.head = ints([node_index[link.target] for link in self.links])
        """The index of the node where each link ends, by link index."""
        metrics = dict(layout.metrics)
        self.metric = np.array([metrics.get(link_id, np.nan) for link_id in self.link_ids])
        """The routing metric of each link, or NaN if it has none, by link index."""
        self.capacity = ints([link.capacity for link in self.links])
        """The capacity of each link in bandwidth units, by link index."""
        self.link_pairs = self._pair_keys(self.tail, self.head)
        """An integer that encodes each link's two end nodes, by link index. Parallel links share one."""

    def _number_aggregates(self, layout: _Layout, node_index: dict[str, int]) -> None:
        """Number the aggregates in the order of their pairs of nodes, then classes, then buyers' names."""
        sources = ints([node_index[aggregate.source] for aggregate in layout.aggregates])
        targets = ints([node_index[aggregate.target] for aggregate in layout.aggregates])
        classes = ints([self.class_index[aggregate.traffic_class] for aggregate in layout.aggregates])
        sort_keys = self._pair_keys(sources, targets) * len(layout.classes) + classes
        tie_breaks = sort_keys
        if layout.buyers:  # Only buyers can have both their ends and their class in common.
            buyer_rank = {name: rank for rank, name in enumerate(sorted(layout.buyers))}
            tie_breaks = [buyer_rank.get(aggregate.traffic_class, 0) for aggregate in layout.aggregates]

        self.listed = np.lexsort((tie_breaks, sort_keys))
        """The position of each aggregate in `Scenario.aggregates`, by aggregate index."""
        self.aggregates = [layout.aggregates[position] for position in self.listed.tolist()]
        """The aggregates, by aggregate index. They are sorted by their ends and then by class."""
        self.aggregate_index = {aggregate[:3]: index for index, aggregate in enumerate(self.aggregates)}
        """The index of each aggregate, by its key of source, target and class."""
        self.source = sources[self.listed]
        """The index of the node where each aggregate starts, by aggregate index."""
        self.target = targets[self.listed]
        """The index of the node where each aggregate ends, by aggregate index."""
        self.class_of = classes[self.listed]
        """The index of each aggregate's class, by aggregate index."""
        self.is_buyer: Flags = self.class_of == (self.class_index[BUYERS] if layout.buyers else -1)
        """Whether each aggregate is a buyer with private values, by aggregate index."""
        self.pair_keys = self._pair_keys(self.source, self.target)
        """An integer that encodes each aggregate's two end nodes, by aggregate index. It is sorted."""
        self.load = np.array([aggregate.load for aggregate in self.aggregates], np.float64)
        """The offered load of each aggregate in erlangs, by aggregate index."""
        self._classes_with_traffic = sorted(set(self.class_of.tolist()))

    def _find_direct_aggregates(self, layout: _Layout) -> Ints:
        """Return, by link and class, the index of the aggregate between the link's two ends, or -1 if none.

        The class `buyers` always gets -1.
        """
        class_count = len(layout.classes)
        wanted_keys = self.link_pairs[:, None] * class_count + np.arange(class_count)
        # The sentinel at the end gives a search that passes every aggregate something to land on.
        aggregate_keys = np.append(self.pair_keys * class_count + self.class_of, np.iinfo(np.int64).max)
        found = np.searchsorted(aggregate_keys, wanted_keys)
        direct = ints(np.where(aggregate_keys[found] == wanted_keys, found, -1))
        if layout.buyers:
            direct[:, self.class_index[BUYERS]] = -1
        return direct

    def reseeded(self, seed: int) -> Self:
        """Return a copy of the topology that breaks ties by another seed, and shares all else.

        Args:
            seed: The copy's seed.
        """
        other = object.__new__(type(self))
        vars(other).update(vars(self), seed=seed)
        return other

    def bare(self) -> Self:
        """Return a copy of the topology without its cached computations, so that it is cheap to keep."""
        other = self.reseeded(self.seed)
        other._derived = {}
        return other

    def key(self) -> Hashable:
        """Return a cache key that differs between any two topologies that differ in more than their seeds."""
        left_out = self._numbering.keys() | {"_numbering", "_derived", "seed"}
        return self.identity, repr([value for name, value in vars(self).items() if name not in left_out])

    def derive[T](self, work: Callable[..., T], *details: Hashable) -> T:
        """Return `work(topology, *details)`, cached for all runs that have the same network and traffic.

        Args:
            work: A function that returns arrays and flat collections, or a tuple or an object of those.
                Since other runs share the result, its topology has the seed 0, and has no `classes`,
                `top_rate` or `price_scale`.
            *details: Anything else that `work` needs. The result is cached under these too.
        """
        key = (work, *details)
        if key not in self._derived:
            wrapped = _derivations.get((self.identity, key))
            if wrapped is None:
                wrapped = (work(self._numbering_alone(), *details),)
                _derivations.keep((self.identity, key), wrapped, _estimate_bytes(wrapped))
            self._derived[key] = wrapped[0]
        return self._derived[key]

    def _numbering_alone(self) -> Self:
        """Return a copy of the topology with only the index arrays and tables that runs share, and seed 0.

        It has no revenues or prices, so nothing computed from it can depend on one particular run.
        """
        other = object.__new__(type(self))
        vars(other).update(self._numbering, _numbering=self._numbering, _derived=self._derived, seed=0)
        return other

    @property
    def has_choices(self) -> bool:
        """Whether some pair of nodes may be joined by more than one route.

        False is certain. True may also be said of a one-way network whose cycles offer no choice.
        """
        return self.derive(Topology._has_cycle)

    def _has_cycle(self) -> bool:
        """Return whether the network has parallel links or, ignoring direction, a longer cycle.

        Cycles are found by union-find: a link closes one if its ends are already in the same tree.
        """
        if len(set(self.link_pairs.tolist())) < len(self.links):
            return True
        parent = list(range(len(self.nodes)))
        edges = {frozenset(ends) for ends in zip(self.tail.tolist(), self.head.tolist(), strict=True)}
        for ends in edges:
            roots = set()
            for node in ends:
                while parent[node] != node:
                    parent[node] = parent[parent[node]]
                    node = parent[node]
                roots.add(node)
            if len(roots) == 1:
                return True
            parent[max(roots)] = min(roots)
        return False

    def number(self, agent: Aggregate | Link) -> int:
        """Return an agent's number among all agents. The aggregates come first, and then the links.

        Args:
            agent: A link, an aggregate, or an aggregate's key.
        """
        if isinstance(agent, Link):
            return len(self.aggregates) + self.link_index[agent.id]
        return self.aggregate_index[agent[:3]]

    def ends(self, source: str, target: str) -> tuple[str, str]:
        """Return two nodes in a standard order: sorted if links are undirected ("shared"), else as given.

        Args:
            source: The name of the first node.
            target: The name of the second node.
        """
        return (target, source) if self.shared and target < source else (source, target)

    def _pair_keys(self, source: Ints, target: Ints) -> Ints:
        """Encode each (source, target) pair of node indexes as one integer.

        If links are undirected ("shared"), both orders of a pair give the same integer.
        """
        if self.shared:
            source, target = np.minimum(source, target), np.maximum(source, target)
        return source * len(self.nodes) + target

    def arcs(self, backward: bool = False) -> tuple[Ints, Ints, Ints]:
        """Return the network as adjacency lists in compressed sparse row form.

        An arc is one way of crossing a link, so each link of a shared network has two.

        Args:
            backward: Whether to turn each arc round, for a search from a route's target.

        Returns:
            The arrays `(start, far_node, link)`. The arcs that leave node `n` are numbered from `start[n]`
            up to `start[n + 1]`, and arc `i` reaches the node `far_node[i]` over the link `link[i]`.
        """
        return self.derive(Topology._arcs, backward)

    def _arcs(self, backward: bool) -> tuple[Ints, Ints, Ints]:
        tail = self.tail
        head = self.head
        link = np.arange(len(self.links))
        if backward:
            tail, head = head, tail
        if self.shared:
            tail, head = np.append(tail, head), np.append(head, tail)
            link = np.append(link, link)

        order = np.lexsort((link, tail))
        start = ints(np.searchsorted(tail[order], np.arange(len(self.nodes) + 1)))
        return start, head[order], link[order]


def _price_scale(top_rate: float, rates: list[float]) -> float:
    """Return the reference price from which numerical tolerances are scaled, given revenues per unit.

    It is the highest revenue, `top_rate`, divided by ten until it is at most `_TOLERATED_SPREAD` times the
    lowest of `rates` above 0, but no more than `_MOST_SCALE_CUTS` times.
    """
    lowest_rate = min([top_rate, *(rate for rate in rates if rate > 0)])
    spread = top_rate / lowest_rate
    cuts = math.ceil(math.log10(spread / _TOLERATED_SPREAD))
    return top_rate / 10 ** min(_MOST_SCALE_CUTS, max(0, cuts))
