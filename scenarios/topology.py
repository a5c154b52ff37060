"""A scenario as arrays, for the compiled code."""

import math
from collections.abc import Callable, Hashable
from typing import Annotated, Any, NamedTuple, Self

import numpy as np

from .recent import Recent
from .scenario import BUYERS, Aggregate, Direction, Link, Scenario

# Not NDArray, whose stubs take `a[b[i]]` for an array, as they would nearly every line of a kernel.
Ints = Annotated[Any, "array of int64"]
Floats = Annotated[Any, "array of float64"]
Flags = Annotated[Any, "array of bool"]

_SPREAD = 100
"""Rates within this factor of each other are told apart well enough by tolerances made for the highest."""
_ROOM = 100_000
"""How many nodes, links and aggregates the numberings that are kept may have in all."""
_DERIVED_ROOM, _MOST_DERIVED, _BYTES_AN_ITEM = 64_000_000, 1000, 100
"""How many bytes may be kept of what is derived from them, in how many values; and those of a list's item."""

_numberings = Recent[dict[str, Any]](_ROOM)
_derivations = Recent[tuple[Any]](_DERIVED_ROOM, _MOST_DERIVED)


def ints(values: object) -> Ints:
    return np.array(values, np.int64)


def frozen(*values: object) -> None:
    """Make the arrays among these read-only, as runs share them."""
    for value in values:
        if isinstance(value, np.ndarray):
            value.setflags(write=False)


def _bytes_of(value: Any) -> int:
    """Roughly."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, list | dict):
        return _BYTES_AN_ITEM * len(value)
    parts = value if isinstance(value, tuple) else getattr(value, "__dict__", {}).values()
    return _BYTES_AN_ITEM + sum(map(_bytes_of, parts))


class _Layout(NamedTuple):
    """All that a numbering is made from. It is also the key under which that is kept, so none is stale."""

    direction: Direction
    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    aggregates: tuple[Aggregate, ...]
    buyers: tuple[str, ...]
    metrics: tuple[tuple[str, float], ...]
    classes: tuple[tuple[str, int], ...]
    """Each one's name and bandwidth, in the order of their numbers."""


