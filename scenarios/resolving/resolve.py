"""Turns a parsed scenario file into a checked `Scenario` with its defaults, one section at a time.

Each section is checked against those before it: the network, the classes, the traffic, the groups, the live
run, the market, the owners, and last the agents' rules.
"""

import math
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from .. import limits
from ..aggregates import Aggregate, TrafficClass
from ..call_values import CallValue
from ..draws import Draws
from ..errors import listing
from ..links import both_ways
from ..scenario import VERSION, MarketRules, Scenario
from ..schema.scenario_file import ScenarioFile
from ..schema.validation import validate
from ..schema.value_types import clean_name
from ..text.document import Document
from ..text.rates import Rate, Units
from . import reachability
from .agent_rules import resolve_agents, resolve_owners
from .buyers import resolve_buyers
from .controls import resolve_controls, warn_of_lone_draws
from .groups import check_groups, with_risk_groups
from .live import resolve_live
from .network import Network, resolve_network
from .starting_lsps import resolve_start
from .traffic import resolve_traffic
from .traffic_warnings import warn_of_shared_rates, warn_of_unserved


def resolve(document: Document) -> Scenario:
    """Check a document and return its scenario. Warnings and assumptions are added to the document."""
    spec = validate(document, ScenarioFile, VERSION)
    draws = Draws(spec.seed)

    network = resolve_network(spec.network, document)
    classes = _resolve_classes(spec, network.units, draws, document)
    live_matrices = spec.live.matrices if spec.live else None
    aggregates, series = resolve_traffic(spec.traffic, live_matrices, network, classes, document)
    network = _finish_network(spec, network, classes, aggregates, document)

    scenario = _base_scenario(spec, network, classes, aggregates, draws, document)
    if spec.traffic.buyers:
        scenario = resolve_buyers(spec.traffic, scenario, draws)
    if scenario.aggregates or not any(series):  # A live run may have all its traffic in its series.
        warn_of_unserved(network, scenario)
    warn_of_lone_draws(scenario)

    check_groups(spec.groups, scenario, ("groups",))
    if network.groups:
        scenario = with_risk_groups(scenario, network.groups, spec.live.groups if spec.live else ())
    if spec.live:
        scenario = resolve_live(spec.live, series, scenario, has_agent_rules=bool(spec.agents or spec.owners))

    if spec.market:
        start = resolve_start(spec.market, scenario)
        # The shocks wait for the owners, since a shock may select by owner.
        rules = MarketRules(**{**dict(spec.market), "start": start, "shocks": []})
        scenario = replace(scenario, market=rules)
    scenario = replace(scenario, owners=resolve_owners(spec.owners, scenario))
    if spec.market:
        scenario = resolve_controls(spec.market.shocks, scenario)
    return replace(scenario, agents=resolve_agents(spec.agents, scenario, document))


def _resolve_classes(
    spec: ScenarioFile, units: Units, draws: Draws, document: Document
) -> list[TrafficClass]:
    """Return the traffic classes with their bandwidths in whole units, or else one default class."""
    classes: dict[str, TrafficClass] = {}
    for index, row in enumerate(spec.classes or []):
        place = ("classes", index)
        exact_bandwidth = units.convert(row.bandwidth)
        if row.name in classes:
            raise document.fault(place, f"class {row.name}: another class has this name")
        if not 1 <= exact_bandwidth <= limits.CAPACITY:
            cause = f"bandwidth is {Rate(row.bandwidth)}, against a unit of {units.unit}"
            raise document.fault(place, f"class {row.name}: {cause}; set network.unit to suit it")

        bandwidth = math.ceil(exact_bandwidth)
        if exact_bandwidth % 1:
            warning = f"rounded its bandwidth up from {exact_bandwidth:g} units to {bandwidth}"
            document.warn(place, f"class {row.name}: {warning}")
        if row.call_value:
            revenue = CallValue.of(row.call_value).mean
        else:
            revenue = draws.number(row.revenue, "revenue", row.name)
        classes[row.name] = TrafficClass(**{**dict(row), "bandwidth": bandwidth, "revenue": revenue})
    return list(classes.values()) or [TrafficClass("default")]


