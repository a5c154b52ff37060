"""A scenario with every source read and every default filled in."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from .chance.draws import Draws, Ranges
from .errors import InputError
from .policies import POLICIES, Policy
from .text.document import Document, Place
from .text.non_finite import tagged, untagged

VERSION = 1

Direction = Literal["shared", "duplex", "one-way"]
Direct = Literal["link", "trade"]

BUYERS = "buyers"
"""The class that links quote for, and results sum up, in place of each buyer's own."""


class Link(NamedTuple):
    id: str
    source: str
    target: str
    capacity: int


class Aggregate(NamedTuple):
    source: str
    target: str
    traffic_class: str
    load: float

    @property
    def key(self) -> tuple[str, str, str]:
        """What tells it from all others, whatever its load."""
        return self[:3]

    @property
    def name(self) -> str:
        return aggregate_name(*self[:3])


class Buyer(NamedTuple):
    """What its first unit, its second and so on are worth. Each value counts for `quantity` units."""

    values: tuple[float, ...]
    quantity: int = 1

    @classmethod
    def of(cls, name: str, row: dict[str, Any], draws: Draws) -> "Buyer":
        values = row.get("values") or [row["value"]]
        if isinstance(values, dict):
            return cls(draws.numbers(values, row.get("quantity") or 1, "values", name)[::-1])
        drawn = tuple(draws.number(value, "value", name, index) for index, value in enumerate(values))
        return cls(drawn, row.get("quantity") or 1)

    def written(self, name: str, draws: Draws) -> dict[str, Any]:
        """The keys of a row that `of` reads back."""
        if drawn := draws.written(None, "values", name):
            return {"values": drawn, "quantity": len(self.values)}
        values = [draws.written(value, "value", name, index) for index, value in enumerate(self.values)]
        return {"values": values} if values[1:] else {"value": values[0], "quantity": self.quantity}

    @property
    def units(self) -> int:
        return len(self.values) * self.quantity


def aggregate_name(source: str, target: str, traffic_class: str) -> str:
    return f"{source}>{target}/{traffic_class}"


@dataclass(frozen=True)
class TrafficClass:
    name: str
    bandwidth: int = 1
    revenue: float = 1.0
    holding_time: float = 1.0
    valuation: str = "erlang-b"
    params: dict[str, Any] = field(default_factory=dict)

    @property
    def is_steady(self) -> bool:
        return self.valuation.lower() == "fixed"

    @property
    def mean_bandwidth(self) -> float:
        """What one connection sends on average."""
        return self.params["mean"] if self.valuation == "vbr" else self.bandwidth


@dataclass(frozen=True)
class MarketRules:
    mechanism: str = "xfg"
    units: list[int] | None = None
    min_profit: float | None = None
    max_rounds: int | None = None
    settlement: float | Literal["auctioneer"] = 0.5
    patience: int = 20
    sessions: int = 1
    start: list[dict[str, Any]] = field(default_factory=list)
    direct: Direct | None = None
    """None leaves it to the mechanism."""
    params: dict[str, Any] = field(default_factory=dict)
    log_quotes: bool = False
    resale: bool = True
    ceiling: float | None = None
    redraw: bool = False
    shocks: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True, repr=False)