class Topology:
    """Numbers the nodes, links, classes and aggregates.

    It holds the network and its traffic, and nobody's valuation or strategy. All are numbered in sorted
    order, so that no outcome depends on their order in a file. Scenarios with the same network and traffic
    share the numbering, and all that is derived from it.
    """

    def __init__(self, scenario: Scenario) -> None:
        classes = sorted(scenario.traded_classes, key=lambda kind: (kind.bandwidth, kind.name))
        layout = _Layout(
            scenario.direction,
            tuple(scenario.nodes),
            tuple(scenario.links),
            tuple(scenario.aggregates),
            tuple(scenario.buyers),
            tuple(scenario.metrics.items()),
            tuple((kind.name, kind.bandwidth) for kind in classes),
        )
        if (numbering := _numberings.get(layout)) is None:
            self._number(layout)  # Nothing else is set yet, so it can read only the layout.
            numbering = dict(vars(self))
            frozen(*numbering.values())
            _numberings.keep(layout, numbering, len(self.nodes) + len(self.links) + len(self.aggregates))
        vars(self).update(numbering)
        self._numbering = numbering
        self.classes = classes
        self._derived: dict[Any, Any] = {}
        """What this run has derived, which it keeps however large that is."""
        self.seed = scenario.seed
        """What ties are drawn from."""

        rates = [kind.revenue / kind.bandwidth for kind in map(self.classes.__getitem__, self._busy_classes)]
        self.top_rate = scenario.top_rate if scenario.revenues else max(rates, default=0.0) or 1.0
        """The highest revenue per bandwidth unit of any class with traffic."""
        rates += [value for buyer in scenario.buyers.values() for value in buyer.values]
        spread = self.top_rate / min([self.top_rate, *(rate for rate in rates if rate > 0)])
        self.price_scale = self.top_rate / 10 ** min(30, max(0, math.ceil(math.log10(spread / _SPREAD))))
        """What tolerances are shares of: the top rate, cut by powers of ten to keep the lowest in sight."""

    def _number(self, layout: _Layout) -> None:
        self.identity = object()
        """The same for all that share this numbering."""
        self.direction = layout.direction
        self.shared = layout.direction == "shared"
        self.nodes = sorted(layout.nodes)
        self.links = sorted(
            layout.links, key=lambda link: (self.ends(link.source, link.target), link.capacity, link.id)
        )
        self.link_ids = [link.id for link in self.links]
        self.link_index = {id: index for index, id in enumerate(self.link_ids)}
        node = {name: index for index, name in enumerate(self.nodes)}
        self.class_index = kind = {name: index for index, (name, _) in enumerate(layout.classes)}
        kind |= dict.fromkeys(layout.buyers, kind.get(BUYERS, 0))
        kinds = len(layout.classes)
        rivals = {name: rank for rank, name in enumerate(sorted(layout.buyers))}

        self.tail = ints([node[link.source] for link in self.links])
        self.head = ints([node[link.target] for link in self.links])
        metrics = dict(layout.metrics)
        self.metric = np.array([metrics.get(id, np.nan) for id in self.link_ids])
        self.capacity = ints([link.capacity for link in self.links])

        source = ints([node[aggregate.source] for aggregate in layout.aggregates])
        target = ints([node[aggregate.target] for aggregate in layout.aggregates])
        classes = ints([kind[aggregate.traffic_class] for aggregate in layout.aggregates])
        keys = self._pair_keys(source, target) * kinds + classes
        ties = [rivals.get(row.traffic_class, 0) for row in layout.aggregates] if rivals else keys
        self.listed = np.lexsort((ties, keys))
        """Where each aggregate stands in the scenario."""
        self.aggregates = [layout.aggregates[index] for index in self.listed.tolist()]
        self.aggregate_index = {aggregate[:3]: index for index, aggregate in enumerate(self.aggregates)}
        self.source, self.target, self.class_of = (
            source[self.listed],
            target[self.listed],
            classes[self.listed],
        )
        self.is_buyer: Flags = self.class_of == (kind[BUYERS] if rivals else -1)
        """By aggregate: whether it is a buyer with private values."""
        self.pair_keys = self._pair_keys(self.source, self.target)
        """A rising number for each aggregate's pair of nodes."""
        self.load = np.array([aggregate.load for aggregate in self.aggregates], np.float64)

        self.link_pairs = self._pair_keys(self.tail, self.head)
        """The same numbers for the links' ends. Parallel links have the same one."""
        wanted = self.link_pairs[:, None] * kinds + np.arange(kinds)
        keys = np.append(keys[self.listed], np.iinfo(np.int64).max)
        found = np.searchsorted(keys, wanted)
        self.direct = ints(np.where(keys[found] == wanted, found, -1))
        """The aggregate that is direct on each link in each class, or -1. No link speaks for a buyer."""
        if rivals:
            self.direct[:, kind[BUYERS]] = -1
        self._busy_classes = sorted(set(self.class_of.tolist()))

    def reseeded(self, seed: int) -> Self:
        """The same network, whose ties are drawn from another seed."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), seed=seed)
        return other

    def bare(self) -> Self:
        """A copy to keep after the run, which holds none of what that derives."""
        other = self.reseeded(self.seed)
        other._derived = {}
        return other

    def key(self) -> Hashable:
        """Return a value that differs between any two topologies that differ in more than their seeds."""
        left_out = self._numbering.keys() | {"_numbering", "_derived", "seed"}
        return self.identity, repr([value for name, value in vars(self).items() if name not in left_out])

    def derive[T](self, work: Callable[..., T], *details: Hashable) -> T:
        """What `work` makes of the network and these details, worked out once.

        Other runs share it, so `work` is given the numbering alone, with the seed 0 and with no `classes` or
        rates. Anything else that it needs must be among the details. It returns arrays and flat collections,
        or a tuple or an object of those.
        """
        if (key := (work, *details)) not in self._derived:
            if (kept := _derivations.get((self.identity, key))) is None:
                kept = (work(self._numbering_alone(), *details),)
                _derivations.keep((self.identity, key), kept, _bytes_of(kept))
            self._derived[key] = kept[0]
        return self._derived[key]

    def _numbering_alone(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(self._numbering, _numbering=self._numbering, _derived=self._derived, seed=0)
        return other

    @property
    def has_choices(self) -> bool:
        """False if no two routes join the same nodes. It may be true of a one-way network where none do."""
        return self.derive(Topology._has_circle)

    def _has_circle(self) -> bool:
        """A link and its one reverse make none."""
        if len(set(self.link_pairs.tolist())) < len(self.links):
            return True
        root = list(range(len(self.nodes)))
        for ends in {frozenset(ends) for ends in zip(self.tail.tolist(), self.head.tolist(), strict=True)}:
            trees = set()
            for node in ends:
                while root[node] != node:
                    root[node] = node = root[root[node]]
                trees.add(node)
            if len(trees) == 1:
                return True
            root[max(trees)] = min(trees)
        return False

    def number(self, agent: Aggregate | Link) -> int:
        """An agent's number among all: the aggregates, then the links."""
        if isinstance(agent, Link):
            return len(self.aggregates) + self.link_index[agent.id]
        return self.aggregate_index[agent[:3]]  # A plug-in may give an aggregate's key alone.

    def ends(self, source: str, target: str) -> tuple[str, str]:
        return (target, source) if self.shared and target < source else (source, target)

    def _pair_keys(self, source: Ints, target: Ints) -> Ints:
        if self.shared:
            source, target = np.minimum(source, target), np.maximum(source, target)
        return source * len(self.nodes) + target

    def arcs(self, backward: bool = False) -> tuple[Ints, Ints, Ints]:
        """Where each node's outgoing arcs start, and each arc's far node and link."""
        return self.derive(Topology._arcs, backward)

    def _arcs(self, backward: bool) -> tuple[Ints, Ints, Ints]:
        tail = self.tail
        head = self.head
        link = np.arange(len(self.links))
        if backward:
            tail, head = head, tail
        if self.shared:
            tail, head, link = np.append(tail, head), np.append(head, tail), np.append(link, link)
        order = np.lexsort((link, tail))
        return ints(np.searchsorted(tail[order], np.arange(len(self.nodes) + 1))), head[order], link[order]
