"""From a written document to a `Scenario`."""

import math
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from .. import limits
from ..chance.draws import Draws
from ..errors import listing
from ..scenario import VERSION, Aggregate, MarketRules, Scenario, TrafficClass, both_ways
from ..schema.scenario_file import ScenarioFile
from ..schema.validation import validate
from ..schema.value_types import clean_name
from ..text.document import Document
from ..text.rates import Rate, Units
from . import reachability
from .agent_rules import resolve_agents, resolve_owners
from .buyers import resolve_buyers
from .controls import resolve_controls, warn_of_lone_draws
from .groups import check_groups, with_listed_groups
from .live import resolve_live
from .network import Network, resolve_network
from .starting_lsps import resolve_start
from .traffic import resolve_traffic, warn_of_shared_rates, warn_of_unserved


def resolve(document: Document) -> Scenario:
    spec = validate(document, ScenarioFile, VERSION)
    network = resolve_network(spec.network, document)
    draws = Draws(spec.seed)
    classes = _classes(spec, network.units, draws, document)
    aggregates, *series = resolve_traffic(
        spec.traffic, spec.live and spec.live.matrices, network, classes, document
    )
    if not (spec.network.direction or spec.traffic.gravity or spec.traffic.all_pairs):
        warn_of_shared_rates(network, document)
    if spec.network.utilisation:
        network = _sized(network, spec.network.utilisation, classes, aggregates, document)
    if network.units.used and not spec.network.unit:
        document.assume(f"network.unit is {network.units.unit}")
    if spec.live and network.unit_costs:
        network = _at_mean_costs(network, document)
    costs = {id: draws.number(cost, "cost", id) for id, cost in network.costs.items()}
    unit_costs = {
        id: draws.numbers(network.unit_costs[id], capacity, "costs", id)
        for id, _, _, capacity in network.links
        if id in network.unit_costs
    }
    scenario = Scenario(
        name=spec.name or clean_name(Path(document.file or "").stem) or "scenario",
        seed=spec.seed,
        direction=network.direction,
        nodes=network.nodes,
        links=network.links,
        classes=[] if spec.traffic.buyers and not (aggregates or spec.classes) else classes,
        aggregates=aggregates,
        market=MarketRules(),
        agents=[],
        document=document,
        costs=both_ways(costs, network.links, network.direction),
        unit_costs=both_ways(unit_costs, network.links, network.direction),
        link_crowds=network.crowds,
        ranges=draws.ranges,
        metrics=both_ways(network.metrics, network.links, network.direction),
        groups=spec.groups,
        circuits=network.circuits,
        unit=float(network.units.unit) if network.units.used or spec.network.unit else None,
    )
    if spec.traffic.buyers:
        scenario = resolve_buyers(spec.traffic, scenario, draws)
    if scenario.aggregates or not any(series):
        warn_of_unserved(network, scenario)
    warn_of_lone_draws(scenario)
    check_groups(spec.groups, scenario, ("groups",))
    if network.groups:
        scenario = with_listed_groups(scenario, network.groups, spec.live.groups if spec.live else ())
    if spec.live:
        scenario = resolve_live(spec.live, series, scenario)
    if spec.market:
        start = resolve_start(spec.market, scenario, document)
        scenario = replace(
            scenario, market=MarketRules(**{**dict(spec.market), "start": start, "shocks": []})
        )
    scenario = replace(scenario, owners=resolve_owners(spec.owners, scenario))
    if spec.market:
        scenario = resolve_controls(spec.market.shocks, scenario)
    return replace(scenario, agents=resolve_agents(spec.agents, scenario, document))


def _at_mean_costs(network: Network, document: Document) -> Network:
    cause = f"a live run has one cost for each link, so it takes their mean: {listing(network.unit_costs)}"
    document.warn(("network", "links"), f"`costs` by unit are not used as given; {cause}")
    means = {
        id: fmean(costs["uniform"] if isinstance(costs, dict) else costs)
        for id, costs in network.unit_costs.items()
    }
    return network._replace(costs=network.costs | means, unit_costs={})


def _classes(spec: ScenarioFile, units: Units, draws: Draws, document: Document) -> list[TrafficClass]:
    classes: dict[str, TrafficClass] = {}
    for index, row in enumerate(spec.classes or []):
        place = ("classes", index)
        width = units.of(row.bandwidth)
        if row.name in classes:
            raise document.fault(place, f"class {row.name}: another class has this name")
        if not 1 <= width <= limits.CAPACITY:
            cause = f"bandwidth is {Rate(row.bandwidth)}, against a unit of {units.unit}"
            raise document.fault(place, f"class {row.name}: {cause}; set network.unit to suit it")
        if width % 1:
            document.warn(
                place,
                f"class {row.name}: rounded its bandwidth up from {width:g} units to {math.ceil(width)}",
            )
        revenue = draws.number(row.revenue, "revenue", row.name)
        classes[row.name] = TrafficClass(**{**dict(row), "bandwidth": math.ceil(width), "revenue": revenue})
    return list(classes.values()) or [TrafficClass("default")]


def _sized(
    network: Network,
    target: float,
    classes: list[TrafficClass],
    aggregates: list[Aggregate],
    document: Document,
) -> Network:
    """The network with all capacities scaled alike, to a target utilisation."""
    factor = reachability.utilisation(network, classes, aggregates) / target or 1.0
    document.assume(f"capacities are multiplied by {factor:.6g}, for a utilisation of {target:g}")
    if factor * max(link.capacity for link in network.links) > limits.CAPACITY:
        raise document.fault(
            ("network", "utilisation"), f"this takes capacities past the limit of {limits.CAPACITY:,}"
        )
    return network._replace(
        links=[link._replace(capacity=round(link.capacity * factor)) for link in network.links]
    )
