"""The `Scenario`: all that a run needs to know, with every source read and every default filled in."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from . import writing
from .aggregates import BUYERS, Aggregate, Buyer, TrafficClass
from .call_values import CallValue
from .draws import Draws, Ranges
from .errors import InputError
from .links import Direction, Link, both_ways
from .policies import ONE_OFF, POLICIES, Policy
from .text.document import Document, Place
from .text.non_finite import tagged

VERSION = 1
"""The version of the scenario format that this release writes, and the newest that it reads."""

Direct = Literal["link", "trade"]
"""Who trades for a direct LSP, the one-link LSP of the traffic between a link's own two ends.

It is either that link's agent (`link`), or the traffic's own LSP agent (`trade`).
"""


@dataclass(frozen=True)
class MarketRules:
    """How the market is held: a scenario's `market` section, with its defaults filled in."""

    mechanism: str = "xfg"
    """The name of the mechanism that finds the trades."""
    units: list[int] | None = None
    """The lot sizes in which bandwidth is traded, falling to 1, or None for sizes that suit the network."""
    min_profit: float | None = None
    """The profit per bandwidth unit that a trade must exceed, or None for a default scaled to the prices."""
    max_rounds: int | None = None
    """The most rounds that an auction may hold, or None for a default that grows with the demand."""
    settlement: float | Literal["auctioneer"] = 0.5
    """The sellers' share of the spread between bid and ask, or "auctioneer" if the auctioneer keeps it."""
    patience: int = 20
    """How many times in a row quotes may be revised with no bid meeting an ask before the auction stops."""
    sessions: int = 1
    """How many times the market is held."""
    start: list[dict[str, Any]] = field(default_factory=list)
    """The LSPs that exist before trading, as rows of `from`, `to`, `class`, `links` and `bandwidth`."""
    direct: Direct | None = None
    """Who trades for the one-link LSP of the traffic between a link's own two ends.

    It is the link's agent ("link") or the traffic's LSP agent ("trade"). None leaves that to the mechanism.
    """
    params: dict[str, Any] = field(default_factory=dict)
    """The arguments for the mechanism's constructor, by name."""
    log_quotes: bool = False
    """Whether the log holds every quote, and not only the quotes that win."""
    resale: bool = True
    """Whether LSP agents may sell bandwidth back."""
    ceiling: float | None = None
    """The highest price per bandwidth unit that is considered by strategies which need an upper bound.

    With None, the bound comes from the most that a unit can be worth in the present session.
    """
    redraw: bool = False
    """Whether random values and costs are drawn afresh each time that the market is held (each session)."""
    shocks: list[dict[str, Any]] = field(default_factory=list)
    """The scheduled changes to agents' values and costs.

    Each row has the `session` in which it starts, or in a live run the time `at` which it does. It also has
    keys that select agents, and a `shift` to add or a `scale` to multiply by.
    """