def _finish_network(
    spec: ScenarioFile,
    network: Network,
    classes: list[TrafficClass],
    aggregates: list[Aggregate],
    document: Document,
) -> Network:
    """Return the network after the adjustments that depend on the scenario's traffic and `live` section.

    Capacities are scaled to reach any `network.utilisation`, and a live run gets one mean cost for each link.
    The user is told of doubtful directions and assumed units.
    """
    if not (spec.network.direction or spec.traffic.gravity or spec.traffic.all_pairs):
        warn_of_shared_rates(network, document)
    if target := spec.network.utilisation:
        utilisation = reachability.utilisation(network, classes, aggregates)
        network = _scaled_to_utilisation(network, utilisation, target, document)
    if network.units.used and not spec.network.unit:
        document.assume(f"network.unit is {network.units.unit}")
    if spec.live and network.unit_costs:
        network = _with_mean_costs(network, document)
    return network


def _scaled_to_utilisation(network: Network, present: float, target: float, document: Document) -> Network:
    """Return the network with all capacities scaled alike, to bring its present utilisation to a target."""
    factor = (present / target) or 1.0  # Without traffic there is nothing to scale to.
    document.assume(f"capacities are multiplied by {factor:.6g}, for a utilisation of {target:g}")
    if factor * max(link.capacity for link in network.links) > limits.CAPACITY:
        cause = f"this takes capacities past the limit of {limits.CAPACITY:,}"
        raise document.fault(("network", "utilisation"), cause)
    links = [link._replace(capacity=round(link.capacity * factor)) for link in network.links]
    return network._replace(links=links)


def _with_mean_costs(network: Network, document: Document) -> Network:
    """Return the network with each link's separate costs for its bandwidth units replaced by their mean.

    A simulation of calls over time can use only one cost for each link. The user gets a warning.
    """
    cause = f"a live run has one cost for each link, so it takes their mean: {listing(network.unit_costs)}"
    document.warn(("network", "links"), f"`costs` by unit are not used as given; {cause}")
    means = {
        link_id: fmean(costs["uniform"] if isinstance(costs, dict) else costs)
        for link_id, costs in network.unit_costs.items()
    }
    return network._replace(costs=network.costs | means, unit_costs={})


def _base_scenario(
    spec: ScenarioFile,
    network: Network,
    classes: list[TrafficClass],
    aggregates: list[Aggregate],
    draws: Draws,
    document: Document,
) -> Scenario:
    """Return a first `Scenario` that holds only the network, classes and demands, with random costs drawn.

    Buyers, market rules, owners and strategies are added to it later.
    """
    costs = {link_id: draws.number(cost, "cost", link_id) for link_id, cost in network.costs.items()}
    unit_costs = {
        link.id: draws.numbers(network.unit_costs[link.id], link.capacity, "costs", link.id)
        for link in network.links
        if link.id in network.unit_costs
    }
    has_only_buyers = spec.traffic.buyers and not (aggregates or spec.classes)
    return Scenario(
        name=spec.name or clean_name(Path(document.file or "").stem) or "scenario",
        seed=spec.seed,
        direction=network.direction,
        nodes=network.nodes,
        links=network.links,
        classes=[] if has_only_buyers else classes,
        aggregates=aggregates,
        market=MarketRules(),
        agents=[],
        document=document,
        costs=both_ways(costs, network.links, network.direction),
        unit_costs=both_ways(unit_costs, network.links, network.direction),
        link_crowds=network.crowds,
        ranges=draws.ranges,  # Not a copy: the buyers' ranges are added to it when they are drawn.
        metrics=both_ways(network.metrics, network.links, network.direction),
        groups=spec.groups,
        circuits=network.circuits,
        unit=float(network.units.unit) if network.units.used or spec.network.unit else None,
    )