class Scenario:
    """What `load` returns. In a duplex network each listed link is followed by its reverse."""

    name: str
    seed: int
    direction: Direction
    nodes: dict[str, tuple[float, float] | None]
    links: list[Link]
    classes: list[TrafficClass]
    aggregates: list[Aggregate]
    market: MarketRules
    agents: list[dict[str, Any]]
    document: Document = field(compare=False)
    live: dict[str, Any] | None = None
    buyers: dict[str, Buyer] = field(default_factory=dict)
    """By name, which is the class of each one's aggregate."""
    costs: dict[str, float] = field(default_factory=dict)
    """What a unit in use costs each link that has one cost for all."""
    owners: list[dict[str, Any]] = field(default_factory=list)
    ranges: Ranges = field(default_factory=dict)
    """Those from which values were drawn."""
    groups: dict[str, list[str]] = field(default_factory=dict)
    """Links and nodes that fail together."""
    metrics: dict[str, float] = field(default_factory=dict)
    unit: float | None = field(default=None, compare=False)
    """A bandwidth unit in bit/s, if the scenario has rates."""
    crowds: dict[str, list[str]] = field(default_factory=dict, compare=False)
    """The buyers that each row with a `count` stands for."""
    link_crowds: dict[str, list[str]] = field(default_factory=dict, compare=False)
    """The same for links."""
    unit_costs: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """For each link that lists them: what its first unit in use costs, its second and so on."""
    revenues: dict[tuple[str, str, str], float] = field(default_factory=dict)
    """By aggregate, where a session's shocks have moved it from its class's."""
    circuits: dict[str, str] = field(default_factory=dict)
    """By listed link: a name that it shares with those that fail with it, such as its opposite."""

    def __repr__(self) -> str:
        size = f"{len(self.nodes)} nodes, {len(self.links)} links, {len(self.aggregates)} aggregates"
        return f"<Scenario {self.name}: {size}>"

    @property
    def warnings(self) -> list[str]:
        return self.document.warnings

    @property
    def policy(self) -> Policy | None:
        """The policy of a live run, or None if this is not one."""
        return POLICIES[self.live["policy"]] if self.live else None

    @cached_property
    def traded_classes(self) -> list[TrafficClass]:
        """The classes, and one for all buyers. Its revenue is a round number, to give no value away."""
        if not self.buyers:
            return self.classes
        top = self._highest_private_value or 1.0
        digit = 10.0 ** math.floor(math.log10(top))
        return [*self.classes, TrafficClass(BUYERS, revenue=max(top, math.ceil(top / digit) * digit))]

    @cached_property
    def _highest_private_value(self) -> float:
        highs = [drawn["uniform"][1] for key, drawn in self.ranges.items() if key[0] in ("value", "values")]
        return max([0.0, *highs, *(max(buyer.values) for buyer in self.buyers.values())])

    @cached_property
    def highest_value(self) -> float:
        """The most that a bandwidth unit can earn anyone who has traffic."""
        usual = {row.traffic_class for row in self.aggregates if row[:3] not in self.revenues}
        rates = [kind.revenue / kind.bandwidth for kind in self.classes if kind.name in usual]
        rates += [revenue / self.class_of[key[2]].bandwidth for key, revenue in self.revenues.items()]
        return max([self._highest_private_value, *rates])

    @property
    def top_rate(self) -> float:
        """The same, with buyers' values rounded up. It is 1 if nothing earns anything."""
        return max(self.highest_value, self.traded_classes[-1].revenue if self.buyers else 0.0) or 1.0

    def revenue_of(self, key: tuple[str, str, str]) -> float:
        """What one connection earns an aggregate."""
        return self.revenues.get(key, self.class_of[key[2]].revenue)

    def cost_of(self, link: str, before: int, after: int) -> float:
        """How much more a link's bandwidth costs it, if its use goes from one amount to another."""
        if units := self.unit_costs.get(link):
            return math.fsum(units[before:after]) - math.fsum(units[after:before])
        return self.costs.get(link, 0.0) * (after - before)

    @cached_property
    def costly(self) -> dict[str, None]:
        """The ids of the links that have a cost of either kind."""
        return dict.fromkeys([*self.costs, *self.unit_costs])

    @cached_property
    def class_of(self) -> dict[str, TrafficClass]:
        """The traded class that each name of a class or buyer stands for."""
        named = {kind.name: kind for kind in self.traded_classes}
        return named | dict.fromkeys(self.buyers, self.traded_classes[-1])

    def reseeded(self, seed: int) -> "Scenario":
        """With another seed, and its values drawn from that."""
        return self.redrawn(seed, seed=seed)

    def redrawn(self, draws_from: int, **changes: Any) -> "Scenario":
        """With its values and costs drawn from this seed, and these other changes."""
        if not self.ranges:
            return replace(self, **changes)
        draws = Draws(draws_from, dict(self.ranges))

        def again(number: float, *key: str) -> float:
            return draws.number(draws.written(number, *key), *key)

        costs = {id: again(cost, "cost", id) for id, cost in self.costs.items()}
        unit_costs = {
            id: draws.numbers(draws.written(units, "costs", id), len(units), "costs", id)
            for id, units in self.unit_costs.items()
        }
        return replace(
            self,
            classes=[
                replace(kind, revenue=again(kind.revenue, "revenue", kind.name)) for kind in self.classes
            ],
            buyers={
                name: Buyer.of(name, one.written(name, draws), draws) for name, one in self.buyers.items()
            },
            costs=both_ways(costs, self.links, self.direction),
            unit_costs=both_ways(unit_costs, self.links, self.direction),
            **changes,
        )

    def fault(self, place: Place, cause: str) -> InputError:
        return self.document.fault(place, cause)

    def facts(self) -> dict[str, Any]:
        """What was understood, as `xfg check` shows it."""
        return {
            "name": self.name,
            "direction": self.direction,
            "nodes": len(self.nodes),
            "links": len(self.links),
            "classes": len(self.classes),
            "aggregates": len(self.aggregates),
            **{key: len(rows) for key, rows in (("buyers", self.buyers), ("owners", self.owners)) if rows},
            "capacity": sum(link.capacity for link in self.links),
            "load": math.fsum(aggregate.load for aggregate in self.aggregates),
            "read": list(self.document.read_files),
            "assumed": list(self.document.assumed),
            "warnings": list(self.warnings),
        }

    def node_rows(self) -> list[dict[str, Any]]:
        return [
            {"name": name, **dict(zip("xy", place or (), strict=False))} for name, place in self.nodes.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        """The scenario in the file's format, needing no other file. `load` accepts it.

        The dict shares nothing with the scenario, so the caller may edit it.
        """
        listed = self.links[::2] if self.direction == "duplex" else self.links
        draws = Draws(self.seed, tagged(self.ranges))
        written = draws.written
        buyers = self.buyers

        def link_row(id: str, source: str, target: str, capacity: int) -> dict[str, Any]:
            cost = {"cost": written(self.costs[id], "cost", id)} if id in self.costs else {}
            if id in self.unit_costs:
                cost = {"costs": written(list(self.unit_costs[id]), "costs", id)}
            metric = {"metric": self.metrics[id]} if id in self.metrics else {}
            circuit = {"circuit": self.circuits[id]} if id in self.circuits else {}
            return {"id": id, "from": source, "to": target, "capacity": capacity} | cost | metric | circuit

        def buyer_row(source: str, target: str, name: str, _: float) -> dict[str, Any]:
            return {"name": name, "from": source, "to": target, **buyers[name].written(name, draws)}

        traffic: dict[str, Any] = {
            "demands": [
                {"from": a, "to": b, "class": c, "load": load}
                for a, b, c, load in self.aggregates[: len(self.aggregates) - len(buyers)]
            ]
        }
        if buyers:
            traffic["buyers"] = [buyer_row(*row) for row in self.aggregates[-len(buyers) :]]
        classes = [
            {**asdict(kind), "revenue": written(kind.revenue, "revenue", kind.name)} for kind in self.classes
        ]
        return {
            "version": VERSION,
            "name": self.name,
            "seed": self.seed,
            "network": {
                "direction": self.direction,
                **({"unit": f"{self.unit:.15g} bit/s"} if self.unit else {}),
                "nodes": self.node_rows(),
                "links": [link_row(*link) for link in listed],
            },
            "classes": tagged(classes) or None,
            "traffic": traffic,
            "market": tagged(vars(self.market)),
            "agents": tagged(self.agents),
            **({"owners": tagged(self.owners)} if self.owners else {}),
            **({"groups": tagged(self.groups)} if self.groups else {}),
            "live": tagged(self.live),
        }


class Worths(NamedTuple):
    """All that revenue curves and link costs read of a scenario, besides its topology.

    Each field has the name that it has in `Scenario`. Runs share those curves and costs under the `key`.
    """

    buyers: dict[str, Buyer]
    costs: dict[str, float]
    unit_costs: dict[str, tuple[float, ...]]
    revenues: dict[tuple[str, str, str], float]

    @classmethod
    def of(cls, scenario: Scenario) -> "Worths":
        return cls._make(getattr(scenario, name) for name in cls._fields)

    def key(self) -> Hashable:
        return tuple(tuple(value.items()) if isinstance(value, dict) else value for value in self)


def circuits_of(scenario: Scenario) -> dict[str, list[str]]:
    """The links that fail as one, under the first one's id: a link's two ways, and all of its `circuit`."""
    ids = [link.id for link in scenario.links]
    ways = 2 if scenario.direction == "duplex" else 1
    circuits: dict[str | int, list[str]] = {}
    for start in range(0, len(ids), ways):
        circuits.setdefault(scenario.circuits.get(ids[start], start), []).extend(ids[start : start + ways])
    return {links[0]: links for links in circuits.values()}


def restore(data: dict[str, Any]) -> Scenario:
    """The inverse of `Scenario.to_dict`. It trusts `data`, which a log's checksum vouches for."""
    network = data["network"]
    traffic = data["traffic"]
    draws = Draws(data["seed"])
    links = [Link(row["id"], row["from"], row["to"], row["capacity"]) for row in network["links"]]
    links = with_reverses(links) if network["direction"] == "duplex" else links
    costs = {
        row["id"]: draws.number(row["cost"], "cost", row["id"]) for row in network["links"] if "cost" in row
    }
    unit_costs = {
        row["id"]: draws.numbers(row["costs"], row["capacity"], "costs", row["id"])
        for row in network["links"]
        if "costs" in row
    }
    buyers = {row["name"]: Buyer.of(row["name"], row, draws) for row in traffic.get("buyers", ())}
    return Scenario(
        name=data["name"],
        seed=data["seed"],
        direction=network["direction"],
        nodes={row["name"]: (row["x"], row["y"]) if "x" in row else None for row in network["nodes"]},
        links=links,
        classes=[
            TrafficClass(**{**row, "revenue": draws.number(row["revenue"], "revenue", row["name"])})
            for row in untagged(data["classes"]) or ()
        ],
        aggregates=[
            *(Aggregate(row["from"], row["to"], row["class"], row["load"]) for row in traffic["demands"]),
            *(
                Aggregate(row["from"], row["to"], row["name"], float(buyers[row["name"]].units))
                for row in traffic.get("buyers", ())
            ),
        ],
        market=MarketRules(**untagged(data["market"])),
        agents=untagged(data["agents"]),
        document=Document(None),
        live=data["live"],
        buyers=buyers,
        costs=both_ways(costs, links, network["direction"]),
        unit_costs=both_ways(unit_costs, links, network["direction"]),
        owners=untagged(data.get("owners", [])),
        ranges=draws.ranges,
        groups=data.get("groups", {}),
        circuits={row["id"]: row["circuit"] for row in network["links"] if "circuit" in row},
        metrics=both_ways(
            {row["id"]: row["metric"] for row in network["links"] if "metric" in row},
            links,
            network["direction"],
        ),
        unit=float(network["unit"].split()[0]) if "unit" in network else None,
    )


def both_ways[T](figures: dict[str, T], links: list[Link], direction: Direction) -> dict[str, T]:
    """Figures by link id, with each reverse of a duplex link given that of its original."""
    pairs = zip(links[::2], links[1::2], strict=True) if direction == "duplex" else ()
    return figures | {reverse.id: figures[link.id] for link, reverse in pairs if link.id in figures}


class LinkIds:
    """Hands out default link ids: "A-B", then "A-B#2", avoiding those that are taken."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._counts: dict[str, int] = {}

    def new(self, source: str, target: str) -> str:
        id = base = f"{source}-{target}"
        while id in self._taken:
            self._counts[base] = self._counts.get(base, 1) + 1
            id = f"{base}#{self._counts[base]}"
        self._taken.add(id)
        return id


def with_reverses(links: list[Link]) -> list[Link]:
    ids = LinkIds(link.id for link in links)
    reverses = [Link(ids.new(b, a), b, a, capacity) for _, a, b, capacity in links]
    return [link for pair in zip(links, reverses, strict=True) for link in pair]