@dataclass(frozen=True, repr=False)
class Scenario:
    """A network, its traffic, its agents and the rules of its market, ready to run.

    Get one from `load`, which checks the input, reads every file that it names and fills in the defaults.
    To change a scenario, load it again with `set` or `seed`.

    Example:
        >>> from xfg.scenarios import load
        >>> scenario = load("triangle")
        >>> scenario
        <Scenario triangle: 3 nodes, 3 links, 3 aggregates>
        >>> scenario.links[0]
        Link(id='A-B', source='A', target='B', capacity=4)
        >>> scenario.aggregates[-1].name
        'A>C/voice'
    """

    name: str
    """The scenario's name, which by default is that of its file."""
    seed: int
    """The master seed, from which all the random numbers of a run are derived."""
    direction: Direction
    """How links carry traffic: both ways on one capacity ("shared"), on one each ("duplex"), or "one-way"."""
    nodes: dict[str, tuple[float, float] | None]
    """Each node's (x, y) position on the map, or None if it has none, by node name."""
    links: list[Link]
    """The links, in the order listed. In a duplex network, each listed link is followed by its reverse."""
    classes: list[TrafficClass]
    """The traffic classes, in the order listed. `traded_classes` adds the class that stands for buyers."""
    aggregates: list[Aggregate]
    """The offered traffic, as an aggregate for each class and pair of nodes. Buyers' aggregates come last."""
    market: MarketRules
    """The rules by which the market is held."""
    agents: list[dict[str, Any]]
    """The rules that give agents their strategies, as rows with the keys of the file's `agents` section."""
    document: Document = field(compare=False)
    """The scenario as it was written, which knows the line of each value and holds the warnings."""
    live: dict[str, Any] | None = None
    """The settings for simulating random calls over time, or None if the scenario has no `live` section."""
    buyers: dict[str, Buyer] = field(default_factory=dict)
    """Each buyer's private values, by the buyer's name, which is also the class of its aggregate."""
    costs: dict[str, float] = field(default_factory=dict)
    """The cost of a bandwidth unit in use, by link id, for the links whose units all cost the same."""
    owners: list[dict[str, Any]] = field(default_factory=list)
    """The owners, such as firms, that each hold several agents, as rows of the file's `owners` section."""
    ranges: Ranges = field(default_factory=dict)
    """The range from which each random value, cost or revenue was drawn, by a key such as ("cost", "A-B")."""
    groups: dict[str, list[str]] = field(default_factory=dict)
    """The link ids and node names that fail together, by the name of their group."""
    metrics: dict[str, float] = field(default_factory=dict)
    """The routing metric of each link that has one, by link id."""
    unit: float | None = field(default=None, compare=False)
    """The size of a bandwidth unit in bit/s, or None if the scenario gives no rates and no unit."""
    crowds: dict[str, list[str]] = field(default_factory=dict, compare=False)
    """The names of the buyers that each row of `traffic.buyers` with a `count` creates, by the row's name.

    A row named c with a count of 20 creates c1 to c20.
    """
    link_crowds: dict[str, list[str]] = field(default_factory=dict, compare=False)
    """The ids of the parallel links that each row of `network.links` with a `count` creates, by its id.

    A row with the id s and a count of 5 creates s1 to s5.
    """
    unit_costs: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """The cost of a link's first unit in use, its second and so on, by link id, for links with `costs`."""
    revenues: dict[tuple[str, str, str], float] = field(default_factory=dict)
    """The revenue of one connection, for each aggregate whose revenue a row of `market.shocks` changed.

    The key is the aggregate's source, target and class. Other aggregates earn their class's revenue.
    """
    circuits: dict[str, str] = field(default_factory=dict)
    """The name of the circuit (a set of links that fail together) of each link in one, by link id.

    The reverses of duplex links are left out.
    """
    call_values: dict[tuple[str, str, str], CallValue] = field(default_factory=dict)
    """The distribution of calls' values, for each aggregate in `revenues`. Those revenues are the means."""

    def __repr__(self) -> str:
        size = f"{len(self.nodes)} nodes, {len(self.links)} links, {len(self.aggregates)} aggregates"
        return f"<Scenario {self.name}: {size}>"

    @property
    def warnings(self) -> list[str]:
        """The warnings about the scenario's input, each with its file and line where those are known."""
        return self.document.warnings

    @property
    def policy(self) -> Policy | None:
        """The policy by which a live run gives bandwidth to calls, or None if the scenario is not live."""
        return POLICIES[self.live["policy"]] if self.live else None

    @cached_property
    def traded_classes(self) -> list[TrafficClass]:
        """The traffic classes, then one extra class for all buyers with private values, if there are any.

        The revenue of the buyers' class is their highest possible value, rounded up to one significant
        digit so that it gives no private value away.
        """
        if not self.buyers:
            return self.classes
        highest = self._highest_private_value or 1.0
        leading_place = 10.0 ** math.floor(math.log10(highest))
        rounded_up = math.ceil(highest / leading_place) * leading_place
        return [*self.classes, TrafficClass(BUYERS, revenue=max(highest, rounded_up))]

    @cached_property
    def class_of(self) -> dict[str, TrafficClass]:
        """Each traffic class by its name, and the buyers' common class under each buyer's name."""
        by_name = {traffic_class.name: traffic_class for traffic_class in self.traded_classes}
        return by_name | dict.fromkeys(self.buyers, self.traded_classes[-1])

    @cached_property
    def _highest_private_value(self) -> float:
        """The highest value that any buyer has or could have drawn, or 0 if there are no buyers."""
        range_tops = [
            written["uniform"][1] for key, written in self.ranges.items() if key[0] in ("value", "values")
        ]
        best_values = (max(buyer.values) for buyer in self.buyers.values())
        return max([0.0, *range_tops, *best_values])

    @cached_property
    def highest_value(self) -> float:
        """The most that one bandwidth unit can earn any aggregate.

        A buyer whose values are drawn counts with the top of its range, whatever it drew. So do calls with a
        `call_value` if each buys its own route, but otherwise they count with their mean.
        """
        # One aggregate can stand for all those of its class that no shock has changed.
        unshocked = {row.traffic_class: row.key for row in self.aggregates if row[:3] not in self.revenues}
        calls_buy = policy_of(self).prices_calls
        unit_values = [self._highest_private_value]
        for key in (*unshocked.values(), *self.revenues):
            if key[2] not in self.buyers:
                value = self.call_value_of(key).top if calls_buy else self.revenue_of(key)
                unit_values.append(value / self.class_of[key[2]].bandwidth)
        return max(unit_values)

    @property
    def top_rate(self) -> float:
        """A public upper bound on what one bandwidth unit can earn any aggregate.

        Buyers' private values are rounded up in it, so that it does not reveal them. It is 1 if nothing earns
        anything.
        """
        buyers_revenue = self.traded_classes[-1].revenue if self.buyers else 0.0
        return max(self.highest_value, buyers_revenue) or 1.0

    def revenue_of(self, key: tuple[str, str, str]) -> float:
        """Return what one connection earns an aggregate for each unit of time, after any shocks.

        Args:
            key: The aggregate's source, target and class, as in `Aggregate.key`.
        """
        return self.revenues.get(key, self.class_of[key[2]].revenue)

    def call_value_of(self, key: tuple[str, str, str]) -> CallValue:
        """Return the distribution of an aggregate's calls' values for a unit of time, after any shocks.

        Args:
            key: The aggregate's source, target and class, as in `Aggregate.key`.
        """
        if key in self.call_values:
            return self.call_values[key]
        written = self.class_of[key[2]].call_value
        return CallValue.of(written) if written else CallValue(self.revenue_of(key))

    def cost_of(self, link: str, before: int, after: int) -> float:
        """Return how much a link's cost rises when its bandwidth in use goes from one amount to another.

        Args:
            link: The link's id.
            before: The units in use before the change.
            after: The units in use after the change.

        Returns:
            The rise in cost, which is negative if costly units are freed, and 0 if the link has no cost.

        Example:
            >>> from xfg.scenarios import load
            >>> load("triangle", set={"network.default_cost": 0.25}).cost_of("A-B", 1, 4)
            0.75
        """
        if unit_costs := self.unit_costs.get(link):
            # One of the two slices is empty, depending on whether the use rises or falls.
            return math.fsum(unit_costs[before:after]) - math.fsum(unit_costs[after:before])
        return self.costs.get(link, 0.0) * (after - before)

    @cached_property
    def costly(self) -> dict[str, None]:
        """The ids of the links that have a `cost` or `costs`, as the keys of a dict (an ordered set)."""
        return dict.fromkeys([*self.costs, *self.unit_costs])

    def reseeded(self, seed: int) -> "Scenario":
        """Return a copy of the scenario with another seed, and with its random values drawn from that seed.

        Nothing is checked again. `load(scenario, seed=seed)` also repeats the checks that depend on the seed.

        Args:
            seed: The new master seed.
        """
        return self.redrawn(seed, seed=seed)

    def redrawn(self, draws_from: int, **changes: Any) -> "Scenario":
        """Return a copy of the scenario in which every value, cost and revenue with a range is drawn again.

        Args:
            draws_from: The seed of the new draws. The copy's own `seed` stays, unless `changes` gives one.
            **changes: New values for other fields, as for `dataclasses.replace`.
        """
        # All that is drawn must be listed here, as the cache in `resolving/` changes a seed by this method.
        # If a check reads a drawn value, `_checks_depend_on_seed` in that cache must say so too.
        if not self.ranges:
            return replace(self, **changes)
        draws = Draws(draws_from, dict(self.ranges))

        costs = {link_id: draws.again(cost, "cost", link_id) for link_id, cost in self.costs.items()}
        unit_costs = {}
        for link_id, old_costs in self.unit_costs.items():
            written = draws.as_written(old_costs, "costs", link_id)
            unit_costs[link_id] = draws.numbers(written, len(old_costs), "costs", link_id)
        classes = [
            replace(traffic_class, revenue=draws.again(traffic_class.revenue, "revenue", traffic_class.name))
            for traffic_class in self.classes
        ]
        buyers = {
            name: Buyer.of(name, buyer.written(name, draws), draws) for name, buyer in self.buyers.items()
        }
        return replace(
            self,
            classes=classes,
            buyers=buyers,
            costs=both_ways(costs, self.links, self.direction),
            unit_costs=both_ways(unit_costs, self.links, self.direction),
            **changes,
        )

    def fault(self, place: Place, cause: str) -> InputError:
        """Return an error that points at a place in the scenario's file, for the caller to raise.

        Args:
            place: The keys and list indexes that lead to the bad value, such as ("classes", 0, "revenue").
            cause: What is wrong, and if possible how to mend it.
        """
        return self.document.fault(place, cause)

    def facts(self) -> dict[str, Any]:
        """Return a summary of how the input was understood, as `xfg check` shows it.

        Returns:
            A dict with the `name` and `direction`; the numbers of `nodes`, `links`, `classes` and
            `aggregates`, and of `buyers` and `owners` if there are any; the total `capacity` and `load`; and
            lists of the files that were `read`, of what was `assumed`, and of the `warnings`.

        Example:
            >>> from xfg.scenarios import load
            >>> facts = load("triangle").facts()
            >>> facts["capacity"], facts["load"]
            (9, 6.0)
        """
        facts: dict[str, Any] = {
            "name": self.name,
            "direction": self.direction,
            "nodes": len(self.nodes),
            "links": len(self.links),
            "classes": len(self.classes),
            "aggregates": len(self.aggregates),
        }
        if self.buyers:
            facts["buyers"] = len(self.buyers)
        if self.owners:
            facts["owners"] = len(self.owners)
        return facts | {
            "capacity": sum(link.capacity for link in self.links),
            "load": math.fsum(aggregate.load for aggregate in self.aggregates),
            "read": list(self.document.read_files),
            "assumed": list(self.document.assumed),
            "warnings": list(self.warnings),
        }

    def node_rows(self) -> list[dict[str, Any]]:
        """Return a row for each node, with its `name`, and its `x` and `y` if it has a position."""
        return [
            {"name": name, "x": position[0], "y": position[1]} if position else {"name": name}
            for name, position in self.nodes.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the scenario in the format of a scenario file, needing no other file.

        Returns:
            A dict that `load` accepts and that JSON can hold. Values that were drawn appear as their
            ranges. The dict shares nothing with the scenario, so the caller may edit it.

        Example:
            >>> from xfg.scenarios import load
            >>> written = load("triangle").to_dict()
            >>> written["network"]["links"][0]["capacity"] = 10
            >>> load(written).links[0].capacity
            10
        """
        draws = Draws(self.seed, tagged(self.ranges))

        network: dict[str, Any] = {"direction": self.direction}
        if self.unit:
            network["unit"] = f"{self.unit:.15g} bit/s"
        network["nodes"] = self.node_rows()
        network["links"] = writing.link_rows(
            self.links[::2] if self.direction == "duplex" else self.links,
            draws,
            costs=self.costs,
            unit_costs=self.unit_costs,
            metrics=self.metrics,
            circuits=self.circuits,
        )

        written = {
            "version": VERSION,
            "name": self.name,
            "seed": self.seed,
            "network": network,
            "classes": writing.class_rows(self.classes, draws) or None,
            "traffic": writing.traffic_section(self.aggregates, self.buyers, draws),
            "market": tagged(vars(self.market)),
            "agents": tagged(self.agents),
        }
        if self.owners:
            written["owners"] = tagged(self.owners)
        if self.groups:
            written["groups"] = tagged(self.groups)
        written["live"] = tagged(self.live)
        return written


class ValuesAndCosts(NamedTuple):
    """A scenario's buyers' values, link costs and changed revenues, bundled as input for cached results.

    Revenue curves and link costs read nothing else of a scenario, besides its topology. Each field is the
    field of that name in `Scenario`. Runs with the same `key` share their curves and costs.
    """

    buyers: dict[str, Buyer]
    costs: dict[str, float]
    unit_costs: dict[str, tuple[float, ...]]
    revenues: dict[tuple[str, str, str], float]

    @classmethod
    def of(cls, scenario: Scenario) -> "ValuesAndCosts":
        return cls._make(getattr(scenario, name) for name in cls._fields)

    def key(self) -> Hashable:
        """Return all the values and costs in a hashable form, for use as the key of a cache."""
        return tuple(tuple(value.items()) if isinstance(value, dict) else value for value in self)


def policy_of(scenario: Scenario) -> Policy:
    """Return how a run gives bandwidth to traffic, which it declares whether or not it is live."""
    return scenario.policy or ONE_OFF


def failure_groups(scenario: Scenario) -> dict[str, list[str]]:
    """Return the names of the links and nodes that fail together, by group, with any under `live.groups`."""
    return scenario.live["groups"] if scenario.live else scenario.groups


def call_classes(scenario: Scenario) -> dict[str, TrafficClass]:
    """Return the classes whose traffic comes as calls in a live run, by name.

    Steady traffic and buyers make no calls, and earn from the bandwidth that they hold.
    """
    return {row.name: row for row in scenario.classes if not row.is_steady}


def circuits_of(scenario: Scenario) -> dict[str, list[str]]:
    """Return the ids of each set of links that fail as one, by the id of the set's first link.

    A set holds both ways of a duplex link, and all links with the same `circuit`. Every link is in one set.
    """
    ids = [link.id for link in scenario.links]
    ways = 2 if scenario.direction == "duplex" else 1
    members: dict[str | int, list[str]] = {}
    for index in range(0, len(ids), ways):
        # A link that names no circuit is filed alone, under its index.
        circuit = scenario.circuits.get(ids[index], index)
        members.setdefault(circuit, []).extend(ids[index : index + ways])
    return {link_ids[0]: link_ids for link_ids in members.values()}
