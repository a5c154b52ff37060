"""Rebuilds a scenario from the dict that `Scenario.to_dict` wrote, as a log or a study's worker holds it."""

from typing import Any

from .aggregates import Aggregate, Buyer, TrafficClass
from .call_values import CallValue
from .draws import Draws
from .links import Link, both_ways, with_reverses
from .scenario import MarketRules, Scenario
from .text.document import Document
from .text.non_finite import untagged


def restore(data: dict[str, Any]) -> Scenario:
    """Return the scenario that `Scenario.to_dict` wrote as `data`, with its values drawn from `data["seed"]`.

    Unlike `load`, this checks nothing. The data must be xfg's own, as in a log with a valid checksum.
    """
    network = data["network"]
    traffic = data["traffic"]
    direction = network["direction"]
    draws = Draws(data["seed"])

    link_rows = network["links"]
    links = [Link(row["id"], row["from"], row["to"], row["capacity"]) for row in link_rows]
    if direction == "duplex":
        links = with_reverses(links)
    costs = {row["id"]: draws.number(row["cost"], "cost", row["id"]) for row in link_rows if "cost" in row}
    unit_costs = {
        row["id"]: draws.numbers(row["costs"], row["capacity"], "costs", row["id"])
        for row in link_rows
        if "costs" in row
    }
    metrics = {row["id"]: row["metric"] for row in link_rows if "metric" in row}
    circuits = {row["id"]: row["circuit"] for row in link_rows if "circuit" in row}

    buyers = {row["name"]: Buyer.of(row["name"], row, draws) for row in traffic.get("buyers", ())}
    return Scenario(
        name=data["name"],
        seed=data["seed"],
        direction=direction,
        nodes={row["name"]: (row["x"], row["y"]) if "x" in row else None for row in network["nodes"]},
        links=links,
        classes=[_traffic_class(row, draws) for row in untagged(data["classes"]) or ()],
        aggregates=_aggregates(traffic, buyers),
        market=MarketRules(**untagged(data["market"])),
        agents=untagged(data["agents"]),
        document=Document(None),
        live=data["live"],
        buyers=buyers,
        costs=both_ways(costs, links, direction),
        unit_costs=both_ways(unit_costs, links, direction),
        owners=untagged(data.get("owners", [])),
        ranges=draws.ranges,
        groups=data.get("groups", {}),
        circuits=circuits,
        metrics=both_ways(metrics, links, direction),
        unit=float(network["unit"].split()[0]) if "unit" in network else None,  # Written as "1000 bit/s".
    )


def _traffic_class(row: dict[str, Any], draws: Draws) -> TrafficClass:
    if "call_value" in row:
        revenue = CallValue.of(row["call_value"]).mean
    else:
        revenue = draws.number(row["revenue"], "revenue", row["name"])
    return TrafficClass(**{**row, "revenue": revenue})


def _aggregates(traffic: dict[str, Any], buyers: dict[str, Buyer]) -> list[Aggregate]:
    """Return the aggregates of a `traffic` section: one for each demand, then one for each buyer."""
    aggregates = [Aggregate(row["from"], row["to"], row["class"], row["load"]) for row in traffic["demands"]]
    for row in traffic.get("buyers", ()):
        name = row["name"]
        aggregates.append(Aggregate(row["from"], row["to"], name, float(buyers[name].units)))
    return aggregates
